"""Builds a product's block diagram from its field data, its bill of materials and the blocks in relwarehouse.toml."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping

from relwarehouse.plugin import suggestion
from relwarehouse_plugins._common.bill_of_materials import Part, part_and_ancestors
from relwarehouse_plugins.system.blocks import Block
from relwarehouse_plugins.system.modes import ConstantRate, Mode
from relwarehouse_plugins.system.settings import ConfiguredBlock, settings_error


def assemble(
    model: str,
    field_modes: Mapping[str, tuple[Mode, ...]],
    bill: Mapping[str, Part],
    configured: Mapping[str, ConfiguredBlock],
    catalogued: Collection[str] = (),
    no_failure_mode: ConstantRate | None = None,
    own_no_failure_modes: Mapping[str, ConstantRate] | None = None,
) -> Block:
    """The product, as the series of everything that is in no subsystem and no configured block.

    Configured blocks may also name the `catalogued` components. A part with no failures gets `no_failure_mode`, which
    exists only if the product has been in service. A part with a cover of its own gets its entry in
    `own_no_failure_modes` instead.
    """
    block_of = _block_of_each_member(configured, known_names={*field_modes, *bill, *configured, *catalogued})
    # The parts that no configured block names are in series within their subsystem, or within the product (None).
    children: dict[str | None, list[str]] = defaultdict(list)
    for name in dict.fromkeys([*bill, *configured, *field_modes]):
        if name not in block_of and (name in configured or _is_needed(name, bill, field_modes)):
            children[_subsystem_of(name, bill, configured)].append(name)
    built: set[str] = set()

    def build(name: str, copies: int, ancestors: tuple[str, ...]) -> Block | None:
        """The block for one of the product's `copies` of this name, or None if nothing is known about its reliability."""
        path, block = (*ancestors, name), configured.get(name)
        if name in ancestors:
            loop = path[ancestors.index(name) :]
            key = next(configured[step].key for step in loop if step in configured)
            raise settings_error(key, f"contains itself ({' holds '.join(loop)})")
        built.add(name)
        if block and block.given:
            # Given parameters stand for a whole subsystem, so its children are checked and then left out.
            for child in children[name]:
                build(child, 1, path)
            quantity = 1 if name in block_of else bill.get(name, Part()).quantity
            return Block(name, modes=(block.given,), hazard_factor=quantity)
        # Claims cannot tell a component's copies apart, so the copies share its fitted hazard (rule 6).
        modes = field_modes.get(name, ())
        if not block and not children[name]:
            if not modes and no_failure_mode:
                modes = ((own_no_failure_modes or {}).get(name, no_failure_mode),)
            return Block(name, modes=modes, hazard_factor=1 / copies) if modes else None
        series = [built_child for child in children[name] if (built_child := build(child, copies, path))]
        if modes:
            series.append(Block(f"{name} (itself)", modes=modes, hazard_factor=1 / copies))
        if not block:
            return _in_series(name, series) if series else None
        members: list[Block] = []
        for member, count in Counter(block.members).items():
            built_member = build(member, copies * count, path)
            if not built_member:
                raise settings_error(block.key, f"names {member}, which has neither field data nor given parameters")
            members += [built_member] * count
        return _configured_block(name, members, block.needed, series)

    product = _in_series(model, [block for name in children[None] if (block := build(name, 1, ()))])
    for name in configured:
        if name not in built:  # a block that the product does not reach is in a loop, which building it reports
            build(name, 1, ())
    return product


def without_fitted_forms(
    configured: Mapping[str, ConfiguredBlock], components: Collection[str]
) -> dict[str, ConfiguredBlock]:
    """A block that only names the form to fit leaves its component where the field data put it."""
    for name, block in configured.items():
        if block.fitted and name not in components:
            raise settings_error(block.key, f"is to be fitted, but is no known component{_hint(name, components)}")
    return {name: block for name, block in configured.items() if not block.fitted}


def _hint(name: str, known_names: Collection[str]) -> str:
    question = suggestion(name, known_names)
    return f".{question}" if question else ""


def _in_series(name: str, members: list[Block]) -> Block:
    return Block(name, tuple(members), len(members))


def _configured_block(name: str, members: list[Block], needed: int, series: list[Block]) -> Block:
    """The block that needs `needed` of its `members`, and also every block in `series`."""
    if needed == len(members):
        return _in_series(name, members + series)
    if not series:
        return Block(name, tuple(members), needed)
    return _in_series(name, [Block(f"{name} (redundant part)", tuple(members), needed), *series])


def _block_of_each_member(configured: Mapping[str, ConfiguredBlock], known_names: Collection[str]) -> dict[str, str]:
    """Also checks that every member is known, and is in only one block."""
    block_of: dict[str, str] = {}
    for name, block in configured.items():
        for member in block.members:
            if member == name:
                raise settings_error(block.key, "contains itself")
            if member not in known_names:
                hint = _hint(member, known_names)
                raise settings_error(block.key, f"names {member}, which is no known component or block{hint}")
            if block_of.setdefault(member, name) != name:
                problem = f"names {member}, as does {block_of[member]}; a part can be in only one block"
                raise settings_error(block.key, problem)
    return block_of


def _is_needed(name: str, bill: Mapping[str, Part], failed_parts: Collection[str]) -> bool:
    """Whether the product needs this part to work. A part that has failed was installed, even if its quantity is 0."""
    if not _is_functional(name, bill):
        return False
    return name in failed_parts or bill.get(name, Part()).quantity > 0 or _is_subsystem(name, bill)


def _is_functional(name: str, bill: Mapping[str, Part]) -> bool:
    return all(bill.get(part, Part()).functional for part in part_and_ancestors(name, bill))


def _is_subsystem(name: str, bill: Mapping[str, Part]) -> bool:
    return any(part.parent == name for part in bill.values())


def _subsystem_of(name: str, bill: Mapping[str, Part], configured: Mapping[str, ConfiguredBlock]) -> str | None:
    """A configured block that is not in the bill of materials goes in a subsystem only if all its members are there."""
    if name in bill or name not in configured:
        parent = bill.get(name, Part()).parent
    else:
        parents = {bill.get(member, Part()).parent for member in configured[name].members}
        parent = parents.pop() if len(parents) == 1 else None
    return parent if parent and _is_functional(parent, bill) else None

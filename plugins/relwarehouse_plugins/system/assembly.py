"""Builds a product's diagram from its field data, its bill of materials and its stated blocks."""

import difflib
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping

from relwarehouse_plugins._common.bill_of_materials import Part, lineage
from relwarehouse_plugins.system.blocks import Block
from relwarehouse_plugins.system.modes import Mode, Sparse
from relwarehouse_plugins.system.settings import Stated, refuse


def assemble(
    name: str,
    field: Mapping[str, tuple[Mode, ...]],
    bill: Mapping[str, Part],
    stated: Mapping[str, Stated],
    catalogued: Collection[str] = (),
    unfailed: Sparse | None = None,
) -> Block:
    """The series of all that no block holds. `unfailed` is the mode of a part with no failures, if units were watched."""
    known = {*field, *bill, *stated, *catalogued}
    holders = _holders(stated, known)
    inside: dict[str | None, list[str]] = defaultdict(list)
    for own in dict.fromkeys([*bill, *stated, *field]):
        if own not in holders and (own in stated or _counts(own, bill, field)):
            inside[_place(own, bill, stated)].append(own)
    built: set[str] = set()

    def build(own: str, pieces: int, path: tuple[str, ...]) -> Block | None:
        block = stated.get(own)
        if own in path:
            key = next(stated[step].key for step in path[path.index(own) :] if step in stated)
            raise refuse(key, f"contains itself ({' holds '.join([*path[path.index(own) :], own])})")
        built.add(own)
        if block and block.given:
            for member in inside[own]:  # given parameters stand for the whole of a subsystem
                build(member, 1, (*path, own))
            return Block(own, modes=(block.given,), share=1 if own in holders else bill.get(own, Part()).quantity)
        # Claims cannot tell a component's pieces apart, so together they have its fitted hazard (rule 6).
        modes = field.get(own, (unfailed,) if unfailed and not block and not inside[own] else ())
        if not block and not inside[own]:
            return Block(own, modes=modes, share=1 / pieces) if modes else None
        members = [build(member, pieces, (*path, own)) for member in inside[own]]
        members += [Block(f"{own} (itself)", modes=modes, share=1 / pieces)] if modes else []
        series = tuple(member for member in members if member)
        if not block:
            return Block(own, series, len(series)) if series else None
        arranged: list[Block] = []
        for member, count in Counter(block.members).items():
            if not (piece := build(member, pieces * count, (*path, own))):
                raise refuse(block.key, f"names {member}, which has neither field data nor given parameters")
            arranged += [piece] * count
        if block.needed == len(arranged):
            return Block(own, (*arranged, *series), len(arranged) + len(series))
        core = Block(f"{own} (redundant part)" if series else own, tuple(arranged), block.needed)
        return Block(own, (core, *series), 1 + len(series)) if series else core

    members = tuple(block for own in inside[None] if (block := build(own, 1, ())))
    for own in stated:
        if own not in built:  # only a loop leaves a block out of reach of the product
            build(own, 1, ())
    return Block(name, members, len(members))


def _holders(stated: Mapping[str, Stated], known: Collection[str]) -> dict[str, str]:
    holders: dict[str, str] = {}
    for name, block in stated.items():
        for member in block.members:
            if member == name:
                raise refuse(block.key, "contains itself")
            if member not in known:
                close = difflib.get_close_matches(member, sorted(known), n=1)
                hint = f". Did you mean {close[0]}?" if close else ""
                raise refuse(block.key, f"names {member}, which is no component and no block{hint}")
            if holders.setdefault(member, name) != name:
                raise refuse(block.key, f"names {member}, as does {holders[member]}; a part can be in only one block")
    return holders


def _counts(name: str, bill: Mapping[str, Part], field: Collection[str]) -> bool:
    """Whether the product needs this part. One that has failed was fitted, whatever its quantity says."""
    parts = [bill.get(own, Part()) for own in lineage(name, bill)]
    return all(part.functional for part in parts) and (name in field or parts[0].quantity > 0 or _holds(name, bill))


def _holds(name: str, bill: Mapping[str, Part]) -> bool:
    return any(part.parent == name for part in bill.values())


def _place(name: str, bill: Mapping[str, Part], stated: Mapping[str, Stated]) -> str | None:
    """The subsystem of a part. A stated block that the bill lacks goes where all its members are."""
    if name in bill or name not in stated:
        parent = bill.get(name, Part()).parent
    else:
        parents = {bill.get(member, Part()).parent for member in stated[name].members}
        parent = parents.pop() if len(parents) == 1 else None
    return parent if parent and all(bill[own].functional for own in lineage(parent, bill)) else None

"""Reliability block diagrams of independent parts.

"Hazard" in this package is the cumulative hazard, -ln(reliability), which stays precise when reliability is near 1.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from relwarehouse.plugin import counted
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins.system.modes import ConstantRate, GivenMode, Mode

_LARGEST_HAZARD = 700.0  # much above this, exp(-hazard) underflows to 0


@dataclass(frozen=True, eq=False)
class Block:
    """Either a part, which fails by any of its `modes`, or a group that works while `needed` of its `members` work.

    A block that is a member several times stands for that many independent copies. The hazard of one copy of a part is
    `hazard_factor` times the hazard of its modes.
    """

    name: str
    members: tuple["Block", ...] = ()
    needed: int = 0
    modes: tuple[Mode, ...] = ()
    hazard_factor: float = 1

    @property
    def is_series(self) -> bool:
        return self.needed == len(self.members)

    @property
    def arrangement(self) -> str:
        if self.is_series:
            return "series"
        return "parallel" if self.needed == 1 else f"{self.needed} of {len(self.members)}"

    @property
    def basis(self) -> str:
        """Where the block's reliability comes from, for the column `basis` of system_components."""
        if self.members:
            return self.arrangement
        return self.modes[0].basis if len(self.modes) == 1 else f"series of {counted(len(self.modes), 'mode')}"

    @property
    def failures(self) -> float:
        """The field failures of all parts in the block."""
        return sum(mode.failures for part in self.parts() for mode in part.modes)

    @property
    def has_never_failed(self) -> bool:
        """Whether this part has been in service without any failure, so that its estimated hazard is 0."""
        return isinstance(self.modes[0], ConstantRate) and not self.modes[0].failures

    def walk(self) -> Iterator["Block"]:
        """This block and each distinct block within it. Members come before the block that contains them."""
        for member in dict.fromkeys(self.members):
            yield from member.walk()
        yield self

    def inner_blocks(self) -> list["Block"]:
        return list(self.walk())[:-1]

    def parts(self) -> list["Block"]:
        return [block for block in self.walk() if not block.members]

    def names_with_field_data(self) -> set[str]:
        """The names of the blocks in which some part's hazard comes from the records."""
        return {
            block.name
            for block in self.inner_blocks()
            if any(not isinstance(mode, GivenMode) for part in block.parts() for mode in part.modes)
        }

    def redundant_parts(self) -> list["Block"]:
        """The parts within parallel and k-out-of-n blocks."""
        return [part for block in self.walk() if not block.is_series for part in block.parts()]


def block_hazards(product: Block, known_hazards: Mapping[Block, Floats]) -> dict[Block, Floats]:
    """The hazard of one copy of every block. `known_hazards` must have every part, and may override any other block."""
    hazards: dict[Block, Floats] = {}
    for block in product.walk():
        if block in known_hazards:
            hazards[block] = np.minimum(known_hazards[block], _LARGEST_HAZARD)
        elif block.is_series:
            hazards[block] = np.sum([hazards[member] for member in block.members], axis=0)
        else:
            chances = _chances_of_number_working([hazards[member] for member in block.members])
            fails, works = chances[: block.needed].sum(axis=0), chances[block.needed :].sum(axis=0)
            with np.errstate(divide="ignore", invalid="ignore"):
                hazards[block] = np.minimum(np.where(fails < 0.5, -np.log1p(-fails), -np.log(works)), _LARGEST_HAZARD)
    return hazards


def _chances_of_number_working(member_hazards: list[Floats]) -> Floats:
    """Row j is the probability, at each age, that exactly j of the members work."""
    chances = np.zeros((len(member_hazards) + 1, len(member_hazards[0])))
    chances[0] = 1
    for hazard in member_hazards:
        one_more_works = chances[:-1] * np.exp(-hazard)
        chances *= -np.expm1(-hazard)
        chances[1:] += one_more_works
    return chances


def hazard_derivatives(product: Block, hazards: Mapping[Block, Floats]) -> dict[Block, Floats]:
    """The derivative of the product's hazard with respect to each block's hazard, when all its copies change together."""
    derivatives = {product: np.ones_like(hazards[product])}
    for block in reversed(list(product.walk())):
        for member, copies in Counter(block.members).items():
            derivative = copies * derivatives[block]
            if not block.is_series:
                others = list(block.members)
                others.remove(member)
                # A member decides whether the block works when the other members are exactly one short.
                chance_of_deciding = _chances_of_number_working([hazards[other] for other in others])[block.needed - 1]
                derivative = derivative * chance_of_deciding * np.exp(hazards[block] - hazards[member])
            derivatives[member] = derivative
    return derivatives


def copy_counts(product: Block) -> dict[Block, int]:
    """How many copies of each block the product has."""
    counts = {product: 1}
    for block in reversed(list(product.walk())):
        counts |= {member: copies * counts[block] for member, copies in Counter(block.members).items()}
    return counts

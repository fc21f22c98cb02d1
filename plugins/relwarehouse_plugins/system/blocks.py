"""Block diagrams of independent parts. Everything is a cumulative hazard, -ln R, which keeps its digits near R = 1."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins.system.modes import Mode

_CERTAIN = 700.0  # a hazard whose reliability is still a float


@dataclass(frozen=True, eq=False)
class Block:
    """A part, which is the series of its `modes`, or an arrangement that works while `needed` of its `members` do.

    A block that is a member several times stands for that many independent pieces, each with `share` of the modes'
    hazard.
    """

    name: str
    members: tuple["Block", ...] = ()
    needed: int = 0
    modes: tuple[Mode, ...] = ()
    share: float = 1

    @property
    def is_series(self) -> bool:
        return self.needed == len(self.members)

    @property
    def arrangement(self) -> str:
        return (
            "series" if self.is_series else "parallel" if self.needed == 1 else f"{self.needed} of {len(self.members)}"
        )

    def walk(self) -> Iterator["Block"]:
        """Each distinct block once, members before their holder."""
        for member in dict.fromkeys(self.members):
            yield from member.walk()
        yield self

    def parts(self) -> list["Block"]:
        return [block for block in self.walk() if not block.members]


def hazards(product: Block, of_parts: Mapping[Block, Floats]) -> dict[Block, Floats]:
    """The hazard of one piece of every block. One that `of_parts` gives is taken as it is."""
    found: dict[Block, Floats] = {}
    for block in product.walk():
        if block in of_parts:
            found[block] = np.minimum(of_parts[block], _CERTAIN)
        elif block.is_series:
            found[block] = np.sum([found[member] for member in block.members], axis=0)
        else:
            working = _working([found[member] for member in block.members])
            fails, works = working[: block.needed].sum(axis=0), working[block.needed :].sum(axis=0)
            with np.errstate(divide="ignore", invalid="ignore"):
                found[block] = np.minimum(np.where(fails < 0.5, -np.log1p(-fails), -np.log(works)), _CERTAIN)
    return found


def _working(pieces: list[Floats]) -> Floats:
    """Row j is the chance that exactly j of the pieces work."""
    chances = np.zeros((len(pieces) + 1, len(pieces[0])))
    chances[0] = 1
    for hazard in pieces:
        gained = chances[:-1] * np.exp(-hazard)
        chances *= -np.expm1(-hazard)
        chances[1:] += gained
    return chances


def slopes(product: Block, found: Mapping[Block, Floats]) -> dict[Block, Floats]:
    """The derivative of the product's hazard by each block's, when all its pieces change together."""
    result = {product: np.ones_like(found[product])}
    for block in reversed(list(product.walk())):
        for member, pieces in Counter(block.members).items():
            slope = pieces * result[block]
            if not block.is_series:
                others = list(block.members)
                others.remove(member)
                decides = _working([found[other] for other in others])[block.needed - 1]
                slope = slope * decides * np.exp(found[block] - found[member])
            result[member] = slope
    return result


def piece_counts(product: Block) -> dict[Block, int]:
    """How many pieces of each block the product has."""
    result = {product: 1}
    for block in reversed(list(product.walk())):
        result |= {member: pieces * result[block] for member, pieces in Counter(block.members).items()}
    return result

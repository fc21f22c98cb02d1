"""Follows a part number through the catalogue to the one that is current on each day."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from relwarehouse.plugin import RelwarehouseError


class CataloguePart(NamedTuple):
    component: str | None = None
    description: str | None = None
    superseded_by: str | None = None
    superseded_on: date | None = None  # None if the new number is in use already


class Spell(NamedTuple):
    """A part number is current from `first_day` until the day before `until`."""

    part: str
    first_day: date
    until: date


@dataclass(frozen=True)
class Catalogue:
    parts: Mapping[str, CataloguePart]

    def __getitem__(self, part: str) -> CataloguePart:
        return self.parts.get(part, CataloguePart())

    def name(self, part: str) -> str:
        """`30-1001 (wash pump)`."""
        about = self[part].description or self[part].component
        return f"{part} ({about})" if about else part

    def spells(self, part: str) -> list[Spell]:
        """The numbers under which the demand for this part is met, in order. They cover every day once."""
        chain, spells, first_day = [part], [], date.min
        # Some systems mark the current number as its own successor.
        while (successor := self[chain[-1]].superseded_by) not in (None, chain[-1]):
            assert successor is not None
            if successor in chain:
                circle = " -> ".join([*chain[chain.index(successor) :], successor])
                raise RelwarehouseError(
                    f"The supersessions in the parts catalogue run in a circle ({circle}), so none of these numbers is "
                    "current. Empty superseded_by for the part that is in use, and load the catalogue again."
                )
            until = self[chain[-1]].superseded_on or date.min
            if until > first_day:
                spells.append(Spell(chain[-1], first_day, until))
                first_day = until
            chain.append(successor)
        return [*spells, Spell(chain[-1], first_day, date.max)]

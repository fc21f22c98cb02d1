"""One model's units and claims as arrays. Days count from the as-of date, which is day 0; months from January 1970."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from relwarehouse.plugin import Group

Floats = NDArray[Any]  # NumPy's stubs take weighted counts for integers
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

MONTH = 365.25 / 12
NEVER = 10**6  # the day on which a cover without terms ends
UNKNOWN = -(10**6)  # a production month that is not known


class Cover(NamedTuple):
    """Units that have been observed, over the days (first, last]."""

    lot: Ints  # production month
    start: Ints
    first: Ints
    last: Ints
    end: Ints  # of the warranty
    units: Floats


class Service(NamedTuple):
    """Units that are in service, or will be, over the days (start, end]."""

    start: Ints
    end: Ints
    units: Floats


class Stock(NamedTuple):
    lot: Ints
    units: Floats


class ClaimRows(NamedTuple):
    """Covered claims. Each lies on one of the days in service from `age_from` to `age_to`."""

    mode: Ints
    lot: Ints
    start: Ints
    end: Ints
    age_from: Ints
    age_to: Ints
    known: Ints  # the day from which it was in the records
    is_first: Flags
    is_running: Flags  # it is its unit's latest of this mode, and the unit is still observed
    number: Floats
    share: Floats  # the same, with a claim of several modes counted once in all
    cost: Floats


class Modes(NamedTuple):
    """The pairs of failure code and component that claims name."""

    code: NDArray[Any]
    component: NDArray[Any]
    is_failure: Flags
    claims: Floats
    of_unit: Floats  # the same claims, with one of several modes counted once for the unit...
    of_code: Floats  # ...for its code...
    of_component: Floats  # ...and for its component
    costed: Floats
    cost: Floats
    cost_squares: Floats


class Subject(NamedTuple):
    scope: str
    name: str
    weights: Floats  # claims of this subject for each claim of a mode


def no_service() -> Service:
    return Service(np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0))


def joined(*parts: Service) -> Service:
    """With alike rows added up."""
    start, end, units = (np.concatenate(column) for column in zip(*parts, strict=True))
    _, first, place = np.unique(start * 4 * NEVER + end, return_index=True, return_inverse=True)
    return Service(start[first], end[first], np.bincount(place, units, len(first)))


@dataclass(frozen=True, kw_only=True)
class Fleet:
    group: Group
    as_of: date
    cover: Cover
    claims: ClaimRows
    modes: Modes
    stock: Stock = field(default_factory=lambda: Stock(np.zeros(0, dtype=int), np.zeros(0)))
    starting: Service = field(default_factory=no_service)  # unregistered units whose assumed start is still to come
    warranty_months: int | None = None
    repairable: bool = True
    counts_stock: bool = True  # False if the population is sales, which know a unit only once it is sold
    reported: Floats = field(default_factory=lambda: np.ones(1))  # share of claims in within 0, 1, 2... days
    within_limit: Callable[[Floats], Floats] = np.ones_like  # share of units under the usage limit, by age in days
    other_claims: float = 0  # outside any cover
    other_cost: float = 0
    begins_late: bool = False  # units were in service before the records of claims begin
    notes: tuple[str, ...] = ()

    @property
    def has_costs(self) -> bool:
        return bool(self.modes.costed.sum() > 0)

    @property
    def this_month(self) -> int:
        return int(self.month_of(np.array(0)))

    @property
    def oldest(self) -> int:
        return int((self.cover.last - self.cover.start).max(initial=0))

    def month_of(self, days: Ints) -> Ints:
        return np.asarray((np.datetime64(self.as_of) + days).astype("datetime64[M]").astype(int))

    def first_day(self, months: Ints) -> Ints:
        return np.asarray((month_dates(months) - np.datetime64(self.as_of)).astype(int))

    def day(self, day: int) -> date:
        return date.fromordinal(self.as_of.toordinal() + int(day))

    def month_edges(self, months: int) -> Ints:
        """Day 0 and the ends of the next calendar months, of which the first may have begun."""
        return np.append(0, self.first_day(self.month_of(np.array(1)) + np.arange(1, months + 1)) - 1)

    def cover_end(self, start: Ints) -> Ints:
        if self.warranty_months is None:
            return np.full(len(start), NEVER)
        month = self.month_of(start)
        later = month + self.warranty_months
        return np.minimum(self.first_day(later) + start - self.first_day(month), self.first_day(later + 1) - 1)

    def share_reported(self, elapsed: Ints) -> Floats:
        return self.reported[np.clip(elapsed, 0, len(self.reported) - 1)]

    def monthly_claims(self) -> tuple[Ints, Floats]:
        """The calendar months up to the as-of date, and the covered claims known for each."""
        row, age, part = self.claim_days
        month = np.minimum(self.month_of(self.claims.start[row] + age), self.this_month)
        # A claim that is no failure can be of a unit that the population lacks, and older than all that it has.
        first = int(month.min(initial=int(self.month_of(self.cover.first.min()))))
        months = np.arange(first, self.this_month + 1)
        return months, np.bincount(month - first, self.claims.share[row] * part, len(months)).astype(float)

    def months_back(self, months: int) -> int:
        """The day that ends the month so many before the last whole one."""
        return int(self.first_day(self.month_of(np.array(1)) - months)) - 1

    @cached_property
    def serving(self) -> Service:
        """The units that can still claim."""
        cover, claims = self.cover, self.claims
        open_ = cover.last == 0
        # A unit that cannot be repaired and failed on day 0 was observed to the end, but is gone.
        gone = claims.is_running & self.modes.is_failure[claims.mode] & (not self.repairable)
        start, end, units = joined(
            Service(cover.start[open_], cover.end[open_], cover.units[open_]),
            Service(claims.start[gone], claims.end[gone], -claims.share[gone]),
        )
        kept = (end > 0) & (units > 0)
        return Service(start[kept], end[kept], units[kept])

    @cached_property
    def claim_days(self) -> tuple[Ints, Ints, Floats]:
        """Each claim row's place, once for each day in service that it can lie on; that day; and its share."""
        days = self.claims.age_to - self.claims.age_from + 1
        row = np.repeat(np.arange(len(days)), days)
        return row, self.claims.age_to[row] - (np.cumsum(days)[row] - 1 - np.arange(len(row))), 1 / days[row]

    @cached_property
    def subjects(self) -> list[Subject]:
        """The unit, then its components and codes if claims name any."""
        modes = self.modes
        found = [Subject("unit", "all", modes.of_unit / modes.claims)]
        for scope, names, own in (
            ("component", modes.component, modes.of_component),
            ("failure_code", modes.code, modes.of_code),
        ):
            if set(names) - {"unassigned"}:
                found += [Subject(scope, name, own / modes.claims * (names == name)) for name in sorted(set(names))]
        return found

    @property
    def finest_scope(self) -> str:
        return self.subjects[-1].scope


def month_dates(months: Ints) -> NDArray[np.datetime64]:
    return np.asarray(months).astype("datetime64[M]").astype("datetime64[D]")

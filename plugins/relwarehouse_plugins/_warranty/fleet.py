"""One model's units and claims as arrays.

Days are numbered from the as-of date, which is day 0, so past days are negative. Months are numbered from January 1970.
A mode is a pair of failure code and component. Cover is the period for which a unit's warranty runs: the base cover, or
the own cover of a component. `covers.py` splits a fleet into parts that each have a single cover.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from relwarehouse.plugin import Group
from relwarehouse_plugins._common.numbers import Floats

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

DAYS_PER_MONTH = 365.25 / 12
NEVER = 10**6  # the day on which cover ends if no terms fit the units
UNKNOWN = -(10**6)  # stands for a production month that is not known


class Cover(NamedTuple):
    """Groups of units that have entered service. Each has the observation window (first_day, last_day]."""

    production_month: Ints
    start: Ints  # the day on which the units' age is 0
    first_day: Ints
    last_day: Ints
    end: Ints  # the last day of the warranty
    units: Floats


class Service(NamedTuple):
    """Groups of units that are under warranty, or will be, over the days (start, end]."""

    start: Ints
    end: Ints
    units: Floats


class Stock(NamedTuple):
    """Units that are built but not yet sold."""

    production_month: Ints
    units: Floats


class ClaimRows(NamedTuple):
    """Groups of claims within cover. Each failure occurred on one of the days in service from `age_from` to `age_to`."""

    mode: Ints  # an index into `Modes`
    production_month: Ints
    start: Ints
    end: Ints
    age_from: Ints
    age_to: Ints
    known_day: Ints  # the day from which the claims were in the records
    is_first: Flags  # each is its unit's first claim of this mode
    is_running: Flags  # each is its unit's latest claim of this mode, and the unit is still under observation
    mode_claims: Floats  # a claim that names several modes counts once for each mode
    unit_claims: Floats  # a claim that names several modes is shared among them, so that it counts once
    cost: Floats
    priced: Floats  # the claims whose cost is known and not absurd
    prices: Floats  # their cost


class Modes(NamedTuple):
    """The modes that the claims within cover name, with the totals of each."""

    code: NDArray[Any]
    component: NDArray[Any]
    is_failure: Flags
    claims: Floats
    # The same claims, shared among modes so that a claim counts once for its unit, for each code and for each component.
    unit_claims: Floats
    code_claims: Floats
    component_claims: Floats
    costed: Floats  # claims with a known cost
    cost: Floats
    priced: Floats  # the claims whose cost is known and not absurd
    prices: Floats  # their cost
    price_squares: Floats


class Subject(NamedTuple):
    """What a result is about: the whole unit, one component or one failure code."""

    scope: str
    name: str
    weights: Floats  # by mode: how many claims of this subject one claim of the mode counts as


class ClaimDays(NamedTuple):
    """The claim rows, each spread evenly over the days in service on which its failures can have occurred."""

    row: Ints  # an index into `ClaimRows`
    age: Ints
    fraction: Floats  # of the row's claims


class UsageLimit(NamedTuple):
    """The usage at which cover ends, and the estimate of how fast units reach it."""

    limit: float
    median_per_day: float
    readings: float  # the number of claims that state their usage
    share_within: Callable[[Floats], Floats]  # of the units, as a function of their age in days


class Terms(NamedTuple):
    """The lengths of cover that the units yet to be sold will have."""

    months: Ints
    shares: Floats  # of the units


class ComponentCover(NamedTuple):
    """A cover that some components have in place of the base cover. The last fields replace those of `Fleet`."""

    components: Sequence[str]
    modes: Ints  # ascending indexes into `Modes`
    cover: Cover
    warranty_months: int | None
    coming_terms: Terms | None
    usage_limit: UsageLimit | None


class Choice(NamedTuple):
    """The distribution that an engineer has named for a subject, in fit_choices."""

    distribution: str
    shape: float | None

    @property
    def is_power_of_age(self) -> bool:
        return self.distribution in ("weibull", "exponential")

    @property
    def slope(self) -> float | None:
        """The power of age in its hazard, if the choice fixes that."""
        if self.distribution == "exponential":
            return 0
        return None if self.shape is None else self.shape - 1


class Lender(NamedTuple):
    """Another model's mode, from whose claim rate one of this model's modes starts."""

    fleet: "Fleet"
    mode: int
    is_related: bool  # a predecessor, or of the same family, so its level says something as well as its shape


class Spending(NamedTuple):
    """Known claims and their cost."""

    claims: float = 0
    cost: float = 0
    pending: float = 0  # the part of the cost that is not yet approved


def span_keys(start: Ints, end: Ints) -> Ints:
    """One number for each pair of days, which sorts by the start and then by the end."""
    return start * 4 * NEVER + end


def merge_services(*services: Service) -> Service:
    """All the rows in the order of their `span_keys`, adding up the units of rows with the same start and end."""
    start, end, units = (np.concatenate(column) for column in zip(*services, strict=True))
    _, first_row, merged_row = np.unique(span_keys(start, end), return_index=True, return_inverse=True)
    return Service(start[first_row], end[first_row], sum_by(merged_row, units, len(first_row)))


def sum_by(index: Ints, values: Floats, length: int = 0) -> Floats:
    """The sum of the values at each index, in an array of at least `length`."""
    return np.asarray(np.bincount(index, values, length), dtype=float)


def month_dates(months: Ints) -> NDArray[np.datetime64]:
    """The date on which each month begins."""
    return np.asarray(months).astype("datetime64[M]").astype("datetime64[D]")


def month_date(month: int) -> date:
    """The date on which one month begins."""
    years, month_of_year = divmod(int(month), 12)
    return date(1970 + years, month_of_year + 1, 1)


def _no_stock() -> Stock:
    return Stock(np.zeros(0, dtype=int), np.zeros(0))


def _no_service() -> Service:
    return Service(np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0))


@dataclass(frozen=True, kw_only=True, eq=False)
class Fleet:
    """The units and claims of one model, or of one `--by` group of a model, as known on the as-of date.

    `cover`, the terms and the usage limit are those of the base cover. `claims` and `modes` are those of all covers.
    """

    group: Group
    as_of: date
    cover: Cover
    claims: ClaimRows
    modes: Modes
    stock: Stock = field(default_factory=_no_stock)
    # Unregistered units whose assumed start of service is after the as-of date.
    starting_later: Service = field(default_factory=_no_service)
    warranty_months: int | None = None  # of most units
    coming_terms: Terms | None = None  # None if new units all have `warranty_months`
    component_covers: Sequence[ComponentCover] = ()
    # In a part of a fleet: the non-repairable units that failed on the as-of date, in a mode of another part.
    scrapped_by_other_modes: Service = field(default_factory=_no_service)
    repairable: bool = True
    counts_stock: bool = True  # False if the population comes from sales, which list a unit only once it is sold
    # The share of claims that are reported within 0, 1, 2... days of the failure.
    reported_within: Floats = field(default_factory=lambda: np.ones(1))
    reported_if_slower: Floats | None = None  # the same, if the lag is one standard error longer
    usage_limit: UsageLimit | None = None
    choices: Mapping[str, Choice] = field(default_factory=dict)  # by subject
    lenders: Mapping[int, Lender] = field(default_factory=dict)  # by mode of the whole fleet
    peers: Mapping[str, Sequence["Fleet"]] = field(default_factory=dict)  # by component: other models that have it
    prices: str = "future"  # or "today", which leaves the trend in cost out of the claims to come
    pending_in_cover: float = 0  # the part of the modes' cost that is not yet approved
    # By claim type: the claims that are not forecast. Those of the type `warranty` lie outside their cover.
    uncovered: Mapping[str, Spending] = field(default_factory=dict)
    currency: str | None = None
    lacks_rates: bool = False  # a claim lacks an exchange rate, so no claim has a cost
    is_left_truncated: bool = False  # some units were in service before the claim records begin

    @property
    def has_claims(self) -> bool:
        """Whether any claim within cover is known, or expected from the model's predecessor."""
        return len(self.modes.claims) > 0

    @property
    def has_costs(self) -> bool:
        return bool(self.modes.priced.sum() > 0 and not self.lacks_rates)

    @property
    def known_claims(self) -> float:
        """The number of claims within cover."""
        return float(self.modes.unit_claims.sum())

    @property
    def all_uncovered(self) -> Spending:
        """The claims of every type that are not forecast."""
        return Spending(*(sum(column) for column in zip(*self.uncovered.values(), strict=True)))

    @cached_property
    def this_month(self) -> int:
        return int(self.month_of(np.array(0)))

    @cached_property
    def oldest_age(self) -> int:
        """The oldest age, in days, at which any unit has been observed."""
        return int((self.cover.last_day - self.cover.start).max(initial=0))

    @cached_property
    def longest_cover(self) -> int:
        """The length in days of the longest cover of any component."""
        covers = [self.cover, *(own.cover for own in self.component_covers)]
        return max(int((cover.end - cover.start).max(initial=0)) for cover in covers)

    def share_under_limit(self, ages: Floats) -> Floats:
        """The share of units that are under the usage limit, if there is one, at these ages in days."""
        return self.usage_limit.share_within(ages) if self.usage_limit else np.ones_like(ages)

    def failure_modes(self, subject: Subject) -> Flags:
        """For each mode, whether it is a failure of this subject."""
        return (subject.weights > 0) & self.modes.is_failure

    def month_age_edges(self, first_edges: Sequence[int]) -> Ints:
        """The edges of bands of age, in days: `first_edges`, then the end of each month until beyond the oldest age."""
        month_ends = np.round(np.arange(1, self.oldest_age / DAYS_PER_MONTH + 2) * DAYS_PER_MONTH)
        return np.append(first_edges, month_ends).astype(int)

    def month_of(self, days: Ints) -> Ints:
        """The month number of each day number."""
        return np.asarray((np.datetime64(self.as_of) + days).astype("datetime64[M]").astype(int))

    def first_day(self, months: Ints) -> Ints:
        """The day number on which each month begins."""
        return np.asarray((month_dates(months) - np.datetime64(self.as_of)).astype(int))

    def day(self, day: int) -> date:
        """The date of a day number."""
        return date.fromordinal(self.as_of.toordinal() + int(day))

    def month_edges(self, months: int) -> Ints:
        """Day 0, then the last day of each coming calendar month. The first of these months may already have begun."""
        return np.append(0, self.first_day(self.month_of(np.array(1)) + np.arange(1, months + 1)) - 1)

    def month_end_before(self, months: int) -> date:
        """The last day of the month that lies this many months before the latest complete month."""
        return self.day(int(self.first_day(self.month_of(np.array(1)) - months)) - 1)

    def months_after(self, start: Ints, months: Ints | int) -> Ints:
        """The last day of a cover of so many months, for units that start on these days.

        It has the same day of the month as the start, or is the month's last day if the month is too short for that.
        """
        start_month = self.month_of(start)
        end_month = start_month + months
        days_into_month = start - self.first_day(start_month)
        return np.minimum(self.first_day(end_month) + days_into_month, self.first_day(end_month + 1) - 1)

    def new_service(self, start: Ints, units: Floats) -> Service:
        """Units that will start on these days, divided among the lengths of cover that new units have."""
        if self.warranty_months is None:
            return Service(start, np.full(len(start), NEVER), units)
        months, shares = self.coming_terms or Terms(np.array([self.warranty_months]), np.ones(1))
        starts = np.tile(start, len(months))
        return Service(
            starts, self.months_after(starts, np.repeat(months, len(start))), np.outer(shares, units).ravel()
        )

    def cohort_months(self, *, by_production: bool) -> tuple[Ints, Ints]:
        """The month of production, or else of sale, for each row of `cover` and for each row of `claims`."""
        if by_production:
            return self.cover.production_month, self.claims.production_month
        return self.month_of(self.cover.start), self.month_of(self.claims.start)

    def share_reported(self, days_since_failure: Ints) -> Floats:
        return self.reported_within[np.clip(days_since_failure, 0, len(self.reported_within) - 1)]

    def monthly_claims(self) -> tuple[Ints, Floats]:
        """The calendar months up to the as-of date, and the known claims within cover that failed in each."""
        row, age, fraction = self.claim_days
        month = np.minimum(self.month_of(self.claims.start[row] + age), self.this_month)
        # A no-fault claim can be for a unit that the population lacks, so it can precede every observation window.
        first_month = int(month.min(initial=int(self.month_of(self.cover.first_day.min()))))
        months = np.arange(first_month, self.this_month + 1)
        return months, sum_by(month - first_month, self.claims.unit_claims[row] * fraction, len(months))

    def scrapped_today(self, rows: Flags | bool = True) -> Service:
        """The non-repairable units that failed on day 0, in these rows of `claims`.

        They were observed up to the as-of date, but cannot claim again.
        """
        claims = self.claims
        is_scrapped = rows & claims.is_running & self.modes.is_failure[claims.mode] & (not self.repairable)
        return Service(claims.start[is_scrapped], claims.end[is_scrapped], claims.unit_claims[is_scrapped])

    @cached_property
    def in_cover(self) -> Service:
        """The units that are in service and under this cover after the as-of date. See `covers.split_by_cover`."""
        cover, own, others = self.cover, self.scrapped_today(), self.scrapped_by_other_modes
        is_observed = cover.last_day == 0
        start, end, units = merge_services(
            Service(cover.start[is_observed], cover.end[is_observed], cover.units[is_observed]),
            own._replace(units=-own.units),
        )
        # A claim under another cover does not say when this cover ends, so it is shared among the units of its start.
        for scrapped_start, scrapped_units in zip(others.start, others.units, strict=True):
            is_alike = (start == scrapped_start) & (units > 0)
            units[is_alike] *= 1 - scrapped_units / max(units[is_alike].sum(), scrapped_units)
        kept = (end > 0) & (units > 0)
        return Service(start[kept], end[kept], units[kept])

    @cached_property
    def claim_days(self) -> ClaimDays:
        possible_days = self.claims.age_to - self.claims.age_from + 1
        row = np.repeat(np.arange(len(possible_days)), possible_days)
        days_before_last = np.cumsum(possible_days)[row] - 1 - np.arange(len(row))
        return ClaimDays(row, self.claims.age_to[row] - days_before_last, 1 / possible_days[row])

    @cached_property
    def subjects(self) -> list[Subject]:
        """The whole unit first, then its components and its failure codes, if the claims name any."""
        modes = self.modes

        def share_of_claims(claims: Floats) -> Floats:
            return np.divide(claims, modes.claims, out=np.ones(len(claims)), where=modes.claims > 0)

        subjects = [Subject("unit", "all", share_of_claims(modes.unit_claims))]
        for scope, names, claims in (
            ("component", modes.component, modes.component_claims),
            ("failure_code", modes.code, modes.code_claims),
        ):
            if set(names) - {"unassigned"}:
                weights = share_of_claims(claims)
                subjects += [Subject(scope, name, weights * (names == name)) for name in sorted(set(names))]
        return subjects

    @property
    def unit_weights(self) -> Floats:
        """By mode: how many claims of the whole unit one claim of the mode counts as."""
        return self.subjects[0].weights

    @property
    def finest_scope(self) -> str:
        """`failure_code` if the claims have codes, else `component` if they have components, else `unit`."""
        return self.subjects[-1].scope

"""Counts a fleet's claims by cohort and month in service, and finds how complete each of these cells is.

Only the base cover is counted. A cell's rate is that of the units whose cover includes its month in service.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.covers import part_of_each_mode, split_by_cover
from relwarehouse_plugins._warranty.fleet import DAYS_PER_MONTH, UNKNOWN, Flags, Fleet, Ints, sum_by

MATURE = 0.95  # a cell is mature once it is this complete
_LEAST_TO_SCALE = 0.25  # scaling up a cell that is less complete than this would show only noise


class Measure(NamedTuple):
    """Claims or cost, by cohort and month in service."""

    counted: Floats
    scaled: Floats  # as if every mode were covered on all the cell's units


class Layers(NamedTuple):
    basis: str  # production or sale
    months: Ints  # the month of each cohort
    units: Floats  # by cohort
    covered_units: Floats  # by cohort and month in service, like `complete`
    claims: Measure
    cost: Measure
    complete: Floats  # the share of the cell's unit-days that have passed and whose claims are reported
    returns: Floats  # claims by cohort and calendar month, starting at the first cohort's month

    @property
    def mature(self) -> Flags:
        return self.complete >= MATURE

    def per_1000(self, measure: Measure) -> Floats:
        """Claims or cost per 1,000 units, scaled up to a complete cell. NaN where too little of the cell is known."""
        shown = self.mature | ((self.claims.counted > 0) & (self.complete >= _LEAST_TO_SCALE))
        rates = 1000 * measure.scaled / np.maximum(self.covered_units, 1e-12) / np.maximum(self.complete, 1e-12)
        return np.where(shown, rates, np.nan)

    def cumulative_per_1000(self, measure: Measure) -> Floats:
        """NaN from a cohort's first immature cell on."""
        return np.cumsum(np.where(self.mature, self.per_1000(measure), np.nan), axis=1)


def share_with_production_date(fleet: Fleet) -> float:
    return float(np.average(fleet.cover.production_month != UNKNOWN, weights=fleet.cover.units))


def modes_named(fleet: Fleet, names: Sequence[str]) -> Flags:
    """The modes whose code or component is among the names, or all modes if there are no names."""
    if not names:
        return np.ones(len(fleet.modes.code), dtype=bool)
    return np.isin(fleet.modes.code, names) | np.isin(fleet.modes.component, names)


def count_layers(fleet: Fleet, basis: str, modes: Flags) -> Layers:
    cover, claims, by_production = fleet.cover, fleet.claims, basis == "production"
    unit_months, claim_months = fleet.cohort_months(by_production=by_production)
    is_dated = unit_months != UNKNOWN
    months, unit_cohorts = np.unique(unit_months[is_dated], return_inverse=True)
    months_in_service = max(min(int(np.ceil(fleet.oldest_age / DAYS_PER_MONTH)), _months_of_cover(fleet).max()), 1)
    age_edges = np.round(np.arange(months_in_service + 1) * DAYS_PER_MONTH).astype(int)

    # A mode is at risk for as long as both its own cover and the base cover last.
    parts = split_by_cover(fleet)
    by_part = np.array([_at_risk(part.fleet, months, age_edges, by_production=by_production) for part in parts])
    by_part = np.minimum(by_part, by_part[0])
    is_counted = [modes.all() or modes[part.modes].any() for part in parts]
    covered_units, unit_days = by_part[is_counted].max(axis=0)
    scales = np.divide(unit_days, by_part[:, 1], out=np.ones(by_part[:, 1].shape), where=by_part[:, 1] > 0)

    row, age, fraction = fleet.claim_days
    fraction = fraction * (modes[claims.mode] & np.isin(claim_months, months))[row]
    claim_cohorts = np.minimum(np.searchsorted(months, claim_months[row]), len(months) - 1)
    counts = (claims.unit_claims if modes.all() else claims.mode_claims)[row] * fraction
    lengths = np.unique(np.concatenate([_months_of_cover(part.fleet) for part in parts]))
    month_in_service = _month_in_service(fleet, claims.start[row], age, age_edges, lengths)
    scale = scales[part_of_each_mode(parts)[claims.mode[row]], claim_cohorts, month_in_service]

    def by_cohort_and(column: Ints, width: int, values: Floats) -> Floats:
        cells = claim_cohorts * width + np.clip(column, 0, width - 1)
        return sum_by(cells, values, len(months) * width).reshape(-1, width)

    def measure(values: Floats) -> Measure:
        return Measure(*(by_cohort_and(month_in_service, months_in_service, each) for each in (values, values * scale)))

    calendar_month = fleet.month_of(claims.start[row] + age) - months[0]
    unknown = np.full(unit_days.shape, np.nan)
    return Layers(
        basis=basis,
        months=months,
        units=sum_by(unit_cohorts, cover.units[is_dated]),
        covered_units=covered_units,
        claims=measure(counts),
        cost=measure(claims.cost[row] * fraction) if fleet.has_costs else Measure(unknown, unknown),
        complete=np.minimum(unit_days / np.maximum(covered_units, 1e-12) / np.diff(age_edges), 1).round(9),
        returns=by_cohort_and(calendar_month, max(fleet.this_month - months[0], 0) + 1, counts),
    )


def _months_of_cover(fleet: Fleet) -> Ints:
    """For each row of `fleet.cover`."""
    return np.asarray(np.round((fleet.cover.end - fleet.cover.start) / DAYS_PER_MONTH).astype(int))


def _month_in_service(fleet: Fleet, start: Ints, age: Ints, age_edges: Ints, lengths: Ints) -> Ints:
    """Counted from 0. Cover runs by the calendar, so the last month of each of its `lengths` may have a few more days."""
    month = np.searchsorted(age_edges, age) - 1
    is_last_days = np.isin(month, lengths) & (start + age <= fleet.months_after(start, month))
    return np.asarray(np.clip(month - is_last_days, 0, len(age_edges) - 2))


def _at_risk(fleet: Fleet, months: Ints, age_edges: Ints, *, by_production: bool) -> Floats:
    """By cohort and month in service: the units under the fleet's cover, and their past unit-days, as two arrays.

    The unit-days are weighted by the share of claims reported. A unit goes on counting after it leaves service,
    because the rates are per unit that entered service.
    """
    cover, (unit_months, _) = fleet.cover, fleet.cohort_months(by_production=by_production)
    rows = np.isin(unit_months, months)
    units = cover.units[rows, None] * (np.arange(len(age_edges) - 1) < _months_of_cover(fleet)[rows, None])
    reported_days = np.append(0, np.cumsum(fleet.share_reported(np.arange(-cover.start.min(initial=0) + 1))))
    days_ago = np.maximum(-np.maximum(cover.start[rows, None] + age_edges, cover.first_day[rows, None]), 0)
    totals = np.zeros((2, len(months), len(age_edges) - 1))
    for total, values in zip(totals, (units, -np.diff(reported_days[days_ago], axis=1) * units), strict=True):
        np.add.at(total, np.searchsorted(months, unit_months[rows]), values)
    return totals

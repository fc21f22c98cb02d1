"""Counts a fleet's claims by cohort and month in service, and finds how complete each of these cells is."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.fleet import DAYS_PER_MONTH, UNKNOWN, Flags, Fleet, Ints, sum_by

MATURE = 0.95  # a cell is mature once it is this complete
_LEAST_TO_SCALE = 0.25  # scaling up a cell that is less complete than this would show only noise


class Layers(NamedTuple):
    basis: str  # production or sale
    months: Ints  # the month of each cohort
    units: Floats  # by cohort
    claims: Floats  # by cohort and month in service, like `cost` and `complete`
    cost: Floats
    complete: Floats  # the share of the cell's unit-days that have passed and whose claims are reported
    returns: Floats  # claims by cohort and calendar month, starting at the first cohort's month

    @property
    def mature(self) -> Flags:
        return self.complete >= MATURE

    def per_1000(self, values: Floats) -> Floats:
        """Claims or cost per 1,000 units, scaled up to a complete cell. NaN where too little of the cell is known."""
        shown = self.mature | ((self.claims > 0) & (self.complete >= _LEAST_TO_SCALE))
        return np.where(shown, 1000 * values / self.units[:, None] / np.maximum(self.complete, 1e-12), np.nan)

    def cumulative_per_1000(self, values: Floats) -> Floats:
        """NaN from a cohort's first immature cell on."""
        return np.cumsum(np.where(self.mature, self.per_1000(values), np.nan), axis=1)


def share_with_production_date(fleet: Fleet) -> float:
    return float(np.average(fleet.cover.production_month != UNKNOWN, weights=fleet.cover.units))


def modes_named(fleet: Fleet, names: Sequence[str]) -> Flags:
    """The modes whose code or component is among the names, or all modes if there are no names."""
    if not names:
        return np.ones(len(fleet.modes.code), dtype=bool)
    return np.isin(fleet.modes.code, names) | np.isin(fleet.modes.component, names)


def count_layers(fleet: Fleet, basis: str, modes: Flags) -> Layers:
    cover, claims = fleet.cover, fleet.claims
    unit_months, claim_months = fleet.cohort_months(by_production=basis == "production")
    is_dated = unit_months != UNKNOWN
    months, unit_cohorts = np.unique(unit_months[is_dated], return_inverse=True)
    units = sum_by(unit_cohorts, cover.units[is_dated])
    months_in_service = max(min(int(np.ceil(fleet.oldest_age / DAYS_PER_MONTH)), fleet.warranty_months or 10**6), 1)
    age_edges = np.round(np.arange(months_in_service + 1) * DAYS_PER_MONTH).astype(int)
    unit_days = np.zeros((len(months), months_in_service))
    np.add.at(unit_days, unit_cohorts, _reported_unit_days(fleet, is_dated, age_edges))

    row, age, fraction = fleet.claim_days
    fraction = fraction * (modes[claims.mode] & np.isin(claim_months, months))[row]
    claim_cohorts = np.minimum(np.searchsorted(months, claim_months[row]), len(months) - 1)
    counts = (claims.unit_claims if modes.all() else claims.mode_claims)[row] * fraction

    def by_cohort_and(column: Ints, width: int, values: Floats) -> Floats:
        cells = claim_cohorts * width + np.clip(column, 0, width - 1)
        return sum_by(cells, values, len(months) * width).reshape(-1, width)

    month_in_service = np.searchsorted(age_edges, age) - 1
    calendar_month = fleet.month_of(claims.start[row] + age) - months[0]
    cost = by_cohort_and(month_in_service, months_in_service, claims.cost[row] * fraction)
    return Layers(
        basis=basis,
        months=months,
        units=units,
        claims=by_cohort_and(month_in_service, months_in_service, counts),
        cost=cost if fleet.has_costs else np.full(cost.shape, np.nan),
        complete=np.minimum(unit_days / units[:, None] / np.diff(age_edges), 1).round(9),
        returns=by_cohort_and(calendar_month, max(fleet.this_month - months[0], 0) + 1, counts),
    )


def _reported_unit_days(fleet: Fleet, rows: Flags, age_edges: Ints) -> Floats:
    """For these rows of `fleet.cover` and each month in service: the past unit-days, weighted by the share reported.

    A unit goes on counting after it leaves service, because the rates are per unit that entered service.
    """
    cover = fleet.cover
    reported_days = np.append(0, np.cumsum(fleet.share_reported(np.arange(-cover.start.min() + 1))))
    days_ago = np.maximum(-np.maximum(cover.start[rows, None] + age_edges, cover.first_day[rows, None]), 0)
    return np.asarray(-np.diff(reported_days[days_ago], axis=1) * cover.units[rows, None])

"""Counts a fleet's claims by cohort and month, and how much of each month has been seen."""

from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._warranty.fleet import MONTH, UNKNOWN, Flags, Fleet, Floats, Ints

MATURE = 0.95
_SCALABLE = 0.25  # with less of a cell seen, scaling it up would show only noise


class Layers(NamedTuple):
    months: Ints
    units: Floats
    claims: Floats  # by cohort and month in service, like the next two
    cost: Floats
    complete: Floats
    returns: Floats  # by cohort and calendar month since the first cohort's

    @property
    def mature(self) -> Flags:
        return self.complete >= MATURE

    def per_1000(self, values: Floats) -> Floats:
        shown = self.mature | ((self.claims > 0) & (self.complete >= _SCALABLE))
        return np.where(shown, 1000 * values / self.units[:, None] / np.maximum(self.complete, 1e-12), np.nan)

    def cumulative(self, values: Floats) -> Floats:
        return np.cumsum(np.where(self.mature, self.per_1000(values), np.nan), axis=1)


def count_layers(fleet: Fleet, basis: str, chosen: Flags) -> Layers:
    cover, claims = fleet.cover, fleet.claims
    of_units, of_claims = (
        (cover.lot, claims.lot)
        if basis == "production"
        else (fleet.month_of(cover.start), fleet.month_of(claims.start))
    )
    known = of_units != UNKNOWN
    months, cohort = np.unique(of_units[known], return_inverse=True)
    units = np.bincount(cohort, cover.units[known])
    count = max(min(int(np.ceil(fleet.oldest / MONTH)), fleet.warranty_months or 10**6), 1)
    edges = np.round(np.arange(count + 1) * MONTH).astype(int)
    # Exposure runs on whether or not a unit is still there, as the rates are for each unit that entered service.
    reported_days = np.append(0, np.cumsum(fleet.share_reported(np.arange(-cover.start.min() + 1))))
    elapsed = np.maximum(-np.maximum(cover.start[known, None] + edges, cover.first[known, None]), 0)
    seen = np.zeros((len(months), count))
    np.add.at(seen, cohort, -np.diff(reported_days[elapsed], axis=1) * cover.units[known, None])

    row, age, part = fleet.claim_days
    part = part * (chosen[claims.mode] & np.isin(of_claims, months))[row]
    place = np.minimum(np.searchsorted(months, of_claims[row]), len(months) - 1)
    counted = (claims.share if chosen.all() else claims.number)[row] * part

    def summed(column: Ints, width: int, values: Floats) -> Floats:
        cells = place * width + np.clip(column, 0, width - 1)
        return np.bincount(cells, values, len(months) * width).reshape(-1, width).astype(float)

    in_service = np.searchsorted(edges, age) - 1
    return Layers(
        months,
        units,
        summed(in_service, count, counted),
        summed(in_service, count, claims.cost[row] * part) * (1 if fleet.has_costs else np.nan),
        np.minimum(seen / units[:, None] / np.diff(edges), 1).round(9),
        summed(fleet.month_of(claims.start[row] + age) - months[0], max(fleet.this_month - months[0], 0) + 1, counted),
    )

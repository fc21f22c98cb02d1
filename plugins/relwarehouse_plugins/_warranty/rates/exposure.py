"""A fleet's exposure, past and future: its unit-days at risk by lot, band of age and calendar month.

A lot is one month's output. Where the records lack production dates, it is one month's sales.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.fleet import DAYS_PER_MONTH, UNKNOWN, Fleet, Ints, Service, span_keys, sum_by

MOST_MONTHS_AHEAD = 120  # any later month counts as the same month of the last of these years
_MONTHLY_LOTS, _OLDER_LOTS = 36, 12  # the lots before the latest ones are joined
_CALENDAR_MONTHS = 48  # all earlier months count as the first of these
_DATED_SHARE = 0.9  # of the units and of the claims, for lots to be months of production
_OLDEST_MONTHS = 2400


def _edges(months: Ints) -> Floats:
    """Days in service. The first bands are narrow, because a rate can fall steeply there."""
    return np.append([0, 1, 3, 10, 20, 30, 45], np.round(months * DAYS_PER_MONTH))


# No step is longer than a month, so it lies in at most three calendar months. The rate is constant within a band of steps.
_STEP_EDGES = _edges(np.arange(2, _OLDEST_MONTHS + 1))
BAND_EDGES = _edges(np.r_[2:60, 60:120:3, 120 : _OLDEST_MONTHS + 1 : 12])
BAND_AGES = (BAND_EDGES[1:] + BAND_EDGES[:-1]) / 2
_BAND_OF_STEP = np.searchsorted(BAND_EDGES, _STEP_EDGES[:-1], side="right") - 1


class Units(NamedTuple):
    """Groups of units that are at risk over the days (after, until]."""

    lot: Ints
    start: Floats | Ints
    after: Floats | Ints
    until: Floats | Ints
    units: Floats


class Axes(NamedTuple):
    """The lots and the calendar months of one fleet. The lot after the last stands for all that are yet to be built."""

    lot_months: Ints  # the first month of each
    by_production: bool
    months_to_sale: int  # the usual wait, from which an unknown month of production is worked back
    earliest_month: int
    first_month: int
    this_month: int

    @property
    def lots(self) -> int:
        return len(self.lot_months) + 1

    @property
    def months(self) -> Ints:
        return np.arange(self.first_month, self.this_month + 1)

    @property
    def next_year(self) -> Ints:
        """The twelve months after this one."""
        return self.this_month + 1 + np.arange(12)

    def lot_of(self, production_month: Ints, sale_month: Ints) -> Ints:
        month = _lot_month(production_month, sale_month, self.by_production, self.months_to_sale)
        return np.maximum(np.searchsorted(np.append(self.lot_months, self.this_month + 1), month, "right") - 1, 0)


def axes_of(fleet: Fleet) -> Axes:
    cover, claims = fleet.cover, fleet.claims
    is_dated, sale_month = cover.production_month != UNKNOWN, fleet.month_of(cover.start)
    by_production = bool(
        cover.units @ is_dated > _DATED_SHARE * cover.units.sum()
        and claims.mode_claims @ (claims.production_month != UNKNOWN) >= _DATED_SHARE * claims.mode_claims.sum()
    )
    waits = (sale_month - cover.production_month)[is_dated]
    wait = round(np.average(waits, weights=cover.units[is_dated])) if by_production else 0
    months = np.unique(_lot_month(cover.production_month, sale_month, by_production, wait))
    older = months[:-_MONTHLY_LOTS]
    months = np.append(older[:: max(-(-len(older) // _OLDER_LOTS), 1)], months[-_MONTHLY_LOTS:])
    earliest = min(int(fleet.month_of(cover.first_day.min() + 1)), fleet.this_month)
    first_month = max(earliest, fleet.this_month - _CALENDAR_MONTHS + 1)
    return Axes(months, by_production, wait, earliest, first_month, fleet.this_month)


def band_of(ages: Ints | int) -> Ints:
    """The band of each day in service."""
    return np.asarray(np.clip(np.searchsorted(BAND_EDGES, ages) - 1, 0, len(BAND_AGES) - 1))


def by_day(values: Floats, days: int) -> Floats:
    """Values whose last axis is the band, for each day in service instead. The last band's value runs on."""
    return values[..., np.minimum(band_of(np.arange(1, days + 1)), values.shape[-1] - 1)]


def observed_units(fleet: Fleet, axes: Axes) -> Units:
    cover = fleet.cover
    lot = axes.lot_of(cover.production_month, fleet.month_of(cover.start))
    return Units(lot, cover.start, cover.first_day, cover.last_day, cover.units)


def units_in_cover(fleet: Fleet, axes: Axes) -> Units:
    """`fleet.in_cover`, by lot."""
    cover, service = fleet.cover, fleet.in_cover
    keys, service_keys = span_keys(cover.start, cover.end), span_keys(service.start, service.end)
    kept = (cover.last_day == 0) & np.isin(keys, service_keys)
    row = np.searchsorted(service_keys, keys[kept])
    units = cover.units[kept] * service.units[row] / sum_by(row, cover.units[kept])[row]
    return Units(observed_units(fleet, axes).lot[kept], cover.start[kept], np.zeros_like(row), cover.end[kept], units)


def units_to_be_sold(fleet: Fleet, axes: Axes, service: Service) -> Units:
    lot = axes.lot_of(np.full(len(service.start), UNKNOWN), fleet.month_of(service.start))
    return Units(lot, service.start, service.start, service.end, service.units)


def past_exposure(fleet: Fleet, units: Units, months: Ints, lots: int, *, reported: bool) -> Floats:
    """The exposure whose claims are reported by now, or the rest. Earlier months count as the first of `months`."""
    days = np.arange(1 - len(fleet.reported_within), 1)
    unreported_by = np.append(0, np.cumsum(1 - fleet.reported_within[-2::-1]))
    if not reported:
        units = units._replace(after=np.maximum(units.after, days[0]))

    def weighed(_: Units, after: Floats, until: Floats) -> Floats:
        unreported = np.interp(until, days, unreported_by) - np.interp(after, days, unreported_by)
        return np.asarray(np.maximum(until - after - unreported, 0) if reported else unreported)

    return _exposure(fleet, units, lots, len(months), lambda month: np.maximum(month - months[0], 0), weighed)


def future_exposure(fleet: Fleet, units: Units, months: Ints, lots: int, hazard: Floats | None) -> Floats:
    """The exposure in the coming `months`. Non-repairable units leave at the daily `hazard`, by lot and band."""

    def column_of(month: Ints) -> Ints:
        ahead = month - months[0]
        repeated = MOST_MONTHS_AHEAD - 12 + ahead % 12
        return np.asarray(np.clip(np.where(ahead < MOST_MONTHS_AHEAD, ahead, repeated), 0, len(months) - 1))

    def weighed(rows: Units, after: Floats, until: Floats) -> Floats:
        if hazard is None:
            return until - after
        cumulative = np.cumsum(hazard * np.diff(BAND_EDGES)[: hazard.shape[1]], axis=1)

        def at(day: Floats | Ints) -> tuple[Floats, Floats]:
            age = day - rows.start
            band = np.clip(np.searchsorted(BAND_EDGES, age + 1e-6) - 1, 0, hazard.shape[1] - 1)
            rate = hazard[rows.lot, band]
            return rate + 1e-12, cumulative[rows.lot, band] - rate * (BAND_EDGES[band + 1] - age)

        # Survival is conditional on the age that each unit has already reached.
        rate, reached = at(after)
        return np.asarray(np.exp(at(rows.after)[1] - reached) * -np.expm1(-rate * (until - after)) / rate)

    return _exposure(fleet, units, lots, len(months), column_of, weighed)


def with_bands(exposure: Floats, bands: int) -> Floats:
    """The exposure, padded with zeros to this many bands."""
    return np.pad(exposure, [(0, 0), (0, bands - exposure.shape[1]), (0, 0)])


def _lot_month(production_month: Ints, sale_month: Ints, by_production: bool, months_to_sale: int) -> Ints:
    return np.where(by_production & (production_month != UNKNOWN), production_month, sale_month - months_to_sale)


def _exposure(
    fleet: Fleet,
    units: Units,
    lots: int,
    columns: int,
    column_of: Callable[[Ints], Ints],
    weighed: Callable[[Units, Floats, Floats], Floats],
) -> Floats:
    """By lot, band and column. `weighed` gives the days that one unit of each row counts for between two days."""
    units = _by_week(units)
    first, last = (
        np.clip(np.searchsorted(_STEP_EDGES, day - units.start + nudge) - 1, 0, len(_BAND_OF_STEP) - 1)
        for day, nudge in ((units.after, 1e-6), (units.until, -1e-6))
    )
    counts = np.maximum(last - first + 1, 0)
    row = np.repeat(np.arange(len(counts)), counts)
    step = np.arange(len(row)) - (np.cumsum(counts) - counts - first)[row]
    rows = Units._make(column[row] for column in units)
    after = np.maximum(rows.after, rows.start + _STEP_EDGES[step])
    until = np.minimum(rows.until, rows.start + _STEP_EDGES[step + 1])

    # Converting every day to its month would cost more than all the rest, so each distinct day is converted once.
    days = np.arange(int(np.floor(after.min(initial=0))), int(after.max(initial=0)) + 2)
    month_of_day = fleet.month_of(days + 1)
    day = np.floor(after).astype(int) - days[0]
    month_end, next_end = (np.minimum((fleet.first_day(month_of_day + later) - 1)[day], until) for later in (1, 2))

    steps = int(step.max(initial=0)) + 1
    ages_in_step = _STEP_EDGES[:steps, None] + np.diff(_STEP_EDGES)[:steps, None] * (np.arange(8) + 0.5) / 8
    covered = rows.units * fleet.share_under_limit(ages_in_step.ravel()).reshape(steps, -1).mean(axis=1)[step]
    shape = (lots, int(_BAND_OF_STEP[steps - 1]) + 1, columns)
    first_cell = (rows.lot * shape[1] + _BAND_OF_STEP[step]) * columns
    exposure = np.zeros(int(np.prod(shape)))
    for later, (since, up_to) in enumerate([(after, month_end), (month_end, next_end), (next_end, until)]):
        has_days = np.flatnonzero(up_to > since)
        column = np.minimum(column_of(month_of_day + later), columns - 1)[day[has_days]]
        unit_days = weighed(Units._make(values[has_days] for values in rows), since[has_days], up_to[has_days])
        exposure += sum_by(first_cell[has_days] + column, covered[has_days] * unit_days, len(exposure))
    return exposure.reshape(shape)


def _by_week(units: Units) -> Units:
    """Joins the rows of a lot whose days lie in the same weeks, at their mean days, which keeps the unit-days."""
    is_at_risk = (units.until > np.maximum(units.after, units.start)) & (units.units > 0)
    lot, start, after, until, count = (column[is_at_risk] for column in units)
    after, until = np.maximum(after, start), np.minimum(until, start + _STEP_EDGES[-1])
    key = lot
    for days in (start, after - start, until - start):
        key = key * 2**16 + (days // 7).astype(int) % 2**16
    _, first_row, row = np.unique(key, return_index=True, return_inverse=True)
    total = sum_by(row, count.astype(float))
    start, after, until = (sum_by(row, count * days) / total for days in (start, after, until))
    return Units(lot[first_row].astype(int), start, after, until, total)

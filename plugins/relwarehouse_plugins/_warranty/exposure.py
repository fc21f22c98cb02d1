"""Units at risk on each day in service, past and future. Place `a` of an array is the day that ends at age a + 1."""

from itertools import pairwise

import numpy as np

from relwarehouse_plugins._warranty.fleet import UNKNOWN, Fleet, Floats, Ints, Service


def at_risk(age_from: Ints, age_to: Ints, units: Floats, size: int) -> Floats:
    """From units that are there over the ages (age_from, age_to]."""
    begin = np.clip(age_from, 0, size)
    end = np.clip(age_to, begin, size)
    count = np.cumsum(np.bincount(begin, units, size + 1) - np.bincount(end, units, size + 1))[:size]
    return np.where(np.arange(size) < end[end > begin].max(initial=0), np.maximum(count, 0), 0.0)


def unreported(fleet: Fleet, size: int) -> tuple[Ints, Floats]:
    """The recent calendar months, and a column for each: its exposure whose claims are not in yet."""
    days = -np.arange(len(fleet.reported) - 1)
    months, column = np.unique(fleet.month_of(days), return_inverse=True)
    missing = np.zeros((size, len(months)))
    recent = fleet.cover.last > -len(days)
    start, first, last, units = (
        values[recent] for values in (fleet.cover.start, fleet.cover.first, fleet.cover.last, fleet.cover.units)
    )
    for day, place, share in zip(days, column, 1 - fleet.reported, strict=False):
        there = (first < day) & (day <= last)
        missing[:, place] += share * np.bincount(day - start[there] - 1, units[there], size)
    return months, missing * _under_limit(fleet, size)[:, None]


def seen(fleet: Fleet, size: int) -> Floats:
    """The exposure that the known claims come from."""
    cover = fleet.cover
    whole = at_risk(cover.first - cover.start, cover.last - cover.start, cover.units, size)
    return np.asarray(np.maximum(whole * _under_limit(fleet, size) - unreported(fleet, size)[1].sum(axis=1), 0))


def ahead(fleet: Fleet, service: Service, edges: Ints, hazard: Floats) -> Floats:
    """A column for each period between `edges`. Units that cannot be repaired leave at the daily `hazard`."""
    size = len(hazard)
    start, end, units = service
    surviving = np.ones(size)
    if not fleet.repairable:
        cumulative = np.minimum(np.append(0, np.cumsum(hazard)), 25)
        units = units * np.exp(cumulative[np.clip(-start, 0, size)])  # it is known to have reached its age
        surviving = np.exp(-cumulative[:-1]) * -np.expm1(-hazard - 1e-12) / (hazard + 1e-12) * (cumulative[:-1] < 25)
    columns = [at_risk(after - start, np.minimum(until, end) - start, units, size) for after, until in pairwise(edges)]
    return np.asarray(np.column_stack(columns) * (surviving * _under_limit(fleet, size))[:, None])


def future_sales(fleet: Fleet, days: int, planned: Floats | None = None) -> Service:
    """The units that start within these days: the stock as it sells, topped up each month to a daily plan."""
    start = np.arange(1, days + 1)
    sales = _stock_sales(fleet, days) + np.bincount(fleet.starting.start, fleet.starting.units, days + 1)[1 : days + 1]
    if planned is not None:
        month = fleet.month_of(start) - fleet.month_of(start[:1])
        plan = np.bincount(month, planned)
        sales = sales + planned * (np.maximum(plan - np.bincount(month, sales), 0) / np.maximum(plan, 1e-12))[month]
    return Service(start[sales > 0], fleet.cover_end(start[sales > 0]), sales[sales > 0])


def _stock_sales(fleet: Fleet, days: int) -> Floats:
    """Sales on each coming day, by the Kaplan-Meier curve of the wait from the start of the production month."""
    sold, waiting = fleet.cover.lot != UNKNOWN, fleet.stock.lot != UNKNOWN
    if not (sold.any() and waiting.any()):
        return np.zeros(days)
    waits = np.maximum(fleet.cover.start[sold] - fleet.first_day(fleet.cover.lot[sold]), 0)
    waited, stock = -fleet.first_day(fleet.stock.lot[waiting]), fleet.stock.units[waiting]
    size = int(max(waits.max(), waited.max())) + days + 1
    sales = np.bincount(waits, fleet.cover.units[sold], size)
    on_shelf = np.cumsum((sales + np.bincount(waited, stock, size))[::-1])[::-1]
    rate = (sales / np.maximum(on_shelf, 1e-12))[waited[:, None] + np.arange(1, days + 1)]
    return np.asarray(stock @ -np.diff(np.cumprod(1 - rate, axis=1), prepend=1))


def _under_limit(fleet: Fleet, size: int) -> Floats:
    return fleet.within_limit(np.arange(size) + 0.5)

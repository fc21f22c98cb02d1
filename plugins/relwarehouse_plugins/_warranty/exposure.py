"""A fleet's exposure, past and future: its unit-days at risk on each day in service.

Every array has `ages` rows, and row `a` is the day in service that ends at age a + 1.
"""

from itertools import pairwise

import numpy as np

from relwarehouse.stats import at_risk
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.fleet import Fleet, Ints, Service, sum_by

_NO_SURVIVORS = 25  # a cumulative hazard beyond which no unit is taken to survive


def reported_exposure(fleet: Fleet, ages: int) -> Floats:
    """The past exposure that the known claims come from, allowing for the usage limit and the reporting lag."""
    cover = fleet.cover
    observed = _daily_at_risk(cover.first_day - cover.start, cover.last_day - cover.start, cover.units, ages)
    _, unreported = unreported_exposure(fleet, ages)
    return np.asarray(np.maximum(observed * _share_under_limit(fleet, ages) - unreported.sum(axis=1), 0))


def unreported_exposure(fleet: Fleet, ages: int) -> tuple[Ints, Floats]:
    """The recent calendar months, and a column for each with the exposure whose claims are not yet reported."""
    cover = fleet.cover
    days = -np.arange(len(fleet.reported_within) - 1)
    months, columns = np.unique(fleet.month_of(days), return_inverse=True)
    unreported = np.zeros((ages, len(months)))
    is_recent = cover.last_day > -len(days)
    start, units = cover.start[is_recent], cover.units[is_recent]
    first_day, last_day = cover.first_day[is_recent], cover.last_day[is_recent]
    for day, column, share_unreported in zip(days, columns, 1 - fleet.reported_within, strict=False):
        is_observed = (first_day < day) & (day <= last_day)
        unreported[:, column] += share_unreported * sum_by(day - start[is_observed] - 1, units[is_observed], ages)
    return months, unreported * _share_under_limit(fleet, ages)[:, None]


def future_exposure(fleet: Fleet, service: Service, edges: Ints, hazard: Floats) -> Floats:
    """A column for each period between the days in `edges`. Non-repairable units leave service at the daily `hazard`."""
    ages = len(hazard)
    start, end, units = service
    surviving = np.ones(ages)
    if not fleet.repairable:
        cumulative = np.minimum(np.append(0, np.cumsum(hazard)), _NO_SURVIVORS)
        # Survival is conditional on the age that each unit has already reached.
        units = units * np.exp(cumulative[np.clip(-start, 0, ages)])
        # The mean share that survives during each day.
        surviving = np.exp(-cumulative[:-1]) * -np.expm1(-hazard - 1e-12) / (hazard + 1e-12)
        surviving[cumulative[:-1] >= _NO_SURVIVORS] = 0
    periods = [
        _daily_at_risk(after - start, np.minimum(until, end) - start, units, ages) for after, until in pairwise(edges)
    ]
    return np.asarray(np.column_stack(periods) * (surviving * _share_under_limit(fleet, ages))[:, None])


def _daily_at_risk(entry_age: Ints, end_age: Ints, units: Floats, ages: int) -> Floats:
    """The units at risk on each day in service. A row whose observation ends before it begins counts for nothing."""
    kept = end_age > np.maximum(entry_age, 0)
    entry_age, end_age = entry_age[kept], end_age[kept]
    youngest = max(entry_age.min(initial=ages), 0)
    oldest = min(end_age.max(initial=0), ages)
    counts = np.zeros(ages)
    # The ages are negated so that the sums start at the youngest age. Old non-repairable units carry very large
    # weights, whose rounding errors would otherwise swamp the counts of the young units.
    counts[youngest:oldest] = at_risk(-end_age, -entry_age, units[kept], -np.arange(youngest, oldest))
    return np.maximum(counts, 0)


def _share_under_limit(fleet: Fleet, ages: int) -> Floats:
    return fleet.share_under_limit(np.arange(ages, dtype=float) + 0.5)

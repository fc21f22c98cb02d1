"""Fills the result tables from the counts by cohort."""

import numpy as np

from relwarehouse_plugins._warranty.fleet import Fleet, month_dates
from relwarehouse_plugins.cohorts.layers import MATURE, Layers


def cells(layers: Layers) -> dict[str, object]:
    """The columns of `CohortCell`."""
    reached = (layers.complete > 0) | (layers.claims.counted > 0)
    cohort, month = np.nonzero(reached)
    return {
        "basis": [layers.basis] * len(cohort),
        "cohort": month_dates(layers.months[cohort]),
        "month_in_service": month + 1,
        "units": layers.covered_units[reached],
        "claims": layers.claims.counted[reached],
        "cost": layers.cost.counted[reached],
        "complete": layers.complete[reached],
        "mature": layers.mature[reached],
        "claims_per_1000": layers.per_1000(layers.claims)[reached],
        "cost_per_1000": layers.per_1000(layers.cost)[reached],
        "cumulative_claims_per_1000": layers.cumulative_per_1000(layers.claims)[reached],
        "cumulative_cost_per_1000": layers.cumulative_per_1000(layers.cost)[reached],
    }


def returns(fleet: Fleet, layers: Layers) -> dict[str, object]:
    """The columns of `CohortReturn`."""
    calendar = layers.months[0] + np.arange(layers.returns.shape[1])
    days = np.arange(int(fleet.first_day(calendar[0])), int(fleet.first_day(calendar[-1] + 1)))
    month_of_day = fleet.month_of(days) - calendar[0]
    # Left-truncated units come under observation on the day on which the claim records begin.
    records_begin = fleet.cover.first_day[fleet.cover.first_day > fleet.cover.start].max(initial=days[0])
    is_recorded = (days >= records_begin) & (days <= 0)
    complete = np.bincount(month_of_day, fleet.share_reported(-days) * is_recorded) / np.bincount(month_of_day)
    cohort, month = np.nonzero(calendar >= layers.months[:, None])
    claims, mature = layers.returns[cohort, month], complete[month] >= MATURE
    return {
        "basis": [layers.basis] * len(cohort),
        "cohort": month_dates(layers.months[cohort]),
        "units": layers.units[cohort],
        "month": month_dates(calendar[month]),
        "claims": np.where(mature | (claims > 0), claims, np.nan),
        "mature": mature,
    }

"""The rows that `cohorts` stores."""

from datetime import date
from typing import Annotated, NamedTuple

import numpy as np

from relwarehouse_plugins._warranty.fleet import Fleet, month_dates
from relwarehouse_plugins.cohorts.layers import MATURE, Layers


class CohortCell(NamedTuple):
    """One row per cohort and month in service that any of its units has begun."""

    basis: Annotated[str, "What makes a cohort: its month of production or of sale."]
    cohort: Annotated[date, "First day of that month."]
    month_in_service: Annotated[int, "1 for the first 30.4 days, and so on."]
    units: Annotated[float, "Units of the cohort that have entered service."]
    claims: Annotated[float, "Claims within cover, repeats included."]
    cost: Annotated[float | None, "Their cost."]
    complete: Annotated[float, "Share of the cell's unit-days that have passed and been reported."]
    mature: Annotated[bool, "True if that is 95% or more."]
    claims_per_1000: Annotated[float | None, "Scaled up to a complete cell; empty if immature and too little is in."]
    cost_per_1000: Annotated[float | None, "The same for cost."]
    cumulative_claims_per_1000: Annotated[float | None, "Up to this month; empty once a cell is immature."]
    cumulative_cost_per_1000: Annotated[float | None, "The same for cost."]


class CohortReturn(NamedTuple):
    """The Nevada table: one row per cohort and calendar month of failure, up to the as-of date."""

    basis: Annotated[str, "What makes a cohort: its month of production or of sale."]
    cohort: Annotated[date, "First day of that month."]
    units: Annotated[float, "Units of the cohort that have entered service."]
    month: Annotated[date, "First day of the month of failure."]
    claims: Annotated[float | None, "Claims within cover; empty if the month is immature and has none."]
    mature: Annotated[bool, "True if the month is over and 95% of its claims should be in."]


def cell_columns(layers: Layers, basis: str) -> dict[str, object]:
    begun = (layers.complete > 0) | (layers.claims > 0)
    cohort, month = np.nonzero(begun)
    return {
        "basis": [basis] * len(cohort),
        "cohort": month_dates(layers.months[cohort]),
        "month_in_service": month + 1,
        "units": layers.units[cohort],
        **{name: getattr(layers, name)[begun] for name in ("claims", "cost", "complete", "mature")},
        **{f"{name}_per_1000": layers.per_1000(getattr(layers, name))[begun] for name in ("claims", "cost")},
        **{
            f"cumulative_{name}_per_1000": layers.cumulative(getattr(layers, name))[begun]
            for name in ("claims", "cost")
        },
    }


def return_columns(fleet: Fleet, layers: Layers, basis: str) -> dict[str, object]:
    calendar = layers.months[0] + np.arange(layers.returns.shape[1])
    days = np.arange(int(fleet.first_day(calendar[0])), int(fleet.first_day(calendar[-1] + 1)))
    place = fleet.month_of(days) - calendar[0]
    entered_late = fleet.cover.first[fleet.cover.first > fleet.cover.start]  # on the day that records began
    watched = (days <= 0) & (days >= entered_late.max(initial=days[0]))
    mature = np.bincount(place, fleet.share_reported(-days) * watched) / np.bincount(place) >= MATURE
    cohort, month = np.nonzero(calendar >= layers.months[:, None])
    claims = layers.returns[cohort, month]
    return {
        "basis": [basis] * len(cohort),
        "cohort": month_dates(layers.months[cohort]),
        "units": layers.units[cohort],
        "month": month_dates(calendar[month]),
        "claims": np.where(mature[month] | (claims > 0), claims, np.nan),
        "mature": mature[month],
    }

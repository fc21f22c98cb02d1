"""Claims per 1,000 units by cohort and month in service: the layer chart and the Nevada table."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Annotated, Literal, NamedTuple

import numpy as np

from relwarehouse.plugin import Axis, Context, Figure, Finding, Matrix, Option, Result, Series, analyzer
from relwarehouse_plugins._warranty.fleet import MONTH, UNKNOWN, Flags, Fleet, Floats, Ints, month_dates
from relwarehouse_plugins._warranty.reading import Wanted, wanted_fleets

_MATURE = 0.95
_SCALABLE = 0.25  # with less of a cell seen, scaling it up would show only noise
_MOST_SHOWN = 36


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


class _Layers(NamedTuple):
    months: Ints
    units: Floats
    claims: Floats  # by cohort and month in service, like the next two
    cost: Floats
    complete: Floats
    returns: Floats  # by cohort and calendar month since the first cohort's

    @property
    def mature(self) -> Flags:
        return self.complete >= _MATURE

    def per_1000(self, values: Floats) -> Floats:
        shown = self.mature | ((self.claims > 0) & (self.complete >= _SCALABLE))
        return np.where(shown, 1000 * values / self.units[:, None] / np.maximum(self.complete, 1e-12), np.nan)

    def cumulative(self, values: Floats) -> Floats:
        return np.cumsum(np.where(self.mature, self.per_1000(values), np.nan), axis=1)


@analyzer(
    tables={"cohort_cells": CohortCell, "cohort_returns": CohortReturn},
    report_tables=[],
    scopes=["unit"],
    title="Cohorts",
    position=50,
    parallel=True,
)
def cohorts(
    wanted: Wanted,
    context: Context,
    *,
    basis: Annotated[
        Literal["production", "sale"] | None, Option("Month that makes a cohort; production if most units have one.")
    ] = None,
    only: Annotated[Sequence[str], Option("Count only this failure code or component; repeat it for several.")] = (),
) -> Iterator[Result]:
    """Tabulate claims and cost per 1,000 units by production or sale month, at each month in service."""
    for fleet, _ in wanted_fleets(wanted, context):
        dated = np.average(fleet.cover.lot != UNKNOWN, weights=fleet.cover.units)
        own = basis or ("production" if dated >= 0.5 else "sale")
        chosen = np.isin(fleet.modes.code, only) | np.isin(fleet.modes.component, only) | (not only)
        if (own == "production" and not dated) or (only and not chosen.any()):
            why = (
                "no claim has that code or component" if only and not chosen.any() else "no unit has a production date"
            )
            finding = Finding(f"{fleet.group.label}: no cohorts, as {why}.", "trust", warning=True)
            yield Result(group=fleet.group, status=f"no estimate: {why}", findings=[finding])
            continue
        layers = _layers(fleet, own, chosen)
        label = fleet.group.label + (f" ({', '.join(only)})" if only else "")
        yield Result(
            group=fleet.group,
            tables={"cohort_cells": _cells(layers, own), "cohort_returns": _returns(fleet, layers, own)},
            figures=_figures(label, layers, own),
        )


def _layers(fleet: Fleet, basis: str, chosen: Flags) -> _Layers:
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
    return _Layers(
        months,
        units,
        summed(in_service, count, counted),
        summed(in_service, count, claims.cost[row] * part) * (1 if fleet.has_costs else np.nan),
        np.minimum(seen / units[:, None] / np.diff(edges), 1).round(9),
        summed(fleet.month_of(claims.start[row] + age) - months[0], max(fleet.this_month - months[0], 0) + 1, counted),
    )


def _cells(layers: _Layers, basis: str) -> dict[str, object]:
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


def _returns(fleet: Fleet, layers: _Layers, basis: str) -> dict[str, object]:
    calendar = layers.months[0] + np.arange(layers.returns.shape[1])
    days = np.arange(int(fleet.first_day(calendar[0])), int(fleet.first_day(calendar[-1] + 1)))
    place = fleet.month_of(days) - calendar[0]
    entered_late = fleet.cover.first[fleet.cover.first > fleet.cover.start]  # on the day that records began
    watched = (days <= 0) & (days >= entered_late.max(initial=days[0]))
    mature = np.bincount(place, fleet.share_reported(-days) * watched) / np.bincount(place) >= _MATURE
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


def _figures(label: str, layers: _Layers, basis: str) -> list[Figure | Matrix]:
    cumulative, rates = layers.cumulative(layers.claims), layers.per_1000(layers.claims)
    rank, count = float(layers.claims.sum()), rates.shape[1]
    cohort_dates = month_dates(layers.months)
    series = [
        Series(f"{month} month{'s' * (month > 1)}", cohort_dates, cumulative[:, month - 1])
        for month in (1, 3, 6, 12, 18, 24, 36, 60)
        if month <= count and not np.isnan(cumulative[:, month - 1]).all()
    ]
    chart = Figure(
        f"{label}: claims per 1,000 units, by months in service",
        Axis(f"Month of {basis}", "date"),
        Axis("Claims per 1,000 units"),
        series,
        ordered=True,
        caption="Each layer stops at the last cohort that is mature at its age.",
        rank=rank,
    )
    shown = (slice(-_MOST_SHOWN, None), slice(_MOST_SHOWN))
    rates, mature, complete = rates[shown], layers.mature[shown], layers.complete[shown]
    highest = max(rates[mature].max(initial=0), 1e-9)
    cells = [
        [_cell(*cell) for cell in zip(*row, strict=True)] for row in zip(rates.tolist(), mature, complete, strict=True)
    ]
    table = Matrix(
        f"{label}: claims per 1,000 units in each month in service",
        [str(day)[:7] for day in cohort_dates[-_MOST_SHOWN:]],
        [str(month + 1) for month in range(rates.shape[1])],
        cells,
        shades=np.where(mature, rates / highest, 0).tolist(),
        row_title=f"Month of {basis}",
        column_title="Month in service",
        caption="A star marks an immature cell, scaled up from the part that has been seen; alone, too little is in.",
        rank=rank / 1e6,
    )
    return [chart, table] if series else [table]


def _cell(rate: float, mature: bool, complete: float) -> str:
    if np.isnan(rate):
        return "*" if complete else ""
    return f"{rate:.{0 if rate >= 9.95 else 1}f}{'' if mature else '*'}"

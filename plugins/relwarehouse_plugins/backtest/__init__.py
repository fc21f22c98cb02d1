"""How the forecast would have done, had it been made on earlier dates."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from functools import cache
from typing import Annotated, NamedTuple

import numpy as np

from relwarehouse.plugin import (
    Axis,
    Confidence,
    Context,
    Figure,
    Finding,
    NoEstimate,
    Option,
    Result,
    Series,
    analyzer,
    counted,
    percent,
)
from relwarehouse_plugins._warranty.findings import ranged
from relwarehouse_plugins._warranty.fleet import UNKNOWN, Fleet
from relwarehouse_plugins._warranty.inputs import Wanted, key_of, read_fleets, wanted_fleets
from relwarehouse_plugins._warranty.intervals import predict
from relwarehouse_plugins._warranty.projection import FEW_CLAIMS, NamedFit, Refit, look_ahead, named_fit

_CAPTION = (
    "Each earlier forecast used only what was known on its date, and is set against the claims of the units known then. "
    "Claims that were restated or cancelled since are seen as they stand today."
)


class Backtest(NamedTuple):
    """One row per earlier forecast, beside what came. Restated and cancelled claims apply backwards."""

    cut_off: Annotated[date, "The forecast used only what was known on this day."]
    last_day: Annotated[date, "Last day of its horizon."]
    known_claims: Annotated[float, "Claims that it rested on."]
    claims: Annotated[float, "Claims that it expected."]
    claims_lower: Annotated[float, "Lower prediction bound."]
    claims_upper: Annotated[float, "Upper prediction bound."]
    actual: Annotated[float, "Claims that have come for those days, from the units known at the cut-off."]
    unreported: Annotated[float, "Further such claims that are estimated not to be in yet."]
    held: Annotated[bool, "True if the interval holds the actual and unreported claims."]
    error: Annotated[float | None, "Expected less actual and unreported claims, as a share of the latter."]
    naive: Annotated[float, "Claims per covered unit-day up to the cut-off, times the unit-days ahead."]
    naive_error: Annotated[float | None, "The same error for the naive forecast."]
    cost: Annotated[float | None, "Cost that the forecast expected."]
    actual_cost: Annotated[float | None, "Cost of the claims that have come."]


@analyzer(
    tables={"backtests": Backtest}, scopes=["unit"], title="Back-test of the forecast", position=20, parallel=True
)
def backtest(
    wanted: Wanted,
    context: Context,
    *,
    months: Annotated[int, Option("Calendar months that each earlier forecast looks ahead.", min=1, max=120)] = 6,
    dates: Annotated[int, Option("How many earlier dates to try, one horizon apart.", min=1, max=60)] = 3,
    cut_off: Annotated[
        Sequence[date], Option("A month's last day to forecast from, in place of those; repeatable.")
    ] = (),
    distribution: NamedFit = None,
    confidence: Confidence = 0.95,
) -> Iterator[Result]:
    """Forecast from earlier dates with only what was known then, and compare with what came and with a naive forecast."""
    for day in cut_off:
        if (day + timedelta(1)).day != 1:
            raise NoEstimate(f"--cut-off must be the last day of a month, not {day}.")
    fleets_on = cache(lambda day: read_fleets(context, day))
    refit = named_fit(context, distribution, earlier=True)
    for fleet, _ in wanted_fleets(wanted, context):
        days = set(cut_off) or {fleet.day(fleet.months_back(months * (turn + 1))) for turn in range(dates)}
        earliest = fleet.day(fleet.claims.known.min(initial=1))
        latest = fleet.day(fleet.months_back(months))
        earlier = [fleets_on(day).get(key_of(fleet.group)) for day in sorted(days) if earliest <= day <= latest]
        rows = [compare(then, fleet, months, confidence, refit) for then in earlier if then and len(then.modes.claims)]
        if not rows:
            text = (
                f"{fleet.group.label}: the forecast is untested. A back-test needs a claim known by its cut-off, and "
                f"{months} whole months of records after it."
            )
            yield Result(group=fleet.group, status="too little history", findings=[Finding(text, "trust")])
            continue
        now = look_ahead(fleet, months, refit=named_fit(context, distribution))
        present = predict(fleet, now.moments, confidence, most=now.most).cell(-1)
        yield Result(
            group=fleet.group,
            tables={"backtests": rows},
            findings=[verdict(fleet.group.label, rows, months, confidence)],
            figures=[_figure(fleet, rows, present[:3], months)],
        )


def compare(then: Fleet, now: Fleet, months: int, confidence: float, refit: Refit | None = None) -> Backtest:
    outlook = look_ahead(then, months, refit=refit)
    predicted = predict(then, outlook.moments, confidence, most=outlook.most)
    claims, lower, upper, cost, _, _ = predicted.cell(-1)
    edges = outlook.edges + (then.as_of - now.as_of).days
    row, age, part = now.claim_days
    lot, start = now.claims.lot[row], now.claims.start[row]
    was_known = (start <= edges[0]) | (then.counts_stock & (lot != UNKNOWN) & (lot <= then.this_month))
    came = part * (was_known & (start + age > edges[0]) & (start + age <= edges[-1]))
    actual = float(now.claims.share[row] @ came)
    days = np.arange(edges[0] + 1, edges[-1] + 1)
    daily = np.repeat(predicted.claims[0, :-1] / np.diff(edges), np.diff(edges))
    complete = float(np.average(now.share_reported(-days), weights=daily + 1e-12))
    outcome = actual / complete
    return Backtest(
        then.as_of, now.day(edges[-1]), float(then.modes.of_unit.sum()), claims, lower, upper, actual, outcome - actual,
        lower <= round(outcome) <= upper, claims / outcome - 1 if outcome else None,
        outlook.naive, outlook.naive / outcome - 1 if outcome else None,
        cost, float(now.claims.cost[row] @ came) if now.has_costs else None,
    )  # fmt: skip


def verdict(label: str, rows: Sequence[Backtest], months: int, confidence: float) -> Finding:
    from scipy.special import bdtr

    # A forecast from a handful of claims is marked as rough when it is made, and says little about today's.
    rows = [row for row in rows if row.known_claims >= FEW_CLAIMS] or rows
    came = np.array([row.actual + row.unreported for row in rows])
    misses = np.abs(np.array([[row.claims, row.naive] for row in rows]) - came[:, None]).sum(axis=0)
    own, naive = misses / max(came.sum(), 1)
    held, last = sum(row.held for row in rows), rows[-1]
    record = (
        f"its interval held in {held} of {counted(len(rows), 'back-test')} of {months} months, and it was off by "
        f"{percent(own)}, against {percent(naive)} for a flat claim rate"
    )
    # Chance alone explains a miss now and then, and leaves a flat rate ahead by a little where the rate is flat.
    noise = np.sqrt(came).sum() / max(came.sum(), 1)
    far_off = not last.held and abs(last.claims - came[-1]) > 0.25 * came[-1]
    missed = bdtr(held, len(rows), confidence) < 0.05 or far_off
    if not missed and max(came.sum(), sum(row.claims for row in rows)) < FEW_CLAIMS:
        text = (
            f"{label}: the forecast is untested. Only {counted(round(came.sum()), 'claim')} came in "
            f"{counted(len(rows), 'back-test')} of {months} months, too few to judge it by."
        )
        return Finding(text, "trust", came.sum())
    if missed or own > naive + 2 * noise:
        worst = max(rows, key=lambda row: (not row.held, abs(row.claims - row.actual)))
        example = (
            f"From {worst.cut_off} it expected {ranged(worst.claims, worst.claims_lower, worst.claims_upper)} claims, "
            f"and {worst.actual:,.0f} came."
        )
        return Finding(f"{label}: the forecast has not earned trust: {record}. {example}", "trust", came.sum(), True)
    return Finding(f"{label}: the forecast has held up so far: {record}.", "trust", came.sum())


def _figure(fleet: Fleet, rows: Sequence[Backtest], present: tuple[float, ...], months: int) -> Figure:
    past = [str(row.cut_off) for row in rows]
    claims, lower, upper = zip(
        *((row.claims, row.claims_lower, row.claims_upper) for row in rows), present, strict=True
    )
    return Figure(
        f"{fleet.group.label}: forecasts of the next {months} months, then and now",
        Axis("Date of the forecast", "category"),
        Axis("Claims"),
        [
            Series("Forecast", [*past, f"{fleet.as_of} (now)"], claims, "bars", lower, upper),
            Series("What came", past, [row.actual + row.unreported for row in rows], "bars"),
            Series("Flat claim rate", past, [row.naive for row in rows], "bars"),
        ],
        caption=_CAPTION,
        rank=sum(row.actual for row in rows),
    )

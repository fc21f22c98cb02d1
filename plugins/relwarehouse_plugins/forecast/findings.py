"""A fleet's forecast as tables, findings and figures."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from relwarehouse.plugin import Axis, Figure, Finding, Result, Series, counted, listed, percent
from relwarehouse_plugins._warranty.findings import borrowed_prices, ranged
from relwarehouse_plugins._warranty.fleet import Fleet, month_dates
from relwarehouse_plugins._warranty.intervals import Prediction, predict
from relwarehouse_plugins._warranty.projection import FEW_CLAIMS, Outlook
from relwarehouse_plugins._warranty.rate_change import describe_drift
from relwarehouse_plugins.forecast.tables import ForecastTotal

_MOST_BARS = 12


def describe(fleet: Fleet, outlook: Outlook, scopes: set[str], method: str, confidence: float) -> Iterator[Result]:
    predicted = predict(fleet, outlook.moments, confidence, fleet.subjects, outlook.most)
    months, last_day = month_dates(fleet.month_of(outlook.edges[1:])), fleet.day(outlook.edges[-1])
    known = fleet.modes.of_unit.sum()
    status = "ok" if known >= FEW_CLAIMS else f"too few claims: {known:g}, where {FEW_CLAIMS} is the least to rely on"
    for place, subject in enumerate(fleet.subjects):
        if subject.scope in scopes:
            yield Result(
                group=replace(fleet.group, scope=subject.scope, subject=subject.name),
                tables={
                    "forecasts": {"month": months, **predicted.at(place, slice(-1))},
                    "forecast_totals": [ForecastTotal(len(months), *predicted.cell(-1, place), last_day, None, method)],
                },
                findings=list(_findings(fleet, outlook, predicted, method, status)) if place == 0 else [],
                figures=list(_figures(fleet, outlook, predicted, confidence)) if place == 0 else [],
                status=status,
            )


def _findings(fleet: Fleet, outlook: Outlook, predicted: Prediction, method: str, status: str) -> Iterator[Finding]:
    label, total = fleet.group.label, predicted.cell(-1)
    rank = total[3] if fleet.has_costs else total[0]
    cost = f", costing {ranged(*total[3:])}" if fleet.has_costs else ""
    new = f", with {outlook.new_units:,.0f} units yet to be sold" if outlook.new_units >= 1 else ""
    source = "" if method == "piecewise" else f", from the {method} fit alone"
    when = fleet.day(outlook.edges[-1])
    yield Finding(
        f"{label}: expect {ranged(*total[:3])} claims by {when}{cost}{new}{source}.", "cost", rank, headline=True
    )

    doubts = [status] if status != "ok" else []
    if outlook.extrapolated > 0.5:
        doubts.append(f"{percent(outlook.extrapolated)} of its claims lie beyond the oldest age observed")
    if fleet.other_claims > 0.05 * (fleet.other_claims + fleet.modes.of_unit.sum()):
        doubts.append(f"it leaves out claims outside any cover, of which there were {fleet.other_claims:,.0f}")
    if doubts:
        yield Finding(f"{label}: the forecast is rough: {'; '.join(doubts)}.", "trust", rank, warning=True)
    if drift := describe_drift(fleet, outlook.moments.mean[:, -1]):
        yield Finding(drift, "trust", rank, warning=True)
    yield from borrowed_prices(fleet, outlook.moments.mean[:, -1], "forecast", rank)
    missing = ["costs (so it counts claims only)"] if not fleet.has_costs else []
    missing += ["warranty terms (so cover never ends)"] if fleet.warranty_months is None else []
    if missing:
        yield Finding(f"{label}: the forecast has no {listed(missing, joiner='and no')}.", "trust", rank)
    for note in fleet.notes:
        yield Finding(f"{label}: {note}", "trust", rank)
    if outlook.unfitted:
        text = f"{label}: {counted(outlook.unfitted, 'mode')} with no sound {method} fit kept the piecewise rate."
        yield Finding(text, "trust", rank)


def _figures(fleet: Fleet, outlook: Outlook, predicted: Prediction, confidence: float) -> Iterator[Figure]:
    claims, lower, upper = (values[0, :-1] for values in predicted[:3])
    past, known = fleet.monthly_claims()
    ahead = month_dates(fleet.month_of(outlook.edges[1:]))
    rank = float(np.nan_to_num(predicted.cost[0, -1]) or claims.sum())
    split = " The as-of date splits its month between the two." if past[-1] == fleet.month_of(outlook.edges[1]) else ""
    yield Figure(
        f"{fleet.group.label}: claims by month of failure",
        Axis("", "date"),
        Axis("Claims"),
        [Series("Known", month_dates(past), known, "bars"), Series("Forecast", ahead, claims, "line", lower, upper)],
        caption=f"With {percent(confidence)} prediction intervals. Only units that are built, or in the sales plan, "
        f"are counted.{split}"
        + f" {percent(outlook.extrapolated)} of the claims lie beyond the oldest age observed."
        * (outlook.extrapolated > 0.01),
        rank=rank,
    )
    parts = [place for place, subject in enumerate(fleet.subjects) if subject.scope == "component"]
    parts = sorted(parts, key=lambda place: -predicted.claims[place, -1])[:_MOST_BARS]
    if len(parts) > 1:
        need, least, most = (values[parts, -1] for values in predicted[:3])
        yield Figure(
            f"{fleet.group.label}: claims by component, to {fleet.day(outlook.edges[-1])}",
            Axis("", "category"),
            Axis("Claims"),
            [Series("Forecast", [fleet.subjects[place].name for place in parts], need, "bars", least, most)],
            caption="Spare parts to the upper bound will seldom run out.",
            rank=rank * (1 - 1e-9),
        )

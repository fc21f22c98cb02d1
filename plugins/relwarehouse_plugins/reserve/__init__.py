"""What the cover already sold will still cost, and why that has moved."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import cache
from typing import Annotated, NamedTuple

import numpy as np

from relwarehouse.plugin import Confidence, Context, Finding, Matrix, Option, Result, analyzer, number, percent
from relwarehouse_plugins._warranty import exposure
from relwarehouse_plugins._warranty.findings import borrowed_prices, ranged
from relwarehouse_plugins._warranty.fleet import NEVER, Fleet, Floats, Service
from relwarehouse_plugins._warranty.inputs import Wanted, is_counted, key_of, read_fleets, wanted_fleets
from relwarehouse_plugins._warranty.intervals import claim_costs, predict, with_total
from relwarehouse_plugins._warranty.projection import NO_CLAIMS
from relwarehouse_plugins._warranty.rate_change import describe_drift
from relwarehouse_plugins._warranty.rates import failure_hazard, fit_rates

_USUAL_MONTHS = 6


class Reserve(NamedTuple):
    """What the units sold so far will still claim. Money is at past prices, undiscounted, and empty without costs."""

    units_sold: Annotated[float, "Units whose cover has started."]
    units_in_cover: Annotated[float, "Those that are in service and within their months of cover."]
    reserve: Annotated[float | None, "Cost of the remaining cover and of the claims not yet reported."]
    reserve_lower: Annotated[float | None, "Lower prediction bound on it."]
    reserve_upper: Annotated[float | None, "Upper prediction bound on it."]
    unreported_cost: Annotated[float | None, "The part of it for claims incurred but not reported."]
    claims: Annotated[float, "Claims that the reserve is for."]
    claims_lower: Annotated[float, "Lower prediction bound on them."]
    claims_upper: Annotated[float, "Upper prediction bound on them."]
    paid: Annotated[float | None, "Cost of all known claims, in cover or not."]
    cost_per_unit: Annotated[
        float | None, "Paid and reserved for each unit sold, blank costs at the mean; empty if records begin late."
    ]
    new_unit_cost: Annotated[float | None, "Expected cost of one new unit's whole cover: the accrual for a sale."]
    extrapolated: Annotated[float, "Share of the claims that lie beyond the oldest age observed."]
    paid_outside_cover: Annotated[float | None, "The part of `paid` for claims outside any cover, such as goodwill."]


class Movement(NamedTuple):
    """Between two dates: opening + new_sales - claims_paid + outside_cover + change_of_estimate = closing."""

    since: Annotated[date, "Date of the opening reserve."]
    opening: Annotated[float, "The reserve, from what was known on that date."]
    new_sales: Annotated[float, "Units sold since, each at that date's new_unit_cost."]
    claims_paid: Annotated[float, "Cost of the claims that have become known since."]
    outside_cover: Annotated[float, "The part of those outside any cover, which the reserve was never for."]
    change_of_estimate: Annotated[float, "The rest: claims that differed from those expected, and revised rates."]
    closing: Annotated[float, "The reserve on the as-of date."]


@analyzer(
    tables={"reserves": Reserve, "reserve_movements": Movement},
    report_tables=["reserves"],
    scopes=["unit"],
    title="Reserve",
    position=30,
    parallel=True,
)
def reserve(
    wanted: Wanted,
    context: Context,
    *,
    since: Annotated[date | None, Option("Opening date of the roll-forward; by default six whole months back.")] = None,
    confidence: Confidence = 0.95,
) -> Iterator[Result]:
    """Estimate what the remaining cover of the units sold will cost, and roll that forward from an earlier date."""
    fleets_on = cache(lambda day: read_fleets(context, day, optional=True))
    for fleet, _ in wanted_fleets(wanted, context):
        label = fleet.group.label
        if fleet.warranty_months is None:
            text = f"{label}: no reserve, as nothing says when cover ends. Add warranties.csv (model, months)."
            yield Result(
                group=fleet.group, status="no estimate: no warranty is loaded", findings=[Finding(text, "trust")]
            )
            continue
        if not len(fleet.modes.claims):
            yield Result(group=fleet.group, status=NO_CLAIMS)
            continue
        now, by_mode = estimate(fleet, confidence)
        findings = _findings(fleet, now) + borrowed_prices(fleet, by_mode, "reserve", now.reserve or 0)
        if drift := describe_drift(fleet, by_mode):
            findings.append(Finding(drift, "trust", warning=True))
        result = Result(group=fleet.group, tables={"reserves": [now]}, findings=findings)
        day = since or fleet.day(fleet.months_back(_USUAL_MONTHS))
        then = fleets_on(day).get(key_of(fleet.group)) if fleet.has_costs and day < fleet.as_of else None
        if then and then.has_costs:
            moved = roll_forward(day, estimate(then, confidence)[0], now)
            outside = f", {_signed(moved.outside_cover)} as paid outside cover" if moved.outside_cover else ""
            told = (
                f" Since {day} it has moved from {number(moved.opening)}: {_signed(moved.new_sales)} for sales, "
                f"{_signed(-moved.claims_paid)} paid{outside} and {_signed(moved.change_of_estimate)} by change of "
                "estimate."
            )
            lead, *rest = findings
            result = replace(
                result,
                tables={"reserves": [now], "reserve_movements": [moved]},
                findings=[replace(lead, text=lead.text + told), *rest],
                figures=[_statement(fleet, moved)],
            )
        elif fleet.has_costs:
            why = _why_no_opening(context, fleet, day)
            gap = Finding(f"{label}: no roll-forward of the reserve, as {day} {why}.", "trust", warning=bool(since))
            result = replace(result, findings=[*result.findings, gap])
        yield result


def _why_no_opening(context: Context, fleet: Fleet, day: date) -> str:
    if day >= fleet.as_of:
        return "is not before the as-of date"
    had_costs = fleet.claims.cost[fleet.claims.known <= (day - fleet.as_of).days].any()
    if had_costs and is_counted(context, fleet):
        return f"was not counted on Spark. Run `relwarehouse count --as-of {day}` too"
    return "is before any claim with a cost was known"


def estimate(fleet: Fleet, confidence: float) -> tuple[Reserve, Floats]:
    """The reserve, and the claims of each mode in it."""
    today, all_days = np.zeros(1, dtype=int), np.array([0, NEVER])
    new_unit = Service(today, fleet.cover_end(today), np.ones(1))
    rates = fit_rates(fleet, int((fleet.serving.end - fleet.serving.start).max(initial=new_unit.end[0])))
    hazard = failure_hazard(fleet, rates)
    owed = np.column_stack(
        [exposure.ahead(fleet, fleet.serving, all_days, hazard), exposure.unreported(fleet, rates.size)[1].sum(axis=1)]
    )
    columns = np.column_stack([with_total(owed), exposure.ahead(fleet, new_unit, all_days, hazard)])
    moments = rates.expect(columns)
    predicted = predict(fleet, moments, confidence)
    claims, lower, upper, cost, least, most = predicted.cell(2)
    by_age = rates.daily(fleet.subjects[0].weights) * columns[:, 2]
    sold = float(fleet.cover.units.sum())
    paid = float(fleet.modes.cost.sum() + fleet.other_cost) if fleet.has_costs else np.nan
    # Past claims with no cost are priced as the coming ones are.
    blanks = float((fleet.modes.claims - fleet.modes.costed) @ claim_costs(fleet.modes)[0])
    per_unit = np.nan if fleet.begins_late else (paid + blanks + cost) / sold
    return Reserve(
        sold, float(fleet.serving.units.sum()), round(cost, 2), round(least, 2), round(most, 2),
        round(float(predicted.cost[0, 1]), 2), claims, lower, upper, round(paid, 2), per_unit,
        float(predicted.cost[0, 3]), float(by_age[fleet.oldest :].sum() / max(by_age.sum(), 1e-12)),
        round(fleet.other_cost, 2) if fleet.has_costs else np.nan,
    ), moments.mean[:, 2]  # fmt: skip


def roll_forward(since: date, then: Reserve, now: Reserve) -> Movement:
    """In whole cents, so that the parts add up as printed."""
    opening, closing = then.reserve or 0, now.reserve or 0
    sales = round((now.units_sold - then.units_sold) * (then.new_unit_cost or 0), 2)
    paid = round((now.paid or 0) - (then.paid or 0), 2)
    outside = round((now.paid_outside_cover or 0) - (then.paid_outside_cover or 0), 2)
    change = round(closing - opening - sales + paid - outside, 2) + 0.0
    return Movement(since, opening, sales, paid, outside, change, closing)


def _findings(fleet: Fleet, now: Reserve) -> list[Finding]:
    label = fleet.group.label
    if fleet.has_costs:
        rank = now.reserve or 0
        each = (
            f"a new unit's cover costs {number(now.new_unit_cost or 0)}"
            if fleet.begins_late
            else f"warranty costs {number(now.cost_per_unit or 0)} a unit sold"
        )
        text = f"{label}: reserve {ranged(rank, now.reserve_lower or 0, now.reserve_upper or 0)}; {each}."
    else:
        rank = now.claims
        text = (
            f"{label}: the remaining cover will bring {ranged(now.claims, now.claims_lower, now.claims_upper)} claims. "
            "A reserve in money needs costs on the claims."
        )
    findings = [Finding(text, "cost", rank)]
    if now.extrapolated > 0.5:
        text = f"{label}: the reserve is rough: {percent(now.extrapolated)} of it lies beyond the oldest age observed."
        findings.append(Finding(text, "trust", rank, warning=True))
    return findings + [Finding(f"{label}: {note}", "trust", rank) for note in fleet.notes]


def _signed(amount: float) -> str:
    return f"{'+' if amount > 0 else ''}{number(amount + 0.0)}"


def _statement(fleet: Fleet, moved: Movement) -> Matrix:
    lines = {
        f"Opening, {moved.since}": moved.opening,
        "New sales": moved.new_sales,
        "Claims paid": 0 - moved.claims_paid,
        **({"Of which outside cover, added back": moved.outside_cover} if moved.outside_cover else {}),
        "Change of estimate": moved.change_of_estimate,
        f"Closing, {fleet.as_of}": moved.closing,
    }
    cells = [[f"{amount:,.2f}"] for amount in lines.values()]
    return Matrix(
        f"{fleet.group.label}: roll-forward of the reserve", list(lines), ["Amount"], cells, rank=moved.closing
    )

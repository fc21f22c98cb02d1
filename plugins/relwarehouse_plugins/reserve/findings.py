"""The reserve and its roll-forward in sentences."""

from datetime import date

from relwarehouse.plugin import Finding, listed, number, percent
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.findings import (
    missing_costs_warning,
    prediction_interval,
    rate_change_warning,
    usage_limit_note,
)
from relwarehouse_plugins._warranty.fleet import Fleet
from relwarehouse_plugins._warranty.rate_change import find_rate_change
from relwarehouse_plugins.reserve.tables import Movement, Reserve


def no_terms(fleet: Fleet) -> Finding:
    text = (
        f"{fleet.group.label}: there is no reserve, because no warranty terms say when cover ends. "
        "Add warranties.csv, with the columns model and months."
    )
    return Finding(text, "trust")


def no_roll_forward(fleet: Fleet, since: date, *, needs_count: bool, warning: bool) -> Finding:
    if since >= fleet.as_of:
        reason = f"the opening date, {since}, is not before the as-of date"
    elif needs_count:
        reason = f"the model was not counted on Spark as of {since}. Run `relwarehouse count --as-of {since}` too"
    else:
        reason = f"no claim with a cost was known on the opening date, {since}"
    text = f"{fleet.group.label}: there is no roll-forward of the reserve, because {reason}."
    return Finding(text, "trust", warning=warning)


def of_reserve(
    fleet: Fleet, reserve: Reserve, claims_by_mode: Floats, movement: Movement | None, confidence: float
) -> list[Finding]:
    label = fleet.group.label
    if fleet.has_costs:
        rank, text = reserve.reserve or 0, _reserve_in_money(fleet, reserve, confidence)
    else:
        rank, text = reserve.claims, _reserve_in_claims(reserve, confidence)
    if movement:
        text += f" {_movement_sentence(movement)}"
    findings = [Finding(f"{label}: {text}", "cost", rank)]
    if reserve.extrapolated > 0.5:
        text = (
            f"{label}: the reserve is rough, because {percent(reserve.extrapolated)} of its claims lie beyond the "
            "oldest age observed."
        )
        findings.append(Finding(text, "trust", rank, warning=True))
    return [
        *findings,
        *usage_limit_note(fleet, rank),
        *missing_costs_warning(fleet, claims_by_mode, "reserve", rank),
        *rate_change_warning(find_rate_change(fleet, claims_by_mode)),
    ]


def _reserve_in_money(fleet: Fleet, reserve: Reserve, confidence: float) -> str:
    if fleet.is_left_truncated:
        unit_cost = f"a new unit's cover costs {number(reserve.new_unit_cost or 0)}"
    else:
        unit_cost = f"past and future claims cost {number(reserve.cost_per_unit or 0)} per unit sold"
    interval = prediction_interval(reserve.reserve_lower or 0, reserve.reserve_upper or 0, confidence)
    return f"the reserve is {number(reserve.reserve or 0)} ({interval}), and {unit_cost}."


def _reserve_in_claims(reserve: Reserve, confidence: float) -> str:
    return (
        f"expect {number(reserve.claims)} more claims on the units already sold "
        f"({prediction_interval(reserve.claims_lower, reserve.claims_upper, confidence)}). "
        "Stating the reserve in money needs costs on the claims."
    )


def _movement_sentence(movement: Movement) -> str:
    changes = [
        _change("new sales", movement.new_sales),
        _change("claims paid", -movement.claims_paid),
        _change("a change of estimate", movement.change_of_estimate),
    ]
    text = f"The reserve was {number(movement.opening)} on {movement.since}. Since then, {listed(changes)}."
    if movement.outside_cover:
        text += f" Of the amount paid, {number(movement.outside_cover)} was outside cover and is added back."
    return text


def _change(cause: str, amount: float) -> str:
    return f"{cause} {'took away' if amount < 0 else 'added'} {number(abs(amount))}"

"""Estimates the cost of the remaining cover of the units sold, and of the claims incurred but not reported."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relwarehouse.plugin import counted
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.company import ModelEstimate, model_estimate
from relwarehouse_plugins._warranty.covers import (
    Part,
    split_by_cover,
    units_in_any,
    units_without_terms,
    with_terms_only,
)
from relwarehouse_plugins._warranty.doubts import Doubts, doubts_about
from relwarehouse_plugins._warranty.fleet import Fleet
from relwarehouse_plugins._warranty.intervals import Prediction, predict, prices_to_come
from relwarehouse_plugins._warranty.outlook import RESERVED, UNREPORTED, Outlook
from relwarehouse_plugins._warranty.prices import claim_costs
from relwarehouse_plugins.reserve.tables import Reserve


class FleetReserve(NamedTuple):
    fleet: Fleet
    row: Reserve
    claims_by_mode: Floats  # the expected claims in the reserve
    cost_by_mode: Floats
    new_unit_claims: Floats  # by mode, like the next
    new_unit_costs: Floats
    units_reserved_for: float  # the units sold that any terms fit
    estimate: ModelEstimate  # the totals that add up to the company's
    confidence: float
    doubts: Doubts
    status: str


def estimate_reserve(fleet: Fleet, confidence: float) -> FleetReserve:
    outlook = Outlook(fleet)
    moments, new_unit = outlook.remaining_cover(), outlook.new_unit()
    new_unit_costs = (new_unit.mean * prices_to_come(fleet, new_unit))[:, 0]
    prediction, doubts = predict(fleet, moments, confidence), doubts_about(fleet, moments, RESERVED)

    parts = split_by_cover(fleet)
    with_terms, units_sold = [with_terms_only(part.fleet) for part in parts], count_units_sold(parts)
    uncovered, in_money = fleet.all_uncovered, 1 if fleet.has_costs else np.nan
    incurred, pending = float(fleet.modes.cost.sum() + uncovered.cost), fleet.pending_in_cover + uncovered.pending
    # Past claims that have no cost, or an absurd one, count at their mode's mean.
    past_cost = float(fleet.modes.claims @ claim_costs(fleet.modes).mean) + uncovered.cost
    row = reserve_row(fleet, with_terms, units_sold, prediction, 0, doubts, past_cost, float(new_unit_costs.sum()))
    row = row._replace(
        paid=round(incurred - pending, 2) * in_money,
        paid_outside_cover=round(uncovered.cost - uncovered.pending, 2) * in_money,
        pending=round(pending, 2) * in_money,
    )
    gap = "no warranty terms for some units of" if units_without_terms(fleet) else None
    return FleetReserve(
        fleet=fleet,
        row=row,
        claims_by_mode=moments.mean[:, RESERVED],
        cost_by_mode=(moments.mean * prices_to_come(fleet, moments))[:, RESERVED],
        new_unit_claims=new_unit.mean[:, 0],
        new_unit_costs=new_unit_costs,
        units_reserved_for=max(float(each.cover.units.sum()) for each in with_terms),
        estimate=model_estimate(fleet, moments, RESERVED, confidence, gap=gap),
        confidence=confidence,
        doubts=doubts,
        status=reserve_status(doubts, units_without_terms(fleet)),
    )


def count_units_sold(parts: Sequence[Part]) -> float:
    """Each part lists the same units, except those whose cover of that kind ended before the records begin."""
    return max(float(part.fleet.cover.units.sum()) for part in parts)


def reserve_row(
    fleet: Fleet,
    covers: Sequence[Fleet],
    units_sold: float,
    prediction: Prediction,
    subject: int,
    doubts: Doubts,
    past_cost: float,
    new_unit_cost: float,
) -> Reserve:
    """The row of one of the prediction's subjects, without the amounts paid and pending.

    `covers` are the parts of the fleet that cover the subject, with only the units that any terms fit.
    """
    total = prediction.cell(RESERVED, subject)
    return Reserve(
        units_sold=units_sold,
        units_in_cover=units_in_any([each.in_cover for each in covers]),
        reserve=round(total.cost, 2),
        reserve_lower=round(total.cost_lower, 2),
        reserve_upper=round(total.cost_upper, 2),
        unreported_cost=round(prediction.cell(UNREPORTED, subject).cost, 2),
        claims=total.claims,
        claims_lower=total.claims_lower,
        claims_upper=total.claims_upper,
        paid=None,
        cost_per_unit=np.nan if fleet.is_left_truncated else (past_cost + total.cost) / units_sold,
        new_unit_cost=new_unit_cost,
        extrapolated=doubts.beyond,
        paid_outside_cover=None,
        pending=None,
        prices=fleet.prices,
    )


def reserve_status(doubts: Doubts, left_out: float) -> str:
    """`left_out` is the number of units that no terms fit."""
    if not left_out:
        return doubts.status
    lack = f"incomplete: no warranty terms fit {counted(left_out, 'unit')}"
    return lack if doubts.status == "ok" else f"{doubts.status}; {lack}"

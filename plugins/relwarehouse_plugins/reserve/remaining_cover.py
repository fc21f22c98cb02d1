"""Estimates the cost of the remaining cover of the units sold, and of the claims incurred but not reported."""

from typing import NamedTuple

import numpy as np

from relwarehouse.plugin import counted
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.company import ModelEstimate, model_estimate
from relwarehouse_plugins._warranty.cover_rates import CoverRates, extrapolated_share, fit_covers, joined_moments
from relwarehouse_plugins._warranty.covers import (
    parts_with_claims,
    split_by_cover,
    units_in_any,
    units_without_terms,
    with_terms_only,
)
from relwarehouse_plugins._warranty.exposure import unreported_exposure
from relwarehouse_plugins._warranty.findings import estimate_status
from relwarehouse_plugins._warranty.fleet import NEVER, Fleet, Service, merge_services
from relwarehouse_plugins._warranty.intervals import claim_costs, predict
from relwarehouse_plugins.reserve.tables import Reserve

# The columns of exposure that are priced.
_UNREPORTED, _RESERVED, _NEW_UNIT = range(3)


class FleetReserve(NamedTuple):
    fleet: Fleet
    row: Reserve
    claims_by_mode: Floats  # the expected claims in the reserve
    units_reserved_for: float  # the units sold that any terms fit
    estimate: ModelEstimate  # the totals that add up to the company's
    confidence: float
    status: str


def has_terms(fleet: Fleet) -> bool:
    """Whether any terms say when some cover of some of the units ends."""
    return any((part.fleet.cover.end != NEVER).any() for part in split_by_cover(fleet))


def estimate_reserve(fleet: Fleet, confidence: float) -> FleetReserve:
    parts = parts_with_claims(fleet)
    covers = fit_covers(parts, [_oldest_covered_age(part.fleet) for part in parts])
    exposures = [_priced_exposures(cover) for cover in covers]
    moments = joined_moments(
        parts, [cover.rates.expected_claims(exposure) for cover, exposure in zip(covers, exposures, strict=True)]
    )
    prediction = predict(fleet, moments, confidence)
    total = prediction.cell(_RESERVED)

    by_cover = [part.fleet for part in split_by_cover(fleet)]
    with_terms = [with_terms_only(each) for each in by_cover]
    units_sold = max(float(each.cover.units.sum()) for each in by_cover)
    uncovered, in_money = fleet.all_uncovered, 1 if fleet.has_costs else np.nan
    incurred, pending = float(fleet.modes.cost.sum() + uncovered.cost), fleet.pending_in_cover + uncovered.pending
    # Past claims that have no cost are priced in the same way as future claims.
    imputed_cost = float((fleet.modes.claims - fleet.modes.costed) @ claim_costs(fleet.modes).mean)
    row = Reserve(
        units_sold=units_sold,
        units_in_cover=units_in_any([each.in_cover for each in with_terms]),
        reserve=round(total.cost, 2),
        reserve_lower=round(total.cost_lower, 2),
        reserve_upper=round(total.cost_upper, 2),
        unreported_cost=round(prediction.cell(_UNREPORTED).cost, 2),
        claims=total.claims,
        claims_lower=total.claims_lower,
        claims_upper=total.claims_upper,
        paid=round(incurred - pending, 2) * in_money,
        cost_per_unit=np.nan if fleet.is_left_truncated else (incurred + imputed_cost + total.cost) / units_sold,
        new_unit_cost=prediction.cell(_NEW_UNIT).cost,
        extrapolated=extrapolated_share(covers, [exposure[:, _RESERVED] for exposure in exposures]),
        paid_outside_cover=round(uncovered.cost - uncovered.pending, 2) * in_money,
        pending=round(pending, 2) * in_money,
    )
    status, gap = estimate_status(fleet), None
    if left_out := units_without_terms(fleet):
        lack = f"incomplete: no warranty terms fit {counted(left_out, 'unit')}"
        status, gap = lack if status == "ok" else f"{status}; {lack}", "no warranty terms for some units of"
    return FleetReserve(
        fleet=fleet,
        row=row,
        claims_by_mode=moments.mean[:, _RESERVED],
        units_reserved_for=max(float(each.cover.units.sum()) for each in with_terms),
        estimate=model_estimate(fleet, moments, _RESERVED, confidence, gap=gap),
        confidence=confidence,
        status=status,
    )


def _new_unit(fleet: Fleet) -> Service:
    """One unit that is sold on the as-of date, or none if this cover has no terms."""
    count = 0 if fleet.warranty_months is None else 1
    return fleet.new_service(np.zeros(count, dtype=int), np.ones(count))


def _oldest_covered_age(fleet: Fleet) -> int:
    start, end, _ = merge_services(with_terms_only(fleet).in_cover, _new_unit(fleet))
    return int((end - start).max(initial=0))


def _priced_exposures(cover: CoverRates) -> Floats:
    """The units that no terms fit have shown the claim rates like any others, but nothing is reserved for them."""
    fleet, all_future_days = with_terms_only(cover.fleet), np.array([0, NEVER])
    _, unreported_by_month = unreported_exposure(fleet, cover.rates.ages)
    unreported = unreported_by_month.sum(axis=1)
    reserved = cover.future_exposure(fleet.in_cover, all_future_days)[:, 0] + unreported
    return np.column_stack([unreported, reserved, cover.future_exposure(_new_unit(fleet), all_future_days)])

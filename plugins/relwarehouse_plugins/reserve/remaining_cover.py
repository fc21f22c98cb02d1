"""Estimates the cost of the remaining cover of the units sold, and of the claims incurred but not reported."""

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.exposure import future_exposure, unreported_exposure
from relwarehouse_plugins._warranty.fleet import NEVER, Fleet, Service
from relwarehouse_plugins._warranty.intervals import claim_costs, predict
from relwarehouse_plugins._warranty.rates import extrapolated_share, failure_hazard, fit_rates
from relwarehouse_plugins.reserve.tables import Reserve

# The columns of exposure that are priced.
_UNREPORTED, _RESERVED, _NEW_UNIT = range(3)


def estimate_reserve(fleet: Fleet, confidence: float) -> tuple[Reserve, Floats]:
    """The reserve, and the expected claims of each mode in it."""
    today, all_future_days = np.zeros(1, dtype=int), np.array([0, NEVER])
    new_unit = Service(today, fleet.cover_end(today), np.ones(1))
    rates = fit_rates(fleet, int((fleet.in_cover.end - fleet.in_cover.start).max(initial=new_unit.end[0])))
    hazard = failure_hazard(fleet, rates)
    _, unreported_by_month = unreported_exposure(fleet, rates.ages)
    unreported = unreported_by_month.sum(axis=1)
    reserved = future_exposure(fleet, fleet.in_cover, all_future_days, hazard)[:, 0] + unreported
    moments = rates.expected_claims(
        np.column_stack([unreported, reserved, future_exposure(fleet, new_unit, all_future_days, hazard)])
    )
    prediction = predict(fleet, moments, confidence)
    total = prediction.cell(_RESERVED)

    units_sold = float(fleet.cover.units.sum())
    paid = float(fleet.modes.cost.sum() + fleet.uncovered_cost) if fleet.has_costs else np.nan
    # Past claims that have no cost are priced in the same way as future claims.
    imputed_cost = float((fleet.modes.claims - fleet.modes.costed) @ claim_costs(fleet.modes).mean)
    reserve = Reserve(
        units_sold=units_sold,
        units_in_cover=float(fleet.in_cover.units.sum()),
        reserve=round(total.cost, 2),
        reserve_lower=round(total.cost_lower, 2),
        reserve_upper=round(total.cost_upper, 2),
        unreported_cost=round(prediction.cell(_UNREPORTED).cost, 2),
        claims=total.claims,
        claims_lower=total.claims_lower,
        claims_upper=total.claims_upper,
        paid=round(paid, 2),
        cost_per_unit=np.nan if fleet.is_left_truncated else (paid + imputed_cost + total.cost) / units_sold,
        new_unit_cost=prediction.cell(_NEW_UNIT).cost,
        extrapolated=extrapolated_share(fleet, rates, reserved),
        paid_outside_cover=round(fleet.uncovered_cost, 2) if fleet.has_costs else np.nan,
    )
    return reserve, moments.mean[:, _RESERVED]

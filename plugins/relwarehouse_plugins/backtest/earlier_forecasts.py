"""Makes the forecast as of an earlier date, and finds the claims that actually followed."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.fleet import UNKNOWN, Fleet, Ints
from relwarehouse_plugins._warranty.from_distribution import SubjectFit
from relwarehouse_plugins._warranty.intervals import predict
from relwarehouse_plugins._warranty.outlook import RESERVED, SOON, Outlook
from relwarehouse_plugins._warranty.prices import claim_costs
from relwarehouse_plugins._warranty.projection import project_claims
from relwarehouse_plugins.backtest.tables import Backtest


def usable_cut_offs(fleet: Fleet, months: int, dates: int, chosen: Sequence[date]) -> list[date]:
    """The chosen cut-offs, or else `dates` month ends that are `months` apart.

    A cut-off is left out unless a claim was known by then, and its whole forecast period has passed.
    """
    days = set(chosen) or {fleet.month_end_before(months * step) for step in range(1, dates + 1)}
    earliest, latest = fleet.day(fleet.claims.known_day.min(initial=1)), fleet.month_end_before(months)
    return [day for day in sorted(days) if earliest <= day <= latest]


def compare_with_actual(
    earlier: Fleet, now: Fleet, months: int, confidence: float, fits: Sequence[SubjectFit] = ()
) -> Backtest:
    """`earlier` and `now` are the same fleet, as known at the cut-off and on the as-of date."""
    projection = project_claims(earlier, months, fits=fits)
    prediction = predict(earlier, projection.moments, confidence, most_claims=projection.most_claims)
    total = prediction.cell(-1)
    edges = projection.edges + (earlier.as_of - now.as_of).days  # in the day numbers of `now`

    row, age, fraction = now.claim_days
    production_month, start = now.claims.production_month[row], now.claims.start[row]
    was_built = (production_month != UNKNOWN) & (production_month <= earlier.this_month)
    unit_was_known = (start <= edges[0]) | (earlier.counts_stock & was_built)
    in_period = fraction * (unit_was_known & (start + age > edges[0]) & (start + age <= edges[-1]))
    actual = float(now.claims.unit_claims[row] @ in_period)
    reported = _share_reported(now, edges, prediction.claims[0, :-1])
    eventual = actual / reported
    claims, actual_cost, cost_held = now.claims, None, None
    if now.has_costs:
        costs = claims.prices + (claims.mode_claims - claims.priced) * claim_costs(now.modes).mean[claims.mode]
        actual_cost = float(costs[row] @ in_period)
        if earlier.has_costs:
            cost_held = total.cost_lower <= actual_cost / reported <= total.cost_upper
    return Backtest(
        cut_off=earlier.as_of,
        last_day=now.day(edges[-1]),
        known_claims=earlier.known_claims,
        claims=total.claims,
        claims_lower=total.claims_lower,
        claims_upper=total.claims_upper,
        actual=actual,
        unreported=eventual - actual,
        held=total.claims_lower <= round(eventual) <= total.claims_upper,
        error=total.claims / eventual - 1 if eventual else None,
        naive=projection.naive_claims,
        naive_error=projection.naive_claims / eventual - 1 if eventual else None,
        cost=total.cost,
        actual_cost=actual_cost,
        cost_lower=total.cost_lower,
        cost_upper=total.cost_upper,
        cost_held=cost_held,
    )


def reserve_beyond(fleet: Fleet, months: int) -> float | None:
    """The share of the reserve, or without costs of its claims, that lies over so many months ahead. None if there is none."""
    prediction = predict(fleet, Outlook(fleet).remaining_cover(months), 0.95)
    amounts = (prediction.cost if fleet.has_costs else prediction.claims)[0]
    return float(1 - amounts[SOON] / amounts[RESERVED]) if amounts[RESERVED] > 0 else None


def _share_reported(fleet: Fleet, edges: Ints, monthly_claims: Floats) -> float:
    """The share of a past period's claims that should be reported by now, weighting each day by its forecast claims."""
    days = np.arange(edges[0] + 1, edges[-1] + 1)
    daily_claims = np.repeat(monthly_claims / np.diff(edges), np.diff(edges))
    return float(np.average(fleet.share_reported(-days), weights=daily_claims + 1e-12))

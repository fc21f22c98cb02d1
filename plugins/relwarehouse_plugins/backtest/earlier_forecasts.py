"""Makes the forecast as of an earlier date, and finds the claims that actually followed."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.fleet import UNKNOWN, Fleet, Ints
from relwarehouse_plugins._warranty.from_distribution import SubjectFit
from relwarehouse_plugins._warranty.intervals import predict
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
    eventual = actual / _share_reported(now, edges, prediction.claims[0, :-1])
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
        actual_cost=float(now.claims.cost[row] @ in_period) if now.has_costs else None,
    )


def _share_reported(fleet: Fleet, edges: Ints, monthly_claims: Floats) -> float:
    """The share of a past period's claims that should be reported by now, weighting each day by its forecast claims."""
    days = np.arange(edges[0] + 1, edges[-1] + 1)
    daily_claims = np.repeat(monthly_claims / np.diff(edges), np.diff(edges))
    return float(np.average(fleet.share_reported(-days), weights=daily_claims + 1e-12))

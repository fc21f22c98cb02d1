"""Works out the claims and cost of each warranty policy from fitted hazards."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from relwarehouse.stats import Fit
from relwarehouse_plugins._common.numbers import Floats, interval_tails
from relwarehouse_plugins._warranty.fleet import DAYS_PER_MONTH
from relwarehouse_plugins.warranty_terms.tables import TermCost

FREE_REPLACEMENT = "free-replacement"
_POLICIES = (FREE_REPLACEMENT, "renewing", "pro-rata")
_STEPS = 100
_DRAWS = 300


class CoverLength(NamedTuple):
    months: float | None  # None if the length was given as an age
    age: float


def cover_lengths(months: Sequence[float], ages: Sequence[float], days_per_age_unit: float) -> list[CoverLength]:
    """The lengths to compare, shortest first: the ages if any are given, else the months."""
    if ages:
        return [CoverLength(None, age) for age in sorted(set(ages))]
    return [CoverLength(length, length * DAYS_PER_MONTH / days_per_age_unit) for length in sorted(set(months))]


def policy_claims(hazards: Floats, share_covered: Floats) -> dict[str, Floats]:
    """The claims per unit under each policy, and the share `failed`, for each row of `hazards`.

    A row has the cumulative hazard at even steps from age 0 to the end of cover. `share_covered` has the share of units
    that are still under the usage limit in each step.
    """
    failed = -np.expm1(-hazards)
    first_failures = np.diff(failed, axis=1)
    steps = first_failures.shape[1]
    # This solves the renewal equation, placing each step's renewals at the middle of the step.
    failed_midway = (failed[:, 1:] + failed[:, :-1]) / 2
    renewals = np.zeros(first_failures.shape)
    for step in range(steps):
        from_earlier_steps = (renewals[:, :step] * (failed_midway[:, step:0:-1] - 1)).sum(axis=1)
        renewals[:, step] = (failed[:, step + 1] + from_earlier_steps) / np.maximum(1 - failed_midway[:, 0], 1e-12)
    failed_in_cover = first_failures @ share_covered
    refund = 1 - (np.arange(steps) + 0.5) / steps
    return {
        "failed": failed_in_cover,
        FREE_REPLACEMENT: renewals @ share_covered,
        "renewing": failed_in_cover / np.maximum(1 - failed_in_cover, 1e-12),
        "pro-rata": first_failures @ (share_covered * refund),
    }


def term_costs(
    fitted: Mapping[str, Sequence[Fit]],
    lengths: Sequence[CoverLength],
    share_covered: Callable[[Floats], Floats],
    part_costs: Floats,
    oldest_age: float,
    confidence: float,
) -> list[TermCost]:
    """`fitted` has a fit to each part for each distribution, and `part_costs` has the cost of each part's failure."""
    best = min(fitted, key=lambda name: np.nan_to_num(sum(fit.aicc for fit in fitted[name]), nan=np.inf))
    rows = []
    claims_of_shortest: dict[tuple[str, str], float] = {}
    for length in lengths:
        ages, random = np.linspace(0, length.age, _STEPS + 1), np.random.default_rng(0)
        covered = share_covered((ages[1:] + ages[:-1]) / 2)
        for name, fits in fitted.items():
            # The first row is the estimate, and the other rows are draws for the confidence bounds.
            hazards = [np.vstack([fit.cumulative_hazard(ages), fit.hazard_draws(ages, random, _DRAWS)]) for fit in fits]
            # A failure of any part is a failure of the unit, but a free replacement renews only that part.
            by_policy = policy_claims(np.sum(hazards, axis=0), covered)
            replacements = np.array([policy_claims(hazard, covered)[FREE_REPLACEMENT] for hazard in hazards])
            by_policy[FREE_REPLACEMENT] = replacements.sum(axis=0)
            claim_cost = float(np.average(part_costs, weights=replacements[:, 0] + 1e-300))
            for policy in _POLICIES:
                claims, lower, upper = _estimate_and_bounds(by_policy[policy], confidence)
                shortest = claims_of_shortest.setdefault((name, policy), claims)
                row = TermCost(
                    months=length.months,
                    age=length.age,
                    policy=policy,
                    distribution=name,
                    best=name == best,
                    failed=by_policy["failed"][0],
                    claims=claims,
                    claims_lower=lower,
                    claims_upper=upper,
                    cost=claims * claim_cost,
                    relative=claims / shortest if shortest else np.nan,
                    extrapolated=length.age > oldest_age * 1.01,
                    status=max(fits, key=lambda fit: fit.failures).status,
                )
                rows.append(row)
    return rows


def _estimate_and_bounds(claims: Floats, confidence: float) -> list[float]:
    bounds = np.quantile(claims[1:], interval_tails(confidence))
    # If hardly any unit outlives a renewing warranty, its claims have no useful limit.
    return [float(value) if value < 1e9 else np.inf for value in (claims[0], *bounds)]

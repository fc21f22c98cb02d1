"""The claims and cost of each policy, from fitted hazards."""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, NamedTuple

import numpy as np

from relwarehouse.stats import Fit
from relwarehouse_plugins._warranty.fleet import Floats

POLICIES = ("free-replacement", "renewing", "pro-rata")
_STEPS = 100
_DRAWS = 300


class TermCost(NamedTuple):
    """One row per length of cover, policy and distribution, for each unit sold."""

    months: Annotated[float | None, "Months of cover; empty if it was given as an age."]
    age: Annotated[float, "Age at which cover ends."]
    policy: Annotated[str, "free-replacement, renewing or pro-rata."]
    distribution: Annotated[str, "The fitted distribution."]
    best: Annotated[bool, "True for the distribution with the lowest AICc."]
    failed: Annotated[float, "Share that fails at least once within cover."]
    claims: Annotated[float, "Expected claims; for pro-rata, refunds as a share of a whole one."]
    claims_lower: Annotated[float, "Lower confidence bound, if the distribution is the right one."]
    claims_upper: Annotated[float, "Upper confidence bound."]
    cost: Annotated[float, "Those claims at the cost of one; empty if that is not known."]
    relative: Annotated[float, "Claims as a multiple of the shortest cover's."]
    extrapolated: Annotated[bool, "True if cover ends beyond the oldest age observed."]
    status: Annotated[str, "ok, or why the row cannot be trusted."]


def policy_claims(hazards: Floats, covered: Floats) -> dict[str, Floats]:
    """From rows of the cumulative hazard at even steps over the cover, and the share still covered in each step."""
    failed = -np.expm1(-hazards)
    first = np.diff(failed, axis=1)
    steps = first.shape[1]
    # The renewal equation, with each step's renewals at its middle.
    halfway = (failed[:, 1:] + failed[:, :-1]) / 2
    renewals = np.zeros(first.shape)
    for step in range(steps):
        later = (renewals[:, :step] * (halfway[:, step:0:-1] - 1)).sum(axis=1)
        renewals[:, step] = (failed[:, step + 1] + later) / np.maximum(1 - halfway[:, 0], 1e-12)
    once = first @ covered
    return {
        "failed": once,
        "free-replacement": renewals @ covered,
        "renewing": once / np.maximum(1 - once, 1e-12),
        "pro-rata": first @ (covered * (1 - (np.arange(steps) + 0.5) / steps)),
    }


def term_costs(
    rivals: Mapping[str, Sequence[Fit]],
    terms: Sequence[tuple[float | None, float]],
    covered: Callable[[Floats], Floats],
    costs: Floats,
    oldest_age: float,
    confidence: float,
) -> list[TermCost]:
    """`rivals` has, for each distribution, a fit for each part; `costs` has the cost of each part's claim."""
    best = min(rivals, key=lambda name: np.nan_to_num(sum(fit.aicc for fit in rivals[name]), nan=np.inf))
    rows = []
    shortest: dict[tuple[str, str], float] = {}
    for months, age in terms:
        ages, random = np.linspace(0, age, _STEPS + 1), np.random.default_rng(0)
        share = covered((ages[1:] + ages[:-1]) / 2)
        for name, fits in rivals.items():
            hazards = [np.vstack([fit.cumulative_hazard(ages), fit.hazard_draws(ages, random, _DRAWS)]) for fit in fits]
            # Any part's failure is the unit's first, but a free repair renews that part alone.
            found = policy_claims(np.sum(hazards, axis=0), share)
            repairs = np.array([policy_claims(own, share)[POLICIES[0]] for own in hazards])
            found[POLICIES[0]] = repairs.sum(axis=0)
            cost = float(np.average(costs, weights=repairs[:, 0] + 1e-300))
            status = max(fits, key=lambda fit: fit.failures).status
            for policy in POLICIES:
                bounds = np.quantile(found[policy][1:], [0.5 - confidence / 2, 0.5 + confidence / 2])
                # Renewing cover that hardly any unit outlives has no useful limit.
                claims, lower, upper = (float(own) if own < 1e9 else np.inf for own in (found[policy][0], *bounds))
                base = shortest.setdefault((name, policy), claims)
                rows.append(
                    TermCost(
                        months, age, policy, name, name == best, found["failed"][0], claims, lower, upper,
                        claims * cost, claims / base if base else np.nan, age > oldest_age * 1.01, status,
                    )
                )  # fmt: skip
    return rows

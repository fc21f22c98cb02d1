"""Turns the modes' expected claims into prediction intervals for claims and cost."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats, interval_tails
from relwarehouse_plugins._warranty.fleet import Fleet, Modes, Subject


class Moments(NamedTuple):
    """By mode and period: the expected claims, and the variance of that estimate."""

    mean: Floats
    variance: Floats


class ClaimsAndCost(NamedTuple):
    """Expected claims and cost with their prediction bounds. The costs are NaN if no claim has a cost."""

    claims: float
    claims_lower: float
    claims_upper: float
    cost: float
    cost_lower: float
    cost_upper: float


class Prediction(NamedTuple):
    """The fields of `ClaimsAndCost`, each by subject and period."""

    claims: Floats
    claims_lower: Floats
    claims_upper: Floats
    cost: Floats
    cost_lower: Floats
    cost_upper: Floats

    def cell(self, period: int, subject: int = 0) -> ClaimsAndCost:
        """One period of one subject, by default the whole unit."""
        return ClaimsAndCost(*(float(values[subject, period]) for values in self))


class Sums(NamedTuple):
    """By subject and period: what the bounds are worked out from. Those of independent fleets can be added."""

    claims: Floats
    variance: Floats  # of the estimate of the claims
    cost: Floats
    cost_variance: Floats  # of the cost that will come


class ClaimCosts(NamedTuple):
    """The cost of one claim, by mode."""

    mean: Floats
    variance: Floats  # from claim to claim
    variance_of_mean: Floats


def with_total(periods: Floats) -> Floats:
    """Appends a column with the sum of the other columns."""
    return np.column_stack([periods, periods.sum(axis=1)])


def claim_costs(modes: Modes) -> ClaimCosts:
    """A mode with too few known costs takes the mean or the variance of the whole model's costs."""
    costed = modes.costed.sum()
    if not costed:
        unknown = np.full(len(modes.cost), np.nan)
        return ClaimCosts(unknown, unknown, unknown)
    count = np.maximum(modes.costed, 1)
    model_mean = modes.cost.sum() / costed
    model_variance = max(modes.cost_squares.sum() / costed - model_mean**2, 0)
    mean = np.where(modes.costed > 0, modes.cost / count, model_mean)
    mode_variance = np.maximum(modes.cost_squares - count * mean**2, 0) / np.maximum(count - 1, 1)
    variance = np.where(modes.costed > 1, mode_variance, model_variance)
    return ClaimCosts(mean, variance, variance / count)


def predict(
    fleet: Fleet, moments: Moments, confidence: float, subjects: Sequence[Subject] = (), most_claims: float = np.inf
) -> Prediction:
    """Adds up the modes of each subject, by default of the whole unit only. `most_claims` caps the upper bound."""
    return with_bounds(add_up_modes(fleet, moments, subjects or fleet.subjects[:1]), confidence, most_claims)


def add_up_modes(fleet: Fleet, moments: Moments, subjects: Sequence[Subject]) -> Sums:
    weights = np.array([subject.weights for subject in subjects])
    price, price_variance, price_error = (values[:, None] for values in claim_costs(fleet.modes))
    includes_mode = (weights > 0).astype(float)
    cost_variance = includes_mode @ (
        moments.mean * (price**2 + price_variance)
        + moments.variance * (price**2 + price_error)
        + moments.mean**2 * price_error
    )
    cost = includes_mode @ (moments.mean * price)
    return Sums(weights @ moments.mean, weights**2 @ moments.variance, cost, cost_variance)


def with_bounds(sums: Sums, confidence: float, most_claims: float = np.inf) -> Prediction:
    from scipy.special import gammaincinv, nbdtrik

    claims, variance, cost, cost_variance = sums
    tails = interval_tails(confidence)
    # The count is negative binomial: Poisson, with a mean that has a gamma distribution. The added half comes from
    # Jeffreys's prior, and matters when claims are few. Adding 0.0 turns -0.0 into 0.0.
    scale = np.maximum(variance / np.maximum(np.maximum(claims, np.sqrt(variance / 2)), 1e-12), 1e-6)
    lower, upper = (np.ceil(nbdtrik(tail, claims / scale + 0.5, 1 / (1 + scale)) - 1e-9) + 0.0 for tail in tails)
    lower = np.minimum(lower, np.floor(claims))
    upper = np.maximum(np.minimum(upper, most_claims), np.ceil(claims - 1e-9)) + 0.0

    # The cost has a gamma distribution, whose mean is raised by the same half as the count's.
    gamma_mean = np.maximum(cost * (1 + scale / 2 / np.maximum(claims, scale / 2)), 1e-9)
    gamma_scale = np.maximum(cost_variance / gamma_mean, 1e-9)
    cost_lower, cost_upper = (gammaincinv(gamma_mean / gamma_scale, tail) * gamma_scale * (cost > 0) for tail in tails)
    # A very skewed gamma distribution puts the lower bound at a tiny fraction of one claim's cost, which means zero.
    cost_lower = cost_lower * ((lower > 0) & (cost_lower * claims >= 0.01 * cost))
    return Prediction(claims, lower, upper, cost, np.minimum(cost_lower, cost), np.maximum(cost_upper, cost))

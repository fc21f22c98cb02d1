"""Turns the modes' expected claims into prediction intervals for claims and cost."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats, interval_tails
from relwarehouse_plugins._warranty.fleet import Fleet, Ints, Subject
from relwarehouse_plugins._warranty.prices import PriceTrend, claim_costs, price_trend

_WIDEST = 2.0  # the largest relative error whose skew is followed, which puts an upper bound at 13 times the estimate
_MODELS_IN_STEP = 0.5  # the correlation between two models' drift to come, in rates and in prices


class Moments(NamedTuple):
    """By mode and period: the expected claims, and their errors from the most separate to the most widely shared."""

    mean: Floats
    variance: Floats  # of the mode's own level
    curve: Ints  # by mode alone: the number of its curve
    curve_error: Floats  # a standard error that the modes of a curve have in common
    # These two have a middle axis of independent sources that act on every mode, each at one standard deviation.
    calendar_errors: Floats  # of the estimated season, drift and reporting lag
    coming_errors: Floats  # the noise and drift of the coming months
    beyond: Floats  # the part of `mean` at ages that have not been observed
    years: Floats  # from the as-of date to the claims' prices, on average
    price_index: Floats  # those prices over today's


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
    """By subject and period: what the bounds are worked out from. `add_up_fleets` adds those of several fleets."""

    claims: Floats
    variance: Floats  # of the estimate of the claims
    cost: Floats
    cost_variance: Floats  # of the cost that will come
    # Errors on the log scale reach further up than down. These are to be added to the variances, for the upper bounds.
    skew: Floats
    cost_skew: Floats
    # The standard errors that come from the future, which other models share in part.
    drift: Floats
    cost_drift: Floats


def with_total(periods: Floats) -> Floats:
    """Appends the sum over the last axis to that axis."""
    return np.concatenate([periods, periods.sum(axis=-1, keepdims=True)], axis=-1)


def predict(
    fleet: Fleet, moments: Moments, confidence: float, subjects: Sequence[Subject] = (), most_claims: float = np.inf
) -> Prediction:
    """Adds up the modes of each subject, by default of the whole unit only. `most_claims` caps the upper bound."""
    return with_bounds(add_up_modes(fleet, moments, subjects or fleet.subjects[:1]), confidence, most_claims)


def prices_to_come(fleet: Fleet, moments: Moments) -> Floats:
    """By mode and period: the mean cost of one claim."""
    return claim_costs(fleet.modes).mean[:, None] * _price_rise(price_trend(fleet), moments)


def _price_rise(trend: PriceTrend, moments: Moments) -> Floats:
    """By mode and period: the prices to come over those of the mode's past claims."""
    return np.exp(-trend.yearly * trend.years)[:, None] * moments.price_index


def add_up_modes(fleet: Fleet, moments: Moments, subjects: Sequence[Subject]) -> Sums:
    past, trend = claim_costs(fleet.modes), price_trend(fleet)
    rise = _price_rise(trend, moments)
    price = past.mean[:, None] * rise
    price_variance, price_error = past.variance[:, None] * rise**2, past.variance_of_mean[:, None] * rise**2
    of_prices = moments.mean * (price**2 + price_variance) + (moments.variance + moments.mean**2) * price_error
    trend_error = moments.mean * price * trend.error * (moments.years - trend.years[:, None])

    rows = []
    for subject in subjects:
        modes = np.flatnonzero(subject.weights)
        of_subject = Moments._make(values[modes] for values in moments)
        claims, variance, skew, drift = _weighted_sum(of_subject, subject.weights[modes, None])
        cost, cost_variance, cost_skew, cost_drift = _weighted_sum(of_subject, price[modes])
        of_trend = trend_error[modes].sum(axis=0)
        cost_variance += of_prices[modes].sum(axis=0) + of_trend**2
        rows.append((claims, variance, cost, cost_variance, skew, cost_skew, drift, np.hypot(cost_drift, of_trend)))
    return Sums._make(np.stack(rows, axis=1))


def add_up_fleets(fleets: Sequence[Sums]) -> Sums:
    """Each fleet's rates and prices come from its own claims, but the same weather, dealers and inflation await all."""
    stacked = Sums._make(np.nan_to_num(np.stack(fleets, axis=1)))
    total = Sums._make(values.sum(axis=0) for values in stacked)
    in_step, cost_in_step = (
        _MODELS_IN_STEP * (drift.sum(axis=0) ** 2 - (drift**2).sum(axis=0))
        for drift in (stacked.drift, stacked.cost_drift)
    )
    return total._replace(variance=total.variance + in_step, cost_variance=total.cost_variance + cost_in_step)


def with_bounds(sums: Sums, confidence: float, most_claims: float = np.inf) -> Prediction:
    from scipy.special import gammaincinv, nbdtrik, ndtri

    claims, variance, cost, cost_variance = sums[:4]
    tails = interval_tails(confidence)

    def skewed_upper(mean: Floats, squared_reach: Floats) -> Floats:
        """Lognormal, with the spread that reaches as far at two standard errors."""
        return np.asarray(mean * (1 + 2 * np.sqrt(squared_reach) / np.maximum(mean, 1e-12)) ** (ndtri(tails[1]) / 2))

    # The count is negative binomial: Poisson, with a mean that has a gamma distribution. The added half comes from
    # Jeffreys's prior, and matters when claims are few. Adding 0.0 turns -0.0 into 0.0.
    scale = np.maximum(variance / np.maximum(np.maximum(claims, np.sqrt(variance / 2)), 1e-12), 1e-6)
    lower, upper = (np.ceil(nbdtrik(tail, claims / scale + 0.5, 1 / (1 + scale)) - 1e-9) + 0.0 for tail in tails)
    lower = np.minimum(lower, np.floor(claims))
    upper = np.maximum(upper, np.floor(skewed_upper(claims, claims + variance + sums.skew) * (claims >= 1)))
    upper = np.maximum(np.minimum(upper, most_claims), np.ceil(claims - 1e-9)) + 0.0

    # The cost has a gamma distribution, whose mean is raised by the same half as the count's.
    gamma_mean = np.maximum(cost * (1 + scale / 2 / np.maximum(claims, scale / 2)), 1e-9)
    gamma_scale = np.maximum(cost_variance / gamma_mean, 1e-9)
    cost_lower, cost_upper = (gammaincinv(gamma_mean / gamma_scale, tail) * gamma_scale * (cost > 0) for tail in tails)
    cost_upper = np.maximum(cost_upper, skewed_upper(cost, cost_variance + sums.cost_skew) * (claims >= 1))
    # A very skewed gamma distribution puts the lower bound at a tiny fraction of one claim's cost, which means zero.
    cost_lower = cost_lower * ((lower > 0) & (cost_lower * claims >= 0.01 * cost))
    return Prediction(claims, lower, upper, cost, np.minimum(cost_lower, cost), np.maximum(cost_upper, cost))


def _weighted_sum(moments: Moments, weights: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """By period: the sum of the modes' claims times `weights`, and its variance, skew and drift."""
    in_curve = (moments.curve == np.unique(moments.curve)[:, None]).astype(float)
    mean = in_curve @ (weights * moments.mean)
    own = in_curve @ (weights**2 * moments.variance) + (in_curve @ (weights * moments.curve_error)) ** 2
    calendar, coming = (
        ((weights[:, None] * errors).sum(axis=0) ** 2).sum(axis=0)
        for errors in (moments.calendar_errors, moments.coming_errors)
    )
    skew = _skew(mean, own).sum(axis=0) + _skew(mean.sum(axis=0), calendar + coming)
    return mean.sum(axis=0), own.sum(axis=0) + calendar + coming, skew, np.sqrt(coming)


def _skew(mean: Floats, variance: Floats) -> Floats:
    """What the variance lacks to reach as far up as a gamma distribution does at two standard errors."""
    relative = np.minimum(np.sqrt(variance) / np.maximum(np.abs(mean), 1e-12), _WIDEST)
    return np.asarray(np.maximum((mean * ((1 + 2 * relative / 3) ** 3 - 1) / 2) ** 2 - variance, 0))

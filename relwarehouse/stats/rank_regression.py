"""Estimates that need no likelihood: rank regression and the method of moments."""

import math
from dataclasses import replace

import numpy as np

from relwarehouse.stats.distributions import Distribution, find_distribution
from relwarehouse.stats.families import LogGamma
from relwarehouse.stats.fits import Fit, Method, log_likelihood_of
from relwarehouse.stats.lives import Floats, Lives, derived
from relwarehouse.stats.maximum_likelihood import standing
from relwarehouse.stats.nonparametric import survival_curve
from relwarehouse.stats.thresholds import STUCK, best_threshold

_MOST_POINTS = 100_000


class _Refused(Exception):
    """Why this method gives these lives no estimate."""


def plotting_positions(lives: Lives) -> tuple[Floats, Floats, Floats]:
    """The points of a rank regression: ages, shares failed, and the failures that each point stands for.

    They are Benard's ranks with Johnson's adjustment; ties take successive ranks, and an interval its middle. If every
    failure lies in an interval, they are the shares failed by the intervals' ends, each of weight 1.
    """
    if lives.entry_age.any():
        raise ValueError("ranks are not defined with late entry")
    failed = lives.is_failure
    if not (lives.age_to == lives.age_from).any():
        curve = survival_curve(lives)
        kept = (curve.failures > 0) & (curve.reliability > 0)
        return curve.age[kept], 1 - curve.reliability[kept], np.ones(kept.sum())
    age = np.where(failed, lives.age_from / 2 + lives.age_to / 2, lives.age_from)
    order = np.lexsort((~failed, age))  # a unit censored at an age outlives a failure at it
    remaining = np.cumsum(lives.units[order][::-1])[::-1][failed[order]]
    age, count = age[order][failed[order]], lives.units[order][failed[order]]
    total = lives.total_units
    # Johnson's increment is the same for all of a row's failures, so what is left of N + 1 is a running product.
    left = (total + 1) * np.concatenate([[1], np.cumprod(1 - count / (remaining + 1))[:-1]])
    points = np.ceil(count * min(1, _MOST_POINTS / count.sum())).astype(int)
    row = np.repeat(np.arange(len(age)), points)
    weight = (count / points)[row]
    within = (np.arange(len(row)) - (np.cumsum(points) - points)[row] + 0.5) * weight + 0.5
    rank = total + 1 - left[row] * (1 - within / (remaining[row] + 1))
    return age[row], np.clip((rank - 0.3) / (total + 0.4), 1e-300, 1 - 1e-16), weight


def refitted(fit: Fit, lives: Lives, method: Method, shape: float | None, threshold: float | None) -> Fit:
    """Another method's estimate. It keeps the maximum-likelihood fit's covariance and region, which describe the data."""
    law = find_distribution(fit.distribution)
    sigma = 1 / shape if shape else law.fixed_sigma
    try:
        with np.errstate(all="ignore"):
            if method == "moments":
                (mu, sigma), correlation = _moments(lives, fit.distribution, sigma, threshold), math.nan
            else:
                mu, sigma, correlation, threshold = _regression(lives, law, method, sigma, threshold)
        if not (math.isfinite(mu) and 0 < sigma < math.inf):
            raise _Refused("no estimate: the failures do not differ in age; give a Weibull's --shape")
    except _Refused as reason:
        return Fit(fit.distribution, str(reason), fit.failures, fit.units, fit.oldest_age, fixed=fit.fixed)
    fit = replace(
        fit,
        status=standing(fit.failures, fit.fixed),
        mu=mu,
        sigma=sigma,
        correlation=correlation,
        threshold=threshold or 0.0,
    )
    return replace(fit, log_likelihood=log_likelihood_of(fit, lives))


def _regression(
    lives: Lives, law: Distribution, method: Method, sigma: float | None, threshold: float | None
) -> tuple[float, float, float, float]:
    if lives.entry_age.any():
        raise _Refused("no estimate: ranks are not defined with late entry; use --method mle")
    if isinstance(law.family, LogGamma):
        raise _Refused("no estimate: the gamma has no probability paper; use --method mle or moments")
    age, share, weight = plotting_positions(lives)
    if not len(age) or (sigma is None and age[0] == age[-1]):
        return math.nan, math.nan, math.nan, 0
    y = law.family.quantile(share, share)
    if law.fixed_sigma:  # the exponential's line runs through the origin, on linear paper
        y = np.exp(y)
        tt, ty, yy = (float(weight @ product) for product in (age * age, age * y, y * y))
        return math.log(tt / ty if method == "rry" else ty / yy), 1, _line(age, y, weight)[2], 0
    if law.has_threshold and threshold is None:
        threshold = best_threshold(lives, lambda ages: np.array([_line(np.log(age - t), y, weight)[2] for t in ages]))
        if threshold is None:
            raise _Refused(STUCK)
    x = law.x(age - (threshold or 0))
    y_on_x, x_on_y, correlation = _line(x, y, weight)
    sigma = sigma or (1 / y_on_x if method == "rry" else x_on_y)
    return float(np.average(x - sigma * y, weights=weight)), sigma, correlation, threshold or 0


def _line(x: Floats, y: Floats, weight: Floats) -> tuple[float, float, float]:
    """The slope of y on x, that of x on y, and the correlation."""
    x, y = x - np.average(x, weights=weight), y - np.average(y, weights=weight)
    xx, xy, yy = weight @ (x * x), weight @ (x * y), weight @ (y * y)
    return float(xy / xx), float(xy / yy), float(xy / np.sqrt(xx * yy))


def _moments(lives: Lives, name: str, sigma: float | None, threshold: float | None) -> tuple[float, float]:
    """Matches the mean and the variance (with divisor n) of the ages."""
    law = find_distribution(name)
    if (lives.age_to != lives.age_from).any() or lives.entry_age.any():
        raise _Refused("no estimate: moments need the exact failure age of every unit; use --method mle")
    if law.has_threshold and threshold is None:
        raise _Refused("no estimate: moments need a given --threshold")
    ages = derived(lives, less=threshold or 0).age_from
    mean = float(np.average(ages, weights=lives.units))
    variation = math.sqrt(np.average((ages / mean - 1) ** 2, weights=lives.units))
    if sigma is None and ages.min() == ages.max():
        return math.nan, math.nan
    if not law.on_log_age:
        sigma = mean * variation / (math.pi / math.sqrt(6) if name == "gumbel" else 1)
        return mean - sigma * law.family.mean, sigma
    if sigma is None:
        sigma = variation if isinstance(law.family, LogGamma) else _sigma_for(law, math.log1p(variation**2))
    return math.log(mean) - float(law.family.log_mean(np.array(sigma))), sigma


def _sigma_for(law: Distribution, excess: float) -> float:
    """The sigma at which ln E[T^2] - 2 ln E[T] is `excess`, by bisection."""
    low, high = 1e-9, 1e2
    for _ in range(60):
        middle = math.sqrt(low * high)
        once, twice = law.family.log_mean(np.array([middle, 2 * middle]))
        low, high = (middle, high) if twice - 2 * once < excess else (low, middle)
    return low

"""Fits the three-parameter Weibull by searching over the threshold, with a two-parameter fit at each trial value."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from relwarehouse.stats.fits import Fit
from relwarehouse.stats.lives import Floats, Lives, less_threshold
from relwarehouse.stats.maximum_likelihood import maximum_likelihood

NO_THRESHOLD_STATUS = "no estimate: the threshold is stuck on the first failure; use weibull, or give --threshold"
# Trial thresholds, as shares of the first failure's age. They are densest near that age, where the fit changes fastest.
_GRID = np.concatenate([np.linspace(0, 0.8, 13)[:-1], 1 - np.geomspace(0.2, 1e-6, 24)])


def with_threshold(fit: Fit, threshold: float) -> Fit:
    """Turn a Weibull that was fitted to the ages minus a threshold into a three-parameter Weibull of the true ages."""
    points = None if fit._points is None else fit._points + np.array([[0], [0], [threshold]])
    oldest = fit.oldest_age + threshold
    return replace(fit, distribution="weibull3", threshold=threshold, oldest_age=oldest, _points=points)


def best_threshold(lives: Lives, score: Callable[[Floats], Floats]) -> float | None:
    """The threshold at the highest local maximum of `score`, from 0 to just below the first failure's age.

    A likelihood can grow without limit at the first failure itself, so a score that only rises gives None.
    """
    grid = _GRID * lives.age_to.min()
    scores = score(grid)
    with np.errstate(invalid="ignore"):
        is_peak = (scores[:-1] > scores[1:] + 1e-10) & ~(scores[:-1] < np.concatenate([[-np.inf], scores[:-2]]))
    if not is_peak.any():
        return None
    best = int(np.argmax(np.where(is_peak, scores[:-1], -np.inf)))
    for _ in range(7):
        grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 11)
        best = int(np.nanargmax(score(grid)))
    return float(grid[best])


def three_parameter_fit(lives: Lives, shape: float | None, multiplier: float | None) -> Fit:
    """Estimate the threshold as well. `shape` fixes the shape, and `multiplier` asks for likelihood-ratio bounds."""
    (at_zero,) = _fits_at(lives, shape, [0.0])
    if not at_zero.has_estimate:
        return at_zero
    threshold = best_threshold(lives, lambda thresholds: _profile_likelihood(lives, shape, thresholds))
    if threshold is None:
        totals = (at_zero.failures, at_zero.units, at_zero.oldest_age)
        return Fit("weibull3", NO_THRESHOLD_STATUS, *totals, fixed=at_zero.fixed)
    step = min(threshold, (float(lives.age_to.min()) - threshold) / 100)
    below, fit, above = _fits_at(lives, shape, [threshold - step, threshold, threshold + step])
    curvature = 2 * fit.log_likelihood - below.log_likelihood - above.log_likelihood
    if curvature > 1e-11:  # a threshold of exactly 0 has no curvature, and is treated as known
        # The curvature gives the threshold's variance. Mu and ln sigma gain variance by moving with the threshold.
        change = np.array([above.mu - below.mu, np.log(above.sigma / below.sigma), 2 * step]) / 2
        fit = replace(fit, covariance=np.pad(fit.covariance, (0, 1)) + np.outer(change, change) / curvature)
    return fit if multiplier is None else replace(fit, _points=_region_boundary(lives, shape, fit, multiplier))


def _fits_at(
    lives: Lives, shape: float | None, thresholds: Sequence[float] | Floats, multipliers: Floats | None = None
) -> list[Fit]:
    fits = maximum_likelihood([less_threshold(lives, age) for age in thresholds], "weibull", shape, multipliers)
    return [with_threshold(fit, float(age)) for fit, age in zip(fits, thresholds, strict=True)]


def _profile_likelihood(lives: Lives, shape: float | None, thresholds: Floats) -> Floats:
    return np.array([fit.log_likelihood for fit in _fits_at(lives, shape, thresholds)])


def _region_boundary(lives: Lives, shape: float | None, fit: Fit, multiplier: float) -> Floats:
    """Points on the boundary of the likelihood region, from a slice through the region at each of many thresholds."""
    cutoff = fit.log_likelihood - multiplier**2 / 2
    grid = np.union1d(_GRID * lives.age_to.min(), [fit.threshold])
    for _ in range(2):  # refine the grid at both ends of the range of thresholds that the region covers
        first, last = np.flatnonzero(_profile_likelihood(lives, shape, grid) > cutoff)[[0, -1]]
        ends = np.linspace(grid[[max(first - 1, 0), last]], grid[[first, min(last + 1, len(grid) - 1)]], 40)
        grid = np.union1d(grid, ends)
    first, last = np.flatnonzero(_profile_likelihood(lives, shape, grid) > cutoff)[[0, -1]]
    grid = np.union1d(grid, np.linspace(grid[first], grid[last], 60))
    excess = _profile_likelihood(lives, shape, grid) - cutoff
    slices = _fits_at(lives, shape, grid[excess > 1e-9], np.sqrt(2 * excess[excess > 1e-9]))
    boundaries = [slice_fit._points for slice_fit in slices if slice_fit._points is not None]
    return np.hstack([boundary[:, ::2] if boundary.shape[1] > 2 else boundary for boundary in boundaries])

"""The three-parameter Weibull: a search over the threshold, with a two-parameter fit at each trial."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from relwarehouse.stats.fits import Fit
from relwarehouse.stats.lives import Floats, Lives, derived
from relwarehouse.stats.maximum_likelihood import maximum_likelihood

STUCK = "no estimate: the threshold is stuck on the first failure; use weibull, or give --threshold"
# Shares of the first failure's age, crowded towards it, where the fit changes fastest.
_GRID = np.concatenate([np.linspace(0, 0.8, 13)[:-1], 1 - np.geomspace(0.2, 1e-6, 24)])


def with_threshold(fit: Fit, threshold: float) -> Fit:
    """A fit to the ages less a threshold, as a fit to the ages."""
    points = None if fit._points is None else fit._points + np.array([[0], [0], [threshold]])
    oldest = fit.oldest_age + threshold
    return replace(fit, distribution="weibull3", threshold=threshold, oldest_age=oldest, _points=points)


def best_threshold(lives: Lives, score: Callable[[Floats], Floats]) -> float | None:
    """The highest local maximum from 0 up, short of the first failure, where a likelihood may grow without limit."""
    grid = _GRID * lives.age_to.min()
    scores = score(grid)
    with np.errstate(invalid="ignore"):
        is_peak = (scores[:-1] > scores[1:] + 1e-10) & ~(scores[:-1] < np.concatenate([[-np.inf], scores[:-2]]))
    if not is_peak.any():
        return None
    place = int(np.argmax(np.where(is_peak, scores[:-1], -np.inf)))
    for _ in range(7):
        grid = np.linspace(grid[max(place - 1, 0)], grid[min(place + 1, len(grid) - 1)], 11)
        place = int(np.nanargmax(score(grid)))
    return float(grid[place])


def three_parameter_fit(lives: Lives, shape: float | None, reach: float | None) -> Fit:
    """`shape` and `reach` are as for `maximum_likelihood`."""
    (plain,) = _fits_at(lives, shape, [0.0])
    if not plain.has_estimate:
        return plain
    threshold = best_threshold(lives, lambda thresholds: _profile(lives, shape, thresholds))
    if threshold is None:
        return Fit("weibull3", STUCK, plain.failures, plain.units, plain.oldest_age, fixed=plain.fixed)
    step = min(threshold, (float(lives.age_to.min()) - threshold) / 100)
    below, fit, above = _fits_at(lives, shape, [threshold - step, threshold, threshold + step])
    bend = 2 * fit.log_likelihood - below.log_likelihood - above.log_likelihood
    if bend > 1e-11:  # on the edge at 0 there is no curvature to go by, and the threshold is taken as known
        # The profile's curvature gives the threshold's variance, which the other two inherit as they move with it.
        drift = np.array([above.mu - below.mu, np.log(above.sigma / below.sigma), 2 * step]) / 2
        fit = replace(fit, covariance=np.pad(fit.covariance, (0, 1)) + np.outer(drift, drift) / bend)
    return fit if reach is None else replace(fit, _points=_region(lives, shape, fit, reach))


def _fits_at(
    lives: Lives, shape: float | None, thresholds: Sequence[float] | Floats, reaches: Floats | None = None
) -> list[Fit]:
    found = maximum_likelihood([derived(lives, less=age) for age in thresholds], "weibull", shape, reaches)
    return [with_threshold(fit, float(age)) for fit, age in zip(found, thresholds, strict=True)]


def _profile(lives: Lives, shape: float | None, thresholds: Floats) -> Floats:
    return np.array([fit.log_likelihood for fit in _fits_at(lives, shape, thresholds)])


def _region(lives: Lives, shape: float | None, fit: Fit, reach: float) -> Floats:
    """Points on the edge of the likelihood region, from a slice of it at each of many thresholds."""
    floor = fit.log_likelihood - reach**2 / 2
    grid = np.union1d(_GRID * lives.age_to.min(), [fit.threshold])
    for _ in range(2):  # close in on each end of the stretch of thresholds that the region covers
        first, last = np.flatnonzero(_profile(lives, shape, grid) > floor)[[0, -1]]
        ends = np.linspace(grid[[max(first - 1, 0), last]], grid[[first, min(last + 1, len(grid) - 1)]], 40)
        grid = np.union1d(grid, ends)
    first, last = np.flatnonzero(_profile(lives, shape, grid) > floor)[[0, -1]]
    grid = np.union1d(grid, np.linspace(grid[first], grid[last], 60))
    room = _profile(lives, shape, grid) - floor
    slices = _fits_at(lives, shape, grid[room > 1e-9], np.sqrt(2 * room[room > 1e-9]))
    edges = [own._points for own in slices if own._points is not None]
    return np.hstack([edge[:, ::2] if edge.shape[1] > 2 else edge for edge in edges])

"""Maximum-likelihood fits of one or two parameters, to many groups at once."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from relwarehouse.stats.contours import contours
from relwarehouse.stats.distributions import Distribution, find_distribution
from relwarehouse.stats.fits import Fit
from relwarehouse.stats.likelihood import Likelihood
from relwarehouse.stats.lives import Floats, Lives
from relwarehouse.stats.newton import maximise
from relwarehouse.stats.stacks import Stack, batches

_FEWEST_FAILURES = 3
_MOST_SIGMA = 1_000  # of ln age. A Weibull shape under 0.001 describes no product, only the edge of the model.
_LEAST_CURVATURE = 1e-12  # in the offset, per failure

# The log-likelihood, mu, sigma, their covariance, and the edge of the likelihood region.
_Solution = tuple[float, float, float, Floats, Floats | None]


def maximum_likelihood(
    groups: Sequence[Lives], name: str, shape: float | None = None, reach: Floats | None = None, **labels: Any
) -> list[Fit]:
    """With `reach`, each fit gets the region in which the log-likelihood is within its reach^2 / 2 of the maximum.

    `labels` are further fields of each fit.
    """
    law = find_distribution(name)
    sigma = 1 / shape if shape else law.fixed_sigma
    fixed = ("shape",) if shape else ()
    unsolved = "no estimate: the fit did not converge to a maximum"
    unsolved += "; a known Weibull --shape may give one" if sigma is None else ""
    fits = []
    for batch in batches(groups):
        stack = Stack.of(groups[batch])
        obstacles = _obstacles(stack, sigma is not None)
        is_open = np.array([not obstacle for obstacle in obstacles])
        reaches = None if reach is None else reach[batch][is_open]
        solutions = iter(_solve(stack.only(is_open), law, sigma, reaches) if is_open.any() else ())
        counts = np.array([stack.failures, stack.reduced(np.add, stack.units), stack.oldest_age]).T.tolist()
        for obstacle, (failures, units, oldest) in zip(obstacles, counts, strict=True):
            if obstacle or (solution := next(solutions)) is None:
                fits.append(Fit(name, obstacle or unsolved, failures, units, oldest, fixed=fixed, **labels))
            else:
                status, figures, edge = standing(failures, fixed), solution[:4], solution[4]
                fits.append(Fit(name, status, failures, units, oldest, *figures, fixed=fixed, _points=edge, **labels))
    return fits


def standing(failures: float, fixed: Sequence[str]) -> str:
    """The status of a fit that has an estimate. A given shape is the remedy for few failures, so one will do."""
    if failures >= _FEWEST_FAILURES or "shape" in fixed:
        return "ok"
    return f"too few failures: {failures:g}, where {_FEWEST_FAILURES} is the least to rely on"


def _obstacles(stack: Stack, sigma_is_fixed: bool) -> list[str]:
    """For each group, why no maximum can exist, or nothing."""
    start, end, entry = stack.age_from, stack.age_to, stack.entry_age
    # If one age fits every failure and no unit outlived it, the likelihood grows as the spread shrinks to nothing.
    # Only where intervals meet at that age does it stay bounded, and then late entry may raise a peak on the way.
    oldest, first = stack.reduced(np.maximum, start), stack.reduced(np.minimum, end)
    may_peak = (oldest == first) & stack.any(entry > 0) & ~stack.any(end == start)
    is_shapeless = (oldest <= first) & ~may_peak & (not sigma_is_fixed)
    reasons = (
        "no estimate: no failures" + ("" if sigma_is_fixed else "; a known Weibull --shape gives a bound"),
        "no estimate: no unit is known to have survived for any time",
        "no estimate: every failure could be at the oldest age, which leaves the shape unknown; "
        "give a Weibull's with --shape",
        "",
    )
    holds = [stack.failures == 0, ~stack.any(start > entry), is_shapeless, np.ones_like(is_shapeless)]
    return [reasons[place] for place in np.argmax(holds, axis=0).tolist()]


def _solve(stack: Stack, law: Distribution, fixed_sigma: float | None, reach: Floats | None) -> list[_Solution | None]:
    """None for a group whose maximum was not verified."""
    is_fixed, likelihood = fixed_sigma is not None, Likelihood.of(stack, law, fixed_sigma)
    maxima = maximise(likelihood, slope_is_fixed=is_fixed)
    is_absurd = (likelihood.spread > _MOST_SIGMA * maxima.slope) & (law.on_log_age and not is_fixed)
    # A ridge can be so level that Newton's step vanishes in rounding. Then the curvature has vanished too.
    is_absurd |= np.abs(maxima.sums[3]) < _LEAST_CURVATURE * likelihood.failures
    sound = maxima.is_verified & ~is_absurd
    likelihood, maxima = likelihood.only(sound), maxima.only(sound)
    centre, spread, offset, slope = likelihood.centre, likelihood.spread, maxima.offset, maxima.slope
    value, _, _, oo, os, ss = maxima.sums
    sigma, zero = spread / slope, np.zeros_like(slope)
    inverse = np.array([[-1 / oo, zero], [zero, zero]] if is_fixed else [[-ss, os], [os, -oo]] / (oo * ss - os * os))
    jacobian = np.array([[sigma, -sigma * offset / slope], [zero, -1 / slope]])
    covariances = jacobian.transpose(2, 0, 1) @ inverse.transpose(2, 0, 1) @ jacobian.T
    edges: list[Floats | None] = [None] * len(slope)
    if reach is not None and sound.any():
        for place, (offsets, slopes) in enumerate(contours(likelihood, maxima, reach[sound], slope_is_fixed=is_fixed)):
            sigmas = spread[place] / slopes
            edges[place] = np.array([centre[place] + sigmas * offsets, sigmas, np.zeros(len(sigmas))])
    log_likelihoods, mus = (value + likelihood.constant).tolist(), (centre + sigma * offset).tolist()
    solutions = zip(log_likelihoods, mus, sigma.tolist(), covariances, edges, strict=True)
    return [next(solutions) if is_sound else None for is_sound in sound]


def with_zero_failure_bound(fit: Fit, lives: Lives, shape: float) -> Fit:
    """The scale at which a Weibull of this shape would show no failure only 1 - confidence of the time."""
    start, end = (ages / (fit.oldest_age or 1) for ages in (lives.entry_age, lives.age_from))
    exposure = float(lives.units @ (end**shape - start**shape))
    if exposure <= 0:
        return fit
    least = math.log(fit.oldest_age) + math.log(exposure / -math.log1p(-fit.confidence)) / shape
    return replace(
        fit,
        status="no estimate: no failures, so there is only a one-sided bound",
        sigma=1 / shape,
        bounds="zero-failure",
        _points=np.array([[least, math.inf], [1 / shape] * 2, [0, 0]]),
    )

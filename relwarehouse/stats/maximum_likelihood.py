"""Maximum-likelihood fits of a distribution with one or two parameters, to many groups at once."""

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

_MIN_FAILURES = 3
_MAX_SIGMA = 1_000  # of ln age. A Weibull shape below 0.001 is the edge of the model, and describes no real product.
_MIN_CURVATURE = 1e-12  # in the offset, per failure

# The log-likelihood, mu, sigma, the covariance of mu and ln sigma, and the boundary of the likelihood region.
_Solution = tuple[float, float, float, Floats, Floats | None]


def maximum_likelihood(
    groups: Sequence[Lives], name: str, shape: float | None = None, multipliers: Floats | None = None, **fields: Any
) -> list[Fit]:
    """Fit the named distribution to each group. `shape` fixes a Weibull's shape, and `fields` are set on every `Fit`.

    For likelihood-ratio bounds, give each group's `normal_multiplier` in `multipliers`. Each fit then stores the
    boundary of the region in which its log-likelihood is within multiplier^2 / 2 of the maximum.
    """
    distribution = find_distribution(name)
    sigma = 1 / shape if shape else distribution.fixed_sigma
    fixed = ("shape",) if shape else ()
    not_converged = "no estimate: the fit did not converge to a maximum"
    if sigma is None:
        not_converged += "; a known Weibull --shape may give one"
    fits = []
    for batch in batches(groups):
        stack = Stack.of(groups[batch])
        refusals = _reasons_for_no_maximum(stack, sigma is not None)
        can_fit = np.array([not refusal for refusal in refusals])
        batch_multipliers = None if multipliers is None else multipliers[batch][can_fit]
        solutions = iter(_solve(stack.only(can_fit), distribution, sigma, batch_multipliers) if can_fit.any() else ())
        totals = np.array([stack.failures, stack.reduce(np.add, stack.units), stack.oldest_age]).T.tolist()
        for refusal, (failures, units, oldest) in zip(refusals, totals, strict=True):
            solution = None if refusal else next(solutions)
            if solution is None:
                fit = Fit(name, refusal or not_converged, failures, units, oldest, fixed=fixed, **fields)
            else:
                status, estimates, boundary = status_of_estimate(failures, fixed), solution[:4], solution[4]
                fit = Fit(name, status, failures, units, oldest, *estimates, fixed=fixed, _points=boundary, **fields)
            fits.append(fit)
    return fits


def status_of_estimate(failures: float, fixed: Sequence[str]) -> str:
    """The status of a fit that has an estimate. With a given shape (Weibayes), one failure is enough."""
    if failures >= _MIN_FAILURES or "shape" in fixed:
        return "ok"
    return f"too few failures: {failures:g}, where {_MIN_FAILURES} is the least to rely on"


def _reasons_for_no_maximum(stack: Stack, sigma_is_fixed: bool) -> list[str]:
    """For each group, the status that says why its likelihood has no maximum, or an empty text if it may have one."""
    start, end, entry = stack.age_from, stack.age_to, stack.entry_age
    # If every failure could be at one age that no unit outlived, the likelihood keeps rising as sigma shrinks to 0.
    # The exception is intervals that meet at that age: the likelihood is then bounded, and late entry may give a peak.
    latest_start, earliest_end = stack.reduce(np.maximum, start), stack.reduce(np.minimum, end)
    may_have_peak = (latest_start == earliest_end) & stack.any(entry > 0) & ~stack.any(end == start)
    shape_is_unknown = (latest_start <= earliest_end) & ~may_have_peak & (not sigma_is_fixed)
    reasons = (
        "no estimate: no failures" + ("" if sigma_is_fixed else "; a known Weibull --shape gives a bound"),
        "no estimate: no unit is known to have survived for any time",
        "no estimate: every failure could be at the oldest age, which leaves the shape unknown; "
        "give a Weibull's with --shape",
        "",
    )
    applies = [stack.failures == 0, ~stack.any(start > entry), shape_is_unknown, np.ones_like(shape_is_unknown)]
    return [reasons[first] for first in np.argmax(applies, axis=0).tolist()]


def _solve(
    stack: Stack, distribution: Distribution, fixed_sigma: float | None, multipliers: Floats | None
) -> list[_Solution | None]:
    """Each group's solution, or None if its maximum could not be verified."""
    is_fixed, likelihood = fixed_sigma is not None, Likelihood.of(stack, distribution, fixed_sigma)
    maxima = maximise(likelihood, slope_is_fixed=is_fixed)
    is_degenerate = (likelihood.spread > _MAX_SIGMA * maxima.slope) & (distribution.on_log_age and not is_fixed)
    # A ridge can be so flat that Newton's step rounds to 0. The curvature is then close to 0 as well.
    is_degenerate |= np.abs(maxima.derivatives[3]) < _MIN_CURVATURE * likelihood.failures
    is_solved = maxima.is_verified & ~is_degenerate
    likelihood, maxima = likelihood.only(is_solved), maxima.only(is_solved)
    centre, spread, offset, slope = likelihood.centre, likelihood.spread, maxima.offset, maxima.slope
    value, _, _, oo, os, ss = maxima.derivatives
    sigma, zero = spread / slope, np.zeros_like(slope)
    # The inverse of the observed information, converted from (offset, slope) to (mu, ln sigma).
    inverse = np.array([[-1 / oo, zero], [zero, zero]] if is_fixed else [[-ss, os], [os, -oo]] / (oo * ss - os * os))
    jacobian = np.array([[sigma, -sigma * offset / slope], [zero, -1 / slope]])
    covariances = jacobian.transpose(2, 0, 1) @ inverse.transpose(2, 0, 1) @ jacobian.T
    boundaries: list[Floats | None] = [None] * len(slope)
    if multipliers is not None and is_solved.any():
        traced = contours(likelihood, maxima, multipliers[is_solved], slope_is_fixed=is_fixed)
        for group, (offsets, slopes) in enumerate(traced):
            sigmas = spread[group] / slopes
            boundaries[group] = np.array([centre[group] + sigmas * offsets, sigmas, np.zeros(len(sigmas))])
    log_likelihoods, mus = (value + likelihood.constant).tolist(), (centre + sigma * offset).tolist()
    solutions = zip(log_likelihoods, mus, sigma.tolist(), covariances, boundaries, strict=True)
    return [next(solutions) if solved else None for solved in is_solved]


def with_zero_failure_bound(fit: Fit, lives: Lives, shape: float) -> Fit:
    """Add a one-sided lower bound on the scale to a fit without failures.

    The bound is the scale at which a Weibull of this shape would give no failure with probability 1 - confidence.
    """
    start, end = (ages / (fit.oldest_age or 1) for ages in (lives.entry_age, lives.age_from))
    exposure = float(lives.units @ (end**shape - start**shape))
    if exposure <= 0:
        return fit
    lowest_mu = math.log(fit.oldest_age) + math.log(exposure / -math.log1p(-fit.confidence)) / shape
    return replace(
        fit,
        status="no estimate: no failures, so there is only a one-sided bound",
        sigma=1 / shape,
        bounds="zero-failure",
        _points=np.array([[lowest_mu, math.inf], [1 / shape] * 2, [0, 0]]),
    )

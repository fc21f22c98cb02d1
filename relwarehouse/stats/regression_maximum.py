"""Maximises a regression's likelihood by Newton's method, on the terms that `likelihood.py` gives for each group.

The parameters are weights w and a slope, with z = slope * (ln T - centre) - design . w. Without late entry the
log-likelihood is concave in them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relwarehouse.stats.distributions import Distribution
from relwarehouse.stats.likelihood import Likelihood
from relwarehouse.stats.lives import Floats
from relwarehouse.stats.regression_checks import standard_design
from relwarehouse.stats.stacks import Stack

_MOST_STEPS, _MOST_HALVINGS = 200, 50
_CONVERGED_STEP = 1e-8
_TRUSTED_GAIN = 1e-9  # per failure: rounding can hide a smaller gain, so such a step is taken on trust
_SLOPE_LIMITS = (1e-4, 1e6)  # beyond these, the search is on a ridge
_LATE_ENTRY_SLOPES = (5, 0.1)  # further starts, as late entry can give several peaks

_Terms = tuple[float, Floats, Floats]  # the log-likelihood, its gradient and the information matrix


class Maximum(NamedTuple):
    log_likelihood: float
    coefficients: Floats
    sigma: float
    covariance: Floats  # of the coefficients and ln sigma


class _Climb(NamedTuple):
    value: float
    point: Floats
    information: Floats | None  # None unless the point is a true maximum


def find_maximum(stack: Stack, covariates: Floats, distribution: Distribution) -> Maximum | None:
    """None if the highest point that is reached is not a maximum."""
    design, to_given = standard_design(covariates)
    size = design.shape[1]
    estimated = size + (distribution.fixed_sigma is None)
    with np.errstate(all="ignore"):
        likelihood = Likelihood.of(stack, distribution, fixed_sigma=1.0)
        centre = float(np.average(likelihood.centre, weights=stack.failures))
        # Each group's offset is linear in the parameters.
        to_offsets = np.column_stack([design, centre - likelihood.centre])

        def terms(point: Floats) -> _Terms:
            value, by_offset, by_slope, oo, os, ss = likelihood.evaluate(
                to_offsets @ point, np.full(len(design), point[-1])
            )
            gradient, hessian, mixed = by_offset @ to_offsets, (to_offsets.T * oo) @ to_offsets, os @ to_offsets
            gradient[-1] += by_slope.sum()
            hessian[-1] += mixed
            hessian[:, -1] += mixed
            hessian[-1, -1] += ss.sum()
            return float(value.sum()), gradient[:estimated], -hessian[:estimated, :estimated]

        slopes = [1, *(_LATE_ENTRY_SLOPES if estimated > size and likelihood.may_have_other_peaks.any() else ())]
        failures = float(stack.failures.sum())
        climbs = [_climb(terms, _start(stack, distribution, centre, slope, size), failures) for slope in slopes]
    best = max(climbs, key=lambda climb: climb.value + 1e-7 * (climb.information is not None))
    if best.information is None:
        return None
    weights, sigma = best.point[:-1], 1 / best.point[-1]
    coefficients = to_given @ weights * sigma
    jacobian = np.zeros((size + 1, size + 1))
    jacobian[:size, :size], jacobian[:, -1] = to_given * sigma, -sigma * np.append(coefficients, 1)
    jacobian = jacobian[:, :estimated]
    coefficients[0] += centre
    covariance = jacobian @ np.linalg.solve(best.information, jacobian.T)
    return Maximum(best.value + float(likelihood.constant.sum()), coefficients, float(sigma), covariance)


def _start(stack: Stack, distribution: Distribution, centre: float, slope: float, size: int) -> Floats:
    """No effect of any covariate, and the level at which a Weibull with this slope would expect the failures seen."""
    end = np.where(np.isfinite(stack.age_to), stack.age_to, stack.age_from)
    exposure = stack.units @ ((end / np.exp(centre)) ** slope - (stack.entry_age / np.exp(centre)) ** slope)
    share = np.clip(-np.expm1(-stack.failures.sum() / exposure), 1e-300, 0.999)
    return np.array([-float(distribution.family.quantile(share, np.ones(()))), *np.zeros(size - 1), slope])


def _climb(terms: Callable[[Floats], _Terms], point: Floats, failures: float) -> _Climb:
    value, gradient, information = terms(point)
    if not _is_finite((value, gradient, information)):
        return _Climb(-np.inf, point, None)
    for _ in range(_MOST_STEPS):
        scale = np.sqrt(np.maximum(np.abs(np.diag(information)), 1e-300))
        curvatures, directions = np.linalg.eigh(information / np.outer(scale, scale))
        is_concave = curvatures[0] > 1e-13 * curvatures[-1]
        # Where the log-likelihood is not concave, the curvatures' sizes still give a step that goes uphill.
        step = np.zeros(len(point))
        step[: len(scale)] = (
            directions @ (gradient / scale @ directions / np.maximum(np.abs(curvatures), 1e-14)) / scale
        )
        is_trusted = is_concave and gradient @ step[: len(scale)] < _TRUSTED_GAIN * failures
        # On a ridge that keeps rising, the gradient tends to 0 but the step does not.
        if is_trusted and (np.abs(step) < _CONVERGED_STEP * np.append(1 + np.abs(point[:-1]), point[-1])).all():
            return _Climb(value, point + step, information)
        step /= max(1, -step[-1] / (0.9 * point[-1]))  # the slope must stay positive
        for _ in range(_MOST_HALVINGS):
            trial = terms(point + step)
            if _is_finite(trial) and (trial[0] >= value or is_trusted):
                break
            step /= 2
        else:
            break
        point, (value, gradient, information) = point + step, trial
        if not _SLOPE_LIMITS[0] < point[-1] < _SLOPE_LIMITS[1]:
            break
    return _Climb(value, point, None)


def _is_finite(terms: _Terms) -> bool:
    return all(np.isfinite(term).all() for term in terms)

"""Fits a life distribution by the method and with the bounds that are asked for."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from relwarehouse.stats.distributions import find_distribution
from relwarehouse.stats.fits import Bounds, Fit, Method
from relwarehouse.stats.lives import Lives, derived, normal_multiplier
from relwarehouse.stats.maximum_likelihood import maximum_likelihood, with_zero_failure_bound
from relwarehouse.stats.rank_regression import refitted
from relwarehouse.stats.thresholds import three_parameter_fit, with_threshold

_LEAST_SOLVED = 0.9  # of a bootstrap's resamples


def fit_distribution(
    lives: Lives,
    distribution: str = "weibull",
    *,
    method: Method = "mle",
    shape: float | None = None,
    threshold: float | None = None,
    bounds: Bounds = "wald",
    confidence: float = 0.95,
    resamples: int = 1000,
) -> Fit:
    """Fit one group. It never raises for want of data: see `Fit.status`.

    `shape` fixes a Weibull's shape, and `threshold` that of `weibull3`. A bootstrap is seeded, so it repeats.
    """
    return fit_many(
        [lives], distribution, method=method, shape=shape, threshold=threshold,
        bounds=bounds, confidence=confidence, resamples=resamples,
    )[0]  # fmt: skip


def fit_many(
    groups: Sequence[Lives],
    distribution: str = "weibull",
    *,
    method: Method = "mle",
    shape: float | None = None,
    threshold: float | None = None,
    bounds: Bounds = "wald",
    confidence: float = 0.95,
    resamples: int = 1000,
) -> list[Fit]:
    """The same as `fit_distribution` on each group, but many times faster."""
    law, reach = find_distribution(distribution), normal_multiplier(confidence)
    for name, given, known in (("method", method, get_args(Method)), ("bounds", bounds, get_args(Bounds))):
        if given not in known:
            raise ValueError(f"unknown {name} {given!r}; choose from {', '.join(known)}")
    if shape is not None and not (distribution in ("weibull", "weibull3") and 0 < shape < math.inf):
        raise ValueError("a fixed shape must be above 0, and is for weibull and weibull3 only")
    if threshold is not None and not (law.has_threshold and 0 <= threshold < math.inf):
        raise ValueError("a fixed threshold must not be negative, and is for weibull3 only")

    labels: dict[str, Any] = {"method": method, "bounds": bounds, "confidence": confidence}

    def estimated(samples: Sequence[Lives], reach: float | None) -> list[Fit]:
        fits = _by_likelihood(samples, distribution, shape, threshold, reach, labels)
        if method == "mle":
            return fits
        return [
            refitted(fit, lives, method, shape, threshold)
            if fit.failures and _starts_before_failures(lives, threshold)
            else fit
            for fit, lives in zip(fits, samples, strict=True)
        ]

    fits = []
    for lives, fit in zip(groups, estimated(groups, reach if bounds == "likelihood" else None), strict=True):
        if (fit.method, fit.bounds, fit.confidence) != (method, bounds, confidence):  # most are made with them
            fit = replace(fit, **labels)
        if not fit.failures and (shape or law.fixed_sigma) and not law.has_threshold:
            fit = with_zero_failure_bound(fit, lives, shape or 1)
        elif bounds == "bootstrap" and fit.has_estimate:
            # Continuous weights never drop the few failures that heavily censored data rests on.
            weights = np.random.default_rng(0).gamma(lives.units, size=(resamples, len(lives.units))) + 1e-300
            fit = _with_resamples(fit, estimated([derived(lives, units=units) for units in weights], None))
        if fit.status == "ok" and fit._points is None and any(map(math.isnan, fit.covariance.flat)):
            fit = replace(fit, status="no bounds: the likelihood has no maximum")
        fits.append(fit)
    return fits


def _starts_before_failures(lives: Lives, threshold: float | None) -> bool:
    return not threshold or bool(threshold < lives.age_to.min(initial=np.inf))


def _by_likelihood(
    groups: Sequence[Lives],
    name: str,
    shape: float | None,
    threshold: float | None,
    reach: float | None,
    labels: dict[str, Any],
) -> list[Fit]:
    reaches = None if reach is None else np.full(len(groups), reach)
    if not find_distribution(name).has_threshold:
        return maximum_likelihood(groups, name, shape, reaches, **labels)
    if threshold is None:
        return [three_parameter_fit(lives, shape, reach) for lives in groups]
    shifted = [derived(lives, less=threshold if _starts_before_failures(lives, threshold) else 0) for lives in groups]
    return [
        replace(with_threshold(fit, threshold), fixed=(*fit.fixed, "threshold"), oldest_age=lives.oldest_age)
        if _starts_before_failures(lives, threshold)
        else Fit(name, "no estimate: a unit failed by the given threshold", fit.failures, fit.units, fit.oldest_age)
        for lives, fit in zip(groups, maximum_likelihood(shifted, "weibull", shape, reaches), strict=True)
    ]


def _with_resamples(fit: Fit, again: Sequence[Fit]) -> Fit:
    points = [(other.mu, other.sigma, other.threshold) for other in again if other.has_estimate]
    if len(points) < max(_LEAST_SOLVED * len(again), 1):
        status = f"no bounds: {len(again) - len(points)} of {len(again)} resamples have no estimate"
        return replace(fit, status=status, _points=np.full((3, 1), np.nan))
    return replace(fit, _points=np.array(points).T)

"""Goodness-of-fit tests with simulated p-values. See "Goodness of fit" in docs/methods.md.

The published tables of p-values do not apply when parameters are estimated or lives are censored.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relwarehouse.stats import Fit, Lives, fit_many
from relwarehouse_plugins._common.censoring_scheme import CannotSimulate, CensoringScheme, risk_table
from relwarehouse_plugins._common.numbers import Floats

TEST_NAMES = ("kolmogorov-smirnov", "anderson-darling", "chi-square")
_SAMPLES_PER_BATCH = 200


class GoodnessTest(NamedTuple):
    test: str
    statistic: float
    p_value: float
    note: str


def run_tests(lives: Lives, fit: Fit, simulations: int, random: np.random.Generator) -> list[GoodnessTest]:
    """One result for each of `TEST_NAMES`. Where no valid p-value exists, it is NaN and the note says why."""
    try:
        scheme = CensoringScheme.of(lives)
    except CannotSimulate as reason:
        return _without_p_values([math.nan] * len(TEST_NAMES), f"no test: {reason}")
    observed = _statistics(scheme, lives, fit)
    if fit.distribution == "weibull3" and "threshold" not in fit.fixed:
        return _without_p_values(observed, "no p-value: many samples from such a fit have no estimate of the threshold")
    simulated = _simulated_statistics(scheme, fit, simulations, random)
    if len(simulated) < 0.9 * simulations:
        return _without_p_values(observed, "no p-value: over a tenth of the simulated samples have no estimate")
    p_values = (1 + (np.array(simulated) >= np.array(observed) - 1e-9).sum(axis=0)) / (1 + len(simulated))
    note = f"{len(simulated):,} simulated samples"
    return [GoodnessTest(*row, note) for row in zip(TEST_NAMES, observed, p_values, strict=True)]


def in_whole_units(lives: Lives) -> Lives:
    """Corrected lives, rounded so that they can be tested. No number at risk or of failures moves by over one unit."""
    units = np.empty(len(lives.units))
    oldest_first = np.argsort(-lives.age_from, kind="stable")
    for is_kind in (lives.is_failure, ~lives.is_failure):
        rows = oldest_first[is_kind[oldest_first]]
        units[rows] = np.diff(np.round(np.cumsum(lives.units[rows])), prepend=0)
    return Lives(lives.age_from, lives.age_to, units, lives.entry_age)


def _without_p_values(statistics: Sequence[float], note: str) -> list[GoodnessTest]:
    return [GoodnessTest(name, value, math.nan, note) for name, value in zip(TEST_NAMES, statistics, strict=True)]


def _simulated_statistics(
    scheme: CensoringScheme, fit: Fit, simulations: int, random: np.random.Generator
) -> list[list[float]]:
    """Draws samples from the fit and refits each in the same way. Samples that have no estimate are left out."""
    shape = 1 / fit.sigma if "shape" in fit.fixed else None
    threshold = fit.threshold if "threshold" in fit.fixed else None
    statistics = []
    for done in range(0, simulations, _SAMPLES_PER_BATCH):
        samples = scheme.simulate(fit, min(_SAMPLES_PER_BATCH, simulations - done), random)
        refits = fit_many(samples, fit.distribution, method=fit.method, shape=shape, threshold=threshold)
        for sample, refit in zip(samples, refits, strict=True):
            if refit.has_estimate:
                statistics.append(_statistics(scheme, sample, refit))
    return statistics


def _statistics(scheme: CensoringScheme, lives: Lives, fit: Fit) -> list[float]:
    """The three distances between the lives and the fit, in the order of `TEST_NAMES`."""
    ages, failures, censored, at_risk = risk_table(lives)
    is_coarse = scheme.class_edges is not None
    compared = (failures > 0) | (ages == ages[-1]) | is_coarse
    observed = 1 - np.cumprod(1 - failures / at_risk)[compared]
    hazard = np.clip(fit.cumulative_hazard(ages[compared] + (scheme.resolution / 2 if is_coarse else 0)), 1e-300, 700)
    fitted = -np.expm1(-hazard)
    if is_coarse:  # nothing is known between the recorded ages, so the curves are compared only at those ages
        largest_gap = np.abs(observed - fitted).max()
        terms = (observed - fitted) ** 2 / (fitted * np.exp(-hazard)) * np.diff(fitted, prepend=0)
        area = terms[observed < 1].sum()
    else:
        before = np.append(0, observed[:-1])
        largest_gap = max(np.abs(observed - fitted).max(), np.abs(before - fitted).max())
        # The integral of (Fn - F)^2 / (F (1 - F)) dF over each step of the observed curve Fn, up to the oldest age.
        area = before[1:] ** 2 @ np.diff(np.log(fitted)) + (1 - before) ** 2 @ np.diff(hazard, prepend=0) - fitted[-1]
        if not censored[-1]:  # the oldest unit failed, so Fn is known from there on and the integral runs to F = 1
            area += -math.log(fitted[-1]) - (1 - fitted[-1])
    return [float(largest_gap), float(scheme.units * area), _chi_square(scheme, ages, failures, fit)]


def _chi_square(scheme: CensoringScheme, ages: Floats, failures: Floats, fit: Fit) -> float:
    """Pearson's statistic over classes of failures, plus one class for the survivors.

    The classes are the scheme's fixed classes if it has any. Otherwise they have equal expected failures.
    """
    failed_by_end = np.append(0, scheme.failed_by_end(fit))
    # Some units fail after their observation has ended, so the share seen to fail is below the share that has failed.
    still_observed = np.cumsum(scheme.end_shares[::-1])[::-1]
    seen_by_end = np.append(0, np.cumsum(np.diff(failed_by_end) * still_observed))

    def seen_to_fail_by(limits: Floats) -> Floats:
        return np.asarray(np.interp(-np.expm1(-fit.cumulative_hazard(limits)), failed_by_end, seen_by_end))

    if scheme.class_edges is None:
        count = scheme.class_count
        classes = (seen_to_fail_by(ages) / seen_by_end[-1] * count).astype(int)
        observed = np.bincount(np.minimum(classes, count - 1), failures, count)
        expected = np.full(count, scheme.units * seen_by_end[-1] / count)
    else:
        edges = scheme.class_edges
        observed = np.bincount(np.searchsorted(edges, ages), failures, len(edges) + 1)[:-1]
        expected = scheme.units * np.diff(seen_to_fail_by(edges), prepend=0)
    observed, expected = (np.append(counts, scheme.units - counts.sum()) for counts in (observed, expected))
    return float(((observed - expected) ** 2 / np.maximum(expected, 1e-6)).sum())

"""Goodness of fit. Tabled p-values hold neither for estimated parameters nor for censoring, so these are simulated.

See "Goodness of fit" in docs/methods.md.
"""

import math
from typing import NamedTuple

import numpy as np

from relwarehouse.stats import Fit, Lives, fit_many
from relwarehouse_plugins._common.censoring_scheme import Design, Untestable, risk_table
from relwarehouse_plugins._common.numbers import Floats

NAMES = ("kolmogorov-smirnov", "anderson-darling", "chi-square")
_BATCH = 200


class Test(NamedTuple):
    test: str
    statistic: float
    p_value: float
    note: str


def tests(lives: Lives, fit: Fit, simulations: int, random: np.random.Generator) -> list[Test]:
    try:
        design = Design.of(lives)
    except Untestable as reason:
        return [Test(name, math.nan, math.nan, f"no test: {reason}") for name in NAMES]
    seen = _statistics(design, lives, fit)
    if fit.distribution == "weibull3" and "threshold" not in fit.fixed:
        note = "no p-value: many samples from such a fit have no estimate of the threshold"
        return [Test(name, value, math.nan, note) for name, value in zip(NAMES, seen, strict=True)]
    shape = 1 / fit.sigma if "shape" in fit.fixed else None
    threshold = fit.threshold if "threshold" in fit.fixed else None
    simulated = []
    for done in range(0, simulations, _BATCH):
        samples = [design.sample(fit, random) for _ in range(min(_BATCH, simulations - done))]
        fits = fit_many(samples, fit.distribution, method=fit.method, shape=shape, threshold=threshold)
        simulated += [_statistics(design, *pair) for pair in zip(samples, fits, strict=True) if pair[1].has_estimate]
    if len(simulated) < 0.9 * simulations:
        note = "no p-value: over a tenth of the simulated samples have no estimate"
        return [Test(name, value, math.nan, note) for name, value in zip(NAMES, seen, strict=True)]
    p_values = (1 + (np.array(simulated) >= np.array(seen) - 1e-9).sum(axis=0)) / (1 + len(simulated))
    return [Test(*row, f"{len(simulated):,} simulated samples") for row in zip(NAMES, seen, p_values, strict=True)]


def _statistics(design: Design, lives: Lives, fit: Fit) -> list[float]:
    """In the order of `NAMES`."""
    ages, failures, censored, at_risk = risk_table(lives)
    kept = (failures > 0) | (ages == ages[-1]) | (design.edges is not None)
    seen = 1 - np.cumprod(1 - failures / at_risk)[kept]
    hazard = np.clip(fit.cumulative_hazard(ages[kept] + (0 if design.edges is None else design.step / 2)), 1e-300, 700)
    fitted, before = -np.expm1(-hazard), np.append(0, seen[:-1])
    if design.edges is None:
        distance = max(np.abs(seen - fitted).max(), np.abs(before - fitted).max())
        # The integral of (Fn - F)^2 / (F (1 - F)) dF, step by step, up to the oldest age or, if all failed, to 1.
        area = before[1:] ** 2 @ np.diff(np.log(fitted)) + (1 - before) ** 2 @ np.diff(hazard, prepend=0) - fitted[-1]
        area += -math.log(fitted[-1]) - (1 - fitted[-1]) if not censored[-1] else 0
    else:  # a coarse record says nothing of the ages between its steps
        distance = np.abs(seen - fitted).max()
        inner = seen < 1
        area = ((seen - fitted) ** 2 / (fitted * np.exp(-hazard)) * np.diff(fitted, prepend=0))[inner].sum()
    return [float(distance), float(design.units * area), _chi_square(design, ages, failures, fit)]


def _chi_square(design: Design, ages: Floats, failures: Floats, fit: Fit) -> float:
    """Pearson's, on the fixed classes or on classes of equal expected failures, and one of survivors."""
    limits = np.append(0, np.nan_to_num(design.failed_by_end(fit), nan=1))
    # The share of units that is seen to fail, against the share that has failed.
    visible = np.append(0, np.cumsum(np.diff(limits) * np.cumsum(design.end_shares[::-1])[::-1]))
    if design.edges is None:
        place = np.interp(-np.expm1(-fit.cumulative_hazard(ages)), limits, visible) / visible[-1] * design.classes
        seen = np.bincount(np.minimum(place.astype(int), design.classes - 1), failures, design.classes)
        expected = np.full(design.classes, design.units * visible[-1] / design.classes)
    else:
        edges = design.edges
        seen = np.bincount(np.searchsorted(edges, ages), failures, len(edges) + 1)[:-1]
        by_edge = np.interp(-np.expm1(-fit.cumulative_hazard(edges)), limits, visible)
        expected = design.units * np.diff(by_edge, prepend=0)
    seen, expected = (np.append(counts, design.units - counts.sum()) for counts in (seen, expected))
    return float(((seen - expected) ** 2 / np.maximum(expected, 1e-6)).sum())

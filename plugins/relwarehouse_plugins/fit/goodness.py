"""Goodness of fit. Tabled p-values hold neither for estimated parameters nor for censoring, so these are simulated.

See "Goodness of fit" in docs/methods.md.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from relwarehouse.stats import Fit, Lives, fit_many

Floats = NDArray[np.float64]

NAMES = ("kolmogorov-smirnov", "anderson-darling", "chi-square")
_BATCH = 200


class Test(NamedTuple):
    test: str
    statistic: float
    p_value: float
    note: str


class _Untestable(Exception):
    """Why samples like this one cannot be simulated."""


def tests(lives: Lives, fit: Fit, simulations: int, random: np.random.Generator) -> list[Test]:
    try:
        design = _Design.of(lives)
    except _Untestable as reason:
        return [Test(name, math.nan, math.nan, f"no test: {reason}") for name in NAMES]
    seen = design.statistics(lives, fit)
    if fit.distribution == "weibull3" and "threshold" not in fit.fixed:
        note = "no p-value: many samples from such a fit have no estimate of the threshold"
        return [Test(name, value, math.nan, note) for name, value in zip(NAMES, seen, strict=True)]
    shape, threshold = (
        1 / fit.sigma if "shape" in fit.fixed else None,
        fit.threshold if "threshold" in fit.fixed else None,
    )
    simulated = []
    for done in range(0, simulations, _BATCH):
        samples = [design.sample(fit, random) for _ in range(min(_BATCH, simulations - done))]
        fits = fit_many(samples, fit.distribution, method=fit.method, shape=shape, threshold=threshold)
        simulated += [design.statistics(*pair) for pair in zip(samples, fits, strict=True) if pair[1].has_estimate]
    if len(simulated) < 0.9 * simulations:
        note = "no p-value: over a tenth of the simulated samples have no estimate"
        return [Test(name, value, math.nan, note) for name, value in zip(NAMES, seen, strict=True)]
    p_values = (1 + (np.array(simulated) >= np.array(seen) - 1e-9).sum(axis=0)) / (1 + len(simulated))
    return [Test(*row, f"{len(simulated):,} simulated samples") for row in zip(NAMES, seen, p_values, strict=True)]


@dataclass(frozen=True)
class _Design:
    """How a sample came about: how long its units could be watched, and how finely failures were recorded."""

    units: int
    ends: Floats  # the last may be infinite
    end_shares: Floats
    step: float  # to which exact ages were rounded, or 0
    inspections: Floats | None  # if every failure is known only to lie between two of these
    classes: int
    edges: Floats | None  # of the chi-square's classes, where ages are too coarse for classes of equal chance
    has_age_zero: bool  # whether a failure that rounds to age 0 is recorded as such

    @classmethod
    def of(cls, lives: Lives) -> Self:
        if lives.entry_age.any():
            raise _Untestable("some units entered late")
        if (lives.units != np.round(lives.units)).any():
            raise _Untestable("the counts are fractional")
        exact, step, inspections = lives.age_to == lives.age_from, 0.0, None
        within = lives.is_failure & ~exact
        if not exact.any():
            inspections = np.unique(np.concatenate([[0], lives.age_from, lives.age_to[within]]))
            if (
                np.diff(np.searchsorted(inspections, [lives.age_from[within], lives.age_to[within]]), axis=0) > 1
            ).any():
                raise _Untestable("the intervals overlap, or units left within them")
        else:
            step = _step(lives.age_to[exact], lives.units[exact])
            if (lives.age_to[within] > max(step, lives.age_to[exact].min()) * (1 + 1e-9)).any():
                raise _Untestable("exact ages are mixed with intervals")
        # Kaplan-Meier with the roles swapped estimates when observation would have ended, for the failed units too.
        ages, failures, censored, at_risk = _counts(lives)
        watched = np.cumprod(1 - censored / np.maximum(at_risk - failures, 1))
        shares = np.append(-np.diff(watched, prepend=1), watched[-1])
        classes = int(np.clip(min(2 * lives.failures**0.4, lives.failures / 5), 3, 20))
        kept, edges = shares > 1e-15, None if inspections is None else inspections[1:]
        if step and np.count_nonzero(failures) < lives.failures / 2:
            places = np.searchsorted(np.cumsum(failures), np.arange(1, classes) / classes * lives.failures)
            edges = np.union1d(ages[places], ages[-1:]) + step / 2
        return cls(
            round(lives.total_units),
            np.append(ages, np.inf)[kept],
            shares[kept] / shares[kept].sum(),
            step,
            inspections,
            classes,
            edges,
            bool(within.any()),
        )

    def _failed_by_end(self, fit: Fit) -> Floats:
        return -np.expm1(-fit.cumulative_hazard(self.ends + self.step / 2))

    def sample(self, fit: Fit, random: np.random.Generator) -> Lives:
        units, shares = random.multinomial(self.units, self.end_shares), np.nan_to_num(self._failed_by_end(fit), nan=1)
        failures = random.binomial(units, shares)
        ages = fit.quantiles(np.repeat(shares, failures) * random.random(failures.sum()))
        if self.inspections is not None:
            places, counts = np.unique(np.maximum(np.searchsorted(self.inspections, ages), 1), return_counts=True)
            start, end = self.inspections[places - 1], np.append(self.inspections, np.inf)[places]
        else:
            ages = np.round(ages / self.step) * self.step if self.step else ages
            start, counts = np.unique(np.maximum(ages, 0 if self.has_age_zero else self.step), return_counts=True)
            end = np.where(start > 0, start, self.step or start[start > 0].min(initial=fit.oldest_age))
        left = units > failures
        return Lives(
            np.concatenate([start, self.ends[left]]),
            np.concatenate([end, np.full(left.sum(), np.inf)]),
            np.concatenate([counts, (units - failures)[left]]),
        )

    def statistics(self, lives: Lives, fit: Fit) -> list[float]:
        ages, failures, censored, at_risk = _counts(lives)
        kept = (failures > 0) | (ages == ages[-1]) | (self.edges is not None)
        seen = 1 - np.cumprod(1 - failures / at_risk)[kept]
        hazard = np.clip(fit.cumulative_hazard(ages[kept] + (0 if self.edges is None else self.step / 2)), 1e-300, 700)
        fitted, before = -np.expm1(-hazard), np.append(0, seen[:-1])
        if self.edges is None:
            distance = max(np.abs(seen - fitted).max(), np.abs(before - fitted).max())
            # The integral of (Fn - F)^2 / (F (1 - F)) dF, step by step, up to the oldest age or, if all failed, to 1.
            area = (
                before[1:] ** 2 @ np.diff(np.log(fitted)) + (1 - before) ** 2 @ np.diff(hazard, prepend=0) - fitted[-1]
            )
            area += -math.log(fitted[-1]) - (1 - fitted[-1]) if not censored[-1] else 0
        else:  # a coarse record says nothing of the ages between its steps
            distance = np.abs(seen - fitted).max()
            inner = seen < 1
            area = ((seen - fitted) ** 2 / (fitted * np.exp(-hazard)) * np.diff(fitted, prepend=0))[inner].sum()
        return [float(distance), float(self.units * area), self._chi_square(ages, failures, fit)]

    def _chi_square(self, ages: Floats, failures: Floats, fit: Fit) -> float:
        """Pearson's, on the fixed classes or on classes of equal expected failures, and one of survivors."""
        limits = np.append(0, np.nan_to_num(self._failed_by_end(fit), nan=1))
        # The share of units that is seen to fail, against the share that has failed.
        visible = np.append(0, np.cumsum(np.diff(limits) * np.cumsum(self.end_shares[::-1])[::-1]))
        if self.edges is None:
            place = np.interp(-np.expm1(-fit.cumulative_hazard(ages)), limits, visible) / visible[-1] * self.classes
            seen = np.bincount(np.minimum(place.astype(int), self.classes - 1), failures, self.classes)
            expected = np.full(self.classes, self.units * visible[-1] / self.classes)
        else:
            edges = self.edges
            seen = np.bincount(np.searchsorted(edges, ages), failures, len(edges) + 1)[:-1]
            by_edge = np.interp(-np.expm1(-fit.cumulative_hazard(edges)), limits, visible)
            expected = self.units * np.diff(by_edge, prepend=0)
        seen, expected = (np.append(counts, self.units - counts.sum()) for counts in (seen, expected))
        return float(((seen - expected) ** 2 / np.maximum(expected, 1e-6)).sum())


def _step(ages: Floats, counts: Floats) -> float:
    """The resolution of the ages. Ties would count against a fit unless the simulated samples had them too."""
    distinct = np.unique(ages)
    gap = float(np.diff(distinct, prepend=0).min())
    for step in (gap / parts for parts in range(1, 11)):
        if np.abs(distinct / step - np.round(distinct / step)).max() < 1e-3:
            return step
    if len(distinct) < 0.9 * counts.sum():
        raise _Untestable("the ages have ties but no common step")
    return 0.0


def _counts(lives: Lives) -> tuple[Floats, Floats, Floats, Floats]:
    """Ages at which lives ended, with an interval at its end, and the failed, censored and at risk at each."""
    ages, place = np.unique(np.where(lives.is_failure, lives.age_to, lives.age_from), return_inverse=True)
    failures, censored = (
        np.bincount(place, lives.units * rows).astype(float) for rows in (lives.is_failure, ~lives.is_failure)
    )
    return ages, failures, censored, np.cumsum((failures + censored)[::-1])[::-1]

"""Works out how a sample was observed, and simulates more like it from a fit."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from relwarehouse.stats import Fit, Lives
from relwarehouse_plugins._common.numbers import Floats


class Untestable(Exception):
    """Why samples like this one cannot be simulated."""


@dataclass(frozen=True)
class Design:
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
            raise Untestable("some units entered late")
        if (lives.units != np.round(lives.units)).any():
            raise Untestable("the counts are fractional")
        exact, step, inspections = lives.age_to == lives.age_from, 0.0, None
        within = lives.is_failure & ~exact
        if not exact.any():
            inspections = np.unique(np.concatenate([[0], lives.age_from, lives.age_to[within]]))
            if (
                np.diff(np.searchsorted(inspections, [lives.age_from[within], lives.age_to[within]]), axis=0) > 1
            ).any():
                raise Untestable("the intervals overlap, or units left within them")
        else:
            step = _step(lives.age_to[exact], lives.units[exact])
            if (lives.age_to[within] > max(step, lives.age_to[exact].min()) * (1 + 1e-9)).any():
                raise Untestable("exact ages are mixed with intervals")
        # Kaplan-Meier with the roles swapped estimates when observation would have ended, for the failed units too.
        ages, failures, censored, at_risk = risk_table(lives)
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

    def failed_by_end(self, fit: Fit) -> Floats:
        return -np.expm1(-fit.cumulative_hazard(self.ends + self.step / 2))

    def sample(self, fit: Fit, random: np.random.Generator) -> Lives:
        units, shares = random.multinomial(self.units, self.end_shares), np.nan_to_num(self.failed_by_end(fit), nan=1)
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


def _step(ages: Floats, counts: Floats) -> float:
    """The resolution of the ages. Ties would count against a fit unless the simulated samples had them too."""
    distinct = np.unique(ages)
    gap = float(np.diff(distinct, prepend=0).min())
    for step in (gap / parts for parts in range(1, 11)):
        if np.abs(distinct / step - np.round(distinct / step)).max() < 1e-3:
            return step
    if len(distinct) < 0.9 * counts.sum():
        raise Untestable("the ages have ties but no common step")
    return 0.0


def risk_table(lives: Lives) -> tuple[Floats, Floats, Floats, Floats]:
    """Ages at which lives ended, with an interval at its end, and the failed, censored and at risk at each."""
    ages, place = np.unique(np.where(lives.is_failure, lives.age_to, lives.age_from), return_inverse=True)
    failures, censored = (
        np.bincount(place, lives.units * rows).astype(float) for rows in (lives.is_failure, ~lives.is_failure)
    )
    return ages, failures, censored, np.cumsum((failures + censored)[::-1])[::-1]

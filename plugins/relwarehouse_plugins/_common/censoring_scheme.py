"""Works out how a sample was censored and rounded, and simulates samples that are observed in the same way."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from relwarehouse.stats import Fit, Lives, at_risk
from relwarehouse_plugins._common.numbers import Floats


class CannotSimulate(Exception):
    """The way in which the sample was observed cannot be simulated. The message says why."""


class RiskTable(NamedTuple):
    """One entry per age at which a life ended."""

    ages: Floats
    failures: Floats
    censored: Floats
    at_risk: Floats


def risk_table(lives: Lives) -> RiskTable:
    """Counts lives that were observed from new. An interval-censored failure is put at the end of its interval."""
    failed = lives.is_failure
    ages, index = np.unique(np.where(failed, lives.age_to, lives.age_from), return_inverse=True)
    failures, censored = (np.bincount(index, lives.units * rows).astype(float) for rows in (failed, ~failed))
    # Entry is put before age 0, so that a unit censored at age 0 is at risk at that age.
    return RiskTable(ages, failures, censored, at_risk(-np.inf, ages, failures + censored, ages))


@dataclass(frozen=True)
class CensoringScheme:
    """When the observation of a sample's units ends, and how precisely their failure ages are recorded."""

    units: int
    end_ages: Floats  # the ages at which observation ends; the last may be infinite
    end_shares: Floats  # the share of units whose observation ends at each of those ages
    resolution: float  # the step to which exact failure ages are rounded, or 0 if they are not rounded
    inspection_ages: Floats | None  # set if every failure is known only to lie between two inspections
    class_count: int  # the number of chi-square classes, if they have equal expected failures
    class_edges: Floats | None  # fixed chi-square classes, set if the ages are too coarse for equal ones
    has_age_zero: bool  # whether a failure that rounds to age 0 is recorded at age 0, and not one step later

    @classmethod
    def of(cls, lives: Lives) -> Self:
        """The scheme under which these lives were observed. Raises `CannotSimulate` if no scheme describes them."""
        if lives.entry_age.any():
            raise CannotSimulate("some units entered late")
        if (lives.units != np.round(lives.units)).any():
            raise CannotSimulate("the counts are fractional")
        exact = lives.age_to == lives.age_from
        in_interval = lives.is_failure & ~exact
        resolution, inspection_ages, class_edges = 0.0, None, None
        if exact.any():
            resolution = _resolution(lives.age_to[exact], lives.units[exact])
            if (lives.age_to[in_interval] > max(resolution, lives.age_to[exact].min()) * (1 + 1e-9)).any():
                raise CannotSimulate("exact ages are mixed with intervals")
        else:
            inspection_ages = _inspection_ages(lives)
            class_edges = inspection_ages[1:]
        table = risk_table(lives)
        class_count = int(np.clip(min(2 * lives.failures**0.4, lives.failures / 5), 3, 20))
        if resolution and np.count_nonzero(table.failures) < lives.failures / 2:  # most failure ages are tied
            cuts = np.searchsorted(np.cumsum(table.failures), np.arange(1, class_count) / class_count * lives.failures)
            class_edges = np.union1d(table.ages[cuts], table.ages[-1:]) + resolution / 2
        end_ages, end_shares = _observation_ends(table)
        return cls(
            units=round(lives.total_units),
            end_ages=end_ages,
            end_shares=end_shares,
            resolution=resolution,
            inspection_ages=inspection_ages,
            class_count=class_count,
            class_edges=class_edges,
            has_age_zero=bool(in_interval.any()),
        )

    def failed_by_end(self, fit: Fit) -> Floats:
        """The share that the fit expects to be recorded as failed by each of `end_ages`."""
        return np.nan_to_num(-np.expm1(-fit.cumulative_hazard(self.end_ages + self.resolution / 2)), nan=1)

    def simulate(self, fit: Fit, count: int, random: np.random.Generator) -> list[Lives]:
        """Draws `count` samples from the fit, each censored and rounded by this scheme."""
        failed_by_end = self.failed_by_end(fit)
        return [self._draw_sample(fit, failed_by_end, random) for _ in range(count)]

    def _draw_sample(self, fit: Fit, failed_by_end: Floats, random: np.random.Generator) -> Lives:
        units = random.multinomial(self.units, self.end_shares)
        failures = random.binomial(units, failed_by_end)
        ages = fit.quantiles(np.repeat(failed_by_end, failures) * random.random(failures.sum()))
        if self.inspection_ages is not None:
            found_at, counts = np.unique(np.maximum(np.searchsorted(self.inspection_ages, ages), 1), return_counts=True)
            age_from, age_to = self.inspection_ages[found_at - 1], np.append(self.inspection_ages, np.inf)[found_at]
        else:
            if self.resolution:
                ages = np.round(ages / self.resolution) * self.resolution
            youngest = 0 if self.has_age_zero else self.resolution
            age_from, counts = np.unique(np.maximum(ages, youngest), return_counts=True)
            # A failure at age 0 needs an interval: up to the first step, or else up to the next failure.
            first_step = self.resolution or age_from[age_from > 0].min(initial=fit.oldest_age)
            age_to = np.where(age_from > 0, age_from, first_step)
        has_survivors = units > failures
        return Lives(
            np.concatenate([age_from, self.end_ages[has_survivors]]),
            np.concatenate([age_to, np.full(has_survivors.sum(), np.inf)]),
            np.concatenate([counts, (units - failures)[has_survivors]]),
        )


def _resolution(ages: Floats, counts: Floats) -> float:
    """The step to which the ages were rounded, or 0. Ties count against a fit unless the simulated samples have them."""
    distinct = np.unique(ages)
    smallest_gap = float(np.diff(distinct, prepend=0).min())
    for step in (smallest_gap / parts for parts in range(1, 11)):
        if np.abs(distinct / step - np.round(distinct / step)).max() < 1e-3:
            return step
    if len(distinct) < 0.9 * counts.sum():
        raise CannotSimulate("the ages have ties but no common step")
    return 0.0


def _inspection_ages(lives: Lives) -> Floats:
    """The ages at which units were inspected, for lives whose failures are all interval-censored."""
    starts, ends = lives.age_from[lives.is_failure], lives.age_to[lives.is_failure]
    ages = np.unique(np.concatenate([[0], lives.age_from, ends]))
    if (np.searchsorted(ages, ends) - np.searchsorted(ages, starts) > 1).any():
        raise CannotSimulate("the intervals overlap, or units left within them")
    return ages


def _observation_ends(table: RiskTable) -> tuple[Floats, Floats]:
    """The ages at which observation ends, and the share of units for each.

    Kaplan-Meier with failures and suspensions swapped also estimates how long the failed units would have been observed.
    """
    still_observed = np.cumprod(1 - table.censored / np.maximum(table.at_risk - table.failures, 1))
    shares = np.append(-np.diff(still_observed, prepend=1), still_observed[-1])
    kept = shares > 1e-15
    return np.append(table.ages, np.inf)[kept], shares[kept] / shares[kept].sum()

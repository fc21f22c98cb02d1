"""Kaplan-Meier and Nelson-Aalen, with late entry, and Turnbull's rule for failures within an interval."""

import math
from dataclasses import dataclass

import numpy as np

from relwarehouse.stats import risk_sets
from relwarehouse.stats.lives import Estimate, Floats, Lives, normal_multiplier
from relwarehouse.stats.turnbull import place_failures


@dataclass(frozen=True)
class SurvivalCurve:
    """One entry per age at which a life ended. The curves are steps, and include the failures at each age."""

    age: Floats
    at_risk: Floats  # a unit censored at an age is at risk at it; one that enters at it is not
    failures: Floats
    censored: Floats
    reliability: Floats
    std_error: Floats  # Greenwood's
    lower: Floats  # on the log-log scale; NaN once reliability is 0
    upper: Floats
    cumulative_hazard: Floats
    hazard_lower: Floats  # on the log scale
    hazard_upper: Floats
    status: str
    _most_failed_at_first: float = math.nan  # the exact binomial bound, before any life ended

    def failed_by(self, age: float) -> Estimate:
        """The share failed by this age. Beyond the oldest age it is NaN, unless all had failed."""
        if not len(self.age) or (age > self.age[-1] and self.reliability[-1] > 0):
            return Estimate(math.nan, math.nan, math.nan)
        place = int(np.searchsorted(self.age, age, side="right")) - 1
        if place < 0:
            return Estimate(0.0, 0.0, self._most_failed_at_first)
        return Estimate(*(float(1 - curve[place]) for curve in (self.reliability, self.upper, self.lower)))


def survival_curve(lives: Lives, confidence: float = 0.95) -> SurvivalCurve:
    """Before the first failure, the lower bound is the exact binomial one for the units at risk."""
    multiplier = normal_multiplier(confidence)
    survived = ~lives.is_failure
    # A unit that fails on entry was at risk for that failure.
    entry = np.where(lives.age_to == lives.entry_age, np.nextafter(lives.entry_age, 0), lives.entry_age)
    failure_ages, failure_counts, settled = place_failures(lives, entry)
    age = np.unique(np.concatenate([failure_ages, lives.age_from[survived]]))
    failures = _counts_at(age, failure_ages, failure_counts)
    censored = _counts_at(age, lives.age_from[survived], lives.units[survived])
    late = entry > 0
    # A failure within an interval is spread over several ages, so the ends and the entries are counted separately.
    not_ended = risk_sets.at_risk(-np.inf, age, failures + censored, age)
    at_risk = not_ended
    if late.any():
        at_risk = not_ended - risk_sets.at_risk(-np.inf, entry[late], lives.units[late], age)
    at_risk = np.where(at_risk - failures < 1e-12 * not_ended, failures, at_risk)
    from_new = float(lives.units[~late & (lives.is_failure | (lives.age_from > 0))].sum())
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        hazard = np.where(failures > 0, failures / at_risk, 0)
        log_reliability = np.cumsum(np.log1p(-hazard))
        reliability = np.exp(log_reliability)
        greenwood = np.sqrt(np.cumsum(np.where(failures > 0, hazard / (at_risk - failures), 0)))
        stretch = np.exp(multiplier * greenwood / -log_reliability)
        cumulative = np.cumsum(hazard)
        hazard_stretch = np.exp(
            multiplier * np.sqrt(np.cumsum(np.where(failures > 0, hazard / at_risk, 0))) / cumulative
        )
        untouched = cumulative == 0
        fewest = np.minimum.accumulate(np.where(at_risk > 0, at_risk, np.inf))
        most_hazard = np.where(np.isfinite(fewest), -math.log((1 - confidence) / 2) / fewest, np.nan)
        return SurvivalCurve(
            age,
            at_risk,
            failures,
            censored,
            reliability,
            std_error=reliability * greenwood,
            lower=np.exp(np.where(untouched, -most_hazard, log_reliability * stretch)),
            upper=np.where(untouched, 1, np.exp(log_reliability / stretch)),
            cumulative_hazard=cumulative,
            hazard_lower=np.where(untouched, 0, cumulative / hazard_stretch),
            hazard_upper=np.where(untouched, most_hazard, cumulative * hazard_stretch),
            status=_status(lives, age, reliability, settled),
            _most_failed_at_first=1 - ((1 - confidence) / 2) ** (1 / from_new) if from_new else math.nan,
        )


def _counts_at(grid: Floats, ages: Floats, counts: Floats) -> Floats:
    return np.bincount(np.searchsorted(grid, ages), counts, len(grid)).astype(float)


def _status(lives: Lives, age: Floats, reliability: Floats, settled: bool) -> str:
    if not settled:
        return "the failures within intervals did not settle on their ages"
    if len(age) and lives.entry_age.min() > 0:
        return f"conditional on surviving to age {lives.entry_age.min():g}, as no unit was observed earlier"
    if (reliability[:-1] == 0).any():
        return f"every unit at risk failed at age {age[np.argmax(reliability == 0)]:g}, before others entered"
    return "ok"

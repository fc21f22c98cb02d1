"""Checks the experts' answers against the warranty records, at the age at which the two are joined."""

import math
from typing import NamedTuple

import numpy as np

from relwarehouse.plugin import NoEstimate
from relwarehouse.stats import Estimate, Lives, SurvivalCurve, survival_curve
from relwarehouse_plugins._common.ages import well_observed_curve_age
from relwarehouse_plugins.expert.answers_fit import Answers, Weibull


class ExpertCheck(NamedTuple):
    """The share failed by the join age, according to the experts and according to the records."""

    age: float
    expected: float
    recorded: Estimate

    @property
    def agrees(self) -> bool:
        return self.recorded.lower <= self.expected <= self.recorded.upper


def check_experts(
    lives: Lives, answers: Answers, weibull: Weibull, join_age: float | None, confidence: float
) -> ExpertCheck:
    """The experts' share is interpolated between their answers. Outside the answers' ages, it comes from `weibull`."""
    curve = survival_curve(lives, confidence)
    if curve.status != "ok":
        raise NoEstimate(f"The records' survival curve is unsound: {curve.status}.")
    age = join_age or well_observed_curve_age(curve)
    _require_share_known(lives, curve, age)
    expected = -math.expm1(-float(weibull.cumulative_hazard(age)))
    answer_ages, shares = answers.consensus()
    if len(answer_ages):
        expected = float(np.interp(age, answer_ages, shares, left=expected, right=expected))
    return ExpertCheck(age, expected, curve.failed_by(age))


def _require_share_known(lives: Lives, curve: SurvivalCurve, age: float) -> None:
    """Refuses a join age at which the records do not give the share failed."""
    if not 0 < age <= lives.oldest_age:
        raise NoEstimate(f"No unit has reached age {age:g}; the oldest is {lives.oldest_age:g}. Lower --join-age.")
    if age > curve.age[-1]:  # only a wide interval reaches this age, and the curve has placed its failures earlier
        raise NoEstimate(f"The records' curve ends at age {curve.age[-1]:g}. Lower --join-age.")
    spans_age = lives.is_failure & (lives.age_from < age) & (age < lives.age_to)
    if lives.units[spans_age].sum() > 0.1 * lives.failures:
        raise NoEstimate(f"The records do not say how many had failed by {age:g}. Set --join-age to an interval's end.")

"""Joins the experts' Weibull to the survival curve of the warranty records. See "Expert opinion" in docs/methods.md."""

from dataclasses import dataclass

import numpy as np

from relwarehouse.stats import Lives, survival_curve
from relwarehouse_plugins._common.numbers import Floats, ending_ages
from relwarehouse_plugins.expert.answers_fit import Answers, Method, Weibull, fit_answers


@dataclass(frozen=True)
class CombinedFit:
    """The records' curve up to `join_age`, and beyond it the experts' Weibull, conditional on survival to that age."""

    lives: Lives
    weibull: Weibull
    join_age: float

    def estimates(self, ages: Floats) -> Floats:
        """The mean life, followed by the reliability at each age."""
        curve = survival_curve(self.lives)
        steps = np.append(1, curve.reliability)
        recorded = steps[np.searchsorted(curve.age, np.minimum(ages, self.join_age), side="right")]
        hazard = self.weibull.cumulative_hazard
        hazard_since_join = hazard(np.maximum(ages, self.join_age)) - hazard(self.join_age)
        survived_join = steps[np.searchsorted(curve.age, self.join_age, side="right")]
        mean = self._area_to_join(ending_ages(self.lives)) + survived_join * self.weibull.remaining_life(self.join_age)
        return np.append(mean, recorded * np.exp(-hazard_since_join))

    def mean_life_range(self) -> tuple[float, float]:
        """The mean life if every failure came at the start of its interval, and if every failure came at the end."""
        lives = self.lives
        area_beyond_join = self.estimates(np.empty(0))[0] - self._area_to_join(ending_ages(lives))
        latest = np.where(lives.is_failure, lives.age_to, lives.age_from)
        return area_beyond_join + self._area_to_join(lives.age_from), area_beyond_join + self._area_to_join(latest)

    def _area_to_join(self, end_ages: Floats) -> float:
        """The area under the records' survival curve up to the join age, if the lives end at these ages."""
        lives, ages = self.lives, np.maximum(end_ages, 1e-300)
        curve = survival_curve(Lives(ages, np.where(lives.is_failure, ages, np.inf), lives.units, lives.entry_age))
        widths = np.diff(np.minimum(curve.age, self.join_age), prepend=0, append=self.join_age)
        return float(widths @ np.append(1, curve.reliability))


def bootstrap(
    fit: CombinedFit, answers: Answers, method: Method | None, ages: Floats, resamples: int, random: np.random.Generator
) -> Floats:
    """One row of `fit.estimates(ages)` per resample, with the records reweighted and the answers resampled.

    `method` is None if the Weibull was given, and is then not refitted. Resamples with no Weibull fit are left out.
    """
    lives, rows = fit.lives, []
    for _ in range(resamples):
        weibull = fit_answers(answers.resampled(random), method) if method else fit.weibull
        reweighted = Lives(lives.age_from, lives.age_to, random.gamma(lives.units), lives.entry_age)
        if weibull:
            rows.append(CombinedFit(reweighted, weibull, fit.join_age).estimates(ages))
    return np.array(rows)

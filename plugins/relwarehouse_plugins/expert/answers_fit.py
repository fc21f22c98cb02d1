"""Fits a Weibull to the experts' answers. See "Expert opinion" in docs/methods.md."""

import math
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from relwarehouse.stats import Lives, fit_distribution
from relwarehouse_plugins._common.numbers import Floats

Method = Literal["rrx", "rry", "mle"]

_FEWEST_EXPERTS_TO_RESAMPLE = 5


class Answers(NamedTuple):
    """Each answer is one expert's opinion of the share of units failed by one age."""

    ages: Floats
    shares: Floats
    experts: NDArray[np.object_]

    def take(self, rows: NDArray[Any]) -> "Answers":
        return Answers(self.ages[rows], self.shares[rows], self.experts[rows])

    def consensus(self) -> tuple[Floats, Floats]:
        """The distinct ages above 0, and the mean of the answers for each."""
        positive = self.ages > 0
        ages, index = np.unique(self.ages[positive], return_inverse=True)
        return ages, np.bincount(index, self.shares[positive]) / np.bincount(index)

    def resampled(self, random: np.random.Generator) -> "Answers":
        """A bootstrap sample of the experts, each with all their answers; or of single answers, if experts are few."""
        names = np.unique(self.experts)
        if len(names) < _FEWEST_EXPERTS_TO_RESAMPLE:
            return self.take(random.integers(len(self.ages), size=len(self.ages)))
        drawn = random.choice(names, len(names))
        return self.take(np.concatenate([np.flatnonzero(self.experts == name) for name in drawn]))


class Weibull(NamedTuple):
    shape: float
    scale: float

    def cumulative_hazard(self, ages: Floats | float) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray((np.asarray(ages) / self.scale) ** self.shape)

    def remaining_life(self, age: float) -> float:
        """The mean remaining life of a unit that has survived to this age."""
        from scipy.special import gamma, gammaincc, hyperu

        order, hazard = 1 / self.shape, float(self.cumulative_hazard(age))
        with np.errstate(all="ignore"):
            # Both branches give exp(hazard) times the upper incomplete gamma function. The second cannot overflow.
            if hazard < 500:
                tail = float(gamma(order) * gammaincc(order, hazard) * math.exp(hazard))
            else:
                tail = float(hyperu(1 - order, 1 - order, hazard))
            return self.scale * order * tail


def fit_answers(answers: Answers, method: Method) -> Weibull | None:
    """The fitted Weibull. None unless the answers rise between two ages, with shares strictly between 0 and 1."""
    usable = (answers.ages > 0) & (answers.shares > 0) & (answers.shares < 1)
    ages, shares = answers.ages[usable], answers.shares[usable]
    if not usable.any() or np.ptp(ages) == 0 or np.ptp(shares) == 0:
        return None
    if method == "mle":
        return _fit_as_grouped_failures(answers)
    x, y = np.log(ages), np.log(-np.log1p(-shares))
    (xx, xy), (_, yy) = np.cov(x, y)
    if xy <= 1e-3 * xx:
        return None
    shape = float(yy / xy if method == "rrx" else xy / xx)
    return Weibull(shape, math.exp(min(x.mean() - y.mean() / shape, 700)))


def _fit_as_grouped_failures(answers: Answers) -> Weibull | None:
    """Treats the rise in the consensus between two ages as that interval's failures among 100 units."""
    ages, shares = answers.consensus()
    rises = np.diff(np.maximum.accumulate(shares), prepend=0, append=1)
    fit = fit_distribution(Lives(np.append(0, ages), np.append(ages, np.inf), 100 * rises))
    return Weibull(1 / fit.sigma, math.exp(fit.mu)) if fit.has_estimate else None

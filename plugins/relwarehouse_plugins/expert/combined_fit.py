"""A Weibull through experts' answers, and its join to the warranty records. See "Expert opinion" in docs/methods.md."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from relwarehouse.stats import Lives, fit_distribution, survival_curve
from relwarehouse_plugins._common.numbers import Floats, ending_ages

Method = Literal["rrx", "rry", "mle"]


class Weibull(NamedTuple):
    shape: float
    scale: float

    def cumulative_hazard(self, ages: Floats | float) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray((np.asarray(ages) / self.scale) ** self.shape)

    def remaining_life(self, age: float) -> float:
        """The mean life left to a unit that has reached this age."""
        from scipy.special import gamma, gammaincc, hyperu

        order, hazard = 1 / self.shape, float(self.cumulative_hazard(age))
        with np.errstate(all="ignore"):
            # Both are exp(H) times the upper incomplete gamma function; the second does not overflow.
            tail = (
                gamma(order) * gammaincc(order, hazard) * math.exp(hazard)
                if hazard < 500
                else hyperu(1 - order, 1 - order, hazard)
            )
            return float(self.scale * order * tail)


def fit_answers(ages: Floats, shares: Floats, method: Method) -> Weibull | None:
    """None unless the answers rise between two ages, with shares strictly between 0 and 1."""
    usable = (ages > 0) & (shares > 0) & (shares < 1)
    if not usable.any() or np.ptp(ages[usable]) == 0 or np.ptp(shares[usable]) == 0:
        return None
    if method == "mle":
        edges, consensus = mean_answers(ages, shares)
        gains = np.diff(np.maximum.accumulate(consensus), prepend=0, append=1)
        fit = fit_distribution(Lives(np.append(0, edges), np.append(edges, np.inf), 100 * gains))
        return Weibull(1 / fit.sigma, math.exp(fit.mu)) if fit.has_estimate else None
    x, y = np.log(ages[usable]), np.log(-np.log1p(-shares[usable]))
    (xx, xy), (_, yy) = np.cov(x, y)
    if xy <= 1e-3 * xx:
        return None
    shape = float(yy / xy if method == "rrx" else xy / xx)
    return Weibull(shape, math.exp(min(x.mean() - y.mean() / shape, 700)))


def mean_answers(ages: Floats, shares: Floats) -> tuple[Floats, Floats]:
    edges, place = np.unique(ages[ages > 0], return_inverse=True)
    return edges, np.bincount(place, shares[ages > 0]) / np.bincount(place)


@dataclass(frozen=True)
class Joined:
    """The records up to `join_age`, and beyond it the experts' Weibull, given survival to that age."""

    lives: Lives
    weibull: Weibull
    join_age: float

    def estimates(self, ages: Floats) -> Floats:
        """The mean life, and then the reliability at each age."""
        curve = survival_curve(self.lives)
        steps = np.append(1, curve.reliability)
        recorded = steps[np.searchsorted(curve.age, np.minimum(ages, self.join_age), side="right")]
        hazard = self.weibull.cumulative_hazard
        since = hazard(np.maximum(ages, self.join_age)) - hazard(self.join_age)
        survived = steps[np.searchsorted(curve.age, self.join_age, side="right")]
        mean = self._area(ending_ages(self.lives)) + survived * self.weibull.remaining_life(self.join_age)
        return np.append(mean, recorded * np.exp(-since))

    def mean_range(self) -> tuple[float, float]:
        """The mean life with every failure at the start of its interval, and at the end."""
        lives = self.lives
        beyond = self.estimates(np.empty(0))[0] - self._area(ending_ages(lives))
        latest = np.where(lives.is_failure, lives.age_to, lives.age_from)
        return beyond + self._area(lives.age_from), beyond + self._area(latest)

    def _area(self, ages: Floats) -> float:
        """Under the records' curve, up to the join, with the lives ending at these ages."""
        lives, ages = self.lives, np.maximum(ages, 1e-300)
        curve = survival_curve(Lives(ages, np.where(lives.is_failure, ages, np.inf), lives.units, lives.entry_age))
        widths = np.diff(np.minimum(curve.age, self.join_age), prepend=0, append=self.join_age)
        return float(widths @ np.append(1, curve.reliability))


def pooled_estimates(
    lives: Lives, weibull: Weibull, ages: Floats, resamples: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Oliveira's pool: the failures, and an unconditioned draw for each survivor. Its estimates, and resamples."""
    failed = lives.is_failure
    draws = weibull.scale * random.weibull(weibull.shape, round(lives.total_units - lives.failures))
    pool = np.append(ending_ages(lives)[failed], draws)
    units = np.append(lives.units[failed], np.ones(len(draws)))
    # Resampled in narrow classes, so that the cost does not grow with the fleet.
    place = np.searchsorted(np.union1d(np.quantile(pool, np.linspace(0, 1, 2_000)), ages), pool)
    counts = np.bincount(place, units)
    means = np.bincount(place, units * pool)[counts > 0] / counts[counts > 0]
    shares, size = counts[counts > 0] / counts.sum(), round(counts.sum())
    by_class = np.column_stack([means, means[:, None] > ages * (1 + 1e-12)])
    return shares @ by_class, random.multinomial(size, shares, resamples) @ by_class / size

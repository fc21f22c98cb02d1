"""Likelihoods of one or two Weibull populations, with their gradients. See "Two populations" in docs/methods.md.

A component is (level, ln shape), with ln H(t) = level + shape x, where x = ln t less the failures' mean of it.
A share comes last, as its logit.
"""

from typing import Literal

import numpy as np

from relwarehouse.stats import Lives
from relwarehouse_plugins._common.numbers import Floats, ending_ages

Form = Literal["single", "limited", "competing", "mixture"]

SIZES: dict[Form, int] = {"single": 2, "limited": 3, "competing": 4, "mixture": 5}
_HIGHEST_Z = 100  # far beyond any survivor; it keeps a wild trial step finite


def _component(level: float, log_shape: float, x: Floats, dense: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The cumulative hazard and its gradient, then ln of the hazard in x and its gradient (0 unless `dense` is 1)."""
    rise = np.exp(log_shape) * x
    z = np.minimum(level + rise, _HIGHEST_Z)
    total = np.exp(z)
    return total, np.array([total, total * rise]), dense * (log_shape + z), np.array([dense, dense * (1 + rise)])


def log_terms(form: Form, point: Floats, x: Floats, dense: Floats) -> tuple[Floats, Floats]:
    """ln R at each x, or ln of the density of x where `dense` is 1, and a row of derivatives per parameter."""
    total, by_total, log_hazard, by_hazard = _component(point[0], point[1], x, dense)
    if form == "single":
        return log_hazard - total, by_hazard - by_total
    if form == "limited":
        other, by_other = np.where(dense > 0, -np.inf, 0), np.empty((0, len(x)))
    else:
        total2, by_total2, log_hazard2, by_hazard2 = _component(point[2], point[3], x, dense)
        if form == "competing":
            both = np.logaddexp(log_hazard, log_hazard2)
            first = np.exp(log_hazard - both)
            gradient = np.concatenate([first * by_hazard - by_total, (1 - first) * by_hazard2 - by_total2])
            return dense * both - total - total2, gradient
        other, by_other = log_hazard2 - total2, by_hazard2 - by_total2
    log_share = -np.logaddexp(0, -point[-1])
    own = log_share + log_hazard - total
    value = np.logaddexp(own, log_share - point[-1] + other)
    first = np.exp(own - value)
    return value, np.concatenate([first * (by_hazard - by_total), (1 - first) * by_other, [first - np.exp(log_share)]])


class Sample:
    """Lives laid out so that one call of `log_terms` serves every kind of row."""

    def __init__(self, lives: Lives) -> None:
        failed, exact = lives.is_failure, lives.age_to == lives.age_from
        self.failures, self.units = lives.failures, lives.total_units
        self.centre = float(np.average(np.log(ending_ages(lives)[failed]), weights=lives.units[failed]))
        within = failed & ~exact
        # Every row but an exact failure adds ln R(from), and every late entry takes away ln R(entry).
        beyond = _merged(
            np.append(lives.age_from[~exact], lives.entry_age), np.append(lives.units[~exact], -lives.units)
        )
        at = _merged(lives.age_from[exact], lives.units[exact])
        starts, self._counts = lives.age_from[within], lives.units[within]
        self._is_late_start = starts > 0
        ages = np.concatenate([at[0], beyond[0], np.where(starts > 0, starts, 1), lives.age_to[within]])
        self._x = np.log(ages) - self.centre
        self._dense = (np.arange(len(ages)) < len(at[0])).astype(float)
        self._weights = np.append(at[1], beyond[1])
        self._constant = -float(at[1] @ np.log(at[0]))

    def log_likelihood(self, form: Form, point: Floats) -> tuple[float, Floats]:
        value, gradient = log_terms(form, point, self._x, self._dense)
        plain, count = len(self._weights), len(self._counts)
        total, slope = value[:plain] @ self._weights + self._constant, gradient[:, :plain] @ self._weights
        if count:  # an interval adds ln(1 - R(to) / R(from))
            starts, ends = slice(plain, plain + count), slice(plain + count, None)
            fall = np.maximum(self._is_late_start * value[starts] - value[ends], 1e-100)
            by_fall = self._is_late_start * gradient[:, starts] - gradient[:, ends]
            total += self._counts @ np.log(-np.expm1(-fall))
            slope += by_fall @ (self._counts / np.expm1(np.minimum(fall, 700)))
        return float(total), slope


def _merged(ages: Floats, weights: Floats) -> tuple[Floats, Floats]:
    distinct, place = np.unique(ages[ages > 0], return_inverse=True)
    return distinct, np.bincount(place, weights[ages > 0], len(distinct)).astype(float)

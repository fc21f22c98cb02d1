"""A fitted distribution, and the figures that follow from it, each with bounds."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from relwarehouse.stats.distributions import Distribution, Parameter, find_distribution
from relwarehouse.stats.families import Differentiable, LogGamma
from relwarehouse.stats.lives import Estimate, Floats, Lives, normal_multiplier

Method = Literal["mle", "rry", "rrx", "moments"]
Bounds = Literal["likelihood", "wald", "bootstrap"]
Curve = tuple[Floats, Floats, Floats]
# From rows of mu, sigma and threshold, a row for each figure, on the scale where Wald's bounds are symmetric.
_Quantity = Callable[[Floats, Floats, Floats], Floats]

_STEP = 1e-5


@dataclass(frozen=True)
class Fit:
    """A fitted distribution: ln(T - threshold) = mu + sigma Z, or T = mu + sigma Z for `normal` and `gumbel`.

    Where no estimate exists its figures are NaN, and `status` says why. Curves are (value, lower, upper).
    Wald and bootstrap bounds take any `confidence`; likelihood bounds only the one that was given to the fit.
    """

    distribution: str
    status: str
    failures: float
    units: float
    oldest_age: float
    log_likelihood: float = math.nan  # the full one, on the age scale
    mu: float = math.nan
    sigma: float = math.nan
    # Of mu, ln sigma and, if it was estimated, the threshold.
    covariance: Floats = field(default_factory=lambda: np.full((2, 2), np.nan), repr=False)
    _: KW_ONLY
    threshold: float = 0.0
    method: Method = "mle"
    fixed: tuple[str, ...] = ()  # parameters that were given, not estimated
    correlation: float = math.nan  # of a rank regression's points
    bounds: Bounds | Literal["zero-failure"] = "wald"
    confidence: float = 0.95
    # Rows of mu, sigma and threshold: the edge of the likelihood region, or the bootstrap's estimates.
    _points: Floats | None = field(default=None, repr=False)

    @property
    def has_estimate(self) -> bool:
        return not math.isnan(self.mu)

    @property
    def aic(self) -> float:
        """Akaike's criterion."""
        return -2 * self.log_likelihood + 2 * (len(self._law.parameters) - len(self.fixed))

    @property
    def aicc(self) -> float:
        """Akaike's criterion, corrected for the number of units; NaN if there are too few."""
        count = len(self._law.parameters) - len(self.fixed)
        spare = self.units - count - 1
        return self.aic + 2 * count * (count + 1) / spare if spare > 0 else math.nan

    @property
    def bic(self) -> float:
        """Schwarz's criterion, whose n is the number of units."""
        count = len(self._law.parameters) - len(self.fixed)
        return -2 * self.log_likelihood + count * math.log(self.units) if self.units else math.nan

    def parameters(self, confidence: float | None = None) -> dict[str, Estimate]:
        parameters = self._law.parameters
        if self._points is None:
            rows = [self._wald(self._value(own), own.weights, confidence) for own in parameters]
        else:
            with np.errstate(all="ignore"):
                rows = self._bounded(self._parameters, confidence).T.tolist()
        return {
            own.name: Estimate(*(map(_exp, row) if own.is_logged else row))
            for own, row in zip(parameters, rows, strict=True)
        }

    def std_errors(self) -> dict[str, float]:
        """From the observed information."""
        return {
            own.name: self._error(own.weights) * (_exp(self._value(own)) if own.is_logged else 1)
            for own in self._law.parameters
        }

    def quantiles(self, shares: ArrayLike) -> Floats:
        """The age by which each share has failed."""
        with np.errstate(all="ignore"):
            return self._aged(self._life(np.asarray(shares, dtype=float), *self._estimate))

    def life_curve(self, shares: ArrayLike, confidence: float | None = None) -> Curve:
        """The age by which each share has failed, with bounds."""
        column = _column(shares)
        with np.errstate(all="ignore"):
            return _curve(self._aged(self._bounded(lambda *point: self._life(column, *point), confidence)))

    def b_life(self, share: float, confidence: float | None = None) -> Estimate:
        """The age by which this share has failed: 0.1 gives B10."""
        law = self._law
        if self._points is None and isinstance(law.family, Differentiable) and not law.has_threshold and 0 < share < 1:
            # The usual case has a plain gradient, and single numbers are ten times faster without arrays.
            above = self.sigma * float(law.family.quantile(np.asarray(share, dtype=float), np.asarray(self.sigma)))
            figures = self._wald(self.mu + above, (1, above, 0), confidence)
            return Estimate(*(map(_exp, figures) if law.on_log_age else figures))
        return Estimate(*(float(ages[0]) for ages in self.life_curve([share], confidence)))

    def failed_curve(self, ages: ArrayLike, confidence: float | None = None) -> Curve:
        """The share failed by each age, with bounds that stay in [0, 1]."""
        family, column = self._law.family, _column(ages)
        by_z = not isinstance(family, LogGamma)  # the gamma's z does not settle its share

        def quantity(mu: Floats, sigma: Floats, threshold: Floats) -> Floats:
            z = self._z(column, mu, sigma, threshold)
            return z if by_z else np.log(-family.log_survival(z, sigma))

        with np.errstate(all="ignore"):
            figures = self._bounded(quantity, confidence)
            return _curve(-np.expm1(family.log_survival(figures, figures) if by_z else -np.exp(figures)))

    def failed_by(self, age: float, confidence: float | None = None) -> Estimate:
        return Estimate(*(float(share[0]) for share in self.failed_curve([age], confidence)))

    def hazard_curve(self, ages: ArrayLike, confidence: float | None = None) -> Curve:
        """The failure rate of the units that reach each age, with bounds."""
        column = _column(ages)
        with np.errstate(all="ignore"):
            return _curve(np.exp(self._bounded(lambda *point: self._log_hazard(column, *point), confidence)))

    def cumulative_hazard(self, ages: ArrayLike) -> Floats:
        """-ln R at each age."""
        with np.errstate(all="ignore"):
            z = self._z(np.asarray(ages, dtype=float), *self._estimate)
            return -self._law.family.log_survival(z, self._estimate[1])

    def hazard_draws(self, ages: ArrayLike, random: np.random.Generator, count: int) -> Floats:
        """Cumulative hazards, a row for each of `count` parameter sets drawn from the estimate's uncertainty."""
        # Drawn as z at the oldest age and ln sigma, which stay close to normal under heavy censoring; mu does not.
        law, size, oldest = self._law, len(self.covariance), np.array(self.oldest_age - self.threshold)
        z = float(law.x(oldest) - self.mu) / self.sigma
        jacobian = np.array([[-1 / self.sigma, -z, -1 / (self.sigma * oldest)], [0, 1, 0], [0, 0, 1]])[:size, :size]
        centre, covariance = [z, math.log(self.sigma), self.threshold][:size], jacobian @ self.covariance @ jacobian.T
        draws = random.multivariate_normal(centre, covariance, count, check_valid="ignore").T[..., None]
        with np.errstate(all="ignore"):
            sigma = np.exp(draws[1])
            threshold = np.clip(draws[2], 0, (self.threshold + self.oldest_age) / 2) if size > 2 else self._estimate[2]
            mu = law.x(self.oldest_age - threshold) - sigma * draws[0]
            return -law.family.log_survival(self._z(np.asarray(ages, dtype=float), mu, sigma, threshold), sigma)

    @property
    def mean_life(self) -> float:
        with np.errstate(all="ignore"):
            return float(self._aged(self._mean(*self._estimate)))

    def mean(self, confidence: float | None = None) -> Estimate:
        """The mean life, with bounds."""
        with np.errstate(all="ignore"):
            return Estimate(*self._aged(self._bounded(lambda *p: self._mean(*p)[None], confidence))[:, 0].tolist())

    @property
    def _law(self) -> Distribution:
        return find_distribution(self.distribution)

    @property
    def _estimate(self) -> Floats:
        return np.array([self.mu, self.sigma, self.threshold])

    def _z(self, ages: Floats, mu: Floats, sigma: Floats, threshold: Floats) -> Floats:
        return (self._law.x(ages - threshold if self._law.has_threshold else ages) - mu) / sigma

    def _aged(self, x: Floats) -> Floats:
        return np.exp(x) if self._law.on_log_age else x

    def _shifted(self, x: Floats, threshold: Floats) -> Floats:
        return np.logaddexp(x, np.log(np.maximum(threshold, 0))) if self._law.has_threshold else x

    def _life(self, shares: Floats, mu: Floats, sigma: Floats, threshold: Floats) -> Floats:
        return self._shifted(mu + sigma * self._law.family.quantile(shares, sigma), threshold)

    def _mean(self, mu: Floats, sigma: Floats, threshold: Floats) -> Floats:
        law = self._law
        above = law.family.log_mean(sigma) if law.on_log_age else sigma * law.family.mean
        return self._shifted(mu + above, threshold)

    def _log_hazard(self, ages: Floats, mu: Floats, sigma: Floats, threshold: Floats) -> Floats:
        of_x = self._law.family.log_hazard(self._z(ages, mu, sigma, threshold), sigma) - np.log(sigma)
        return np.where(ages > threshold, of_x - np.log(ages - threshold), -np.inf) if self._law.on_log_age else of_x

    def _parameters(self, mu: Floats, sigma: Floats, threshold: Floats) -> Floats:
        terms = (mu, np.log(sigma), threshold)
        return np.array([own.of(terms) for own in self._law.parameters])

    def _value(self, parameter: Parameter) -> float:
        return float(parameter.of((self.mu, math.log(self.sigma) if self.sigma > 0 else math.nan, self.threshold)))

    def _error(self, gradient: Sequence[float]) -> float:
        """The standard error of a figure with this gradient in mu, ln sigma and the threshold."""
        variance = 0.0
        for one, row in zip(gradient, self.covariance.tolist(), strict=False):
            for other, covariance in zip(gradient, row, strict=False):
                variance += one * other * covariance
        return math.sqrt(max(variance, 0))

    def _wald(self, value: float, gradient: Sequence[float], confidence: float | None) -> tuple[float, float, float]:
        margin = normal_multiplier(self.confidence if confidence is None else confidence) * self._error(gradient)
        return float(value), float(value - margin), float(value + margin)

    @cached_property
    def _neighbours(self) -> tuple[Floats, Floats]:
        """The estimate and a small step to each side in each parameter, and those steps."""
        size = len(self.covariance)
        steps = _STEP * np.array([self.sigma, 1, self.threshold or 1])[:size]
        moves = np.zeros((3, 1 + 2 * size))
        moves[:size, 1 : size + 1], moves[:size, size + 1 :] = np.diag(steps), -np.diag(steps)
        return np.array([self.mu + moves[0], self.sigma * np.exp(moves[1]), self.threshold + moves[2]]), steps

    def _delta(self, quantity: _Quantity) -> tuple[Floats, Floats]:
        """Values and their standard errors, by the delta method on central differences."""
        points, steps = self._neighbours
        values, size = quantity(*points), len(steps)
        gradient = (values[:, 1 : size + 1] - values[:, size + 1 :]) / (2 * steps)
        variance = (gradient @ self.covariance * gradient).sum(axis=1)
        return values[:, 0], np.sqrt(np.maximum(variance, 0))

    def _bounded(self, quantity: _Quantity, confidence: float | None) -> Floats:
        """Three rows: the values, and their lower and upper bounds."""
        confidence = self.confidence if confidence is None else confidence
        if self._points is None:
            value, error = self._delta(quantity)
            # Minus infinity is a share of nothing, as at age 0.
            margin = np.where(value == -np.inf, 0, normal_multiplier(confidence) * error)
            return np.array([value, value - margin, value + margin])
        values = quantity(*np.concatenate([self._estimate[:, None], self._points], axis=1))
        if self.bounds == "bootstrap":
            tails = [(1 - confidence) / 2, (1 + confidence) / 2]
            return np.array([values[:, 0], *np.quantile(values[:, 1:], tails, axis=1, method="nearest")])
        if confidence != self.confidence:
            raise ValueError(f"these bounds were found at confidence {self.confidence}; fit again for {confidence}")
        return np.array([values[:, 0], np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)])


def log_likelihood_of(fit: Fit, lives: Lives) -> float:
    """At an estimate that is not the maximum."""
    with np.errstate(all="ignore"):
        # Age 0 means "before", which for a normal or a Gumbel includes the ages below it.
        entry, start = (np.where(age > 0, fit.cumulative_hazard(age), 0) for age in (lives.entry_age, lives.age_from))
        within = np.log(-np.expm1(start - fit.cumulative_hazard(np.where(lives.is_failure, lives.age_to, 0))))
        ending = np.where(lives.age_to == lives.age_from, fit._log_hazard(lives.age_from, *fit._estimate), within)
        return float(lives.units @ (entry - start + np.where(lives.is_failure, ending, 0)))


def _exp(x: float) -> float:
    try:
        return math.exp(x)
    except OverflowError:
        return math.inf


def _column(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=float).reshape(-1, 1)


def _curve(figures: Floats) -> Curve:
    return figures[0], figures[1], figures[2]

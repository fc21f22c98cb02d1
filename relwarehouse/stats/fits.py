"""`Fit`: a fitted distribution, with its B-lives, reliabilities and hazard rates and their confidence bounds."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from relwarehouse.stats.arguments import as_ages, as_shares, not_a_share, one_number
from relwarehouse.stats.distributions import Distribution, Parameter, find_distribution
from relwarehouse.stats.families import Differentiable, LogGamma
from relwarehouse.stats.lives import Estimate, Floats, Lives, normal_multiplier

Method = Literal["mle", "rry", "rrx", "moments"]
Bounds = Literal["likelihood", "wald", "bootstrap"]
Curve = tuple[Floats, Floats, Floats]
# Takes arrays of mu, sigma and threshold. Returns a row for each figure, with a column for each set of parameters, on
# the scale on which Wald bounds are symmetric.
_Quantity = Callable[[Floats, Floats, Floats], Floats]

_DIFFERENCE_STEP = 1e-5


@dataclass(frozen=True)
class Fit:
    """A fitted life distribution, as returned by `fit_distribution` and `fit_many`.

    The life T is modelled as ln(T - threshold) = mu + sigma Z, or as T = mu + sigma Z for `normal` and `gumbel`.
    `parameters()` gives the familiar parameters, such as a Weibull's shape and scale.

    If the data allow no estimate, `has_estimate` is false, the figures are NaN, and `status` says why.

    Each method whose name ends in `_curve` returns three arrays: the estimates, the lower bounds and the upper bounds.
    A method's `confidence` defaults to that of the fit. Wald and bootstrap bounds accept any other confidence, but
    likelihood-ratio bounds raise ValueError, because they need a new fit.
    """

    distribution: str
    status: str  # "ok", or why the estimate or its bounds are missing or unreliable
    failures: float
    units: float
    oldest_age: float  # the oldest age in the data; figures at greater ages are extrapolated
    log_likelihood: float = math.nan  # on the scale of age, with no constant left out
    mu: float = math.nan
    sigma: float = math.nan
    # The covariance matrix of mu, ln sigma and, if it was estimated, the threshold.
    covariance: Floats = field(default_factory=lambda: np.full((2, 2), np.nan), repr=False)
    _: KW_ONLY
    threshold: float = 0.0
    method: Method = "mle"
    fixed: tuple[str, ...] = ()  # the names of the parameters that were given instead of estimated
    correlation: float = math.nan  # of the plotted points, for a rank regression
    bounds: Bounds | Literal["zero-failure"] = "wald"
    confidence: float = 0.95
    # Three rows (mu, sigma and threshold) of points on the likelihood region's boundary, or of bootstrap estimates.
    _points: Floats | None = field(default=None, repr=False)

    @property
    def has_estimate(self) -> bool:
        return not math.isnan(self.mu)

    @property
    def aic(self) -> float:
        """Akaike's information criterion. A lower value means a better fit."""
        return -2 * self.log_likelihood + 2 * self._estimated_count

    @property
    def aicc(self) -> float:
        """The AIC with the correction for small samples, where n is the number of units. NaN if n is too small."""
        count = self._estimated_count
        degrees_of_freedom = self.units - count - 1
        return self.aic + 2 * count * (count + 1) / degrees_of_freedom if degrees_of_freedom > 0 else math.nan

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, where n is the number of units."""
        count = self._estimated_count
        return -2 * self.log_likelihood + count * math.log(self.units) if self.units else math.nan

    def parameters(self, confidence: float | None = None) -> dict[str, Estimate]:
        """Each parameter by name, such as "shape" and "scale", with bounds."""
        parameters = self._definition.parameters
        if self._points is None:
            return {
                parameter.name: self._wald_estimate(
                    self._parameter_value(parameter), parameter.weights, parameter.is_logged, confidence
                )
                for parameter in parameters
            }
        with np.errstate(all="ignore"):
            rows = self._with_bounds(self._parameter_rows, confidence).T.tolist()
        return {
            parameter.name: Estimate(*(map(_exp, row) if parameter.is_logged else row))
            for parameter, row in zip(parameters, rows, strict=True)
        }

    def std_errors(self) -> dict[str, float]:
        """The standard error of each parameter by name, from the observed information matrix."""
        return {
            parameter.name: self._std_error(parameter.weights)
            * (_exp(self._parameter_value(parameter)) if parameter.is_logged else 1)
            for parameter in self._definition.parameters
        }

    def quantiles(self, shares: ArrayLike) -> Floats:
        """The age by which each share of units has failed, without bounds. Shares are between 0 and 1."""
        with np.errstate(all="ignore"):
            return self._to_age(self._x_at_share(as_shares(shares), *self._estimate))

    def life_curve(self, shares: ArrayLike, confidence: float | None = None) -> Curve:
        """The age by which each share of units has failed, with bounds."""
        column = as_shares(shares).reshape(-1, 1)
        with np.errstate(all="ignore"):
            return _curve(self._to_age(self._with_bounds(lambda *point: self._x_at_share(column, *point), confidence)))

    def b_life(self, share: float, confidence: float | None = None) -> Estimate:
        """The age by which this share of units has failed, with bounds. A share of 0.1 gives the B10 life."""
        definition, share = self._definition, one_number(share, "share", "use life_curve")
        if share < 0 or share >= 1:
            raise not_a_share(share)
        if (
            self._points is None
            and isinstance(definition.family, Differentiable)
            and not definition.has_threshold
            and 0 < share < 1
        ):
            # This common case has a simple gradient, and plain floats are ten times faster than arrays of one.
            above_mu = self.sigma * _standard_quantile(definition.family, share)
            return self._wald_estimate(self.mu + above_mu, (1, above_mu, 0), definition.on_log_age, confidence)
        return Estimate(*(float(ages[0]) for ages in self.life_curve([share], confidence)))

    def failed_curve(self, ages: ArrayLike, confidence: float | None = None) -> Curve:
        """The share of units failed by each age (the unreliability), with bounds that stay between 0 and 1."""
        family, column = self._definition.family, _column(ages)
        # The gamma's share failed depends on sigma as well as z, so its bounds are found on ln(cumulative hazard).
        bounds_on_z = not isinstance(family, LogGamma)

        def quantity(mu: Floats, sigma: Floats, threshold: Floats) -> Floats:
            z = self._z(column, mu, sigma, threshold)
            return z if bounds_on_z else np.log(-family.log_survival(z, sigma))

        with np.errstate(all="ignore"):
            figures = self._with_bounds(quantity, confidence)
            return _curve(-np.expm1(family.log_survival(figures, figures) if bounds_on_z else -np.exp(figures)))

    def failed_by(self, age: float, confidence: float | None = None) -> Estimate:
        """The share of units failed by this age, with bounds. `failed_curve` takes several ages."""
        age = one_number(age, "age", "use failed_curve")
        return Estimate(*(float(share[0]) for share in self.failed_curve([age], confidence)))

    def hazard_curve(self, ages: ArrayLike, confidence: float | None = None) -> Curve:
        """The hazard rate at each age, with bounds: the failure rate of the units that survive to that age."""
        column = _column(ages)
        with np.errstate(all="ignore"):
            return _curve(np.exp(self._with_bounds(lambda *point: self._log_hazard(column, *point), confidence)))

    def cumulative_hazard(self, ages: ArrayLike) -> Floats:
        """The cumulative hazard, -ln(reliability), at each age, without bounds."""
        with np.errstate(all="ignore"):
            z = self._z(as_ages(ages), *self._estimate)
            return -self._definition.family.log_survival(z, self._estimate[1])

    def hazard_draws(self, ages: ArrayLike, random: np.random.Generator, count: int) -> Floats:
        """Random draws of the cumulative hazard, for carrying the fit's uncertainty into a simulation.

        The result has a row for each of `count` sets of parameters, and a column for each age. The parameters are
        drawn from a normal approximation to the estimate's sampling distribution.
        """
        # We draw ln sigma and z at the oldest age, which stay close to normal under heavy censoring. Mu does not.
        definition, size, oldest = self._definition, len(self.covariance), np.array(self.oldest_age - self.threshold)
        z = float(definition.x(oldest) - self.mu) / self.sigma
        jacobian = np.array([[-1 / self.sigma, -z, -1 / (self.sigma * oldest)], [0, 1, 0], [0, 0, 1]])[:size, :size]
        centre, covariance = [z, math.log(self.sigma), self.threshold][:size], jacobian @ self.covariance @ jacobian.T
        draws = random.multivariate_normal(centre, covariance, count, check_valid="ignore").T[..., None]
        with np.errstate(all="ignore"):
            sigma = np.exp(draws[1])
            threshold = np.clip(draws[2], 0, (self.threshold + self.oldest_age) / 2) if size > 2 else self._estimate[2]
            mu = definition.x(self.oldest_age - threshold) - sigma * draws[0]
            return -definition.family.log_survival(self._z(as_ages(ages), mu, sigma, threshold), sigma)

    @property
    def mean_life(self) -> float:
        """The mean life (MTTF), without bounds."""
        with np.errstate(all="ignore"):
            return float(self._to_age(self._x_at_mean(*self._estimate)))

    def mean(self, confidence: float | None = None) -> Estimate:
        """The mean life, with bounds."""
        with np.errstate(all="ignore"):
            figures = self._with_bounds(lambda *point: self._x_at_mean(*point)[None], confidence)
            return Estimate(*self._to_age(figures)[:, 0].tolist())

    @property
    def _definition(self) -> Distribution:
        return find_distribution(self.distribution)

    @property
    def _estimated_count(self) -> int:
        return len(self._definition.parameters) - len(self.fixed)

    @property
    def _estimate(self) -> Floats:
        return np.array([self.mu, self.sigma, self.threshold])

    def _z(self, ages: Floats, mu: Floats, sigma: Floats, threshold: Floats) -> Floats:
        return (self._definition.x(ages - threshold if self._definition.has_threshold else ages) - mu) / sigma

    def _to_age(self, x: Floats) -> Floats:
        return np.exp(x) if self._definition.on_log_age else x

    def _add_threshold(self, x: Floats, threshold: Floats) -> Floats:
        """From ln(age - threshold) to ln(age)."""
        return np.logaddexp(x, np.log(np.maximum(threshold, 0))) if self._definition.has_threshold else x

    def _x_at_share(self, shares: Floats, mu: Floats, sigma: Floats, threshold: Floats) -> Floats:
        return self._add_threshold(mu + sigma * self._definition.family.quantile(shares, sigma), threshold)

    def _x_at_mean(self, mu: Floats, sigma: Floats, threshold: Floats) -> Floats:
        definition = self._definition
        above_mu = definition.family.log_mean(sigma) if definition.on_log_age else sigma * definition.family.mean
        return self._add_threshold(mu + above_mu, threshold)

    def _log_hazard(self, ages: Floats, mu: Floats, sigma: Floats, threshold: Floats) -> Floats:
        log_hazard_of_x = self._definition.family.log_hazard(self._z(ages, mu, sigma, threshold), sigma) - np.log(sigma)
        return (
            np.where(ages > threshold, log_hazard_of_x - np.log(ages - threshold), -np.inf)
            if self._definition.on_log_age
            else log_hazard_of_x
        )

    def _parameter_rows(self, mu: Floats, sigma: Floats, threshold: Floats) -> Floats:
        """A row for each reported parameter, as its logarithm if the parameter `is_logged`."""
        terms = (mu, np.log(sigma), threshold)
        return np.array([parameter.weighted_sum(terms) for parameter in self._definition.parameters])

    def _parameter_value(self, parameter: Parameter) -> float:
        return float(
            parameter.weighted_sum((self.mu, math.log(self.sigma) if self.sigma > 0 else math.nan, self.threshold))
        )

    def _std_error(self, gradient: Sequence[float]) -> float:
        """The standard error of a figure with this gradient in mu, ln sigma and the threshold."""
        (a, b, c), rows = gradient, self.covariance.tolist()
        variance = a * a * rows[0][0] + a * b * (rows[0][1] + rows[1][0]) + b * b * rows[1][1]
        if len(rows) > 2:
            variance += c * (a * (rows[0][2] + rows[2][0]) + b * (rows[1][2] + rows[2][1]) + c * rows[2][2])
        return 0.0 if variance < 0 else math.sqrt(variance)

    def _wald_estimate(
        self, value: float, gradient: Sequence[float], is_logged: bool, confidence: float | None
    ) -> Estimate:
        """A figure with Wald bounds. If it `is_logged`, the value and the gradient are those of its logarithm."""
        margin = normal_multiplier(self.confidence if confidence is None else confidence) * self._std_error(gradient)
        if is_logged:
            return Estimate(_exp(value), _exp(value - margin), _exp(value + margin))
        return Estimate(float(value), float(value - margin), float(value + margin))

    @cached_property
    def _difference_points(self) -> tuple[Floats, Floats]:
        """The points for central differences, and the step in each parameter. The first point is the estimate."""
        size = len(self.covariance)
        steps = _DIFFERENCE_STEP * np.array([self.sigma, 1, self.threshold or 1])[:size]
        moves = np.zeros((3, 1 + 2 * size))
        moves[:size, 1 : size + 1], moves[:size, size + 1 :] = np.diag(steps), -np.diag(steps)
        return np.array([self.mu + moves[0], self.sigma * np.exp(moves[1]), self.threshold + moves[2]]), steps

    def _delta_method(self, quantity: _Quantity) -> tuple[Floats, Floats]:
        """Values and their standard errors, by the delta method on central differences."""
        points, steps = self._difference_points
        values, size = quantity(*points), len(steps)
        gradient = (values[:, 1 : size + 1] - values[:, size + 1 :]) / (2 * steps)
        variance = (gradient @ self.covariance * gradient).sum(axis=1)
        return values[:, 0], np.sqrt(np.maximum(variance, 0))

    def _with_bounds(self, quantity: _Quantity, confidence: float | None) -> Floats:
        """Three rows: the values, and their lower and upper bounds."""
        confidence = self.confidence if confidence is None else confidence
        multiplier = normal_multiplier(confidence)
        if self._points is None:
            value, error = self._delta_method(quantity)
            # Minus infinity stands for a share or a hazard of exactly 0, such as at age 0, which has no uncertainty.
            margin = np.where(value == -np.inf, 0, multiplier * error)
            return np.array([value, value - margin, value + margin])
        values = quantity(*np.concatenate([self._estimate[:, None], self._points], axis=1))
        if self.bounds == "bootstrap":
            tails = [(1 - confidence) / 2, (1 + confidence) / 2]
            return np.array([values[:, 0], *np.quantile(values[:, 1:], tails, axis=1, method="nearest")])
        if confidence != self.confidence:
            raise ValueError(f"these bounds were found at confidence {self.confidence}; fit again for {confidence}")
        return np.array([values[:, 0], np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)])


def log_likelihood_of(fit: Fit, lives: Lives) -> float:
    """The log-likelihood of the lives at the fit's parameters, for a method that does not compute it."""
    with np.errstate(all="ignore"):
        # A start at age 0 means no lower limit. This matters for a normal or a Gumbel, which allow negative ages.
        entry, start = (np.where(age > 0, fit.cumulative_hazard(age), 0) for age in (lives.entry_age, lives.age_from))
        log_interval_share = np.log(
            -np.expm1(start - fit.cumulative_hazard(np.where(lives.is_failure, lives.age_to, 0)))
        )
        failure_term = np.where(
            lives.age_to == lives.age_from, fit._log_hazard(lives.age_from, *fit._estimate), log_interval_share
        )
        return float(lives.units @ (entry - start + np.where(lives.is_failure, failure_term, 0)))


@lru_cache(maxsize=64)
def _standard_quantile(family: Differentiable, share: float) -> float:
    """Cached, because the same few B-lives are read from every fit."""
    return float(family.quantile(np.asarray(share), np.ones(())))


def _exp(x: float) -> float:
    """Like `math.exp`, but an overflow gives infinity."""
    try:
        return math.exp(x)
    except OverflowError:
        return math.inf


def _column(ages: ArrayLike) -> Floats:
    return as_ages(ages).reshape(-1, 1)


def _curve(figures: Floats) -> Curve:
    return figures[0], figures[1], figures[2]

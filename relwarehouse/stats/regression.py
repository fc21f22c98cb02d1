"""Life regression: ln T = intercept + coefficients . covariates + sigma Z. `docs/regression.md` has the method."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from relwarehouse.stats.distributions import find_distribution
from relwarehouse.stats.fits import Fit
from relwarehouse.stats.lives import Floats, Lives, checked_groups, normal_multiplier
from relwarehouse.stats.regression_checks import reason_for_no_estimate
from relwarehouse.stats.regression_maximum import find_maximum
from relwarehouse.stats.stacks import Stack


@dataclass(frozen=True, kw_only=True)
class Regression:
    """The result of `fit_regression`. If the data allow no estimate, the figures are NaN and `status` says why.

    `coefficients` begins with the intercept. `covariance` is that of the coefficients and, last, of ln sigma.
    """

    distribution: str
    status: str
    failures: float
    units: float
    oldest_age: float
    log_likelihood: float  # on the scale of age, with no constant left out
    coefficients: Floats
    sigma: float
    covariance: Floats
    confidence: float

    @property
    def has_estimate(self) -> bool:
        return not math.isnan(self.log_likelihood)

    @property
    def aicc(self) -> float:
        """The AIC with the correction for small samples, where n is the number of units. NaN if n is too small."""
        count = len(self.coefficients) + (find_distribution(self.distribution).fixed_sigma is None)
        degrees_of_freedom = self.units - count - 1
        correction = 2 * count * (count + 1) / degrees_of_freedom if degrees_of_freedom > 0 else math.nan
        return -2 * self.log_likelihood + 2 * count + correction

    def at(self, covariates: ArrayLike) -> Fit:
        """The life distribution of units with these covariates, with Wald bounds on all of its figures."""
        row = np.append(1.0, np.asarray(covariates, dtype=float))
        if len(row) != len(self.coefficients):
            raise ValueError(
                f"give one value for each of the {len(self.coefficients) - 1} covariates, not {len(row) - 1}"
            )
        gradient = np.array([[*row, 0], [*(0 * row), 1]])
        return Fit(
            self.distribution,
            self.status,
            self.failures,
            self.units,
            self.oldest_age,
            self.log_likelihood,
            mu=float(row @ self.coefficients),
            sigma=self.sigma,
            covariance=gradient @ self.covariance @ gradient.T,
            confidence=self.confidence,
        )


def fit_regression(
    groups: Sequence[Lives],
    covariates: ArrayLike,
    distribution: str = "weibull",
    *,
    names: Sequence[str] | None = None,
    confidence: float = 0.95,
) -> Regression:
    """Fit the log of life as a linear function of covariates, with one sigma, by maximum likelihood.

    `covariates` has a row for each group of lives and a column for each covariate; the intercept is added. `names` are
    the columns' names, for the status. `distribution` is weibull, lognormal, exponential, loglogistic or a declared one.

    Separation, collinear covariates and too few failures do not raise an error: the status says so.
    """
    groups, definition = checked_groups(groups), find_distribution(distribution)
    normal_multiplier(confidence)  # this refuses a confidence that is not between 0 and 1
    if not definition.on_log_age or distribution in ("gamma", "weibull3"):
        raise ValueError(f"{distribution} is not a distribution of the form ln T = mu + sigma Z")
    columns = np.asarray(covariates, dtype=float)
    columns = columns[:, None] if columns.ndim == 1 else columns
    if not groups or columns.ndim != 2 or len(columns) != len(groups) or not np.isfinite(columns).all():
        raise ValueError(f"covariates must have one row of finite numbers for each of the {len(groups)} groups")
    names = [f"covariate {place + 1}" for place in range(columns.shape[1])] if names is None else list(names)
    if len(names) != columns.shape[1]:
        raise ValueError(f"names must have one name for each of the {columns.shape[1]} covariates")

    stack, size = Stack.of(groups), columns.shape[1] + 1
    result = Regression(
        distribution=distribution,
        status="ok",
        failures=float(stack.failures.sum()),
        units=float(stack.units.sum()),
        oldest_age=float(stack.oldest_age.max()),
        log_likelihood=math.nan,
        coefficients=np.full(size, np.nan),
        sigma=math.nan,
        covariance=np.full((size + 1, size + 1), np.nan),
        confidence=confidence,
    )
    is_informative = stack.any(np.isfinite(stack.age_to) | (stack.age_from > stack.entry_age))
    stack, columns = stack.only(is_informative), columns[is_informative]
    if reason := reason_for_no_estimate(stack, columns, names, has_sigma=definition.fixed_sigma is None):
        return replace(result, status=f"no estimate: {reason}")
    maximum = find_maximum(stack, columns, definition)
    if maximum is None:
        reason = "the likelihood has no maximum, as when the terms explain the failures' ages exactly; use fewer terms"
        return replace(result, status=f"no estimate: {reason}")
    return replace(result, **maximum._asdict())

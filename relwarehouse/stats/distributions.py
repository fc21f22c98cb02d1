"""The life distributions that can be fitted, and their parameters.

Each has the form x = mu + sigma Z, where x is ln(age - threshold) or the age itself, and Z is one of `families.py`.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from relwarehouse.stats.families import Declared, Family, LogGamma, Logistic, MillsNormal, Normal, SmallestExtremeValue
from relwarehouse.stats.lives import Floats


@dataclass(frozen=True)
class Parameter:
    """A parameter that is reported to the user, such as a Weibull's shape.

    The parameter, or its logarithm if `is_logged`, is a sum of mu, ln sigma and the threshold with these weights.
    """

    name: str
    mu: float = 0
    log_sigma: float = 0
    threshold: float = 0
    is_logged: bool = True

    @property
    def weights(self) -> tuple[float, float, float]:
        return self.mu, self.log_sigma, self.threshold

    def weighted_sum(self, terms: Sequence[Any]) -> Any:
        """`terms` are mu, ln sigma and the threshold, as numbers or arrays. A term whose weight is 0 may be NaN."""
        mu, log_sigma, threshold = terms
        return (
            (self.mu * mu if self.mu else 0)
            + (self.log_sigma * log_sigma if self.log_sigma else 0)
            + (self.threshold * threshold if self.threshold else 0)
        )


@dataclass(frozen=True)
class Distribution:
    family: Family
    parameters: tuple[Parameter, ...]
    fixed_sigma: float | None = None
    on_log_age: bool = True

    @cached_property
    def has_threshold(self) -> bool:
        return any(parameter.threshold for parameter in self.parameters)

    def x(self, ages: Floats) -> Floats:
        """The ages on the scale on which the distribution is mu + sigma Z."""
        return np.log(np.maximum(ages, 0)) if self.on_log_age else ages


_SHAPE_SCALE = (Parameter("shape", log_sigma=-1), Parameter("scale", mu=1))
_MU_SIGMA = (Parameter("mu", mu=1, is_logged=False), Parameter("sigma", log_sigma=1))
_THRESHOLD = Parameter("threshold", threshold=1, is_logged=False)

# docs/methods.md gives the reliability function of each distribution.
_DISTRIBUTIONS = {
    "weibull": Distribution(SmallestExtremeValue(), _SHAPE_SCALE),
    "weibull3": Distribution(SmallestExtremeValue(), (*_SHAPE_SCALE, _THRESHOLD)),
    "lognormal": Distribution(MillsNormal(), _MU_SIGMA),
    "exponential": Distribution(SmallestExtremeValue(), (Parameter("rate", mu=-1),), fixed_sigma=1.0),
    "normal": Distribution(Normal(), _MU_SIGMA, on_log_age=False),
    "gamma": Distribution(LogGamma(), (Parameter("shape", log_sigma=-2), Parameter("scale", mu=1, log_sigma=2))),
    "loglogistic": Distribution(Logistic(), _MU_SIGMA),
    "gumbel": Distribution(SmallestExtremeValue(), _MU_SIGMA, on_log_age=False),
}
DISTRIBUTIONS = tuple(_DISTRIBUTIONS)  # the names of the built-in distributions


def find_distribution(name: str) -> Distribution:
    if name not in _DISTRIBUTIONS:
        raise ValueError(f"unknown distribution {name!r}; choose from {', '.join(_DISTRIBUTIONS)}")
    return _DISTRIBUTIONS[name]


def declare_distribution(
    name: str,
    *,
    log_density: Callable[[Floats], Floats],
    log_survival: Callable[[Floats], Floats],
    quantile: Callable[[Floats], Floats],
    log_mean: Callable[[Floats], Floats],
) -> None:
    """Add a life distribution, which `fit_distribution` and the analyzer `fit` then accept by name.

    The distribution must have the form ln T = mu + sigma Z, where T is the life and Z can be any real number. Its
    parameters are reported as `mu` and `sigma`. Four functions describe Z, and each takes and returns an array:

    - `log_density(z)` is ln f(z);
    - `log_survival(z)` is ln P(Z > z);
    - `quantile(share)` is the z by which that share of units has failed;
    - `log_mean(sigma)` is ln E[exp(sigma Z)], or infinity where the mean life does not exist.

    Raises ValueError if the name is not allowed, or if the first three functions disagree with each other.
    """
    if name in DISTRIBUTIONS or not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise ValueError(f"{name!r} cannot name a distribution; use a new name of lower-case letters, digits and _")
    # Without these checks, a mistake in one function would give fits that look plausible but are wrong.
    shares, step = np.array([0.01, 0.3, 0.6, 0.95]), 1e-5
    z = quantile(shares)
    if not np.allclose(-np.expm1(log_survival(z)), shares, rtol=1e-6):
        raise ValueError(f"{name}: quantile is not the inverse of log_survival")
    slope = (np.exp(log_survival(z - step)) - np.exp(log_survival(z + step))) / (2 * step)
    if not np.allclose(np.exp(log_density(z)), slope, rtol=1e-4):
        raise ValueError(f"{name}: log_density is not the density of log_survival")
    _DISTRIBUTIONS[name] = Distribution(Declared(log_density, log_survival, quantile, log_mean), _MU_SIGMA)

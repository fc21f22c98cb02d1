"""Life distributions, each of the form x = mu + sigma Z, where x is ln(age - threshold) or the age itself."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from relwarehouse.stats.families import Declared, Family, LogGamma, Logistic, Normal, SmallestExtremeValue
from relwarehouse.stats.lives import Floats


@dataclass(frozen=True)
class Parameter:
    """A parameter as engineers know it: a weighted sum of mu, ln sigma and the threshold, or its exponential."""

    name: str
    mu: float = 0
    log_sigma: float = 0
    threshold: float = 0
    is_logged: bool = True

    @property
    def weights(self) -> tuple[float, float, float]:
        return self.mu, self.log_sigma, self.threshold

    def of(self, terms: Sequence[Any]) -> Any:
        """The sum, for numbers or arrays. A term that it does not use may be NaN."""
        return sum([weight * term for weight, term in zip(self.weights, terms, strict=True) if weight])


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
        return np.log(np.maximum(ages, 0)) if self.on_log_age else ages


_SHAPE_SCALE = (Parameter("shape", log_sigma=-1), Parameter("scale", mu=1))
_MU_SIGMA = (Parameter("mu", mu=1, is_logged=False), Parameter("sigma", log_sigma=1))
_THRESHOLD = Parameter("threshold", threshold=1, is_logged=False)

# docs/methods.md gives each one's reliability function.
_DISTRIBUTIONS = {
    "weibull": Distribution(SmallestExtremeValue(), _SHAPE_SCALE),
    "weibull3": Distribution(SmallestExtremeValue(), (*_SHAPE_SCALE, _THRESHOLD)),
    "lognormal": Distribution(Normal(), _MU_SIGMA),
    "exponential": Distribution(SmallestExtremeValue(), (Parameter("rate", mu=-1),), fixed_sigma=1.0),
    "normal": Distribution(Normal(), _MU_SIGMA, on_log_age=False),
    "gamma": Distribution(LogGamma(), (Parameter("shape", log_sigma=-2), Parameter("scale", mu=1, log_sigma=2))),
    "loglogistic": Distribution(Logistic(), _MU_SIGMA),
    "gumbel": Distribution(SmallestExtremeValue(), _MU_SIGMA, on_log_age=False),
}
DISTRIBUTIONS = tuple(_DISTRIBUTIONS)  # the built-in ones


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
    """Add a distribution ln T = mu + sigma Z, with the parameters `mu` and `sigma`. Z must range over all numbers.

    Each function takes and gives an array: ln f(z), ln S(z), the z by which a share has failed, and
    ln E[exp(sigma Z)] for a sigma (infinite where there is no mean).
    """
    if name in DISTRIBUTIONS or not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise ValueError(f"{name!r} cannot name a distribution; use a new name of lower-case letters, digits and _")
    # A slip in one function would otherwise give plausible, wrong fits.
    shares, step = np.array([0.01, 0.3, 0.6, 0.95]), 1e-5
    z = quantile(shares)
    if not np.allclose(-np.expm1(log_survival(z)), shares, rtol=1e-6):
        raise ValueError(f"{name}: quantile is not the inverse of log_survival")
    slope = (np.exp(log_survival(z - step)) - np.exp(log_survival(z + step))) / (2 * step)
    if not np.allclose(np.exp(log_density(z)), slope, rtol=1e-4):
        raise ValueError(f"{name}: log_density is not the density of log_survival")
    _DISTRIBUTIONS[name] = Distribution(Declared(log_density, log_survival, quantile, log_mean), _MU_SIGMA)

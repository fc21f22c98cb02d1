"""Life distributions, each of the form ln T = mu + sigma Z."""

from dataclasses import dataclass
from typing import Literal

from relwarehouse.stats.families import Family, Normal, SmallestExtremeValue


@dataclass(frozen=True)
class Parameter:
    """A parameter as engineers know it: `sign` times mu or ln sigma, exponentiated if it is positive."""

    name: str
    of: Literal["mu", "log_sigma"]
    sign: int = 1
    is_positive: bool = True


@dataclass(frozen=True)
class Distribution:
    family: Family
    parameters: tuple[Parameter, ...]
    fixed_sigma: float | None = None


_DISTRIBUTIONS = {
    # R(t) = exp(-(t / scale) ^ shape)
    "weibull": Distribution(SmallestExtremeValue(), (Parameter("shape", "log_sigma", -1), Parameter("scale", "mu"))),
    # ln T is normal, with mean mu and standard deviation sigma
    "lognormal": Distribution(Normal(), (Parameter("mu", "mu", is_positive=False), Parameter("sigma", "log_sigma"))),
    # R(t) = exp(-rate t)
    "exponential": Distribution(SmallestExtremeValue(), (Parameter("rate", "mu", -1),), fixed_sigma=1.0),
}
DISTRIBUTIONS = tuple(_DISTRIBUTIONS)


def find_distribution(name: str) -> Distribution:
    if name not in _DISTRIBUTIONS:
        raise ValueError(f"unknown distribution {name!r}; choose from {', '.join(DISTRIBUTIONS)}")
    return _DISTRIBUTIONS[name]

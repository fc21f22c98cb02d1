"""The ways in which a part can fail: a fit, a constant rate where the data are too sparse for one, or given parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from relwarehouse.stats import Fit, Lives
from relwarehouse_plugins._common.numbers import Floats, ending_ages


class Mode(Protocol):
    @property
    def basis(self) -> str:
        """Where its hazard comes from, in a few words."""

    @property
    def failures(self) -> float: ...

    def hazard(self, ages: Floats) -> Floats: ...

    def log_variance(self, ages: Floats, random: np.random.Generator, draws: int) -> Floats:
        """The variance of the logarithm of the estimated hazard."""


@dataclass(frozen=True)
class Fitted:
    fit: Fit
    failures: float
    basis: str

    def hazard(self, ages: Floats) -> Floats:
        return self.fit.cumulative_hazard(ages)

    def log_variance(self, ages: Floats, random: np.random.Generator, draws: int) -> Floats:
        # From the spread of the middle two thirds, which the long tail of a fit to few failures does not sway.
        drawn = np.sort(np.clip(self.fit.hazard_draws(ages, random, draws), 1e-300, 1e300), axis=0)
        low, high = np.log(drawn[[round(0.1587 * draws), round(0.8413 * draws)]])
        return np.asarray(((high - low) / 2) ** 2)


@dataclass(frozen=True)
class Sparse:
    """Failures over exposure, as a constant rate."""

    failures: float
    exposure: float

    @classmethod
    def of(cls, lives: Lives) -> "Sparse":
        return cls(lives.failures, float(lives.units @ (ending_ages(lives) - lives.entry_age)))

    @property
    def basis(self) -> str:
        return "constant rate (too sparse to fit)" if self.failures else "no failures"

    def hazard(self, ages: Floats) -> Floats:
        return ages * (self.failures / self.exposure)

    def log_variance(self, ages: Floats, random: np.random.Generator, draws: int) -> Floats:
        return np.full(len(ages), 1 / self.failures if self.failures else 0)


@dataclass(frozen=True)
class Given:
    distribution: str
    parameters: Mapping[str, float]
    failures: float = 0

    @property
    def basis(self) -> str:
        return f"given {self.distribution}"

    def hazard(self, ages: Floats) -> Floats:
        own = self.parameters
        with np.errstate(all="ignore"):
            if self.distribution == "exponential":
                return ages * own["rate"]
            if self.distribution == "weibull":
                return np.asarray((ages / own["scale"]) ** own["shape"])
            from scipy.special import log_ndtr

            return np.asarray(-log_ndtr((own["mu"] - np.log(ages)) / own["sigma"]))

    def log_variance(self, ages: Floats, random: np.random.Generator, draws: int) -> Floats:
        return np.zeros(len(ages))

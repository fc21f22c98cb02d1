"""Standard location-scale families. Each states its own functions of z; the likelihood derives the rest."""

import math
from typing import Protocol

import numpy as np

from relwarehouse.stats.lives import Floats


class Family(Protocol):
    def log_density(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """ln f(z), and its first and second derivatives."""

    def log_survival(self, z: Floats) -> tuple[Floats, Floats]:
        """ln S(z), and the hazard f(z) / S(z)."""

    def quantile(self, share: Floats) -> Floats:
        """The z by which this share has failed."""

    def log_mean(self, sigma: float) -> float:
        """ln E[exp(sigma Z)]."""


class SmallestExtremeValue:
    def log_density(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        hazard = np.exp(z)
        return z - hazard, 1 - hazard, -hazard

    def log_survival(self, z: Floats) -> tuple[Floats, Floats]:
        hazard = np.exp(z)
        return -hazard, hazard

    def quantile(self, share: Floats) -> Floats:
        return np.log(-np.log1p(-share))

    def log_mean(self, sigma: float) -> float:
        return math.lgamma(1 + sigma)


class Normal:
    # SciPy is imported on use, so that Weibull fits start without it.

    def log_density(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        return -0.5 * (z * z + math.log(2 * math.pi)), -z, np.full_like(z, -1.0)

    def log_survival(self, z: Floats) -> tuple[Floats, Floats]:
        from scipy.special import log_ndtr

        log_survival = log_ndtr(-z)
        return log_survival, np.exp(self.log_density(z)[0] - log_survival)

    def quantile(self, share: Floats) -> Floats:
        from scipy.special import ndtri

        return ndtri(share)

    def log_mean(self, sigma: float) -> float:
        return sigma * sigma / 2

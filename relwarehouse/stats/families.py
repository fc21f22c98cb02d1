"""The standard distributions of Z = (x - mu) / sigma, on which the life distributions are built.

SciPy is imported inside the functions that need it, because it is slow to import and a Weibull fit does not use it.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from relwarehouse.stats.lives import Floats


class Family(ABC):
    """The distribution of Z. Only the gamma's Z depends on sigma, so callers may pass any array to the others."""

    mean = 0.0  # the mean of Z, which is needed only where x is the age itself

    @abstractmethod
    def log_density(self, z: Floats, sigma: Floats) -> Floats: ...

    @abstractmethod
    def log_survival(self, z: Floats, sigma: Floats) -> Floats: ...

    @abstractmethod
    def quantile(self, share: Floats, sigma: Floats) -> Floats:
        """The z by which this share of units has failed."""

    @abstractmethod
    def log_mean(self, sigma: Floats) -> Floats:
        """ln E[exp(sigma Z)], which is ln(mean life) - mu where x is the log age."""

    def log_hazard(self, z: Floats, sigma: Floats) -> Floats:
        return self.log_density(z, sigma) - self.log_survival(z, sigma)


class Differentiable(Family):
    """A family with formulas for its derivatives, which make a fit several times faster than finite differences."""

    @abstractmethod
    def density_terms(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """ln f(z), and its first and second derivatives."""

    def survival_terms(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """ln S(z), and its first and second derivatives."""
        log_survival, (log_density, log_density_slope, _) = self.log_survival(z, z), self.density_terms(z)
        hazard = np.exp(log_density - log_survival)
        return log_survival, -hazard, -hazard * (hazard + log_density_slope)

    def log_density(self, z: Floats, sigma: Floats) -> Floats:
        return self.density_terms(z)[0]


class SmallestExtremeValue(Differentiable):
    mean = -float(np.euler_gamma)

    def density_terms(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        hazard = np.exp(z)
        return z - hazard, 1 - hazard, -hazard

    def survival_terms(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        log_survival = -np.exp(z)  # this is also its own first and second derivative
        return log_survival, log_survival, log_survival

    def log_survival(self, z: Floats, sigma: Floats) -> Floats:
        return -np.exp(z)

    def log_hazard(self, z: Floats, sigma: Floats) -> Floats:
        return z

    def quantile(self, share: Floats, sigma: Floats) -> Floats:
        return np.log(-np.log1p(-share))

    def log_mean(self, sigma: Floats) -> Floats:
        # ln Gamma(1 + sigma), without SciPy. Stirling's series is accurate to 1e-10 at sigma + 7, and the recurrence
        # Gamma(x) = (x - 1) Gamma(x - 1) leads back from there.
        x = sigma + 7
        u = 1 / (x * x)
        series = (1 / 12 - u * (1 / 360 - u * (1 / 1260 - u / 1680))) / x
        recurrence = (x - 1) * (x - 2) * (x - 3) * (x - 4) * (x - 5) * (x - 6)
        return np.asarray((x - 0.5) * np.log(x) - x + math.log(2 * math.pi) / 2 + series - np.log(recurrence))


class Normal(Differentiable):
    def density_terms(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        return -0.5 * (z * z + math.log(2 * math.pi)), -z, np.full_like(z, -1.0)

    def log_survival(self, z: Floats, sigma: Floats) -> Floats:
        from scipy.special import log_ndtr

        return log_ndtr(-z)

    def quantile(self, share: Floats, sigma: Floats) -> Floats:
        from scipy.special import ndtri

        return ndtri(share)

    def log_mean(self, sigma: Floats) -> Floats:
        return sigma * sigma / 2


class MillsNormal(Normal):
    """The same Z, with its survival terms from Mills' ratio (the smaller tail over the density), which is faster.

    It serves the lognormal. On plain ages, an outlier can leave a fit so close to the limit of precision that a change
    of rounding changes its status, so `normal` keeps the general formula.
    """

    def survival_terms(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        from scipy.special import erfcx

        ratio = erfcx(np.abs(z) * math.sqrt(0.5)) * math.sqrt(math.pi / 2)
        first = np.exp(-0.5 * z * z) / -math.sqrt(2 * math.pi)  # minus the density, until it is divided by S
        log_survival = np.log1p(ratio * first)
        first /= ratio * first + 1
        if (is_upper := z > 0).any():  # here the smaller tail is S itself, which may have underflowed
            ratio, upper = ratio[is_upper], z[is_upper]
            log_survival[is_upper], first[is_upper] = np.log(ratio) + self.log_density(upper, upper), -1 / ratio
        return log_survival, first, -(first + z) * first


class Logistic(Differentiable):
    def density_terms(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        log_density = -np.abs(z) - 2 * np.log1p(np.exp(-np.abs(z)))
        return log_density, -np.tanh(z / 2), -2 * np.exp(log_density)

    def log_survival(self, z: Floats, sigma: Floats) -> Floats:
        return -np.logaddexp(0, z)

    def quantile(self, share: Floats, sigma: Floats) -> Floats:
        return np.log(share) - np.log1p(-share)

    def log_mean(self, sigma: Floats) -> Floats:
        return np.where(sigma < 1, -np.log(np.abs(np.sinc(sigma))), np.inf)


class LogGamma(Family):
    """exp(sigma Z) is gamma with mean 1 and shape 1 / sigma^2, so that Z tends to the normal as sigma shrinks."""

    _UNDERFLOW_LOG_X = -600  # below this ln x, the first term of the series for the share failed is exact

    def log_density(self, z: Floats, sigma: Floats) -> Floats:
        from scipy.special import gammaln

        shape = sigma**-2.0
        # The terms are grouped so that no large numbers cancel when the shape is large.
        constant = np.where(
            shape > 1e3,
            -math.log(2 * math.pi) / 2 - 1 / (12 * shape),
            (shape - 0.5) * np.log(shape) - shape - gammaln(shape),
        )
        return np.asarray(shape * (sigma * z - np.expm1(sigma * z)) + constant)

    def log_survival(self, z: Floats, sigma: Floats) -> Floats:
        from scipy.special import gammainc, gammaincc, gammaln

        shape, log_x = np.broadcast_arrays(sigma**-2.0, sigma * z - 2 * np.log(sigma))
        x = np.exp(log_x)
        failed = np.where(log_x < self._UNDERFLOW_LOG_X, np.exp(shape * log_x - gammaln(shape + 1)), gammainc(shape, x))
        return np.where(failed < 0.5, np.log1p(-failed), np.log(np.where(x > 0, gammaincc(shape, x), 1 - failed)))

    def quantile(self, share: Floats, sigma: Floats) -> Floats:
        from scipy.special import gammaincinv, gammaln

        shape = sigma**-2.0
        series_log_x = (np.log(share) + gammaln(shape + 1)) / shape
        log_x = np.where(series_log_x < self._UNDERFLOW_LOG_X, series_log_x, np.log(gammaincinv(shape, share)))
        return np.asarray((log_x - np.log(shape)) / sigma)

    def log_mean(self, sigma: Floats) -> Floats:
        return np.zeros_like(sigma)


@dataclass(frozen=True)
class Declared(Family):
    """A family that a plugin added with `declare_distribution`."""

    log_density_function: Callable[[Floats], Floats]
    log_survival_function: Callable[[Floats], Floats]
    quantile_function: Callable[[Floats], Floats]
    log_mean_function: Callable[[Floats], Floats]

    def log_density(self, z: Floats, sigma: Floats) -> Floats:
        return self.log_density_function(z)

    def log_survival(self, z: Floats, sigma: Floats) -> Floats:
        return np.where(z == -np.inf, 0, self.log_survival_function(z))

    def quantile(self, share: Floats, sigma: Floats) -> Floats:
        return self.quantile_function(share)

    def log_mean(self, sigma: Floats) -> Floats:
        return self.log_mean_function(sigma)

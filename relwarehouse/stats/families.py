"""Standard families: the law of z = (x - mu) / sigma. Each states its own functions; the likelihood derives the rest.

SciPy is imported on use, so that Weibull fits start without it.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from relwarehouse.stats.lives import Floats


class Family(ABC):
    """Only the gamma's functions depend on sigma."""

    mean = 0.0  # of Z; it is needed only for a distribution of the age itself

    @abstractmethod
    def log_density(self, z: Floats, sigma: Floats) -> Floats: ...

    @abstractmethod
    def log_survival(self, z: Floats, sigma: Floats) -> Floats: ...

    @abstractmethod
    def quantile(self, share: Floats, sigma: Floats) -> Floats:
        """The z by which this share has failed."""

    @abstractmethod
    def log_mean(self, sigma: Floats) -> Floats:
        """ln E[exp(sigma Z)]."""

    def log_hazard(self, z: Floats, sigma: Floats) -> Floats:
        return self.log_density(z, sigma) - self.log_survival(z, sigma)


class Differentiable(Family):
    """A family that states its derivatives, which makes its fits several times faster."""

    @abstractmethod
    def density_terms(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """ln f(z), and its first and second derivatives."""

    def survival_terms(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """ln S(z), and its first and second derivatives."""
        log_survival, (log_density, rise, _) = self.log_survival(z, z), self.density_terms(z)
        hazard = np.exp(log_density - log_survival)
        return log_survival, -hazard, -hazard * (hazard + rise)

    def log_density(self, z: Floats, sigma: Floats) -> Floats:
        return self.density_terms(z)[0]


class SmallestExtremeValue(Differentiable):
    mean = -float(np.euler_gamma)

    def density_terms(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        hazard = np.exp(z)
        return z - hazard, 1 - hazard, -hazard

    def survival_terms(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        each = -np.exp(z)
        return each, each, each

    def log_survival(self, z: Floats, sigma: Floats) -> Floats:
        return -np.exp(z)

    def log_hazard(self, z: Floats, sigma: Floats) -> Floats:
        return z

    def quantile(self, share: Floats, sigma: Floats) -> Floats:
        return np.log(-np.log1p(-share))

    def log_mean(self, sigma: Floats) -> Floats:
        # ln Gamma(1 + sigma) by Stirling's series, six steps further up, where it is good to 1e-10.
        x = sigma + 7
        u = 1 / (x * x)
        series = (1 / 12 - u * (1 / 360 - u * (1 / 1260 - u / 1680))) / x
        steps = (x - 1) * (x - 2) * (x - 3) * (x - 4) * (x - 5) * (x - 6)
        return np.asarray((x - 0.5) * np.log(x) - x + math.log(2 * math.pi) / 2 + series - np.log(steps))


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

    _UNDERFLOWS = -600  # below this ln x, the first term of the series for the share failed is exact

    def log_density(self, z: Floats, sigma: Floats) -> Floats:
        from scipy.special import gammaln

        shape = sigma**-2.0
        # Grouped so that nothing large cancels when the shape is large.
        rest = np.where(
            shape > 1e3,
            -math.log(2 * math.pi) / 2 - 1 / (12 * shape),
            (shape - 0.5) * np.log(shape) - shape - gammaln(shape),
        )
        return np.asarray(shape * (sigma * z - np.expm1(sigma * z)) + rest)

    def log_survival(self, z: Floats, sigma: Floats) -> Floats:
        from scipy.special import gammainc, gammaincc, gammaln

        shape, log_x = np.broadcast_arrays(sigma**-2.0, sigma * z - 2 * np.log(sigma))
        x = np.exp(log_x)
        failed = np.where(log_x < self._UNDERFLOWS, np.exp(shape * log_x - gammaln(shape + 1)), gammainc(shape, x))
        return np.where(failed < 0.5, np.log1p(-failed), np.log(np.where(x > 0, gammaincc(shape, x), 1 - failed)))

    def quantile(self, share: Floats, sigma: Floats) -> Floats:
        from scipy.special import gammaincinv, gammaln

        shape = sigma**-2.0
        small = (np.log(share) + gammaln(shape + 1)) / shape
        log_x = np.where(small < self._UNDERFLOWS, small, np.log(gammaincinv(shape, share)))
        return np.asarray((log_x - np.log(shape)) / sigma)

    def log_mean(self, sigma: Floats) -> Floats:
        return np.zeros_like(sigma)


@dataclass(frozen=True)
class Declared(Family):
    """A plugin's family, from its four functions."""

    of_density: Callable[[Floats], Floats]
    of_survival: Callable[[Floats], Floats]
    of_share: Callable[[Floats], Floats]
    of_mean: Callable[[Floats], Floats]

    def log_density(self, z: Floats, sigma: Floats) -> Floats:
        return self.of_density(z)

    def log_survival(self, z: Floats, sigma: Floats) -> Floats:
        return np.where(z == -np.inf, 0, self.of_survival(z))

    def quantile(self, share: Floats, sigma: Floats) -> Floats:
        return self.of_share(share)

    def log_mean(self, sigma: Floats) -> Floats:
        return self.of_mean(sigma)

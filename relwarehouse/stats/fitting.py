"""Maximum-likelihood fits of life distributions, and what follows from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from relwarehouse.stats.distributions import find_distribution
from relwarehouse.stats.likelihood import Likelihood
from relwarehouse.stats.lives import Estimate, Floats, Lives, normal_multiplier
from relwarehouse.stats.newton import maximise

FEWEST_FAILURES = 3
# Groups are fitted together up to about this many rows, which keeps the arrays in the processor's cache.
_BATCH_ROWS = 30_000


@dataclass(frozen=True)
class Fit:
    """A fitted distribution, ln T = mu + sigma Z. Where no estimate exists its figures are NaN, and `status` says why."""

    distribution: str
    status: str
    failures: float
    units: float
    oldest_age: float
    log_likelihood: float = math.nan  # the full one, on the age scale
    mu: float = math.nan
    sigma: float = math.nan
    covariance: Floats = field(default_factory=lambda: np.full((2, 2), np.nan), repr=False)  # of (mu, ln sigma)

    @property
    def has_estimate(self) -> bool:
        return not math.isnan(self.mu)

    @property
    def aicc(self) -> float:
        """Akaike's criterion, corrected for the number of units; NaN if there are too few."""
        count = len(find_distribution(self.distribution).parameters)
        spare = self.units - count - 1
        return -2 * self.log_likelihood + 2 * count + 2 * count * (count + 1) / spare if spare > 0 else math.nan

    def parameters(self, confidence: float = 0.95) -> dict[str, Estimate]:
        """With Wald bounds, on the logarithm of a positive parameter."""
        estimates = {}
        for name, (value, error, is_positive) in self._linear_parameters().items():
            margin = normal_multiplier(confidence) * error
            figures = (value, value - margin, value + margin)
            estimates[name] = Estimate(*(map(_exp, figures) if is_positive else figures))
        return estimates

    def std_errors(self) -> dict[str, float]:
        linear = self._linear_parameters().items()
        return {name: _exp(value) * error if is_positive else error for name, (value, error, is_positive) in linear}

    def _linear_parameters(self) -> dict[str, tuple[float, float, bool]]:
        figures = {"mu": (self.mu, self.covariance[0, 0]), "log_sigma": (math.log(self.sigma), self.covariance[1, 1])}
        return {
            parameter.name: (
                parameter.sign * figures[parameter.of][0],
                math.sqrt(figures[parameter.of][1]),
                parameter.is_positive,
            )
            for parameter in find_distribution(self.distribution).parameters
        }

    def b_life(self, share: float, confidence: float = 0.95) -> Estimate:
        """The age by which this share has failed: 0.1 gives B10. Wald bounds on its logarithm."""
        shift = self.sigma * float(find_distribution(self.distribution).family.quantile(np.array(share)))
        margin = normal_multiplier(confidence) * float(self._log_age_error(np.array(shift)))
        return Estimate(*(_exp(self.mu + shift + step) for step in (0, -margin, margin)))

    def failed_curve(self, ages: ArrayLike, confidence: float = 0.95) -> tuple[Floats, Floats, Floats]:
        """The share failed by each age, and its lower and upper bounds. Wald bounds on z, so they stay in [0, 1]."""
        family = find_distribution(self.distribution).family
        shift = np.log(np.maximum(np.asarray(ages, dtype=float), 1e-300)) - self.mu
        margin = normal_multiplier(confidence) * self._log_age_error(shift)
        with np.errstate(all="ignore"):
            value, lower, upper = (
                -np.expm1(family.log_survival((shift + step) / self.sigma)[0]) for step in (0, -margin, margin)
            )
        return value, lower, upper

    def cumulative_hazard(self, ages: ArrayLike) -> Floats:
        """-ln R at each age."""
        with np.errstate(all="ignore"):
            z = (np.log(np.asarray(ages, dtype=float)) - self.mu) / self.sigma
            return -find_distribution(self.distribution).family.log_survival(z)[0]

    def hazard_draws(self, ages: ArrayLike, random: np.random.Generator, count: int) -> Floats:
        """Cumulative hazards, a row for each of `count` parameter sets drawn from the estimate's uncertainty."""
        # Drawn as z at the oldest age and ln sigma, which stay close to normal under heavy censoring; mu does not.
        z = (math.log(self.oldest_age) - self.mu) / self.sigma
        jacobian = np.array([[-1 / self.sigma, -z], [0, 1]])
        covariance = jacobian @ self.covariance @ jacobian.T
        z_draws, log_sigma = random.multivariate_normal([z, math.log(self.sigma)], covariance, count).T[..., None]
        with np.errstate(all="ignore"):
            log_ages = np.log(np.asarray(ages, dtype=float) / self.oldest_age)
            return -find_distribution(self.distribution).family.log_survival(z_draws + log_ages / np.exp(log_sigma))[0]

    def failed_by(self, age: float, confidence: float = 0.95) -> Estimate:
        return Estimate(*(float(share[0]) for share in self.failed_curve([age], confidence)))

    @property
    def mean_life(self) -> float:
        return _exp(self.mu + find_distribution(self.distribution).family.log_mean(self.sigma))

    def _log_age_error(self, shift: Floats) -> Floats:
        (of_mu, between), (_, of_log_sigma) = self.covariance
        return np.asarray(np.sqrt(np.maximum(of_mu + 2 * shift * between + shift**2 * of_log_sigma, 0)))


def _exp(value: float) -> float:
    return math.inf if value > 709 else math.exp(value)


def fit_distribution(lives: Lives, distribution: str = "weibull") -> Fit:
    """Fit by maximum likelihood. It never raises for want of data: see `Fit.status`."""
    return fit_many([lives], distribution)[0]


def fit_many(groups: Sequence[Lives], distribution: str = "weibull") -> list[Fit]:
    """The same as `fit_distribution` on each group, but many times faster."""
    is_fixed = find_distribution(distribution).fixed_sigma is not None
    fits = [Fit(distribution, _obstacle(g, is_fixed), g.failures, g.total_units, g.oldest_age) for g in groups]
    places = [place for place, fit in enumerate(fits) if not fit.status]
    batch_of = np.cumsum([len(groups[place].units) for place in places]) // _BATCH_ROWS
    for batch in np.split(np.array(places, dtype=int), np.flatnonzero(np.diff(batch_of)) + 1) if places else []:
        for place, fit in zip(batch, _solve([groups[p] for p in batch], [fits[p] for p in batch]), strict=True):
            fits[place] = fit
    return fits


def _obstacle(lives: Lives, sigma_is_fixed: bool) -> str:
    """Why no maximum can exist, or nothing."""
    if not lives.is_failure.any():
        return "no estimate: no failures"
    exposed = lives.age_from > lives.entry_age
    if not exposed.any():
        return "no estimate: no unit is known to have survived for any time"
    # If one age fits every failure and no unit outlived it, the likelihood grows as the spread shrinks to nothing.
    if not sigma_is_fixed and lives.age_from.max() <= lives.age_to.min():
        return "no estimate: every failure could be at the oldest age, which leaves the shape unknown"
    return ""


def _solve(groups: Sequence[Lives], blanks: Sequence[Fit]) -> list[Fit]:
    distribution = find_distribution(blanks[0].distribution)
    is_fixed = distribution.fixed_sigma is not None
    likelihood = Likelihood.of(groups, distribution.family, distribution.fixed_sigma)
    maxima = maximise(likelihood, slope_is_fixed=is_fixed)
    fits = []
    for place, blank in enumerate(blanks):
        if not maxima.is_verified[place]:
            fits.append(replace(blank, status="no estimate: the fit did not converge to a maximum"))
            continue
        offset, slope, (value, _, _, oo, os, ss) = maxima.offset[place], maxima.slope[place], maxima.sums[:, place]
        sigma = likelihood.spread[place] / slope
        inverse = np.diag([-1 / oo, 0]) if is_fixed else np.array([[-ss, os], [os, -oo]]) / (oo * ss - os * os)
        jacobian = np.array([[sigma, -sigma * offset / slope], [0, -1 / slope]])
        too_few = f"too few failures: {blank.failures:g}, where {FEWEST_FAILURES} is the least to rely on"
        fits.append(
            replace(
                blank,
                status="ok" if blank.failures >= FEWEST_FAILURES else too_few,
                log_likelihood=float(value + likelihood.constant[place]),
                mu=float(likelihood.centre[place] + sigma * offset),
                sigma=float(sigma),
                covariance=jacobian @ inverse @ jacobian.T,
            )
        )
    return fits

"""Fits Poisson processes by maximum likelihood: the power law (Crow-AMSAA), the log-linear process and a constant rate."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relwarehouse.stats import Estimate, normal_multiplier
from relwarehouse_plugins._common.numbers import Floats, interval_tails
from relwarehouse_plugins.nhpp.histories import Histories

# A maximum is sought between minus and plus these limits.
_LOG_BETA_LIMIT = 5.0
_SLOPE_LIMIT = 200.0
_GOLDEN_SECTION = (math.sqrt(5) - 1) / 2


class Process(NamedTuple):
    """A fitted process. Its intensity at age t is rate * shape * t^(shape - 1), rate * exp(shape * t) or just rate."""

    name: str
    rate: float
    shape: float | None
    log_likelihood: float

    @property
    def aic(self) -> float:
        parameters = 1 if self.shape is None else 2
        return 2 * parameters - 2 * self.log_likelihood


class _ProfileLikelihood:
    """The log-likelihood of a shape parameter, at the rate that is best for that shape.

    Ages are divided by the oldest age, so that their powers cannot overflow.
    """

    def __init__(self, histories: Histories) -> None:
        self.histories, self.oldest_age = histories, float(histories.end.max())
        start, stop, count = histories.failures_by_interval
        is_exact = start == stop
        self._exact_ages, self._exact_counts = stop[is_exact] / self.oldest_age, count[is_exact]
        self._log_exact_ages = np.log(self._exact_ages)
        self._interval_counts = count[~is_exact]
        # The intensity is integrated over failure intervals and observation windows. Many coincide, so each distinct
        # range of ages is integrated once.
        ranges = np.concatenate([start[~is_exact] + 1j * stop[~is_exact], histories.entry + 1j * histories.end])
        ranges, range_index = np.unique(ranges, return_inverse=True)
        self._start, self._stop = ranges.real / self.oldest_age, ranges.imag / self.oldest_age
        self._range_of_interval, self._range_of_window = np.split(range_index, [len(self._interval_counts)])

    def power_law(self, log_beta: float) -> float:
        beta = math.exp(log_beta)
        exact_term = self._exact_counts @ (log_beta + (beta - 1) * self._log_exact_ages)
        return self._log_likelihood(exact_term, lambda start, stop: stop**beta - start**beta)

    def log_linear(self, slope: float) -> float:
        exact_term = slope * (self._exact_counts @ self._exact_ages)
        return self._log_likelihood(exact_term, lambda start, stop: _log_linear_integral(slope, start, stop))

    def _log_likelihood(self, exact_term: float, integral: Callable[[Floats, Floats], Floats]) -> float:
        """`exact_term` sums the log intensity over the exact failures, and `integral` integrates it, both at a rate of 1."""
        failures = self.histories.failures
        with np.errstate(all="ignore"):
            integrals = integral(self._start, self._stop)
            interval_term = self._interval_counts @ np.log(integrals[self._range_of_interval])
            expected = self.histories.systems @ integrals[self._range_of_window]
            value = exact_term + interval_term + failures * (np.log(failures / expected) - 1)
        if not np.isfinite(value):
            return -math.inf
        return float(value - self._exact_counts.sum() * math.log(self.oldest_age))


def _log_linear_integral(slope: float, start: Floats, stop: Floats) -> Floats:
    """The integral of exp(slope * age) from `start` to `stop`."""
    return np.exp(slope * start) * np.expm1(slope * (stop - start)) / slope if slope else stop - start


def _maximize(function: Callable[[float], float], limit: float) -> float:
    """The position of a function's single peak, by golden-section search. NaN if it still rises at -limit or limit."""
    grid = np.linspace(-limit, limit, 11)
    values = [function(x) for x in grid]
    best = int(np.argmax(values))
    low, high = float(grid[max(best - 1, 0)]), float(grid[min(best + 1, len(grid) - 1)])
    left, right = high - _GOLDEN_SECTION * (high - low), low + _GOLDEN_SECTION * (high - low)
    at_left, at_right = function(left), function(right)
    while high - low > 1e-8 * limit:
        if at_left > at_right:
            high, right, at_right = right, left, at_left
            left = high - _GOLDEN_SECTION * (high - low)
            at_left = function(left)
        else:
            low, left, at_left = left, right, at_right
            right = low + _GOLDEN_SECTION * (high - low)
            at_right = function(right)
    return (low + high) / 2 if at_left > max(values[0], values[-1]) + 1e-6 else math.nan


@dataclass(frozen=True)
class PowerLaw:
    """One system is expected to have crow_lambda * t^beta failures by age t."""

    histories: Histories
    method: str
    beta: Estimate
    log_likelihood: float  # at its maximum, whatever the method
    log_beta_variance: float
    confidence: float

    @property
    def crow_lambda(self) -> float:
        with np.errstate(all="ignore"):
            return float(self._failures_by_oldest_age(self.beta.value) / self.histories.end.max() ** self.beta.value)

    def failures_between(self, start: Floats, stop: Floats) -> Floats:
        """The expected failures of one system between these ages."""
        return self._failures_by_oldest_age(self.beta.value) * self._share_between(start, stop, self.beta.value)

    def expected_failures(self, start: Floats, horizon: float, systems: Floats) -> Estimate:
        """The total failures expected if `systems` systems of each age in `start` run for a further `horizon`."""
        return self._with_bounds(lambda beta: float(systems @ self._share_between(start, start + horizon, beta)))

    def intensity(self, age: float) -> Estimate:
        oldest = self.histories.end.max()
        return self._with_bounds(lambda beta: beta * (np.float64(age) / oldest) ** (beta - 1) / oldest)

    def _share_between(self, start: Floats, stop: Floats, beta: float) -> Floats:
        """The expected failures between these ages, as a share of the expected failures by the oldest age."""
        oldest = self.histories.end.max()
        return np.asarray((stop / oldest) ** beta - (start / oldest) ** beta)

    def _failures_by_oldest_age(self, beta: float) -> float:
        """The expected failures of one system by the oldest age, at the rate that is best for this beta."""
        histories = self.histories
        return histories.failures / float(histories.systems @ self._share_between(histories.entry, histories.end, beta))

    def _with_bounds(self, multiple: Callable[[float], float]) -> Estimate:
        """A quantity that is `multiple(beta)` times the failures by the oldest age, with Wald bounds on its logarithm.

        The number of failures is independent of the estimate of beta, so their variances add.
        """
        step = 1e-4
        with np.errstate(all="ignore"):
            betas = self.beta.value * np.exp([-step, 0, step])
            below, value, above = np.log([self._failures_by_oldest_age(beta) * multiple(beta) for beta in betas])
            variance = 1 / self.histories.failures + ((above - below) / (2 * step)) ** 2 * self.log_beta_variance
            margin = normal_multiplier(self.confidence) * np.sqrt(variance)
            return Estimate(*np.exp([value, value - margin, value + margin]).tolist())


def fit_power_law(histories: Histories, method: str = "mle", confidence: float = 0.95) -> PowerLaw | None:
    """None if beta has no estimate. If the data allow no unbiased estimate, the fit falls back to the method mle."""
    from scipy.special import gammaincinv

    if not histories.failures:
        return None
    profile, interior_failures = _ProfileLikelihood(histories), float(histories.interior_count.sum())
    log_ratios = float(histories.count @ np.log(histories.system_end / histories.age_to))
    has_closed_form = histories.has_exact_ages_from_new and histories.systems.sum() == 1
    if has_closed_form:
        log_beta = math.log(histories.failures / log_ratios) if log_ratios > 0 else math.nan
    else:
        log_beta = _maximize(profile.power_law, _LOG_BETA_LIMIT)
    if not abs(log_beta) < _LOG_BETA_LIMIT:
        return None
    maximum, step = profile.power_law(log_beta), 1e-3
    curvature = (2 * maximum - profile.power_law(log_beta - step) - profile.power_law(log_beta + step)) / step**2
    variance = 1 / curvature if curvature > 0 else math.nan
    can_be_unbiased = histories.has_exact_ages_from_new and interior_failures > 1 and log_ratios > 0
    is_unbiased = method == "unbiased" and can_be_unbiased
    if is_unbiased or has_closed_form:
        # Given the counts, beta times the sum of ln(end / age) has a gamma distribution.
        lower, upper = gammaincinv(interior_failures, interval_tails(confidence)) / log_ratios
    else:
        cutoff = maximum - normal_multiplier(confidence) ** 2 / 2
        lower = _profile_bound(profile.power_law, cutoff, log_beta, -_LOG_BETA_LIMIT)
        upper = _profile_bound(profile.power_law, cutoff, log_beta, _LOG_BETA_LIMIT)
    beta = (interior_failures - 1) / log_ratios if is_unbiased else math.exp(log_beta)
    estimate = Estimate(beta, float(lower), float(upper))
    return PowerLaw(histories, "unbiased" if is_unbiased else "mle", estimate, maximum, variance, confidence)


def _profile_bound(profile: Callable[[float], float], cutoff: float, inside: float, outside: float) -> float:
    """The beta at which the profile likelihood falls to the cutoff, by bisection between two values of ln(beta).

    If the likelihood never falls that far, a lower bound is 0 and an upper bound is NaN.
    """
    if profile(outside) >= cutoff:
        return 0 if outside < 0 else math.nan
    for _ in range(24):
        middle = (inside + outside) / 2
        if profile(middle) >= cutoff:
            inside = middle
        else:
            outside = middle
    return math.exp((inside + outside) / 2)


def fit_candidate_processes(histories: Histories) -> list[Process]:
    """The constant rate, and also the power law and the log-linear process if they have estimates."""
    profile = _ProfileLikelihood(histories)
    processes = [Process("constant", histories.failures / histories.exposure, None, profile.power_law(0))]
    if not math.isnan(log_beta := _maximize(profile.power_law, _LOG_BETA_LIMIT)):
        fit = PowerLaw(histories, "mle", Estimate(math.exp(log_beta), math.nan, math.nan), 0, 0, 0)  # needs no bounds
        processes.append(Process("power law", fit.crow_lambda, fit.beta.value, profile.power_law(log_beta)))
    if not math.isnan(scaled_slope := _maximize(profile.log_linear, _SLOPE_LIMIT)):
        slope = scaled_slope / profile.oldest_age
        expected_at_rate_1 = float(histories.systems @ _log_linear_integral(slope, histories.entry, histories.end))
        rate = histories.failures / expected_at_rate_1
        processes.append(Process("log-linear", rate, slope, profile.log_linear(scaled_slope)))
    return processes

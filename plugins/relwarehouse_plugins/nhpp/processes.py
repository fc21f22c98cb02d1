"""Poisson processes whose intensity is a rate times a shape in age, fitted by maximum likelihood."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relwarehouse.stats import Estimate, normal_multiplier
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins.nhpp.histories import Histories

_LOG_BETA_LIMIT = 5.0
_SLOPE_LIMIT = 200.0
_GOLDEN = (math.sqrt(5) - 1) / 2


class Process(NamedTuple):
    """A fitted process. Its intensity is rate * shape * t^(shape - 1), rate * exp(shape * t) or rate alone."""

    name: str
    rate: float
    shape: float | None
    log_likelihood: float

    @property
    def aic(self) -> float:
        return 2 * (1 if self.shape is None else 2) - 2 * self.log_likelihood


class _Profile:
    """The log-likelihood of a shape, at its best rate. Ages are in units of the oldest, so that powers stay in range."""

    def __init__(self, histories: Histories) -> None:
        self.histories, self.oldest = histories, float(histories.end.max())
        start, stop, count = histories.spans
        exact = start == stop
        self._ages, self._counts, self._grouped = stop[exact] / self.oldest, count[exact], count[~exact]
        self._log_ages = np.log(self._ages)
        # The intervals of failures, then the windows of watching. Few differ, so each is worked out once.
        spans = np.concatenate([start[~exact] + 1j * stop[~exact], histories.entry + 1j * histories.end])
        spans, places = np.unique(spans, return_inverse=True)
        self._start, self._stop = spans.real / self.oldest, spans.imag / self.oldest
        self._intervals, self._windows = np.split(places, [len(self._grouped)])

    def _value(self, log_intensities: float, between: Callable[[Floats, Floats], Floats]) -> float:
        total = self.histories.failures
        with np.errstate(all="ignore"):
            grown = between(self._start, self._stop)
            grouped = self._grouped @ np.log(grown[self._intervals])
            expected = self.histories.systems @ grown[self._windows]
            value = log_intensities + grouped + total * (np.log(total / expected) - 1)
        return float(value - self._counts.sum() * math.log(self.oldest)) if np.isfinite(value) else -math.inf

    def power_law(self, log_beta: float) -> float:
        beta = math.exp(log_beta)
        exact = self._counts @ (log_beta + (beta - 1) * self._log_ages)
        return self._value(exact, lambda start, stop: stop**beta - start**beta)

    def log_linear(self, slope: float) -> float:
        return self._value(slope * (self._counts @ self._ages), lambda start, stop: _grown(slope, start, stop))


def _grown(slope: float, start: Floats, stop: Floats) -> Floats:
    return np.exp(slope * start) * np.expm1(slope * (stop - start)) / slope if slope else stop - start


def _peak(function: Callable[[float], float], limit: float) -> float:
    """Where a function with one peak has it, or NaN if it is still rising at either limit."""
    grid = np.linspace(-limit, limit, 11)
    values = [function(x) for x in grid]
    best = int(np.argmax(values))
    low, high = float(grid[max(best - 1, 0)]), float(grid[min(best + 1, 10)])
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    at_left, at_right = function(left), function(right)
    while high - low > 1e-8 * limit:
        if at_left > at_right:
            high, right, at_right = right, left, at_left
            at_left = function(left := high - _GOLDEN * (high - low))
        else:
            low, left, at_left = left, right, at_right
            at_right = function(right := low + _GOLDEN * (high - low))
    return (low + high) / 2 if at_left > max(values[0], values[-1]) + 1e-6 else math.nan


@dataclass(frozen=True)
class PowerLaw:
    """Expected failures of one system by age t are crow_lambda * t^beta."""

    histories: Histories
    method: str
    beta: Estimate
    log_likelihood: float  # at its maximum, whatever the method
    log_beta_variance: float
    confidence: float

    def _grown(self, start: Floats, stop: Floats, beta: float) -> Floats:
        oldest = self.histories.end.max()
        return np.asarray((stop / oldest) ** beta - (start / oldest) ** beta)

    def _level(self, beta: float) -> float:
        """Expected failures of one system by the oldest age."""
        own = self.histories
        return own.failures / float(own.systems @ self._grown(own.entry, own.end, beta))

    @property
    def crow_lambda(self) -> float:
        with np.errstate(all="ignore"):
            return float(self._level(self.beta.value) / self.histories.end.max() ** self.beta.value)

    def between(self, start: Floats, stop: Floats) -> Floats:
        """Expected failures of one system between these ages."""
        return self._level(self.beta.value) * self._grown(start, stop, self.beta.value)

    def expected(self, start: Floats, horizon: float, systems: Floats) -> Estimate:
        return self._bounded(lambda beta: float(systems @ self._grown(start, start + horizon, beta)))

    def intensity(self, age: float) -> Estimate:
        oldest = self.histories.end.max()
        return self._bounded(lambda beta: beta * (np.float64(age) / oldest) ** (beta - 1) / oldest)

    def _bounded(self, shape: Callable[[float], float]) -> Estimate:
        """Wald bounds on the logarithm. The count of failures is independent of beta, so their variances add."""
        step = 1e-4
        with np.errstate(all="ignore"):
            betas = self.beta.value * np.exp([-step, 0, step])
            below, value, above = np.log([self._level(beta) * shape(beta) for beta in betas])
            variance = 1 / self.histories.failures + ((above - below) / (2 * step)) ** 2 * self.log_beta_variance
            margin = normal_multiplier(self.confidence) * np.sqrt(variance)
            return Estimate(*np.exp([value, value - margin, value + margin]).tolist())


def fit_power_law(histories: Histories, method: str = "mle", confidence: float = 0.95) -> PowerLaw | None:
    """None if no estimate exists. Where no unbiased estimate is known, the result's method is mle."""
    from scipy.special import gammaincinv

    if not histories.failures:
        return None
    profile, free = _Profile(histories), float(histories.free.sum())
    is_alone = histories.systems.sum() == 1
    log_ratios = float(histories.count @ np.log(histories.own_end / histories.age_to))
    if histories.is_plain and is_alone:
        log_beta = math.log(histories.failures / log_ratios) if log_ratios > 0 else math.nan
    else:
        log_beta = _peak(profile.power_law, _LOG_BETA_LIMIT)
    if not abs(log_beta) < _LOG_BETA_LIMIT:
        return None
    top, step = profile.power_law(log_beta), 1e-3
    curvature = (2 * top - profile.power_law(log_beta - step) - profile.power_law(log_beta + step)) / step**2
    is_unbiased = method == "unbiased" and histories.is_plain and free > 1 and log_ratios > 0
    if is_unbiased or (histories.is_plain and is_alone):
        # Given the counts, beta times the sum of ln(end / age) has a gamma distribution.
        lower, upper = gammaincinv(free, [0.5 - confidence / 2, 0.5 + confidence / 2]) / log_ratios
    else:
        floor = top - normal_multiplier(confidence) ** 2 / 2
        lower, upper = (_crossing(profile.power_law, floor, log_beta, side * _LOG_BETA_LIMIT) for side in (-1, 1))
    beta = Estimate((free - 1) / log_ratios if is_unbiased else math.exp(log_beta), float(lower), float(upper))
    variance = 1 / curvature if curvature > 0 else math.nan
    return PowerLaw(histories, "unbiased" if is_unbiased else "mle", beta, top, variance, confidence)


def _crossing(profile: Callable[[float], float], floor: float, inside: float, outside: float) -> float:
    """The beta at which the profile likelihood falls to the floor."""
    if profile(outside) >= floor:
        return 0 if outside < 0 else math.nan
    for _ in range(24):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if profile(middle) >= floor else (inside, middle)
    return math.exp((inside + outside) / 2)


def rival_processes(histories: Histories) -> list[Process]:
    """The constant rate, and the power law and log-linear process where they have estimates."""
    profile = _Profile(histories)
    processes = [Process("constant", histories.failures / histories.exposure, None, profile.power_law(0))]
    if not math.isnan(log_beta := _peak(profile.power_law, _LOG_BETA_LIMIT)):
        fit = PowerLaw(histories, "mle", Estimate(math.exp(log_beta), math.nan, math.nan), 0, 0, 0)
        processes.append(Process("power law", fit.crow_lambda, fit.beta.value, profile.power_law(log_beta)))
    if not math.isnan(slope := _peak(profile.log_linear, _SLOPE_LIMIT)):
        per_age = slope / profile.oldest
        rate = histories.failures / float(histories.systems @ _grown(per_age, histories.entry, histories.end))
        processes.append(Process("log-linear", rate, per_age, profile.log_linear(slope)))
    return processes


def duane_points(histories: Histories) -> tuple[Floats, Floats]:
    """Time run by all systems at each failure, and the cumulative MTBF then."""
    _, stop, count = histories.spans
    ages, owner = np.unique(stop, return_inverse=True)
    time = histories.fleet_clock(ages)
    return time, time / np.cumsum(np.bincount(owner, count))

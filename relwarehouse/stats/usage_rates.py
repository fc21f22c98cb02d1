"""Estimates usage per day, such as mileage, from the readings on claims. `docs/corrections.md` has the method."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from relwarehouse.stats.fitting import fit_distribution
from relwarehouse.stats.lives import Floats, Lives

FEWEST_READINGS = 10
_MIN_SPREAD = 0.01
_ABSURD_FACTOR, _ABSURD_SPREADS = 30, 5  # a rate that is further than both from the median is a typing error
# A grid for integrating over the standard normal distribution, and the probability of each grid point.
_NORMAL_GRID = np.linspace(-5, 5, 61)
_GRID_SHARES = np.exp(-(_NORMAL_GRID**2) / 2) / np.exp(-(_NORMAL_GRID**2) / 2).sum()


@dataclass(frozen=True)
class UsageRates:
    """The distribution of usage per day. Each unit has a constant rate, and the units' rates are lognormal."""

    log_median: float
    spread: float  # the standard deviation of ln rate
    limit: float | None  # the warranty's usage limit, if it has one
    readings: int  # the number of usage readings that the estimate is based on

    @property
    def median(self) -> float:
        """The median usage per day."""
        return math.exp(self.log_median)

    @property
    def credible_rates(self) -> tuple[float, float]:
        """The least and the most usage per day that a reading can show without being absurd."""
        reach = max(_ABSURD_FACTOR, math.exp(_ABSURD_SPREADS * self.spread))
        return self.median / reach, self.median * reach

    def within(self, days: ArrayLike, limit: float | None = None) -> Floats:
        """The share of units that are still under a usage limit at each age. The default is the warranty's limit."""
        ages, limit = np.maximum(np.asarray(days, dtype=float), 1e-9), limit or self.limit
        if not limit:
            return np.ones(ages.shape)
        share_below = np.vectorize(NormalDist(self.log_median, self.spread).cdf, otypes=[float])
        return np.asarray(share_below(np.log(limit / ages)))

    def nodes(self) -> tuple[Floats, Floats]:
        """A grid of rates for averaging over the distribution, and the share of units at each rate."""
        return np.exp(self.log_median + self.spread * _NORMAL_GRID), _GRID_SHARES


def claimant_rates(days: Floats, usage: Floats, limit: float | None) -> UsageRates | None:
    """The usage rates of the units with claims, from each claim's age and reading. None if there are too few readings.

    A usage limit hides the later claims of heavy users, so the log rates are then fitted as a truncated normal.
    """
    kept = (usage > 0) & (days > 0) & (usage <= (limit or np.inf))
    if kept.sum() < FEWEST_READINGS:
        return None
    log_rates = np.log(usage[kept] / days[kept])
    # The median and the median deviation are not moved by the absurd readings that they are to find.
    middle = float(np.median(log_rates))
    lowest, highest = UsageRates(middle, 1.48 * float(np.median(np.abs(log_rates - middle))), limit, 0).credible_rates
    kept &= (usage >= lowest * days) & (usage <= highest * days)
    log_rates = np.log(usage[kept] / days[kept])
    centre, spread = float(log_rates.mean()), max(float(log_rates.std()), _MIN_SPREAD)
    if limit and spread > _MIN_SPREAD:
        from scipy.optimize import minimize
        from scipy.special import log_ndtr

        highest_log_rates = np.log(limit / days[kept])

        def negative_log_likelihood(parameters: Floats) -> float:
            mean, log_spread = parameters
            z, highest_z = ((values - mean) / math.exp(log_spread) for values in (log_rates, highest_log_rates))
            return float(np.mean(z**2 / 2 + log_ndtr(highest_z)) + log_spread)

        # The search is bounded, because the likelihood has no maximum if the readings cluster just below the limit.
        bounds = [(centre - spread, centre + 3 * spread), (math.log(spread / 2), math.log(spread * 3))]
        start = np.array([centre, math.log(spread)])
        best = minimize(negative_log_likelihood, start, method="L-BFGS-B", bounds=bounds).x
        centre, spread = float(best[0]), math.exp(best[1])
    return UsageRates(centre, spread, limit, int(kept.sum()))


def fleet_rates(claimants: UsageRates, failed_days: Floats, usage: Floats, days: Floats, units: Floats) -> UsageRates:
    """The usage rates of all units, assuming that life is Weibull in usage, so that heavy users claim more often.

    The rates and that Weibull are fitted together. `failed_days` and `usage` are the age and the reading at each first
    failure, with NaN for a missing reading. `units` are the numbers of survivors at the ages `days`.
    """
    from scipy.optimize import minimize
    from scipy.special import logsumexp

    has_reading = usage > 0
    log_usage, log_rates = np.log(usage[has_reading]), np.log(usage[has_reading] / failed_days[has_reading])
    unread_days, unread_counts = np.unique(failed_days[~has_reading], return_counts=True)
    log_limit, mean_log_usage = math.log(claimants.limit or np.inf), float(log_usage.mean())

    def negative_log_likelihood(parameters: Floats) -> float:
        centre, log_spread, intercept, log_shape = parameters
        spread, shape = math.exp(log_spread), math.exp(log_shape)

        def log_cumulative_hazard(at_log_usage: Floats) -> Floats:
            return np.asarray(np.minimum(intercept + shape * (at_log_usage - mean_log_usage), 50))

        grid_log_rates = centre + spread * _NORMAL_GRID
        # Failures with a reading, whose rate is known.
        z = log_cumulative_hazard(log_usage)
        total = np.sum(z - np.exp(z) + log_shape - log_spread - ((log_rates - centre) / spread) ** 2 / 2)
        # Survivors, averaged over the possible rates.
        z = log_cumulative_hazard(np.minimum(np.log(np.maximum(days, 1e-9))[:, None] + grid_log_rates, log_limit))
        total += units @ logsumexp(-np.exp(z), b=_GRID_SHARES, axis=1)
        # Failures without a reading, averaged over the rates that would have kept them under the limit.
        if len(unread_days):
            grid_log_usage = np.log(unread_days)[:, None] + grid_log_rates
            # A grid point near the limit counts in part, which keeps the likelihood smooth.
            grid_step = spread * (_NORMAL_GRID[1] - _NORMAL_GRID[0])
            under_limit = np.clip((log_limit - grid_log_usage) / grid_step + 0.5, 1e-12, 1)
            z = log_cumulative_hazard(grid_log_usage)
            total += unread_counts @ logsumexp(z - np.exp(z) + log_shape, b=_GRID_SHARES * under_limit, axis=1)
        return float(-total / len(usage))

    log_spread = math.log(claimants.spread)
    start = np.array([claimants.log_median, log_spread, math.log(len(usage) / (units.sum() + len(usage))), 0])
    bounds = [(None, None), (log_spread - 1, log_spread + 1), (None, None), (-3, 3)]
    best = minimize(negative_log_likelihood, start, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-12}).x
    return UsageRates(float(best[0]), math.exp(best[1]), claimants.limit, claimants.readings)


def on_usage_scale(rates: UsageRates, failures: tuple[Floats, ...], survivors: tuple[Floats, ...]) -> Lives:
    """Convert lives in days to lives in usage.

    `failures` are columns of entry age, failure age and usage reading (NaN if missing). `survivors` are columns of
    entry age, age and units. A unit without a reading is split over the possible rates. Each rate is weighted by how
    likely it makes the unit's failure or survival, under a Weibull that is refitted a few times.
    """
    (failed_entry, failed_day, usage), (entry, day, units) = failures, survivors
    has_reading, limit = usage > 0, rates.limit or np.inf
    grid, shares = rates.nodes()
    # Each of these has a row for each life without a reading, and a column for each rate.
    survivor_usage = np.minimum(day[:, None] * grid, limit)
    survivor_entry = np.minimum(entry[:, None] * grid, survivor_usage)
    unread_usage, unread_entry = failed_day[~has_reading, None] * grid, failed_entry[~has_reading, None] * grid
    survival_likelihood, failure_likelihood = np.ones(survivor_usage.shape), np.ones(unread_usage.shape)
    is_possible = (unread_usage <= limit) | (grid == grid[0])

    failure_usage = np.concatenate([usage[has_reading], unread_usage.ravel()])
    failure_entry = np.concatenate([(usage * failed_entry / failed_day)[has_reading], unread_entry.ravel()])
    for _ in range(4):
        survivor_units = _normalised_rows(survival_likelihood * shares) * units[:, None]
        unread_units = _normalised_rows(failure_likelihood * shares * is_possible)
        lives = Lives(
            np.concatenate([failure_usage, survivor_usage.ravel()]),
            np.concatenate([failure_usage, np.full(survivor_usage.size, np.inf)]),
            np.concatenate([np.ones(has_reading.sum()), unread_units.ravel(), survivor_units.ravel()]),
            np.concatenate([failure_entry, survivor_entry.ravel()]),
        )
        fit = fit_distribution(lives)
        if not fit.has_estimate:
            break
        survival_likelihood = np.exp(-np.minimum(fit.cumulative_hazard(survivor_usage), 500))
        hazard = np.minimum(fit.cumulative_hazard(unread_usage), 500)
        failure_likelihood = hazard * np.exp(-hazard) + 1e-300
    return lives


def _normalised_rows(weights: Floats) -> Floats:
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))

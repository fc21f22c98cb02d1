"""Usage per day, which only claims reveal. `docs/warranty.md` has the method."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from relwarehouse.stats import Lives, fit_distribution
from relwarehouse.stats.lives import Floats

FEWEST_READINGS = 10
_LEAST_SPREAD = 0.01
_STEPS = np.linspace(-5, 5, 61)
_STEP_SHARES = np.exp(-(_STEPS**2) / 2) / np.exp(-(_STEPS**2) / 2).sum()


@dataclass(frozen=True)
class UsageRates:
    """Each unit is used at a steady rate per day, whose logarithm is normal from unit to unit."""

    log_median: float
    spread: float
    limit: float | None
    readings: int

    @property
    def median(self) -> float:
        return math.exp(self.log_median)

    def within(self, days: ArrayLike, limit: float | None = None) -> Floats:
        """The share that is still under the limit (by default the warranty's) at each age."""
        ages, limit = np.maximum(np.asarray(days, dtype=float), 1e-9), limit or self.limit
        if not limit:
            return np.ones(ages.shape)
        share = np.vectorize(NormalDist(self.log_median, self.spread).cdf, otypes=[float])
        return np.asarray(share(np.log(limit / ages)))

    def nodes(self) -> tuple[Floats, Floats]:
        """Rates that stand for the whole distribution, and the share of each."""
        return np.exp(self.log_median + self.spread * _STEPS), _STEP_SHARES


def claimant_rates(days: Floats, usage: Floats, limit: float | None) -> UsageRates | None:
    """The rates behind claims, had no limit hidden the heavy users' later ones: a truncated normal fit."""
    kept = (usage > 0) & (days > 0) & (usage <= (limit or np.inf))
    if kept.sum() < FEWEST_READINGS:
        return None
    rates = np.log(usage[kept] / days[kept])
    centre, spread = float(rates.mean()), max(float(rates.std()), _LEAST_SPREAD)
    if limit and spread > _LEAST_SPREAD:
        from scipy.optimize import minimize
        from scipy.special import log_ndtr

        ceilings = np.log(limit / days[kept])

        def misfit(guess: Floats) -> float:
            mean, width = guess[0], math.exp(guess[1])
            return float(np.mean(((rates - mean) / width) ** 2 / 2 + log_ndtr((ceilings - mean) / width)) + guess[1])

        # Bounded, as readings that crowd against the limit have no maximum.
        bounds = [(centre - spread, centre + 3 * spread), (math.log(spread / 2), math.log(spread * 3))]
        best = minimize(misfit, np.array([centre, math.log(spread)]), method="L-BFGS-B", bounds=bounds).x
        centre, spread = float(best[0]), math.exp(best[1])
    return UsageRates(centre, spread, limit, int(kept.sum()))


def fleet_rates(claimants: UsageRates, failed_days: Floats, usage: Floats, days: Floats, units: Floats) -> UsageRates:
    """The rates of all units, if life is Weibull in usage alone, so that heavy users are the likelier to claim.

    One likelihood holds the first failures (`usage` is NaN where unknown) and the `units` that survived `days`.
    """
    from scipy.optimize import minimize
    from scipy.special import logsumexp

    known = usage > 0
    log_usage, log_rates = np.log(usage[known]), np.log(usage[known] / failed_days[known])
    unread, unread_counts = np.unique(failed_days[~known], return_counts=True)
    ceiling, typical = math.log(claimants.limit or np.inf), float(log_usage.mean())

    def misfit(guess: Floats) -> float:
        centre, spread, level, shape = guess[0], math.exp(guess[1]), guess[2], math.exp(guess[3])

        def log_hazard(log_use: Floats) -> Floats:  # of the cumulative hazard
            return np.asarray(np.minimum(level + shape * (log_use - typical), 50))

        nodes = centre + spread * _STEPS
        own = log_hazard(log_usage)
        total = np.sum(own - np.exp(own) + guess[3] - guess[1] - ((log_rates - centre) / spread) ** 2 / 2)
        reached = log_hazard(np.minimum(np.log(np.maximum(days, 1e-9))[:, None] + nodes, ceiling))
        total += units @ logsumexp(-np.exp(reached), b=_STEP_SHARES, axis=1)
        if len(unread):
            use = np.log(unread)[:, None] + nodes
            # The limit cuts a node in part, which keeps the likelihood smooth.
            under = np.clip((ceiling - use) / (spread * (_STEPS[1] - _STEPS[0])) + 0.5, 1e-12, 1)
            density = log_hazard(use) - np.exp(log_hazard(use)) + guess[3]
            total += unread_counts @ logsumexp(density, b=_STEP_SHARES * under, axis=1)
        return float(-total / len(usage))

    spread = math.log(claimants.spread)
    start = np.array([claimants.log_median, spread, math.log(len(usage) / (units.sum() + len(usage))), 0])
    bounds = [(None, None), (spread - 1, spread + 1), (None, None), (-3, 3)]
    best = minimize(misfit, start, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-12}).x
    return UsageRates(float(best[0]), math.exp(best[1]), claimants.limit, claimants.readings)


def on_usage_scale(rates: UsageRates, failures: tuple[Floats, ...], survivors: tuple[Floats, ...]) -> Lives:
    """Lives in usage, from failures (entry day, day, usage or NaN) and survivors (entry day, day, units).

    A unit without a reading is spread over the rates, each weighted by how well it explains what the unit did.
    """
    (failed_entry, failed_day, usage), (entry, day, units) = failures, survivors
    known, limit = usage > 0, rates.limit or np.inf
    nodes, shares = rates.nodes()
    reached = np.minimum(day[:, None] * nodes, limit)
    entered = np.minimum(entry[:, None] * nodes, reached)
    guessed, guessed_entry = failed_day[~known, None] * nodes, failed_entry[~known, None] * nodes
    survived, failed = np.ones(reached.shape), np.ones(guessed.shape)
    for _ in range(4):
        kept = _shared_out(survived * shares) * units[:, None]
        placed = _shared_out(failed * shares * ((guessed <= limit) | (nodes == nodes[0])))
        lives = Lives(
            np.concatenate([usage[known], guessed.ravel(), reached.ravel()]),
            np.concatenate([usage[known], guessed.ravel(), np.full(reached.size, np.inf)]),
            np.concatenate([np.ones(known.sum()), placed.ravel(), kept.ravel()]),
            np.concatenate([(usage * failed_entry / failed_day)[known], guessed_entry.ravel(), entered.ravel()]),
        )
        fit = fit_distribution(lives)
        if not fit.has_estimate:
            break
        survived = np.exp(-np.minimum(fit.cumulative_hazard(reached), 500))
        hazard = np.minimum(fit.cumulative_hazard(guessed), 500)
        failed = hazard * np.exp(-hazard) + 1e-300
    return lives


def _shared_out(weights: Floats) -> Floats:
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))

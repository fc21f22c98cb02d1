"""Fits difficult simulated samples, and checks each fit against an independent search for the maximum likelihood.

That reference search shares no code with relwarehouse and uses no derivatives. For each sigma on a wide grid it finds
the best location by golden-section search, and then it refines the grid around the best sigma. The exit status is 1 if
a fit is below the reference, or if a sample with an interior maximum gets no estimate.

Usage: python benchmarks/hard_samples.py [SAMPLES]
"""

import math
import sys
from collections import Counter

import numpy as np
from scipy.special import log_ndtr

from relwarehouse.stats import Lives, fit_many

TOLERANCE = 1e-6
LOG_SIGMAS = np.linspace(-14, math.log(1_000), 43)  # Weibull shapes from a million down to 0.001
FAR_LOG_SIGMAS = np.arange(8.0, 14)  # a rising ridge may overtake the peak only at these larger values of ln sigma
GOLDEN = (math.sqrt(5) - 1) / 2


def hard_sample(random):
    """2 to 30 failures, up to 99.99% censored, in a random unit of time, perhaps with ties, intervals or late entry."""
    failures = int(random.integers(2, 31))
    units = round(failures / 10 ** random.uniform(-4, 0)) if random.random() < 0.85 else failures
    shape = math.exp(random.uniform(math.log(0.3), math.log(12)))
    # The first failures of `units` Weibull lives, from the spacings of exponential order statistics.
    ages = np.cumsum(random.exponential(size=failures) / (units - np.arange(failures))) ** (1 / shape)
    ages /= ages[-1]
    ends = random.uniform(0.3, 1.5, random.integers(1, 6)) if random.random() < 0.7 else np.ones(1)
    start, end, step = ages, ages, 1 / random.integers(2, 15)
    match random.integers(5):
        case 1:  # ties
            start = end = np.ceil(ages / step) * step
        case 2:  # intervals
            start, end = np.floor(ages / step) * step, np.floor(ages / step + 1) * step
        case 3:  # left censoring: some failures are known only to be before an age
            early = random.random(failures) < 0.4
            start, end = np.where(early, 0, ages), np.where(early, ages * random.uniform(1, 2, failures), ages)
    counts = np.append(np.ones(failures), random.multinomial(units - failures, np.ones(len(ends)) / len(ends)))
    start, end = np.append(start, ends), np.append(end, np.full(len(ends), np.inf))
    entry = start * random.random(len(start)) * (random.random(len(start)) < random.choice([0, 0, 0, 0.5, 1]))
    unit = 10 ** random.uniform(-6, 9)
    return Lives(start * unit, end * unit, counts, entry * unit)


def log_likelihood(lives, name):
    """The log-likelihood as a function of two arrays: z at the oldest age, and ln sigma."""
    with np.errstate(divide="ignore"):
        start, end, entry = (np.log(age / lives.oldest_age) for age in (lives.age_from, lives.age_to, lives.entry_age))
    exact, late = start == end, lives.entry_age > 0
    within, units = lives.is_failure & ~exact, lives.units
    constant = -units[exact] @ np.log(lives.age_from[exact])

    def log_survival(z):
        return -np.exp(z) if name == "weibull" else log_ndtr(-z)

    def evaluate(level, log_sigma):
        level, slope = level[:, None], np.exp(-log_sigma)[:, None]
        z = level + slope * start[exact]
        density = z - np.exp(z) if name == "weibull" else -(z * z + math.log(2 * math.pi)) / 2
        total = (density + np.log(slope)) @ units[exact] + constant
        beyond = log_survival(level + slope * start[~exact])
        total += beyond @ units[~exact] - log_survival(level + slope * entry[late]) @ units[late]
        fall = log_survival(level + slope * end[within]) - beyond[:, within[~exact]]
        return np.nan_to_num(
            total + np.log(-np.expm1(fall)) @ units[within], nan=-np.inf, posinf=-np.inf, neginf=-np.inf
        )

    return evaluate


def profile(evaluate, log_sigmas, highest_z):
    """For each sigma, the highest log-likelihood over z, and whether that z is below the limit `highest_z`."""
    scan = np.concatenate([np.linspace(-40, 6, 24), np.geomspace(8, highest_z, 6)])
    values = evaluate(np.tile(scan, len(log_sigmas)), np.repeat(log_sigmas, len(scan))).reshape(len(log_sigmas), -1)
    best = values.argmax(axis=1)
    low, high = scan[np.maximum(best - 1, 0)], scan[np.minimum(best + 1, len(scan) - 1)]
    inner = low + (1 - GOLDEN) * (high - low)
    value = evaluate(inner, log_sigmas)
    for _ in range(34):
        trial = low + high - inner
        other = evaluate(trial, log_sigmas)
        worse = np.where(other > value, inner, trial)
        inner, value = np.where(other > value, trial, inner), np.maximum(other, value)
        low, high = np.where(worse < inner, worse, low), np.where(worse < inner, high, worse)
    return value, inner < 0.99 * highest_z


def reference(lives, name):
    """The highest log-likelihood found, and whether it is an interior maximum, higher than any value at the edges."""
    # Above these values of z, the terms for late entry cancel and leave only rounding noise.
    evaluate, highest_z, grid = log_likelihood(lives, name), 14 if name == "weibull" else 300, LOG_SIGMAS
    with np.errstate(all="ignore"):
        values, inside = profile(evaluate, grid, highest_z)
        while not inside[-1]:  # drop the large sigmas whose best z is beyond the limit
            grid, values, inside = grid[:-1], values[:-1], inside[:-1]
        # A plateau must not count as a maximum, so the sigmas two grid steps to each side also count as edges.
        neighbours = np.clip(values.argmax() + np.array([-2, 2]), 0, len(grid) - 1)
        edge = max(values[0], values[-1], *values[neighbours], values[~inside].max(initial=-np.inf))
        if not np.isfinite(values[max(values.argmax() - 1, 0)]):  # still rising where the search for z fails
            edge = np.inf
        edge = max(edge, *profile(evaluate, FAR_LOG_SIGMAS, highest_z)[0])
        for _ in range(5):
            best = int(values.argmax())
            grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 17)
            values, inside = profile(evaluate, grid, highest_z)
    return values.max(), values.max() > edge + TOLERANCE and inside[values.argmax()]


def main(count=5_000):
    random = np.random.default_rng(1)
    samples, faults = [hard_sample(random) for _ in range(count)], 0
    for name in ("weibull", "lognormal"):
        tally, worst = Counter(), 0.0
        for number, (lives, fit) in enumerate(zip(samples, fit_many(samples, name), strict=True)):
            highest, is_interior = reference(lives, name)
            if fit.has_estimate:
                worst = max(worst, highest - fit.log_likelihood)
                outcome = "fitted" if fit.log_likelihood >= highest - TOLERANCE else "FAULT: below the reference"
            else:
                outcome = "FAULT: refused a maximum" if is_interior else "refused, with no interior maximum"
            tally[outcome] += 1
            if outcome.startswith("FAULT"):
                faults += 1
                print(
                    f"{name}, sample {number}: {outcome} ({fit.log_likelihood:.7f} against {highest:.7f})", flush=True
                )
        print(f"{name}: {dict(tally)}; at most {worst:.1e} below the reference", flush=True)
    return faults


if __name__ == "__main__":
    sys.exit(bool(main(*map(int, sys.argv[1:]))))

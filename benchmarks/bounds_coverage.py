"""How often 95% bounds hold the true Weibull shape and B10, on simulated samples. Usage: bounds_coverage.py [COUNT]."""

import math
import sys

import numpy as np

from relwarehouse.stats import Lives, fit_many

SHAPE, SCALE = 1.5, 1_000
B10 = SCALE * (-math.log(0.9)) ** (1 / SHAPE)
FAILURES = (3, 5, 10, 15, 20, 50)
AGES = np.linspace(1, 12, 12) * 5  # of twelve monthly lots


def stopped(random, failures, units):
    """A test that ends at a given failure."""
    ages = SCALE * np.cumsum(random.exponential(size=failures) / (units - np.arange(failures))) ** (1 / SHAPE)
    return Lives(np.append(ages, ages[-1]), np.append(ages, np.inf), np.append(np.ones(failures), units - failures))


def fleet(random, failures):
    """Lots of different ages, sized to expect this many failures: about 0.7% of the units."""
    shares = -np.expm1(-((AGES / SCALE) ** SHAPE))
    lot = round(failures / shares.sum())
    counts = random.binomial(lot, shares)
    ages = SCALE * (-np.log1p(-np.repeat(shares, counts) * random.random(counts.sum()))) ** (1 / SHAPE)
    return Lives(np.append(ages, AGES), np.append(ages, AGES * np.inf), np.append(np.ones(len(ages)), lot - counts))


DESIGNS = {
    "complete": lambda random, failures: stopped(random, failures, failures),
    "stopped at 20%": lambda random, failures: stopped(random, failures, 5 * failures),
    "fleet": fleet,
}


def coverage(samples, bounds):
    held = [
        (shape.lower <= SHAPE <= shape.upper, b10.lower <= B10 <= b10.upper)
        for start in range(0, len(samples), 1_000)
        for fit in fit_many(samples[start : start + 1_000], bounds=bounds)
        if fit.has_estimate
        for shape, b10 in [(fit.parameters()["shape"], fit.b_life(0.1))]
    ]
    return 100 * np.mean(held, axis=0)


def main(count=10_000):
    misses = 0
    print("design, failures: likelihood (shape, B10), Wald (shape, B10)")
    for place, (name, design) in enumerate(DESIGNS.items()):
        for failures in FAILURES:
            random = np.random.default_rng([place, failures])
            samples = [design(random, failures) for _ in range(count)]
            likelihood, wald = coverage(samples, "likelihood"), coverage(samples, "wald")
            missed = failures >= 10 and not (
                (93 if failures >= 20 else 91) <= likelihood.min() <= likelihood.max() <= 97
            )
            misses += missed
            print(f"{name}, {failures}: {likelihood.round(1)}, {wald.round(1)}{' MISSED' * missed}", flush=True)
    return misses


if __name__ == "__main__":
    sys.exit(bool(main(*map(int, sys.argv[1:]))))

"""How often 95% confidence bounds contain the true Weibull shape and B10 life, on simulated samples.

Usage: python benchmarks/bounds_coverage.py [SAMPLES]
"""

import math
import sys

import numpy as np

from relwarehouse.stats import Lives, fit_many

SHAPE, SCALE = 1.5, 1_000
B10 = SCALE * (-math.log(0.9)) ** (1 / SHAPE)
FAILURES = (3, 5, 10, 15, 20, 50)
LOT_AGES = np.linspace(1, 12, 12) * 5  # the ages of twelve lots


def stopped_test(random, failures, units):
    """A life test of `units` units that is stopped at the given number of failures."""
    ages = SCALE * np.cumsum(random.exponential(size=failures) / (units - np.arange(failures))) ** (1 / SHAPE)
    return Lives(np.append(ages, ages[-1]), np.append(ages, np.inf), np.append(np.ones(failures), units - failures))


def fleet(random, failures):
    """Equal lots of different ages, sized so that this many failures (about 0.7% of the units) are expected."""
    shares = -np.expm1(-((LOT_AGES / SCALE) ** SHAPE))
    lot_size = round(failures / shares.sum())
    counts = random.binomial(lot_size, shares)
    ages = SCALE * (-np.log1p(-np.repeat(shares, counts) * random.random(counts.sum()))) ** (1 / SHAPE)
    return Lives(
        np.append(ages, LOT_AGES), np.append(ages, LOT_AGES * np.inf), np.append(np.ones(len(ages)), lot_size - counts)
    )


DESIGNS = {
    "complete": lambda random, failures: stopped_test(random, failures, failures),
    "stopped at 20%": lambda random, failures: stopped_test(random, failures, 5 * failures),
    "fleet": fleet,
}


def coverage(samples, bounds):
    """The percentage of fits whose bounds contain the true shape, and the same for B10."""
    is_covered = [
        (shape.lower <= SHAPE <= shape.upper, b10.lower <= B10 <= b10.upper)
        for start in range(0, len(samples), 1_000)
        for fit in fit_many(samples[start : start + 1_000], bounds=bounds)
        if fit.has_estimate
        for shape, b10 in [(fit.parameters()["shape"], fit.b_life(0.1))]
    ]
    return 100 * np.mean(is_covered, axis=0)


def main(count=10_000):
    print("design, failures: % covered by likelihood bounds [shape, B10], by Wald bounds [shape, B10]")
    for number, (name, design) in enumerate(DESIGNS.items()):
        for failures in FAILURES:
            random = np.random.default_rng([number, failures])
            samples = [design(random, failures) for _ in range(count)]
            likelihood, wald = coverage(samples, "likelihood"), coverage(samples, "wald")
            print(f"{name}, {failures}: {likelihood.round(1)}, {wald.round(1)}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

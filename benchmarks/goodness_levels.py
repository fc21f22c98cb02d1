"""How often each goodness-of-fit test rejects a true Weibull at the 5% level, on simulated fleets.

Usage: python benchmarks/goodness_levels.py [FLEETS]
"""

import sys

import numpy as np
from mixture_false_alarms import DESIGNS, fleet

from relwarehouse.stats import fit_distribution
from relwarehouse_plugins._common import goodness

SIMULATIONS = 39  # p-values are then multiples of 1 / 40, so a test can have a level of exactly 5%


def main(count=1_000):
    print(f"(expected failures, share failed in the oldest lot, ages): % rejected by {', '.join(goodness.TEST_NAMES)}")
    for seed, design in enumerate(DESIGNS):
        random = np.random.default_rng(seed)
        samples = [fleet(random, *design) for _ in range(count)]
        fitted = [(lives, fit) for lives in samples if (fit := fit_distribution(lives)).status == "ok"]
        results = [goodness.run_tests(lives, fit, SIMULATIONS, random) for lives, fit in fitted]
        p_values = np.array([[test.p_value for test in tests] for tests in results])
        tested = p_values[~np.isnan(p_values[:, 0])]
        print(f"{design}: {(100 * (tested <= 0.05).mean(axis=0)).round(1)} of {len(tested)} tested", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

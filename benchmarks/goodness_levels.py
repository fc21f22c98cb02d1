"""How often the goodness-of-fit tests reject a true Weibull at the 5% level. Usage: goodness_levels.py [COUNT]."""

import sys

import numpy as np
from mixture_false_alarms import DESIGNS, fleet

from relwarehouse.stats import fit_distribution
from relwarehouse_plugins._common import goodness

SIMULATIONS = 39  # 5% is then a whole rank, 2 in 40

if __name__ == "__main__":
    print(f"design: {', '.join(goodness.NAMES)}")
    for place, design in enumerate(DESIGNS):
        random = np.random.default_rng(place)
        samples = [fleet(random, *design) for _ in range(int(sys.argv[1]) if sys.argv[1:] else 1_000)]
        fits = [(lives, fit) for lives in samples if (fit := fit_distribution(lives)).status == "ok"]
        p_values = np.array([[test.p_value for test in goodness.tests(*pair, SIMULATIONS, random)] for pair in fits])
        given = p_values[~np.isnan(p_values[:, 0])]
        print(f"{design}: {(100 * (given <= 0.05).mean(axis=0)).round(1)} of {len(given)} tested", flush=True)

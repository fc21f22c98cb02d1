"""How often `mixture` finds two populations in simulated fleets that follow a single Weibull.

Usage: python benchmarks/mixture_false_alarms.py [FLEETS]
"""

import sys

import numpy as np

from relwarehouse.plugin import LifeData
from relwarehouse_plugins.mixture import mixture

# Each design gives the expected failures, the share failed in the oldest of twelve lots, and how ages are recorded.
DESIGNS = [
    (15, 0.01, "exact"),
    (80, 0.01, "whole weeks"),
    (400, 0.05, "whole weeks"),
    (100, 0.05, "six-week intervals"),
    (30, 0.999, "exact"),
]
LOT_AGES = np.arange(1, 13) * 6.0  # in weeks


def fleet(random, failures, oldest_share, recorded):
    """Simulates the lives of twelve equal lots from one Weibull, whose shape is picked at random."""
    shape = random.choice([0.7, 1, 1.5, 3])
    scale = LOT_AGES[-1] / (-np.log1p(-oldest_share)) ** (1 / shape)
    shares = -np.expm1(-((LOT_AGES / scale) ** shape))
    lot_size = round(failures / shares.sum())
    counts = random.binomial(lot_size, shares)
    start = end = scale * (-np.log1p(-np.repeat(shares, counts) * random.random(counts.sum()))) ** (1 / shape)
    if recorded == "whole weeks":
        start, end = np.round(start), np.maximum(np.round(start), 1)
    elif recorded != "exact":
        start, end = start // 6 * 6, start // 6 * 6 + 6
    return LifeData(
        np.append(start, LOT_AGES), np.append(end, LOT_AGES * np.inf), np.append(np.ones(len(end)), lot_size - counts)
    )


def main(count=300):
    print("(expected failures, share failed in the oldest lot, ages): false alarms")
    for seed, design in enumerate(DESIGNS):
        random = np.random.default_rng(seed)
        results = [mixture(fleet(random, *design)).tables.get("mixture_fits", ()) for _ in range(count)]
        false_alarms = [row.populations == 2 for rows in results for row in rows if row.best]
        print(f"{design}: {sum(false_alarms)} of {len(false_alarms)} ({np.mean(false_alarms):.1%})", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

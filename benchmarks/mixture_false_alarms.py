"""How often `mixture` finds two populations in simulated fleets of one Weibull. Usage: mixture_false_alarms.py [COUNT]."""

import sys

import numpy as np

from relwarehouse.plugin import LifeData
from relwarehouse_plugins.mixture import mixture

# Expected failures, the share failed in the oldest of twelve lots, and how ages are recorded.
DESIGNS = [
    (15, 0.01, "exact"),
    (80, 0.01, "whole weeks"),
    (400, 0.05, "whole weeks"),
    (100, 0.05, "six-week intervals"),
    (30, 0.999, "exact"),
]
WEEKS = np.arange(1, 13) * 6.0


def fleet(random, failures, oldest_share, recorded):
    shape = random.choice([0.7, 1, 1.5, 3])
    scale = WEEKS[-1] / (-np.log1p(-oldest_share)) ** (1 / shape)
    shares = -np.expm1(-((WEEKS / scale) ** shape))
    lot = round(failures / shares.sum())
    counts = random.binomial(lot, shares)
    start = end = scale * (-np.log1p(-np.repeat(shares, counts) * random.random(counts.sum()))) ** (1 / shape)
    if recorded == "whole weeks":
        start, end = np.round(start), np.maximum(np.round(start), 1)
    elif recorded != "exact":
        start, end = start // 6 * 6, start // 6 * 6 + 6
    return LifeData(np.append(start, WEEKS), np.append(end, WEEKS * np.inf), np.append(np.ones(len(end)), lot - counts))


def main(count=300):
    worst = 0
    for place, design in enumerate(DESIGNS):
        random = np.random.default_rng(place)
        results = [mixture(fleet(random, *design)).tables.get("mixture_fits", ()) for _ in range(count)]
        found = [row.populations == 2 for rows in results for row in rows if row.best]
        worst = max(worst, np.mean(found))
        print(f"{design}: {sum(found)} of {len(found)} ({np.mean(found):.1%})", flush=True)
    return worst


if __name__ == "__main__":
    sys.exit(bool(main(*map(int, sys.argv[1:])) >= 0.05))

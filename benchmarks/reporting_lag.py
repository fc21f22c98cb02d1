"""Measures the reporting lag's estimate on simulated claims: python benchmarks/reporting_lag.py [REPEATS [FIRST_SEED]]

Failures grow steadily over 30 months. The error is that of the days' worth of claims not yet reported, which the
number of unreported claims follows.
"""

import sys
import time
from collections.abc import Callable

import numpy as np

from relwarehouse.stats.reporting_lag import estimate_lag

DAYS = 913
Lags = Callable[[np.random.Generator, np.ndarray], np.ndarray]  # from the days between failure and as-of date


def usual(random: np.random.Generator, ago: np.ndarray) -> np.ndarray:
    return random.gamma(1.5, 20 / 1.5, len(ago))


def step(factor: float, months: float, lags: Lags = usual) -> Lags:
    return lambda random, ago: lags(random, ago) * np.where(ago < months * 30.44, factor, 1)


def long_tail(random: np.random.Generator, ago: np.ndarray) -> np.ndarray:
    return random.lognormal(2.7, 1.2, len(ago))


def at_month_ends(random: np.random.Generator, ago: np.ndarray) -> np.ndarray:
    return ago - (ago - usual(random, ago).astype(int)) // 30 * 30


CASES: dict[str, Lags] = {
    "steady": usual,
    "steady, long tail": long_tail,
    "steady, 40% on the day": lambda random, ago: usual(random, ago) * (random.random(len(ago)) > 0.4),
    "steady, sent at month ends": at_month_ends,
    "each month differs, sd 0.2": lambda random, ago: usual(random, ago) * random.lognormal(0, 0.2, 31)[ago // 30],
    "3 times for 8 months": step(3, 8),
    "3 times for 4.5 months": step(3, 4.5),
    "3 times for 3 months": step(3, 3),
    "1.5 times for 8 months": step(1.5, 8),
    "a third for 5 months": step(1 / 3, 5, step(3, 99)),
    "long tail, twice for 8 months": step(2, 8, long_tail),
    "30 days more for 8 months": lambda random, ago: usual(random, ago) + 30 * (ago < 243),
    "rising to 3 times over 18 months": lambda random, ago: usual(random, ago) * 3 ** np.maximum(1 - ago / 548, 0),
    "3 times, until 6 months ago": step(1 / 3, 6, step(3, 14)),
}


def measure(lags: Lags, claims: int, seeds: range) -> str:
    errors, held, changes, seconds = [], [], [], 0.0
    every_day = np.tile(np.arange(DAYS), 300)
    for seed in seeds:
        random = np.random.default_rng(seed)
        ago = (DAYS * (1 - np.sqrt(random.random(claims)))).astype(int)
        all_lags = lags(random, np.append(ago, every_day)).astype(int)
        lag, truth = all_lags[:claims], (all_lags[claims:] > every_day).sum() / 300
        started = time.process_time()
        found = estimate_lag(lag[lag <= ago], ago[lag <= ago], np.ones((lag <= ago).sum()))
        seconds += time.process_time() - started
        assert found
        errors.append(found.mean / truth - 1)
        held.append(abs(found.mean - truth) <= 1.96 * found.mean_error)
        changes.append(found.change is not None)
    return (
        f"{np.median(errors):+.0%} | {np.median(np.abs(errors)):.0%} | {np.mean(held):.0%} | {np.mean(changes):.0%} | "
        f"{1000 * seconds / len(seeds):.1f}"
    )


def main(repeats: int = 200, first_seed: int = 1000) -> None:
    print("| Lag | Claims | Bias | Median absolute error | 95% interval held | Change stated | ms |")
    for name, case in CASES.items():
        for size in (150, 1500, 8000):
            print(f"| {name} | {size:,} | {measure(case, size, range(first_seed, first_seed + repeats))} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

"""Measures the false-alarm rate of each test in `nhpp` on simulated machines with no trend. Each should be 5%.

Usage: trend_false_alarms.py [TRIALS]
"""

import sys
from dataclasses import replace

import numpy as np

from relwarehouse_plugins.nhpp import hypotheses
from relwarehouse_plugins.nhpp.histories import Histories

TESTS = (hypotheses.laplace, hypotheses.mil_hdbk, hypotheses.cramer_von_mises, hypotheses.common_beta)


def steady(random, entry, end, rates):
    system = np.repeat(np.arange(len(end)), random.poisson(rates * (end - entry)))
    return Histories.of(system, random.uniform(entry[system], end[system]), end, entry)


def one_machine(random):
    return steady(random, np.zeros(1), np.array([10.0]), 1)


def until_the_sixth_failure(random):
    ages = np.cumsum(random.exponential(size=6))
    return Histories.of(np.zeros(6), ages, ages[-1:])


def five_machines_of_unlike_rates(random):
    return steady(random, np.zeros(5), random.uniform(3, 12, 5), random.gamma(3, 1 / 3, 5))


def twenty_that_enter_late(random):
    entry = random.uniform(0, 10, 20)
    return steady(random, entry, entry + random.uniform(1, 5, 20), 1)


def claims_of_20000_units_by_day(random):
    end = np.minimum(random.integers(1, 900, 20_000), 730).astype(float)
    exact = steady(random, np.zeros(len(end)), end, 2e-4)
    # Service starts at any time of its first day, and a failure on that day counts with those of the next.
    kept = (day := np.floor(exact.age_to + random.random(len(exact.age_to)))) <= exact.system_end
    day = np.maximum(day, 1)
    return replace(exact, age_from=day - 1, age_to=day, count=kept.astype(float))


if __name__ == "__main__":
    trials = int(sys.argv[1]) if len(sys.argv) > 1 else 4000
    print("machines", *(test.__name__ for test in TESTS), sep=" | ")
    cases = one_machine, until_the_sixth_failure, five_machines_of_unlike_rates, twenty_that_enter_late
    for seed, case in enumerate((*cases, claims_of_20000_units_by_day)):
        random = np.random.default_rng(seed)
        outcomes = [[test(histories) for test in TESTS] for histories in (case(random) for _ in range(trials))]
        alarms = [[outcome.p_value < 0.05 for outcome in column if outcome] for column in zip(*outcomes, strict=True)]
        shares = [f"{np.mean(column):.1%}" if column else "-" for column in alarms]
        print(case.__name__.replace("_", " "), *shares, sep=" | ")

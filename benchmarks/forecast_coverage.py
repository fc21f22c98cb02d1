"""How often the 95% interval for the 12-month total holds what then happens, on simulated fleets.

Usage: python benchmarks/forecast_coverage.py [--fleets 500]
"""

import argparse

import numpy as np
from warranty_fleets import simulate

from relwarehouse_plugins._warranty.intervals import predict
from relwarehouse_plugins._warranty.projection import look_ahead

CASES = {"30 months": (30, False), "12 months": (12, False), "30 months, reporting lag": (30, True)}


def scores(simulated, month, with_lag):
    fleet = simulated.known(month, with_lag=with_lag)
    outlook = look_ahead(fleet, 12)
    claims, lower, upper, _, least, most = predict(fleet, outlook.moments, 0.95).cell(-1)
    came, cost = simulated.outcome(month)
    return lower <= came <= upper, least <= cost <= most, claims / came - 1, outlook.naive / came - 1, came


def main(fleets):
    print("lives      history                   claims held  cost held  median error  naive's  median bias  claims")
    for family in ("weibull", "lognormal", "weak"):
        simulations = (simulate(family, seed) for seed in range(fleets))
        found = np.array([[scores(simulated, *case) for case in CASES.values()] for simulated in simulations])
        for case, (held, cost_held, error, naive, came) in zip(CASES, found.transpose(1, 2, 0), strict=True):
            print(
                f"{family:10} {case:25} {held.mean():11.1%} {cost_held.mean():10.1%} {np.median(abs(error)):13.1%} "
                f"{np.median(abs(naive)):8.1%} {np.median(error):+12.1%} {came.mean():7,.0f}",
                flush=True,
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=500)
    main(**vars(parser.parse_args()))

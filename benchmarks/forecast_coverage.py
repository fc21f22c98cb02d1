"""How often the next 12 months' claims and cost are within the forecast's 95% prediction interval, on simulated fleets.

Usage: python benchmarks/forecast_coverage.py [--fleets 500]
"""

import argparse

import numpy as np
from warranty_fleets import simulate

from relwarehouse_plugins._warranty.intervals import predict
from relwarehouse_plugins._warranty.projection import project_claims

# Each case gives the months of history, and whether claims are reported late.
CASES = {"30 months": (30, False), "12 months": (12, False), "30 months, reporting lag": (30, True)}


def scores(simulated, month, with_lag):
    """Whether claims and cost were covered, the relative errors of the forecast and of a constant rate, and the claims."""
    fleet = simulated.known(month, with_lag=with_lag)
    projection = project_claims(fleet, 12)
    forecast = predict(fleet, projection.moments, 0.95).cell(-1)
    claims, cost = simulated.outcome(month)
    return (
        forecast.claims_lower <= claims <= forecast.claims_upper,
        forecast.cost_lower <= cost <= forecast.cost_upper,
        forecast.claims / claims - 1,
        projection.naive_claims / claims - 1,
        claims,
    )


def main(fleets):
    print(
        f"{'lives':10} {'history':25} claims covered  cost covered  median error  at a constant rate  median bias  claims"
    )
    for family in ("weibull", "lognormal", "weak"):
        simulations = (simulate(family, seed) for seed in range(fleets))
        results = np.array([[scores(simulated, *case) for case in CASES.values()] for simulated in simulations])
        for case, columns in zip(CASES, results.transpose(1, 2, 0), strict=True):
            claims_covered, cost_covered, error, constant_rate_error, claims = columns
            print(
                f"{family:10} {case:25} {claims_covered.mean():14.1%} {cost_covered.mean():13.1%} "
                f"{np.median(abs(error)):13.1%} {np.median(abs(constant_rate_error)):19.1%} "
                f"{np.median(error):+12.1%} {claims.mean():7,.0f}",
                flush=True,
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=500)
    main(**vars(parser.parse_args()))

"""Measures the false findings and the bias that a reporting lag or a usage limit causes, with and without correction.

    python benchmarks/corrected_fleets.py [FLEETS [FIRST_SEED]]

Every simulated fleet fails at one constant rate, so each trend, poor fit or second population is a false finding.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from relwarehouse import Warehouse

AS_OF, DAYS, COVER_DAYS = np.datetime64("2023-12-31"), 1000, 730
DAILY_RATE, USAGE_LIMIT = 2e-4, 40_000
SCENARIOS = {
    "neither": {},
    "lag": {"mean_lag": 45},
    "limit": {"limit": USAGE_LIMIT},
    "both": {"mean_lag": 45, "limit": USAGE_LIMIT},
}


def simulate(seed, model="M", *, units=20_000, mean_lag=None, limit=None):
    """The tables of a repairable fleet that is sold evenly over `DAYS`. Median usage is 60 a day, and cover 24 months."""
    random = np.random.default_rng(seed)
    sold, per_day = AS_OF - random.integers(0, DAYS, units), random.lognormal(np.log(60), 0.5, units)
    unit = np.repeat(np.arange(units), random.poisson(DAILY_RATE * COVER_DAYS, units))
    age = random.uniform(0, COVER_DAYS, len(unit))
    failed = sold[unit] + np.ceil(age).astype(int)
    reported = failed + np.floor(random.gamma(1.5, (mean_lag or 0) / 1.5, len(unit))).astype(int)
    usage, serials = np.ceil(age * per_day[unit]), np.char.add(f"{model}-", np.arange(units).astype(str))
    claims = pd.DataFrame({"model": model, "serial": serials[unit], "failure_date": failed, "cost": 100})
    claims["failure_code"] = random.choice(["A", "B"], len(unit))
    if mean_lag:
        claims["report_date"] = reported
    if limit:
        claims["usage"] = usage
    return {
        "models": pd.DataFrame({"model": [model], "observed_to": AS_OF}),
        "warranties": pd.DataFrame({"model": [model], "months": 24} | ({"usage_limit": limit} if limit else {})),
        "units": pd.DataFrame({"model": model, "serial": serials, "sale_date": sold}),
        "claims": claims[(reported <= AS_OF) & (usage <= (limit or np.inf))],
    }


def measure(warehouse, correct):
    options = {"scope": "unit", "correct": correct, "store": False}
    fit = warehouse.analyze("fit", distribution=["weibull", "exponential"], simulations=0, **options)
    parameters = fit["life_fit_parameters"]
    shapes, rates = parameters[parameters.parameter == "shape"], parameters[parameters.distribution == "exponential"]
    tests = warehouse.analyze("fit", distribution="weibull", simulations=39, **options)["life_fit_tests"]
    trends = warehouse.analyze("nhpp", **options)["nhpp_fits"]
    forms = warehouse.analyze("mixture", **options)["mixture_fits"]
    return {
        "rate error": rates.estimate.mean() / DAILY_RATE - 1,
        "rate held": ((rates.lower < DAILY_RATE) & (rates.upper > DAILY_RATE)).mean(),
        "shape": shapes.estimate.mean(),
        "shape not 1": ((shapes.lower > 1) | (shapes.upper < 1)).mean(),
        "trend with age stated": np.mean([not text.endswith("no clear trend with age.") for text in fit.findings]),
        "poor fit": (tests[tests.test == "anderson-darling"].p_value <= 0.05).mean(),
        "trend": (trends.trend != "steady").mean(),
        "Laplace U": trends.laplace_u.mean(),
        "its sd": trends.laplace_u.std(),
        "two populations": (forms[forms.best].form != "single").mean(),
    }


def main(fleets=100, first_seed=1000):
    rows = {}
    for name, scenario in SCENARIOS.items():
        with tempfile.TemporaryDirectory() as folder:
            warehouse = Warehouse(Path(folder, "fleets.duckdb"))
            tables = [simulate(seed, f"M{seed}", **scenario) for seed in range(first_seed, first_seed + fleets)]
            for kind in tables[0]:
                warehouse.load(kind, pd.concat([fleet[kind] for fleet in tables]))
            rows[name, "none"] = measure(warehouse, ["none"])
            if scenario:
                rows[name, "corrected"] = measure(warehouse, ["reporting-lag", "usage-limit"])
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

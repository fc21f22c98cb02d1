"""A simulated fleet whose components have different covers, with every unit's dates at hand to check results by."""

import numpy as np
import pandas as pd

from helpers import write_table

AS_OF = pd.Timestamp("2024-12-31")
CODES = {"pump": "P", "fan": "F", "seal": "S"}
DAILY_RATES = {"pump": 4e-4, "fan": 4e-4, "seal": 8e-4}
COSTS = {"pump": 300, "fan": 100, "seal": 20}
BASE_MONTHS = {"DE": 24, "GB": 12}
OWN_MONTHS = {"pump": 48, "seal": 6}
CONTRACT_MONTHS = 36


def simulate(seed, size=4000, mean_lag=0):
    """The units, with the last day of each component's cover as an age, and their claims within cover."""
    random = np.random.default_rng(seed)
    units = pd.DataFrame({"serial": [f"U{number}" for number in range(size)], "model": "M"})
    units["sale_date"] = AS_OF - pd.to_timedelta(random.integers(1, 1800, size), "D")
    units["market"] = random.choice(list(BASE_MONTHS), size, p=[0.7, 0.3])
    units["has_contract"] = random.random(size) < 0.1
    units["age"] = (AS_OF - units.sale_date).dt.days
    claims = []
    for component, rate in DAILY_RATES.items():
        months = np.maximum(
            OWN_MONTHS.get(component, units.market.map(BASE_MONTHS)), units.has_contract * CONTRACT_MONTHS
        )
        units[f"{component}_cover"] = [
            (day + pd.DateOffset(months=int(length)) - day).days
            for day, length in zip(units.sale_date, months, strict=True)
        ]
        units[component] = np.minimum(units[f"{component}_cover"], units.age)
        failed = units.loc[units.index.repeat(random.poisson(rate * units[component]))]
        ages = random.integers(1, failed[component] + 1)
        claims.append(failed[["serial", "model", "sale_date"]].assign(component=component, age=ages))
    claims = pd.concat(claims).drop_duplicates(["serial", "age"]).reset_index(drop=True)
    claims["failure_date"] = claims.sale_date + pd.to_timedelta(claims.age, "D")
    claims["report_date"] = claims.failure_date + pd.to_timedelta(random.exponential(mean_lag, len(claims)) // 1, "D")
    claims = claims.assign(
        claim_id=claims.index, failure_code=claims.component.map(CODES), cost=claims.component.map(COSTS)
    )
    return units, claims[claims.report_date <= AS_OF]


def load_fleet(warehouse, units, claims, folder):
    terms = [f"M,{market},,{months}" for market, months in BASE_MONTHS.items()]
    terms += [f"M,,{component},{months}" for component, months in OWN_MONTHS.items()]
    texts = {
        "models": f"model,observed_to / M,{AS_OF.date()}",
        "warranties": " / ".join(["model,market,component,months", *terms]),
        "failure_codes": " / ".join(["failure_code,component", *(f"{code},{name}" for name, code in CODES.items())]),
    }
    frames = {
        "units": units[["serial", "model", "sale_date", "market"]],
        "contracts": units[units.has_contract][["serial", "model"]].assign(months=CONTRACT_MONTHS),
        "claims": claims.drop(columns=["sale_date", "age"]),
    }
    texts |= {kind: frame.to_csv(index=False).strip() for kind, frame in frames.items()}
    for kind, text in texts.items():
        warehouse.load(kind, write_table(folder / f"{kind}.csv", text))
    return warehouse

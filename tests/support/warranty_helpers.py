"""Builds and loads the fleets that the tests of the warranty analyzers use."""

import runpy
import shutil
from datetime import date, timedelta
from types import SimpleNamespace

import numpy as np
import pandas as pd

from helpers import ROOT
from relwarehouse import Warehouse

fleets = SimpleNamespace(**runpy.run_path(str(ROOT / "benchmarks" / "warranty_fleets.py")))

SOLD = date(2023, 12, 31)


def dates(days):
    """Turn a simulated fleet's day numbers into dates. Day 0 is 2022-01-01."""
    return np.datetime64("2022-01-01") + np.asarray(days)


def load_frames(warehouse, **tables):
    """Load each table, given as a dict of columns, as the kind that its keyword names. Returns the warehouse."""
    for kind, columns in tables.items():
        frame = pd.DataFrame(columns)
        frame.to_csv(path := warehouse.path.parent / f"{kind}.csv", index=False)
        warehouse.load(kind, path)
    return warehouse


def copied(empty_file, folder):
    """A copy of the empty warehouse in `folder`, for a fixture that all the tests of a module share."""
    return Warehouse(shutil.copy(empty_file, folder / "shared.duckdb"))


def load_simulated(warehouse, simulated, *, with_lag=False, **attributes):
    """Load a simulated fleet's records up to the end of 2025, as model M with a 24-month warranty.

    `with_lag` gives the claims their report dates. `attributes` are extra columns for the units.
    """
    arrived = simulated.reported if with_lag else simulated.failed
    kept = arrived <= fleets.month_end(48)
    claims = {
        "serial": simulated.unit[kept],
        "failure_date": dates(simulated.failed[kept]),
        "failure_code": simulated.code[kept],
        "cost": simulated.cost[kept],
    }
    units = {"serial": np.arange(len(simulated.built)), "model": "M", "production_date": dates(simulated.built)}
    return load_frames(
        warehouse,
        units=units | {"sale_date": dates(simulated.sold), **attributes},
        claims=claims | ({"report_date": dates(arrived[kept])} if with_lag else {}),
        warranties={"model": ["M"], "months": [24]},
    )


def steady_tables(months=24, **claim_columns):
    """Tables for `load_frames` with a constant rate of 1 claim per 1,000 units a day, and a warranty of `months`.

    1,000 units are sold on 2023-12-31. Each day of 2024 has one claim, which costs 50.
    """
    days = [SOLD + timedelta(day) for day in range(1, 367)]
    return {
        "units": {"serial": range(1000), "model": "M", "sale_date": SOLD},
        "claims": {"serial": range(366), "failure_date": days, "cost": 50} | claim_columns,
        **({"warranties": {"model": ["M"], "months": [months]}} if months else {}),
    }


def of_unit(frame):
    """The rows of a result table that are about the whole unit."""
    return frame[frame.scope == "unit"].reset_index(drop=True)


def daily_claims(component, serials, days=366, cost=50, **columns):
    """One claim on each of the first `days` days of 2024, going round the units with these serial numbers."""
    failures = {"serial": np.resize(serials, days), "failure_date": [SOLD + timedelta(day + 1) for day in range(days)]}
    return pd.DataFrame(failures | {"component": component, "cost": cost} | columns)


def load_covered(warehouse, terms, *claims, units=None, **tables):
    """Loads 1,000 units of model M that were sold on 2023-12-31, and are observed to the end of 2024.

    `terms` are the rows of the warranties, `claims` come from `daily_claims`, and `units` has other or further columns.
    """
    units = {"serial": range(1000), "model": "M", "sale_date": SOLD} | (units or {})
    models = {"model": pd.DataFrame(units).model.unique(), "observed_to": "2024-12-31"} | tables.pop("models", {})
    return load_frames(warehouse, units=units, claims=pd.concat(claims), warranties=terms, models=models, **tables)


def by_component(summary, column):
    """One column of a summary table's component rows."""
    rows = summary[summary.level == "component"]
    return dict(zip(rows.component, rows[column], strict=True))

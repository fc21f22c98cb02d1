"""Reads from the warehouse what the corrections rest on."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.plugin.inputs import Corrections
from relwarehouse.stats.reporting_lag import estimate_lag
from relwarehouse.stats.usage_rates import claimant_rates
from relwarehouse.store.database import Database
from relwarehouse.store.fetch_arrays import fetch_grouped

Table = NDArray[np.float64]

_MODEL = ["model"]
_GROUP = ["model", "group_value"]


def read_corrections(snapshot: Snapshot) -> dict[str, Corrections]:
    """For each model with a population."""
    snapshot.need("model_rules", "report_lags")
    db = snapshot.db
    lags, readings = _keyed(db, "report_lags", _MODEL, ["lag_days", "elapsed_days", "claims"]), {}
    if snapshot.counted_steps or db.value("select count(usage) from claims"):
        snapshot.need("usage_readings")
        # The fits of usage take a row for each claim.
        readings = _keyed(db, "usage_readings, range(claims)", _MODEL, ["service_day", "usage"])
    found = {}
    for model, limit, days_per_unit in db.rows("select model, usage_limit, days_per_unit from model_rules"):
        lag, usage = lags.get((model,)), readings.get((model,))
        found[model] = Corrections(
            None if lag is None else estimate_lag(lag[0], lag[1], lag[2]),
            None if usage is None else claimant_rates(usage[0], usage[1], limit),
            limit,
            days_per_unit,
        )
    return found


def read_windows(snapshot: Snapshot) -> dict[tuple[Any, ...], Table]:
    """By model and group: the age at which windows end, the days since, and their units."""
    snapshot.need("cover_counts")
    windows = """(
        select model, group_value, date_diff('day', start_date, last_day) as age, date_diff('day', last_day, as_of) as idle,
            sum(units) as units
        from cover_counts where last_day is not null group by all
    )"""
    return _keyed(snapshot.db, windows, _GROUP, ["age", "idle", "units"])


def read_first_failures(snapshot: Snapshot) -> dict[tuple[Any, ...], Table]:
    """By model, group, scope and subject: each first failure's entry day, its interval in days, and its usage."""
    snapshot.narrow(None)
    snapshot.need("failure_usages")
    columns = ["entry_days", "days_from", "days_to", "usage"]
    return _keyed(snapshot.db, "failure_usages, range(failures)", [*_GROUP, "scope", "subject"], columns)


def _keyed(db: Database, source: str, keys: list[str], columns: list[str]) -> dict[tuple[Any, ...], Table]:
    """For each key, an array with a row for each of the columns, and NaN for NULL."""
    numbers = {name: f"coalesce(cast({name} as double), 'nan')" for name in columns}
    fetched = fetch_grouped(db, f"(from {source})", keys, numbers)
    return {tuple(key.values()): np.array(list(arrays.values())) for key, arrays in fetched}

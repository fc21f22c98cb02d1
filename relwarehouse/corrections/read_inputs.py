"""Reads the data that the corrections need: reporting lags, usage readings, covers and first failures."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.plugin.inputs import Corrections
from relwarehouse.stats.reporting_lag import estimate_lag
from relwarehouse.stats.usage_rates import claimant_rates
from relwarehouse.store.database import Database
from relwarehouse.store.fetch_arrays import fetch_grouped

# A query's columns, stacked so that they can be unpacked: `ages, units = columns`. NULL becomes NaN.
StackedColumns = NDArray[np.float64]

_MODEL = ["model"]
_MODEL_AND_GROUP = ["model", "group_value"]


class OwnCover(NamedTuple):
    """The cover of a subject that has warranty terms of its own."""

    number: int
    usage_limit: float | None


def read_own_covers(snapshot: Snapshot) -> dict[tuple[str, str, str | None], OwnCover]:
    """By model, scope and subject. Every other subject has the base cover."""
    snapshot.need("subject_covers")
    rows = snapshot.db.rows(
        "select model, scope, subject, cover, usage_limit from subject_covers where cover > 0 order by all"
    )
    return {(model, scope, subject): OwnCover(cover, limit) for model, scope, subject, cover, limit in rows}


def read_corrections(snapshot: Snapshot) -> dict[str, Corrections]:
    """The estimated reporting lag and usage rates of each model that has a population."""
    snapshot.need("model_rules", "report_lags", "stated_readings")
    db = snapshot.db
    lags = _columns_by_key(db, "report_lags", _MODEL, ["lag_days", "elapsed_days", "claims"])
    readings = {}
    if snapshot.counted_steps or db.value("select readings from stated_readings"):
        snapshot.need("usage_readings")
        # `range` repeats each row once per claim, as the usage fits take no counts.
        readings = _columns_by_key(db, "usage_readings, range(claims)", _MODEL, ["service_day", "usage"])
    by_model = {}
    for model, limit, days_per_unit in db.rows("select model, usage_limit, days_per_unit from model_rules"):
        lag, usage = None, None
        if (model,) in lags:
            lag_days, elapsed_days, claims = lags[model,]
            lag = estimate_lag(lag_days, elapsed_days, claims)
        if (model,) in readings:
            service_days, usages = readings[model,]
            usage = claimant_rates(service_days, usages, limit)
        by_model[model] = Corrections(lag, usage, limit, days_per_unit)
    return by_model


def read_first_failures(snapshot: Snapshot) -> dict[tuple[Any, ...], StackedColumns]:
    """By model, group, scope and subject: each first failure's entry age, age from, age to (all in days) and usage."""
    snapshot.narrow(None)
    snapshot.need("failure_usages")
    keys, columns = [*_MODEL_AND_GROUP, "scope", "subject"], ["entry_days", "days_from", "days_to", "usage"]
    return _columns_by_key(snapshot.db, "failure_usages, range(failures)", keys, columns)


def _columns_by_key(
    db: Database, source: str, keys: list[str], columns: list[str]
) -> dict[tuple[Any, ...], StackedColumns]:
    as_numbers = {name: f"coalesce(cast({name} as double), 'nan')" for name in columns}
    groups = fetch_grouped(db, f"(from {source})", keys, as_numbers)
    return {tuple(key.values()): np.array(list(arrays.values())) for key, arrays in groups}

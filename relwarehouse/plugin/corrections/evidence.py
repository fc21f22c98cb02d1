"""Reads from the warehouse what the corrections rest on."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relwarehouse.plugin.corrections.lag import ReportingLag, estimate_lag
from relwarehouse.plugin.corrections.usage import UsageRates, claimant_rates
from relwarehouse.store.steps import Snapshot

Table = NDArray[np.float64]

_LAGS = "select model, lag_days, elapsed_days, claims from report_lags order by all"
# The fits of usage take a row for each claim.
_READINGS = "select model, service_day, usage from usage_readings, range(claims) order by all"
_WINDOWS = """
    select model, group_value, date_diff('day', start_date, last_day), date_diff('day', last_day, as_of), sum(units)
    from cover_counts where last_day is not null group by all order by all"""
_FIRST_FAILURES = """
    select model, group_value, scope, subject, entry_days, days_from, days_to, usage
    from failure_usages, range(failures) order by all"""


@dataclass(frozen=True)
class Corrections:
    """What is known of one model's reporting lag and usage. Each is None where too few claims tell."""

    lag: ReportingLag | None = None
    usage: UsageRates | None = None  # among claims, allowing for the limit
    usage_limit: float | None = None
    days_per_unit: float = 1


def read_corrections(snapshot: Snapshot) -> dict[str, Corrections]:
    """For each model with a population."""
    snapshot.need("model_rules", "report_lags")
    db = snapshot.db
    lags, readings = _keyed(snapshot, _LAGS, 1), {}
    if snapshot.counted_steps or db.value("select count(usage) from claims"):
        snapshot.need("usage_readings")
        readings = _keyed(snapshot, _READINGS, 1)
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
    return _keyed(snapshot, _WINDOWS, 2)


def read_first_failures(snapshot: Snapshot) -> dict[tuple[Any, ...], Table]:
    """By model, group, scope and subject: each first failure's entry day, its interval in days, and its usage."""
    snapshot.narrow(None)
    snapshot.need("failure_usages")
    return _keyed(snapshot, _FIRST_FAILURES, 4)


def _keyed(snapshot: Snapshot, query: str, keys: int) -> dict[tuple[Any, ...], Table]:
    rows = defaultdict(list)
    for row in snapshot.db.rows(query):
        rows[row[:keys]].append(row[keys:])
    return {key: np.array(own, dtype=float).T for key, own in rows.items()}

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

# A failure known to the week or month lies in the middle of the days that it can have had.
_LAGS = """
    with dated as (
        select model, as_of, report_date,
            failure_date + cast(date_diff('day', failure_date, least(failure_date_to, report_date)) // 2 as integer) as day
        from known_claims where is_known and report_date >= failure_date
    )
    select model, date_diff('day', day, report_date), date_diff('day', day, as_of), count(*)
    from dated group by all order by all"""
_READINGS = """
    select model, min(service_day_from + service_day_to) / 2, usage
    from claim_modes where is_covered and usage > 0
    group by model, claim_id, serial, start_date, failure_date, usage
    order by all"""
_WINDOWS = """
    select model, group_value, date_diff('day', start_date, last_day), date_diff('day', last_day, as_of), sum(units)
    from cover_counts where last_day is not null group by all order by all"""
_FIRST_FAILURES = """
    with readings as (
        select model, unit_key, day_to, max(usage) as usage
        from claim_verdicts join (
            select coalesce('#' || claim_id, concat(load_id, ':', source_line)) as claim_key, usage from claims
        ) using (claim_key)
        where reason is null group by all
    )
    select model, group_value, scope, subject, entry_days, days_from, days_to, usage
    from failed_unit_lives left join readings using (model, unit_key, day_to)
    where life_number = 1 order by all"""


@dataclass(frozen=True)
class Corrections:
    """What is known of one model's reporting lag and usage. Each is None where too few claims tell."""

    lag: ReportingLag | None = None
    usage: UsageRates | None = None  # among claims, allowing for the limit
    usage_limit: float | None = None
    days_per_unit: float = 1


def read_corrections(snapshot: Snapshot) -> dict[str, Corrections]:
    """For each model with a population."""
    snapshot.need("model_rules")
    db = snapshot.db
    lags, readings = _keyed(snapshot, _LAGS, 1), {}
    if db.value("select count(usage) from claims"):
        snapshot.need("claim_modes")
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
    snapshot.need("failed_unit_lives")
    return _keyed(snapshot, _FIRST_FAILURES, 4)


def _keyed(snapshot: Snapshot, query: str, keys: int) -> dict[tuple[Any, ...], Table]:
    rows = defaultdict(list)
    for row in snapshot.db.rows(query):
        rows[row[:keys]].append(row[keys:])
    return {key: np.array(own, dtype=float).T for key, own in rows.items()}

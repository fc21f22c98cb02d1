"""Applies `--correct` to counts on their way into an analyzer."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relwarehouse.corrections.read_inputs import Table, read_first_failures, read_windows
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.plugin.inputs import Claims, Cohorts, Corrections, Group, LifeData
from relwarehouse.stats.lives import Floats
from relwarehouse.stats.reporting_lag import ReportingLag
from relwarehouse.stats.usage_rates import UsageRates, fleet_rates, on_usage_scale

Columns = dict[str, NDArray[Any]]

_AGES = ("age_from", "age_to", "units", "entry_age")
_COHORT = ("production_month", "start_month", "cover_end", "life")
_NODES = 48


class Reweighting:
    def __init__(self, snapshot: Snapshot, known: dict[str, Corrections], names: Sequence[str]) -> None:
        self._snapshot, self._known, self._names = snapshot, known, names
        self._fleet_rates: dict[str, UsageRates] = {}

    @cached_property
    def _windows(self) -> dict[tuple[Any, ...], Table]:
        return read_windows(self._snapshot)

    @cached_property
    def _failures(self) -> dict[tuple[Any, ...], Table]:
        return read_first_failures(self._snapshot)

    def applied(self, data: LifeData | Cohorts | Claims) -> LifeData | Cohorts | Claims:
        group = data.group
        known = self._known.get(group.model)
        if known is None or group.as_of is None:
            return data
        lag = known.lag if "reporting-lag" in self._names else None
        if isinstance(data, Claims):
            return _completed(data, lag) if lag else data
        to_usage = known.usage if "usage-scale" in self._names and isinstance(data, LifeData) else None
        limit = known.usage if "usage-limit" in self._names and known.usage_limit and not to_usage else None
        if not (lag or limit or to_usage):
            return data
        rows = {name: getattr(data, name) for name in (*_AGES, *(_COHORT if isinstance(data, Cohorts) else ()))}
        rows = _rescaled(rows, known.days_per_unit, whole=True)
        if limit:
            rows = _within_limit(rows, limit, self._own_failures(group))
        if lag:
            rows = _before_lag(rows, lag, self._windows[group.model, group.group_value])
        if to_usage:
            return self._in_usage(rows, group, to_usage)
        rows = _rescaled(rows, 1 / known.days_per_unit)
        if isinstance(data, Cohorts):
            return Cohorts(group=group, **rows)
        return LifeData(*(rows[name] for name in _AGES), group=group, later=data._later)

    def _own_failures(self, group: Group) -> Table:
        return self._failures.get((group.model, group.group_value, group.scope, group.subject), np.empty((4, 0)))

    def rates_of_fleet(self, model: str, claimants: UsageRates) -> UsageRates:
        if model not in self._fleet_rates:
            tables = [own for key, own in self._failures.items() if key[0] == model and key[2] == "unit"]
            _, first, last, usage = np.hstack([np.empty((4, 0)), *tables])
            self._snapshot.need("life_table")
            survivors = self._snapshot.db.rows(
                """select round(age_from * days_per_unit), sum(units) from life_table join model_rules using (model)
                where model = ? and scope = 'unit' and life = 1 and age_to is null group by all order by all""",
                [model],
            )
            days, units = np.array(survivors, dtype=float).reshape(-1, 2).T
            kept = ~(usage > (claimants.limit or np.inf))
            self._fleet_rates[model] = (
                fleet_rates(claimants, (first + last)[kept] / 2, usage[kept], days, units)
                if (usage[kept] > 0).any()
                else claimants
            )
        return self._fleet_rates[model]

    def _in_usage(self, rows: Columns, group: Group, claimants: UsageRates) -> LifeData:
        entry, first, last, usage = self._own_failures(group)
        over, alive = usage > (claimants.limit or np.inf), np.isinf(rows["age_to"])
        survivors = _merged(
            {
                # Weeks are fine enough for ages that are about to be spread over every rate.
                "entry_age": np.append(rows["entry_age"][alive], entry[over]) // 7 * 7,
                "age_from": np.append(rows["age_from"][alive], last[over]) // 7 * 7 + 3,
                "units": np.append(rows["units"][alive], np.ones(over.sum())),
            }
        )
        lives = on_usage_scale(
            self.rates_of_fleet(group.model, claimants),
            (entry[~over], (first + last)[~over] / 2, usage[~over]),
            (survivors["entry_age"], survivors["age_from"], survivors["units"]),
        )
        return LifeData(*(getattr(lives, name) for name in _AGES), group=replace(group, age_unit="usage units"))


def _completed(claims: Claims, lag: ReportingLag) -> Claims:
    """Each month's claims, raised by the share of them that is not in yet."""
    elapsed = (np.datetime64(claims.group.as_of) - claims.failure_month.astype("datetime64[D]")).astype(int)
    days = elapsed[:, None] - np.arange(30)
    share = np.maximum((lag.within(days) * (days >= 0)).sum(axis=1) / (days >= 0).sum(axis=1), 0.05)
    return replace(
        claims, **{name: getattr(claims, name) / share for name in ("claims", "no_fault", "uncosted", "cost")}
    )


def _rescaled(rows: Columns, factor: float, *, whole: bool = False) -> Columns:
    ages = {name: rows[name] * factor for name in ("age_from", "age_to", "entry_age")}
    return rows | {name: np.round(values) if whole else values for name, values in ages.items()}


def _within_limit(rows: Columns, rates: UsageRates, failures: Table) -> Columns:
    """Survivors leave observation as they pass the limit, and a failure beyond it is no longer one."""
    _, _, last, usage = failures
    size = int(max(rows["age_from"].max(initial=0), last.max(initial=0))) + 2
    over = np.bincount(last.astype(int), usage > (rates.limit or np.inf), size)
    over = np.append(over / np.maximum(np.bincount(last.astype(int), minlength=size), 1), 0)
    beyond = over[np.minimum(rows["age_to"], size).astype(int)] * (rows.get("life", 1) == 1)
    lapsed = rows | {"age_to": np.full(len(beyond), np.inf), "units": rows["units"] * beyond}
    rows = _merged(_joined(rows | {"units": rows["units"] * (1 - beyond)}, lapsed))
    edges = np.linspace(0, size, _NODES + 1)
    shares = -np.diff(np.append(rates.within(edges), 0))
    return _cut(rows, np.append(np.round((edges[:-1] + edges[1:]) / 2), np.inf)[None, :], shares[None, :])


def _before_lag(rows: Columns, lag: ReportingLag, windows: Table) -> Columns:
    """A survivor is known to have survived only up to one lag before the as-of date."""
    ages, idle, units = windows
    edges = np.unique(np.round(np.geomspace(1, len(lag.reported) + 1, _NODES)) - 1)
    shifts = np.append(0, (edges[:-1] + 1 + edges[1:]) / 2)
    size = int(max(ages.max(), rows["age_from"].max(initial=0))) + 1
    # A window that closed some days ago loses only what the lag exceeds those days by.
    shares = np.zeros((size, len(shifts)))
    np.add.at(shares, ages.astype(int), np.diff(lag.within(idle[:, None] + edges), prepend=0) * units[:, None])
    shares[shares.sum(axis=1) == 0, 0] = 1
    shares /= shares.sum(axis=1, keepdims=True)
    return _cut(rows, rows["age_from"][:, None] - np.round(shifts), shares[rows["age_from"].astype(int)])


def _cut(rows: Columns, ages: Floats, shares: Floats) -> Columns:
    """Splits each first life that survived into `shares`, censored no later than `ages`."""
    alive = np.isinf(rows["age_to"]) & (rows.get("life", 1) == 1)
    ends = np.clip(ages, rows["entry_age"][:, None], rows["age_from"][:, None])[alive]
    parts = {name: np.repeat(values[alive], ends.shape[1]) for name, values in rows.items()}
    parts |= {"age_from": ends.ravel(), "units": (rows["units"][:, None] * shares)[alive].ravel()}
    return _merged(_joined({name: values[~alive] for name, values in rows.items()}, parts))


def _joined(one: Columns, other: Columns) -> Columns:
    return {name: np.concatenate([one[name], other[name]]) for name in one}


def _merged(rows: Columns) -> Columns:
    """Rows that differ only in their units become one."""
    rows = {name: values[rows["units"] > 0] for name, values in rows.items()}
    keys = [
        values.astype("int64") if values.dtype.kind == "M" else values
        for name, values in rows.items()
        if name != "units"
    ]
    order = np.lexsort(keys)
    is_new = np.arange(len(order)) == 0
    for key in keys:
        is_new[1:] |= key[order][1:] != key[order][:-1]
    merged = {name: values[order][is_new] for name, values in rows.items()}
    return merged | {"units": np.bincount(np.cumsum(is_new) - 1, rows["units"][order])}

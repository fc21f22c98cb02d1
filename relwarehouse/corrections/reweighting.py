"""Applies `--correct` to life data, cohorts and claim counts before an analyzer receives them.

`docs/corrections.md` gives the methods.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relwarehouse.corrections.read_inputs import (
    OwnCover,
    StackedColumns,
    read_first_failures,
    read_own_covers,
    read_window_ends,
)
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.plugin.inputs import Claims, Cohorts, Corrections, Group, LifeData
from relwarehouse.stats.lives import Floats
from relwarehouse.stats.reporting_lag import ReportingLag
from relwarehouse.stats.usage_rates import UsageRates, fleet_rates, on_usage_scale

LifeRows = dict[str, NDArray[Any]]  # rows of a life table, as an array for each column

_LIFE_COLUMNS = ("age_from", "age_to", "units", "entry_age")
_COHORT_COLUMNS = (*_LIFE_COLUMNS, "production_month", "start_month", "cover_end", "life")
_BANDS = 48  # how finely the distribution of lags, or of ages at the usage limit, is divided
_NO_FAILURES: StackedColumns = np.empty((4, 0))


class Reweighting:
    """Applies the corrections named in `correct`, using each model's `estimates` of reporting lag and usage."""

    def __init__(self, snapshot: Snapshot, estimates: dict[str, Corrections], correct: Sequence[str]) -> None:
        self._snapshot, self._estimates, self._correct = snapshot, estimates, correct
        self._fleet_rates: dict[str, UsageRates] = {}

    @cached_property
    def _window_ends(self) -> dict[tuple[Any, ...], StackedColumns]:
        return read_window_ends(self._snapshot)

    @cached_property
    def _first_failures(self) -> dict[tuple[Any, ...], StackedColumns]:
        return read_first_failures(self._snapshot)

    @cached_property
    def _own_covers(self) -> dict[tuple[str, str, str | None], OwnCover]:
        return read_own_covers(self._snapshot)

    def applied(self, data: LifeData | Cohorts | Claims) -> LifeData | Cohorts | Claims:
        """One group's data, with each requested correction that its model has the estimates for."""
        group = data.group
        estimates = self._estimates.get(group.model)
        if estimates is None or group.as_of is None:
            return data
        lag = estimates.lag if "reporting-lag" in self._correct else None
        if isinstance(data, Claims):
            return _with_unreported_claims(data, lag) if lag else data
        cover, limit = self._own_covers.get((group.model, group.scope, group.subject), (0, estimates.usage_limit))
        # A unit is used at one rate, whichever of its components is looked at. Only the limit is the subject's own.
        rates = replace(estimates.usage, limit=limit) if estimates.usage else None
        rates_for_scale, rates_for_limit = None, None
        if "usage-scale" in self._correct and isinstance(data, LifeData):  # the usage scale includes the limit
            rates_for_scale = estimates.usage
        elif "usage-limit" in self._correct and limit:
            rates_for_limit = rates
        if not (lag or rates_for_limit or rates_for_scale):
            return data

        columns = _COHORT_COLUMNS if isinstance(data, Cohorts) else _LIFE_COLUMNS
        rows = {name: getattr(data, name) for name in columns}
        rows = _with_ages_scaled(rows, estimates.days_per_unit, rounded=True)  # the corrections work in whole days
        if rates_for_limit:
            rows = _censored_at_usage_limit(rows, rates_for_limit, self._first_failures_of(group))
        if lag:
            rows = _censored_before_lag(rows, lag, self._window_ends[group.model, group.group_value, cover])
        if rates_for_scale:
            fleet = replace(self.rates_of_fleet(group.model, rates_for_scale), limit=limit)
            return self._on_usage_scale(rows, group, fleet)
        rows = _with_ages_scaled(rows, 1 / estimates.days_per_unit)
        if isinstance(data, Cohorts):
            return Cohorts(group=group, **rows)
        return LifeData(*(rows[name] for name in _LIFE_COLUMNS), group=group, later=data._later)

    def rates_of_fleet(self, model: str, claimants: UsageRates) -> UsageRates:
        """The usage rates of all the model's units, from the rates on its claims, which over-represent heavy users."""
        if model not in self._fleet_rates:
            self._fleet_rates[model] = self._estimate_fleet_rates(model, claimants)
        return self._fleet_rates[model]

    def _estimate_fleet_rates(self, model: str, claimants: UsageRates) -> UsageRates:
        unit_failures = [
            failures
            for (failed_model, _, scope, _), failures in self._first_failures.items()
            if failed_model == model and scope == "unit"
        ]
        _, days_from, days_to, usage = np.hstack([_NO_FAILURES, *unit_failures])
        covered = ~_is_over_limit(usage, claimants)
        if not (usage[covered] > 0).any():
            return claimants
        self._snapshot.need("life_table", "model_rules")
        survivors = self._snapshot.db.rows(
            """select round(age_from * days_per_unit), sum(life_table.units)
            from life_table join model_rules using (model)
            where model = ? and scope = 'unit' and life = 1 and age_to is null group by all order by all""",
            [model],
        )
        survivor_days, survivor_units = np.array(survivors, dtype=float).reshape(-1, 2).T
        failure_days = (days_from + days_to)[covered] / 2
        return fleet_rates(claimants, failure_days, usage[covered], survivor_days, survivor_units)

    def _first_failures_of(self, group: Group) -> StackedColumns:
        return self._first_failures.get((group.model, group.group_value, group.scope, group.subject), _NO_FAILURES)

    def _on_usage_scale(self, rows: LifeRows, group: Group, fleet: UsageRates) -> LifeData:
        """The lives measured in usage instead of days. A unit that failed beyond the usage limit counts as a survivor."""
        entry_days, days_from, days_to, usage = self._first_failures_of(group)
        over_limit, survived = _is_over_limit(usage, fleet), np.isinf(rows["age_to"])
        survivors = _merged(
            {
                # Each age is about to be spread over all usage rates, so rounding it to a week loses little.
                "entry_age": np.append(rows["entry_age"][survived], entry_days[over_limit]) // 7 * 7,
                "age_from": np.append(rows["age_from"][survived], days_to[over_limit]) // 7 * 7 + 3,
                "units": np.append(rows["units"][survived], np.ones(over_limit.sum())),
            }
        )
        lives = on_usage_scale(
            fleet,
            (entry_days[~over_limit], (days_from + days_to)[~over_limit] / 2, usage[~over_limit]),
            (survivors["entry_age"], survivors["age_from"], survivors["units"]),
        )
        return LifeData(*(getattr(lives, name) for name in _LIFE_COLUMNS), group=replace(group, age_unit="usage units"))


def _is_over_limit(usage: Floats, rates: UsageRates) -> NDArray[np.bool_]:
    """False where the usage is unknown (NaN), or there is no limit."""
    return usage > (rates.limit or np.inf)


def _is_first_life(rows: LifeRows) -> NDArray[np.bool_]:
    """Rows from `LifeData` have no column `life`, because they are all first lives."""
    if "life" not in rows:
        return np.ones(len(rows["units"]), dtype=bool)
    return np.asarray(rows["life"] == 1)


def _with_unreported_claims(claims: Claims, lag: ReportingLag) -> Claims:
    """Each month's counts and cost, divided by the share of that month's claims that should be reported by now."""
    days_since_month_start = np.datetime64(claims.group.as_of) - claims.failure_month.astype("datetime64[D]")
    days_since_failure = days_since_month_start.astype(int)[:, None] - np.arange(30)  # for each day of each month
    is_past = days_since_failure >= 0
    reported = np.maximum((lag.within(days_since_failure) * is_past).sum(axis=1) / is_past.sum(axis=1), 0.05)
    return replace(
        claims, **{name: getattr(claims, name) / reported for name in ("claims", "no_fault", "uncosted", "cost")}
    )


def _with_ages_scaled(rows: LifeRows, factor: float, *, rounded: bool = False) -> LifeRows:
    ages = {name: rows[name] * factor for name in ("age_from", "age_to", "entry_age")}
    return rows | {name: np.round(values) if rounded else values for name, values in ages.items()}


def _censored_at_usage_limit(rows: LifeRows, rates: UsageRates, first_failures: StackedColumns) -> LifeRows:
    """Censors each first life at the age when it reaches the usage limit. A failure beyond the limit is not counted."""
    _, _, days_to, usage = first_failures
    failure_days = days_to.astype(int)
    day_count = int(max(rows["age_from"].max(initial=0), days_to.max(initial=0))) + 2

    # At each age, the share of failures that were over the limit become survivors. The appended 0 is for survivors.
    failures_over = np.bincount(failure_days, _is_over_limit(usage, rates), day_count)
    share_by_day = np.append(failures_over / np.maximum(np.bincount(failure_days, minlength=day_count), 1), 0)
    share_over = np.where(_is_first_life(rows), share_by_day[np.minimum(rows["age_to"], day_count).astype(int)], 0)
    unchanged = rows | {"units": rows["units"] * (1 - share_over)}
    new_survivors = rows | {"age_to": np.full(len(share_over), np.inf), "units": rows["units"] * share_over}
    rows = _merged(_concatenated(unchanged, new_survivors))

    # A share of the survivors reaches the limit in each band of age. The last share never does.
    edges = np.linspace(0, day_count, _BANDS + 1)
    ages_at_limit = np.append(np.round((edges[:-1] + edges[1:]) / 2), np.inf)
    shares = -np.diff(np.append(rates.within(edges), 0))
    return _split_survivors(rows, ages_at_limit[None, :], shares[None, :])


def _censored_before_lag(rows: LifeRows, lag: ReportingLag, window_ends: StackedColumns) -> LifeRows:
    """Censors survivors earlier: a unit is known to have survived only until one reporting lag before the as-of date."""
    end_ages, days_since_end, units = window_ends
    edges = np.unique(np.round(np.geomspace(1, len(lag.reported) + 1, _BANDS)) - 1)
    days_lost = np.append(0, (edges[:-1] + 1 + edges[1:]) / 2)
    day_count = int(max(end_ages.max(), rows["age_from"].max(initial=0))) + 1
    # For each age at which observation ends, the share of units that loses each number of days. If observation ended
    # before the as-of date, only the part of the lag that reaches back past that end is lost.
    shares = np.zeros((day_count, len(days_lost)))
    lag_shares = np.diff(lag.within(days_since_end[:, None] + edges), prepend=0)
    np.add.at(shares, end_ages.astype(int), lag_shares * units[:, None])
    shares[shares.sum(axis=1) == 0, 0] = 1
    shares /= shares.sum(axis=1, keepdims=True)
    return _split_survivors(rows, rows["age_from"][:, None] - np.round(days_lost), shares[rows["age_from"].astype(int)])


def _split_survivors(rows: LifeRows, ages: Floats, shares: Floats) -> LifeRows:
    """Splits each row of surviving first lives into parts: part j has `shares[:, j]` of it, censored by `ages[:, j]`."""
    is_split = np.isinf(rows["age_to"]) & _is_first_life(rows)
    end_ages = np.clip(ages, rows["entry_age"][:, None], rows["age_from"][:, None])[is_split]
    parts = {name: np.repeat(values[is_split], end_ages.shape[1]) for name, values in rows.items()}
    parts |= {"age_from": end_ages.ravel(), "units": (rows["units"][:, None] * shares)[is_split].ravel()}
    return _merged(_concatenated({name: values[~is_split] for name, values in rows.items()}, parts))


def _concatenated(first: LifeRows, second: LifeRows) -> LifeRows:
    return {name: np.concatenate([first[name], second[name]]) for name in first}


def _merged(rows: LifeRows) -> LifeRows:
    """Drops the rows that have no units, and adds up the units of rows that are otherwise equal."""
    rows = {name: values[rows["units"] > 0] for name, values in rows.items()}
    # Dates are compared as integers, so that one unknown date (NaT) equals another.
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

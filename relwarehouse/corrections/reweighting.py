"""Applies the corrections to life data, cohorts and claim counts before an analyzer receives them.

`docs/corrections.md` gives the methods.
"""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np
from numpy.typing import NDArray

from relwarehouse.corrections.covered_windows import NO_FAILURES, CoveredWindows
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.plugin.inputs import Claims, Cohorts, Group, LifeData
from relwarehouse.stats.completeness import Completeness
from relwarehouse.stats.lives import Floats, Lives
from relwarehouse.stats.reporting_lag import ReportingLag
from relwarehouse.stats.usage_rates import UsageRates, fleet_rates, on_usage_scale


class Reweighting:
    """Applies the corrections named in `correct`, using each model's estimates of reporting lag and usage."""

    def __init__(self, snapshot: Snapshot, windows: CoveredWindows, correct: Sequence[str]) -> None:
        self._snapshot, self._windows, self._correct = snapshot, windows, correct
        self._fleet_rates: dict[str, UsageRates] = {}

    def applied(self, data: LifeData | Cohorts | Claims) -> LifeData | Cohorts | Claims:
        """One group's data, with each requested correction that its model has the estimates for."""
        group = data.group
        estimates = self._windows.estimates.get(group.model)
        if estimates is None or group.as_of is None:
            return data
        if isinstance(data, Claims):
            lag = estimates.lag if "reporting-lag" in self._correct else None
            return _with_unreported_claims(data, lag) if lag else data
        if isinstance(data, LifeData) and estimates.usage and "usage-scale" in self._correct:
            reported = self._windows.completeness(group, with_limit=False)  # the usage scale includes the limit
            limit = self._windows.cover_of(group).usage_limit
            fleet = replace(self.rates_of_fleet(group.model, estimates.usage), limit=limit)
            return self._on_usage_scale(reported.applied(data) if reported else data, group, fleet)
        completeness = self._windows.completeness(group)
        if completeness is None:
            return data
        if isinstance(data, Cohorts):
            return _corrected_cohorts(data, completeness)
        return _life_data(completeness.applied(data), group, data._later)

    def rates_of_fleet(self, model: str, claimants: UsageRates) -> UsageRates:
        """The usage rates of all the model's units, from the rates on its claims, which over-represent heavy users."""
        if model not in self._fleet_rates:
            self._fleet_rates[model] = self._estimate_fleet_rates(model, claimants)
        return self._fleet_rates[model]

    def _estimate_fleet_rates(self, model: str, claimants: UsageRates) -> UsageRates:
        unit_failures = [
            failures
            for (failed_model, _, scope, _), failures in self._windows.first_failures.items()
            if failed_model == model and scope == "unit"
        ]
        _, days_from, days_to, usage = np.hstack([NO_FAILURES, *unit_failures])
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

    def _on_usage_scale(self, lives: Lives, group: Group, fleet: UsageRates) -> LifeData:
        """The lives measured in usage instead of days. A unit that failed beyond the usage limit counts as a survivor."""
        entry_days, days_from, days_to, usage = self._windows.first_failures_of(group)
        over_limit, survived = _is_over_limit(usage, fleet), ~lives.is_failure
        days_per_unit = self._windows.estimates[group.model].days_per_unit
        entry, end = (np.round(ages[survived] * days_per_unit) for ages in (lives.entry_age, lives.age_from))
        # Each age is about to be spread over all usage rates, so rounding it to a week loses little.
        weeks = np.append(end, days_to[over_limit]) // 7 + 1j * (np.append(entry, entry_days[over_limit]) // 7)
        weeks, row = np.unique(weeks, return_inverse=True)
        units = np.bincount(row, np.append(lives.units[survived], np.ones(over_limit.sum()))).astype(float)
        in_usage = on_usage_scale(
            fleet,
            (entry_days[~over_limit], (days_from + days_to)[~over_limit] / 2, usage[~over_limit]),
            (weeks.imag * 7, weeks.real * 7 + 3, units),
        )
        return _life_data(in_usage, replace(group, age_unit="usage units"))


def _life_data(lives: Lives, group: Group, later: Lives | None = None) -> LifeData:
    return LifeData(lives.age_from, lives.age_to, lives.units, lives.entry_age, group=group, later=later)


def _corrected_cohorts(cohorts: Cohorts, completeness: Completeness) -> Cohorts:
    """Each row of first lives is split, and keeps its dates. The lives after a repair stay as they are."""
    is_first = (cohorts.life == 1) & (cohorts.units > 0)
    first, later = np.flatnonzero(is_first), np.flatnonzero(~is_first)
    lives = Lives(*(values[first] for values in (cohorts.age_from, cohorts.age_to, cohorts.units, cohorts.entry_age)))
    # Older cohorts have had longer for their claims to come in since their cover ended.
    waited = (np.datetime64(cohorts.group.as_of) - cohorts.cover_end[first]) / np.timedelta64(1, "D")
    rows = completeness._censored(lives, np.where(waited >= 0, waited, np.nan))
    source = np.append(first[rows.source], later)
    columns = {field.name: getattr(cohorts, field.name)[source] for field in fields(cohorts) if field.name != "group"}
    for name in ("age_from", "age_to", "units"):
        columns[name] = np.append(getattr(rows, name), getattr(cohorts, name)[later])
    kept = columns["units"] > 0
    return Cohorts(group=cohorts.group, **{name: values[kept] for name, values in columns.items()})


def _is_over_limit(usage: Floats, rates: UsageRates) -> NDArray[np.bool_]:
    """False where the usage is unknown (NaN), or there is no limit."""
    return usage > (rates.limit or np.inf)


def _with_unreported_claims(claims: Claims, lag: ReportingLag) -> Claims:
    """Each month's counts and cost, divided by the share of that month's claims that should be reported by now."""
    days_since_month_start = np.datetime64(claims.group.as_of) - claims.failure_month.astype("datetime64[D]")
    days_since_failure = days_since_month_start.astype(int)[:, None] - np.arange(30)  # for each day of each month
    is_past = days_since_failure >= 0
    reported = np.maximum((lag.within(days_since_failure) * is_past).sum(axis=1) / is_past.sum(axis=1), 0.05)
    return replace(
        claims, **{name: getattr(claims, name) / reported for name in ("claims", "no_fault", "uncosted", "cost")}
    )

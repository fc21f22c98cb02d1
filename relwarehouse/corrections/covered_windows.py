"""Reads the observation windows of each cover, and works out how complete the records of each subject are."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from relwarehouse.corrections.read_inputs import OwnCover, StackedColumns, read_first_failures, read_own_covers
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.plugin.inputs import Corrections, Group
from relwarehouse.stats.completeness import Completeness, Windows
from relwarehouse.store.fetch_arrays import fetch_grouped

NO_FAILURES: StackedColumns = np.empty((4, 0))

_WINDOWS = """(
    select model, group_value, cover, date_diff('day', start_date, first_day) as entry_day,
        date_diff('day', start_date, last_day) as end_day, date_diff('day', last_day, as_of) as waited,
        sum(units) as units
    from (select *, 0 as cover from cover_counts union all by name from component_windows)
    where last_day is not null group by all
)"""


def has_lag(estimates: Corrections) -> bool:
    """False also if every claim is reported on the day of its failure."""
    return estimates.lag is not None and estimates.lag.mean > 0


def possible_corrections(snapshot: Snapshot, estimates: dict[str, Corrections]) -> tuple[str, ...]:
    """Those of the corrections for reporting lag and usage limits that would change some model's lives."""
    with_usage = {model for model, own in estimates.items() if own.usage}
    limited = {model for model in with_usage if estimates[model].usage_limit}
    if with_usage and not limited:
        limited = with_usage & {key[0] for key, cover in read_own_covers(snapshot).items() if cover.usage_limit}
    is_possible = {"reporting-lag": any(map(has_lag, estimates.values())), "usage-limit": bool(limited)}
    return tuple(name for name, possible in is_possible.items() if possible)


class CoveredWindows:
    """What the corrections read from one snapshot. It keeps no connection, so any thread may use it."""

    def __init__(self, snapshot: Snapshot, estimates: dict[str, Corrections], correct: Sequence[str]) -> None:
        self.estimates, self._correct = estimates, correct
        self._own_covers = read_own_covers(snapshot)
        snapshot.need("cover_counts", "component_windows")
        columns = {name: f"cast({name} as double)" for name in ("entry_day", "end_day", "waited", "units")}
        groups = fetch_grouped(snapshot.db, _WINDOWS, ["model", "group_value", "cover"], columns)
        self._windows = {tuple(key.values()): Windows(*arrays.values()) for key, arrays in groups}
        reads_usage = set(correct) != {"reporting-lag"} and any(own.usage for own in estimates.values())
        self.first_failures = read_first_failures(snapshot) if reads_usage else {}
        for (model, *_), (_, _, days, readings) in self.first_failures.items():
            if model in estimates and (usage := estimates[model].usage):
                lowest, highest = usage.credible_rates
                readings[(readings < lowest * days) | (readings > highest * np.maximum(days, 1))] = np.nan
        self._by_cover: dict[tuple[Any, ...], Completeness] = {}

    def cover_of(self, group: Group) -> OwnCover:
        base = OwnCover(0, self.estimates[group.model].usage_limit)
        return self._own_covers.get((group.model, group.scope, group.subject), base)

    def first_failures_of(self, group: Group) -> StackedColumns:
        return self.first_failures.get((group.model, group.group_value, group.scope, group.subject), NO_FAILURES)

    def completeness(self, group: Group, *, with_limit: bool = True) -> Completeness | None:
        """None if none of the corrections applies to this group."""
        estimates = self.estimates.get(group.model)
        if estimates is None or group.as_of is None:
            return None
        cover, limit = self.cover_of(group)
        lag = estimates.lag if "reporting-lag" in self._correct and has_lag(estimates) else None
        usage = None
        if estimates.usage and limit and with_limit and "usage-limit" in self._correct:
            # A unit is used at one rate, whichever of its components is looked at. Only the limit is the subject's own.
            usage = replace(estimates.usage, limit=limit)
        windows = self._windows.get((group.model, group.group_value, cover))
        if windows is None or not (lag or usage):
            return None
        key = (group.model, group.group_value, cover, usage)
        if key not in self._by_cover:
            self._by_cover[key] = Completeness._of(windows, lag, usage, estimates.days_per_unit)
        if not (usage and limit):
            return self._by_cover[key]
        _, _, days, readings = self.first_failures_of(group)
        return self._by_cover[key]._with_claims_over_limit(days, readings > limit)

    def missing_shares(self) -> dict[str, float]:
        """For each model, the largest share of a population's failures that its records lack, at a constant rate."""
        shares: dict[str, float] = {}
        for (model, _, cover), windows in self._windows.items():
            estimates = self.estimates.get(model)
            if cover == 0 and estimates and has_lag(estimates):
                seen = Completeness._of(windows, estimates.lag, None, estimates.days_per_unit).share
                shares[model] = max(shares.get(model, 0), 1 - seen)
        return shares

"""Censors lives for the failures that bring no claim yet, or none at all. `docs/corrections.md` has the method."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from relwarehouse.stats.lives import Counts, Floats, Lives, Mask
from relwarehouse.stats.reporting_lag import ReportingLag
from relwarehouse.stats.usage_rates import UsageRates

# The days that a unit loses from its window are put in bands, each of which is this much wider than the days before it.
_BAND_GROWTH = 0.25
_BANDS_OF_USAGE = 32  # with a usage limit, no band is wider than this part of the longest window
_BANDS_OF_EXCESS = 12  # of age, for the share of claims that are over the limit
_PASSES = 3  # each leaves about the share failed times the error of the pass before it
_FEWEST_AT_RISK = 0.5


class Windows(NamedTuple):
    """Observation windows in whole days, with the units in each, whether they failed or not."""

    entry: Floats
    end: Floats
    waited: Floats  # from the end of the window to the as-of date
    units: Floats


class CensoredRows(NamedTuple):
    """Corrected lives. `source` is the row of the original lives that each row is a part of."""

    source: Counts
    age_from: Floats
    age_to: Floats
    units: Floats


@dataclass(frozen=True)
class Completeness:
    """How much of its observation window each unit of one population and cover has been seen for.

    A failure is in the records only if it came at least one reporting lag before the as-of date, and before the unit
    passed the usage limit. So each unit is in effect censored at an earlier age, of which only the distribution is known.
    """

    _windows: Windows
    _days_per_unit: float
    _reported: Floats  # by the days since the failure
    _within_limit: Floats  # by day of age
    _band_edges: Counts  # the most days lost in each band
    _reported_by_end: Floats  # by the end of a window and band edge: the share reported of failures so long before it
    _over_limit: Floats  # by day of age: the share of the claimed failures that are over the limit
    _over_limit_in_all: float = 0

    @classmethod
    def _of(cls, windows: Windows, lag: ReportingLag | None, usage: UsageRates | None, days_per_unit: float) -> Self:
        days = int(windows.end.max(initial=0)) + 1
        # After a change of the lag, older failures can be less complete than newer ones. No censoring gives that, so
        # the shares are put in order, which keeps their total.
        reported = np.sort(lag.reported) if lag else np.ones(1)
        edges = _band_edges(days, len(reported), has_limit=usage is not None)
        ends = windows.end.astype(int)
        units = np.bincount(ends, windows.units, days)
        by_end = np.empty((days, len(edges)))
        for band, edge in enumerate(edges):
            totals = np.bincount(ends, windows.units * _at(reported, windows.waited + edge), days)
            by_end[:, band] = np.where(units > 0, totals / np.maximum(units, 1e-300), _at(reported, edge))
        within = usage.within(np.arange(days)) if usage else np.ones(1)
        return cls(windows, days_per_unit, reported, within, edges, by_end, np.zeros(1))

    @property
    def share(self) -> float:
        """The share of the failures within the observation windows that are in the records, at a constant rate."""
        entry, end, _, units = self._windows
        exposure = float(units @ (end - entry))
        ages, shares = self._split(entry, end)
        seen = float(units @ ((ages * shares).sum(axis=1) - entry))
        return min(seen / exposure / max(1 - self._over_limit_in_all, 1e-9), 1) if exposure else 1

    @property
    def has_usage_limit(self) -> bool:
        return len(self._within_limit) > 1

    def split(self, entry_ages: ArrayLike, end_ages: ArrayLike) -> tuple[Floats, Floats]:
        """For each window, a row of the ages at which its units are in effect censored, and a row of their shares."""
        ages, shares = self._split(self._days(entry_ages), self._days(end_ages))
        return ages / self._days_per_unit, shares

    def within_limit(self, ages: ArrayLike) -> Floats:
        """The share of the failures claimed at each age that count. The rest were claimed beyond the usage limit."""
        return 1 - _at(self._over_limit, self._days(ages))

    def applied(self, lives: Lives) -> Lives:
        """These units' first lives, corrected. The failures keep their ages, and the survivors are censored earlier."""
        rows = self._censored(lives)
        failed, entry = np.isfinite(rows.age_to), lives.entry_age[rows.source]
        entries, ends, units = _paired(
            self._days(entry[~failed]), self._days(rows.age_from[~failed]), rows.units[~failed]
        )
        # The oldest age observed must not rest on a sliver of a unit.
        is_well_filled = np.cumsum(units[::-1])[::-1] >= _FEWEST_AT_RISK
        oldest = max(ends[is_well_filled].max(initial=0), self._days(rows.age_to[failed]).max(initial=0))
        if is_well_filled.any():
            entries, ends, units = _paired(entries, np.clip(ends, entries, np.maximum(oldest, entries)), units)
        return Lives(
            np.append(rows.age_from[failed], ends / self._days_per_unit),
            np.append(rows.age_to[failed], np.full(len(ends), np.inf)),
            np.append(rows.units[failed], units),
            np.append(entry[failed], entries / self._days_per_unit),
        )

    def _with_claims_over_limit(self, days: Floats, is_over: Mask) -> Self:
        """With the share of one subject's first failures at each age that were claimed beyond the limit."""
        if not is_over.any():
            return self
        ages = np.arange(max(len(self._reported_by_end), int(days.max()) + 1))
        on_day, over_on_day = (np.bincount(days.astype(int), weights, len(ages)) for weights in (None, is_over))
        # A day with no first failure may have a repeat failure, which takes the share of the days around it.
        band = ages * _BANDS_OF_EXCESS // len(ages)
        in_band = np.bincount(band, over_on_day) / np.maximum(np.bincount(band, on_day), 1)
        shares = np.where(on_day > 0, over_on_day / np.maximum(on_day, 1), in_band[band])
        return replace(self, _over_limit=shares, _over_limit_in_all=float(is_over.mean()))

    def _days(self, ages: ArrayLike) -> Floats:
        return np.asarray(np.round(np.asarray(ages, dtype=float) * self._days_per_unit))

    def _split(self, entry: Floats, end: Floats, reported: Floats | None = None) -> tuple[Floats, Floats]:
        edges = self._band_edges
        reported = _at(self._reported_by_end, end) if reported is None else reported
        still_seen = reported * _at(self._within_limit, end[:, None] - edges)
        still_seen[:, -1] = 1
        days_lost = np.append(0, (edges[:-1] + 1 + edges[1:]) // 2)
        return np.maximum(end[:, None] - days_lost, entry[:, None]), np.maximum(np.diff(still_seen, prepend=0), 0)

    def _censored(self, lives: Lives, waited: Floats | None = None) -> CensoredRows:
        """Splits each row of survivors. `waited` has the days since a row's window ended, or NaN if that is unknown."""
        failed = np.flatnonzero(lives.is_failure)
        counted = lives.units[failed] * self.within_limit(lives.age_to[failed])
        counted = np.where(np.abs(counted - np.round(counted)) < 1e-9, np.round(counted), counted)
        left = lives.units.copy()
        left[failed] -= counted
        rows = np.flatnonzero(left > 1e-12)
        entry, end = self._days(lives.entry_age[rows]), self._days(lives.age_from[rows])
        reported = self._reported_for(end, None if waited is None else waited[rows])
        ages, shares = self._split(entry, end, reported)
        failures = (self._days(lives.entry_age[failed]), self._days(lives.age_to[failed]), counted)
        units = _given_no_claim(entry, ages, shares, left[rows], failures)
        row, band = np.nonzero(units)
        return CensoredRows(
            np.append(failed, rows[row]),
            np.append(lives.age_from[failed], ages[row, band] / self._days_per_unit),
            np.append(lives.age_to[failed], np.full(len(row), np.inf)),
            np.append(counted, units[row, band]),
        )

    def _reported_for(self, end: Floats, waited: Floats | None) -> Floats:
        reported, oldest, windows = _at(self._reported_by_end, end), end.max(initial=0), self._windows
        if (windows.end > oldest).any():
            # The lives were cut at an age, so the oldest stand for every unit that has reached that age.
            reached = windows.end >= oldest
            since_cut = (windows.waited + windows.end - oldest)[reached, None] + self._band_edges
            reported[end == oldest] = np.average(_at(self._reported, since_cut), axis=0, weights=windows.units[reached])
        if waited is not None:
            known = np.isfinite(waited)
            reported[known] = _at(self._reported, waited[known, None] + self._band_edges)
        return reported


def _at(values: Floats, days: ArrayLike) -> Floats:
    """The values on these days. The last value holds for all later days."""
    return np.asarray(values[np.clip(np.asarray(days, dtype=int), 0, len(values) - 1)])


def _band_edges(days: int, lag_days: int, *, has_limit: bool) -> Counts:
    """Each band has an odd number of days, so that its middle is a whole day."""
    widest, last = (days / _BANDS_OF_USAGE, days) if has_limit else (days, min(lag_days - 1, days))
    edges = [0]
    while edges[-1] < last:
        width = min(_BAND_GROWTH * edges[-1], widest) if edges[-1] < lag_days else widest
        edges.append(edges[-1] + int(width) // 2 * 2 + 1)
    return np.array(edges)


def _given_no_claim(
    entry: Floats, ages: Floats, shares: Floats, units: Floats, failures: tuple[Floats, Floats, Floats]
) -> Floats:
    """The survivors of each row that are censored at each of its `ages`.

    A unit with no claim is more likely than others to have been censored early, because it then had less time in which
    to claim. So each share is weighted by the reliability at its age, which is estimated in turn (the EM algorithm).
    `failures` are the entry day, the day of failure and the units of each row of failures.
    """
    failed_entry, failed_day, failed_units = failures
    days = int(max(ages.max(initial=0), failed_day.max(initial=0))) + 2
    entry_day, age_day = entry.astype(int), ages.astype(int)
    on_day = np.bincount(failed_day.astype(int), failed_units, days)
    # A unit that fails on the day of its entry is at risk on that day.
    joining = np.bincount(np.minimum(failed_entry, np.maximum(failed_day - 1, 0)).astype(int), failed_units, days)
    joining = joining + np.bincount(entry_day, units, days)
    split = units[:, None] * shares
    for _ in range(_PASSES if failed_units.any() else 0):
        leaving = on_day + np.bincount(age_day.ravel(), split.ravel(), days)
        at_risk = np.append(0, np.cumsum(joining - leaving)[:-1])
        hazard = np.cumsum(on_day / np.maximum(at_risk, np.maximum(on_day, 1)))
        weights = shares * np.exp(np.maximum(hazard[entry_day, None] - hazard[age_day], -50))
        split = weights * (units / weights.sum(axis=1))[:, None]
    return np.asarray(split)


def _paired(entry: Floats, end: Floats, units: Floats) -> tuple[Floats, Floats, Floats]:
    """The same numbers of units entering and leaving on each day, in as few rows as possible, in order of age.

    Likelihoods and risk sets do not depend on which entry goes with which end, so the two are paired in order.
    """
    entering, leaving = (np.bincount(days.astype(int), units).astype(float) for days in (entry, end))
    if np.count_nonzero(entering) <= 1:
        ends = np.flatnonzero(leaving)
        return np.full(len(ends), entry.max(initial=0)), ends.astype(float), leaving[ends]
    entered, left = np.cumsum(entering), np.cumsum(leaving)
    cuts = np.union1d(np.append(0, entered), left)
    # Rounding leaves slivers between cuts that should coincide.
    is_row = np.diff(cuts) > 1e-12 * cuts[-1]
    middles = ((cuts[:-1] + cuts[1:]) / 2)[is_row]
    entries, ends = (np.searchsorted(totals, middles).astype(float) for totals in (entered, left))
    return entries, np.maximum(ends, entries), np.diff(cuts)[is_row]

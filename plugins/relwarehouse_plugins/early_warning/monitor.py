"""Replays the check of every production month and failure mode at each month end. `docs/early-warning.md` has the method.

A cohort is the units of one production month. It is compared with its baseline: the earlier cohorts not yet flagged.
Only the base cover is checked. The modes of each shorter cover have bands of age of their own, with their own exposure.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.covers import shorter_covers
from relwarehouse_plugins._warranty.fleet import UNKNOWN, Cover, Flags, Fleet, Ints, Subject, sum_by
from relwarehouse_plugins.early_warning.excess import excess_p_values
from relwarehouse_plugins.early_warning.usual_variation import usual_variation

_FIRST_COHORTS = 7  # these have too few earlier cohorts, so they are compared with each other
_RECENT_MONTHS = 5  # the months in service that the test for late problems covers
_RECENT_SHARE = 0.2  # that test's share of a cohort's false-alarm budget, once the cohort is old enough
_LAG_SLICES = 6
_STILL_HIGH = 0.05  # an alert is dropped once its p-value rises to this
# The first bands of age are narrow, because a hazard can fall steeply there and a new cohort has all its exposure there.
_FIRST_AGE_EDGES = [0, 1, 3, 7, 15]


class Signal(NamedTuple):
    """A cohort that was flagged for one subject."""

    subject: Subject
    production_month: int
    first_seen: int  # the day of the check that flagged it
    observed: float
    expected: float
    p_value: float
    from_month: int  # the first and last months in service that were tested
    to_month: int
    monthly_observed: Floats  # by month in service, from the first
    monthly_expected: Floats


def can_be_monitored(fleet: Fleet) -> bool:
    return len(_production_months(fleet)) > 1


def monitoring_starts(fleets: Iterable[Fleet]) -> list[date]:
    """The sorted dates on which each monitored subject of these fleets had its first known failure."""
    starts = []
    for fleet in filter(can_be_monitored, fleets):
        first_known = np.full(len(fleet.modes.claims), 1)
        np.minimum.at(first_known, fleet.claims.mode, fleet.claims.known_day)
        for subject in _monitored_subjects(fleet):
            starts.append(fleet.day(first_known[fleet.failure_modes(subject)].min()))
    return sorted(starts)


def find_signals(
    fleet: Fleet,
    false_alarms: float,
    starts: Sequence[date],
    *,
    with_faded: bool = False,
    modelled: Fleet | None = None,
) -> list[Signal]:
    """The cohorts that were flagged at any check and whose failures are still high, or all of them if `with_faded`.

    `starts` comes from `monitoring_starts`, for all the fleets that share the budget of `false_alarms`.
    `modelled` is the same fleet as the forecast sees it.
    """
    subjects, cohorts = _monitored_subjects(fleet), _production_months(fleet)
    if len(cohorts) < 2 or not subjects:
        return []
    age_edges = fleet.month_age_edges(_FIRST_AGE_EDGES)
    shorter, bands = shorter_covers(fleet), np.arange(len(age_edges) - 1)
    month_of_band = np.tile(np.maximum(bands - (len(_FIRST_AGE_EDGES) - 1), 0), 1 + len(shorter))
    cover_of_band = np.repeat(np.arange(1 + len(shorter)), len(bands))
    cover_of_mode = np.zeros(len(fleet.modes.claims), dtype=int)
    for number, own in enumerate(shorter, 1):
        cover_of_mode[own.modes] = number
    check_months = np.arange(cohorts[0], fleet.this_month + 1)
    check_days = np.minimum(fleet.first_day(check_months + 1) - 1, 0)
    covers = [fleet.cover, *(own.cover for own in shorter)]
    unit_days = [_reported_unit_days(fleet, cover, cohorts, check_days, age_edges) for cover in covers]
    exposures = np.concatenate(np.minimum(unit_days, unit_days[0]), axis=2)
    new_failures = _newly_known_failures(fleet, subjects, cohorts, check_days, age_edges, cover_of_mode, len(covers))
    index = np.arange(len(cohorts))
    in_baseline = ((index < np.maximum(index, _FIRST_COHORTS)[:, None]) & (index != index[:, None])).astype(float)

    usual = usual_variation(fleet, modelled or fleet, subjects, check_months)
    # What is newly reported by a check failed about one mean lag earlier, in that month's season.
    failure_days = check_days - 15 - (1 - fleet.reported_within).sum()
    calendar = np.array([np.interp(failure_days, check_days - 15, factors) for factors in usual.calendar])
    # The baseline's own lots vary too.
    spread = usual.lot_sd[:, None] * np.sqrt(1 + 1 / in_baseline.sum(axis=1))

    failures, weighted = np.zeros((2, *new_failures.shape[1:]))
    # By subject and cohort: the check that flagged it, or -1, and the first month in service that the test covered.
    flagged_at = np.full(failures.shape[:2], -1)
    tested_from = np.zeros(failures.shape[:2], dtype=int)
    for check, (day, exposure) in enumerate(zip(check_days, exposures, strict=True)):
        failures += new_failures[check]
        weighted += calendar[:, check, None, None] * np.maximum(exposure - (exposures[check - 1] if check else 0), 0)
        cohort_age = check_months[check] - cohorts
        has_new_data = exposure.sum(axis=1) > (exposures[check - 1].sum(axis=1) if check else 0)
        has_new_data |= new_failures[check].any(axis=(0, 2))
        # Each check spends a twelfth of the year's budget. Young cohorts get more, as an early alert is worth more.
        subject_budget = false_alarms / 12 / max(bisect_right(starts, fleet.day(day)), 1)
        weights = has_new_data / (np.maximum(cohort_age, 0) + 2)
        level = subject_budget * weights / max(weights.sum(), 1e-12)
        recent_share = np.where(cohort_age > _RECENT_MONTHS + 1, _RECENT_SHARE, 0)
        recent_from = np.maximum(np.where(exposure > 0, month_of_band, 0).max(axis=1) - _RECENT_MONTHS + 1, 0)
        comparison = _compare_with_baseline(failures, weighted, in_baseline, flagged_at < 0)
        high_overall = comparison.p_values(spread) < level * (1 - recent_share)
        high_recently = comparison.p_values(spread, month_of_band >= recent_from[:, None]) < level * recent_share
        is_new = (high_overall | high_recently) & (flagged_at < 0)
        flagged_at[is_new] = check
        tested_from = np.where(is_new & ~high_overall, recent_from, tested_from)

    comparison = _compare_with_baseline(failures, weighted, in_baseline, flagged_at < 0)
    is_tested = month_of_band >= tested_from[:, :, None]
    p_values = comparison.p_values(spread, is_tested)
    signals = []
    for subject, cohort in np.argwhere((flagged_at >= 0) & ((p_values < _STILL_HIGH) | with_faded)):
        observed, expected = comparison.observed[subject, cohort], comparison.expected[subject, cohort]
        is_of_subject = np.isin(cover_of_band, cover_of_mode[fleet.failure_modes(subjects[subject])])
        months_in_service = int(month_of_band[is_of_subject & (exposures[-1, cohort] > 0)].max()) + 1
        signal = Signal(
            subject=subjects[subject],
            production_month=int(cohorts[cohort]),
            first_seen=int(check_days[flagged_at[subject, cohort]]),
            observed=float(observed @ is_tested[subject, cohort]),
            expected=float(expected @ is_tested[subject, cohort]),
            p_value=float(p_values[subject, cohort]),
            from_month=int(tested_from[subject, cohort]) + 1,
            to_month=months_in_service,
            monthly_observed=sum_by(month_of_band, observed)[:months_in_service],
            monthly_expected=sum_by(month_of_band, expected)[:months_in_service],
        )
        signals.append(signal)
    return signals


def _production_months(fleet: Fleet) -> Ints:
    return np.unique(fleet.cover.production_month[fleet.cover.production_month != UNKNOWN])


def _monitored_subjects(fleet: Fleet) -> list[Subject]:
    """The subjects of the finest scope that have failures."""
    finest = [subject for subject in fleet.subjects if subject.scope == fleet.finest_scope]
    return [subject for subject in finest if fleet.failure_modes(subject).any()]


class _Comparison(NamedTuple):
    """Failures by subject, cohort and band of age. They are zero unless both the cohort and its baseline have exposure."""

    observed: Floats
    expected: Floats  # at the baseline's rate
    pooled: Floats  # the failures of the cohort and its baseline together
    pro_rata: Floats  # the cohort's part of the pooled failures, in proportion to its exposure

    def p_values(self, spread: Floats, bands: Flags | None = None) -> Floats:
        """By subject and cohort, over all bands of age or only the given ones."""
        observed, pooled, pro_rata = (
            (values if bands is None else values * bands).sum(axis=2)
            for values in (self.observed, self.pooled, self.pro_rata)
        )
        return excess_p_values(observed, pooled, pro_rata, spread)


def _compare_with_baseline(failures: Floats, exposure: Floats, in_baseline: Floats, is_unflagged: Flags) -> _Comparison:
    """Row `i` of `in_baseline` has a 1 for each cohort that cohort `i` is compared with, unless it has been flagged."""
    baseline_failures = in_baseline @ (failures * is_unflagged[:, :, None])
    baseline_exposure = in_baseline @ (exposure * is_unflagged[:, :, None])
    both_exposed = (exposure > 0) & (baseline_exposure > 0)
    baseline_exposure = np.maximum(baseline_exposure, 1e-12)
    pooled = (failures + baseline_failures) * both_exposed
    return _Comparison(
        observed=failures * both_exposed,
        expected=baseline_failures * exposure / baseline_exposure * both_exposed,
        pooled=pooled,
        pro_rata=pooled * exposure / (exposure + baseline_exposure),
    )


def _reported_unit_days(fleet: Fleet, cover: Cover, cohorts: Ints, check_days: Ints, age_edges: Ints) -> Floats:
    """By check, cohort and band of age: the unit-days whose claims had been reported by the day of the check."""
    is_dated = np.isin(cover.production_month, cohorts)
    cohort = np.searchsorted(cohorts, cover.production_month[is_dated])
    start, units = cover.start[is_dated], cover.units[is_dated]
    entry_age, end_age = (
        np.minimum(day[is_dated] - start, fleet.oldest_age) for day in (cover.first_day, cover.last_day)
    )
    band_of_age = np.searchsorted(age_edges, np.arange(age_edges[-1]), side="right") - 1
    shape = (len(check_days), len(cohorts), len(age_edges) - 1)
    first_cell = (np.arange(len(check_days))[:, None] * len(cohorts) + cohort) * shape[2]

    def unit_days_up_to(age: Ints) -> Floats:
        cell = (first_cell + band_of_age[age]).ravel()

        def by_cell(values: Floats) -> Floats:
            return sum_by(cell, np.broadcast_to(values, first_cell.shape).ravel(), int(np.prod(shape))).reshape(shape)

        units_ending_in_band = by_cell(units)
        # `stats.at_risk` counts one population at a time. This counts every check and cohort at once, each in a sum of
        # its own, so that a cohort with no new exposure gets exactly the same total at the next check.
        units_past_band = np.cumsum(units_ending_in_band[..., ::-1], axis=2)[..., ::-1] - units_ending_in_band
        days_in_last_band = by_cell(units * (age - age_edges[band_of_age[age]]))
        return np.asarray(days_in_last_band + units_past_band * np.diff(age_edges))

    # The distribution of the reporting lag is approximated by the means of a few equally likely slices of it.
    lag_quantiles = np.searchsorted(fleet.reported_within, (np.arange(_LAG_SLICES * 100) + 0.5) / (_LAG_SLICES * 100))
    slice_means = lag_quantiles.reshape(_LAG_SLICES, -1).mean(axis=1).round().astype(int)
    lags, slices = np.unique(slice_means, return_counts=True)
    by_lag = [unit_days_up_to(np.clip(check_days[:, None] - lag - start, entry_age, end_age)) for lag in lags]
    unit_days = np.average(by_lag, axis=0, weights=slices)
    if entry_age.any():
        unit_days -= unit_days_up_to(entry_age)
    return np.where(unit_days > 1e-6, unit_days, 0.0)


def _newly_known_failures(
    fleet: Fleet,
    subjects: list[Subject],
    cohorts: Ints,
    check_days: Ints,
    age_edges: Ints,
    cover_of_mode: Ints,
    covers: int,
) -> Floats:
    """Failures by the first check that knew of them, subject, cohort and band of age, with each cover's bands in turn.

    Only a unit's first failure of a mode counts, so that the repeats of one bad unit raise no alarm.
    """
    claims, (row, age, fraction) = fleet.claims, fleet.claim_days
    weights = np.array([subject.weights for subject in subjects]) * fleet.modes.is_failure
    in_a_cohort = np.isin(claims.production_month, cohorts)
    failures = claims.mode_claims * claims.is_first * weights.max(axis=0)[claims.mode] * in_a_cohort
    shape = (len(check_days), len(subjects), len(cohorts), covers, len(age_edges) - 1)
    index = (
        np.searchsorted(check_days, claims.known_day)[row],
        weights.argmax(axis=0)[claims.mode][row],
        np.searchsorted(cohorts, claims.production_month)[row],
        cover_of_mode[claims.mode][row],
        np.searchsorted(age_edges, age) - 1,
    )
    cells = np.ravel_multi_index(index, shape, mode="clip")
    return sum_by(cells, failures[row] * fraction, int(np.prod(shape))).reshape(*shape[:3], -1)

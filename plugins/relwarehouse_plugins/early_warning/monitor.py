"""Replays the check of every production month and failure mode at each month end. `docs/early-warning.md` has the method.

A cohort is the units of one production month. It is compared with its baseline: the earlier cohorts not yet flagged.
"""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.fleet import Flags, Fleet, Subject, sum_by
from relwarehouse_plugins.early_warning.checks import Checks, KnownFailures, production_months
from relwarehouse_plugins.early_warning.excess import excess_p_values
from relwarehouse_plugins.early_warning.usual_variation import usual_variation

_FIRST_COHORTS = 7  # these have too few earlier cohorts, so they are compared with each other
_RECENT_MONTHS = 5  # the months in service that the test for late problems covers
_RECENT_SHARE = 0.2  # that test's share of a cohort's false-alarm budget, once the cohort is old enough
_STILL_HIGH = 0.05  # an alert is dropped once its p-value rises to this
_MOST_CELLS = 2_000_000  # cells of subject, cohort and band of age to replay together; it bounds the memory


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
    return len(production_months(fleet)) > 1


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
    subjects = _monitored_subjects(fleet)
    if not (can_be_monitored(fleet) and subjects):
        return []
    checks = Checks(fleet)
    known = checks.failures(subjects)
    usual = usual_variation(fleet, modelled or fleet, subjects, checks.months)
    # What is newly reported by a check failed about one mean lag earlier, in that month's season.
    failure_days = checks.days - 15 - (1 - fleet.reported_within).sum()
    calendar = np.array([np.interp(failure_days, checks.days - 15, factors) for factors in usual.calendar])
    # The baseline's own lots vary too.
    spread = usual.lot_sd[:, None] * np.sqrt(1 + 1 / _over_baseline(np.ones((1, len(checks.cohorts), 1)))[..., 0])
    # Each check spends a twelfth of the year's budget.
    budgets = np.array([false_alarms / 12 / max(bisect_right(starts, fleet.day(day)), 1) for day in checks.days])

    signals: list[Signal] = []
    at_once = max(_MOST_CELLS // (len(checks.cohorts) * len(checks.month_of_band)), 1)
    for first in range(0, len(subjects), at_once):
        some = slice(first, first + at_once)
        own = known._replace(subject=known.subject - first)
        signals += _replay(checks, subjects[some], own, calendar[some], spread[some], budgets)
    return [signal for signal in signals if with_faded or signal.p_value < _STILL_HIGH]


def _replay(
    checks: Checks, subjects: Sequence[Subject], known: KnownFailures, calendar: Floats, spread: Floats, budgets: Floats
) -> Iterator[Signal]:
    """`known` also has the failures of other subjects, whose places lie outside those of `subjects`."""
    cohorts, month_of_band = checks.cohorts, checks.month_of_band
    # By subject, cohort and band: the failures known so far, and the unit-days weighted by their calendar factors.
    failures, weighted = np.zeros((2, len(subjects), len(cohorts), len(month_of_band)))
    # By subject and cohort: the check that flagged it, or -1, and the first month in service that the test covered.
    flagged_at = np.full(failures.shape[:2], -1)
    tested_from = np.zeros(failures.shape[:2], dtype=int)
    is_own, last_exposure = (known.subject >= 0) & (known.subject < len(subjects)), np.zeros(failures.shape[1:])
    for check, exposure in enumerate(checks.exposures()):
        is_due = known.check == check
        rows = np.flatnonzero(is_due & is_own)
        np.add.at(failures, (known.subject[rows], known.cohort[rows], known.band[rows]), known.failures[rows])
        row, column = np.nonzero(exposure > last_exposure)
        weighted[:, row, column] += calendar[:, check, None] * (exposure - last_exposure)[row, column]
        has_new_data, last_exposure = exposure.sum(axis=1) > last_exposure.sum(axis=1), exposure
        has_new_data[known.cohort[is_due]] = True
        # Young cohorts get more of the budget, as an early alert is worth more.
        cohort_age = checks.months[check] - cohorts
        weights = has_new_data / (np.maximum(cohort_age, 0) + 2)
        level = budgets[check] * weights / max(weights.sum(), 1e-12)
        recent_share = np.where(cohort_age > _RECENT_MONTHS + 1, _RECENT_SHARE, 0)
        recent_from = np.maximum(np.where(exposure > 0, month_of_band, 0).max(axis=1) - _RECENT_MONTHS + 1, 0)

        # The cohorts and bands with nothing in them yet would only cost time.
        some = slice(int(np.flatnonzero(exposure.any(axis=1) | failures.any(axis=(0, 2))).max(initial=0)) + 1)
        bands = np.flatnonzero(failures.any(axis=(0, 1)))
        is_unflagged = flagged_at[:, some] < 0
        observed, unit_days = (each[:, some].take(bands, axis=2) for each in (failures, weighted))
        comparison = _compare_with_baseline(observed, unit_days, is_unflagged)
        high_overall = comparison.p_values(spread[:, some]) < (level * (1 - recent_share))[some]
        is_recent = month_of_band[bands] >= recent_from[some, None]
        high_recently = comparison.p_values(spread[:, some], is_recent) < (level * recent_share)[some]
        is_new = (high_overall | high_recently) & is_unflagged
        flagged_at[:, some][is_new] = check
        tested_from[:, some] = np.where(is_new & ~high_overall, recent_from[some], tested_from[:, some])

    comparison = _compare_with_baseline(failures, weighted, flagged_at < 0)
    is_tested = month_of_band >= tested_from[:, :, None]
    p_values = comparison.p_values(spread, is_tested)
    for subject, cohort in np.argwhere(flagged_at >= 0):
        observed, expected = comparison.observed[subject, cohort], comparison.expected[subject, cohort]
        covers = checks.cover_of_mode[checks.fleet.failure_modes(subjects[subject])]
        is_exposed = np.isin(checks.cover_of_band, covers) & (last_exposure[cohort] > 0)
        months_in_service = int(month_of_band[is_exposed].max()) + 1
        yield Signal(
            subject=subjects[subject],
            production_month=int(cohorts[cohort]),
            first_seen=int(checks.days[flagged_at[subject, cohort]]),
            observed=float(observed @ is_tested[subject, cohort]),
            expected=float(expected @ is_tested[subject, cohort]),
            p_value=float(p_values[subject, cohort]),
            from_month=int(tested_from[subject, cohort]) + 1,
            to_month=months_in_service,
            monthly_observed=sum_by(month_of_band, observed)[:months_in_service],
            monthly_expected=sum_by(month_of_band, expected)[:months_in_service],
        )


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


def _compare_with_baseline(failures: Floats, exposure: Floats, is_unflagged: Flags) -> _Comparison:
    """A cohort that has been flagged is in no other's baseline."""
    baseline_failures = _over_baseline(failures * is_unflagged[:, :, None])
    baseline_exposure = _over_baseline(exposure * is_unflagged[:, :, None])
    both_exposed = (exposure > 0) & (baseline_exposure > 0)
    baseline_exposure = np.maximum(baseline_exposure, 1e-12)
    pooled = (failures + baseline_failures) * both_exposed
    return _Comparison(
        observed=failures * both_exposed,
        expected=baseline_failures * exposure / baseline_exposure * both_exposed,
        pooled=pooled,
        pro_rata=pooled * exposure / (exposure + baseline_exposure),
    )


def _over_baseline(values: Floats) -> Floats:
    """For each cohort, which is the middle axis: the sum over the cohorts that it is compared with."""
    sums = np.zeros_like(values)
    np.cumsum(values[:, :-1], axis=1, out=sums[:, 1:])
    first = values[:, :_FIRST_COHORTS]
    sums[:, :_FIRST_COHORTS] = (1 - np.eye(first.shape[1])) @ first
    return sums

"""Allows for claims that are not yet reported. Most belong to the newest units, so any change can look like a fix."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from numpy.typing import NDArray

from relwarehouse.plugin import Cohorts, Context, Group, LifeData
from relwarehouse_plugins._common.covers import read_covers
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins.compare.groups import first_lives_by_side

_QUANTILES = (np.arange(20) + 0.5) / 20


def later_units_with_lag(
    groups: Sequence[LifeData], cohorts: Sequence[Cohorts], build_date: date, context: Context
) -> dict[Group, LifeData]:
    """The later units' lives, censored earlier by the reporting lag, for each group that is not corrected for that lag."""
    lags, corrections, delayed = _uncorrected_lags(groups, context), context.corrections(), {}
    for cohort in cohorts:
        group = cohort.group
        if group not in lags:
            continue
        rows = first_lives_by_side(cohort, build_date)["after"]
        waited = np.zeros(len(rows))
        if read_covers(context, group).of(group.scope, group.subject):
            # A component's own cover may have ended long ago for most units, and their claims have come in since.
            days = (np.datetime64(group.as_of) - cohort.cover_end) / np.timedelta64(1, "D")
            waited = np.fmax(days, 0) / corrections[group.model].days_per_unit
        if rows.any():
            delayed[group] = _censored_earlier(cohort, rows, lags[group], waited)
    return delayed


def _uncorrected_lags(groups: Sequence[LifeData], context: Context) -> dict[Group, Floats]:
    """Equally likely reporting lags, in the unit of age, for each group that has a lag and is not corrected for it."""
    corrections = context.corrections()
    lags = {}
    for model, correction in corrections.items():
        if correction.lag and (days := np.searchsorted(correction.lag.reported, _QUANTILES)).any():
            lags[model] = days / correction.days_per_unit
    lagging = {lives.group: lives for lives in groups if lives.group.model in lags}
    if not lagging:
        return {}
    # An analyzer is not told the user's --correct. A group is uncorrected for the lag if its lives equal the lives
    # that the host gives without that correction.
    other_corrections: list[tuple[str, ...]] = [()]
    if any(corrections[group.model].usage for group in lagging):
        other_corrections.append(("usage-limit",))
    return {
        uncorrected.group: lags[uncorrected.group.model]
        for correct in other_corrections
        for uncorrected in context.lives(correct=correct)
        if uncorrected.group in lagging and _are_same(uncorrected, lagging[uncorrected.group])
    }


def _are_same(lives: LifeData, other: LifeData) -> bool:
    return np.array_equal(lives.age_from, other.age_from) and np.array_equal(lives.units, other.units)


def _censored_earlier(cohorts: Cohorts, rows: NDArray[np.bool_], lags: Floats, waited: Floats) -> LifeData:
    """The lives in these rows, with the survivors shared equally among the lags and each share censored that much earlier.

    `waited` is the time since each row's observation ended. Only the rest of a lag is lost.
    """
    failed = rows & np.isfinite(cohorts.age_to)
    survivors = np.repeat(np.flatnonzero(rows & ~failed), len(lags))
    lost = np.maximum(np.resize(lags, len(survivors)) - waited[survivors], 0)
    ages = np.maximum(cohorts.age_from[survivors] - lost, cohorts.entry_age[survivors])
    return LifeData(
        np.append(cohorts.age_from[failed], ages),
        np.append(cohorts.age_to[failed], cohorts.age_to[survivors]),
        np.append(cohorts.units[failed], cohorts.units[survivors] / len(lags)),
        np.append(cohorts.entry_age[failed], cohorts.entry_age[survivors]),
        group=cohorts.group,
    )

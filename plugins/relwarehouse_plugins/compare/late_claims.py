"""Allows for claims that are not yet reported. Most belong to the newest units, so any change can look like a fix."""

from collections.abc import Sequence

import numpy as np

from relwarehouse.plugin import Context, Group, LifeData
from relwarehouse_plugins._common.numbers import Floats

_QUANTILES = (np.arange(20) + 0.5) / 20


def uncorrected_lags(groups: Sequence[LifeData], context: Context) -> dict[Group, Floats]:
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
    if any(corrections[group.model].usage_limit for group in lagging):
        other_corrections.append(("usage-limit",))
    return {
        uncorrected.group: lags[uncorrected.group.model]
        for correct in other_corrections
        for uncorrected in context.lives(correct=correct)
        if uncorrected.group in lagging and _are_same(uncorrected, lagging[uncorrected.group])
    }


def _are_same(lives: LifeData, other: LifeData) -> bool:
    return np.array_equal(lives.age_from, other.age_from) and np.array_equal(lives.units, other.units)


def censored_earlier(lives: LifeData, lags: Floats) -> LifeData:
    """The same lives, with the survivors shared equally among the lags and each share censored that much earlier."""
    failed = lives.is_failure
    survivors = np.repeat(np.flatnonzero(~failed), len(lags))
    ages = np.maximum(lives.age_from[survivors] - np.resize(lags, len(survivors)), lives.entry_age[survivors])
    return LifeData(
        np.append(lives.age_from[failed], ages),
        np.append(lives.age_to[failed], lives.age_to[survivors]),
        np.append(lives.units[failed], lives.units[survivors] / len(lags)),
        np.append(lives.entry_age[failed], lives.entry_age[survivors]),
        group=lives.group,
    )

"""Claims that are not in yet belong mostly to the latest units, which makes any change look like a fix."""

from collections.abc import Sequence

import numpy as np

from relwarehouse.plugin import Context, Group, LifeData
from relwarehouse_plugins._common.numbers import Floats

_QUANTILES = (np.arange(20) + 0.5) / 20


def uncorrected_lags(groups: Sequence[LifeData], context: Context) -> dict[Group, Floats]:
    """Equally likely lags, in the unit of age, for each group whose model has one that --correct has not allowed for."""
    lags = {}
    known = context.corrections()
    for model, own in known.items():
        if own.lag and (days := np.searchsorted(own.lag.reported, _QUANTILES)).any():
            lags[model] = days / own.days_per_unit
    given = {lives.group: lives for lives in groups if lives.group.model in lags}
    if not given:
        return {}
    # The lives are uncorrected if they are the ones that come without that correction.
    others = [(), ("usage-limit",)] if any(known[group.model].usage_limit for group in given) else [()]
    return {
        plain.group: lags[plain.group.model]
        for correct in others
        for plain in context.lives(correct=correct)
        if plain.group in given and np.array_equal(plain.age_from, given[plain.group].age_from)
        if np.array_equal(plain.units, given[plain.group].units)
    }


def seen_earlier(lives: LifeData, lags: Floats) -> LifeData:
    """With the survivors shared among the lags, each known to have survived only until that long ago."""
    failed, alive = lives.is_failure, np.repeat(np.flatnonzero(~lives.is_failure), len(lags))
    ages = np.maximum(lives.age_from[alive] - np.resize(lags, len(alive)), lives.entry_age[alive])
    return LifeData(
        np.append(lives.age_from[failed], ages),
        np.append(lives.age_to[failed], lives.age_to[alive]),
        np.append(lives.units[failed], lives.units[alive] / len(lags)),
        np.append(lives.entry_age[failed], lives.entry_age[alive]),
        group=lives.group,
    )

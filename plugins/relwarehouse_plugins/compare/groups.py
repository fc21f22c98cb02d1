"""Sorts the selected lives into the sets that are compared."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

import numpy as np

from relwarehouse.plugin import Cohorts, LifeData


def by_attribute_or_model(groups: Sequence[LifeData]) -> list[dict[str, LifeData]]:
    """With --by, the values of the attribute within each model; without it, the models that share an age unit."""
    sets: dict[object, dict[str, LifeData]] = defaultdict(dict)
    for lives in groups:
        group = lives.group
        key = (group.scope, group.subject, group.model if group.group_by else group.age_unit)
        sets[key][str(group.group_value) if group.group_by else group.model] = lives
    return list(sets.values())


def by_build_date(groups: Sequence[LifeData], cohorts: Sequence[Cohorts], day: date) -> list[dict[str, LifeData]]:
    """First lives on each side of the date. A month that the date cuts in two belongs to neither."""
    selected, sets = {lives.group for lives in groups}, []
    for own in (own for own in cohorts if own.group in selected):
        month = own.production_month
        sides = {"before": month < np.datetime64(day.replace(day=1)), "after": month >= np.datetime64(day)}
        columns = (own.age_from, own.age_to, own.units, own.entry_age)
        kept = {name: rows & (own.life == 1) & (own.units > 0) for name, rows in sides.items()}
        sets.append(
            {name: LifeData(*(c[rows] for c in columns), group=own.group) for name, rows in kept.items() if rows.any()}
        )
    return sets

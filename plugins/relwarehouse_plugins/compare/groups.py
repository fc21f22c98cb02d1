"""Sorts the selected lives into sets of groups. The groups within a set are compared with each other."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

import numpy as np
from numpy.typing import NDArray

from relwarehouse.plugin import Cohorts, LifeData

GroupSet = dict[str, LifeData]  # each group's lives, by the name that the results give the group


def by_attribute_or_model(groups: Sequence[LifeData]) -> list[GroupSet]:
    """A set for each subject: with --by, the attribute's values within a model; otherwise the models of one age unit."""
    sets: dict[object, GroupSet] = defaultdict(dict)
    for lives in groups:
        group = lives.group
        if group.group_by:
            sets[group.scope, group.subject, group.model][str(group.group_value)] = lives
        else:
            sets[group.scope, group.subject, group.age_unit][group.model] = lives
    return list(sets.values())


def by_build_date(groups: Sequence[LifeData], cohorts: Sequence[Cohorts], day: date) -> list[GroupSet]:
    """Splits each group's first lives into `before` and `after`. A month that the date cuts in two is left out."""
    selected = {lives.group for lives in groups}
    return [_before_and_after(cohort, day) for cohort in cohorts if cohort.group in selected]


def first_life_rows(cohorts: Cohorts) -> NDArray[np.bool_]:
    return np.asarray((cohorts.life == 1) & (cohorts.units > 0))


def first_lives_by_side(cohorts: Cohorts, day: date) -> dict[str, NDArray[np.bool_]]:
    """Marks the rows of first lives that were built `before` and `after` the date."""
    month, is_first = cohorts.production_month, first_life_rows(cohorts)
    sides = {"before": month < np.datetime64(day.replace(day=1)), "after": month >= np.datetime64(day)}
    return {name: on_side & is_first for name, on_side in sides.items()}


def _before_and_after(cohorts: Cohorts, day: date) -> GroupSet:
    columns = (cohorts.age_from, cohorts.age_to, cohorts.units, cohorts.entry_age)
    return {
        name: LifeData(*(column[rows] for column in columns), group=cohorts.group)
        for name, rows in first_lives_by_side(cohorts, day).items()
        if rows.any()
    }

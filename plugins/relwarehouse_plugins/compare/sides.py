"""Sorts the selected lives into the sets that are compared."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from relwarehouse.plugin import Context, Group, LifeData

# First lives by side of the date. A month that the date cuts in two belongs to neither.
_BY_BUILD = """
    select
        model, scope, subject, group_value, is_after, list(age_from) as age_from,
        list(coalesce(age_to, 'infinity')) as age_to, list(units) as units, list(entry_age) as entry_age
    from (
        select
            model, scope, subject, group_value, production_month >= $day as is_after,
            age_from, age_to, entry_age, sum(units) as units
        from cohort_lives
        where life = 1 and (production_month >= $day or production_month + interval 1 month <= $day)
            and list_contains($models, model) and list_contains($subjects, subject)
        group by all
    )
    group by all
    order by is_after
"""


def by_attribute_or_model(groups: Sequence[LifeData]) -> list[dict[str, LifeData]]:
    """With --by, the values of the attribute within each model; without it, the models that share an age unit."""
    sets: dict[object, dict[str, LifeData]] = defaultdict(dict)
    for lives in groups:
        group = lives.group
        key = (group.scope, group.subject, group.model if group.group_by else group.age_unit)
        sets[key][str(group.group_value) if group.group_by else group.model] = lives
    return list(sets.values())


def by_build_date(groups: Sequence[LifeData], context: Context, day: date) -> list[dict[str, LifeData]]:
    keyed: dict[object, Group] = {
        (g.model, g.scope, g.subject, g.group_value): g for g in (own.group for own in groups)
    }
    sets: dict[Group, dict[str, LifeData]] = defaultdict(dict)
    wanted = {"models": list({g.model for g in keyed.values()}), "subjects": list({g.subject for g in keyed.values()})}
    for row in context.sql(_BY_BUILD, {"day": day, **wanted}):
        if group := keyed.get((row["model"], row["scope"], row["subject"], row["group_value"])):
            lives = LifeData(row["age_from"], row["age_to"], row["units"], row["entry_age"], group=group)
            sets[group]["after" if row["is_after"] else "before"] = lives
    return [sets[group] for group in keyed.values() if group in sets]

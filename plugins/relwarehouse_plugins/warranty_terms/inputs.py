"""Reads the lives and the usage rates from which the cost of cover is estimated."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from relwarehouse.plugin import Context, Group, LifeData
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._common.subject_keys import key_of_group
from relwarehouse_plugins._warranty.from_distribution import CORRECTIONS, days_per_age_unit
from relwarehouse_plugins._warranty.inputs import fleet_key


def corrected_lives(context: Context, selected: Sequence[LifeData]) -> Iterator[tuple[LifeData, list[LifeData]]]:
    """Each selected group's lives, corrected for reporting lag and usage limit, with the parts to fit separately.

    A unit's parts are its components that have failures, or else its failure codes, because one fit to all failures
    would hide a wear-out among the random failures. Any other group is its own single part.
    """
    by_subject = {}
    with_failures = defaultdict(list)
    for lives in context.lives(correct=CORRECTIONS):
        by_subject[key_of_group(lives.group)] = lives
        if lives.failures:
            with_failures[fleet_key(lives.group), lives.group.scope].append(lives)
    for uncorrected in selected:
        group, key = uncorrected.group, fleet_key(uncorrected.group)
        lives = by_subject[key_of_group(group)]
        if group.scope == "unit":
            yield lives, with_failures[key, "component"] or with_failures[key, "failure_code"] or [lives]
        else:
            yield lives, [lives]


def share_under_usage_limit(context: Context, group: Group, limit: float | None) -> Callable[[Floats], Floats] | None:
    """The share of units under the limit, as a function of age in the group's age unit.

    Without a `limit`, the loaded warranty's limit applies. The result is None if the model's usage is not known.
    """
    corrections = context.corrections().get(group.model)
    if corrections is None or corrections.usage is None:
        return None
    usage, days = corrections.usage, days_per_age_unit(group.age_unit) or 1
    return lambda ages: usage.within(ages * days, limit=limit)

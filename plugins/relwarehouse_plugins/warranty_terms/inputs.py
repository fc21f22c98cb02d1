"""Reads the lives, the claims and the usage rates from which the cost of cover is estimated."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from relwarehouse.plugin import Claims, Context, Group, LifeData, Query
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._common.subject_keys import key_of_group
from relwarehouse_plugins._warranty.from_distribution import CORRECTIONS, days_per_age_unit
from relwarehouse_plugins._warranty.inputs import fleet_key

# Campaign and pre-delivery claims, counted at each scope as `Claims` counts them. None of them is a failure.
# A claim with an absurd cost stays, but becomes one without a cost.
_NOT_FROM_COVER = Query(
    """with other_claims as (
        select *, coalesce(claim_type in ('campaign', 'pre_delivery'), false) as is_other from temp.main.mode_counts
        where is_other or absurd_costs > 0
    )
    select model, group_value, claims_scope, name, sum(shared * is_other::integer) as claims,
        sum(shared * if(is_other, claims - costed, -absurd_costs) / claims) as uncosted,
        coalesce(sum(if(is_other, cost, absurd_cost)), 0) as cost
    from (
        select *, 'unit' as claims_scope, 'all' as name, unit_claims as shared from other_claims
        union all select *, 'component', component, component_claims from other_claims
        union all select *, 'failure_code', failure_code, code_claims from other_claims
    )
    group by all order by all""",
    optional=True,
)
_UNPRICED_MODELS = Query("select model, group_value from model_rules where lacks_rates")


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


def claims_from_cover(context: Context, all_claims: Sequence[Claims]) -> list[Claims]:
    """The claims less those of campaigns and before delivery, which cost the same whatever the terms are."""
    others = {fleet_key(records.group): records for records in context.records(_NOT_FROM_COVER)}
    remaining = []
    for claims in all_claims:
        totals = {name: getattr(claims, name).copy() for name in ("claims", "no_fault", "uncosted", "cost")}
        other = others.get(fleet_key(claims.group))
        for row in other.rows() if other else []:
            is_of_subject = claims.subject == row["name"]
            if row["claims_scope"] == claims.group.scope and is_of_subject.any():
                # Only a subject's sum over the months is used, so any of its rows can take the whole deduction.
                for name, amount in (row | {"no_fault": row["claims"]}).items():
                    if name in totals:
                        totals[name][np.argmax(is_of_subject)] -= amount
        remaining.append(replace(claims, **totals))
    return remaining


def models_lacking_rates(context: Context) -> set[str]:
    return {records.group.model for records in context.records(_UNPRICED_MODELS)}


def share_under_usage_limit(context: Context, group: Group, limit: float | None) -> Callable[[Floats], Floats] | None:
    """The share of units under the limit, as a function of age in the group's age unit.

    Without a `limit`, the loaded warranty's limit applies. The result is None if the model's usage is not known.
    """
    corrections = context.corrections().get(group.model)
    if corrections is None or corrections.usage is None:
        return None
    usage, days = corrections.usage, days_per_age_unit(group.age_unit) or 1
    return lambda ages: usage.within(ages * days, limit=limit)

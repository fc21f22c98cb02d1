"""Tells claims apart by their type: campaigns are not ranked as failures, and only warranty claims are projected."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from relwarehouse.plugin import Context, Group, Query, Records
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._common.subject_keys import of_population

_MODES_BY_SCOPE = """(
    select
        *, case scope when 'component' then component else failure_code end as name,
        case scope when 'component' then component_claims else code_claims end as subject_claims
    from temp.main.mode_counts cross join (values ('component'), ('failure_code')) as scopes (scope)
)"""

# One row per subject that has campaign or pre-delivery claims.
_NON_FAILURES = Query(
    f"""
    select
        model, group_value, scope as subject_scope, name, round(sum(subject_claims)) as claims,
        coalesce(sum(cost), 0) as cost
    from {_MODES_BY_SCOPE}
    where claim_type in ('campaign', 'pre_delivery')
    group by all
    order by name
    """,
    optional=True,
)

# One row per subject, cover and age: the warranty claims within cover. A code such as "other" has claims under the
# cover of each component. The models with one cover and no goodwill are left out, as their aged claims say the same.
_WARRANTY_COSTS = Query(
    f"""
    select
        model, group_value, scope as subject_scope, name, cover, service_day_to / days_per_unit as age,
        sum(subject_claims) as claims, coalesce(sum(cost), 0) as cost
    from {_MODES_BY_SCOPE}
    join (select model, days_per_unit from model_rules) using (model)
    where is_covered and model in (select model from temp.main.mode_counts where cover > 0 or claim_type = 'goodwill')
    group by all
    union all
    -- An empty row marks the model, even if it has no warranty claims.
    select distinct model, null, null, null, null, null, null, null
    from temp.main.mode_counts where cover > 0 or claim_type = 'goodwill'
    order by age, name, cover
    """,
    optional=True,
)


class AgedCosts(NamedTuple):
    """The claims at each age, and their total cost."""

    ages: Floats
    claims: Floats
    costs: Floats


class NonFailures:
    """The campaign and pre-delivery claims of one population at one scope."""

    def __init__(self, context: Context, group: Group) -> None:
        self._by_subject = {
            row["name"]: (row["claims"], row["cost"])
            for found in of_population(context.records(_NON_FAILURES), group)
            for row in found.rows()
            if row["subject_scope"] == group.scope
        }

    def of(self, subjects: Collection[str]) -> tuple[float, float]:
        """The claims and their cost."""
        found = [self._by_subject[name] for name in subjects if name in self._by_subject]
        return sum(claims for claims, _ in found), sum(cost for _, cost in found)


class WarrantyCosts:
    """The cost of the warranty claims of one population at one scope."""

    def __init__(self, rows: Records | None, scope: str) -> None:
        self._rows = rows
        self._rows_of: dict[str, list[int]] = {}
        if rows:
            for index in np.flatnonzero(rows["subject_scope"] == scope).tolist():
                self._rows_of.setdefault(rows["name"][index], []).append(index)

    def by_cover(self, subjects: Collection[str]) -> dict[int, AgedCosts]:
        if not self._rows:
            return {}
        rows, chosen = self._rows, np.array([row for name in subjects for row in self._rows_of.get(name, [])], int)
        covers = rows["cover"][chosen]
        return {
            int(cover): AgedCosts(*(rows[name][chosen[covers == cover]] for name in ("age", "claims", "cost")))
            for cover in np.unique(covers)
        }


def read_warranty_costs(context: Context, group: Group) -> WarrantyCosts | None:
    """None if every aged claim of the model is a warranty claim under the base cover."""
    of_model = [found for found in context.records(_WARRANTY_COSTS) if found.group.model == group.model]
    if not of_model:
        return None
    return WarrantyCosts(next(iter(of_population(of_model, group)), None), group.scope)

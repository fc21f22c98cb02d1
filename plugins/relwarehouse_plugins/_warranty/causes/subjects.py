"""Reads each unit's first failures, and pools the models that share a component or failure code."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relwarehouse.plugin import Context, Group, Query, Records, attribute_name, listed
from relwarehouse_plugins._warranty.causes.at_risk import Failures
from relwarehouse_plugins._warranty.causes.inputs import UNIT_KEY
from relwarehouse_plugins._warranty.causes.search import FEWEST_FAILURES

FIRST_FAILURES = Query(
    f"""
    with failures as not materialized (from temp.main.subject_claims where used),
    repeaters as (select model, unit_key from temp.main.subject_claims where scope = 'unit' group by all having count(*) > 1)
    select
        model, scope, subject, group_value, as_of, {UNIT_KEY} as key, cover, claim_id, cost,
        age_from * days_per_unit as days_from, age_to * days_per_unit as days_to
    from (
        from failures anti join repeaters using (model, unit_key)  -- most units fail once, and need no sorting
        union all
        from failures semi join repeaters using (model, unit_key)
        qualify row_number() over (partition by model, scope, subject, unit_key order by age_from, age_to, claim_key) = 1
    )
    join (select model, days_per_unit, population from model_rules) using (model)
    where population <> 'sales' or model in (select model from sales where lot is not null)
    order by key""",
    needs="claims, and units or lots with production dates or attributes",
)

# Failures are searched by component, else by code, else for the whole unit.
_USUAL_SUBJECTS = """
    with failures as (from temp.main.subject_claims where used and subject <> 'unassigned'),
    named_claims as (
        select claim_key, bool_or(scope = 'component') as has_component from failures where scope <> 'unit' group by all
    )
    select group_value, scope, subject, count(distinct (model, unit_key)) as failures
    from failures
    left join named_claims using (claim_key)
    group by all
    having case scope
        when 'unit' then count(has_component) < count(*) / 2
        when 'failure_code' then count_if(has_component) < count(*) / 2
        else true
    end"""

_MOST_NAMED_MODELS = 4

Key = tuple[str | None, str, str | None]  # the `--by` group, the scope and the subject


@dataclass(frozen=True)
class Subject:
    """One component or failure code, with the rows of its failures in each model."""

    by_model: list[Records]

    @property
    def group(self) -> Group:
        first = self.by_model[0].group
        as_of = max((rows.group.as_of for rows in self.by_model if rows.group.as_of), default=None)
        return replace(first, model="all", as_of=as_of) if len(self.by_model) > 1 else first

    def label(self, models: Sequence[str] = ()) -> str:
        """As `Group.label`, but naming the pooled models, or only these."""
        group, models = self.group, models or list(self.covers)
        if len(models) <= _MOST_NAMED_MODELS:
            return replace(group, model=listed(models)).label
        return replace(group, model=f"{len(models):,} models" + ("" if group.scope == "unit" else ",")).label

    @property
    def covers(self) -> dict[str, int]:
        return {rows.group.model: int(rows["cover"][0]) for rows in self.by_model}

    @property
    def prefix(self) -> str:
        """How the attributes of its fitted part begin."""
        return f"{attribute_name(str(self.group.subject))}_"

    @property
    def failures(self) -> Failures:
        return Failures(self["key"], self["days_from"].round(6), self["days_to"].round(6))

    def __getitem__(self, column: str) -> NDArray[Any]:
        return np.concatenate([rows[column] for rows in self.by_model])

    def __len__(self) -> int:
        return sum(map(len, self.by_model))


def pooled(groups: Iterable[Records]) -> list[Subject]:
    """Subjects with the same models and covers come together, as `RiskSets` then counts their exposure once."""
    found = defaultdict(list)
    for rows in groups:
        found[key_of(rows.group)].append(rows)
    subjects = map(Subject, found.values())
    return sorted(
        subjects, key=lambda each: (each.group.group_value or "", sorted(each.covers.items()), each.group.label)
    )


def usual_subjects(context: Context) -> dict[Key, int]:
    """The subjects that are searched unless the user selects others, with their first failures in all models."""
    return {(row["group_value"], row["scope"], row["subject"]): row["failures"] for row in context.sql(_USUAL_SUBJECTS)}


def searchable_count(selected: Iterable[Subject], usual: Mapping[Key, int]) -> int:
    """The subjects that share the chance of a false alarm. Selecting one of them does not change its verdicts."""
    return max(
        1, *(sum(count >= FEWEST_FAILURES for count in counts) for counts in (map(len, selected), usual.values()))
    )


def key_of(group: Group) -> Key:
    return group.group_value, group.scope, group.subject

"""Totals of claims and cost for any set of subjects (components or failure codes), counting each claim once."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Annotated, NamedTuple

from relwarehouse.plugin import Query, Records
from relwarehouse_plugins._common.subject_keys import of_population

# One row per subject. The rows of failure_counts have no dates, so they cannot be added to claims: they are used only
# for a model and scope that has no claims.
_CLAIM_COUNTS_SQL = """
    with code_rows as (select failure_code, description, component from failure_codes),
    count_rows as (
        select model, failure_code, component, description, count, cost, try_cast(is_rest as boolean) as is_rest
        from failure_counts
    ),
    catalogue as (
        select failure_code, min(description) as code_description,
            case when count(distinct component) = 1 then min(component) end as code_component
        from code_rows group by failure_code
    ),
    counts_by_scope as (
        select coalesce(model, '(all)') as model, scope, count, cost, is_rest,
            case when scope = 'component' then coalesce(component, code_component) else failure_code end as name,
            case when scope = 'failure_code' then coalesce(description, code_description) end as description
        from count_rows
        left join catalogue using (failure_code)
        cross join (values ('component'), ('failure_code')) as scopes (scope)
        qualify count(name) over (partition by model, scope) > 0
    )
    select model, scope, group_value, as_of, subject as name, min(description) as description, sum(claims) as claims,
        sum(no_fault) as no_fault, sum(uncosted) as uncosted,
        coalesce(sum(cast(cost as decimal(28, 8))), 0) as cost,
        coalesce(sum(cast(pending as decimal(28, 8))), 0) as pending, false as from_failure_counts,
        (model, scope) in (select model, scope from counts_by_scope) as overrides_failure_counts, false as is_rest
    from claim_counts
    where scope <> 'unit'
    group by model, scope, group_value, as_of, subject
    union all
    select model, scope, null, null, coalesce(name, 'unassigned'), min(description), sum(count), 0,
        coalesce(sum(count) filter (where cost is null), 0), coalesce(sum(cost), 0), 0, true, false,
        coalesce(bool_and(is_rest), false)
    from counts_by_scope
    anti join claim_counts using (model, scope)
    group by model, scope, coalesce(name, 'unassigned')
    having sum(count) > 0
    order by name
"""
ClaimCounts = Annotated[
    list[Records],
    Query(_CLAIM_COUNTS_SQL, needs="claims or life_data that name a failure code or component, or failure_counts"),
]

# One row per combination of two or more subjects that a claim names, with the number of such claims.
_MULTI_SUBJECT_CLAIMS = Query("""
    select model, scope, group_value, subjects, no_fault_subjects, sum(units) as claims
    from (
        select model, scope, group_value, units, string_agg(subject, chr(31) order by subject) as subjects,
            coalesce(string_agg(subject, chr(31) order by subject) filter (where not is_failure), '') as no_fault_subjects
        from temp.main.history_counts
        semi join (
            select model, history, claim_number, scope from temp.main.history_counts
            group by all having min(subject) < max(subject)
        ) using (model, history, claim_number, scope)
        group by model, scope, group_value, history, claim_number, units
    )
    group by all
""")
MultiSubjectClaims = Annotated[list[Records], _MULTI_SUBJECT_CLAIMS]
OptionalMultiSubjectClaims = Annotated[list[Records], replace(_MULTI_SUBJECT_CLAIMS, optional=True)]
_SEPARATOR = chr(31)  # between the subjects in that query's lists


class Totals(NamedTuple):
    claims: float  # that name at least one of the subjects
    no_fault: float  # claims for which none of the subjects had failed
    cost: float
    pending: float  # the part of the cost that is for pending claims


class ClaimTotals:
    """Adds up one group of `ClaimCounts`: one model and scope, and one value of `--by`."""

    def __init__(self, counts: Records, multi_subject_claims: Sequence[Records]) -> None:
        self.counts = counts
        self._row_of = {name: row for row, name in enumerate(counts["name"])}
        self._combinations = [
            (set(row["subjects"].split(_SEPARATOR)), set(row["no_fault_subjects"].split(_SEPARATOR)), row["claims"])
            for records in of_population(multi_subject_claims, counts.group)
            if records.group.scope == counts.group.scope
            for row in records.rows()
        ]

    def of(self, subjects: Collection[str]) -> Totals:
        rows = [self._row_of[name] for name in subjects if name in self._row_of]
        claims, no_fault, cost, pending = (float(self.counts[column][rows].sum()) for column in Totals._fields)
        if len(rows) > 1:
            # The sums count a claim once for each subject that it names, so take the repeats off again.
            for combination, no_fault_subjects, count in self._combinations:
                named = combination.intersection(subjects)
                if len(named) > 1:
                    claims -= (len(named) - 1) * count
                    no_fault_once = 1 if named <= no_fault_subjects else 0
                    no_fault -= (len(named & no_fault_subjects) - no_fault_once) * count
        return Totals(claims, no_fault, cost, pending)

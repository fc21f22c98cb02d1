"""Claims and their cost by subject, and by any set of subjects."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Annotated

from relwarehouse.plugin import Query, Records

# Plain counts have no dates, so they cannot be added to claims: they stand only where a model and scope have none.
_COUNTS_SQL = """
    with catalogue as (
        select failure_code, min(description) as meaning,
            case when count(distinct component) = 1 then min(component) end as owner
        from failure_codes group by failure_code
    ),
    named as (
        select coalesce(model, '(all)') as model, scope, count, cost,
            case when scope = 'component' then coalesce(component, owner) else failure_code end as name,
            case when scope = 'failure_code' then coalesce(description, meaning) end as description
        from failure_counts
        left join catalogue using (failure_code)
        cross join (values ('component'), ('failure_code')) as scopes (scope)
        qualify count(name) over (partition by model, scope) > 0
    )
    select model, scope, group_value, as_of, subject as name, min(description) as description, sum(claims) as claims,
        sum(no_fault) as no_fault, sum(uncosted) as uncosted,
        coalesce(sum(cast(cost as decimal(28, 8))), 0) as cost, false as is_plain,
        (model, scope) in (select model, scope from named) as hides_counts
    from claim_counts
    where scope <> 'unit'
    group by model, scope, group_value, as_of, subject
    union all
    select model, scope, null, null, coalesce(name, 'unassigned'), min(description), sum(count), 0,
        coalesce(sum(count) filter (where cost is null), 0), coalesce(sum(cost), 0), true, false
    from named
    anti join claim_counts using (model, scope)
    group by model, scope, coalesce(name, 'unassigned')
    having sum(count) > 0
    order by name
"""
Counts = Annotated[
    list[Records],
    Query(_COUNTS_SQL, needs="claims or life_data that name a failure code or component, or failure_counts"),
]

# Claims that name several subjects, counted by what they name.
_SHARED = Query("""
        select model, scope, group_value, names, no_faults, sum(units) as claims
        from (
            select model, scope, group_value, units, string_agg(subject, chr(31) order by subject) as names,
                coalesce(string_agg(subject, chr(31) order by subject) filter (where not is_failure), '') as no_faults
            from temp.main.history_counts
            semi join (
                select model, history, claim_number, scope from temp.main.history_counts
                group by all having min(subject) < max(subject)
            ) using (model, history, claim_number, scope)
            group by model, scope, group_value, history, claim_number, units
        )
        group by all
    """)
SharedClaims = Annotated[list[Records], _SHARED]
SharedClaimsIfAny = Annotated[list[Records], replace(_SHARED, optional=True)]


class Totals:
    """One group of `Counts`."""

    def __init__(self, counts: Records, shared: Sequence[Records]) -> None:
        self.counts = counts
        self._places = {name: place for place, name in enumerate(counts["name"])}
        key = (counts.group.model, counts.group.scope, counts.group.group_value)
        self._shared = [
            (set(row["names"].split("\x1f")), set(row["no_faults"].split("\x1f")), row["claims"])
            for own in shared
            if (own.group.model, own.group.scope, own.group.group_value) == key
            for row in own.rows()
        ]

    def of(self, subjects: Collection[str]) -> tuple[float, float, float]:
        """Claims that name any of these subjects, those of them that are no failure, and the subjects' cost."""
        places = [self._places[name] for name in subjects if name in self._places]
        claims, no_fault, cost = (float(self.counts[name][places].sum()) for name in ("claims", "no_fault", "cost"))
        for names, no_faults, count in self._shared if len(places) > 1 else ():
            if len(named := names.intersection(subjects)) > 1:
                claims -= (len(named) - 1) * count
                no_fault -= (len(named & no_faults) - (named <= no_faults)) * count
        return claims, no_fault, cost

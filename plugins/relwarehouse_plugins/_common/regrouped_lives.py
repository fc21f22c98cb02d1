"""The watched units and the ages of their claims, for analyzers that regroup failure codes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from relwarehouse.plugin import Query, Records
from relwarehouse.stats import Lives

Columns = dict[str, NDArray[Any]]

Watched = Annotated[
    list[Records],
    Query("""
        select
            model, group_value, watched.as_of, watched.age_unit, entry_age, end_age, cover_age, units,
            coalesce(repairable, false) as repairable
        from watched_ages as watched
        left join (select model, repairable from model_rules) using (model)
        where source <> 'events'
        order by entry_age, end_age, cover_age, units
    """),
]

# Each unit of a history gets a number, and so does each of its claims, so that NumPy can match them.
# A row of life_data is a claim on units of its own.
_AGED = Query("""
        with coded as (
            select model, subject, group_value, entry_age, age_from, age_to, units,
                -row_number() over (order by model, subject, entry_age, age_from, age_to, units) as number
            from life_table
            where as_of is null and scope = 'failure_code' and age_to is not null
        ),
        owners as (
            select failure_code as subject, min(component) as component
            from failure_codes group by all having count(distinct component) = 1
        )
        select
            model, scope, subject, group_value, unit * most_claims + claim_number as claim, unit, used,
            age_from, age_to, entry_age, end_age, cost / units as cost, 1.0 as units
        from (
            select *, unnest(range(units)) * histories + history as unit
            from temp.main.history_counts
            cross join (select max(history) as histories, max(claim_number) as most_claims from temp.main.history_counts)
            where age_to is not null
        )
        union all
        select
            model, scope, case when scope = 'component' then coalesce(component, 'unassigned') else subject end,
            group_value, number, number, true, age_from, age_to, entry_age, (age_from + age_to) / 2, null, units
        from coded
        left join owners using (subject)
        cross join (values ('component'), ('failure_code')) as scopes (scope)
        order by age_to, age_from, cost, end_age, entry_age
    """)
AgedClaims = Annotated[list[Records], _AGED]
AgedClaimsIfAny = Annotated[list[Records], replace(_AGED, optional=True)]
_CLAIM_COLUMNS = ("claim", "unit", "used", "age_from", "age_to", "entry_age", "end_age", "cost", "units")


def joined(parts: Sequence[Records]) -> Columns:
    """The aged claims of several subjects as one set of columns."""
    return {name: np.concatenate([np.empty(0), *(part[name] for part in parts)]) for name in _CLAIM_COLUMNS}


def where(columns: Columns, kept: NDArray[Any]) -> Columns:
    return {name: values[kept] for name, values in columns.items()}


def first_lives(watched: Records, claims: Columns) -> Lives:
    """Lives until the first of these claims that is a failure; any other claim leaves a unit at risk (rule 6)."""
    failed = where(claims, claims["used"] > 0)
    failed = where(failed, np.lexsort((failed["age_to"], failed["age_from"])))
    failed = where(failed, np.unique(failed["unit"], return_index=True)[1])
    # A failed unit leaves the survivors of its own window. Complex numbers sort and match as pairs.
    spans = np.concatenate([part["entry_age"] + 1j * part["end_age"] for part in (watched, failed)])
    spans, owner = np.unique(spans, return_inverse=True)
    survivors = np.bincount(owner, np.concatenate([watched["units"], -failed["units"]]))
    return Lives(
        np.concatenate([spans.imag, failed["age_from"]]),
        np.concatenate([np.full(len(spans), np.inf), failed["age_to"]]),
        np.concatenate([np.where(survivors > 1e-9, survivors, 0), failed["units"]]),
        np.concatenate([spans.real, failed["entry_age"]]),
    )

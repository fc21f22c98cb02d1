"""Units at risk and the ages of their claims, for analyzers that regroup failure codes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from relwarehouse.plugin import Query, Records
from relwarehouse.stats import Lives
from relwarehouse_plugins._shared import ONE_YEAR, Floats

Columns = dict[str, NDArray[Any]]

# An age is well observed while this share of the most units ever at risk still are.
_WELL_OBSERVED = 0.1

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
            model, scope, subject, group_value, first_claim + twin as claim, first_unit + twin as unit, used,
            age_from, age_to, entry_age, end_age, cost / units as cost, 1.0 as units
        from (
            select *, unnest(range(units)) as twin,
                cast(hash(history, claim_number) >> 12 as bigint) as first_claim,
                cast(hash(history) >> 12 as bigint) as first_unit
            from history_counts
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


def sum_below(keys: Floats, weights: Floats, limits: Floats, *, inclusive: bool = False) -> Floats:
    """For each limit, the total weight of the keys below it."""
    order = np.argsort(keys, kind="stable")
    totals = np.concatenate([[0], np.cumsum(weights[order])])
    return np.asarray(totals[np.searchsorted(keys[order], limits, side="right" if inclusive else "left")])


def at_risk(entry: Floats, end: Floats, units: Floats, ages: Floats) -> Floats:
    """A unit is at risk at the age at which watching ends, and not at the one at which it begins."""
    return sum_below(entry, units, ages) - sum_below(end, units, ages)


def well_observed_age(watched: Records) -> float:
    ages = np.unique(watched["end_age"])
    risk = at_risk(watched["entry_age"], watched["end_age"], watched["units"], ages)
    return float(ages[risk >= _WELL_OBSERVED * risk.max()][-1])


def usual_age(well_observed: float, age_unit: str | None) -> float:
    """One year if that is well observed, else a round age that is."""
    if (year := ONE_YEAR.get(age_unit or "", np.inf)) <= well_observed:
        return year
    return rounded_down(well_observed)


def rounded_down(age: float, digits: int = 2) -> float:
    if age <= 0:
        return 0.0
    step = 10 ** (np.floor(np.log10(age)) + 1 - digits)
    return float(f"{np.floor(age / step + 1e-9) * step:.{digits}g}")


def common_ages(watched: Sequence[Records]) -> dict[str, float]:
    """For each model, the age at which to compare: one that all its `--by` groups have reached."""
    reached: dict[str, float] = {}
    for own in watched:
        if age := well_observed_age(own):
            reached[own.group.model] = min(age, reached.get(own.group.model, np.inf))
    return {own.group.model: usual_age(reached.get(own.group.model, 0), own.group.age_unit) for own in watched}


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

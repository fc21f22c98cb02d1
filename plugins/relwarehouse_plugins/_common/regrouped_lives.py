"""Builds life data for any set of failure codes or components, from observation windows and the ages of claims.

The life table has lives for single subjects only. An FMEA's failure mode or a subsystem covers several subjects.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from relwarehouse.plugin import Query, Records
from relwarehouse.stats import Lives
from relwarehouse_plugins._common.covers import BASE_COVER, CoverWindows

# One row per observation window of the base cover, with the number of units that were observed over it, whether they
# failed or not. `read_cover_windows` adds the other covers.
_OBSERVATION_WINDOWS = Query("""
    select
        model, group_value, as_of, age_unit, entry_age, end_age, cover_age, units,
        coalesce(repairable, false) as repairable
    from watched_ages
    left join (select model, repairable from model_rules) using (model)
    where source <> 'events'
    order by entry_age, end_age, cover_age, units
""")
ObservationWindows = Annotated[list[Records], _OBSERVATION_WINDOWS]
OptionalObservationWindows = Annotated[list[Records], replace(_OBSERVATION_WINDOWS, optional=True)]

# One row per claim and subject, with the claim's age and the subject's observation window. Units and claims are
# numbered, so that NumPy can match them across subjects. A failure row of life_data counts as one claim on separate
# units, and has a negative number.
_AGED_CLAIMS = Query("""
    with code_rows as (select failure_code, component from failure_codes),
    code_components as (
        select failure_code as subject, min(component) as component
        from code_rows group by all having count(distinct component) = 1
    ),
    coded_failures as (
        select model, subject, group_value, entry_age, age_from, age_to, units,
            -row_number() over (order by model, subject, entry_age, age_from, age_to, units) as number
        from life_table
        where as_of is null and scope = 'failure_code' and age_to is not null
    )
    select
        model, scope, subject, group_value, unit * most_claims + claim_number as claim, unit, used,
        age_from, age_to, entry_age, end_age, cost / units as cost, 1.0 as units,
        coalesce(base_end_age, end_age) as base_end_age
    from (
        select *, unnest(range(units)) * histories + history as unit
        from temp.main.history_counts
        cross join (select max(history) as histories, max(claim_number) as most_claims from temp.main.history_counts)
        where age_to is not null
    )
    union all
    select
        model, scope, case when scope = 'component' then coalesce(component, 'unassigned') else subject end,
        group_value, number, number, true, age_from, age_to, entry_age, (age_from + age_to) / 2, null, units,
        (age_from + age_to) / 2
    from coded_failures
    left join code_components using (subject)
    cross join (values ('component'), ('failure_code')) as scopes (scope)
    order by age_to, age_from, cost, end_age, entry_age
""")
AgedClaims = Annotated[list[Records], _AGED_CLAIMS]
OptionalAgedClaims = Annotated[list[Records], replace(_AGED_CLAIMS, optional=True)]

# Rows of `AgedClaims`, as an array for each of these columns.
ClaimColumns = dict[str, NDArray[Any]]
_CLAIM_COLUMNS = (
    "claim",
    "unit",
    "used",
    "age_from",
    "age_to",
    "entry_age",
    "end_age",
    "base_end_age",
    "cost",
    "units",
)


def joined(subjects: Sequence[Records]) -> ClaimColumns:
    """The aged claims of several subjects as one set of columns."""
    return {name: np.concatenate([np.empty(0), *(claims[name] for claims in subjects)]) for name in _CLAIM_COLUMNS}


def select_claims(claims: ClaimColumns, rows: NDArray[Any]) -> ClaimColumns:
    """`rows` is a mask, or the indices of the rows in the order wanted."""
    return {name: values[rows] for name, values in claims.items()}


def failures_among(claims: ClaimColumns) -> ClaimColumns:
    """The claims that count as failures in the life table."""
    return select_claims(claims, claims["used"] > 0)


def first_of_each_unit(claims: ClaimColumns) -> ClaimColumns:
    """Each unit's first row."""
    return select_claims(claims, np.unique(claims["unit"], return_index=True)[1])


def first_lives_of_any(
    windows: CoverWindows, scope: str, subjects: Collection[str], claims: ClaimColumns
) -> Lives | None:
    """Each unit's life until its first failure in any of the subjects, for as long as all of them were observed.

    The counts do not say which windows of two covers belong to the same units. They do show that every unit has a
    cover up to its shortest term, so the windows of one cover are cut at the shortest term of the others.
    None if no unit was observed for all the subjects.
    """
    covers = windows.covers
    shortest = {cover: covers.shortest_age(cover) for cover in {covers.of(scope, name) for name in subjects}}
    first = min(shortest, key=lambda cover: (shortest[cover], cover))
    observed = windows.by_cover[first]
    if len(shortest) > 1:
        if first == BASE_COVER:  # each claim tells its unit's base window, so the base cover need not be cut
            del shortest[first]
            claims = claims | {"end_age": claims["base_end_age"]}
        observed, claims = _cut_at(observed, claims, min(shortest.values()))
    return first_lives(observed, claims) if observed else None


def _cut_at(windows: Records, claims: ClaimColumns, age: float) -> tuple[Records, ClaimColumns]:
    """The windows ended at this age at the latest, and the claims that are still within their windows."""
    columns = windows.columns | {"end_age": np.minimum(windows["end_age"], age)}
    kept_windows = {name: values[windows["entry_age"] <= age] for name, values in columns.items()}
    end = np.minimum(claims["end_age"], age)
    is_within = (claims["entry_age"] <= end) & ((claims["age_to"] <= end) | (claims["age_from"] < end))
    claims = claims | {"end_age": end, "age_to": np.minimum(claims["age_to"], end)}
    return Records(kept_windows, group=windows.group), select_claims(claims, is_within)


def first_lives(windows: Records, claims: ClaimColumns) -> Lives:
    """Each unit's life until its first failure among these claims. After any other claim it stays at risk (rule 6)."""
    failures = failures_among(claims)
    by_age = np.lexsort((failures["age_to"], failures["age_from"]))
    failures = first_of_each_unit(select_claims(failures, by_age))
    # Subtract the failed units from their windows. As a complex number, an (entry, end) pair can be sorted and matched.
    pairs = np.concatenate([rows["entry_age"] + 1j * rows["end_age"] for rows in (windows, failures)])
    distinct_windows, window_of_row = np.unique(pairs, return_inverse=True)
    survivors = np.bincount(window_of_row, np.concatenate([windows["units"], -failures["units"]]))
    return Lives(
        np.concatenate([distinct_windows.imag, failures["age_from"]]),
        np.concatenate([np.full(len(distinct_windows), np.inf), failures["age_to"]]),
        np.concatenate([np.where(survivors > 1e-9, survivors, 0), failures["units"]]),
        np.concatenate([distinct_windows.real, failures["entry_age"]]),
    )

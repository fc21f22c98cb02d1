"""Reads fleets from the public views."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import Annotated, Any, TypeVar

import numpy as np

from relwarehouse.plugin import Context, Group, Query, Records
from relwarehouse_plugins._warranty.fleet import (
    NEVER,
    UNKNOWN,
    ClaimRows,
    Cover,
    Fleet,
    Modes,
    Service,
    Stock,
    UsageLimit,
)

FleetKey = tuple[str, str | None]  # the model, and its value of the --by attribute
_Arrays = TypeVar("_Arrays", Cover, ClaimRows, Modes, Service, Stock)

FLEET_NEEDS = "a population (units, sales or production) that is in service, and its claims"
# One row for each fleet and scope. The host passes on only the selected rows, which tells the analyzer what to work on.
FLEET_SCOPES = """
    select distinct model, scope, cast(null as varchar) as subject, group_value, as_of, 0 as is_life_data
    from cover_counts cross join (values ('unit'), ('component'), ('failure_code')) as scopes (scope)
    where last_day is not null"""
Selected = Annotated[list[Records], Query(FLEET_SCOPES, needs=FLEET_NEEDS)]

_COHORT_COLUMNS = f"""
    coalesce(date_diff('month', date '1970-01-01', production_month), {UNKNOWN}) as production_month,
    date_diff('day', as_of, start_date) as start,
    coalesce(date_diff('day', as_of, cover_end), {NEVER}) as "end"
"""
_RULES = Query(
    f"""select model, null as group_value, as_of, warranty_months, repairable, population,
        coalesce(date_diff('day', as_of, observed_from), {-NEVER}) as first_recorded_day
    from model_rules"""
)
_COVER = Query(
    f"""select model, group_value, {_COHORT_COLUMNS}, date_diff('day', as_of, first_day) as first_day,
        date_diff('day', as_of, last_day) as last_day, units
    from cover_counts order by all"""
)
_CLAIMS = Query(
    f"""select
        model, group_value, dense_rank() over (partition by model, group_value order by failure_code, component) - 1 as mode,
        {_COHORT_COLUMNS}, service_day_from as age_from, service_day_to as age_to,
        date_diff('day', as_of, known_date) as known_day, is_first, is_running, claims as mode_claims, unit_claims,
        coalesce(cost, 0) as cost
    from temp.main.mode_counts where is_covered order by all"""
)
_MODES = Query(
    """select model, group_value, failure_code as code, component, bool_or(is_failure) as is_failure,
        sum(claims) as claims, sum(unit_claims) as unit_claims, sum(code_claims) as code_claims,
        sum(component_claims) as component_claims, sum(costed) as costed, coalesce(sum(cost), 0) as cost,
        coalesce(sum(cost_squares), 0) as cost_squares
    from temp.main.mode_counts where is_covered group by all order by all"""
)
_UNCOVERED = Query(
    """select model, group_value, sum(unit_claims) as claims, coalesce(sum(cost), 0) as cost
    from temp.main.mode_counts where not is_covered group by all"""
)
# Any other column holds floats.
_COLUMN_TYPES: dict[str, Any] = {
    **dict.fromkeys(("production_month", "start", "end", "first_day", "last_day", "known_day"), int),
    **dict.fromkeys(("mode", "age_from", "age_to"), int),
    **dict.fromkeys(("is_first", "is_running", "is_failure"), bool),
    **dict.fromkeys(("code", "component"), object),
}


def fleet_key(group: Group) -> FleetKey:
    return group.model, group.group_value


def read_fleets(context: Context, as_of: date | None = None, *, optional: bool = False) -> dict[FleetKey, Fleet]:
    """Every fleet that has units in service, selected or not, optionally as it was known on an earlier date.

    With `optional`, the analyzer still gives a result for a model whose counts from Spark lack that date.
    """
    rules, covers, claims, modes, uncovered = (
        {fleet_key(records.group): records for records in context.records(replace(query, optional=optional), as_of)}
        for query in (_RULES, _COVER, _CLAIMS, _MODES, _UNCOVERED)
    )
    corrections_by_model = context.corrections(as_of, optional=optional)
    fleets = {}
    for key, cover in covers.items():
        has_entered_service = ~np.isnan(cover["last_day"])
        if not has_entered_service.any():
            continue
        model_rules, corrections = rules[cover.group.model, None], corrections_by_model[cover.group.model]
        (rule,) = model_rules.rows()
        assert model_rules.group.as_of
        fleet = Fleet(
            group=replace(cover.group, as_of=model_rules.group.as_of),
            as_of=model_rules.group.as_of,
            cover=_as_arrays(Cover, cover, has_entered_service),
            stock=_as_arrays(Stock, cover, np.isnan(cover["start"])),
            starting_later=_as_arrays(Service, cover, cover["start"] > 0),
            claims=_as_arrays(ClaimRows, claims.get(key)),
            modes=_as_arrays(Modes, modes.get(key)),
            warranty_months=None if rule["warranty_months"] is None else int(rule["warranty_months"]),
            repairable=bool(rule["repairable"]),
            counts_stock=rule["population"] != "sales",
            uncovered_claims=float(uncovered[key]["claims"][0]) if key in uncovered else 0,
            uncovered_cost=float(uncovered[key]["cost"][0]) if key in uncovered else 0,
            is_left_truncated=bool((cover["start"] + 1 < rule["first_recorded_day"]).any()),
        )
        if corrections.lag:
            fleet = replace(fleet, reported_within=corrections.lag.reported)
        if (usage := corrections.usage) and corrections.usage_limit:
            limit = UsageLimit(corrections.usage_limit, usage.median, usage.readings, usage.within)
            fleet = replace(fleet, usage_limit=limit)
        fleets[key] = fleet
    return fleets


def selected_fleets(selected: Sequence[Records], context: Context) -> Iterator[Fleet]:
    keys = {fleet_key(records.group) for records in selected if not records["is_life_data"][0]}
    fleets = read_fleets(context) if keys else {}
    return (fleet for key, fleet in fleets.items() if key in keys)


def selected_scopes(selected: Sequence[Records]) -> set[str]:
    return {records.group.scope for records in selected}


def was_counted_on_spark(context: Context, fleet: Fleet) -> bool:
    """Whether the warehouse holds only the model's counts, and not its units."""
    population = " union all ".join(f"select model from {table}" for table in ("units", "sales", "production"))
    return not context.sql(f"from ({population}) where model = ? limit 1", [fleet.group.model], optional=True)


def _as_arrays(shape: type[_Arrays], records: Records | None, rows: Any = slice(None)) -> _Arrays:
    """Fills each field of `shape` from the column of that name, or with an empty array if there are no records."""
    columns = {name: np.zeros(0) if records is None else records[name][rows] for name in shape._fields}
    return shape(**{name: values.astype(_COLUMN_TYPES.get(name, float)) for name, values in columns.items()})

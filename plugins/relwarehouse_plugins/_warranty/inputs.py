"""Reads fleets from the public views."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import Annotated, Any, TypeVar

import numpy as np

from relwarehouse.plugin import Context, Group, Query, Records, counted, number
from relwarehouse_plugins._warranty.fleet import NEVER, UNKNOWN, ClaimRows, Cover, Fleet, Modes, Service, Stock

Key = tuple[str, str | None]
Table = TypeVar("Table", Cover, ClaimRows, Modes, Service, Stock)

NEEDS = "a population (units, sales or production) that is in service, and its claims"
# One row for each scope lets the host say which of them were asked for.
FIELD_GROUPS = """
    select distinct model, scope, cast(null as varchar) as subject, group_value, as_of, 0 as is_life_data
    from cover_counts cross join (values ('unit'), ('component'), ('failure_code')) as scopes (scope)
    where last_day is not null"""
Wanted = Annotated[list[Records], Query(FIELD_GROUPS, needs=NEEDS)]

_LOT = f"coalesce(date_diff('month', date '1970-01-01', production_month), {UNKNOWN}) as lot"
_SPAN = (
    f"date_diff('day', as_of, start_date) as start, coalesce(date_diff('day', as_of, cover_end), {NEVER}) as \"end\""
)
_RULES = Query(
    f"""select model, null as group_value, as_of, warranty_months, repairable, population,
        coalesce(date_diff('day', as_of, observed_from), {-NEVER}) as first_recorded
    from model_rules"""
)
_COVER = Query(
    f"""select model, group_value, {_LOT}, {_SPAN}, date_diff('day', as_of, first_day) as "first",
        date_diff('day', as_of, last_day) as "last", units
    from cover_counts order by all"""
)
_CLAIMS = Query(
    f"""select
        model, group_value, dense_rank() over (partition by model, group_value order by failure_code, component) - 1 as mode,
        {_LOT}, {_SPAN}, service_day_from as age_from, service_day_to as age_to,
        date_diff('day', as_of, known_date) as known, is_first, is_running, claims as number, unit_claims as share,
        coalesce(cost, 0) as cost
    from temp.main.mode_counts where is_covered order by all"""
)
_MODES = Query(
    """select model, group_value, failure_code as code, component, bool_or(is_failure) as is_failure,
        sum(claims) as claims, sum(unit_claims) as of_unit, sum(code_claims) as of_code,
        sum(component_claims) as of_component, sum(costed) as costed, coalesce(sum(cost), 0) as cost,
        coalesce(sum(cost_squares), 0) as cost_squares
    from temp.main.mode_counts where is_covered group by all order by all"""
)
_OTHERS = Query(
    """select model, group_value, sum(unit_claims) as claims, coalesce(sum(cost), 0) as cost
    from temp.main.mode_counts where not is_covered group by all"""
)
_TYPES: dict[str, Any] = (
    dict.fromkeys(("lot", "start", "first", "last", "end", "mode", "age_from", "age_to", "known"), int)
    | dict.fromkeys(("is_first", "is_running", "is_failure"), bool)
    | dict.fromkeys(("code", "component"), object)
)


def key_of(group: Group) -> Key:
    return group.model, group.group_value


def read_fleets(context: Context, as_of: date | None = None, *, optional: bool = False) -> dict[Key, Fleet]:
    """Every fleet that has units in service, as it is known now or was on an earlier date.

    With `optional`, the analyzer goes on for a model that was not counted on Spark for that date.
    """
    rules, covers, claims, modes, others = (
        {key_of(records.group): records for records in context.records(replace(query, optional=optional), as_of)}
        for query in (_RULES, _COVER, _CLAIMS, _MODES, _OTHERS)
    )
    corrections = context.corrections(as_of, optional=optional)
    fleets = {}
    for key, cover in covers.items():
        if np.isnan(cover["last"]).all():
            continue
        terms, known = rules[key[0], None], corrections[key[0]]
        (rule,) = terms.rows()
        assert terms.group.as_of
        fleet = Fleet(
            group=replace(cover.group, as_of=terms.group.as_of),
            as_of=terms.group.as_of,
            cover=_table(Cover, cover, ~np.isnan(cover["last"])),
            stock=_table(Stock, cover, np.isnan(cover["start"])),
            starting=_table(Service, cover, cover["start"] > 0),
            claims=_table(ClaimRows, claims.get(key)),
            modes=_table(Modes, modes.get(key)),
            warranty_months=rule["warranty_months"] and int(rule["warranty_months"]),
            repairable=bool(rule["repairable"]),
            counts_stock=rule["population"] != "sales",
            other_claims=float(others[key]["claims"][0]) if key in others else 0,
            other_cost=float(others[key]["cost"][0]) if key in others else 0,
            begins_late=bool((cover["start"] + 1 < rule["first_recorded"]).any()),
        )
        if known.lag:
            fleet = replace(fleet, reported=known.lag.reported)
        if known.usage and known.usage_limit:
            note = (
                f"cover ends at a usage of {known.usage_limit:,g}. Each unit is taken to be used at a steady, lognormal "
                f"rate, with a median of {number(known.usage.median)} a day, from {counted(known.usage.readings, 'claim')} "
                "and allowing for those that the limit hid."
            )
            fleet = replace(fleet, within_limit=known.usage.within, notes=(note,))
        fleets[key] = fleet
    return fleets


def wanted_fleets(wanted: Sequence[Records], context: Context) -> Iterator[tuple[Fleet, set[str]]]:
    """The selected fleets, and the scopes that were asked for."""
    keys = {key_of(records.group) for records in wanted if not records["is_life_data"][0]}
    scopes = {records.group.scope for records in wanted}
    fleets = read_fleets(context) if keys else {}
    return ((fleet, scopes) for key, fleet in fleets.items() if key in keys)


def is_counted(context: Context, fleet: Fleet) -> bool:
    """Whether only its counts are here, and its units stayed on Spark."""
    rows = " union all ".join(f"select model from {table}" for table in ("units", "sales", "production"))
    return not context.sql(f"from ({rows}) where model = ? limit 1", [fleet.group.model], optional=True)


def _table(kind: type[Table], records: Records | None, rows: Any = slice(None)) -> Table:
    columns = {name: np.zeros(0) if records is None else records[name][rows] for name in kind._fields}
    return kind(**{name: values.astype(_TYPES.get(name, float)) for name, values in columns.items()})

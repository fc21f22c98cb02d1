"""Reads the units, with their attributes, from `assembled_units` and `production`.

Unlike the other views, these are not cut to the as-of date, so the queries must filter them.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from relwarehouse.plugin import Context, Query, Records
from relwarehouse_plugins._warranty.fleet import Fleet, Subject
from relwarehouse_plugins._warranty.inputs import FleetKey, fleet_key
from relwarehouse_plugins._warranty.unit_attributes import ASSEMBLED_UNITS, as_text, attributes_of, names_in_claims

_UNITS_AT_ONCE, _MOST_BATCHES = 150_000, 4
_MOST_VALUES = 2000  # an attribute with more values, such as a customer, is not watched
_IS_BUILT = "model = $model and production_date + coalesce(production_span, 1) // 2 <= $as_of"
_IN_MONTH = "date_trunc('month', production_date) = $month"
_SERIALS_AND_LOTS = f"""
    select
        min_by(serial, (length(serial), serial)) as serial_from,
        max_by(serial, (length(serial), serial)) as serial_to,
        list(distinct lot order by lot) filter (where lot is not null) as lots
    from (
        select serial, lot, model, production_date, production_span from temp.main.assembled_units
        union all
        select null, lot, model, production_date, production_span from production
    )
    where {_IS_BUILT} and {_IN_MONTH}"""


class AttributeCounts(NamedTuple):
    """The units that have one value of one attribute."""

    attribute: str
    value: str
    built: int  # in the production month
    built_before: int  # in the six months before it
    sold: int  # of those built in the month, like `failed`
    failed: int


def read_lots_and_serials(context: Context, fleet: Fleet, month: date) -> tuple[list[str], str | None, str | None]:
    """The lots that the whole model built in the month, and its lowest and highest serial numbers."""
    parameters = {"model": fleet.group.model, "month": month, "as_of": fleet.as_of}
    (row,) = context.sql(_SERIALS_AND_LOTS, parameters, optional=True)
    return row["lots"] or [], row["serial_from"], row["serial_to"]


def read_attribute_counts(context: Context, fleet: Fleet, subject: Subject, month: date) -> list[AttributeCounts]:
    """Counts for each value of `lot`, of `market` and of every attribute of the units."""
    group = fleet.group
    attributes = _attributes(context)
    parameters = {"model": group.model, "month": month, "as_of": fleet.as_of, "attributes": attributes}
    in_group = of_subject = "true"
    if group.group_by:
        in_group = "group_value = $group_value"
        parameters["group_value"] = group.group_value
    if subject.scope != "unit":
        of_subject = f"{subject.scope} = $subject"
        parameters["subject"] = subject.name
    # Only the first step sees the user's columns, so their names cannot collide with the names in the later steps.
    query = f"""
        with recent_units as (
            select serial, production_date, sale_date, [{", ".join(map(as_text, attributes))}] as attribute_values
            from temp.main.assembled_units
            where {_IS_BUILT} and {in_group}
                and production_date >= $month - interval 6 month and production_date < $month + interval 1 month
        ),
        unit_attributes as (
            select
                {_IN_MONTH} as in_month,
                coalesce(sale_date <= $as_of, false) or (
                    select clock = 'production' or undated = 'unregistered' from model_rules where model = $model
                ) as is_sold,
                serial in (
                    select serial from claim_modes
                    where model = $model and serial is not null and is_covered and is_failure and {of_subject}
                ) as has_failed,
                unnest($attributes) as attribute,
                unnest(attribute_values) as value
            from recent_units
        )
        select
            attribute,
            value,
            count(*) filter (where in_month) as built,
            count(*) filter (where not in_month) as built_before,
            count(*) filter (where in_month and (is_sold or has_failed)) as sold,
            count(*) filter (where in_month and has_failed) as failed
        from unit_attributes
        where value is not null
        group by all
        order by all"""
    return [AttributeCounts(**row) for row in context.sql(query, parameters, optional=True)]


def read_attribute_cells(
    context: Context, fleets: Iterable[Fleet]
) -> tuple[dict[FleetKey, Records], dict[FleetKey, Records]]:
    """By fleet, attribute, value and production month: the units by their observation window, and their first failures."""
    sizes = Counter[str]()
    for fleet in fleets:
        sizes[fleet.group.model] += int(fleet.cover.units.sum())
    # Joining the units to their windows takes much memory, so a large fleet is read a few models at a time.
    batch_units, batches, so_far = max(_UNITS_AT_ONCE, sizes.total() // _MOST_BATCHES), defaultdict(list), 0
    for model in sorted(sizes):
        batches[(so_far + sizes[model] // 2) // batch_units].append(model)
        so_far += sizes[model]
    attributes = _attributes(context)
    units: dict[FleetKey, Records] = {}
    failures: dict[FleetKey, Records] = {}
    for models in batches.values():
        cells = _cells_of(context, attributes, f"model between {_quoted(models[0])} and {_quoted(models[-1])}")
        units |= cells[0]
        failures |= cells[1]
    return units, failures


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _cells_of(
    context: Context, attributes: Sequence[str], of_models: str
) -> tuple[dict[FleetKey, Records], dict[FleetKey, Records]]:
    assembled = f"temp.main.assembled_units where {of_models}"
    counts = ", ".join(f"approx_count_distinct({as_text(name)})" for name in attributes)
    rows = context.sql(f"select [{counts}] as counts from {assembled}", optional=True) if counts else []
    watched = [
        name for row in rows for name, count in zip(attributes, row["counts"], strict=True) if 1 < count <= _MOST_VALUES
    ]
    if not watched:
        return {}, {}
    # Only this step sees the user's columns, so their names cannot collide with the names in the later steps.
    columns = [f"value_{number}" for number in range(len(watched))]
    renamed = ", ".join(f"{as_text(name)} as {column}" for name, column in zip(watched, columns, strict=True))
    values = f"(select model, serial, {renamed} from {assembled})"
    # Grouping sets tally every attribute in one pass, and never hold a row for each unit and attribute.
    by_attribute = f"grouping sets ({', '.join(f'({column})' for column in columns)})"
    names = map(_quoted, watched)
    cases = " ".join(f"when {column} is not null then {name}" for column, name in zip(columns, names, strict=True))
    cell = f"model, group_value, case {cases} end as attribute, coalesce({', '.join(columns)}, null) as value, month"
    units = f"""
        select {cell}, sum(units) as units, sum(units * entry_age) / sum(units) as entry_age,
            sum(units * end_age) / sum(units) as end_age, sum(units * waited) / sum(units) as waited
        from (
            select *, date_diff('month', date '1970-01-01', production_date) as month, first_day - start_date as entry_age,
                last_day - start_date as end_age, entry_age // 30 as entry_step, end_age // 60 as end_step,
                least(as_of - last_day, 365) as waited
            from unit_windows join {values} using (model, serial) join (select model, as_of from model_rules) using (model)
            where is_observed and production_date is not null
        )
        group by model, group_value, month, entry_step, end_step, {by_attribute}"""
    failures = f"""
        select {cell}, component, failure_code, count(*) as failures
        from (
            select *, date_diff('month', date '1970-01-01', production_month) as month
            from temp.main.claim_modes join {values} using (model, serial)
            where in_base_cover and is_failure and is_first and production_month is not null
        )
        group by model, group_value, month, component, failure_code, {by_attribute}"""

    def read(sql: str) -> dict[FleetKey, Records]:
        query = Query(f"from ({sql}) where value is not null order by all", optional=True)
        return {fleet_key(records.group): records for records in context.records(query)}

    return read(units), read(failures)


def read_failed_units(
    context: Context, fleets: Sequence[Fleet], attribute: str, value: str, scope: str, subject: str
) -> set[tuple[str, str]]:
    """The model and serial of each unit of these fleets that has this value, and has failed in this subject."""
    query = f"""
        select distinct model, serial from temp.main.claim_modes
        semi join (select model, serial from temp.main.assembled_units where {as_text(attribute)} = $value)
            using (model, serial)
        where in_base_cover and is_failure and list_contains($models, model) and group_value is not distinct from $group
            and {"'all'" if scope == "unit" else scope} = $subject"""
    models, group = [fleet.group.model for fleet in fleets], fleets[0].group.group_value
    parameters = {"value": value, "models": models, "group": group, "subject": subject}
    return {(row["model"], row["serial"]) for row in context.sql(query, parameters, optional=True)}


def column_in_claims(context: Context, attribute: str) -> str:
    """An attribute's name in `summary.claims`, which gives it a prefix if the claims have such a column already."""
    return names_in_claims(context, [attribute, *_attributes(context)], optional=True)[attribute]


def _attributes(context: Context) -> list[str]:
    return attributes_of(context, ASSEMBLED_UNITS, optional=True)

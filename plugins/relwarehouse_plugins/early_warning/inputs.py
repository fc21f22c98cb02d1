"""Reads the units of one production month from `assembled_units` and `production`.

Unlike the other views, these are not cut to the as-of date, so the queries must filter them.
"""

from datetime import date
from typing import NamedTuple

from relwarehouse.plugin import Context
from relwarehouse_plugins._warranty.fleet import Fleet, Subject

_NOT_ATTRIBUTES = {
    *("serial", "model", "production_date", "production_span", "sale_date", "sale_span", "end_date"),
    *("load_id", "source_line", "group_value"),
}
_UNIT_COLUMNS = "select column_name from (describe temp.main.assembled_units) order by all"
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
    columns = [row["column_name"] for row in context.sql(_UNIT_COLUMNS, optional=True)]
    attributes = [name for name in columns if name not in _NOT_ATTRIBUTES]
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
            select serial, production_date, sale_date, [{", ".join(map(_as_text, attributes))}] as attribute_values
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


def _as_text(column: str) -> str:
    escaped = column.replace('"', '""')
    return f'cast("{escaped}" as varchar)'

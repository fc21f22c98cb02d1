"""Gives the steps their input on Spark: the tables that the user named, and copies of the warehouse's small tables."""

import json
from collections.abc import Mapping
from datetime import date
from functools import partial
from typing import Any

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.kinds import KINDS
from relwarehouse.etl.kinds.declaration import SQL_TYPES, Field, Kind
from relwarehouse.etl.mapping import recognised_columns
from relwarehouse.spark.lake_paths import read_table
from relwarehouse.spark.session import first_sentence
from relwarehouse.spark.translate import SparkSteps, stored
from relwarehouse.store import steps
from relwarehouse.store.database import Database
from relwarehouse.store.kind_tables import displaced_kinds, table_of
from relwarehouse.wording import attribute_name, counted, excerpt, listed

_READABLE_KINDS = [
    kind.name
    for kind in KINDS.values()
    if (kind.grows_with_fleet or kind.is_copied_to_spark) and f"loaded_{kind.name}" in steps.library()
]
_NUMBERED_KINDS = ("claims", "claim_items", "repairs")  # the steps tell their rows apart by source_line
_NO_WORDS = "select 0 as load_id, '' as field, '' as word, '' as meaning limit 0"


def require_usable_tables(tables: Mapping[str, str]) -> None:
    """Refuse a kind that Spark does not read, and tables that lack the claims or a population."""
    if unreadable := [kind for kind in tables if kind not in _READABLE_KINDS]:
        raise RelwarehouseError(f"{unreadable[0]} cannot be read on Spark. Name {listed(_READABLE_KINDS, 20, 'or')}.")
    if "claims" not in tables or not any(KINDS[kind].is_population for kind in tables):
        raise RelwarehouseError(
            "Name the claims and a population, as in --from claims=lake.claims --from units=/data/units."
        )


def define_inputs(
    spark: SparkSteps, db: Database, tables: Mapping[str, str], as_of: date | None, by: str | None
) -> None:
    """Define `analysis` and every `loaded_<kind>`. These views take the place of the SQL files of those names."""
    has_attribute, defining = by in (None, "lot"), []
    for kind in KINDS.values():
        if f"loaded_{kind.name}" not in steps.library():
            continue
        source = _read(spark, kind, tables[kind.name]) if kind.name in tables else _copy_from_warehouse(spark, db, kind)
        columns = _select_fields(source, kind, tables.get(kind.name))
        if kind.name in steps.grouped_kinds():
            attribute = _column_to_group_by(kind, source.columns, by)
            has_attribute |= attribute is not None
            columns.append(f"cast({_quoted(attribute) if attribute else 'null'} as string) as group_value")
        elif kind.name == "registrations" and kind.name in tables and _column_to_group_by(kind, source.columns, by):
            raise RelwarehouseError(
                f"--by {by} is a column of the registrations, and Spark groups only by the columns of the models and "
                "the population. Join the registrations to the units in a view, and name that view as the units."
            )
        defining.append(spark.start(partial(_define_kind, spark, kind, source, columns, tables.get(kind.name))))
    if not has_attribute:
        raise RelwarehouseError(f"--by {by} is not a column of the models or the population.")
    for defined in defining:
        defined.result()
    spark.define("loaded_words", spark.session.sql(_NO_WORDS))
    asked = {
        "asked_as_of": as_of and str(as_of),
        "group_by": by,
        "no_group": by and steps.NO_GROUP,
        "asked_currency": db.value("select currency from warehouse_info"),
        "today": str(date.today()),
    }
    columns = [
        f"cast(:{name} as {'date' if name in ('asked_as_of', 'today') else 'string'}) as {name}" for name in asked
    ]
    spark.define("analysis", spark.session.sql(f"select {', '.join(columns)}", asked))


def _define_kind(spark: SparkSteps, kind: Kind, source: Any, columns: list[str], name: str | None) -> None:
    """`name` is the table or path that the user gave, whose rows must be checked."""
    frame = source.selectExpr(*columns)
    if name is not None:
        # Numbered rows must be read only once, and a small table's conversions would be planned in every step.
        if kind.name in _NUMBERED_KINDS or kind.is_copied_to_spark:
            frame = stored(frame)
        spark.define(f"unchecked_{kind.name}", frame)
        _check_rows(spark, kind, name)
    spark.define(f"loaded_{kind.name}", frame.drop("bad_cell"))


def _read(spark: SparkSteps, kind: Kind, name: str) -> Any:
    from pyspark.errors import PySparkException

    try:
        frame = read_table(spark.session, name)
        frame.columns  # noqa: B018 - Spark Connect does not look for the table until it is used
    except PySparkException as error:
        raise RelwarehouseError(
            f"Spark cannot read {kind.name} from {name}, and nothing was stored: {first_sentence(error)}"
        ) from None
    return frame


def _copy_from_warehouse(spark: SparkSteps, db: Database, kind: Kind) -> Any:
    """The warehouse's table as text. Only a kind that is copied to Spark brings its rows; the others are empty."""
    table = table_of(kind.name, displaced_kinds(db))
    names = [name for name in db.column_types(table) if name not in ("load_id", "source_line")]
    rows = db.records(f"select cast(columns(*) as varchar) from {table}") if kind.is_copied_to_spark else []
    layout = f"array<struct<{', '.join(f'`{name}`: string' for name in names)}>>"
    frame = spark.session.sql("select inline(from_json(:rows, :layout))", {"rows": json.dumps(rows), "layout": layout})
    # From a limit of 0 the planner learns that the table is empty, and skips the work that depends on it.
    return frame.limit(len(rows))


def _quoted(column: str) -> str:
    return "`" + column.replace("`", "``") + "`"


def _column_to_group_by(kind: Kind, headers: list[str], by: str | None) -> str | None:
    """The column that `--by` names, by its header or by the field that it holds, as "Batch" holds the lot."""
    named = [header for header in headers if attribute_name(header) == by]
    named += [header for header, field in recognised_columns(kind, headers).items() if field == by]
    return named[0] if by and named else None


def _select_fields(source: Any, kind: Kind, name: str | None) -> list[str]:
    """SQL for each of the kind's columns, and for `bad_cell`, which describes a cell that is not of its field's type."""
    columns = {field: _quoted(header) for header, field in recognised_columns(kind, source.columns).items()}
    if missing := [field.name for field in kind.fields if field.required and field.name not in columns]:
        raise RelwarehouseError(
            f"{name} has no column for {listed(missing)}, which {kind.name} needs; it has "
            f"{listed(map(excerpt, source.columns), 20)}. Make a view that gives its columns the fields' names."
        )
    line = "monotonically_increasing_id()" if kind.name in _NUMBERED_KINDS else "cast(0 as bigint)"
    selected = ["0 as load_id", f"{line} as source_line"]
    complaints, typed_dates = [], {_quoted(header) for header, sql_type in source.dtypes if sql_type == "date"}
    for field in kind.fields:
        cell = columns.get(field.name)
        if field.type == "date" and cell in typed_dates and field.span_column not in source.columns:
            selected.append(f"{cell} as `{field.name}`")
            if field.span_column:
                selected.append(f"case when {cell} is not null then 1 end as {field.span_column}")
            continue
        selected.append(f"{_value(field, cell)} as `{field.name}`")
        if field.span_column:
            selected.append(f"cast({_span(field, cell, source.columns)} as int) as {field.span_column}")
        if cell and field.type != "text":
            complaints.append(_complaint(field, cell))
    return [*selected, f"coalesce({', '.join([*complaints, 'cast(null as string)'])}) as bad_cell"]


def _text(cell: str) -> str:
    return f"trim(cast({cell} as string))"


def _is_month(cell: str) -> str:
    return f"length(cast({cell} as string)) = 7"


def _value(field: Field, cell: str | None) -> str:
    """SQL for the cell as its field's type, or NULL if it cannot be read as that type.

    The SQL is kept short, because Spark copies it into every plan that reads the field.
    """
    if cell is None:
        return f"cast(null as {SQL_TYPES[field.type].replace('varchar', 'string')})"
    if field.type == "text":
        return f"nullif({_text(cell)}, '')"
    if field.type == "choice":
        spellings = " ".join(f"when '{word}' then '{choice}'" for word, choice in field.choices.items())
        return f"case lower({_text(cell)}) {spellings} end"
    if field.type == "date":
        day = f"try_cast(cast({cell} as string) as date)"
        return f"case when {_is_month(cell)} then last_day({day}) else {day} end" if field.period == "last" else day
    return f"try_cast({cell} as {SQL_TYPES[field.type]})"


def _span(field: Field, cell: str | None, headers: list[str]) -> str:
    """SQL for the number of days in the period that the cell's date stands for."""
    if cell is None:
        return "null"
    if field.span_column in headers:
        return f"case when {cell} is not null then {field.span_column} end"
    return f"case when {_is_month(cell)} then day(last_day({_value(field, cell)})) when {cell} is not null then 1 end"


def _complaint(field: Field, cell: str) -> str:
    """SQL for a message if the cell cannot be read as its field's type, and otherwise NULL."""
    is_unreadable = f"{_value(field, cell)} is null"
    if field.type == "date":  # Spark would read a bare year as 1 January
        is_unreadable += f" or {_text(cell)} not rlike '^[0-9]{{4}}-[0-9]{{2}}'"
    text = f"concat('{field.name} holds \"', left({_text(cell)}, 60), '\", which is not a {field.type}')"
    return f"case when {_text(cell)} <> '' and ({is_unreadable}) then {text} end"


def _check_rows(spark: SparkSteps, kind: Kind, name: str) -> None:
    """Refuse the table if any row is bad, because on Spark there is nowhere to keep rejected rows."""
    faults = {f"{field.name} is null": f"no {field.name}" for field in kind.fields if field.required}
    faults |= {
        f"{field.name} > current_date": f"a {field.name} after today"
        for field in kind.fields
        if field.past_only and field.period == "span"
    }
    faults |= {
        f"{field.name} < {field.least}": f"a {field.name} below {field.least}"
        for field in kind.fields
        if field.type == "whole"
    }
    if kind.name == "exchange_rates":
        faults["not rate between 0.000001 and 9000000"] = "a rate that is not between 0.000001 and 9,000,000"
    counts = [f"count(*) filter (where {test})" for test in faults]
    if kind.one_row_per_key:
        key = ", ".join(kind.key)
        has_key = f"{kind.numbered_by} is not null" if kind.numbered_by else "true"
        counts.append(f"count(*) filter (where {has_key}) - count(distinct ({key})) filter (where {has_key})")
        faults[key] = f"the {' and '.join(kind.key)} of another"
    unchecked = f"unchecked_{kind.name}"
    ((bad_cells, *fault_counts),) = spark.rows(f"select count(bad_cell), {', '.join(counts)} from {unchecked}")
    if bad_cells:
        bad_cell = spark.value(f"select min(bad_cell) from {unchecked}")  # beside the counts, it would make Spark sort
        raise RelwarehouseError(f"In {name}, {bad_cell}. Nothing was stored. Correct it in a view.")
    for count, fault in zip(fault_counts, faults.values(), strict=True):
        if count:
            raise RelwarehouseError(
                f"{name} has {counted(count, 'row')} with {fault}. Nothing was stored. Correct or leave out those rows in a view."
            )

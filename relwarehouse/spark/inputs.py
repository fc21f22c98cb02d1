"""Gives the steps their tables on Spark: the lakehouse's own, or copies of the warehouse's small ones."""

import json
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.kinds import KINDS
from relwarehouse.etl.kinds.declaration import SQL_TYPES, Field, Kind
from relwarehouse.etl.mapping import attribute_name, recognised_columns
from relwarehouse.spark.session import first_sentence
from relwarehouse.spark.translate import SparkSteps
from relwarehouse.store.database import Database
from relwarehouse.store.steps import grouped_kinds
from relwarehouse.wording import counted, excerpt, listed

# These come from the warehouse unless a table is named for them.
SMALL_KINDS = ("models", "warranties", "failure_codes")
SPARK_KINDS = ("units", "production", "sales", "claims", "repairs", *SMALL_KINDS)


def define_inputs(
    spark: SparkSteps, db: Database, tables: Mapping[str, str], as_of: date | None, by: str | None
) -> None:
    has_attribute = by in (None, "lot")
    for kind in KINDS.values():
        source = _read(spark, kind, tables[kind.name]) if kind.name in tables else _copied(spark, db, kind)
        attribute = next((column for column in source.columns if attribute_name(column) == by), None)
        has_attribute |= bool(attribute) and kind.name in grouped_kinds()
        frame = _typed(source, kind, tables.get(kind.name), attribute)
        if kind.name == "claims":  # they are numbered as they are read, so they must be read only once
            frame = frame.localCheckpoint()
        if kind.name in tables:
            spark.define("unchecked", frame)
            _check_rows(spark, kind, tables[kind.name])
        spark.define(kind.name, frame.drop("unfit", "group_value"))
        unwanted = ["unfit"] if kind.name in grouped_kinds() else ["unfit", "group_value"]
        spark.define(f"loaded_{kind.name}", frame.drop(*unwanted))
    if not has_attribute:
        raise RelwarehouseError(f"--by {by} is not a column of the models or the population.")
    analysis = (
        "select cast(:day as date) as asked_as_of, cast(:by as string) as group_by, cast(:today as date) as today"
    )
    spark.define(
        "analysis", spark.session.sql(analysis, {"day": as_of and str(as_of), "by": by, "today": str(date.today())})
    )


def _read(spark: SparkSteps, kind: Kind, name: str) -> Any:
    from pyspark.errors import PySparkException

    try:
        if "://" in name:
            frame = spark.session.read.parquet(name)
        elif "/" in name or name.endswith(".parquet"):
            frame = spark.session.read.parquet(str(Path(name).absolute()))
        else:
            frame = spark.session.table(name)
        frame.columns  # noqa: B018 - Spark Connect looks only when asked
    except PySparkException as error:
        raise RelwarehouseError(
            f"Spark cannot read {kind.name} from {name}, and nothing was stored: {first_sentence(error)}"
        ) from None
    return frame


def _copied(spark: SparkSteps, db: Database, kind: Kind) -> Any:
    names = [name for name in db.column_types(kind.table) if name not in ("load_id", "source_line")]
    rows = db.records(f"select cast(columns(*) as varchar) from {kind.table}") if kind.name in SMALL_KINDS else []
    layout = f"array<struct<{', '.join(f'`{name}`: string' for name in names)}>>"
    frame = spark.session.sql("select inline(from_json(:rows, :layout))", {"rows": json.dumps(rows), "layout": layout})
    # The limit tells the planner, which then drops whatever would read an empty table.
    return frame.limit(len(rows))


def _quoted(column: str) -> str:
    return "`" + column.replace("`", "``") + "`"


def _typed(source: Any, kind: Kind, name: str | None, attribute: str | None) -> Any:
    """The kind's fields and `group_value`, with a complaint in `unfit` if a cell does not fit its type."""
    columns = {field: _quoted(header) for header, field in recognised_columns(kind, source.columns).items()}
    if missing := [field.name for field in kind.fields if field.required and field.name not in columns]:
        raise RelwarehouseError(
            f"{name} has no column for {listed(missing)}, which {kind.name} needs; it has "
            f"{listed(map(excerpt, source.columns), 20)}. Make a view that gives its columns the fields' names."
        )
    # Only claims are told apart by their line.
    line = "monotonically_increasing_id()" if kind.name == "claims" else "cast(0 as bigint)"
    selected = ["0 as load_id", f"{line} as source_line"]
    complaints = []
    for field in kind.fields:
        cell = columns.get(field.name)
        selected.append(f"{_value(field, cell)} as `{field.name}`")
        if field.span_column:
            selected.append(f"cast({_span(field, cell, source.columns)} as int) as {field.span_column}")
        if cell and field.type != "text":
            complaints.append(_complaint(field, cell))
    return source.selectExpr(
        *selected,
        f"cast({_quoted(attribute) if attribute else 'null'} as string) as group_value",
        f"coalesce({', '.join([*complaints, 'cast(null as string)'])}) as unfit",
    )


def _text(cell: str) -> str:
    return f"trim(cast({cell} as string))"


def _is_month(cell: str) -> str:
    return f"length(cast({cell} as string)) = 7"


def _value(field: Field, cell: str | None) -> str:
    """NULL if the cell does not fit. It is kept short, as Spark copies it into every plan that reads the field."""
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
    if cell is None:
        return "null"
    if field.span_column in headers:
        return f"case when {cell} is not null then {field.span_column} end"
    return f"case when {_is_month(cell)} then day(last_day({_value(field, cell)})) when {cell} is not null then 1 end"


def _complaint(field: Field, cell: str) -> str:
    is_unfit = f"{_value(field, cell)} is null"
    if field.type == "date":  # Spark would take a bare year for its first day
        is_unfit += f" or {_text(cell)} not rlike '^[0-9]{{4}}-[0-9]{{2}}'"
    text = f"concat('{field.name} holds \"', left({_text(cell)}, 60), '\", which is not a {field.type}')"
    return f"case when {_text(cell)} <> '' and ({is_unfit}) then {text} end"


def _check_rows(spark: SparkSteps, kind: Kind, name: str) -> None:
    """There is nowhere to keep rejected rows, so any bad row refuses the table."""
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
    counts = [f"count(*) filter (where {test})" for test in faults]
    if kind.one_row_per_key:
        key = ", ".join(kind.key)
        counts.append(f"count(*) - count(distinct ({key}))")
        faults[key] = f"the {' and '.join(kind.key)} of another"
    ((unfit, *found),) = spark.rows(f"select min(unfit), {', '.join(counts)} from unchecked")
    if unfit:
        raise RelwarehouseError(f"In {name}, {unfit}. Nothing was stored. Correct it in a view.")
    for count, fault in zip(found, faults.values(), strict=True):
        if count:
            raise RelwarehouseError(
                f"{name} has {counted(count, 'row')} with {fault}. Nothing was stored. Correct or leave out those rows in a view."
            )

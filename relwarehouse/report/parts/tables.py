"""Formats tables for reading: any rows as they are, or a result table without its empty and constant columns."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from typing import Any

from relwarehouse.report.parts.headings import column_heading, table_heading
from relwarehouse.report.parts.shown import GROUP_COLUMNS
from relwarehouse.store.database import Database, quote_name
from relwarehouse.wording import earned_digits, number, percent

_HIDDEN_COLUMNS = {"run_id", "as_of"}  # the text above a table gives the date
# Readers compare these by their differences, which rounding to significant digits would hide.
_TWO_DECIMAL_COLUMNS = ("log_likelihood", "aic", "aicc", "bic", "cost")
_LABEL_NUMBERS = re.compile(r"(.*_)?(id|year|line|serial|lot|code|part|batch)")  # these have no thousands separator
# The estimate that the plain columns `lower` and `upper` bound is the first of these that a table has.
_BOUNDED = ("estimate", "ratio", "reliability", "quantity", "life", "availability")
_WHOLE_UNIT, _SCOPES = "whole unit", {"component": "all components", "failure_code": "all codes"}
_REMARKS = ("status", "note", "reason", "rivals", "stands_out")


@dataclass(frozen=True)
class Cell:
    text: str
    bounds: str = ""  # shown under the text
    link: str | None = None


@dataclass(frozen=True)
class Row:
    cells: list[Cell]
    remark: str = ""  # shown under the row
    is_doubtful: bool = False  # its status is not ok
    anchor: str | None = None
    group: tuple[Any, ...] = ()  # of a result: its run, model, scope, subject, group_by and group_value


@dataclass(frozen=True)
class Column:
    name: str
    heading: str
    explanation: str
    is_numeric: bool


@dataclass(frozen=True)
class ReadableTable:
    """The first rows of a table, with every cell formatted as text."""

    title: str
    columns: list[Column]
    rows: list[Row]
    total_rows: int  # in the whole table
    name: str = ""  # of a result table
    shared: dict[str, str] = field(default_factory=dict)  # the text columns taken out for having one value in every row


def table_of_rows(
    columns: Sequence[str],
    rows: Iterable[Sequence[Any]],
    *,
    title: str = "",
    total_rows: int | None = None,
    headings: Mapping[str, str] | None = None,
    explanations: Mapping[str, str] | None = None,
    link: Callable[[str, Mapping[str, Any]], str | None] | None = None,
    merge_bounds: bool = False,
) -> ReadableTable:
    """Any rows as a table. `link` is given a column's name and a row by column names, and returns the cell's address.

    With `merge_bounds`, an estimate and its bounds share one cell, and are rounded to the digits that the bounds earn.
    """
    rows = list(rows)
    bounds = _bounds_by_estimate(columns) if merge_bounds else {}
    merged = {name for pair in bounds.values() for name in pair}
    places = [place for place, name in enumerate(columns) if name not in merged]

    def cells(row: Sequence[Any]) -> Iterable[Cell]:
        record = dict(zip(columns, row, strict=True))
        for place in places:
            name = columns[place]
            cell = _cell(name, row[place], *(record[bound] for bound in bounds.get(name, ())))
            yield replace(cell, link=link(name, record)) if link and cell.text else cell

    described = [
        Column(
            name := columns[place],
            (headings or {}).get(name) or column_heading(name),
            (explanations or {}).get(name) or "",
            any(type(row[place]) in (int, float, Decimal) for row in rows),
        )
        for place in places
    ]
    return ReadableTable(title, described, [Row(list(cells(row))) for row in rows], total_rows or len(rows))


def stored_rows(name: str, run_id: int | None) -> str:
    """A query for a result table's rows from one run or, without `run_id`, for the rows that `latest` shows.

    Unlike the view in `latest`, the query has `rowid`, which gives the order in which the analyzer returned the rows.
    """
    table = quote_name(name)
    if run_id is not None:
        return f"from results.{table} where run_id = {run_id}"
    # Rows of one run and group enter and leave `latest` together.
    same_group = " and ".join(f"stored.{key} is not distinct from shown.{key}" for key in ("run_id", *GROUP_COLUMNS))
    return f"from results.{table} as stored semi join latest.{table} as shown on {same_group}"


def readable_table(
    db: Database, name: str, most: int, run_id: int | None = None, *, compact: bool = True
) -> ReadableTable:
    """At most `most` rows of a result table, from one run or, without `run_id`, from `latest`.

    If `compact`, bounds go under their estimates, and notes and any status other than ok go under their rows.
    """
    query = stored_rows(name, run_id)
    # Rows about the whole unit come first, so that a table that is cut short still shows every model.
    records = db.records(f"{query} order by scope <> 'unit', scope, model, rowid limit {most}")
    total_rows = len(records) if len(records) < most else db.value(f"select count(*) {query}")
    explanations = dict(
        db.rows(
            "select column_name, comment from duckdb_columns() "
            "where database_name = current_database() and schema_name = 'results' and table_name = ?",
            [name],
        )
    )
    groups = [tuple(record[key] for key in ("run_id", *GROUP_COLUMNS)) for record in records]
    if compact:
        records = [record | {"scope": None, "subject": _subject_in_words(record)} for record in records]
    columns, remarks, shared = [], [], {}
    for column in explanations:
        values = {record[column] for record in records}
        if column in _HIDDEN_COLUMNS or values <= {None}:
            continue
        are_texts = all(isinstance(value, str | None) for value in values)
        if are_texts and len(values) == 1 and (compact or total_rows == len(records) > 1):
            shared[column] = values.pop()
        elif compact and are_texts and column in _REMARKS:
            remarks.append(column)
        else:
            columns.append(column)
    table = table_of_rows(
        columns,
        ([record[column] for column in columns] for record in records),
        title=table_heading(name),
        total_rows=total_rows,
        explanations=explanations,
        merge_bounds=compact,
    )
    rows = [
        replace(row, remark=_remark(record, remarks), is_doubtful=record["status"] not in ("ok", None), group=group)
        for row, record, group in zip(table.rows, records, groups, strict=True)
    ]
    if compact:
        shared = {column: value for column, value in shared.items() if value not in ("ok", "all", _WHOLE_UNIT)}
    return replace(table, name=name, rows=rows, shared=shared)


def _subject_in_words(record: Mapping[str, Any]) -> Any:
    """The subject, worded so that the table needs no column for the scope."""
    if record["subject"] is None:
        return _SCOPES.get(record["scope"], _WHOLE_UNIT)
    if record["scope"] == "failure_code":
        return f"code {record['subject']}"
    return _WHOLE_UNIT if (record["scope"], record["subject"]) == ("unit", "all") else record["subject"]


def _remark(record: Mapping[str, Any], columns: list[str]) -> str:
    said = [column for column in columns if record[column] and record[column] != "ok"]
    return " ".join(f"{column_heading(column)}: {record[column].rstrip('.')}." for column in said)


def _bounds_by_estimate(columns: Sequence[str]) -> dict[str, tuple[str, str]]:
    pairs = {name: (f"{name}_lower", f"{name}_upper") for name in columns}
    if bounded := next((name for name in _BOUNDED if name in columns), None):
        pairs[bounded] = pairs[bounded] if pairs[bounded][0] in columns else ("lower", "upper")
    return {name: pair for name, pair in pairs.items() if set(pair) <= set(columns)}


def _cell(column: str, value: Any, lower: Any = None, upper: Any = None) -> Cell:
    if lower is None and upper is None:
        return Cell(cell_text(column, value))
    if not all(isinstance(amount, int | float | None) for amount in (value, lower, upper)):
        return Cell(cell_text(column, value), f"{cell_text(column, lower)} to {cell_text(column, upper)}")
    # A reliability needs more digits than a cost does: 0.9991 and 0.9999 are far apart.
    digits = earned_digits(value or 0, lower, upper, most=6 if abs(value or 0) < 1 else 3)
    write = percent if column.endswith("share") else number
    text, low, high = (
        write(amount, digits) if amount is not None and math.isfinite(amount) else cell_text(column, amount)
        for amount in (value, lower, upper)
    )
    return Cell(text, f"{low} to {high}" if low and high else f"above {low}" if low else f"below {high}")


def cell_text(column: str, value: Any) -> str:
    """A value as a table shows it. Money from the records, which is a decimal, is given to the cent."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M}"
    if isinstance(value, Decimal):
        return f"{value:,.2f}" if abs(value) >= 1 or value == round(value, 2) else number(float(value), 4)
    if isinstance(value, int) and not _LABEL_NUMBERS.fullmatch(column):
        return f"{value:,}"
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if column.endswith("share"):
        return percent(value, 3)
    if column.endswith("p_value"):
        return number(value, 2)
    if value.is_integer() and abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:,.2f}" if column in _TWO_DECIMAL_COLUMNS else number(value, 4)

"""Formats result tables for reading: numbers are rounded, and empty or constant columns are taken out."""

from dataclasses import dataclass
from typing import Any

from relwarehouse.store.database import Database, quote_name
from relwarehouse.wording import number, percent

_HIDDEN_COLUMNS = {"run_id", "as_of"}  # the text above a table gives the date
# Rows that have the same values in these columns enter and leave `latest` together.
_SELECTION_COLUMNS = ("run_id", "model", "scope", "subject", "group_by", "group_value")
# Readers compare these by their differences, which rounding to significant digits would hide.
_TWO_DECIMAL_COLUMNS = ("log_likelihood", "aic", "aicc", "bic", "cost")


@dataclass(frozen=True)
class ReadableTable:
    """The first rows of a result table, with every cell formatted as text."""

    name: str
    comment: str  # the table's description
    columns: list[str]
    explanations: list[str]  # each column's description
    is_numeric: list[bool]
    rows: list[list[str]]
    total_rows: int  # in the whole table
    shared: dict[str, str]  # the text columns that were taken out as they have one value in every row, with that value


def stored_rows(name: str, run_id: int | None) -> str:
    """A query for a result table's rows from one run or, without `run_id`, for the rows that `latest` shows.

    Unlike the view in `latest`, the query has `rowid`, which gives the order in which the analyzer returned the rows.
    """
    table = quote_name(name)
    if run_id is not None:
        return f"from results.{table} where run_id = {run_id}"
    same_selection = " and ".join(f"stored.{key} is not distinct from shown.{key}" for key in _SELECTION_COLUMNS)
    return f"from results.{table} as stored semi join latest.{table} as shown on {same_selection}"


def readable_table(db: Database, name: str, most: int, run_id: int | None = None) -> ReadableTable:
    """At most `most` rows of a result table, from one run or, without `run_id`, from `latest`."""
    query = stored_rows(name, run_id)
    # Rows about the whole unit come first, so that a table that is cut short still shows every model.
    records = db.records(f"{query} order by scope <> 'unit', scope, model, rowid limit {most}")
    total_rows = len(records) if len(records) < most else db.value(f"select count(*) {query}")
    is_this_table = "database_name = current_database() and schema_name = 'results' and table_name = ?"
    comments = dict(db.rows(f"select column_name, comment from duckdb_columns() where {is_this_table}", [name]))

    columns, shared = {}, {}
    for column in comments:
        values = [record[column] for record in records]
        if column in _HIDDEN_COLUMNS or all(value is None for value in values):
            continue
        if isinstance(values[0], str) and len(set(values)) == 1 and total_rows == len(records) > 1:
            shared[column] = values[0]
        else:
            columns[column] = values
    texts = [_column_texts(column, values) for column, values in columns.items()]
    return ReadableTable(
        name=name,
        comment=db.value(f"select comment from duckdb_tables() where {is_this_table}", [name]) or "",
        columns=list(columns),
        explanations=[comments[column] or "" for column in columns],
        is_numeric=[any(type(value) in (int, float) for value in values) for values in columns.values()],
        rows=[list(row) for row in zip(*texts, strict=True)],
        total_rows=total_rows,
        shared=shared,
    )


def _column_texts(column: str, values: list[Any]) -> list[str]:
    # A column such as `best` only marks rows, but an interval that did not hold must be as plain as one that did.
    no = "no" if column.endswith("held") else ""
    return [("yes" if value else no) if isinstance(value, bool) else _cell_text(column, value) for value in values]


def _cell_text(column: str, value: Any) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if column.endswith("share"):
        return percent(value, 3)
    if value.is_integer() and abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:,.2f}" if column in _TWO_DECIMAL_COLUMNS else number(value, 4)

"""Result tables as people read them: rounded, and without the columns that say nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from relwarehouse.store.database import Database, quote_name
from relwarehouse.wording import number, percent

_SAID_ELSEWHERE = {"run_id", "as_of"}
# Rows that agree in these enter and leave `latest` together.
_SELECTION = ("run_id", "model", "scope", "subject", "group_by", "group_value")


@dataclass(frozen=True)
class ReadableTable:
    name: str
    comment: str
    columns: list[str]
    explanations: list[str]
    is_numeric: list[bool]
    rows: list[list[str]]
    total_rows: int
    shared: dict[str, str]  # columns with one value throughout


def stored_rows(name: str, run_id: int | None) -> str:
    """A query for one run's rows, or else those in `latest`. Unlike the view, it has `rowid`: the analyzer's own order."""
    table = quote_name(name)
    if run_id is not None:
        return f"from results.{table} where run_id = {run_id}"
    same = " and ".join(f"stored.{key} is not distinct from shown.{key}" for key in _SELECTION)
    return f"from results.{table} as stored semi join latest.{table} as shown on {same}"


def readable_table(db: Database, name: str, most: int, run_id: int | None = None) -> ReadableTable:
    """The rows in `latest`, or those of one run."""
    rows = stored_rows(name, run_id)
    # Whole products first, so that a table that is cut short still has every model.
    records = db.records(f"{rows} order by scope <> 'unit', scope, model, rowid limit {most}")
    place = "database_name = 'warehouse' and schema_name = 'results' and table_name = ?"
    comments = dict(db.rows(f"select column_name, comment from duckdb_columns() where {place}", [name]))
    total = len(records) if len(records) < most else db.value(f"select count(*) {rows}")
    columns = {column: [record[column] for record in records] for column in comments if column not in _SAID_ELSEWHERE}
    columns = {column: values for column, values in columns.items() if any(value is not None for value in values)}
    shared = {
        column: values[0]
        for column, values in columns.items()
        if isinstance(values[0], str) and len(set(values)) == 1 and total == len(records) > 1
    }
    columns = {column: values for column, values in columns.items() if column not in shared}
    return ReadableTable(
        name,
        db.value(f"select comment from duckdb_tables() where {place}", [name]) or "",
        list(columns),
        [comments[column] or "" for column in columns],
        [any(type(value) in (int, float) for value in values) for values in columns.values()],
        [list(row) for row in zip(*(_texts(column, values) for column, values in columns.items()), strict=True)],
        total,
        shared,
    )


def _texts(column: str, values: Sequence[Any]) -> list[str]:
    def text(value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else ""
        if not isinstance(value, float):
            return "" if value is None else str(value)
        if column.endswith("share"):
            return percent(value, 3)
        if value.is_integer() and abs(value) < 1e12:
            return f"{value:,.0f}"
        # These are compared by their differences, which significant digits would round away.
        return f"{value:,.2f}" if column in ("log_likelihood", "aic", "aicc", "bic", "cost") else number(value, 4)

    return [text(value) for value in values]

"""Writes a query's rows as a table, CSV, JSON, Parquet or Excel. All but the table are streamed."""

import sys
from collections.abc import Callable, Iterator
from decimal import Decimal
from enum import StrEnum
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from relwarehouse.cli import terminal
from relwarehouse.errors import RelwarehouseError
from relwarehouse.paths import drafted
from relwarehouse.row_text import cell_text, write_csv, write_json
from relwarehouse.wording import listed

if TYPE_CHECKING:
    from relwarehouse.warehouse import Warehouse

Rows = Iterator[tuple[Any, ...]]

_TABLE_ROWS = 10_000


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    parquet = "parquet"
    xlsx = "xlsx"


def show_query(
    warehouse: "Warehouse",
    query: str,
    parameters: list[str] | dict[str, str] | None = None,
    *,
    form: Format | None = None,
    output: Path | None = None,
    write: bool = False,
    as_of: str | None = None,
    where: str | None = None,
) -> None:
    if output is None:
        if form in (Format.parquet, Format.xlsx):
            raise RelwarehouseError(f"{form} is not text. Name a file with --output rows.{form}.")
        with warehouse.query(query, parameters, write=write, as_of=as_of, where=where) as result:
            _WRITERS[form or Format.table](result.columns, iter(result), sys.stdout)
            sys.stdout.flush()
        return
    endings = {f".{known}": known for known in Format if known is not Format.table}
    if not (form := form or endings.get(output.suffix.lower())):
        raise RelwarehouseError(f"{output} must end in {listed(endings, joiner='or')}, or --format must be given.")
    if not output.parent.is_dir() or output.is_dir() or output.resolve() == warehouse.path.resolve():
        raise RelwarehouseError(
            f"{output} cannot be written. Name a file, other than the warehouse, in a folder that exists."
        )
    # Written under another name, so that a query that fails half-way leaves no partial file.
    with drafted(output) as draft, warehouse.query(query, parameters, write=write, as_of=as_of, where=where) as result:
        if form is Format.parquet:
            result.write_parquet(draft)
        elif form is Format.xlsx:
            from relwarehouse.spreadsheet import Workbook

            with Workbook(draft) as book:
                book.add("rows", result.columns, iter(result))
        else:
            with draft.open("w", encoding="utf-8", newline="") as file:
                _WRITERS[form](result.columns, iter(result), file)


def show_schema(warehouse: "Warehouse", name: str | None) -> None:
    rows = warehouse.describe(name)
    if name:
        described = rows.pop(0)
        terminal.say(f"{described['name']} ({described['type']}): {described['comment'] or ''}\n")
    if rows:
        terminal.show_table(
            ("name", "type", "comment"), [[text or "" for text in row.values()] for row in rows], [False] * 3
        )
    if not name:
        terminal.say(
            "\nStart with summary.*, whose counts and money add up. Other views count the same records once for each "
            "scope and grouping. history.KIND holds replaced rows, and results.TABLE every run of a table in latest."
        )


def _table_cell(value: Any) -> str:
    return f"{value:.8g}" if isinstance(value, float) and not value.is_integer() else cell_text(value)


def _write_table(names: list[str], rows: Rows, stream: TextIO) -> None:
    shown = list(islice(rows, _TABLE_ROWS))
    is_numeric = [any(type(row[place]) in (int, float, Decimal) for row in shown) for place in range(len(names))]
    terminal.show_table(names, (list(map(_table_cell, row)) for row in shown), is_numeric, stream)
    if next(rows, None) is not None:
        terminal.warn([f"Only the first {_TABLE_ROWS:,} rows are shown. Use --format csv for all."])


def _write_csv(names: list[str], rows: Rows, stream: TextIO) -> None:
    if stream.isatty():
        names = list(map(terminal.plain, names))
        rows = (tuple(terminal.plain(cell_text(value)) for value in row) for row in rows)
    write_csv(names, rows, stream)


_WRITERS: dict[Format, Callable[[list[str], Rows, TextIO], None]] = {
    Format.table: _write_table,
    Format.csv: _write_csv,
    Format.json: write_json,
}

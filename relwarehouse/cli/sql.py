"""`sql`."""

import csv
import json
import math
import sys
from collections.abc import Iterator
from decimal import Decimal
from enum import StrEnum
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Any

import typer

from relwarehouse.cli import terminal
from relwarehouse.cli.shared import Db, working

if TYPE_CHECKING:
    import duckdb

    from relwarehouse.warehouse import Warehouse

_TABLE_ROWS = 10_000


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def sql(
    context: typer.Context,
    query: Annotated[str, typer.Argument(metavar="QUERY", help="DuckDB SQL.")],
    output_format: Annotated[Format, typer.Option("--format", help="How to write the rows.")] = Format.table,
    write: Annotated[bool, typer.Option("--write", help="Allow statements that change data or write files.")] = False,
    db: Db = None,
) -> None:
    """Run SQL on the warehouse, read-only unless asked.

    Example: relwarehouse sql "select * from latest.life_fits where best" --format csv
    """
    with working(context, db, with_progress=False) as warehouse:
        show_query(warehouse, query, output_format, write=write)


def show_query(warehouse: "Warehouse", query: str, output_format: Format, *, write: bool = False) -> None:
    with warehouse._query(query, None, write=write) as cursor:
        names = [column[0] for column in cursor.description or ()]
        _WRITERS[output_format](names, _rows(cursor) if names else iter(()))


def _rows(cursor: "duckdb.DuckDBPyConnection") -> Iterator[tuple[Any, ...]]:
    while rows := cursor.fetchmany(2_000):
        yield from rows


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    if isinstance(value, Decimal):
        return _decimal_text(value)
    if isinstance(value, list | tuple | dict):
        return _json(value)
    return "" if value is None else str(value)


def _decimal_text(value: Decimal) -> str:
    whole, point, fraction = f"{value:f}".partition(".")
    return whole + point + fraction[:2] + fraction[2:].rstrip("0")


def _json(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_json(str(key))}: {_json(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_json, value)) + "]"
    if isinstance(value, Decimal):
        return _decimal_text(value)  # exact, where a float would round
    if isinstance(value, float) and not math.isfinite(value):
        return "null"  # JSON has no NaN or infinity
    return json.dumps(value, default=str, ensure_ascii=False)


def _write_table(names: list[str], rows: Iterator[tuple[Any, ...]]) -> None:
    shown = list(islice(rows, _TABLE_ROWS))
    is_numeric = [any(type(row[place]) in (int, float, Decimal) for row in shown) for place in range(len(names))]
    texts = ([f"{v:.8g}" if isinstance(v, float) and not v.is_integer() else _text(v) for v in row] for row in shown)
    terminal.show_table(names, texts, is_numeric)
    if next(rows, None) is not None:
        terminal.warn([f"Only the first {_TABLE_ROWS:,} rows are shown. Use --format csv for all."])


def _write_csv(names: list[str], rows: Iterator[tuple[Any, ...]]) -> None:
    text = (lambda value: terminal.plain(_text(value))) if sys.stdout.isatty() else _text
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(text, names))
    writer.writerows(map(text, row) for row in rows)
    sys.stdout.flush()


def _write_json(names: list[str], rows: Iterator[tuple[Any, ...]]) -> None:
    keys: list[str] = []
    for name in names:  # an object cannot hold a name twice
        keys.append(next(key for copy in range(len(names)) if (key := f"{name}_{copy}" if copy else name) not in keys))
    sys.stdout.write("[")
    for number, row in enumerate(rows):
        sys.stdout.write((",\n " if number else "") + _json(dict(zip(keys, row, strict=True))))
    print("]", flush=True)


_WRITERS = {Format.table: _write_table, Format.csv: _write_csv, Format.json: _write_json}

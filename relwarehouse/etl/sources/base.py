"""What every source gives the loader: headers, then its cells as text in the temporary view `staged`.

`staged` has `line`, a column `c0`, `c1`... per header, and `shape_fault`, which says why a row does not fit the header.
"""

import json
import math
from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Protocol

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.cells.base import unwrap
from relwarehouse.etl.mapping import HeaderScore
from relwarehouse.store.database import Database, quote_text

MAX_COLUMNS = 2_000
MAX_LINE_BYTES = 1_000_000
HEADER_SEARCH_ROWS = 100

# A row's line, its cells, and what is wrong with its shape.
Row = tuple[int, Sequence[str], str | None]


@dataclass
class Staged:
    digest: str  # of the content
    rows_above: int = 0  # titles and blanks above the header
    usual_decimal: str | None = "."  # the mark to take where no cell shows one
    exact_columns: Set[int] = frozenset()  # places of columns that a machine wrote as numbers
    is_bare: bool = False  # known to need no trimming, which spares a scan of each column
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Source(Protocol):
    name: str  # for messages; it never holds a password
    stem: str
    headers: Sequence[str]

    def stage(self, db: Database, numeric: Set[int]) -> Staged:
        """`numeric` holds the places of the columns that will be read as numbers."""


def find_header(rows: Sequence[Sequence[str]], score: HeaderScore) -> int | None:
    """The place of the row that names most fields; failing that, of the first row that is as full as any."""
    ranks = [(score(row), 0) for row in rows]
    if not any(count for (_, count), _ in ranks):
        ranks = [((False, 0), sum(1 for cell in row if unwrap(cell))) for row in rows]
    best = max(ranks, default=None)
    return None if best in (None, ((False, 0), 0)) else ranks.index(best)


def clean_headers(cells: Sequence[str], name: str) -> list[str]:
    if not cells:
        raise RelwarehouseError(f"{name} has no columns.")
    if len(cells) > MAX_COLUMNS:
        raise RelwarehouseError(f"{name} has {len(cells):,} columns, over the limit of {MAX_COLUMNS:,}. Export fewer.")
    return [" ".join(unwrap(cell).split()) for cell in cells]


def exact_number(digits: str) -> str:
    """A machine's number, in a form that no decimal mark can change: 1.250 would be ambiguous, and 1.250e0 is not."""
    return f"{digits}e0" if "." in digits and "e" not in digits.lower() else digits


def cell_text(value: object, is_numeric: bool) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, float | Decimal):
        digits = f"{value:.0f}" if math.isfinite(value) and value == int(value) else str(value)
        return "" if value != value else exact_number(digits) if is_numeric else digits
    if isinstance(value, bytes | memoryview):
        return bytes(value).decode(errors="backslashreplace")
    return "" if value is None else str(value)


def staged_digest(db: Database, headers: Sequence[str]) -> str:
    """Of the cells, in any order of rows: a database promises none, and a workbook's bytes change with each saving."""
    cells = ", ".join(f"coalesce({name}, '')" for name in cell_columns(len(headers)))
    total = db.value(f"select sum(md5_number_lower(concat_ws(chr(31), {cells}))) from staged")
    return f"{list(headers)} {total}"


def literal_path(path: Path) -> str:
    """SQL for a path that DuckDB will not take for a pattern."""
    return quote_text("".join(f"[{c}]" if c in "*?[" else c for c in str(path.absolute())))


def cell_columns(width: int) -> list[str]:
    return [f"c{place}" for place in range(width)]


def stage_query(db: Database, query: str, first_line: int) -> int:
    """Stage rows that come in order, one to a line, and count them."""
    db.run(f"create or replace temp table staged_cells as {query}")
    count, first_row = db.rows("select count(*), coalesce(min(rowid), 0) from staged_cells")[0]
    db.run(
        f"create or replace temp view staged as select rowid - ({first_row - first_line}) as line, "
        "cast(null as varchar) as shape_fault, * from staged_cells"
    )
    return int(count)


def stage_rows(db: Database, rows: Iterable[Row], width: int, scratch: Path) -> None:
    """Stage rows through a file, which DuckDB reads far faster than it takes them one by one.

    It is JSON, as DuckDB's CSV reader trips over line breaks of another kind inside cells.
    """
    path, encode = scratch / "rows.json", json.JSONEncoder(ensure_ascii=False, check_circular=False).encode
    with path.open("w", encoding="utf-8", errors="replace") as file:
        for line, cells, fault in rows:
            if len(cells) != width:
                cells, fault = _fitted(cells, fault, width)
            if len(text := encode((line, fault, *cells))) > 4 * MAX_LINE_BYTES:
                raise RelwarehouseError(f"Row {line} is over the limit of {MAX_LINE_BYTES:,} bytes. Shorten it.")
            file.write(f"{text}\n")
    columns = ", ".join(f"nullif(cells[{place + 3}], '') as c{place}" for place in range(width))
    db.run(
        f"create or replace temp table staged_cells as select cast(cells[1] as bigint) as line, "
        f"cells[2] as shape_fault, {columns} "
        f"from read_json({literal_path(path)}, format = 'newline_delimited', records = false, columns = {{cells: 'varchar[]'}}, "
        "hive_partitioning = false)"
    )
    db.run("create or replace temp view staged as from staged_cells")


def _fitted(cells: Sequence[str], fault: str | None, width: int) -> tuple[list[str], str | None]:
    if any(unwrap(cell) for cell in cells[width:]):
        fault = f"the row has {len(cells)} cells, but the header has {width}; put quotes around any cell with a separator in it"
        return [*cells[: width - 1], " | ".join(cells[width - 1 :])], fault
    return [*cells[:width], *[""] * (width - len(cells))], fault

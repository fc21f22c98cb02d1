"""What every source gives the loader: its headers, and its cells as text in the temporary view `staged`.

`staged` has one row per row of the source. Its columns are `line`, `shape_problem` (why the row does not fit the header,
if it does not) and the cells `c0`, `c1` and so on. The source's headers are never used as column names there.
"""

import json
import math
import re
from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Protocol

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.cells.base import strip_cell
from relwarehouse.etl.mapping import HeaderScorer
from relwarehouse.store.database import Database, quote_text

MAX_COLUMNS = 2_000
MAX_LINE_BYTES = 1_000_000
HEADER_SEARCH_ROWS = 100
_CELLS_PER_BATCH = 10_000

# A row's line number, its cells, and its `shape_problem`.
Row = tuple[int, Sequence[str], str | None]


@dataclass
class Staged:
    """What a source found out while it staged its cells."""

    digest: str  # identifies the content, so that a repeated load is recognised
    unstaged_rows: int = 0  # titles and blank rows above the header, and blank rows at the end
    default_decimal_mark: str | None = "."  # assumed for a column in which no cell shows the decimal mark
    typed_number_columns: Set[int] = frozenset()  # indexes of the columns that the source stores as numbers
    has_clean_cells: bool = False  # no cell is padded or says N/A, so the loader need not scan the columns for that
    counts_days_from_1904: bool = False  # what a plain number means in a column of dates
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Source(Protocol):
    name: str  # names the source in messages and in the table `loads`; it never holds a password
    stem: str  # the name of the file without its ending, or of the table; some kinds use it as the default model
    headers: Sequence[str]
    digest: str = ""  # that of `Staged`, if it is known sooner; `run` then need not stage the same files every month

    def stage(self, db: Database, number_columns: Set[int]) -> Staged:
        """Create the view `staged`. `number_columns` holds the indexes of the columns that will be read as numbers."""


def find_header(rows: Sequence[Sequence[str]], score: HeaderScorer, given_columns: Sequence[str]) -> int | None:
    """The index of the header row, or of the first row of data if the columns are given. None if all rows are empty.

    The header is the first row with the best score. If no row names a field, it is the first with the most filled cells.
    """
    if given_columns:
        filled = [[text for cell in row if (text := strip_cell(cell))] for row in rows]
        is_title = [len(texts) == 1 and not texts[0][0].isdecimal() and len(given_columns) > 1 for texts in filled]
        return next((index for index, texts in enumerate(filled) if texts and not is_title[index]), None)
    scores = [score(row) for row in rows]
    if any(row_score.field_count for row_score in scores):
        return scores.index(max(scores))
    filled_cells = [sum(1 for cell in row if strip_cell(cell)) for row in rows]
    return filled_cells.index(max(filled_cells)) if any(filled_cells) else None


def clean_headers(cells: Sequence[str], source_name: str) -> list[str]:
    """Check the number of columns, and reduce the white space in each header to single spaces."""
    if not cells:
        raise RelwarehouseError(f"{source_name} has no columns.")
    if len(cells) > MAX_COLUMNS:
        raise RelwarehouseError(
            f"{source_name} has {len(cells):,} columns, over the limit of {MAX_COLUMNS:,}. Export fewer columns."
        )
    return [" ".join(strip_cell(cell).split()) for cell in cells]


def unambiguous_number(digits: str) -> str:
    """Write a number so that its point cannot be mistaken for a thousands separator: 1.250 becomes 1.250e0."""
    return f"{digits}e0" if "." in digits and "e" not in digits.lower() else digits


def cell_text(value: object, is_number_column: bool) -> str:
    """The text to stage for a Python value from a database or a data frame. None and NaN give an empty text."""
    if isinstance(value, str):
        return value
    if isinstance(value, float | Decimal):
        if math.isnan(value):
            return ""
        digits = f"{value:.0f}" if math.isfinite(value) and value == int(value) else str(value)
        return unambiguous_number(digits) if is_number_column else digits
    if isinstance(value, bytes | memoryview):
        return bytes(value).decode(errors="backslashreplace")
    return "" if value is None else str(value)


def staged_digest(db: Database, headers: Sequence[str]) -> str:
    """A digest of the headers and the staged cells that does not depend on the order of the rows.

    A database may return its rows in any order, and a workbook's bytes change every time it is saved.
    """
    cells = ", ".join(f"coalesce({name}, '')" for name in cell_columns(len(headers)))
    total = db.value(f"select sum(md5_number_lower(concat_ws(chr(31), {cells}))) from staged")
    return f"{list(headers)} {total}"


def literal_path(path: Path) -> str:
    """The path as a SQL text, with the characters escaped that DuckDB would take for wildcards."""
    return quote_text(re.sub(r"([*?\[])", r"[\1]", str(path.absolute())))


def cell_columns(width: int) -> list[str]:
    return [f"c{index}" for index in range(width)]


def stage_query(db: Database, query: str, first_line: int) -> int:
    """Stage the rows of a query, numbered in order from `first_line`. Returns the number of rows."""
    db.run(f"create or replace temp table staged_cells as {query}")
    count, first_rowid = db.rows("select count(*), coalesce(min(rowid), 0) from staged_cells")[0]
    db.run(
        f"create or replace temp view staged as select rowid - ({first_rowid - first_line}) as line, "
        "cast(null as varchar) as shape_problem, * from staged_cells"
    )
    return int(count)


def stage_rows(db: Database, rows: Iterable[Row], width: int, scratch: Path) -> None:
    """Stage rows that Python has read. They pass through a file, which is far faster than inserting them one by one.

    The file is JSON, because DuckDB's CSV reader fails if line breaks inside cells differ from those between rows.
    """
    path = scratch / "rows.json"
    fitted = (
        (line, problem, *cells) if len(cells) == width else (line, *_fit_to_width(cells, problem, width))
        for line, cells, problem in rows
    )
    with path.open("w", encoding="utf-8", errors="replace") as file:
        while batch := list(islice(fitted, _CELLS_PER_BATCH // width)):
            file.writelines(_json_lines(batch))
    columns = ", ".join(f"nullif(cells[{index + 3}], '') as c{index}" for index in range(width))
    batches = (
        f"read_json({literal_path(path)}, format = 'newline_delimited', records = false, "
        "columns = {batch: 'varchar[][]'}, hive_partitioning = false)"
    )
    db.run(
        f"create or replace temp table staged_cells as select cast(cells[1] as bigint) as line, "
        f"cells[2] as shape_problem, {columns} from (select unnest(batch) as cells from {batches})"
    )
    db.run("create or replace temp view staged as from staged_cells")


def _json_lines(rows: Sequence[Sequence[object]]) -> list[str]:
    """The rows as one line of JSON, or as several if that would be too long for DuckDB."""
    text = json.dumps(rows, ensure_ascii=False, check_circular=False, separators=(",", ":"))
    if len(text) <= 4 * MAX_LINE_BYTES:
        return [f"{text}\n"]
    if len(rows) == 1:
        raise RelwarehouseError(f"Row {rows[0][0]} is over the limit of {MAX_LINE_BYTES:,} bytes. Shorten it.")
    return [*_json_lines(rows[: len(rows) // 2]), *_json_lines(rows[len(rows) // 2 :])]


def _fit_to_width(cells: Sequence[str], problem: str | None, width: int) -> list[str | None]:
    """The row's problem, then its cells. A row with too many filled cells keeps the surplus in its last cell."""
    if any(strip_cell(cell) for cell in cells[width:]):
        problem = (
            f"the row has {len(cells)} cells, but the header has {width}; "
            "put quotes around any cell with a separator in it"
        )
        return [problem, *cells[: width - 1], " | ".join(cells[width - 1 :])]
    return [problem, *cells[:width], *[""] * (width - len(cells))]

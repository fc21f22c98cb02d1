"""Reads CSV, TSV and other delimited text. DuckDB reads a regular file, and Python's slower reader takes any other."""

import csv
import io
import re
from collections.abc import Iterator, Sequence, Set
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.mapping import HeaderScorer
from relwarehouse.etl.sources import base
from relwarehouse.etl.sources.decoding import as_utf8
from relwarehouse.store.database import Database, quote_text
from relwarehouse.wording import counted

_SEPARATORS = (",", ";", "\t", "|")
_HEADER_SEARCH_CHARACTERS = 2 * base.MAX_LINE_BYTES


class _Header(NamedTuple):
    separator: str
    cells: list[str]
    lines_above: int
    line_count: int  # more than one if a quoted header has a line break in it


class TextSource:
    def __init__(self, path: Path, encoding: str | None, score: HeaderScorer, scratch: Path) -> None:
        self.name = str(path)
        self.stem = Path(path.name.removesuffix(".gz")).stem
        self._scratch = scratch
        self._file = as_utf8(path, encoding, scratch)
        self._short_row_lines: list[int] = []
        csv.field_size_limit(max(csv.field_size_limit(), base.MAX_LINE_BYTES))
        with self._open() as file:
            start = io.StringIO(file.read(_HEADER_SEARCH_CHARACTERS), newline="")
        header = _find_header(list(islice(start, base.HEADER_SEARCH_ROWS)), score)
        if header is None:
            raise RelwarehouseError(f"{self.name} is empty. Export it again, with a header row.")
        self._separator, self._lines_above = header.separator, header.lines_above
        self._first_data_line = header.lines_above + header.line_count + 1
        self.headers: Sequence[str] = base.clean_headers(header.cells, self.name)

    def _open(self) -> io.TextIOWrapper:
        return self._file.path.open(encoding="utf-8-sig", newline="")

    def stage(self, db: Database, number_columns: Set[int]) -> base.Staged:
        staged = base.Staged(
            self._file.digest,
            unstaged_rows=self._lines_above,
            default_decimal_mark="." if self._separator == "," else None,
            has_clean_cells=self._file.has_clean_cells,
        )
        if self._file.original_encoding != "utf-8":
            staged.notes.append(f"the file is read as {self._file.original_encoding} text")
        if self._stage_with_duckdb(db):
            staged.unstaged_rows += self._file.blank_lines_at_end
            return staged
        base.stage_rows(db, self._read_with_python(), len(self.headers), self._scratch)
        self._refuse_rows_inside_a_cell(db)
        if self._short_row_lines:
            staged.notes.append(
                f"the file has {counted(len(self._short_row_lines), 'row')} with fewer cells than the header, starting "
                f"at row {self._short_row_lines[0]}; the missing cells at the end are read as empty"
            )
        return staged

    def _stage_with_duckdb(self, db: Database) -> bool:
        """Try DuckDB's reader. Returns False unless it accounts for every line, because line numbers must be exact."""
        columns = base.cell_columns(len(self.headers))
        data_lines = self._file.lines - self._file.blank_lines_at_end - self._first_data_line + 1
        is_usual_separator = self._separator.isascii() and self._separator not in '" '
        if data_lines <= 0 or len(columns) == 1 or not is_usual_separator or not self._file.has_uniform_line_endings:
            return False
        types = ", ".join(f"{name}: 'varchar'" for name in columns)
        # An error would end the load's transaction, so the reader is told to drop the lines that it cannot split.
        reader = (
            f"read_csv({base.literal_path(self._file.path)}, columns = {{{types}}}, auto_detect = false, header = false, "
            f"""skip = {self._first_data_line - 1}, delim = {quote_text(self._separator)}, quote = '"', escape = '"', """
            "compression = 'none', hive_partitioning = false, ignore_errors = true)"
        )
        row_count = base.stage_query(db, f"from {reader}", self._first_data_line)
        if row_count == data_lines:
            return True

        # Line breaks inside cells may explain the difference. If they do, each of them moves the later rows down a line.
        row_text = f"concat({', '.join(columns)})"
        line_breaks = f"length({row_text}) - length(replace({row_text}, chr(10), ''))"
        if row_count + (db.value(f"select sum({line_breaks}) from staged_cells") or 0) != data_lines:
            return False
        self._refuse_rows_inside_a_cell(db)
        earlier_rows = "order by line rows between unbounded preceding and 1 preceding"
        db.run(
            "create or replace temp table staged_cells as select * replace "
            f"(cast(line + coalesce(sum({line_breaks}) over ({earlier_rows}), 0) as bigint) as line) from staged"
        )
        db.run("create or replace temp view staged as from staged_cells")
        return True

    def _refuse_rows_inside_a_cell(self, db: Database) -> None:
        """Two stray quotes turn all the rows between them into one valid cell.

        Such a cell is recognised by having a whole row's number of separators for each of its line breaks.
        """
        cells = f"select line, unnest([{', '.join(base.cell_columns(len(self.headers)))}]) as cell from staged"
        separators = f"(len(string_split(cell, {quote_text(self._separator)})) - 1)"
        line_breaks = "(len(string_split(cell, chr(10))) - 1)"
        holds_rows = (
            f"contains(cell, chr(10)) and {separators} = {line_breaks} * {len(self.headers) - 1} and {separators} > 2"
        )
        if line := db.value(f"select min(line) from ({cells}) where {holds_rows}"):
            raise self._unclosed_quote_error(line)

    def _unclosed_quote_error(self, line: int) -> RelwarehouseError:
        return RelwarehouseError(
            f"{self.name}, row {line}: a quote opens a cell here and is not closed at the cell's end, so the following "
            'rows cannot be told apart. Close the quote, or write a quote inside a cell as "".'
        )

    def _read_with_python(self) -> Iterator[base.Row]:
        width, separator = len(self.headers), re.escape(self._separator)
        cell = rf'(?: *"(?:[^"]|"")*+" *|(?! *")[^{separator}\r\n]*+)'
        correctly_quoted_row = re.compile(rf"{cell}(?:{separator}{cell})*+[\r\n]*")
        row_lines: list[str] = []  # the lines that the CSV reader has used for the current row

        def record(lines: Iterator[str]) -> Iterator[str]:
            for text in lines:
                row_lines.append(text)
                yield text

        line = self._first_data_line
        with self._open() as file:
            lines = record(islice(file, self._first_data_line - 1, None))
            try:
                for cells in csv.reader(lines, delimiter=self._separator, skipinitialspace=True):
                    # After an unclosed quote, the reader silently takes the following rows into the cell.
                    if len(row_lines) > 1 and not correctly_quoted_row.fullmatch("".join(row_lines)):
                        raise self._unclosed_quote_error(line)
                    problem = None
                    if 0 < len(cells) < width:
                        if len(cells) > 1:
                            self._short_row_lines.append(line)
                        # If other rows are short too, a short last row is no sign that the file was cut off.
                        if not row_lines[-1].endswith(("\n", "\r")) and len(self._short_row_lines) <= 1:
                            problem = "the file ends in the middle of this row; copy or export it again"
                    yield line, cells, problem
                    line += len(row_lines)
                    row_lines.clear()
            except csv.Error:
                raise self._unclosed_quote_error(line) from None


def _find_header(lines: list[str], score: HeaderScorer) -> _Header | None:
    """Find the separator and the header row together: the pair that names the most fields, then has the most cells."""
    declared = re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0], re.I) if lines else None  # Excel's "sep=;" line
    candidates = []
    for separator in [declared[1]] if declared else _SEPARATORS:
        # Each line is tried as the start of a row, so that a stray quote in a title does no harm.
        rows = [_first_row(lines[index:], separator) for index in range(len(lines))]
        index = base.find_header([cells for cells, _ in rows], score)
        if index is not None:
            cells, line_count = rows[index]
            candidates.append(_Header(separator, cells, index, line_count))
    return max(candidates, key=lambda header: (score(header.cells), len(header.cells)), default=None)


def _first_row(lines: list[str], separator: str) -> tuple[list[str], int]:
    """The cells of the row that starts at the first of these lines, and the number of lines in that row."""
    reader = csv.reader(lines[:10], delimiter=separator, skipinitialspace=True)
    try:
        return next(reader), reader.line_num
    except (csv.Error, ValueError):
        return [], 1

"""Reads CSV, TSV and other delimited text: finds its separator, quoting and header row, and stages the rows below."""

import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence, Set
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.mapping import HeaderScorer
from relwarehouse.etl.options import LoadOptions
from relwarehouse.etl.sources import base
from relwarehouse.etl.sources.csv_rows import CsvRow, Dialect, UnclosedQuoteError
from relwarehouse.etl.sources.decoding import as_utf8
from relwarehouse.store.database import Database, quote_text
from relwarehouse.wording import counted

_SEPARATORS = (",", ";", "\t", "|")
_HEADER_SEARCH_CHARACTERS = 2 * base.MAX_LINE_BYTES
_MOST_LINES_IN_HEADER = 10
_BACKSLASHED_LINES_TRIED = 200


class _Header(NamedTuple):
    dialect: Dialect
    cells: list[str]
    lines_above: int
    line_count: int  # more than one if a quoted header has a line break in it, and 0 if --columns gives the header


class TextSource(base.Source):
    def __init__(self, path: Path, options: LoadOptions, score: HeaderScorer, scratch: Path) -> None:
        self.name = str(path)
        self.stem = Path(path.name.removesuffix(".gz")).stem
        self._scratch, self._is_quote_given = scratch, options.quote is not None
        self._file = as_utf8(path, options.encoding, scratch)
        self.digest = self._file.digest
        self._short_rows: list[int] = []
        self._rows_with_stray_quotes: list[int] = []
        with self._open() as file:
            start = io.StringIO(file.read(_HEADER_SEARCH_CHARACTERS), newline="")
        lines = list(islice(start, base.HEADER_SEARCH_ROWS))
        header = _find_header(lines, options, score)
        if header is None:
            raise RelwarehouseError(f"{self.name} is empty. Export it again, with a header row.")
        self._dialect, self._lines_above = header.dialect, header.lines_above
        self._first_data_line = header.lines_above + header.line_count + 1
        if self._file.has_backslashed_quotes and not self._is_quote_given:
            self._dialect = self._dialect_of_backslashed_lines(len(header.cells))

        first_rows = _readable_rows(lines[header.lines_above :], self._dialect)
        self._is_from_r = (
            bool(first_rows)
            and first_rows[0].text.startswith(self._dialect.mark or "\0")
            and all(map(self._dialect.quotes_all_text, first_rows))
        )
        # R's write.table starts each row with its name, and gives that column no header.
        has_row_names = self._is_from_r and {len(row.cells) for row in first_rows[1:]} == {len(header.cells) + 1}
        has_row_names = has_row_names and all(row.text.startswith('"') and row.cells[-1] for row in first_rows[1:])
        cells = ["", *header.cells] if has_row_names else header.cells
        self.headers: Sequence[str] = base.clean_headers(cells, self.name)

    def _open(self) -> io.TextIOWrapper:
        return self._file.path.open(encoding="utf-8-sig", newline="")

    def _dialect_of_backslashed_lines(self, width: int) -> Dialect:
        """A backslash before a quote either escapes it, or ends a cell. The reading that gives more whole rows wins."""
        with self._open() as file:
            lines = list(islice((line for line in file if '\\"' in line), _BACKSLASHED_LINES_TRIED))

        def whole_rows(dialect: Dialect) -> int:
            rows = (row for line in lines for row in _readable_rows([line], dialect))
            return sum(len(row.cells) in (width, width + 1) and not row.has_stray_quotes for row in rows)

        return max(self._dialect, replace(self._dialect, quote="backslash"), key=whole_rows)

    def stage(self, db: Database, number_columns: Set[int]) -> base.Staged:
        staged = base.Staged(
            self.digest,
            unstaged_rows=self._lines_above,
            default_decimal_mark="." if self._dialect.separator == "," else None,
            has_clean_cells=self._file.has_clean_cells,
            notes=list(filter(None, [self._file.encoding_note])),
        )
        if self._stage_plain_lines(db):
            staged.unstaged_rows += self._file.blank_lines_at_end
            return staged
        base.stage_rows(db, self._rows(), len(self.headers), self._scratch)
        if self._dialect.quote == "backslash":
            staged.notes.append('a quote inside a cell is read as written with a backslash, \\"')
        if self._short_rows:
            staged.notes.append(
                f"the file has {counted(len(self._short_rows), 'row')} with fewer cells than the header, starting "
                f"at row {self._short_rows[0]}; the missing cells at the end are read as empty"
            )
        if self._rows_with_stray_quotes:
            staged.notes.append(
                f"the file has {counted(len(self._rows_with_stray_quotes), 'row')} with text after a closing quote, "
                f"starting at row {self._rows_with_stray_quotes[0]}; such a cell is read as written, with its quotes"
            )
        return staged

    def _stage_plain_lines(self, db: Database) -> bool:
        """A file without quotes has nothing to interpret, so DuckDB can cut its lines at the separator, far faster.

        Returns False unless every line has exactly the header's number of cells.
        """
        columns, separator = base.cell_columns(len(self.headers)), self._dialect.separator
        data_lines = self._file.lines - self._file.blank_lines_at_end - self._first_data_line + 1
        has_quotes = self._dialect.quote == "single" or (self._dialect.mark and self._file.has_quotes)
        is_plain = separator in _SEPARATORS and self._file.has_uniform_line_endings and not has_quotes
        if data_lines <= 0 or len(columns) == 1 or not is_plain:
            return False
        types = ", ".join(f"{name}: 'varchar'" for name in columns)
        # An error would end the load's transaction, so DuckDB is told to drop the lines that do not fit.
        lines = (
            f"read_csv({base.literal_path(self._file.path)}, columns = {{{types}}}, auto_detect = false, header = false, "
            f"skip = {self._first_data_line - 1}, delim = {quote_text(separator)}, quote = '', escape = '', "
            "compression = 'none', hive_partitioning = false, ignore_errors = true)"
        )
        return base.stage_query(db, f"from {lines}", self._first_data_line) == data_lines

    def _rows(self) -> Iterator[base.Row]:
        line, width = self._first_data_line, len(self.headers)
        with self._open() as file:
            try:
                for row in self._dialect.read(islice(file, line - 1, None)):
                    if row.line_count > 1 and not self._is_quote_given and self._has_swallowed_rows(row):
                        raise self._swallowed_rows_error(line)
                    if row.has_stray_quotes:
                        self._rows_with_stray_quotes.append(line)
                    cells = self._dialect.without_bare_na(row) if self._is_from_r and "NA" in row.cells else row.cells
                    yield line, cells, self._short_row_problem(row, line) if 0 < len(cells) < width else None
                    line += row.line_count
            except UnclosedQuoteError:
                raise RelwarehouseError(
                    f"{self.name}, row {line}: a quote opens a cell here and is not closed at the cell's end, so the "
                    'following rows cannot be told apart. Close the quote, or write a quote inside a cell as "". If the '
                    "file puts no quotes around its cells, add --quote none."
                ) from None

    def _short_row_problem(self, row: CsvRow, line: int) -> str | None:
        if self._dialect.separator in row.cells and not self._is_quote_given:  # two ditto marks, side by side
            return "two quotes join cells of this row; if the file puts no quotes around its cells, add --quote none"
        if len(row.cells) > 1:
            self._short_rows.append(line)
        # If other rows are short too, a short last row is no sign that the file was cut off.
        if not row.text.endswith(("\n", "\r")) and len(self._short_rows) <= 1:
            return "the file ends in the middle of this row; copy or export it again"
        return None

    def _has_swallowed_rows(self, row: CsvRow) -> bool:
        """Two stray quotes, such as ditto or inch marks, turn all the rows between them into one valid cell."""
        separator, per_row = self._dialect.separator, len(self.headers) - 1
        is_each_line_a_row = all(line.count(separator) == per_row for line in row.text.splitlines() if line)
        for cell in row.cells:
            separators, line_breaks = cell.count(separator), len(re.findall(r"[\r\n]+", cell))
            # In a narrow file, two lines of prose could have a row's number of commas by chance.
            is_unlike_prose = separators > 2 or cell[:1] in f"\r\n{separator}" or cell[-1:] in f"0123456789{separator}"
            fits_rows = is_each_line_a_row or separators == line_breaks * per_row
            if line_breaks and separators and fits_rows and is_unlike_prose:
                return True
        return False

    def _swallowed_rows_error(self, line: int) -> RelwarehouseError:
        return RelwarehouseError(
            f"{self.name}, row {line}: a quote opens a cell here that takes in what looks like the next row. If the "
            "file puts no quotes around its cells, add --quote none. If this is one cell of several lines, add "
            "--quote double."
        )


def _find_header(lines: list[str], options: LoadOptions, score: HeaderScorer) -> _Header | None:
    """Find the separator and the header row together: the pair that names the most fields, then has the most cells."""
    declared = re.fullmatch(r'"?sep=([^\w"\'])"?[,;\s]*', lines[0], re.I) if lines else None  # Excel's "sep=;" line
    candidates: list[tuple[tuple[int, ...], _Header]] = []
    for separator in [declared[1]] if declared else (*_SEPARATORS, " "):
        dialect = Dialect(separator, options.quote or "double")
        # Each line is tried as the start of a row, so that a stray quote in a title does no harm.
        rows = [_first_row(lines[index : index + _MOST_LINES_IN_HEADER], dialect) for index in range(len(lines))]
        if declared:
            rows[0] = CsvRow([], "", 1)
        index = base.find_header([row.cells for row in rows], score, options.columns)
        if index is None or (separator == " " and not declared and not _is_set_in_columns(rows[index:])):
            continue
        row = rows[index]
        if options.columns:
            header = _Header(dialect, list(options.columns), index, 0)
            candidates.append(((sum(len(each.cells) == len(header.cells) for each in rows),), header))
        else:
            candidates.append(((*score(row.cells), len(row.cells)), _Header(dialect, row.cells, index, row.line_count)))
    return max(candidates, key=lambda candidate: candidate[0])[1] if candidates else None


def _is_set_in_columns(rows: list[CsvRow]) -> bool:
    """Whether spaces separate these rows' cells, rather than the words of a header such as Time to failure."""
    widths = Counter(sum(map(bool, row.cells)) for row in rows[1:] if any(row.cells))
    header_width = sum(map(bool, rows[0].cells))
    has_other_separator = any(separator in rows[0].text for separator in _SEPARATORS)
    return not has_other_separator and widths.keys() in ({header_width}, {header_width + 1})


def _first_row(lines: list[str], dialect: Dialect) -> CsvRow:
    with suppress(UnclosedQuoteError):
        return next(dialect.read(lines))
    return CsvRow([], "", 1)


def _readable_rows(lines: list[str], dialect: Dialect) -> list[CsvRow]:
    """The rows that are not empty, up to the first with an unclosed quote."""
    rows = []
    with suppress(UnclosedQuoteError):
        for row in dialect.read(lines):
            if any(row.cells):
                rows.append(row)
    return rows

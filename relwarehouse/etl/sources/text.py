"""CSV, TSV and their kin. A regular file stays on DuckDB's reader; a ragged one is read line by line."""

import csv
import io
import re
from collections.abc import Iterator, Sequence, Set
from itertools import islice
from pathlib import Path

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.mapping import HeaderScore
from relwarehouse.etl.sources import base
from relwarehouse.etl.sources.decoding import plain_text
from relwarehouse.store.database import Database, quote_text
from relwarehouse.wording import counted

_SEPARATORS = (",", ";", "\t", "|")
_HEAD_CHARACTERS = 2 * base.MAX_LINE_BYTES


class TextSource:
    def __init__(self, path: Path, encoding: str | None, score: HeaderScore, scratch: Path) -> None:
        self.name = str(path)
        self.stem = Path(path.name.removesuffix(".gz")).stem
        self._scratch = scratch
        self._text = plain_text(path, self.name, encoding, scratch)
        self._short_rows: list[int] = []
        csv.field_size_limit(max(csv.field_size_limit(), base.MAX_LINE_BYTES))
        with self._open() as file:
            head = list(islice(io.StringIO(file.read(_HEAD_CHARACTERS), newline=""), base.HEADER_SEARCH_ROWS))
        declared = re.fullmatch(r'"?sep=(.)"?[,;\s]*', head[0], re.I) if head else None
        found = []
        for separator in declared[1] if declared else _SEPARATORS:
            # Each line is tried as the start of a row, so that a stray quote in a title does no harm.
            rows = [_first_row(head[place:], separator) for place in range(len(head))]
            if (place := base.find_header([cells for cells, _ in rows], score)) is not None:
                cells, lines = rows[place]
                found.append((score(cells), len(cells), place, lines, separator, cells))
        if not found:
            raise RelwarehouseError(f"{self.name} is empty. Export it again, with a header row.")
        _, _, self._rows_above, lines, self._separator, cells = max(found, key=lambda option: option[:2])
        self._body_starts = self._rows_above + lines + 1
        self.headers: Sequence[str] = base.clean_headers(cells, self.name)

    def _open(self) -> io.TextIOWrapper:
        return self._text.path.open(encoding="utf-8-sig", newline="")

    def stage(self, db: Database, numeric: Set[int]) -> base.Staged:
        staged = base.Staged(self._text.digest, self._rows_above, "." if self._separator == "," else None)
        staged.is_bare = self._text.is_bare
        if self._text.encoding != "utf-8":
            staged.notes.append(f"read as {self._text.encoding} text")
        if self._stage_directly(db):
            staged.rows_above += self._text.blank_lines_at_end
            return staged
        base.stage_rows(db, self._rows(), len(self.headers), self._scratch)
        self._refuse_swallowed_rows(db)
        if self._short_rows:
            staged.notes.append(
                f"{counted(len(self._short_rows), 'row')} with fewer cells than the header, from row "
                f"{self._short_rows[0]}: the last columns are taken as empty"
            )
        return staged

    def _stage_directly(self, db: Database) -> bool:
        """False unless DuckDB reads the file and every line is accounted for, as line numbers must be true."""
        columns = base.cell_columns(len(self.headers))
        expected = self._text.lines - self._text.blank_lines_at_end - self._body_starts + 1
        types = ", ".join(f"{name}: 'varchar'" for name in columns)
        # An error would end the load's transaction, so the reader is told to drop the lines that it cannot split.
        reader = (
            f"read_csv({base.literal_path(self._text.path)}, columns = {{{types}}}, auto_detect = false, header = false, "
            f"""skip = {self._body_starts - 1}, delim = {quote_text(self._separator)}, quote = '"', escape = '"', """
            "compression = 'none', hive_partitioning = false, ignore_errors = true)"
        )
        if expected <= 0 or len(columns) == 1 or not self._is_regular():
            return False
        count = base.stage_query(db, f"from {reader}", self._body_starts)
        if count == expected:
            return True
        joined = f"concat({', '.join(columns)})"
        breaks = f"length({joined}) - length(replace({joined}, chr(10), ''))"
        if count + (db.value(f"select sum({breaks}) from staged_cells") or 0) != expected:
            return False
        self._refuse_swallowed_rows(db)
        before = "order by line rows between unbounded preceding and 1 preceding"
        db.run(
            "create or replace temp table staged_cells as select * replace "
            f"(cast(line + coalesce(sum({breaks}) over ({before}), 0) as bigint) as line) from staged"
        )
        db.run("create or replace temp view staged as from staged_cells")
        return True

    def _refuse_swallowed_rows(self, db: Database) -> None:
        """Two stray quotes make one valid cell of the rows between them. Such a cell has whole rows' separators."""
        cells = f"select line, unnest([{', '.join(base.cell_columns(len(self.headers)))}]) as cell from staged"
        separators, breaks = (f"(len(string_split(cell, {quote_text(mark)})) - 1)" for mark in (self._separator, "\n"))
        swallowed = (
            f"contains(cell, chr(10)) and {separators} = {breaks} * {len(self.headers) - 1} and {separators} > 2"
        )
        if line := db.value(f"select min(line) from ({cells}) where {swallowed}"):
            raise self._open_quote(line)

    def _open_quote(self, line: int) -> RelwarehouseError:
        return RelwarehouseError(
            f"{self.name}, row {line}: a quote opens a cell here and is not closed at its end, so the rows "
            'after it cannot be told apart. Close it, or write a quote inside a cell as "".'
        )

    def _is_regular(self) -> bool:
        return self._text.has_one_line_ending and self._separator.isascii() and self._separator not in '" '

    def _rows(self) -> Iterator[base.Row]:
        width = len(self.headers)
        cell = rf'(?: *"(?:[^"]|"")*+" *|(?! *")[^{re.escape(self._separator)}\r\n]*+)'
        well_quoted = re.compile(rf"{cell}(?:{re.escape(self._separator)}{cell})*+[\r\n]*")
        record: list[str] = []

        def remembered(lines: Iterator[str]) -> Iterator[str]:
            for text in lines:
                record.append(text)
                yield text

        line = self._body_starts
        with self._open() as file:
            lines = remembered(islice(file, self._body_starts - 1, None))
            try:
                for cells in csv.reader(lines, delimiter=self._separator, skipinitialspace=True):
                    # A quote left open would swallow the rows after it without a word.
                    if len(record) > 1 and not well_quoted.fullmatch("".join(record)):
                        raise csv.Error
                    fault = None
                    if 1 < len(cells) < width:
                        self._short_rows.append(line)
                    if (
                        cells
                        and len(cells) < width
                        and not record[-1].endswith(("\n", "\r"))
                        and len(self._short_rows) <= 1
                    ):
                        fault = "the file ends in the middle of this row; copy or export it again"
                    yield line, cells, fault
                    line += len(record)
                    record.clear()
            except csv.Error:
                raise self._open_quote(line) from None


def _first_row(lines: list[str], separator: str) -> tuple[list[str], int]:
    """The cells of the row that starts these lines, and how many lines it takes."""
    reader = csv.reader(lines[:10], delimiter=separator, skipinitialspace=True)
    try:
        return next(reader), reader.line_num
    except (csv.Error, ValueError):
        return [], 1

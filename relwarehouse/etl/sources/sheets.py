"""Reads Excel and OpenDocument workbooks, which `sheet_worker` first converts to CSV files."""

import csv
import json
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator, Sequence, Set
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.kinds.header_names import normalise_header
from relwarehouse.etl.mapping import HeaderScorer
from relwarehouse.etl.options import LoadOptions
from relwarehouse.etl.sources import base, sheet_worker
from relwarehouse.etl.sources.sheet_worker import BROKEN_MARK, MERGED_MARK, NUMBER_MARK
from relwarehouse.store.database import Database
from relwarehouse.wording import excerpt, listed

MAX_UNPACKED_BYTES = 2_000_000_000
MAX_WORKER_MEMORY_BYTES = 4_000_000_000

_MARKS = (NUMBER_MARK, MERGED_MARK, BROKEN_MARK)


class Sheets(NamedTuple):
    files: dict[str, Path]  # by the sheet's name
    counts_days_from_1904: bool


class SheetSource(base.Source):
    def __init__(self, path: Path, options: LoadOptions, kind_name: str, score: HeaderScorer, scratch: Path) -> None:
        self.stem, self._scratch = path.stem, scratch
        sheets, self._counts_days_from_1904 = extract_sheets(path, options.sheet, scratch)
        header_rows = {name: header for name, file in sheets.items() if (header := _find_header(file, score, options))}
        if not header_rows:
            raise RelwarehouseError(f"{path} is empty. Export it again, with a header row.")
        # Prefer the sheets that have the required fields, and among those a sheet that is named after the kind.
        complete = [name for name, (_, cells) in header_rows.items() if score(cells).has_required_fields]
        candidates = complete or list(header_rows)
        named_after_kind = [name for name in candidates if normalise_header(name) == normalise_header(kind_name)]
        candidates = named_after_kind or candidates
        sheet = candidates[0]
        if len(candidates) > 1:
            raise RelwarehouseError(
                f"{path} has several sheets that could hold {kind_name}: {listed(map(excerpt, candidates), 20)}. "
                f"Name one with --sheet {excerpt(sheet)}, and load the others one at a time."
            )
        self.name = str(path) if len(header_rows) == 1 and not options.sheet else f"{path}, sheet {sheet}"
        self._file = sheets[sheet]
        self._rows_above, cells = header_rows[sheet]
        self._first_data_row = self._rows_above + (0 if options.columns else 1)
        self.headers: Sequence[str] = base.clean_headers(cells, self.name)

    def stage(self, db: Database, number_columns: Set[int]) -> base.Staged:
        broken_cells = []

        def marked_cell_text(line: int, index: int, cell: str) -> str:
            if cell == BROKEN_MARK:
                broken_cells.append(f"{_column_letters(index)}{line}")
            if index not in number_columns or cell == BROKEN_MARK:
                return _without_marks(cell)
            if cell.startswith(MERGED_MARK):  # an amount that is merged over several rows must count only once
                return ""
            return base.unambiguous_number(cell.removeprefix(NUMBER_MARK))

        def data_rows() -> Iterator[base.Row]:
            for line, cells in islice(enumerate(_read_csv(self._file), 1), self._first_data_row, None):
                texts = [
                    marked_cell_text(line, index, cell) if cell.startswith(_MARKS) else cell
                    for index, cell in enumerate(cells)
                ]
                yield line, texts, None

        base.stage_rows(db, data_rows(), len(self.headers), self._scratch)
        staged = base.Staged(base.staged_digest(db, self.headers), self._rows_above, default_decimal_mark=None)
        staged.counts_days_from_1904 = self._counts_days_from_1904
        if broken_cells:
            staged.warnings.append(
                f"{self.name} has cells with an error such as #REF!, or with a formula that was never calculated "
                f"({listed(broken_cells)}). They are read as empty. Correct them, and save the workbook from a "
                "spreadsheet program."
            )
        return staged


def extract_sheets(path: Path, wanted_sheet: str | None, scratch: Path) -> Sheets:
    """Write the wanted sheet, or else every visible sheet, as a CSV file."""
    _check_unpacked_size(path)
    command = [sys.executable, "-P", sheet_worker.__file__, str(path), str(scratch), str(MAX_WORKER_MEMORY_BYTES)]
    if wanted_sheet:
        command.append(wanted_sheet)
    worker = subprocess.run(command, capture_output=True, text=True, errors="replace")
    # The worker's native code may abort rather than raise, so its error output is the only sign of the cause.
    if "No space left" in worker.stderr or "File too large" in worker.stderr:
        raise OSError(f"There is no room to unpack {path} in {scratch.parent}.")
    if re.search("(?i)memory|capacity overflow|limit exceeded", worker.stderr):
        raise RelwarehouseError(
            f"Reading {path} needs more than the limit of {MAX_WORKER_MEMORY_BYTES / 1e9:g} GB of memory. Look for a "
            "stray cell far below or to the right of the table (Ctrl+End), or save the sheet as CSV."
        )
    if worker.returncode:
        reason = (worker.stderr.strip().splitlines() or ["no reason given"])[-1].rpartition("Error: ")[2]
        raise RelwarehouseError(
            f"{path} cannot be read as a workbook ({reason[:200]}). If it has a password, remove the password; "
            "otherwise save it again as xlsx or CSV."
        )
    described = json.loads(worker.stdout)
    names = described["names"]
    sheets = {name: file for index, name in enumerate(names) if (file := scratch / f"sheet{index}.csv").exists()}
    if not sheets:
        missing = f"no sheet called {excerpt(wanted_sheet)}" if wanted_sheet else "no visible sheet"
        raise RelwarehouseError(
            f"{path} has {missing}. Name one of {listed(map(excerpt, names), 20, 'or')} with --sheet."
        )
    return Sheets(sheets, described["from_1904"])


def _check_unpacked_size(path: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return  # an xls file is not a zip archive, and the worker reports a damaged file
    if size > MAX_UNPACKED_BYTES:
        raise RelwarehouseError(
            f"{path} unpacks to {size / 1e9:.1f} GB, over the limit of {MAX_UNPACKED_BYTES / 1e9:g} GB. Save it as CSV."
        )


def _find_header(file: Path, score: HeaderScorer, options: LoadOptions) -> tuple[int, list[str]] | None:
    """The index and the cells of a sheet's header row, or None if the sheet is empty."""
    rows = [list(map(_without_marks, row)) for row in islice(_read_csv(file), base.HEADER_SEARCH_ROWS)]
    index = base.find_header(rows, score, options.columns)
    return None if index is None else (index, list(options.columns) or rows[index])


def _without_marks(cell: str) -> str:
    return cell.lstrip("".join(_MARKS))


def _read_csv(file: Path) -> Iterator[list[str]]:
    csv.field_size_limit(max(csv.field_size_limit(), base.MAX_LINE_BYTES))
    with file.open(encoding="utf-8", newline="") as lines:
        try:
            yield from csv.reader(lines)
        except csv.Error:
            raise RelwarehouseError(f"A cell is over the limit of {base.MAX_LINE_BYTES:,} characters.") from None


def _column_letters(index: int) -> str:
    """A column's name as a spreadsheet shows it: 0 gives A, and 27 gives AB."""
    return (_column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)

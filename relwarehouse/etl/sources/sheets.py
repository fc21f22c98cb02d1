"""Excel and OpenDocument workbooks."""

import csv
import json
import re
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Iterator, Sequence, Set
from contextlib import suppress
from itertools import islice
from pathlib import Path

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.mapping import HeaderScore, fold
from relwarehouse.etl.sources import base, sheet_worker
from relwarehouse.etl.sources.sheet_worker import COPY_MARK, NUMBER_MARK
from relwarehouse.store.database import Database
from relwarehouse.wording import excerpt, listed

MAX_UNPACKED_BYTES = 2_000_000_000
MAX_READER_BYTES = 4_000_000_000


def extract_sheets(path: Path, wanted: str | None, scratch: Path) -> dict[str, Path]:
    """The visible sheets, or the one asked for, each as a CSV file."""
    _check_size(path)
    command = [sys.executable, "-P", sheet_worker.__file__, str(path), str(scratch), str(MAX_READER_BYTES)]
    ran = subprocess.run([*command, wanted] if wanted else command, capture_output=True, text=True, errors="replace")
    if "No space left" in ran.stderr or "File too large" in ran.stderr:
        raise OSError(f"There is no room to unpack {path} in {scratch.parent}.")
    if re.search("(?i)memory|capacity overflow|limit exceeded", ran.stderr):
        raise RelwarehouseError(
            f"{path} needs more than the limit of {MAX_READER_BYTES / 1e9:g} GB to read. Look for a stray cell far "
            "below or right of the table (Ctrl+End), or save the sheet as CSV."
        )
    if ran.returncode:
        reason = (ran.stderr.strip().splitlines() or ["no reason given"])[-1].rpartition("Error: ")[2]
        raise RelwarehouseError(
            f"{path} cannot be read as a workbook ({reason[:200]}). If it has a password, remove it; otherwise save it "
            "again as xlsx or CSV."
        )
    names = json.loads(ran.stdout)
    sheets = {name: file for place, name in enumerate(names) if (file := scratch / f"sheet{place}.csv").exists()}
    if not sheets:
        missing = f"no sheet called {excerpt(wanted)}" if wanted else "no visible sheet"
        raise RelwarehouseError(
            f"{path} has {missing}. Name one of {listed(map(excerpt, names), 20, 'or')} with --sheet."
        )
    return sheets


def _check_size(path: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return  # an xls file, or a damaged one that the reader will name
    if size > MAX_UNPACKED_BYTES:
        raise RelwarehouseError(
            f"{path} unpacks to {size / 1e9:.1f} GB, over the limit of {MAX_UNPACKED_BYTES / 1e9:g} GB. Save it as CSV."
        )


def _valueless_cells(path: Path) -> list[str]:
    """Addresses of the first such cells of an xlsx file, which the reader gives as empty. #N/A does mean empty."""
    broken = re.compile(
        rb'<c r="([A-Z]+\d+)"[^>]*?(?: t="e"[^>]*>(?:<f[^<]*(?:</f>)?)?<v>#(?!N/A)'
        rb'|(?<! t="str")><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>)'
    )
    found: list[bytes] = []
    with suppress(zipfile.BadZipFile, zlib.error, EOFError), zipfile.ZipFile(path) as archive:
        for name in (name for name in archive.namelist() if name.startswith("xl/worksheets/sheet")):
            with archive.open(name) as sheet:
                while len(found) < 100 and (chunk := sheet.read(4_000_000)):
                    found += broken.findall(chunk) if b"<f" in chunk or b't="e"' in chunk else []
    return [address.decode() for address in found]


def _read(file: Path) -> Iterator[list[str]]:
    csv.field_size_limit(max(csv.field_size_limit(), base.MAX_LINE_BYTES))
    with file.open(encoding="utf-8", newline="") as lines:
        try:
            yield from csv.reader(lines)
        except csv.Error:
            raise RelwarehouseError(f"A cell is over the limit of {base.MAX_LINE_BYTES:,} characters.") from None


class SheetSource:
    def __init__(self, path: Path, wanted: str | None, kind: str, score: HeaderScore, scratch: Path) -> None:
        self.stem, self._scratch, self._path = path.stem, scratch, path
        sheets = extract_sheets(path, wanted, scratch)
        found = {}
        for name, file in sheets.items():
            head = [
                [cell.lstrip(NUMBER_MARK + COPY_MARK) for cell in row]
                for row in islice(_read(file), base.HEADER_SEARCH_ROWS)
            ]
            if (place := base.find_header(head, score)) is not None:
                found[name] = place, head[place]
        if not found:
            raise RelwarehouseError(f"{path} is empty. Export it again, with a header row.")
        fitting = [name for name, (_, cells) in found.items() if score(cells)[0]] or list(found)
        fitting = [name for name in fitting if fold(name) == fold(kind)] or fitting
        if len(fitting) > 1:
            raise RelwarehouseError(
                f"{path} has several sheets that could hold {kind}: {listed(map(excerpt, fitting), 20)}. "
                f"Name one with --sheet {excerpt(fitting[0])}, and load the others in turn."
            )
        self.name = str(path) if len(found) == 1 and not wanted else f"{path}, sheet {fitting[0]}"
        self._file = sheets[fitting[0]]
        self._rows_above, cells = found[fitting[0]]
        self.headers: Sequence[str] = base.clean_headers(cells, self.name)

    def stage(self, db: Database, numeric: Set[int]) -> base.Staged:
        def text(place: int, cell: str) -> str:
            if place not in numeric:
                return cell.lstrip(NUMBER_MARK + COPY_MARK)
            # A figure that is merged over several rows counts once.
            return "" if cell[0] == COPY_MARK else base.exact_number(cell[1:])

        marks = (NUMBER_MARK, COPY_MARK)
        rows = (
            (line, [text(place, cell) if cell.startswith(marks) else cell for place, cell in enumerate(cells)], None)
            for line, cells in islice(enumerate(_read(self._file), 1), self._rows_above + 1, None)
        )
        base.stage_rows(db, rows, len(self.headers), self._scratch)
        staged = base.Staged(base.staged_digest(db, self.headers), self._rows_above, usual_decimal=None)
        if broken := _valueless_cells(self._path):
            staged.warnings.append(
                f"{self._path} has cells with an error such as #REF!, or a formula that was never worked out "
                f"({listed(broken)}). They are read as empty. Correct them, and save it from a spreadsheet program."
            )
        return staged

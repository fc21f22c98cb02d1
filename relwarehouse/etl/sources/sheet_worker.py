"""Writes a workbook's sheets as CSV files. It runs as a script, in a process of its own with limited memory, because
the reader builds each sheet whole: one stray cell in the far corner would otherwise end the caller.

Usage: sheet_worker.py WORKBOOK FOLDER MEMORY_BYTES [SHEET]. Prints the sheets' names as JSON.
"""

import csv
import json
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

# These open a cell that held a number with a fraction, and one copied down from the top of a merged range.
NUMBER_MARK, COPY_MARK = "\x01", "\x02"


def _text(cell: object) -> str:
    if isinstance(cell, float):
        # Excel shows 15 digits; the rest is binary noise.
        return f"{cell:.0f}" if cell.is_integer() else f"{NUMBER_MARK}{cell:.15g}"
    return str(cell)


def _rows(sheet: Any) -> Iterator[list[str]]:
    rows = sheet.to_python(skip_empty_area=False)
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            if column < len(row) and rows[top][column] != "":
                row[column] = COPY_MARK + _text(rows[top][column])
    return ([cell if isinstance(cell, str) else _text(cell) for cell in row] for row in rows)


def main(path: str, folder: str, memory: str, wanted: str | None = None) -> None:
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (int(memory), int(memory)))
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with open(path, "rb") as file:  # by its content, whatever its name ends in
        book = CalamineWorkbook.from_filelike(file)
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    for place, sheet in enumerate(sheets):
        if (
            sheet.name.strip().casefold() == wanted.strip().casefold()
            if wanted
            else sheet.visible == SheetVisibleEnum.Visible
        ):
            with Path(folder, f"sheet{place}.csv").open("w", encoding="utf-8", errors="replace", newline="") as output:
                csv.writer(output).writerows(_rows(book.get_sheet_by_name(sheet.name)))
    print(json.dumps([sheet.name for sheet in sheets]))


if __name__ == "__main__":
    main(*sys.argv[1:])

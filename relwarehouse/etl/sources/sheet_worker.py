"""Writes a workbook's sheets as CSV files.

This script runs in a separate process with limited memory. The workbook library builds each sheet as one full grid, so
a stray cell in the far corner could otherwise use all memory and kill the calling program.

Usage: sheet_worker.py WORKBOOK FOLDER MEMORY_BYTES [SHEET]. Prints the sheets' names as JSON.
"""

import csv
import json
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

# A mark at the start of a cell says what the CSV text alone would not show.
NUMBER_MARK = "\x01"  # the workbook stored the cell as a number with a fraction
MERGED_MARK = "\x02"  # the value was copied down from the top of a merged range


def _text(cell: object) -> str:
    if isinstance(cell, float):
        # Excel shows 15 digits; any further digits are rounding error.
        return f"{cell:.0f}" if cell.is_integer() else f"{NUMBER_MARK}{cell:.15g}"
    return str(cell)


def _rows(book: Any, name: str) -> Iterator[list[str]]:
    """The sheet's rows as text. A cell that is merged over several rows is repeated in each of them."""
    from python_calamine import MergedCellsNotSupported

    try:
        sheet = book.get_sheet_by_name(name, load_merged_cells=True)
        merged_ranges = sheet.merged_cell_ranges
    except MergedCellsNotSupported:  # in OpenDocument
        sheet, merged_ranges = book.get_sheet_by_name(name, load_merged_cells=False), None
    rows = sheet.to_python(skip_empty_area=False)
    for (top, column), (bottom, _) in merged_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            if column < len(row) and rows[top][column] != "":
                row[column] = MERGED_MARK + _text(rows[top][column])
    return ([cell if isinstance(cell, str) else _text(cell) for cell in row] for row in rows)


def main(path: str, folder: str, memory_bytes: str, wanted_sheet: str | None = None) -> None:
    with suppress(ImportError, ValueError, OSError):  # not every system can limit memory
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (int(memory_bytes), int(memory_bytes)))
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with open(path, "rb") as file:  # given a path, the library would choose the format by the name's ending
        book = CalamineWorkbook.from_filelike(file)
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    for index, sheet in enumerate(sheets):
        if wanted_sheet:
            is_wanted = sheet.name.strip().casefold() == wanted_sheet.strip().casefold()
        else:
            is_wanted = sheet.visible == SheetVisibleEnum.Visible
        if is_wanted:
            with Path(folder, f"sheet{index}.csv").open("w", encoding="utf-8", errors="replace", newline="") as output:
                csv.writer(output).writerows(_rows(book, sheet.name))
    print(json.dumps([sheet.name for sheet in sheets]))


if __name__ == "__main__":
    main(*sys.argv[1:])

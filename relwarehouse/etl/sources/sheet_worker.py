"""Writes a workbook's sheets as CSV files.

This script runs in a separate process with limited memory. The workbook library builds each sheet as one full grid, so
a stray cell in the far corner could otherwise use all memory and kill the calling program. What that library does not
tell (uncalculated formulas, the first day of the calendar, and OpenDocument's merged cells) is read from the file itself.

Usage: sheet_worker.py WORKBOOK FOLDER MEMORY_BYTES [SHEET]. Prints the sheets' names and the calendar as JSON.
"""

import csv
import io
import json
import re
import sys
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

# A mark at the start of a cell says what the CSV text alone would not show.
NUMBER_MARK = "\x01"  # the workbook stored the cell as a number with a fraction
MERGED_MARK = "\x02"  # the value was copied down from the top of a merged range
BROKEN_MARK = "\x03"  # the cell holds an error such as #REF!, or a formula that was never calculated

_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_XLSX_RELATION = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}id"
_XLS_1904_RECORDS = b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00"  # Date1904, and the start of the record after it

_Cell = tuple[int, int]  # row and column, from 0


def _text(cell: object) -> str:
    if isinstance(cell, float):
        # Excel shows 15 digits; any further digits are rounding error.
        return f"{cell:.0f}" if cell.is_integer() else f"{NUMBER_MARK}{cell:.15g}"
    if isinstance(cell, timedelta):  # as the format [h]:mm:ss shows it
        minutes, seconds = divmod(round(abs(cell.total_seconds()), 2), 60)
        sign = "-" if cell.days < 0 else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:05.2f}".removesuffix(".00")
    if type(cell).__name__ == "CellError":
        return "" if getattr(cell, "value", "") == "#N/A" else BROKEN_MARK
    return str(cell)


def _part(path: str, name: str) -> bytes:
    """A file inside the workbook, or nothing if the workbook's format has no such file."""
    with suppress(zipfile.BadZipFile, KeyError), zipfile.ZipFile(path) as archive:
        return archive.read(name)
    return b""


def _counts_days_from_1904(path: str) -> bool:
    if not zipfile.is_zipfile(path):
        return _XLS_1904_RECORDS in Path(path).read_bytes()
    settings = _part(path, "xl/workbook.xml") or _part(path, "content.xml")
    return bool(re.search(rb"""date1904=["'](1|true)|null-date [^>]*1904-01-01""", settings))


def _xlsx_sheet(path: str, workbook: bytes, name: str) -> bytes:
    sheets = ElementTree.fromstring(workbook).iterfind(".//{*}sheet")
    relation_id = next(sheet.get(_XLSX_RELATION) for sheet in sheets if sheet.get("name") == name)
    relations = ElementTree.fromstring(_part(path, "xl/_rels/workbook.xml.rels"))
    target = next((each.get("Target", "") for each in relations if each.get("Id") == relation_id), "")
    return _part(path, target[1:] if target.startswith("/") else f"xl/{target}")


def _uncalculated_formulas(path: str, name: str) -> Iterator[_Cell]:
    """Programs that write formulas store no result, or store 0 for all and ask for a calculation on opening."""
    workbook = _part(path, "xl/workbook.xml")
    sheet = _xlsx_sheet(path, workbook, name) if workbook else b""
    if not re.search(rb"[<:]f[ >]", sheet):
        return
    awaits_calculation = re.search(rb"""(fullCalcOnLoad|forceFullCalc)=["'](1|true)""", workbook)
    results: dict[int, dict[int, str]] = defaultdict(dict)  # by column and row
    for _, element in ElementTree.iterparse(io.BytesIO(sheet)):
        if element.tag.endswith("}row"):
            for cell in element:
                if cell.find("{*}f") is not None and (address := re.fullmatch(r"([A-Z]+)(\d+)", cell.get("r", ""))):
                    column = sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(address[1])))
                    is_text = cell.get("t") in ("str", "inlineStr")  # whose result may well be empty
                    results[column - 1][int(address[2]) - 1] = cell.findtext("{*}v") or ("text" if is_text else "")
            element.clear()
    for column, by_row in results.items():
        has_placeholders = awaits_calculation and set(by_row.values()) <= {"", "0", "0.0"}
        yield from ((row, column) for row, result in by_row.items() if has_placeholders or not result)


def _ods_merged_ranges(path: str, name: str) -> Iterator[tuple[_Cell, _Cell]]:
    content = _part(path, "content.xml")
    if b"number-rows-spanned" not in content:
        return
    tables = ElementTree.fromstring(content).iter(f"{_ODS_TABLE}table")
    top = 0
    for row in next(table for table in tables if table.get(f"{_ODS_TABLE}name") == name).iter(f"{_ODS_TABLE}table-row"):
        column = 0
        for cell in row:
            if (height := int(cell.get(f"{_ODS_TABLE}number-rows-spanned", 1))) > 1:
                yield (top, column), (top + height - 1, column)
            column += int(cell.get(f"{_ODS_TABLE}number-columns-repeated", 1))
        top += int(row.get(f"{_ODS_TABLE}number-rows-repeated", 1))


def _rows(book: Any, path: str, name: str) -> Iterator[list[str]]:
    """The sheet's rows as text. A cell that is merged over several rows is repeated in each of them."""
    from python_calamine import MergedCellsNotSupported

    try:
        sheet = book.get_sheet_by_name(name, load_merged_cells=True)
        merged_ranges = sheet.merged_cell_ranges
    except MergedCellsNotSupported:
        sheet, merged_ranges = book.get_sheet_by_name(name, load_merged_cells=False), _ods_merged_ranges(path, name)
    rows = sheet.to_python(skip_empty_area=False, preserve_errors=True)
    for row_number, column in _uncalculated_formulas(path, name):
        if row_number < len(rows):
            rows[row_number] += [""] * (column + 1 - len(rows[row_number]))
            rows[row_number][column] = BROKEN_MARK
    for (top, column), (bottom, _) in merged_ranges:
        for row in rows[top + 1 : bottom + 1]:
            if column < min(len(row), len(rows[top])) and rows[top][column] != "":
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
                csv.writer(output).writerows(_rows(book, path, sheet.name))
    print(json.dumps({"names": [sheet.name for sheet in sheets], "from_1904": _counts_days_from_1904(path)}))


if __name__ == "__main__":
    main(*sys.argv[1:])

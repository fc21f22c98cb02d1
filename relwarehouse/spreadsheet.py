"""Writes Excel files."""

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, Self

import xlsxwriter

_SHEET_ROWS = 1_048_575


class Workbook:
    """Sheets of plain values. Text is always written as text, never as a formula or a link."""

    def __init__(self, path: Path) -> None:
        options = {"constant_memory": True, "default_date_format": "yyyy-mm-dd", "remove_timezone": True}
        self._book = xlsxwriter.Workbook(path, options)
        self._bold = self._book.add_format({"bold": True, "bottom": 1})
        self._names: set[str] = set()

    def add(self, name: str, header: Sequence[str], rows: Iterable[Sequence[Any]], widths: Sequence[int] = ()) -> None:
        """Rows beyond what Excel holds go on to further sheets."""
        sheet = self._new_sheet(name, header, widths)
        for number, row in enumerate(rows):
            if number and number % _SHEET_ROWS == 0:
                sheet = self._new_sheet(name, header, widths)
            for column, value in enumerate(row):
                _write_cell(sheet, number % _SHEET_ROWS + 1, column, value)

    def _new_sheet(self, name: str, header: Sequence[str], widths: Sequence[int]) -> Any:
        base = title = re.sub(r"[\[\]:*?/\\']", "_", name)[:31]
        copies = 1
        while title.lower() in self._names:
            copies += 1
            title = f"{base[:26]} {copies}"
        self._names.add(title.lower())
        sheet = self._book.add_worksheet(title)
        sheet.freeze_panes(1, 0)
        for column, heading in enumerate(header):
            sheet.set_column(column, column, widths[column] if widths else max(len(heading) + 2, 12))
            sheet.write_string(0, column, heading, self._bold)
        return sheet

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        try:
            self._book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise OSError(str(error)) from None


def _write_cell(sheet: Any, row: int, column: int, value: Any) -> None:
    if value is None:
        return
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif (
        isinstance(value, int | float | Decimal)
        and math.isfinite(value)
        and (isinstance(value, float) or abs(float(value)) < 1e15)
    ):
        sheet.write_number(row, column, value)
    elif hasattr(value, "year") and not hasattr(value, "hour") and value.year >= 1900:
        sheet.write_datetime(row, column, value)
    else:
        sheet.write_string(row, column, str(value))

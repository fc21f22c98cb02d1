"""The report as an Excel workbook: the findings, every result table, and the numbers behind the charts."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import xlsxwriter

from relwarehouse.report.content import Content, ranked_figures
from relwarehouse.store.database import Database, quote_name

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

    def close(self) -> None:
        try:
            self._book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise OSError(str(error)) from None


def _write_cell(sheet: Any, row: int, column: int, value: Any) -> None:
    if value is None:
        return
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int | float | Decimal) and math.isfinite(value):
        sheet.write_number(row, column, value)
    elif hasattr(value, "year"):
        sheet.write_datetime(row, column, value)
    else:
        sheet.write_string(row, column, str(value))


def write_workbook(db: Database, content: Content, path: Path) -> None:
    book = Workbook(path)
    summary = content.summary
    said = [
        ("Summary", summary.headline),
        *((answer.question, text) for answer in summary.answers for text in (*answer.leading, *answer.others)),
        *(("Warning", text) for text in summary.warnings),
        *(("Assumption", text) for text in summary.assumptions),
    ]
    book.add("Findings", ("topic", "text"), said, (28, 160))
    book.add("Models", ("model", "as_of", "units", "claims", "failures", "cost"), summary.models)
    for name in (name for section in content.sections for name in section.tables):
        table = f"latest.{quote_name(name)}"
        book.add(name, list(db.column_types(table)), db.rows(f"from {table}"))
    book.add(
        "Charts", ("section", "chart", "series", "x_axis", "y_axis", "x", "y", "lower", "upper"), _points(db, content)
    )
    book.close()


def _points(db: Database, content: Content) -> Iterator[tuple[Any, ...]]:
    for section in content.sections:
        for figure in map(json.loads, ranked_figures(db, section.analyzer)):
            for row, cells in zip(figure.get("rows", ()), figure.get("cells", ()), strict=True):
                for column, cell in zip(figure["columns"], cells, strict=True):
                    yield section.title, figure["title"], row, figure["column_title"], figure["row_title"], column, cell
            for series in figure.get("series", ()):
                y_axis = figure.get("right", figure["y"]) if series["on_right_axis"] else figure["y"]
                names = (section.title, figure["title"], series["name"], figure["x"]["title"], y_axis["title"])
                blank = [None] * len(series["x"])
                for point in zip(
                    series["x"], series["y"], series.get("lower", blank), series.get("upper", blank), strict=True
                ):
                    yield *names, *point

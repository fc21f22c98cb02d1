"""The report as an Excel workbook: the findings, every result table, and the numbers behind the charts."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from relwarehouse.report.parts.content import Content, ranked_figures
from relwarehouse.report.parts.tables import stored_rows
from relwarehouse.spreadsheet import Workbook
from relwarehouse.store.database import Database


def write_workbook(db: Database, content: Content, path: Path) -> None:
    with Workbook(path) as book:
        _fill(book, db, content)


def _fill(book: Workbook, db: Database, content: Content) -> None:
    summary = content.summary
    said = [
        ("Summary", summary.headline),
        *((answer.question, text) for answer in summary.answers for text in (*answer.leading, *answer.others)),
        *(("Warning", text) for text in summary.warnings),
        *(("Assumption", text) for text in summary.assumptions),
    ]
    book.add("Findings", ("topic", "text"), said, (28, 160))
    book.add("Models", ("model", "as_of", "units", "claims", "failures", "cost"), summary.models)
    book.add("Data quality", ("check", "count", "examples", "advice"), content.problems, (32, 10, 60, 90))
    for section in content.sections:
        for name in section.tables:
            rows = stored_rows(name, section.only_run)
            book.add(name, list(db.column_types(rows)), db.rows(f"{rows} order by rowid"))
    book.add(
        "Charts", ("section", "chart", "series", "x_axis", "y_axis", "x", "y", "lower", "upper"), _points(db, content)
    )


def _points(db: Database, content: Content) -> Iterator[tuple[Any, ...]]:
    for section in content.sections:
        for figure in ranked_figures(db, section):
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

"""Writes the report as an Excel workbook: the findings, every result table, and the numbers behind the charts."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from relwarehouse.report.parts.content import ReportContent, ranked_figures
from relwarehouse.report.parts.tables import stored_rows
from relwarehouse.spreadsheet import Workbook
from relwarehouse.store.database import Database


def write_workbook(db: Database, content: ReportContent, path: Path) -> None:
    with Workbook(path) as book:
        _add_sheets(book, db, content)


def _add_sheets(book: Workbook, db: Database, content: ReportContent) -> None:
    summary = content.summary
    findings = [
        *(("Totals", total.text) for total in summary.worded_totals),
        *(("Summary", text) for text in (summary.headline, summary.corrections) if text),
        *((answer.question, text) for answer in summary.answers for text in (*answer.leading, *answer.others)),
        *(("Warning", text) for text in summary.warnings),
        *(("Assumption", text) for text in summary.assumptions),
    ]
    book.add("Findings", ("topic", "text"), findings, (28, 160))
    if summary.totals:
        book.add("Totals", ("figure", "value"), summary.totals._asdict().items(), (28, 24))
    book.add("Models", ("model", "as_of", "units", "claims", "failures", "cost"), summary.models)
    book.add("Data quality", ("check", "count", "examples", "advice"), content.problems, (32, 10, 60, 90))
    for section in content.sections:
        for name in section.tables:
            query = stored_rows(name, section.only_run)
            book.add(name, list(db.column_types(query)), db.rows(f"{query} order by rowid"))
    book.add(
        "Charts",
        ("section", "chart", "series", "x_axis", "y_axis", "x", "y", "lower", "upper"),
        _chart_rows(db, content),
    )


def _chart_rows(db: Database, content: ReportContent) -> Iterator[tuple[Any, ...]]:
    """A row for each cell of a matrix, and for each point of a chart."""
    for section in content.sections:
        for figure in ranked_figures(db, section):
            for row, cells in zip(figure.get("rows", ()), figure.get("cells", ()), strict=True):
                for column, cell in zip(figure["columns"], cells, strict=True):
                    yield section.title, figure["title"], row, figure["column_title"], figure["row_title"], column, cell
            for series in figure.get("series", ()):
                y_axis = figure.get("right", figure["y"]) if series["on_right_axis"] else figure["y"]
                names = (section.title, figure["title"], series["name"], figure["x"]["title"], y_axis["title"])
                no_bounds = [None] * len(series["x"])
                for point in zip(
                    series["x"],
                    series["y"],
                    series.get("lower", no_bounds),
                    series.get("upper", no_bounds),
                    strict=True,
                ):
                    yield *names, *point

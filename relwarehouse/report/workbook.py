"""Writes the report as an Excel workbook: the summary, the findings, every result table, and the charts' numbers."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from relwarehouse.plugin.outputs import TOPICS
from relwarehouse.report.parts import claims_behind
from relwarehouse.report.parts.actions import first_sentence
from relwarehouse.report.parts.audit import LOAD_COLUMNS, REJECTED_COLUMNS, Method
from relwarehouse.report.parts.content import ReportContent
from relwarehouse.report.parts.first_screen import FirstScreen, first_screen
from relwarehouse.report.parts.marks import Json
from relwarehouse.report.parts.tables import stored_rows
from relwarehouse.spreadsheet import Workbook

_SUMMARY_WIDTHS = (30, 24, 70)  # in letters
_ROW_HEIGHT = 15  # in points
_CHART_ROWS = 17
_MONTHLY_SHEET = "Summary chart"


class _ReportBook(Workbook):
    """A workbook whose first sheet is laid out for reading."""

    def add_summary(self, content: ReportContent, screen: FirstScreen) -> None:
        sheet = self._book.add_worksheet("Summary")
        self._names.add("summary")
        sheet.hide_gridlines(2)
        sheet.set_paper(9)  # A4
        sheet.fit_to_pages(1, 0)
        for column, width in enumerate(_SUMMARY_WIDTHS):
            sheet.set_column(column, column, width)
        row = 0

        def write(*texts: str, bold: int = -1, **look: object) -> None:
            """One row, whose last text takes all the room that is left. `bold` is the place of a text in bold."""
            nonlocal row
            last, end = len(texts) - 1, len(_SUMMARY_WIDTHS) - 1
            # Excel does not fit a row's height to merged cells.
            lines = math.ceil(len(texts[-1]) / sum(_SUMMARY_WIDTHS[last:])) or 1
            sheet.set_row(row, min(_ROW_HEIGHT * lines + (12 if "font_size" in look else 3), 400))
            for column, text in enumerate(texts):
                cell = self._book.add_format({"text_wrap": True, "valign": "top", "bold": column == bold, **look})
                if column == last < end:
                    sheet.merge_range(row, last, row, end, "", cell)
                sheet.write_string(row, column, text, cell)
            row += 1

        def heading(text: str) -> None:
            nonlocal row
            row += 1
            write(text, bold=0, bottom=1, font_color="#0b5c92")

        write(content.title, bold=0, font_size=18)
        write(screen.summary.headline)
        if screen.tiles:
            heading("Totals")
        for tile in screen.tiles:
            write(tile.label, tile.value, "; ".join(filter(None, tile.details)), bold=1)
        if screen.items:
            heading(screen.items_title)
        for item in screen.items:
            write(*filter(None, (item.at_stake, item.text)), bold=0 if item.at_stake else -1)
        heading(TOPICS["trust"])
        for text in _trust_lines(screen):
            write(text)
        if screen.figure and screen.figure.get("stacked"):
            sheet.insert_chart(row + 1, 0, self._monthly_chart(screen.figure))

    def _monthly_chart(self, figure: Json) -> Any:
        """Excel's own chart of the past and the forecast, with its numbers on a sheet."""
        amounts = [dict(zip(series["x"], series["y"], strict=True)) for series in figure["series"]]
        months = sorted({month for by_month in amounts for month in by_month})
        rows = [(month[:7], *(by_month.get(month) for by_month in amounts)) for month in months]
        self.add(_MONTHLY_SHEET, ("month", *(series["name"] for series in figure["series"])), rows)
        chart = self._book.add_chart({"type": "column", "subtype": "stacked"})
        for column, series in enumerate(figure["series"], 1):
            chart.add_series(
                {
                    "name": series["name"],
                    "categories": [_MONTHLY_SHEET, 1, 0, len(rows), 0],
                    "values": [_MONTHLY_SHEET, 1, column, len(rows), column],
                    "fill": {"color": series["colour"]},
                    "gap": 20,
                }
            )
        grid = {"visible": True, "line": {"color": "#e4e8ec"}}
        chart.set_title({"name": figure["title"], "name_font": {"size": 12}})
        chart.set_y_axis({"name": figure["y"]["title"], "num_format": "#,##0", "major_gridlines": grid})
        chart.set_legend({"position": "bottom"})
        chart.set_size({"width": 7 * sum(_SUMMARY_WIDTHS), "height": 20 * _CHART_ROWS})
        return chart


def _trust_lines(screen: FirstScreen) -> list[str]:
    lines = [screen.verdict.text] if screen.verdict else []
    lines += [item.text for item in screen.on_trust] + [f"Warning: {item.text}" for item in screen.cautions]
    if screen.summary.warnings:
        lines.append("The sheet Findings has every warning in full.")
    return lines or ["There are no warnings about the records or the results."]


def write_workbook(content: ReportContent, path: Path) -> None:
    db = content.db
    screen = first_screen(db, content.summary, content.findings, content.accounts, lambda finding: None)
    with _ReportBook(path) as book:
        book.add_summary(content, screen)
        _add_findings(book, content)
        _add_accounts(book, content)
        _add_audit(book, content)
        for section in content.sections:
            for name in section.tables:
                query = stored_rows(name, section.only_run)
                book.add(name, list(db.column_types(query)), db.rows(f"{query} order by rowid"))
        header = ("section", "chart", "series", "x_axis", "y_axis", "x", "y", "lower", "upper")
        book.add("Charts", header, _chart_rows(content))


def _add_findings(book: Workbook, content: ReportContent) -> None:
    summary = content.summary
    if summary.actions:
        actions = [
            (place, finding.at_stake, finding.analyzer, finding.text)
            for place, action in enumerate(summary.actions, 1)
            for finding in action.findings
        ]
        book.add("Things to act on", ("problem", "at_stake", "analyzer", "finding"), actions, (10, 14, 16, 160))
    # The summary leaves out what `--by` runs found.
    findings = dict.fromkeys([*summary.findings, *(finding for finding in content.findings if not finding.warning)])
    rows = [
        *(("Totals", total.text) for total in summary.worded_totals),
        *(("Summary", text) for text in (summary.headline, summary.corrections) if text),
        *((TOPICS[finding.topic], finding.text) for finding in findings),
        *(("Warning", text) for text in summary.warnings),
        *((f"Assumption {place}", text) for place, text in enumerate(summary.assumptions, 1)),
    ]
    book.add("Findings", ("topic", "text"), rows, (28, 160))
    if behind := content.claims_behind(list(findings), None):
        claims = ((*row, first_sentence(finding.text)) for finding, own in behind.items() for row in own.rows)
        book.add("Claims behind findings", (*claims_behind.COLUMNS, "finding"), claims)


def _add_accounts(book: Workbook, content: ReportContent) -> None:
    if accounts := content.accounts:
        book.add("Totals", ("figure", "value"), accounts.totals._asdict().items(), (28, 24))
        for name, records in (("By model", accounts.models), ("By component", accounts.components)):
            if records:
                book.add(name, list(records[0]), sorted((list(record.values()) for record in records), key=str))
        if movement := accounts.movement:
            book.add("Reserve movement", ("part", "amount"), movement.rows(accounts.totals.as_of), (56, 18))
    book.add("Models", ("model", "as_of", "units", "claims", "failures", "cost"), content.summary.models)


def _add_audit(book: Workbook, content: ReportContent) -> None:
    audit = content.audit(None)
    book.add("Methods", Method._fields, audit.methods, (28, 8, 24, 14, 36, 80, 24))
    book.add("Data quality", ("check", "count", "examples", "advice"), audit.problems, (32, 10, 60, 90))
    book.add("Loads", LOAD_COLUMNS, audit.loads)
    if audit.rejected:
        book.add("Rejected rows", REJECTED_COLUMNS, audit.rejected, (10, 28, 12, 20, 24, 100))


def _chart_rows(content: ReportContent) -> Iterator[tuple[Any, ...]]:
    """A row for each cell of a matrix, and for each point of a chart."""
    titles = {section.analyzer: section.title for section in content.sections}
    for shown in content.figures:
        figure, section = shown.figure, titles[shown.analyzer]
        for row, cells in zip(figure.get("rows", ()), figure.get("cells", ()), strict=True):
            for column, cell in zip(figure["columns"], cells, strict=True):
                yield section, figure["title"], row, figure["column_title"], figure["row_title"], column, cell
        for series in figure.get("series", ()):
            y_axis = figure.get("right", figure["y"]) if series["on_right_axis"] else figure["y"]
            names = (section, figure["title"], series["name"], figure["x"]["title"], y_axis["title"])
            bounds = (series.get(end, [None] * len(series["x"])) for end in ("lower", "upper"))
            for point in zip(series["x"], series["y"], *bounds, strict=True):
                yield *names, *point

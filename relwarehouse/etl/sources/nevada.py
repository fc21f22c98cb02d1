"""Reads a Nevada chart: the units shipped in each month, and how many of them were returned in each later month.

A wide chart has a row per month of shipment and a column per month of return. A long chart has a row per pair of months.
Either is staged again with one row per pair of months, under the fields of the kind `nevada`, and then loaded as usual.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence, Set
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.cells import dates, numbers
from relwarehouse.etl.cells.base import AmbiguousColumnError, strip_cell
from relwarehouse.etl.kinds import header_names as names
from relwarehouse.etl.kinds.declaration import Field, Kind
from relwarehouse.etl.mapping import HeaderScorer, header_scorer, map_columns
from relwarehouse.etl.options import LoadOptions, for_field
from relwarehouse.etl.sources import base
from relwarehouse.store.database import Database
from relwarehouse.wording import counted, excerpt

# The columns of the chart in the user's file. In a wide chart, every other column is a month of return.
_CHART = Kind(
    "nevada",
    (
        Field("model", headers=names.MODEL),
        Field("ship_month", headers=(*names.SHIP_MONTH, *names.SALE_DATE, *names.ANY_DATE)),
        Field("shipped", headers=(*names.SHIPPED, *names.SOLD, *names.QUANTITY), required=True),
        Field("return_month", headers=names.RETURN_MONTH),
        Field("returns", headers=names.RETURNS),
    ),
    key=("model",),
    named_by_file=True,
)
_STAGED_HEADERS = ("model", "ship_month", "ship_period", "shipped", "return_month", "return_period", "returns")
_TOTAL_LABEL = re.compile(r"(?i)\b(totals?|sum|summe|gesamt|soma)\b|%")
_NUMBERED_MONTH = re.compile(r"(?i)(?:(?:month|mis|m|period|p|m[eê]s|monat) ?)?(\d{1,3})")  # such as 3 or MIS 3

_Rows = dict[int, list[str]]  # the chart's cells by line


class _Month(NamedTuple):
    period: int  # a running number; for a dated month, the months since January of the year 0
    is_dated: bool  # whether its year is known

    @property
    def staged_cells(self) -> tuple[str, str]:
        """The month's first day, if it is dated, and its running number."""
        first_day = date(self.period // 12, self.period % 12 + 1, 1).isoformat() if self.is_dated else ""
        return first_day, str(self.period)


class _Returns(NamedTuple):
    """One cell of the chart: the units of a shipment that were returned in one month."""

    line: int
    column: int
    month: _Month
    units: int


@dataclass
class _Shipment:
    model: str
    month: _Month
    line: int
    shipped: int
    returns: list[_Returns] = field(default_factory=list)

    @property
    def returned(self) -> int:
        return sum(cell.units for cell in self.returns)

    def staged_rows(self) -> list[base.Row]:
        """A row for each month of return. A shipment without any gets one row, so that its survivors are counted."""
        shipment = (self.model, *self.month.staged_cells, str(self.shipped))
        if not self.returns:
            return [(self.line, (*shipment, "", "", "0"), None)]
        return [(cell.line, (*shipment, *cell.month.staged_cells, str(cell.units)), None) for cell in self.returns]


def chart_header_scorer(options: LoadOptions) -> HeaderScorer:
    return header_scorer(_CHART, replace(options, constants={}))


class NevadaSource:
    """Wraps the source that holds the chart."""

    headers: Sequence[str] = _STAGED_HEADERS

    def __init__(self, chart: base.Source, options: LoadOptions, scratch: Path) -> None:
        self.name, self.stem = chart.name, chart.stem
        self._chart, self._options, self._scratch = chart, options, scratch
        model = {name: value for name, value in options.constants.items() if name == "model"}
        self._columns = map_columns(_CHART, chart.headers, replace(options, constants=model), chart.name, chart.stem)
        # The months of shipment often have no header. They are then in the first column that holds no other field.
        self._indexes = {"ship_month": min(self._columns.attributes.values(), default=0)} | self._columns.fields
        self._is_long = "return_month" in self._indexes and "returns" in self._indexes

    def stage(self, db: Database, number_columns: Set[int]) -> base.Staged:
        chart = self._chart.stage(db, set())
        shipments = self._read_shipments(self._fetch_rows(db))
        rows = [row for shipment in shipments for row in shipment.staged_rows()]
        base.stage_rows(db, rows, len(self.headers), self._scratch)
        shipped = sum(shipment.shipped for shipment in shipments)
        returned = sum(shipment.returned for shipment in shipments)
        note = (
            f"the chart has {counted(len(shipments), 'shipment')}, {shipped:,} units and {returned:,} returns; "
            "each cell of the chart is loaded as one row"
        )
        return base.Staged(base.staged_digest(db, self.headers), notes=[*chart.notes, note])

    def _fetch_rows(self, db: Database) -> _Rows:
        """The chart's staged rows, without blank rows and totals."""
        rows = {}
        for line, shape_problem, *cells in db.rows("from staged order by line"):
            if shape_problem:
                raise RelwarehouseError(f"{self.name}, row {line}: {shape_problem}.")
            texts = [strip_cell(cell or "") for cell in cells]
            first_text = next(filter(None, texts), None)
            if first_text and not _TOTAL_LABEL.search(first_text):
                rows[line] = texts
        return rows

    def _read_shipments(self, rows: _Rows) -> list[_Shipment]:
        """One shipment for each model and month. Rows of the same month add up in a wide chart, and agree in a long one."""
        month_column, shipped_column = self._indexes["ship_month"], self._indexes["shipped"]
        months = self._read_months(_column_texts(rows, month_column), month_column, None)
        shipped = self._read_counts(rows, shipped_column, required=True)
        first_month = min(months.values(), key=lambda month: month.period, default=None)
        read_returns = self._read_long_returns if self._is_long else self._read_wide_returns
        returns_by_line = defaultdict(list)
        for cell in read_returns(rows, first_month):
            returns_by_line[cell.line].append(cell)

        shipments: dict[tuple[str, _Month], _Shipment] = {}
        for line, texts in rows.items():
            model = texts[self._indexes["model"]] if "model" in self._indexes else self._columns.constants["model"]
            shipment = shipments.setdefault((model, months[line]), _Shipment(model, months[line], line, shipped[line]))
            if shipment.line != line and not self._is_long:
                shipment.shipped += shipped[line]
            elif shipment.shipped != shipped[line]:
                problem = f"differs from row {shipment.line}, which is for the same month; correct one of the two rows"
                raise self._cell_error(line, shipped_column, problem)
            for cell in returns_by_line[line]:
                self._add_returns(shipment, cell)
            if shipment.returned > shipment.shipped:
                problem = (
                    f"is less than its {shipment.returned:,} returns; give each month's returns, not a running total"
                )
                raise self._cell_error(line, shipped_column, problem)
        return list(shipments.values())

    def _add_returns(self, shipment: _Shipment, cell: _Returns) -> None:
        if shipment.month.is_dated and not cell.month.is_dated:  # the column counts months in service
            cell = cell._replace(month=_Month(shipment.month.period + cell.month.period, True))
        elif cell.month.is_dated and not shipment.month.is_dated:
            problem = "has no year, though the months of return have one; add the year"
            raise self._cell_error(cell.line, self._indexes["ship_month"], problem)
        if cell.month.period >= shipment.month.period:
            shipment.returns.append(cell)
        elif cell.units:
            problem = "has returns before the shipment; move them, or correct the months"
            raise self._cell_error(cell.line, cell.column, problem)

    def _read_long_returns(self, rows: _Rows, first_month: _Month | None) -> list[_Returns]:
        month_column, count_column = self._indexes["return_month"], self._indexes["returns"]
        counts = self._read_counts(rows, count_column)
        labels = {line: text for line, text in _column_texts(rows, month_column).items() if text or line in counts}
        months = self._read_months(labels, month_column, first_month)
        return [_Returns(line, count_column, month, counts.get(line, 0)) for line, month in months.items()]

    def _read_wide_returns(self, rows: _Rows, first_month: _Month | None) -> list[_Returns]:
        labels = {
            column: header
            for column, header in enumerate(self._chart.headers)
            if column not in self._indexes.values()
            and header not in self._options.map
            and not _TOTAL_LABEL.search(header)
            and any(texts[column] for texts in rows.values())
        }
        if not labels:
            raise RelwarehouseError(
                f"{self.name} has no column of returns. Give each such column its month as a header, such as 2024-07."
            )
        return [
            _Returns(line, column, month, count)
            for column, month in self._read_months(labels, None, first_month).items()
            for line, count in self._read_counts(rows, column).items()
        ]

    def _read_months(self, labels: dict[int, str], column: int | None, first_month: _Month | None) -> dict[int, _Month]:
        """Read the labels of months: the cells of `column` by line or, if `column` is None, the headers by column.

        A name without a year, such as Jun, is the next such month after the previous name. In a long chart's column of
        return months it is the next such month after `first_month`, the month of the first shipment.
        """
        date_labels = {
            text: position
            for position, text in labels.items()
            if not _NUMBERED_MONTH.fullmatch(text) and not dates.month_number(text)
        }
        date_format = for_field(self._options.date_format, "ship_month") or _format_of_first_days(date_labels)
        try:
            reading = dates.read_dates(date_labels, date_format, "month")
        except AmbiguousColumnError as error:
            raise RelwarehouseError(f"{self.name}: {error}") from None
        months: dict[int, _Month] = {}
        previous = first_month.period if first_month else 0
        for position, text in labels.items():
            if match := _NUMBERED_MONTH.fullmatch(text):
                months[position] = _Month(int(match[1]), False)
            elif number := dates.month_number(text):
                earliest = first_month.period if first_month and column is not None else previous
                previous = earliest + (number - 1 - earliest) % 12
                months[position] = _Month(previous, bool(first_month and first_month.is_dated))
            elif text in reading.values:
                day = date.fromisoformat(reading.values[text])
                months[position] = _Month(12 * day.year + day.month - 1, True)
            elif column is None:
                raise RelwarehouseError(
                    f"{self.name}, column {excerpt(text)}: this is not a month. Write the header as 2024-07, or leave "
                    f'the column out with --map "{text}=".'
                )
            else:
                raise self._cell_error(position, column, f"{excerpt(text)} is not a month; write it as 2024-06")
        if column is not None and len({month.is_dated for month in months.values()}) > 1:
            problem = "has a year, though other rows have none; write all the months in the same way"
            raise self._cell_error(min(date_labels.values()), column, problem)
        return months

    def _read_counts(self, rows: _Rows, column: int, *, required: bool = False) -> dict[int, int]:
        """The whole numbers of a column by line, without its empty cells."""
        texts = _column_texts(rows, column)
        first_lines = {text: line for line, text in reversed(texts.items())}
        try:
            reading = numbers.read_numbers(first_lines, "whole", 0, for_field(self._options.decimal, "shipped"))
        except AmbiguousColumnError as error:
            raise self._cell_error(error.line, column, str(error)) from None
        for line, text in texts.items():
            if text in reading.problems or (required and text not in reading.values):
                problem = reading.problems.get(text, "is empty; fill it in")
                raise self._cell_error(line, column, f"{excerpt(text)} {problem}")
        return {line: int(reading.values[text]) for line, text in texts.items() if text in reading.values}

    def _cell_error(self, line: int, column: int, problem: str) -> RelwarehouseError:
        return RelwarehouseError(
            f"{self.name}, row {line}, column {excerpt(self._chart.headers[column])}: {problem.rstrip('.')}."
        )


def _column_texts(rows: _Rows, column: int) -> dict[int, str]:
    return {line: texts[column] for line, texts in rows.items()}


def _format_of_first_days(labels: Collection[str]) -> str | None:
    """The date format of labels that are all the 1st of a month, such as 01/06/2024 and 01/07/2024.

    They fit both orders of day and month, but only one order makes them different months.
    """
    if len(labels) > 1 and all(re.match(r"0?1\D", text) for text in labels):
        return "DD/MM/YYYY"
    if len(labels) > 1 and all(re.match(r"\d\d?\D0?1\D", text) for text in labels):
        return "MM/DD/YYYY"
    return None

"""Reads a Nevada chart: a row per month of shipment, and a column per month of return (or a row per such cell).

The chart is restaged with one row per cell, under the fields of the kind, for the ordinary loader.
"""

import re
from collections import defaultdict
from collections.abc import Sequence, Set
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.cells import dates, numbers
from relwarehouse.etl.cells.base import Reading, UnsettledError, unwrap
from relwarehouse.etl.kinds import header_names as names
from relwarehouse.etl.kinds.declaration import Field, Kind
from relwarehouse.etl.mapping import HeaderScore, header_score, map_columns
from relwarehouse.etl.options import LoadOptions, for_field
from relwarehouse.etl.sources import base
from relwarehouse.store.database import Database
from relwarehouse.wording import counted, excerpt

# The columns of the chart as people keep it.
CHART = Kind(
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
_TOTAL = re.compile(r"(?i)\b(totals?|sum|summe|gesamt|soma)\b|%")
_NUMBERED = re.compile(r"(?i)(?:(?:month|mis|m|period|p|m[eê]s|monat) ?)?(\d{1,3})")


@dataclass(frozen=True)
class _Month:
    period: int  # counts months; from year 0 if the month is dated
    is_dated: bool

    @property
    def cells(self) -> tuple[str, str]:
        return date(self.period // 12, self.period % 12 + 1, 1).isoformat() if self.is_dated else "", str(self.period)


@dataclass
class _Shipment:
    line: int
    shipped: int
    returns: list[tuple[int, _Month | None, int]] = field(default_factory=list)  # line, month and count


def chart_score(options: LoadOptions) -> HeaderScore:
    return header_score(CHART, replace(options, constants={}))


class NevadaSource:
    headers: Sequence[str] = (
        "model",
        "ship_month",
        "ship_period",
        "shipped",
        "return_month",
        "return_period",
        "returns",
    )

    def __init__(self, chart: base.Source, options: LoadOptions, scratch: Path) -> None:
        self.name, self.stem = chart.name, chart.stem
        self._chart, self._options, self._scratch = chart, options, scratch
        own = {name: value for name, value in options.constants.items() if name == "model"}
        self._columns = map_columns(CHART, chart.headers, replace(options, constants=own), chart.name, chart.stem)
        # Its first column is often left without a header.
        self._places = {"ship_month": min(self._columns.attributes.values(), default=0)} | self._columns.fields

    def stage(self, db: Database, numeric: Set[int]) -> base.Staged:
        staged = self._chart.stage(db, set())
        rows = {}
        for line, fault, *cells in db.rows("from staged order by line"):
            texts = [unwrap(cell or "") for cell in cells]
            if fault:
                raise RelwarehouseError(f"{self.name}, row {line}: {fault}.")
            if any(texts) and not _TOTAL.search(next(filter(None, texts))):
                rows[line] = texts
        shipments = self._shipments(rows)
        cells = [
            (line, (model, *month.cells, str(own.shipped), *(when.cells if when else ("", "")), str(count)), None)
            for (model, month), own in shipments.items()
            for line, when, count in own.returns or [(own.line, None, 0)]
        ]
        base.stage_rows(db, cells, len(self.headers), self._scratch)
        shipped, returned = sum(own.shipped for own in shipments.values()), sum(int(cell[1][-1]) for cell in cells)
        note = f"the chart has {counted(len(shipments), 'shipment')}, {shipped:,} units and {returned:,} returns; a row is a cell"
        return base.Staged(base.staged_digest(db, self.headers), notes=[*staged.notes, note])

    def _shipments(self, rows: dict[int, list[str]]) -> dict[tuple[str, _Month], _Shipment]:
        def column(place: int) -> dict[int, str]:
            return {line: texts[place] for line, texts in rows.items()}

        places = self._places
        ship_months = self._months(column(places["ship_month"]), places["ship_month"], None)
        shipped = self._counts(column(places["shipped"]), places["shipped"], required=True)
        first = min(ship_months.values(), key=lambda month: month.period, default=None)
        returns: dict[int, list[tuple[int, _Month, int]]] = defaultdict(list)  # line -> column, month and count
        is_long = "return_month" in places and "returns" in places
        if is_long:
            counts = self._counts(column(places["returns"]), places["returns"])
            labels = {line: text for line, text in column(places["return_month"]).items() if text or line in counts}
            for line, month in self._months(labels, places["return_month"], first).items():
                returns[line].append((places["returns"], month, counts.get(line, 0)))
        else:
            for place, month in self._return_columns(rows, first).items():
                for line, count in self._counts(column(place), place).items():
                    returns[line].append((place, month, count))
        shipments: dict[tuple[str, _Month], _Shipment] = {}
        for line, texts in rows.items():
            model = texts[places["model"]] if "model" in places else self._columns.constants["model"]
            own = shipments.setdefault((model, ship_months[line]), _Shipment(line, shipped[line]))
            if own.line != line and not is_long:
                own.shipped += shipped[line]
            elif own.shipped != shipped[line]:
                raise self._error(
                    line, places["shipped"], f"differs from row {own.line} for the same month; correct one"
                )
            self._add_returns(own, line, ship_months[line], returns[line])
        return shipments

    def _add_returns(self, own: _Shipment, line: int, shipped_in: _Month, cells: list[tuple[int, _Month, int]]) -> None:
        for place, month, count in cells:
            if shipped_in.is_dated and not month.is_dated:  # columns of months in service
                month = _Month(shipped_in.period + month.period, True)
            elif month.is_dated and not shipped_in.is_dated:
                raise self._error(line, self._places["ship_month"], "has no year, though the returns have; add it")
            if month.period >= shipped_in.period:
                own.returns.append((line, month, count))
            elif count:
                raise self._error(line, place, "has returns before the shipment; move them, or correct the months")
        if (returned := sum(count for _, _, count in own.returns)) > own.shipped:
            raise self._error(
                line,
                self._places["shipped"],
                f"is less than its {returned:,} returns; give each month's returns, not a running total",
            )

    def _return_columns(self, rows: dict[int, list[str]], first: _Month | None) -> dict[int, _Month]:
        labels = {
            place: header
            for place, header in enumerate(self._chart.headers)
            if place not in self._places.values()
            and header not in self._options.map
            and not _TOTAL.search(header)
            and any(texts[place] for texts in rows.values())
        }
        if not labels:
            raise RelwarehouseError(f"{self.name} has no column of returns. Head each with its month, such as 2024-07.")
        return self._months(labels, None, first)

    def _months(self, labels: dict[int, str], place: int | None, first: _Month | None) -> dict[int, _Month]:
        """Labels by line or, without `place`, by column. Bare names such as Jun count on from `first`."""
        dated = {
            text: key for key, text in labels.items() if not _NUMBERED.fullmatch(text) and not dates.month_number(text)
        }
        date_format = for_field(self._options.date_format, "ship_month")
        # Firsts of months such as 01/06/2024 fit both orders, but only one makes them different months.
        if not date_format and len(dated) > 1 and all(re.match(r"0?1\D", text) for text in dated):
            date_format = "DD/MM/YYYY"
        elif not date_format and len(dated) > 1 and all(re.match(r"\d\d?\D0?1\D", text) for text in dated):
            date_format = "MM/DD/YYYY"
        try:
            reading = dates.read_dates(dated, date_format, "month", None)
        except UnsettledError as error:
            raise RelwarehouseError(f"{self.name}: {error}") from None
        months: dict[int, _Month] = {}
        previous = first.period if first else 0
        for key, text in labels.items():
            if found := _NUMBERED.fullmatch(text):
                months[key] = _Month(int(found[1]), False)
            elif number := dates.month_number(text):
                start = first.period if first and place is not None else previous
                previous = start + (number - 1 - start) % 12
                months[key] = _Month(previous, bool(first and first.is_dated))
            elif text in reading.values:
                day = date.fromisoformat(reading.values[text])
                months[key] = _Month(12 * day.year + day.month - 1, True)
            elif place is None:
                raise RelwarehouseError(
                    f"{self.name}, column {excerpt(text)}: this is not a month. Write it as 2024-07, or leave the "
                    f'column out with --map "{text}=".'
                )
            else:
                raise self._error(key, place, f"{excerpt(text)} is not a month; write it as 2024-06")
        if place is not None and len({month.is_dated for month in months.values()}) > 1:
            raise self._error(min(dated.values()), place, "has a year, though other rows have none; write them alike")
        return months

    def _counts(self, texts: dict[int, str], place: int, *, required: bool = False) -> dict[int, int]:
        cells = {text: line for line, text in reversed(texts.items())}
        try:
            reading: Reading = numbers.read_numbers(
                cells, "whole", 0, for_field(self._options.decimal, "shipped"), set(), None
            )
        except UnsettledError as error:
            raise self._error(error.line, place, str(error)) from None
        for line, text in texts.items():
            if text in reading.faults or (required and text not in reading.values):
                raise self._error(line, place, f"{excerpt(text)} {reading.faults.get(text, 'is empty; fill it in')}")
        return {line: int(reading.values[text]) for line, text in texts.items() if text in reading.values}

    def _error(self, line: int, place: int, problem: str) -> RelwarehouseError:
        return RelwarehouseError(
            f"{self.name}, row {line}, column {excerpt(self._chart.headers[place])}: {problem.rstrip('.')}."
        )

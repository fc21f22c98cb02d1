"""Finds the shipments in a Nevada chart, whether it has a row for each, a column for each, or a row for each cell."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.cells import numbers
from relwarehouse.etl.cells.base import EMPTY_TEXTS, AmbiguousColumnError, strip_cell
from relwarehouse.etl.kinds import header_names as names
from relwarehouse.etl.kinds.declaration import Field, Kind
from relwarehouse.etl.kinds.header_names import normalise_header
from relwarehouse.etl.mapping import (
    ColumnMap,
    HeaderScore,
    HeaderScorer,
    MissingColumnError,
    header_scorer,
    map_columns,
)
from relwarehouse.etl.options import LoadOptions, for_field
from relwarehouse.etl.sources.nevada.labels import is_label
from relwarehouse.wording import excerpt, listed, plain_words

# "Shipment" comes last, because beside a quantity it heads the shipments' numbers.
_SHIPPED_HEADERS = (*names.SHIPPED, *names.SOLD, *names.QUANTITY, "quantity", "shipment", "ship")
# The columns of the chart in the user's file. With a row for each shipment, every other column is a period of return.
_CHART = Kind(
    "nevada",
    (
        Field("model", headers=names.MODEL),
        Field("ship_month", headers=(*names.SHIP_MONTH, *names.SALE_DATE, *names.ANY_DATE, *names.SHIP_PERIOD)),
        Field("shipped", headers=_SHIPPED_HEADERS, required=True),
        Field("return_month", headers=names.RETURN_MONTH),
        Field("returns", headers=names.RETURNS),
    ),
    key=("model",),
    named_by_file=True,
)
_TOTAL_LABEL = re.compile(r"(?i)\b(totals?|sum|summe|gesamt|soma)\b|%")
HEADER_LINE = 0


class Cell(NamedTuple):
    line: int  # or HEADER_LINE
    column: int
    text: str


class Entry(NamedTuple):
    """A shipment as the chart has it. A chart with a row for each cell has several entries for one shipment."""

    model: str
    period: Cell | None  # None if the shipments simply follow each other
    size: Cell
    returns: list[tuple[Cell, Cell]]  # the label of each period of return, and its count, which may be empty


@dataclass
class Chart:
    name: str
    headers: Sequence[str]
    entries: list[Entry] = field(default_factory=list)
    is_long: bool = False  # it has a row for each cell
    ship_header: str = ""  # may name the period, as "Week" does
    return_header: str = ""  # may say that the returns are by age, as "Months in service" does
    counts: dict[str, int] = field(default_factory=dict)  # text of a size or count -> its value, unless it is empty
    notes: list[str] = field(default_factory=list)

    def error(self, cell: Cell, problem: str) -> RelwarehouseError:
        row = "" if cell.line == HEADER_LINE else f"row {cell.line}, "
        return RelwarehouseError(
            f"{self.name}, {row}column {excerpt(self.headers[cell.column])}: {problem.rstrip('.')}."
        )


def chart_header_scorer(options: LoadOptions) -> HeaderScorer:
    """Scores a row by the fields and the periods that it names."""
    score_fields = header_scorer(_CHART, replace(options, constants={}))

    def score(cells: Sequence[str]) -> HeaderScore:
        has_shipped, fields = score_fields(cells)
        texts = [text for cell in cells if (text := strip_cell(cell))]
        counted = [int(text) for text in texts if re.fullmatch(r"[0-9]{1,9}", text)]
        periods = sum(is_label(text) for text in texts if not re.fullmatch(r"[\d.,' ]+", text))
        if (
            len(counted) > 1
            and (fields or not periods)
            and all(after == before + 1 for before, after in pairwise(counted))
        ):
            periods += len(counted)
        return HeaderScore(has_shipped or periods > 1 or fields > 2, fields + periods)

    return score


def read_chart(
    name: str, default_model: str, headers: Sequence[str], staged: Iterable[Sequence[Any]], options: LoadOptions
) -> Chart:
    """Find the chart's layout, and read its shipments and counts. `staged` has the rows of the view of that name."""
    chart = Chart(name, headers)
    rows = _rows_of_records(chart, staged)
    constants = {field: value for field, value in options.constants.items() if field == "model"}
    mapped = [plain_words(header) for header in options.map]
    kept_out = {  # the columns that are no periods
        index for index, header in enumerate(headers) if _TOTAL_LABEL.search(header) or plain_words(header) in mapped
    }
    try:
        columns = map_columns(_CHART, headers, replace(options, constants=constants), name, default_model)
    except MissingColumnError:
        if not _read_columns_of_shipments(chart, rows, kept_out, str(constants.get("model", default_model))):
            raise
    else:
        _read_rows_of_shipments(chart, rows, kept_out, columns)
    _read_counts(chart, for_field(options.decimal, "shipped"))
    return chart


def _rows_of_records(chart: Chart, staged: Iterable[Sequence[Any]]) -> list[list[Cell]]:
    """The rows without blank ones, totals, repeated headers and remarks."""
    rows: list[list[Cell]] = []
    for line, shape_problem, *cells in staged:
        texts = [strip_cell(cell or "") for cell in cells]
        filled = list(filter(None, texts))
        is_remark = (
            len(filled) == 1
            and re.search(r"[^\W\d]|^[-=_`]+$", filled[0])
            and _number(Cell(line, 0, filled[0])) is None
        )
        is_row_of_units = not rows and not any(re.search(r"\d", text) for text in filled)
        if is_row_of_units or not filled or is_remark or _TOTAL_LABEL.search(filled[0]) or texts == list(chart.headers):
            continue
        if shape_problem:
            raise RelwarehouseError(f"{chart.name}, row {line}: {shape_problem}.")
        rows.append([Cell(line, column, text) for column, text in enumerate(texts)])
    return rows


def _is_filled(cell: Cell) -> bool:
    return cell.text.lower() not in EMPTY_TEXTS


def _number(cell: Cell) -> int | None:
    """The cell's count, before the format of the chart's numbers is known."""
    with suppress(AmbiguousColumnError):
        for value in numbers.read_numbers({cell.text: 0}, "whole", 0, None).values.values():
            return int(value)
    return None


def _columns_of_text(chart: Chart, rows: list[list[Cell]], indexes: Sequence[int]) -> list[int]:
    """Those of the columns that have neither a period for a header nor any number. A note on the chart names them."""
    found = [
        index
        for index in indexes
        if not is_label(chart.headers[index]) and all(_number(row[index]) is None for row in rows)
    ]
    if found:
        chart.notes.append(f"columns of text are left out: {listed(excerpt(chart.headers[index]) for index in found)}")
    return found


def _read_rows_of_shipments(chart: Chart, rows: list[list[Cell]], kept_out: set[int], columns: ColumnMap) -> None:
    indexes, headers = dict(columns.fields), chart.headers
    chart.is_long = "return_month" in indexes and "returns" in indexes
    free = [index for index in range(len(headers)) if index not in kept_out and index not in indexes.values()]
    filled = [index for index in free if any(_is_filled(row[index]) for row in rows)]
    # The periods of shipment often have no header, or an unknown one. Row numbers may come before them.
    unlabelled = [index for index in filled if not is_label(headers[index])]
    leading = [index for index in unlabelled if index < indexes["shipped"]] or unlabelled[:1]
    if "ship_month" not in indexes and leading and (chart.is_long or leading[0] == filled[0]):
        indexes["ship_month"] = next((index for index in leading if headers[index]), leading[-1])
    remarks = _columns_of_text(chart, rows, [index for index in filled if index not in indexes.values()])
    margins = {index for index in free if not headers[index] and index < indexes["shipped"]}
    periods = [
        Cell(HEADER_LINE, index, headers[index])
        for index in free
        if index not in (*indexes.values(), *margins, *remarks) and (index in filled or is_label(headers[index]))
    ]
    if not chart.is_long and not any(label.column in filled for label in periods):
        raise RelwarehouseError(
            f"{chart.name} has no column of returns. Give each such column its period as a header, such as 2024-07."
        )
    if "ship_month" in indexes:
        chart.ship_header = headers[indexes["ship_month"]]
    elif chart.is_long:
        raise RelwarehouseError(
            f'{chart.name} has no column for the period of shipment. Name it with --map "COLUMN=ship_month".'
        )
    if chart.is_long:
        chart.return_header = headers[indexes["return_month"]]
    for row in rows:
        if chart.is_long:
            label, count = row[indexes["return_month"]], row[indexes["returns"]]
            returns = [(label, count)] if _is_filled(label) or _is_filled(count) else []
        else:
            returns = [(label, row[label.column]) for label in periods]
        size = row[indexes["shipped"]]
        if _is_filled(size) or any(_is_filled(count) for _, count in returns):  # a template lists periods to come
            model = row[indexes["model"]].text if "model" in indexes else columns.constants["model"]
            chart.entries.append(
                Entry(model, row[indexes["ship_month"]] if "ship_month" in indexes else None, size, returns)
            )


def _read_columns_of_shipments(chart: Chart, rows: list[list[Cell]], kept_out: set[int], model: str) -> bool:
    """Read a chart with a column for each shipment. Returns False if it is not laid out like that."""
    used = [
        index
        for index in range(len(chart.headers))
        if index not in kept_out and any(_is_filled(row[index]) for row in rows)
    ]
    if len(rows) < 2 or len(used) < 2:
        return False
    size_headers = set(map(normalise_header, ("shipped", *_SHIPPED_HEADERS)))
    named_sizes = next((row for row in rows if normalise_header(row[used[0]].text) in size_headers), None)
    sizes = named_sizes or rows[0]
    below = [row for row in rows if row is not sizes]
    has_labels = named_sizes or not (_is_filled(sizes[used[0]]) or is_label(chart.headers[used[0]]))
    label_column = used.pop(0) if has_labels else None
    remarks = _columns_of_text(chart, rows, used)
    used = [index for index in used if index not in remarks]
    if not named_sizes:  # then only their being so much larger shows that the top cells are the shipments
        shipped = [_number(sizes[index]) for index in used]
        returned = [max(_number(row[index]) or 0 for row in below) for index in used]
        pairs = [(size, most) for size, most in zip(shipped, returned, strict=True) if size is not None]
        is_larger = all(size >= most for size, most in pairs) and sum(size - 2 * most for size, most in pairs) > 0
        if len(pairs) < 2 or not is_larger:
            return False
    if not used:
        return False
    if label_column is None:
        labels = [Cell(row[0].line, used[0], str(number)) for number, row in enumerate(below, 1)]
    else:
        labels, chart.return_header = [row[label_column] for row in below], chart.headers[label_column]
    # Headers such as C1, Ship 1 or Lot A only tell the shipments apart.
    is_serial = label_column is None and re.fullmatch(r"(?i)(c|ship\D*|lot\D*|)0?1", chart.headers[used[0]])
    has_periods = not is_serial and all(is_label(chart.headers[index]) for index in used)
    for index in used:
        period = Cell(HEADER_LINE, index, chart.headers[index]) if has_periods else None
        returns = [(label, row[index]) for label, row in zip(labels, below, strict=True)]
        chart.entries.append(Entry(model, period, sizes[index], returns))
    chart.notes.append("each column is read as a shipment, with its size in one row and its returns in the others")
    return True


def _read_counts(chart: Chart, decimal_mark: str | None) -> None:
    cells = [cell for entry in chart.entries for cell in (entry.size, *(count for _, count in entry.returns))]
    positions = {cell.text: position for position, cell in reversed(list(enumerate(cells)))}
    try:
        reading = numbers.read_numbers(positions, "whole", 0, decimal_mark)
    except AmbiguousColumnError as error:
        raise chart.error(cells[error.line], re.sub(r" in row \d+", "", str(error))) from None
    for cell in cells:
        if cell.text in reading.problems:
            is_of_no_period = any(
                count == cell and label.line == HEADER_LINE and not is_label(label.text)
                for entry in chart.entries
                for label, count in entry.returns
            )
            if is_of_no_period:
                raise no_period_error(chart, Cell(HEADER_LINE, cell.column, chart.headers[cell.column]))
            raise chart.error(cell, f"{excerpt(cell.text)} {reading.problems[cell.text]}")
    chart.counts = {text: int(value) for text, value in reading.values.items()}
    for entry in chart.entries:
        if entry.size.text not in chart.counts:
            raise chart.error(entry.size, "the size of the shipment is empty; fill it in")


def no_period_error(chart: Chart, label: Cell) -> RelwarehouseError:
    forms = "as 2024-07, 2024-W27, 2024-Q3 or a number"
    if label.line != HEADER_LINE:
        return chart.error(label, f"{excerpt(label.text)} is not a month or other period; write it {forms}")
    remedy = f'Write the header {forms}, or leave the column out with --map "{label.text}="'
    return chart.error(label, f"this is not a month or other period. {remedy}")

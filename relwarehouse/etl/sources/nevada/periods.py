"""Decides what a Nevada chart's periods are, from days to years, and gives each label its running number."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.cells.base import AmbiguousColumnError
from relwarehouse.etl.options import LoadOptions, for_field
from relwarehouse.etl.sources.nevada.labels import UNITS, Label, read_labels, says_in_service, unit_in_header
from relwarehouse.etl.sources.nevada.layouts import Cell, Chart, no_period_error
from relwarehouse.wording import excerpt

_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_DAYS = {"day": 1, "week": 7}


@dataclass(frozen=True)
class Calendar:
    """Dated periods are numbered from the start of the calendar; a month's number is 12 * year + month - 1."""

    unit: str
    is_dated: bool

    def number(self, day: date) -> int:
        if self.unit in _DAYS:
            return (day.toordinal() - 1) // _DAYS[self.unit]
        return (12 * day.year + day.month - 1) // _MONTHS[self.unit]

    def first_day(self, period: int) -> str:
        """The period's first day in ISO form, or an empty text if the chart has no years."""
        if not self.is_dated:
            return ""
        if self.unit in _DAYS:
            return date.fromordinal(period * _DAYS[self.unit] + 1).isoformat()
        year, month = divmod(period * _MONTHS[self.unit], 12)
        return date(year, month + 1, 1).isoformat()

    def name(self, period: int) -> str:
        """The period as --last-period would name it."""
        if not self.is_dated:
            return str(period)
        day = date.fromisoformat(self.first_day(period))
        forms = {"week": "%G-W%V", "month": "%Y-%m", "quarter": f"%Y-Q{(day.month + 2) // 3}", "year": "%Y"}
        return day.strftime(forms.get(self.unit, "%Y-%m-%d"))


@dataclass
class Periods:
    calendar: Calendar
    shipments: list[int | None]  # of each entry; None if the chart does not name them
    returns: dict[Cell, int]  # by label; if `are_returns_numbered`, it is not yet known what these count from
    days: dict[Cell, date]  # of the dated labels of returns, which tells apart those within one period
    are_returns_numbered: bool
    are_returns_in_service: bool  # the labels themselves say that they are ages
    are_shipments_numbered: bool
    last: int | None  # from --last-period


def number_periods(chart: Chart, options: LoadOptions, *, counts_days_from_1904: bool) -> Periods:
    ship_cells = [entry.period for entry in chart.entries if entry.period]
    return_cells = list(dict.fromkeys(label for entry in chart.entries for label, _ in entry.returns))
    ships = _read_axis(
        chart, ship_cells, return_cells, for_field(options.date_format, "ship_month"), counts_days_from_1904
    )
    return_format = for_field(options.date_format, "return_month") or for_field(options.date_format, "ship_month")
    returns = _read_axis(chart, return_cells, ship_cells, return_format, counts_days_from_1904)

    ship_months = _months_of_names(ships, 0, is_in_order=True)
    first_month = min(
        (_month(label, ship_months.get(cell)) for cell, label in ships.items() if label.number is None), default=0
    )
    months = ship_months | _months_of_names(returns, first_month, is_in_order=not chart.is_long)
    unit = for_field(options.precision, "ship_month") or _stated_unit(chart, ships, returns, months)
    are_ships_dated, are_returns_dated = (any(label.day for label in axis.values()) for axis in (ships, returns))
    if are_returns_dated and ships and not are_ships_dated:
        raise chart.error(ship_cells[0], "has no year, though the periods of return have one; add the year")
    calendar = Calendar(unit, are_ships_dated or are_returns_dated)

    def number(cell: Cell, label: Label) -> int:
        if label.unit and UNITS.index(label.unit) > UNITS.index(unit):
            raise chart.error(cell, f"{excerpt(cell.text)} is a {label.unit}, which is longer than --precision {unit}")
        if label.day:
            return calendar.number(label.day)
        if label.number is None:
            return months[cell] // _MONTHS[unit]
        if label.unit in (None, unit):
            return label.number
        per_period = _MONTHS[unit] // _MONTHS[label.unit] if label.unit in _MONTHS else 0
        if not per_period or label.number % per_period:
            raise chart.error(cell, f"counts in {label.unit}s, but the chart is by the {unit}; label both axes alike")
        return label.number // per_period

    are_returns_numbered = any(label.number is not None for label in returns.values())
    are_shipments_numbered = any(label.number is not None for label in ships.values())
    offset = int(are_shipments_numbered and not are_returns_numbered)  # names count from 0, but the number 6 is June
    periods = Periods(
        calendar,
        [entry.period and number(entry.period, ships[entry.period]) for entry in chart.entries],
        {cell: number(cell, label) + offset for cell, label in returns.items()},
        {cell: label.day for cell, label in returns.items() if label.day},
        are_returns_numbered,
        says_in_service(chart.return_header) or any(label.is_in_service for label in returns.values()),
        are_shipments_numbered,
        None,
    )
    if are_returns_numbered and not chart.is_long:
        _refuse_restarting_numbers(chart, periods.returns)
    if options.last_period is not None:
        periods.last = _given_last_period(options.last_period, options, calendar, months.values())
    return periods


def _read_axis(
    chart: Chart, cells: Sequence[Cell], others: Sequence[Cell], date_format: str | None, counts_days_from_1904: bool
) -> dict[Cell, Label]:
    texts, other_texts = ({cell.text: None for cell in axis} for axis in (cells, others))
    try:
        by_text = read_labels(texts, other_texts, date_format, counts_days_from_1904=counts_days_from_1904)
    except AmbiguousColumnError as error:
        raise RelwarehouseError(f"{chart.name}: {str(error).replace(' in row 0', '')}") from None
    for cell in cells:
        if cell.text not in by_text:
            raise no_period_error(chart, cell)
        label, first = by_text[cell.text], by_text[cells[0].text]
        if (label.day is None, label.number is None) != (first.day is None, first.number is None):
            problem = f"{excerpt(cell.text)} is unlike {excerpt(cells[0].text)}; write all the periods in the same way"
            raise chart.error(cell, problem)
    return {cell: by_text[cell.text] for cell in cells}


def _months_of_names(labels: dict[Cell, Label], first_month: int, *, is_in_order: bool) -> dict[Cell, int]:
    """A name without a year, such as Jun, is the next such month after the name before it, or else after `first_month`."""
    months, previous = {}, first_month
    for cell, label in labels.items():
        if label.month_of_year:
            earliest = previous if is_in_order else first_month
            months[cell] = previous = earliest + (label.month_of_year - 1 - earliest) % 12
    return months


def _month(label: Label, month_of_name: int | None) -> int:
    return 12 * label.day.year + label.day.month - 1 if label.day else month_of_name or 0


def _stated_unit(chart: Chart, ships: dict[Cell, Label], returns: dict[Cell, Label], months: dict[Cell, int]) -> str:
    """The longest period that a label or header names. If only the spacing of the dates tells, the user is asked."""
    stated = {label.unit for label in (*ships.values(), *returns.values())}
    stated |= {unit_in_header(chart.ship_header), unit_in_header(chart.return_header)}
    # "Day of shipment" says no more than "Date".
    is_daily = any(label.unit == "day" for label in returns.values())
    unit = max((unit for unit in stated if unit and (unit != "day" or is_daily)), key=UNITS.index, default="month")
    are_returns_numbered = any(label.number is not None for label in returns.values())
    if unit != "month" or (are_returns_numbered and any(label.unit for label in returns.values())):
        return unit

    ship_months, return_months = (
        {_month(label, months.get(cell)) for cell, label in axis.items() if label.number is None}
        for axis in (ships, returns)
    )
    days = {
        label.day for label in (ships if are_returns_numbered else returns).values() if label.day and not label.unit
    }
    apart = None
    if len(days) > len({(day.year, day.month) for day in days}):
        ordinals = [day.toordinal() for day in days]
        if _spacing(ordinals) % 7 == 0:
            apart = "week"
        elif not chart.is_long and max(ordinals) - min(ordinals) < 2 * len(ordinals):
            apart = "day"
    else:
        spaced = ship_months if are_returns_numbered else return_months
        has_spaced_shipments = _spacing(ship_months) % 3 == 0 and (len(ship_months) > 1 or not chart.is_long)
        if (
            len(spaced) > 1
            and _spacing(spaced) % 3 == 0
            and (has_spaced_shipments or (len(spaced) > 2 and not chart.is_long))
        ):
            apart = "year" if _spacing(spaced) % 12 == 0 else "quarter"
    if apart:
        raise RelwarehouseError(
            f"{chart.name}: the chart's dates are whole {apart}s apart, but do not say how long a period is. If each "
            f"stands for a {apart}, add --precision {apart}. To count in months, add --precision month."
        )
    return unit


def _spacing(numbers: Collection[int]) -> int:
    return math.gcd(*(number - min(numbers) for number in numbers))


def _refuse_restarting_numbers(chart: Chart, numbers: dict[Cell, int]) -> None:
    steps = [(cell, after - before) for (_, before), (cell, after) in pairwise(numbers.items())]
    if not all(step < 0 for _, step in steps):
        for cell in (cell for cell, step in steps if step <= 0):
            raise chart.error(cell, f"the periods are numbered anew from {excerpt(cell.text)}; add the year to each")


def _given_last_period(text: str, options: LoadOptions, calendar: Calendar, named_months: Iterable[int]) -> int:
    try:
        label = read_labels([text], [], for_field(options.date_format, "ship_month")).get(text, Label())
    except AmbiguousColumnError:
        label = Label()
    if calendar.is_dated and label.day and UNITS.index(label.unit or "day") <= UNITS.index(calendar.unit):
        return calendar.number(label.day)
    if label.number is not None and not calendar.is_dated:
        return label.number
    latest = max(named_months, default=None)
    if label.month_of_year and latest is not None:
        # A month's name means that month from ten before the chart's latest month to one after it.
        return (latest - 10 + (label.month_of_year - 1 - latest + 10) % 12) // _MONTHS[calendar.unit]
    example = calendar.name(calendar.number(date(2024, 6, 1)) if calendar.is_dated else 6)
    raise RelwarehouseError(f"--last-period {text} is not a {calendar.unit} of this chart. Write it like {example}.")

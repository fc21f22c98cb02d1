"""Decides what the cells of a Nevada chart count, and until when each shipment was watched.

Where the chart cannot tell, and a wrong guess would change the result, it is refused with the option that settles it.
"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.options import LoadOptions
from relwarehouse.etl.sources.nevada.layouts import Cell, Chart
from relwarehouse.etl.sources.nevada.periods import Calendar, Periods, number_periods
from relwarehouse.wording import counted, excerpt, listed

# Returns that go up and down at random would seldom rise this many times and never fall.
_STEPS_THAT_SUGGEST_RUNNING_TOTALS = 5
# Where this many returns were to be expected, none at all would come less than once in a hundred charts.
_RETURNS_MISSED_IN_UNWATCHED_PERIODS = 5


class Returns(NamedTuple):
    cell: Cell
    period: int
    units: int


@dataclass
class Shipment:
    model: str
    period: int
    size_cell: Cell
    shipped: int
    returns: list[Returns]  # its filled cells, in the order of time
    last_period: int | None = None

    @property
    def returned(self) -> int:
        return sum(cell.units for cell in self.returns)


@dataclass
class ObservedChart:
    calendar: Calendar
    shipments: list[Shipment] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    cover_warnings: dict[str, str] = field(default_factory=dict)  # by model; they apply unless its warranty is loaded


def observe(chart: Chart, options: LoadOptions, *, counts_days_from_1904: bool = False) -> ObservedChart:
    periods = number_periods(chart, options, counts_days_from_1904=counts_days_from_1904)
    observed = ObservedChart(periods.calendar)
    shipments_by_model = _shipments(chart, periods)
    if any(period is None for period in periods.shipments):
        observed.notes.append(
            f"no period of shipment is given, so each shipment follows the one before it by a {periods.calendar.unit}"
        )
    by_age = {model: _place_returns(chart, periods, shipments) for model, shipments in shipments_by_model.items()}
    if any(by_age.values()):
        observed.notes.append(f"the returns are read by {periods.calendar.unit} in service")
    shipments = [shipment for each in shipments_by_model.values() for shipment in each]
    if periods.last is not None:
        _cut_at(periods.last, shipments, chart, observed)
    if options.cumulative:
        for shipment in shipments:
            _undo_running_totals(chart, shipment)
    elif options.cumulative is None:
        _refuse_running_totals(chart, shipments)
    for model, each in shipments_by_model.items():
        merged = _merged(chart, each)
        if periods.last is None:
            _question_final_zeros(chart, merged, by_age[model], observed)
        _end_watching(chart, merged, periods.last, by_age[model], observed)
        observed.shipments += merged
    return observed


def _shipments(chart: Chart, periods: Periods) -> dict[str, list[Shipment]]:
    """The shipments of each model. The rows of a long chart are gathered into them."""
    by_model: dict[str, list[Shipment]] = defaultdict(list)
    gathered: dict[tuple[str, int], Shipment] = {}
    first_unnamed = 0 if periods.are_returns_numbered else min(periods.returns.values(), default=1) - 1
    for entry, named_period in zip(chart.entries, periods.shipments, strict=True):
        period = first_unnamed + len(by_model[entry.model]) if named_period is None else named_period
        shipment = Shipment(entry.model, period, entry.size, chart.counts[entry.size.text], [])
        first = gathered.setdefault((entry.model, period), shipment) if chart.is_long else shipment
        if first is shipment:
            by_model[entry.model].append(shipment)
        elif first.shipped != shipment.shipped:
            problem = (
                f"differs from row {first.size_cell.line}, which is for the same period; correct one of the two rows"
            )
            raise chart.error(entry.size, problem)
        in_order = sorted(entry.returns, key=lambda pair: periods.days[pair[0]]) if periods.days else entry.returns
        first.returns += [
            Returns(count, periods.returns[label], chart.counts.get(count.text, 0))
            for label, count in in_order
            if count.text in chart.counts or chart.is_long
        ]
    for shipment in (shipment for shipments in by_model.values() for shipment in shipments):
        shipment.returns.sort(key=lambda cell: cell.period)
    return by_model


def _place_returns(chart: Chart, periods: Periods, shipments: list[Shipment]) -> bool:
    """Give each cell its period on the shipments' calendar. Returns whether the chart had numbered them by age."""
    by_age, shift = False, 0
    if periods.are_returns_numbered:
        shift = _shift_of_numbered_columns(periods, shipments)
        by_age = periods.are_returns_in_service or _are_numbers_ages(chart, periods, shipments, shift)
    if by_age and not chart.is_long:
        _refuse_bands_of_ages(chart, periods)
    for shipment in shipments:
        cells = [
            cell._replace(period=cell.period + (shipment.period if by_age else shift)) for cell in shipment.returns
        ]
        shipment.returns = [cell for cell in cells if cell.period >= shipment.period]
        for cell in (cell for cell in cells if cell.period < shipment.period and cell.units):
            raise chart.error(cell.cell, "has returns before the shipment; move them, or correct the periods")
    return by_age


def _shift_of_numbered_columns(periods: Periods, shipments: list[Shipment]) -> int:
    """What turns a column's number into a period, if the columns are periods of the calendar."""
    first_number, first_shipment = min(periods.returns.values()), min(shipment.period for shipment in shipments)
    if periods.are_shipments_numbered:
        return 0
    if first_number <= 1:
        return first_shipment
    starts_in_month_of_shipment = None not in periods.shipments and first_number == first_shipment % 12 + 1
    return first_shipment - first_number + (0 if starts_in_month_of_shipment else 1)


def _are_numbers_ages(chart: Chart, periods: Periods, shipments: list[Shipment], shift: int) -> bool:
    """Numbered columns are ages if the rows all start at the left, and periods of the calendar if each starts later."""
    has_own_numbers = periods.are_shipments_numbered
    if chart.is_long and not has_own_numbers:
        return True
    first_number = min(periods.returns.values())
    in_order = sorted((shipment for shipment in shipments if shipment.returns), key=lambda shipment: shipment.period)
    if not in_order:
        return True
    ends = [shipment.returns[-1].period for shipment in in_order]
    is_staircase = all(shipment.returns[0].period == first_number for shipment in in_order) and ends[-1] < ends[0]
    if is_staircase and not chart.is_long and ends == sorted(ends, reverse=True):
        return True

    # On the calendar, a shipment can have no returns in its first few columns.
    first_age = 0 if has_own_numbers else first_number + shift - min(shipment.period for shipment in shipments)
    closed_columns = {shipment.period: shipment.period + first_age - shift - first_number for shipment in in_order}
    late_starters = [shipment for shipment in in_order if closed_columns[shipment.period] > 0 and shipment.returned]
    too_early = sum(
        any(cell.units and cell.period - first_number < closed_columns[shipment.period] for cell in shipment.returns)
        for shipment in late_starters
    )
    if has_own_numbers:
        return too_early > 0 and 2 * too_early >= len(late_starters) and first_number <= 1
    if None in periods.shipments:
        return too_early > 0
    # Under dated shipments numbers are ages, unless the cells clearly form the calendar's triangle.
    ends_together = ends[-1] == max(ends)
    starts_with_blanks = any(shipment.returns[0].period > first_number for shipment in late_starters)
    return too_early > 0 or not ends_together or len(late_starters) < (1 if starts_with_blanks else 2)


def _refuse_bands_of_ages(chart: Chart, periods: Periods) -> None:
    """Columns such as 1, 3, 6 and 12 each stand for several periods. A pivot table merely leaves out the empty ones."""
    ages = sorted(periods.returns.values())
    if sum(age % 3 == 0 for age in ages if age) > 1 and all(age % 3 == 0 for age in ages if age > 3):
        raise RelwarehouseError(
            f"{chart.name}: the chart has returns only at {listed(ages, 8)} {periods.calendar.unit}s in service, so a "
            f"column may stand for several {periods.calendar.unit}s. Give it a column for each, which may be empty, or "
            "load the counts as life_data with age and age_to."
        )


def _cut_at(last_period: int, shipments: list[Shipment], chart: Chart, observed: ObservedChart) -> None:
    name = observed.calendar.name(last_period)
    if shipments and last_period < min(shipment.period for shipment in shipments):
        raise RelwarehouseError(f"{chart.name}: --last-period {name} is before the first shipment. Correct it.")
    left_out = sum(cell.units for shipment in shipments for cell in shipment.returns if cell.period > last_period)
    for shipment in shipments:
        shipment.returns = [cell for cell in shipment.returns if cell.period <= last_period]
    if left_out:
        observed.warnings.append(
            f"{chart.name}: --last-period {name} leaves out {counted(left_out, 'return')} after it."
        )


def _undo_running_totals(chart: Chart, shipment: Shipment) -> None:
    cells, total = shipment.returns, 0
    while shipment.returned and not cells[-1].units:  # a total cannot go back to 0, so these periods are yet to come
        cells.pop()
    for index, cell in enumerate(cells):
        if cell.units < total:
            raise chart.error(
                cell.cell, f"is less than the {total:,} before it, so it is no running total; leave out --cumulative"
            )
        cells[index], total = cell._replace(units=cell.units - total), cell.units


def _refuse_running_totals(chart: Chart, shipments: list[Shipment]) -> None:
    steps = [(before, after) for shipment in shipments for before, after in pairwise(shipment.returns) if before.units]
    has_fall = any(
        after.units < before.units or (after.period > before.period + 1 and not chart.is_long)
        for before, after in steps
    )
    labels = {
        chart.return_header,
        *chart.headers,
        *(label.text for entry in chart.entries for label, _ in entry.returns),
    }
    is_said = any(re.search(r"(?i)\b(cum|kum|acum)", label) for label in labels)
    if len(steps) >= (1 if is_said else _STEPS_THAT_SUGGEST_RUNNING_TOTALS) and not has_fall:
        raise RelwarehouseError(
            f"{chart.name}: no shipment's returns ever fall from one period to the next, so the cells may be running "
            "totals. If they are, add --cumulative. If each cell has only its own period's returns, add --no-cumulative."
        )


def _merged(chart: Chart, shipments: list[Shipment]) -> list[Shipment]:
    """One shipment for each period."""
    by_period: dict[int, Shipment] = {}
    for shipment in shipments:
        first = by_period.setdefault(shipment.period, shipment)
        if first is not shipment:
            first.shipped += shipment.shipped
            first.returns = sorted(first.returns + shipment.returns, key=lambda cell: cell.period)
        if first.returned > first.shipped:
            problem = f"is less than its {first.returned:,} returns; correct it, or add --cumulative if they are running totals"
            raise chart.error(shipment.size_cell, problem)
    return list(by_period.values())


def _question_final_zeros(chart: Chart, shipments: list[Shipment], by_age: bool, observed: ObservedChart) -> None:
    """A zero means that a period was watched, but templates and pivot tables also fill the periods to come with zeros."""
    cells = [(shipment, cell) for shipment in shipments for cell in shipment.returns]
    last_return = max((cell.period for _, cell in cells if cell.units), default=None)
    if last_return is None:
        return
    final_zeros = [(shipment, cell) for shipment, cell in cells if cell.period > last_return]
    if not final_zeros:
        return
    returned, shipped = Counter[int](), Counter[int]()  # by age
    for shipment, cell in cells:
        if cell.period <= last_return:
            returned[cell.period - shipment.period] += cell.units
    for shipment in shipments:
        for age in returned.keys() | {cell.period - shipment.period for cell in shipment.returns}:
            shipped[age] += shipment.shipped if shipment.period + age <= last_return else 0
    ages = [(shipment.shipped, cell.period - shipment.period) for shipment, cell in final_zeros]
    expected = sum(size * returned[age] / shipped[age] for size, age in ages if shipped[age])
    # By age, blank cells show where watching ended. If every cell is filled, nothing does.
    has_no_blanks = by_age and len(shipments) > 1 and len({len(shipment.returns) for shipment in shipments}) == 1
    end, last = (
        observed.calendar.name(period) for period in (max(cell.period for _, cell in final_zeros), last_return)
    )
    doubt = (
        f"{chart.name}: the cells after {last}, up to {end}, are all 0, and may be periods that have not been watched "
        f"yet. Name the last period whose returns are recorded, such as with --last-period {last}. If all were "
        f"watched, add --last-period {end}."
    )
    if expected >= _RETURNS_MISSED_IN_UNWATCHED_PERIODS or (has_no_blanks and len(final_zeros) > 2):
        raise RelwarehouseError(doubt)
    if has_no_blanks or len({cell.period for _, cell in final_zeros}) > 1:
        observed.warnings.append(doubt)


def _end_watching(
    chart: Chart, shipments: list[Shipment], given_end: int | None, by_age: bool, observed: ObservedChart
) -> None:
    """Watching ends with the last filled period and, if the columns are ages, with the oldest age that has a cell."""
    cells = [(shipment, cell) for shipment in shipments for cell in shipment.returns]
    if not cells:
        return
    end = max(cell.period for _, cell in cells) if given_end is None else given_end
    oldest_age = max(cell.period - shipment.period for shipment, cell in cells)
    has_age_columns = by_age and not chart.is_long
    for shipment in shipments:
        shipment.last_period = min(end, shipment.period + oldest_age) if has_age_columns else end
    stopped_early = {
        shipment.period for shipment, cell in cells if cell.period == shipment.period + oldest_age and cell.period < end
    }
    if len(stopped_early) > 1 and not has_age_columns:
        model, age = shipments[0].model, counted(oldest_age, observed.calendar.unit)
        observed.cover_warnings[model] = (
            f"{chart.name}: no shipment has a cell beyond {age} in service, and the empty cells count as no returns. If "
            f"returns are recorded only under warranty, load warranties for the model {excerpt(model)}: watching then "
            "ends with the cover."
        )

"""Reads a Nevada chart: the units shipped in each period, and how many of them were returned in each later period.

`layouts` finds the shipments and their cells, `labels` reads what the periods are called, `periods` numbers them, and
`observation` decides what the cells count and where watching ends. The chart is then staged again with one row per
cell, under the fields of the kind `nevada`, and loaded as usual.
"""

from collections.abc import Iterator, Sequence, Set
from pathlib import Path

from relwarehouse.etl.options import LoadOptions
from relwarehouse.etl.sources import base
from relwarehouse.etl.sources.nevada.layouts import read_chart
from relwarehouse.etl.sources.nevada.observation import ObservedChart, Shipment, observe
from relwarehouse.etl.sources.nevada.periods import Calendar
from relwarehouse.store.database import Database
from relwarehouse.wording import counted

_STAGED_HEADERS = (
    *("model", "ship_month", "ship_period", "shipped", "period", "last_period"),
    *("return_month", "return_period", "returns"),
)


class NevadaSource(base.Source):
    """Wraps the source that holds the chart."""

    headers: Sequence[str] = _STAGED_HEADERS

    def __init__(self, chart: base.Source, options: LoadOptions, scratch: Path) -> None:
        self.name, self.stem = chart.name, chart.stem
        self._chart, self._options, self._scratch = chart, options, scratch

    def stage(self, db: Database, number_columns: Set[int]) -> base.Staged:
        staged = self._chart.stage(db, set())
        chart = read_chart(
            self.name, self.stem, self._chart.headers, db.rows("from staged order by line"), self._options
        )
        observed = observe(chart, self._options, counts_days_from_1904=staged.counts_days_from_1904)
        rows = (row for shipment in observed.shipments for row in _staged_rows(shipment, observed.calendar))
        base.stage_rows(db, rows, len(self.headers), self._scratch)
        covered_models = db.column("select distinct model from warranties")
        return base.Staged(
            base.staged_digest(db, self.headers),
            notes=[*staged.notes, *chart.notes, *observed.notes, _summary(observed)],
            warnings=[
                *staged.warnings,
                *observed.warnings,
                *(text for model, text in observed.cover_warnings.items() if {model, None}.isdisjoint(covered_models)),
            ],
        )


def _staged_rows(shipment: Shipment, calendar: Calendar) -> Iterator[base.Row]:
    """A row for each period of return. A shipment without any gets one row, so that its survivors are counted."""
    period, last_period = shipment.period, "" if shipment.last_period is None else str(shipment.last_period)
    fields = (
        shipment.model,
        calendar.first_day(period),
        str(period),
        str(shipment.shipped),
        calendar.unit,
        last_period,
    )
    for cell in shipment.returns:
        yield cell.cell.line, (*fields, calendar.first_day(cell.period), str(cell.period), str(cell.units)), None
    if not shipment.returns:
        yield shipment.size_cell.line, (*fields, "", "", "0"), None


def _summary(observed: ObservedChart) -> str:
    shipped = sum(shipment.shipped for shipment in observed.shipments)
    returned = sum(shipment.returned for shipment in observed.shipments)
    return (
        f"the chart has {counted(len(observed.shipments), 'shipment')}, {shipped:,} units and {returned:,} returns, "
        f"counted by the {observed.calendar.unit}; each cell of the chart is loaded as one row"
    )

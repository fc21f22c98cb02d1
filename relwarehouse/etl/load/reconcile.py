"""Accounts for every row of a source, and for its cost, as loaded, rejected or skipped."""

from decimal import Decimal

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.etl.load.load_report import LoadReport, money
from relwarehouse.etl.mapping import ColumnMap
from relwarehouse.etl.sources.base import Staged
from relwarehouse.store.database import Database
from relwarehouse.wording import counted, excerpt, listed, percent

_SKIPPED_AS = {
    "header": "a repeated header",
    "units": "a line of units",
    "totals": "totals",
    "footer": "a footer",
    "repeat": "a repeat of its key",
}


def count_rows(db: Database, staged: Staged, report: LoadReport) -> None:
    verdicts = db.rows("select verdict, count(*), min(line, 4) from set_aside group by verdict order by verdict")
    counts = {verdict: count for verdict, count, _ in verdicts}
    report.rows_read = db.value("select count(*) from staged") + staged.rows_above
    report.rows_rejected = counts.get("rejected", 0)
    report.rows_skipped = staged.rows_above + sum(counts.get(verdict, 0) for verdict in ("blank", *_SKIPPED_AS))
    report.rows_loaded = report.rows_read - report.rows_rejected - report.rows_skipped
    for verdict, count, lines in verdicts:
        if verdict in _SKIPPED_AS:
            rows = (
                listed(lines)
                if count == len(lines)
                else f"{', '.join(map(str, lines))} and {count - len(lines):,} more"
            )
            report.notes.append(f"skipped as {_SKIPPED_AS[verdict]}: row{'s' if count > 1 else ''} {rows}")


def count_cost(db: Database, kind: Kind, report: LoadReport) -> None:
    def total(rows: str) -> Decimal:
        return db.value(f"select sum(cost) from {rows}") or Decimal(0)

    report.cost_read = total("parsed")
    report.cost_loaded = total(f"{kind.table} where load_id = {report.load_id}")
    report.cost_rejected = total("set_aside where verdict = 'rejected'")
    report.cost_skipped = total("set_aside where verdict <> 'rejected'")
    stated = db.rows("select line, cost from set_aside where verdict = 'totals' and cost is not null order by line")
    found = report.cost_loaded + report.cost_rejected
    if stated and all(abs(figure - found) >= Decimal("0.005") for figure in (stated[-1][1], sum(c for _, c in stated))):
        report.warnings.append(
            f"{report.source}, row {stated[-1][0]}: the totals row says {money(stated[-1][1])}, but the rows add up to "
            f"{money(found)}. Check that the export is complete."
        )


def reject(db: Database, columns: ColumnMap, limit: float, report: LoadReport) -> None:
    """Keep the rejected rows and warn; past the limit, refuse the whole source."""
    first = db.rows(
        "select line, place, cells[place + 1], fault from set_aside where verdict = 'rejected' order by line limit 3"
    )
    examples = "\n".join(
        f"{report.source}, row {line}"
        + (
            f", column {excerpt(columns.headers[place])}: {excerpt(cell) if cell else 'the cell'} "
            if place >= 0
            else ": "
        )
        + f"{fault}."
        for line, place, cell, fault in first
    )
    rows = report.rows_rejected + report.rows_loaded
    share = f"{report.rows_rejected:,} of {counted(rows, 'row')}"
    if report.rows_rejected > limit * rows:
        allowed = f", over the limit of {percent(limit)} (--max-rejected)" if limit else ""
        raise RelwarehouseError(f"{examples}\n{share} cannot be read{allowed}.")
    db.run(
        "insert into rejected_rows select $load, $source, line, case when place >= 0 then $headers[place + 1] end, "
        "case when place >= 0 then cells[place + 1] end, to_json(cells), fault "
        "from set_aside where verdict = 'rejected' order by line",
        {"load": report.load_id, "source": report.source, "headers": list(columns.headers)},
    )
    report.warnings.append(f"{share} of {report.source} rejected, and kept in the table rejected_rows:\n{examples}")

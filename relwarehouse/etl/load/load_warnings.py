"""Warns about anything in a load that is allowed but is probably a mistake."""

import re

from relwarehouse.etl.cells.words import CANCELLED_WORDS
from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.etl.load import unmatched_keys
from relwarehouse.etl.load.load_report import LoadReport
from relwarehouse.etl.options import Mode
from relwarehouse.etl.sources.parquet_and_frames import FrameSource
from relwarehouse.store.database import Database, quote_name
from relwarehouse.wording import counted, excerpt, listed

# The references to other tables that are checked after a load of each kind.
_LINKS_TO_CHECK = {
    "claims": (unmatched_keys.SERIALS, unmatched_keys.LOTS, unmatched_keys.CODES),
    "repairs": (unmatched_keys.REPAIRS,),
}


def add_warnings(db: Database, kind: Kind, load_id: int, mode: Mode, report: LoadReport) -> None:
    if not report.rows_loaded:
        report.warnings.append(f"{report.source} has a header but no rows.")
    if mode == "update":
        _warn_of_rows_left_from_earlier_version(db, kind, load_id, report)
    if kind.name == "claims":
        _warn_of_reused_claim_ids(db, load_id, report)
        _warn_of_currency_and_status_attributes(db, load_id, report)
    _warn_of_keys_rounded_by_excel(db, kind, load_id, report)
    if kind.name in ("production", "sales", "claims"):
        _warn_of_months_written_as_days(db, kind, load_id, report)
    report.warnings += map(str, unmatched_keys.find_unmatched(db, *_LINKS_TO_CHECK.get(kind.name, ())))


def warn_of_reverted_file(db: Database, kind: Kind, report: LoadReport) -> None:
    """A file that was edited, loaded and then changed back is skipped as a repeat, which leaves the edit in force."""
    later_load = db.value(
        f"select max(load_id) from loads where (source = ? or mode = 'replace') and load_id in "
        f"(select replaced_by from {kind.history} where load_id = ?)",
        [report.source, report.load_id],
    )
    if later_load:
        report.warnings.append(
            f"{report.source} is the same as in load {report.load_id}, but load {later_load} has since replaced some of "
            f"its rows, and those changes stay in force. To go back, run `relwarehouse loads undo {later_load}`."
        )


def _warn_of_rows_left_from_earlier_version(db: Database, kind: Kind, load_id: int, report: LoadReport) -> None:
    """A row that was deleted from a file, or whose key was corrected, stays in the warehouse when the file is reloaded."""
    earlier_loads = db.column(
        "select load_id from loads where kind = ? and source = ? and undone_at is null", [kind.name, report.source]
    )
    if not earlier_loads or report.source == FrameSource.name:
        return
    is_unexpected = "true"
    if kind.name == "claims":  # a rolling export drops its oldest months on purpose, which deserves only a note
        is_unexpected = f"failure_date >= (select min(failure_date) from claims where load_id = {load_id})"
    rows_left, unexpected_rows = db.rows(
        f"select count(*), count(*) filter (where {is_unexpected}) from {kind.table} where list_contains(?, load_id)",
        [earlier_loads],
    )[0]
    if rows_left:
        messages = report.warnings if unexpected_rows else report.notes
        messages.append(
            f"{counted(rows_left, 'row')} from an earlier {report.source} will stay in the table {kind.name}, though "
            f"missing from the file now. If the file now holds all your {kind.name}, load it again with --replace."
        )


def _warn_of_reused_claim_ids(db: Database, load_id: int, report: LoadReport) -> None:
    reused_ids = db.column(
        """with claim_lines as not materialized (
            select claim_id, serial, model, failure_date from claims where load_id = ?
        )
        select claim_id from claim_lines
        where claim_id in (select claim_id from claim_lines group by claim_id having count(*) > 1)
        group by claim_id
        having min(serial) <> max(serial) or min(model) <> max(model) or min(failure_date) <> max(failure_date)
        order by claim_id""",
        [load_id],
    )
    if reused_ids:
        header = next((header for header, field in report.mapping.items() if field == "claim_id"), "claim_id")
        report.warnings.append(
            f"{report.source}: the lines of {counted(len(reused_ids), 'claim')} differ in serial, model or failure date "
            f"({listed(map(excerpt, reused_ids), 3)}). Lines with the same id count as one claim, with its first serial "
            f'and date. If different claims can share an id, load the file again with --replace --map "{header}=".'
        )


def _warn_of_currency_and_status_attributes(db: Database, load_id: int, report: LoadReport) -> None:
    """The analyses ignore attributes, but a currency or a claim status would change what the claims mean."""
    fields = report.mapping.values()
    for header, name in report.attributes.items():
        is_currency = "cost" in fields and re.search("currency|wahrung|waehrung|moeda", name)
        is_status = "cancelled" not in fields and re.search("status|state|situacao", name)
        if not is_currency and not is_status:
            continue
        query = f"select distinct {quote_name(name)} from claims where load_id = {load_id} order by 1 limit 100"
        values = list(filter(None, db.column(query)))
        location = f"{report.source}, column {excerpt(header)}"
        if is_currency and len(values) > 1:
            report.warnings.append(
                f"{location}: costs in {listed(values)} are added up without conversion. Convert them to one currency."
            )
        if is_status and any(value.lower() in CANCELLED_WORDS for value in values):
            report.warnings.append(
                f"{location}: some claims are marked as cancelled, but are still counted. To leave them out, load the "
                f'file with --map "{header}=cancelled".'
            )


def _warn_of_keys_rounded_by_excel(db: Database, kind: Kind, load_id: int, report: LoadReport) -> None:
    for header, name in report.mapping.items():
        if name not in ("serial", "claim_id"):
            continue
        has_exponent = rf"contains({name}, 'E+') and regexp_full_match({name}, '\d[.,]\d+E\+\d+')"
        if example := db.value(f"select min({name}) from {kind.table} where load_id = {load_id} and {has_exponent}"):
            report.warnings.append(
                f"{report.source}, column {excerpt(header)}: {excerpt(example)} looks like a long number that Excel has "
                "rounded, so different keys may have become the same. Export the column as text."
            )


def _warn_of_months_written_as_days(db: Database, kind: Kind, load_id: int, report: LoadReport) -> None:
    """Spreadsheets turn "2024-03" into 1 March, which shifts the dates by half a month on average."""
    for field in kind.fields:
        if field.required and field.span_column:
            month_count = db.value(
                f"select case when bool_and(day({field.name}) = 1 and {field.span_column} = 1) "
                f"then count(distinct {field.name}) end from {kind.table} where load_id = {load_id}"
            )
            if month_count and month_count >= 3:
                report.warnings.append(
                    f"{report.source}: every {field.name} is the 1st of a month, and is read as that exact day. If the "
                    f"dates stand for whole months, load the file with --precision {field.name}=month."
                )

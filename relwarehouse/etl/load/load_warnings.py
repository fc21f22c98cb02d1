"""Warns of what a load has brought that is allowed, but is likely a mistake."""

import re

from relwarehouse.etl.cells.words import CANCELLED
from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.etl.load import unmatched_keys
from relwarehouse.etl.load.load_report import LoadReport
from relwarehouse.etl.options import Mode
from relwarehouse.etl.sources.parquet_and_frames import FrameSource
from relwarehouse.store.database import Database, quote_name
from relwarehouse.wording import counted, excerpt, listed

_LINKS = {
    "claims": (unmatched_keys.SERIALS, unmatched_keys.LOTS, unmatched_keys.CODES),
    "repairs": (unmatched_keys.REPAIRS,),
}


def add_warnings(db: Database, kind: Kind, load_id: int, mode: Mode, report: LoadReport) -> None:
    if not report.rows_loaded:
        report.warnings.append(f"{report.source} has a header but no rows.")
    if mode == "update":
        _warn_of_leftovers(db, kind, load_id, report)
    if kind.name == "claims":
        _warn_of_shared_ids(db, load_id, report)
        _warn_of_telling_attributes(db, load_id, report)
    _warn_of_mangled_keys(db, kind, load_id, report)
    if kind.name in ("production", "sales", "claims"):
        _warn_of_first_days(db, kind, load_id, report)
    report.warnings += map(str, unmatched_keys.find_unmatched(db, *_LINKS.get(kind.name, ())))


def _warn_of_leftovers(db: Database, kind: Kind, load_id: int, report: LoadReport) -> None:
    """A row that was deleted from a file, or whose key was corrected, is still in the warehouse."""
    earlier = db.column(
        "select load_id from loads where kind = ? and source = ? and undone_at is null", [kind.name, report.source]
    )
    if not earlier or report.source == FrameSource.name:
        return
    # A rolling export of claims leaves its oldest months behind on purpose.
    recent = (
        f"failure_date >= (select min(failure_date) from claims where load_id = {load_id})"
        if kind.name == "claims"
        else "true"
    )
    left, doubtful = db.rows(
        f"select count(*), count(*) filter (where {recent}) from {kind.table} where list_contains(?, load_id)",
        [earlier],
    )[0]
    if left:
        (report.warnings if doubtful else report.notes).append(
            f"{counted(left, 'row')} from an earlier {report.source}, and not in this one, will stay in {kind.name}. "
            "If this file holds all of them, as corrected, load it again with --replace."
        )


def _warn_of_shared_ids(db: Database, load_id: int, report: LoadReport) -> None:
    shared = db.column(
        "with own as not materialized (from claims where load_id = ?) select claim_id from own "
        "where claim_id in (select claim_id from own group by claim_id having count(*) > 1) group by claim_id "
        "having min(serial) <> max(serial) or min(model) <> max(model) or min(failure_date) <> max(failure_date) "
        "order by claim_id",
        [load_id],
    )
    if shared:
        header = next((header for header, field in report.mapping.items() if field == "claim_id"), "claim_id")
        report.warnings.append(
            f"{report.source}: the lines of {counted(len(shared), 'claim')} differ in serial, model or failure date "
            f"({listed(map(excerpt, shared), 3)}). Each is one claim, on its first serial and date. If the ids are "
            f'not unique, load with --replace --map "{header}=".'
        )


def _warn_of_telling_attributes(db: Database, load_id: int, report: LoadReport) -> None:
    """Columns that no field takes, though they change what the claims mean."""
    fields = report.mapping.values()
    for header, name in report.attributes.items():
        is_currency = "cost" in fields and re.search("currency|wahrung|waehrung|moeda", name)
        is_state = "cancelled" not in fields and re.search("status|state|situacao", name)
        query = f"select distinct {quote_name(name)} from claims where load_id = {load_id} order by 1 limit 100"
        values = list(filter(None, db.column(query))) if is_currency or is_state else []
        where = f"{report.source}, column {excerpt(header)}"
        if is_currency and len(values) > 1:
            report.warnings.append(
                f"{where}: costs in {listed(values)} are added up as they stand. Convert them to one currency."
            )
        if is_state and any(value.lower() in CANCELLED for value in values):
            report.warnings.append(
                f'{where}: some claims are marked cancelled, but count. Load with --map "{header}=cancelled".'
            )


def _warn_of_mangled_keys(db: Database, kind: Kind, load_id: int, report: LoadReport) -> None:
    for header, name in report.mapping.items():
        mangled = rf"contains({name}, 'E+') and regexp_full_match({name}, '\d[.,]\d+E\+\d+')"
        if name in ("serial", "claim_id") and (
            key := db.value(f"select min({name}) from {kind.table} where load_id = {load_id} and {mangled}")
        ):
            report.warnings.append(
                f"{report.source}, column {excerpt(header)}: {excerpt(key)} looks like a long number that Excel has "
                "rounded, so different keys may have become one. Export the column as text."
            )


def _warn_of_first_days(db: Database, kind: Kind, load_id: int, report: LoadReport) -> None:
    """Spreadsheets turn "2024-03" into 1 March, which makes every unit half a month older."""
    for field in kind.fields:
        if field.required and field.span_column:
            months = db.value(
                f"select case when bool_and(day({field.name}) = 1 and {field.span_column} = 1) "
                f"then count(distinct {field.name}) end from {kind.name} where load_id = {load_id}"
            )
            if months and months >= 3:
                report.warnings.append(
                    f"{report.source}: every {field.name} is the 1st of a month, and is taken as that very day. If "
                    f"they stand for months, load with --precision {field.name}=month."
                )

"""What a load must not do to the warehouse as a whole, and what it should warn of."""

import re

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl import unmatched
from relwarehouse.etl.cells.dates import date_order
from relwarehouse.etl.cells.words import CANCELLED
from relwarehouse.etl.kinds import Kind
from relwarehouse.etl.load_report import LoadReport
from relwarehouse.etl.options import LoadOptions, Mode, by_field
from relwarehouse.etl.sources.typed import FrameSource
from relwarehouse.store.counted import counted_models
from relwarehouse.store.database import Database, quote_name
from relwarehouse.wording import counted, excerpt, listed

_POPULATIONS = ("units", "sales", "production")
_LINKS = {
    "claims": (unmatched.SERIALS, unmatched.LOTS, unmatched.CODES),
    "repairs": (unmatched.REPAIRS,),
}


def check_options(kind: Kind, options: LoadOptions) -> None:
    if options.mode == "replace_period" and kind.name != "claims":
        raise RelwarehouseError("--replace-period is for claims. Other kinds replace the keys that they hold.")
    if not 0 <= options.max_rejected <= 1:
        raise RelwarehouseError("--max-rejected is a share of the rows, from 0 to 1, such as 0.2.")
    numeric = [field.name for field in kind.fields if field.type in ("whole", "number", "money")]
    for option, setting, fields, allowed in (
        ("--date-format", options.date_format, [field.name for field in kind.fields if field.type == "date"], None),
        ("--precision", options.precision, [f.name for f in kind.fields if f.span_column], ("day", "week", "month")),
        ("--decimal", options.decimal, numeric, (".", ",")),
    ):
        for name, value in by_field(setting).items():
            if name != "*" and name not in fields:
                raise RelwarehouseError(
                    f"{option} names {name}, but in {kind.name} it applies to {listed(fields) or 'no field'}."
                )
            if allowed is None:
                date_order(value)
            elif value not in allowed:
                raise RelwarehouseError(
                    f"{option} must be {listed(map(excerpt, allowed), joiner='or')}, not {excerpt(value)}."
                )


def check_loaded(db: Database, kind: Kind, load_id: int, mode: Mode, report: LoadReport) -> None:
    """Called once the rows are in, so that raising here rolls them back."""
    if not report.rows_loaded:
        report.warnings.append(f"{report.source} has a header but no rows.")
    if kind.name in (*_POPULATIONS, "claims", "life_data", "nevada"):
        require_one_source_of_lives(db)
    for check in kind.checks:
        for line, problem in db.rows(f"select * from ({check}) order by 1 limit 1"):
            raise RelwarehouseError(f"{report.source}, row {line}: {problem.rstrip('.')}.")
    if mode == "update":
        _warn_of_leftovers(db, kind, load_id, report)
    if kind.name in ("life_data", "events"):
        _require_one_age_unit(db, kind, report)
    if kind.name == "claims":
        if mode == "update":
            _refuse_overlap(db, load_id, report)
        _warn_of_shared_ids(db, load_id, report)
        _warn_of_telling_attributes(db, load_id, report)
    _warn_of_mangled_keys(db, kind, load_id, report)
    if kind.name in ("production", "sales", "claims"):
        _warn_of_first_days(db, kind, load_id, report)
    if kind.name in _LINKS:
        report.warnings += map(str, unmatched.find_unmatched(db, *_LINKS[kind.name]))


def require_one_source_of_lives(db: Database) -> None:
    elsewhere = sorted(counted_models(db))
    for table in (*_POPULATIONS, "claims", "life_data", "nevada") if elsewhere else ():
        if model := db.value(f"select min(model) from {table} where list_contains(?, model)", [elsewhere]):
            raise RelwarehouseError(
                f"Model {excerpt(model)} would have both {table} here and counts from Spark. Keep them in two warehouses."
            )
    for given, others in (("life_data", (*_POPULATIONS, "nevada")), ("nevada", _POPULATIONS)):
        for table in others if db.value(f"select 1 from {given} limit 1") else ():
            if model := db.value(f"select min(model) from {table} where model in (select model from {given})"):
                raise RelwarehouseError(
                    f"Model {excerpt(model)} would have both {given} and {table}, and its lives would count twice. "
                    "Give one of them another name, as with --set model=NAME."
                )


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


def _require_one_age_unit(db: Database, kind: Kind, report: LoadReport) -> None:
    mixed = f"select model, min(age_unit), max(age_unit) from {kind.name} group by model having min(age_unit) <> max(age_unit)"
    for model, one, other in db.rows(mixed):
        raise RelwarehouseError(
            f"{report.source}: model {excerpt(model)} would have ages in both {one} and {other}. Convert them to one."
        )


def _refuse_overlap(db: Database, load_id: int, report: LoadReport) -> None:
    overlaps = db.rows(
        """with periods as (
            select load_id, min(failure_date) as first, max(failure_date + failure_span - 1) as last
            from claims where claim_id is null group by load_id
        )
        select old.load_id, source, greatest(old.first, new.first), least(old.last, new.last)
        from periods as old join loads using (load_id) join periods as new on new.load_id = ?
        where old.first <= new.last and new.first <= old.last
        order by old.load_id desc""",
        [load_id],
    )
    for earlier, source, first, last in overlaps:
        raise RelwarehouseError(
            f"{report.source} has claims without a claim_id that overlap those of {source} (load {earlier}) from "
            f"{first} to {last}, so the same claim could count twice. Add --replace if this file holds all claims, "
            "--replace-period if it holds all claims of its dates, or --append if they are other claims."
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

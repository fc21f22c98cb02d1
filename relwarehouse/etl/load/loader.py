"""Loads one source of any kind, in one transaction."""

import hashlib
import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.cells.dates import ORDERS
from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.etl.load import add_columns, guards, history, load_warnings, merge_duplicates, reconcile, reject_rows
from relwarehouse.etl.load.load_report import LoadReport
from relwarehouse.etl.load.parse_rows import Parser
from relwarehouse.etl.mapping import ColumnMap, header_score, map_columns
from relwarehouse.etl.options import LoadOptions, by_field
from relwarehouse.etl.sources import open_source
from relwarehouse.etl.sources.base import Source, Staged
from relwarehouse.etl.sources.nevada import NevadaSource, chart_score
from relwarehouse.store.database import Database, utc_now
from relwarehouse.wording import excerpt

NOTHING_LOADED = "Nothing was loaded."

_LOAD_COLUMNS = ("load_id", "kind", "source", "rows_", "cost_")


def load(db: Database, kind: Kind, origin: object, options: LoadOptions, *, even_if_repeat: bool = False) -> LoadReport:
    try:
        guards.check_options(kind, options)
        with db.transaction(), _opened(db, kind, origin, options) as (source, options):
            add_columns.prepare_table(db, kind)
            columns = map_columns(kind, source.headers, options, source.name, source.stem)
            numeric = {
                columns.fields[field.name]
                for field in kind.fields
                if field.name in columns.fields and field.type in ("whole", "number", "money")
            }
            staged = source.stage(db, numeric)
            report = LoadReport(kind.name, source.name, notes=staged.notes, warnings=staged.warnings)
            report.mapping = {columns.header_of(name): name for name in columns.fields}
            settings = _settings(columns, options)
            fingerprint = hashlib.sha256(f"{kind.name} {staged.digest} {settings}".encode()).hexdigest()
            if even_if_repeat or not _is_repeat(db, kind, report, fingerprint, options):
                _load_staged(db, kind, columns, options, staged, report)
                record = {name: value for name, value in asdict(report).items() if name.startswith(_LOAD_COLUMNS)}
                details = {
                    "loaded_at": utc_now(),
                    "mode": options.mode,
                    "options": settings,
                    "fingerprint": fingerprint,
                }
                db.insert("loads", [record | details])
            db.run("drop table staged_cells")  # it is as long as the fleet
            return report
    except RelwarehouseError as error:
        raise RelwarehouseError(f"{error}\n{NOTHING_LOADED}") from None


def dry_run(db: Database, kind: Kind, origin: object, options: LoadOptions) -> LoadReport:
    """Do all that a load does, then roll it back."""
    with db.transaction(keep=False):
        report = load(db, kind, origin, options)
    return replace(report, load_id=None, changed=False) if report.changed else report


@contextmanager
def _opened(db: Database, kind: Kind, origin: object, options: LoadOptions) -> Iterator[tuple[Source, LoadOptions]]:
    if kind.name != "nevada":
        with open_source(db, origin, kind.name, options, header_score(kind, options)) as source:
            yield source, options
        return
    with (
        open_source(db, origin, kind.name, options, chart_score(options)) as chart,
        tempfile.TemporaryDirectory() as scratch,
    ):
        # The chart's reader uses up the options that describe the file.
        constants = {name: value for name, value in options.constants.items() if name != "model"}
        yield NevadaSource(chart, options, Path(scratch)), LoadOptions(constants=constants, mode=options.mode)


def _settings(columns: ColumnMap, options: LoadOptions) -> str:
    settings = {
        "map": {columns.header_of(name): name for name in columns.fields},
        "constants": columns.constants,
        "yes_means_failed": columns.yes_means_failed,
        "date_format": by_field(options.date_format),
        "decimal": by_field(options.decimal),
        "precision": by_field(options.precision),
    }
    return json.dumps({name: value for name, value in settings.items() if value not in ({}, None)}, sort_keys=True)


def _is_repeat(db: Database, kind: Kind, report: LoadReport, fingerprint: str, options: LoadOptions) -> bool:
    report.load_id = db.value(
        "select max(load_id) from loads where fingerprint = ? and undone_at is null and ? in (mode, 'update')",
        [fingerprint, options.mode],
    )
    if report.load_id is None:
        return False
    # A file that was edited and then put back would otherwise leave the edit in force without a word.
    later = db.value(
        f"select max(load_id) from loads where (source = ? or mode = 'replace') and load_id in "
        f"(select replaced_by from {kind.history} where load_id = ?)",
        [report.source, report.load_id],
    )
    if later:
        report.warnings.append(
            f"{report.source} is the same as in load {report.load_id}, but load {later} has replaced rows of it since, "
            f"and stays in force. To go back, run `relwarehouse loads undo {later}`."
        )
    return True


def _load_staged(
    db: Database, kind: Kind, columns: ColumnMap, options: LoadOptions, staged: Staged, report: LoadReport
) -> None:
    parsed = Parser(db, kind, columns, options, report.source, staged).parse()
    report.attributes = {header or name: name for name, header in parsed.attributes.items()}
    report.notes += [f"{columns.header_of(name)} is read with {form}" for name, form in parsed.formats.items()]
    report.notes += [f"{name} is {excerpt(value)} in every row" for name, value in columns.constants.items()]
    for name, form in parsed.formats.items():
        if form in ORDERS.values() or form == "decimal comma":
            option, value = ("decimal", ",") if form == "decimal comma" else ("date_format", form)
            report.formats.setdefault(option, {})[name] = value
    reject_rows.screen(db, kind, columns, parsed)
    merge_duplicates.accept(db, kind, columns, parsed)
    reconcile.count_rows(db, staged, report)
    report.load_id = load_id = history.next_load_id(db)
    if report.rows_rejected:
        reconcile.reject(db, columns, 0 if kind.is_setting else options.max_rejected, report)
    add_columns.add_attributes(db, kind, parsed.attributes)
    rows = f"({kind.expansion})" if kind.expansion else "accepted"
    # Kept in order, a large load leaves row groups half full, which DuckDB then writes all over again.
    db.run("set preserve_insertion_order = false")
    report.rows_loaded = inserted = db.value(
        f"insert into {kind.table} by name select *, {load_id} as load_id from {rows}"
    )
    db.run("reset preserve_insertion_order")
    if kind.expansion:
        report.rows_loaded = db.value(f"select count(distinct source_line) from {kind.table} where load_id = {load_id}")
        report.notes += (
            [f"compound codes are split, which makes {inserted:,} rows"] if inserted > report.rows_loaded else []
        )
    if report.rows_read != report.rows_loaded + report.rows_rejected + report.rows_skipped:
        raise AssertionError(f"The rows do not add up: {report!r}")
    if kind.has_cost and "cost" in parsed.columns:
        reconcile.count_cost(db, kind, report)
    report.rows_replaced = history.replace_earlier_rows(db, kind, load_id, options.mode)
    guards.check_loaded(db, kind, load_id, options.mode, report)
    load_warnings.add_warnings(db, kind, load_id, options.mode, report)
    report.changed = True

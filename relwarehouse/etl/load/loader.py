"""Runs the stages of a load in order, for a source of any kind."""

import hashlib
import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.etl.load import add_columns, guards, history, load_warnings, merge_duplicates, reconcile, reject_rows
from relwarehouse.etl.load.load_report import LoadReport
from relwarehouse.etl.load.parse_rows import Parsed, RowParser
from relwarehouse.etl.mapping import ColumnMap, header_scorer, map_columns
from relwarehouse.etl.options import LoadOptions, Mode, by_field
from relwarehouse.etl.sources import open_source
from relwarehouse.etl.sources.base import Source, Staged
from relwarehouse.etl.sources.nevada import NevadaSource, chart_header_scorer
from relwarehouse.store.database import Database, quote_name, utc_now
from relwarehouse.wording import excerpt

NOTHING_LOADED = "Nothing was loaded."

# The attributes of a LoadReport that start with one of these are also columns of the table `loads`.
_STORED_REPORT_PREFIXES = ("load_id", "kind", "source", "rows_", "cost_")


def load(db: Database, kind: Kind, origin: object, options: LoadOptions, *, even_if_repeat: bool = False) -> LoadReport:
    """Load a file, a database URL or a data frame. Content that is already loaded with the same options is skipped."""
    try:
        guards.check_options(kind, options)
        with db.transaction(), _open(db, kind, origin, options) as (source, options):
            add_columns.prepare_table(db, kind)
            columns = map_columns(kind, source.headers, options, source.name, source.stem)
            number_fields = [field.name for field in kind.fields if field.is_number]
            staged = source.stage(db, {index for name in number_fields for index in columns.indexes_of(name)})
            report = LoadReport(
                kind.name, source.name, mapping=columns.field_by_header, notes=staged.notes, warnings=staged.warnings
            )
            stored_options = _options_as_json(columns, options)
            fingerprint = hashlib.sha256(f"{kind.name} {staged.digest} {stored_options}".encode()).hexdigest()
            report.load_id = None if even_if_repeat else _find_same_load(db, fingerprint, options.mode)
            if report.load_id is None:
                _load_staged_rows(db, kind, columns, options, staged, report)
                _record_load(db, report, options.mode, stored_options, fingerprint)
            else:
                load_warnings.warn_of_reverted_file(db, kind, report)
            db.run("drop table staged_cells")  # frees the memory of a copy of the whole source
            return report
    except RelwarehouseError as error:
        raise RelwarehouseError(f"{error}\n{NOTHING_LOADED}") from None


def dry_run(db: Database, kind: Kind, origin: object, options: LoadOptions) -> LoadReport:
    """Do everything that a load does, then roll it back."""
    with db.transaction(keep=False):
        report = load(db, kind, origin, options)
    return replace(report, load_id=None, changed=False) if report.changed else report


@contextmanager
def _open(db: Database, kind: Kind, origin: object, options: LoadOptions) -> Iterator[tuple[Source, LoadOptions]]:
    """Open the source, and yield it with the options that apply to its staged rows."""
    if kind.name != "nevada":
        with open_source(db, origin, kind.name, options, header_scorer(kind, options)) as source:
            yield source, options
        return
    with (
        open_source(db, origin, kind.name, options, chart_header_scorer(options)) as chart,
        tempfile.TemporaryDirectory() as scratch,
    ):
        # NevadaSource applies the mapping, the formats and the model itself, and stages rows in a standard form.
        constants = {name: value for name, value in options.constants.items() if name != "model"}
        yield NevadaSource(chart, options, Path(scratch)), LoadOptions(constants=constants, mode=options.mode)


def _options_as_json(columns: ColumnMap, options: LoadOptions) -> str:
    """The options that decide how the cells are read. Stored fingerprints include this text, so its form must not change."""
    settings = {
        "map": columns.field_by_header,
        "constants": columns.constants,
        "yes_means_failed": columns.yes_means_failed,
        "date_format": by_field(options.date_format),
        "decimal": by_field(options.decimal),
        "precision": by_field(options.precision),
    }
    return json.dumps({name: value for name, value in settings.items() if value not in ({}, None)}, sort_keys=True)


def _find_same_load(db: Database, fingerprint: str, mode: Mode) -> int | None:
    """The latest load that this one would repeat. A load in the default mode repeats an earlier one in any mode."""
    load_id: int | None = db.value(
        "select max(load_id) from loads where fingerprint = ? and undone_at is null and ? in (mode, 'update')",
        [fingerprint, mode],
    )
    return load_id


def _load_staged_rows(
    db: Database, kind: Kind, columns: ColumnMap, options: LoadOptions, staged: Staged, report: LoadReport
) -> None:
    """Take the rows from the view `staged` into the kind's table, and fill in the report."""
    parsed = RowParser(db, kind, columns, options, report.source, staged).parse()
    _describe_columns(columns, parsed, report)
    reject_rows.set_rows_aside(db, kind, columns, parsed)
    merge_duplicates.accept_rows(db, kind, columns, parsed)

    report.load_id = load_id = history.next_load_id(db)
    reconcile.count_rows(db, staged, report)
    if report.rows_rejected:
        reconcile.store_rejected_rows(db, columns, 0 if kind.is_setting else options.max_rejected, report)
    _insert_accepted_rows(db, kind, parsed, load_id, report)
    if report.rows_read != report.rows_loaded + report.rows_rejected + report.rows_skipped:
        raise AssertionError(f"The rows do not add up: {report!r}")
    if parsed.has_cost:
        reconcile.add_up_cost(db, kind, report)

    report.rows_replaced = history.replace_earlier_rows(db, kind, load_id, options.mode)
    guards.check_loaded(db, kind, load_id, options.mode, report.source)
    load_warnings.add_warnings(db, kind, load_id, options.mode, report)
    report.changed = True


def _describe_columns(columns: ColumnMap, parsed: Parsed, report: LoadReport) -> None:
    """Add the attributes, the formats that were used and the constants to the report."""
    report.attributes = {attribute.header or attribute.name: attribute.name for attribute in parsed.attributes}
    for header, note in parsed.format_notes.items():
        report.notes.append(f"the column {excerpt(header)} is read with {note}")
    for name, (option, value) in parsed.format_options.items():
        report.formats.setdefault(option, {})[name] = value
    report.notes += [f"every row's {name} is {excerpt(value)}" for name, value in columns.constants.items()]


def _insert_accepted_rows(db: Database, kind: Kind, parsed: Parsed, load_id: int, report: LoadReport) -> None:
    add_columns.add_attributes(db, kind, {attribute.name: attribute.header for attribute in parsed.attributes})
    renames = [f"{quote_name(item.working_name)} as {quote_name(item.name)}" for item in parsed.attributes]
    columns = f"* rename ({', '.join(renames)})" if renames else "*"
    rows = f"({kind.expansion})" if kind.expansion else "accepted"
    # Keeping the order would leave a large load's row groups half full, and DuckDB would then write them all again.
    db.run("set preserve_insertion_order = false")
    inserted = db.value(f"insert into {kind.table} by name select {columns}, {load_id} as load_id from {rows}")
    db.run("reset preserve_insertion_order")
    report.rows_loaded = inserted
    if kind.expansion:
        report.rows_loaded = db.value(f"select count(distinct source_line) from {kind.table} where load_id = {load_id}")
        if inserted > report.rows_loaded:
            report.notes.append(f"compound codes are split into one row per code, which makes {inserted:,} rows")


def _record_load(db: Database, report: LoadReport, mode: Mode, stored_options: str, fingerprint: str) -> None:
    record = {name: value for name, value in asdict(report).items() if name.startswith(_STORED_REPORT_PREFIXES)}
    record.update(loaded_at=utc_now(), mode=mode, options=stored_options, fingerprint=fingerprint)
    db.insert("loads", [record])

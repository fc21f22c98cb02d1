"""Runs the stages of a load in order, for a source of any kind."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from relwarehouse.errors import RelwarehouseError, first_line
from relwarehouse.etl.kinds import KINDS
from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.etl.kinds.layouts import as_read
from relwarehouse.etl.load import (
    add_columns,
    guards,
    history,
    load_warnings,
    lookalikes,
    merge_duplicates,
    own_words,
    reconcile,
    reconcile_cost,
    reject_rows,
    repeats,
    unit_failures,
)
from relwarehouse.etl.load.displaced_kinds import as_stored
from relwarehouse.etl.load.load_report import LoadReport
from relwarehouse.etl.load.parse_rows import Parsed, RowParser
from relwarehouse.etl.mapping import ColumnMap, MissingColumnError, header_scorer, map_columns
from relwarehouse.etl.options import LoadOptions, Mode, by_field
from relwarehouse.etl.sources import open_source
from relwarehouse.etl.sources.base import Source, Staged
from relwarehouse.etl.sources.nevada import NevadaSource
from relwarehouse.etl.sources.nevada.layouts import chart_header_scorer
from relwarehouse.store.database import Database, quote_name, utc_now
from relwarehouse.wording import excerpt, listed

NOTHING_LOADED = "Nothing was loaded."

# The attributes of a LoadReport that start with one of these are also columns of the table `loads`.
_STORED_REPORT_PREFIXES = ("load_id", "kind", "source", "rows_", "cost_")


def load(
    db: Database,
    kind: Kind,
    origin: object,
    options: LoadOptions,
    *,
    even_if_repeat: bool = False,
    currency: str | None = None,
) -> LoadReport:
    """Load a file, a database URL or a data frame. Content that is already loaded with the same options is skipped.

    `currency` is the reporting currency, if it is about to replace the one that the warehouse has.
    """
    try:
        kind = as_read(kind)
        guards.check_options(kind, options)
        with db.transaction(), _open(db, kind, origin, options) as (source, options):
            report = _load_source(db, kind, source, options, even_if_repeat, currency)
            db.run("drop table if exists staged_cells")  # frees the memory of a copy of the whole source
            return report
    except RelwarehouseError as error:
        error_type = MissingColumnError if isinstance(error, MissingColumnError) else RelwarehouseError
        raise error_type(f"{error}\n{NOTHING_LOADED}") from None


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
        tempfile.TemporaryDirectory(dir=db.scratch) as scratch,
    ):
        # NevadaSource applies the mapping, the formats and the model itself, and stages rows in a standard form.
        constants = {name: value for name, value in options.constants.items() if name != "model"}
        yield (
            NevadaSource(chart, options, Path(scratch)),
            LoadOptions(constants=constants, values=options.values, mode=options.mode),
        )


def _load_source(
    db: Database, kind: Kind, source: Source, options: LoadOptions, even_if_repeat: bool, currency: str | None
) -> LoadReport:
    words = own_words.checked_words(db, kind, options.values)
    add_columns.prepare_table(db, kind)
    asked_name, kind = kind.name, as_stored(db, kind)
    columns = map_columns(kind, source.headers, options, source.name, source.stem)
    report = LoadReport(kind.name, source.name, mapping=columns.field_by_header)
    if kind.displaced_from == asked_name:
        report.notes.append(f"the rows are in the table {kind.name}, because the name {asked_name} was in use")

    staged = None if source.digest else _stage(db, kind, source, columns, report)
    digest = staged.digest if staged else source.digest
    identity = repeats.identify(kind, digest, columns, options, words)
    if not even_if_repeat:
        report.load_id = repeats.find_same_load(db, kind, identity, options.mode)
    if kind.name == "claims" and not isinstance(source, unit_failures.UnitFailures):
        report.load_id = report.load_id or unit_failures.load_of_same_list(db, digest)
    if report.load_id is not None:
        load_warnings.warn_of_reverted_file(db, kind, report)
        return report

    staged = staged or _stage(db, kind, source, columns, report)
    columns, parsed = _read_rows(db, kind, columns, options, staged, report)
    currency = currency or db.value("select currency from warehouse_info")
    load_id = _store_rows(db, kind, parsed, options.mode, currency, report)
    _record_load(db, report, options.mode, identity, words)
    load_warnings.add_warnings(db, kind, load_id, columns, options, currency, report)
    if kind.name == "claims" and not isinstance(source, unit_failures.UnitFailures):
        unit_failures.give_way_to(db, report)
    if unit_failures.has_failures(parsed):
        # The failure dates are staged as ISO dates, which no format changes.
        formats = LoadOptions(
            date_format=by_field(options.date_format).get("*"), decimal=options.decimal, mode="append"
        )
        failures = unit_failures.UnitFailures(source.name, columns, staged)
        claims = _load_source(
            db, KINDS["claims"], failures, replace(formats, max_rejected=options.max_rejected), True, currency
        )
        unit_failures.link_to_units(db, claims, report, staged.digest, options.mode)
    return report


def _stage(db: Database, kind: Kind, source: Source, columns: ColumnMap, report: LoadReport) -> Staged:
    number_fields = (field.name for field in kind.fields if field.is_number)
    staged = source.stage(db, {index for name in number_fields for index in columns.indexes_of(name)})
    report.notes[:0], report.warnings[:0] = staged.notes, staged.warnings
    return staged


def _read_rows(
    db: Database, kind: Kind, columns: ColumnMap, options: LoadOptions, staged: Staged, report: LoadReport
) -> tuple[ColumnMap, Parsed]:
    """Take the rows from the view `staged` to the view `accepted`, with the columns that could be read."""
    try:
        parsed = _accept_rows(db, kind, columns, options, staged, report)
    except RelwarehouseError as error:
        # The first release kept these columns as attributes, and loaded the file if it gave each model one term.
        dates = {name: index for name, index in columns.recognised_later.items() if name in ("sold_from", "sold_to")}
        kept = {columns.headers[index]: "" for index in dates.values()}
        if not kept or kept.keys() & options.map.keys() or not columns.has("model"):
            raise
        if report.rows_rejected and len(dates) == 2 and db.value("select bool_or(sold_to < sold_from) from parsed"):
            raise  # these are dates, in the wrong order
        options = replace(options, map={**options.map, **kept})
        columns = map_columns(kind, columns.headers, options, report.source, "")
        try:
            parsed = _accept_rows(db, kind, columns, options, staged, report)
        except RelwarehouseError:
            raise error from None
        if db.value("select count(distinct (model, months)) > count(distinct model) from accepted"):
            raise
        report.mapping = columns.field_by_header
        report.warnings.append(
            f"{first_line(error).rstrip('.')}. Until then, the terms apply whatever the date of sale, and "
            f"{listed(map(excerpt, kept))} can be read only as text."
        )
    _describe_columns(columns, parsed, report)
    return columns, parsed


def _accept_rows(
    db: Database, kind: Kind, columns: ColumnMap, options: LoadOptions, staged: Staged, report: LoadReport
) -> Parsed:
    parsed = RowParser(db, kind, columns, options, report.source, staged).parse()
    lookalikes.refuse_lookalikes(db, kind, columns, parsed, options, report.source)
    reject_rows.set_rows_aside(db, kind, columns)
    merge_duplicates.accept_rows(db, kind, columns, parsed)
    report.load_id = history.next_load_id(db)
    reconcile.count_rows(db, staged, report)
    if report.rows_rejected:
        reconcile.store_rejected_rows(db, columns, 0 if kind.is_setting else options.rejected_share_limit, report)
    return parsed


def _store_rows(db: Database, kind: Kind, parsed: Parsed, mode: Mode, currency: str | None, report: LoadReport) -> int:
    """Take the rows from the view `accepted` into the kind's table, and fill in the report. Returns the load's id."""
    load_id = history.next_load_id(db)
    reconcile.note_skipped_rows(db, report)
    _insert_accepted_rows(db, kind, parsed, load_id, report)
    if report.rows_read != report.rows_loaded + report.rows_rejected + report.rows_skipped:
        raise AssertionError(f"The rows do not add up: {report!r}")
    if parsed.has_cost:
        reconcile_cost.add_up_cost(db, kind, parsed, currency, report)
    report.rows_replaced = history.replace_earlier_rows(db, kind, load_id, mode)
    guards.check_loaded(db, kind, load_id, mode, report.source)
    report.changed = True
    return load_id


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
    expansion = parsed.expansion or kind.expansion
    rows = f"({expansion})" if expansion else "accepted"
    # Keeping the order would leave a large load's row groups half full, and DuckDB would then write them all again.
    db.run("set preserve_insertion_order = false")
    inserted = db.value(f"insert into {kind.table} by name select {columns}, {load_id} as load_id from {rows}")
    db.run("reset preserve_insertion_order")
    report.rows_loaded = inserted
    if expansion:
        report.rows_loaded = db.value(f"select count(distinct source_line) from {kind.table} where load_id = {load_id}")
        if inserted > report.rows_loaded:
            split = (
                "compound codes are split into one row per code" if kind.expansion else "a row can hold several records"
            )
            report.notes.append(f"{split}, which makes {inserted:,} rows")


def _record_load(
    db: Database, report: LoadReport, mode: Mode, identity: repeats.Identity, words: list[dict[str, str]]
) -> None:
    record = {name: value for name, value in vars(report).items() if name.startswith(_STORED_REPORT_PREFIXES)}
    record.update(
        loaded_at=utc_now(), mode=mode, options=identity.options, fingerprint=identity.fingerprint, words=words or None
    )
    record["costs"] = [totals._asdict() for totals in report.costs] or None
    db.insert("loads", [record])

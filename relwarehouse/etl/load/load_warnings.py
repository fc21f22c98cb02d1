"""Warns about anything in a load that is allowed but is probably a mistake."""

import re
import shlex
from collections.abc import Sequence

from relwarehouse.etl.kinds import header_names
from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.etl.kinds.header_names import normalise_header
from relwarehouse.etl.load import own_words, unmatched_keys
from relwarehouse.etl.load.load_report import LoadReport
from relwarehouse.etl.mapping import ColumnMap, currency_in_header
from relwarehouse.etl.options import LoadOptions
from relwarehouse.etl.sources.parquet_and_frames import FrameSource
from relwarehouse.store.database import Database, quote_name
from relwarehouse.store.kind_tables import LATER_KINDS
from relwarehouse.wording import counted, excerpt, listed

# The references to other tables that are checked after a load of each kind.
_LINKS_TO_CHECK: dict[str | None, tuple[unmatched_keys.Link, ...]] = {
    "claims": (unmatched_keys.SERIALS, unmatched_keys.LOTS, unmatched_keys.CODES),
    "repairs": (unmatched_keys.REPAIRS,),
    "claim_codes": (unmatched_keys.RECODED_CLAIMS, unmatched_keys.NEW_CODES),
    "claim_items": unmatched_keys.ITEM_LINKS,
    "registrations": unmatched_keys.REGISTRATIONS,
    "contracts": unmatched_keys.CONTRACTS,
    "unit_parts": (*unmatched_keys.FITTED_PARTS, unmatched_keys.FITTED_PART_NUMBERS),
}


def add_warnings(
    db: Database,
    kind: Kind,
    load_id: int,
    columns: ColumnMap,
    options: LoadOptions,
    currency: str | None,
    report: LoadReport,
) -> None:
    """Look at a load that has just been stored. `currency` is the reporting currency, if one is named."""
    name = None if kind.is_plugin else kind.usual_name
    if not report.rows_loaded:
        report.warnings.append(f"{report.source} has a header but no rows.")
    if options.mode == "update":
        _warn_of_rows_left_from_earlier_version(db, kind, load_id, report)
        if name == "claim_items" and report.rows_replaced:
            _warn_of_items_replaced_by_credits(db, kind, load_id, report)
    if name == "claims":
        _warn_of_reused_claim_ids(db, load_id, columns, report)
    if name in ("claims", "claim_items"):
        _warn_of_unknown_words(db, kind, load_id, columns, options, report)
        _warn_of_attributes_that_matter(db, kind, load_id, columns, currency, report)
    if name == "claims":
        _warn_of_unmapped_costs_and_counts(db, load_id, columns, options, report)
    if name == "units":
        _warn_of_unmapped_observations(db, columns, options, report)
    if name == "life_data":
        _warn_if_every_unit_failed(db, load_id, columns, report)
    if name == "repairs" and columns.has("cost"):
        _warn_of_currency_of_repairs(db, kind, load_id, currency, report)
    if name in ("claims", "claim_items", "exchange_rates") and columns.has("currency"):
        _warn_of_currencies_that_are_no_codes(db, kind, load_id, report)
    if name == "warranties" and not columns.has("model"):
        _say_that_terms_apply_to_all_models(report)
    _warn_of_keys_rounded_by_excel(db, kind, load_id, report)
    if name in ("production", "sales", "claims", "registrations"):
        _warn_of_months_written_as_days(db, kind, load_id, report)
    for unmatched in unmatched_keys.find_unmatched(db, *_LINKS_TO_CHECK.get(name, ()), while_loading=True):
        # With no sign of a mistake, the other file of a company's export may simply be loaded next.
        is_warning = unmatched.cause or unmatched.link.problem or name not in LATER_KINDS
        (report.warnings if is_warning else report.notes).append(str(unmatched))


def warn_of_reverted_file(db: Database, kind: Kind, report: LoadReport) -> None:
    """A file that was edited, loaded and then changed back is skipped as a repeat, which leaves the edit in force."""
    later_load = db.value(
        f"select max(load_id) from loads where (source = $1 or mode = 'replace') and load_id in "
        f"(select replaced_by from {kind.history} where load_id = $2 "
        "union all select replaced_by from history._unchanged_rows where load_id = $2)",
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
        "select load_id from loads where kind = ? and source = ? and undone_at is null and load_id < ?",
        [kind.name, report.source, load_id],
    )
    if not earlier_loads or report.source == FrameSource.name:
        return
    is_unexpected = "true"
    if kind.name == "claims":  # a rolling export drops its oldest months on purpose, which deserves only a note
        is_unexpected = f"failure_date >= (select min(failure_date) from claims where load_id = {load_id})"
    elif kind.numbered_by:  # it drops their items too
        is_unexpected = f"claim_id in (select claim_id from {kind.table} where load_id = {load_id})"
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


def _warn_of_reused_claim_ids(db: Database, load_id: int, columns: ColumnMap, report: LoadReport) -> None:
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
        header = columns.header_of("claim_id")
        report.warnings.append(
            f"{report.source}: the lines of {counted(len(reused_ids), 'claim')} differ in serial, model or failure date "
            f"({listed(map(excerpt, reused_ids), 3)}). Lines with the same id count as one claim, with its first serial "
            f'and date. If different claims can share an id, load the file again with --replace --map "{header}=".'
        )


def _warn_of_unknown_words(
    db: Database, kind: Kind, load_id: int, columns: ColumnMap, options: LoadOptions, report: LoadReport
) -> None:
    for name in options.values:
        if not columns.has(name):
            report.warnings.append(
                f"{report.source} has no column for {name}, so its values have no effect. "
                f'Name the column with --map "COLUMN={name}".'
            )
    has_words = any(field.meanings and columns.has(field.name) for field in kind.fields)
    if has_words and (unknown := own_words.unknown_words(db, kind, [load_id])):
        field, words = next(iter(unknown.items()))
        option = shlex.quote(f"{field.name}:{next(iter(words))}={field.meanings[0]}")
        report.warnings.append(
            f"{report.source}: {own_words.describe_unknown(unknown)} Add this line, with the right meanings, to the file's "
            f"[[load]] section, or load it with options such as --value {option}:\n{own_words.values_line(unknown)}"
        )


def _warn_of_attributes_that_matter(
    db: Database, kind: Kind, load_id: int, columns: ColumnMap, currency: str | None, report: LoadReport
) -> None:
    """The analyses ignore attributes, so a currency or a status under an unusual header would go unnoticed."""
    lacks_currency = columns.has("cost") and not columns.has("currency")
    lacks_status = not columns.has("status") and not columns.has("cancelled")
    for header, name in report.attributes.items():
        location = f"{report.source}, column {excerpt(header)}"
        if lacks_currency and (values := _other_currencies(db, kind, load_id, name, currency)):
            report.warnings.append(
                f"{location}: costs in {listed(values)} are added up without conversion. If this column gives "
                f'their currency, load the file with --map "{header}=currency".'
            )
        if lacks_status and re.search("status|state|situacao|outcome|decision|result|ergebnis|entscheid", name):
            meanings = own_words.word_meanings(kind.table, "status", name)
            if word := db.value(
                f"select min(word) from {meanings} where load_id = {load_id} and meaning = 'rejected' and length(word) > 3"
            ):
                report.warnings.append(
                    f"{location}: some claims are marked {excerpt(word)}, but are still counted. To leave them out, load "
                    f'the file with --map "{header}=status".'
                    if kind.name == "claims"
                    else f"{location}: some items are marked {excerpt(word)}, but are still paid, as only a claim has a "
                    "status. Leave them out of the export, or export the amounts that were approved."
                )
    if lacks_currency and currency:
        for header in (columns.headers[index] for index in columns.indexes_of("cost")):
            if (code := currency_in_header(header)) and code != currency:
                report.warnings.append(
                    f"{report.source}, column {excerpt(header)}: the file has no column for the currency, and the reporting "
                    f"currency is {currency}. If these costs are in {code}, load the file with --set currency={code}."
                )


def _unmapped_attributes(options: LoadOptions, report: LoadReport, known: Sequence[str]) -> list[str]:
    """The headers of the attributes that are among `known`, unless the user has said that they are attributes."""
    wanted = set(map(normalise_header, known)) - set(map(normalise_header, options.map))
    return [header for header in report.attributes if normalise_header(header) in wanted]


def _warn_of_unmapped_costs_and_counts(
    db: Database, load_id: int, columns: ColumnMap, options: LoadOptions, report: LoadReport
) -> None:
    if not columns.has("cost") and (shares := _unmapped_attributes(options, report, header_names.COST_SHARES)):
        maps = " ".join(f'--map "{header}=cost"' for header in shares)
        report.warnings.append(
            f"{report.source}: no cost is loaded, as no column holds a claim's whole cost. To add up "
            f"{listed(map(excerpt, shares))}, load the file with {maps}."
        )
    counts = (
        *header_names.QUANTITY,
        *header_names.COUNT,
        *header_names.RETURNS,
        "quantity",
        "number claims",
        "claim count",
    )
    for header in _unmapped_attributes(options, report, counts):
        is_several = f"try_cast({quote_name(report.attributes[header])} as double) > 1"
        if db.value(f"select 1 from claims where load_id = {load_id} and serial is null and {is_several} limit 1"):
            report.warnings.append(
                f"{report.source}, column {excerpt(header)}: this looks like a number of claims, but each row counts "
                "as one claim. Export a row for each claim, or load the counts as a Nevada chart."
            )


def _warn_of_unmapped_observations(db: Database, columns: ColumnMap, options: LoadOptions, report: LoadReport) -> None:
    if columns.has("failure_date") or (columns.has("status") and columns.has("seen_until")):
        is_unseen = "seen_until is null" if columns.has("seen_until") or columns.has("end_date") else "true"
        survivors = 'parsed where "#problem" is null and failure_date is null'
        if count := db.value(f"select count(*) from {survivors} and {is_unseen}"):
            report.warnings.append(
                f"{report.source} has failure dates, but does not say when {counted(count, 'other unit')} had last been "
                "seen, so they count as working until the latest date in the records. Name a column of such dates with "
                '--map "COLUMN=seen_until", or give one day for all with --set seen_until=DATE.'
            )
        return
    if columns.has("status"):
        report.warnings.append(
            f'{report.source}: no failure is loaded, because none has a date. Add --map "COLUMN=seen_until" for the day '
            "on which each unit failed or was last seen."
        )
    for header in () if columns.has("seen_until") else _unmapped_attributes(options, report, header_names.LAST_SEEN):
        report.warnings.append(
            f"{report.source}, column {excerpt(header)}: units count as observed after this date too. If later failures "
            f'would not be known, load the file with --map "{header}=seen_until". If a column says which units had '
            'failed by then, also add --map "COLUMN=failed".'
        )


def _warn_if_every_unit_failed(db: Database, load_id: int, columns: ColumnMap, report: LoadReport) -> None:
    models = f"select model from life_data where load_id = {load_id}"
    if report.rows_loaded and not db.value(
        f"select 1 from life_data where status = 'survived' and model in ({models}) limit 1"
    ):
        advice = "If other units were still working, add them as survivors; without them, every estimate of life is too short"
        if columns.has("status"):  # a test that ran until all units had failed is common enough
            report.notes.append(f"every row is a failure. {advice}")
        else:
            report.warnings.append(f"{report.source}: every row is a failure, as no column gives a status. {advice}.")


def _other_currencies(db: Database, kind: Kind, load_id: int, attribute: str, currency: str | None) -> list[str]:
    """The values of an attribute that is headed like a currency, unless all are the reporting currency."""
    if not re.search("currency|wahrung|waehrung|moeda", attribute):
        return []
    query = f"select distinct upper({quote_name(attribute)}) from {kind.table} where load_id = {load_id} order by 1 limit 100"
    values = list(filter(None, db.column(query)))
    return values if len(values) > 1 or currency not in (None, *values) else []


def _warn_of_currency_of_repairs(
    db: Database, kind: Kind, load_id: int, currency: str | None, report: LoadReport
) -> None:
    for header, name in report.attributes.items():
        if values := _other_currencies(db, kind, load_id, name, currency):
            report.warnings.append(
                f"{report.source}, column {excerpt(header)}: a repair's cost is taken to be in its claim's currency, "
                f"whatever this column says ({listed(values)}). If the two can differ, load the costs as claim_items."
            )


def _warn_of_currencies_that_are_no_codes(db: Database, kind: Kind, load_id: int, report: LoadReport) -> None:
    currencies = f"select distinct currency from {kind.table} where load_id = {load_id}"
    if texts := db.column(f"from ({currencies}) where not regexp_full_match(currency, '[A-Z]{{3}}') order by 1"):
        report.warnings.append(
            f"{report.source}: the currency {listed(map(excerpt, texts), joiner='or')} is not a code of three letters, "
            "and counts as a currency of its own. Write its code, such as SEK."
        )


def _warn_of_items_replaced_by_credits(db: Database, kind: Kind, load_id: int, report: LoadReport) -> None:
    """Items with no number replace all the items of their claim, which a file of late credit notes does not mean to do."""
    claim_ids = db.column(
        f"""select claim_id from (select load_id, claim_id, item, item_type, cost from {kind.table}) as items
        left join {own_words.word_meanings(kind.table, "item_type")} as types
            on types.load_id = items.load_id and word = item_type
        where items.load_id = {load_id}
            and claim_id in (select claim_id from {kind.history} where replaced_by = {load_id} and cost > 0)
        group by claim_id
        having bool_and(coalesce(cost < 0 or meaning = 'credit', false))
        order by claim_id"""
    )
    if claim_ids:
        report.warnings.append(
            f"{report.source}: the items of {counted(len(claim_ids), 'claim')} are replaced by nothing but credits "
            f"({listed(map(excerpt, claim_ids), 3)}). If the credits come on top of the earlier items, run "
            f"`relwarehouse loads undo {load_id}` and load the file with --append, or give each item its own number."
        )


def _say_that_terms_apply_to_all_models(report: LoadReport) -> None:
    if report.attributes:
        report.warnings.append(
            f"{report.source} has no column that is recognised as the model, so its terms apply to all models. If "
            f"{listed(map(excerpt, report.attributes), joiner='or')} names the model, undo this load and add "
            '--map "COLUMN=model".'
        )
    else:
        report.notes.append("no column names a model, so the terms apply to all models")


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

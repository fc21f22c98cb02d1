"""Finds the parsed rows that are not to be loaded, and lists them in the temporary table `set_aside`.

Its columns are line, cells, problem_column, problem and verdict. The verdict is `rejected` for a record that cannot
be read. A row that is no record at all is skipped, as `blank`, `header`, `units`, `totals` or `footer`.
"""

from relwarehouse.etl.cells.base import PADDING
from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.etl.mapping import ColumnMap
from relwarehouse.store.database import Database, quote_name, quote_text

_TOTAL_WORDS = r"(grand |sub-? ?)?(totals?|totais|sum)( geral)?|(gesamt|zwischen|end)?(summe|ergebnis)|gesamt|soma"
_ONLY_A_TOTAL_WORD = rf"(?i)({_TOTAL_WORDS}):?"
_TOTAL_LABEL = rf"(?i)^({_TOTAL_WORDS})\b|\b({_TOTAL_WORDS}):?$"  # such as "Total 2024" or "North subtotal:"
_CURRENCY_TOTAL = rf"(?i)({_TOTAL_WORDS})( [a-z]{{3}})?:?"  # such as "Total" or "Total SEK"
_FOOTER_LABEL = r"(?i)^(page|seite|p[aá]gina) \d+ |:$|^(total|anzahl|summe) \pL"
_SENTENCE_OR_COMMENT = r"\pL\S* \S| \pL|^#"
_AMOUNT = r"[-+(]?[^\d\s]{0,3} ?\d[\d., ]*[^\d\s]{0,3}"
_RULED_LINE = "[-=_+ ]{3,}"
_LAST_ROWS_SEARCHED_FOR_TOTALS = 20


def set_rows_aside(db: Database, kind: Kind, columns: ColumnMap) -> None:
    first_line, last_line = db.rows("select coalesce(min(line), 0), coalesce(max(line), 0) from staged")[0]
    # A row of units, such as "day" and "EUR", can be recognised only where a date or a number is required.
    requires_typed_field = any(field.required and field.type != "text" for field in kind.fields)
    # In a catalogue, a name may well look like a footer's label.
    may_have_footer_labels = kind.name not in ("failure_codes", "components")
    # SAP marks its totals with stars, and Minitab a missing age.
    total_label = _TOTAL_LABEL if kind.field("age") else rf"{_TOTAL_LABEL}|^\*+$"
    db.run(
        f"""create or replace temp table set_aside as
        with candidates as ({_candidate_rows(db, kind, columns, last_line, requires_typed_field)}),
        judged as (
            select line, cells, problem_column, problem,
                -- True if every later line has a problem, as the lines of a footer do.
                {last_line} - line = count(problem) over (order by line rows between 1 following and unbounded following)
                    as is_at_end,
                case
                    when {_all_match("texts", _RULED_LINE)} then 'blank'
                    when repeats_header then 'header'
                    when problem is not null and line = {first_line} and line < {last_line} and is_undated
                        and not regexp_matches(array_to_string(texts, ''), '\\d') and {requires_typed_field} then 'units'
                    when problem is not null and is_undated and (
                        regexp_matches(texts[1], {quote_text(total_label)})
                        or len(list_filter(texts, lambda cell: regexp_full_match(cell, {quote_text(_ONLY_A_TOTAL_WORD)}))) > 0
                        or (is_at_end and len(texts) = filled_amounts)
                    ) then 'totals'
                    when problem is null and is_at_end and is_undated
                        and regexp_full_match(texts[1], {quote_text(_ONLY_A_TOTAL_WORD)})
                        and {_all_match("texts[2:]", _AMOUNT)} then 'totals'
                    when {_may_end_in_subtotals(kind)} and is_undated
                        and regexp_full_match(texts[1], {quote_text(_CURRENCY_TOTAL)}) then 'totals'
                    when problem is not null and is_at_end and is_undated and len(texts) = 1
                        and regexp_matches(texts[1], {quote_text(_SENTENCE_OR_COMMENT)}) then 'footer'
                    when is_undated and regexp_matches(texts[1], {quote_text(_FOOTER_LABEL)})
                        and {may_have_footer_labels} then 'footer'
                    when problem is not null then 'rejected'
                end as verdict
            from candidates
        )
        select line, cells, problem_column, problem, verdict from judged where verdict is not null"""
    )


def _may_end_in_subtotals(kind: Kind) -> bool:
    """Whether a totals row would pass for a record, even with other texts in it, such as its currency."""
    return kind.usual_name in ("claim_items", "contracts", "exchange_rates") and not kind.is_plugin


def _candidate_rows(db: Database, kind: Kind, columns: ColumnMap, last_line: int, requires_typed_field: bool) -> str:
    """A query for the rows that might be set aside, with the facts that decide it. `texts` lists a row's filled cells."""
    equals_header = [f'"#text_{index}" = {quote_text(columns.headers[index])}' for index in columns.fields.values()]
    equals_header = equals_header or ["false"]
    repeats_header = " and ".join(equals_header)
    # Where no date or number is required, a totals row parses like any other. It is looked for only in the last rows.
    searched_rows = 0 if kind.is_setting or requires_typed_field else _LAST_ROWS_SEARCHED_FOR_TOTALS
    if _may_end_in_subtotals(kind):
        searched_rows = _LAST_ROWS_SEARCHED_FOR_TOTALS
    is_candidate = f'"#line" > {last_line - searched_rows}'
    # This first look reads few columns, and saves reading every cell of a source that has no problems.
    if db.value(f'select 1 from parsed where "#problem" is not null or {equals_header[0]} limit 1'):
        is_candidate = f'"#problem" is not null or ({repeats_header}) or {is_candidate}'

    mapped = [field for field in kind.fields if field.name in columns.fields]
    is_undated = " and ".join(f"{quote_name(field.name)} is null" for field in mapped if field.type == "date")
    filled_amounts = " + ".join(
        f"""cast(coalesce(trim("#text_{columns.fields[field.name]}"), '') <> '' as integer)"""
        for field in mapped
        if field.type in ("whole", "money")
    )
    return f"""
        select "#line" as line, "#cells" as cells, "#problem_column" as problem_column, "#problem" as problem,
            coalesce({repeats_header}, false) as repeats_header,
            {is_undated or "true"} as is_undated,
            {filled_amounts or "0"} as filled_amounts,
            list_filter(
                list_transform("#cells", lambda cell: trim(cell, {quote_text(PADDING)})), lambda cell: cell <> ''
            ) as texts
        from parsed
        where {is_candidate}"""


def _all_match(texts: str, pattern: str) -> str:
    """SQL that is true if every text of a list matches the pattern in full, or if the list is empty."""
    return f"len(list_filter({texts}, lambda cell: not regexp_full_match(cell, {quote_text(pattern)}))) = 0"

"""Finds the parsed rows to skip (titles, blanks, totals) or to reject, and puts them in the temporary table `set_aside`."""

from relwarehouse.etl.cells.base import PADDING
from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.etl.load.parse_rows import Parsed
from relwarehouse.etl.mapping import ColumnMap
from relwarehouse.store.database import Database, quote_name, quote_text

_TOTAL_WORDS = r"(grand |sub-? ?)?(totals?|totais|sum)( geral)?|(gesamt|zwischen|end)?(summe|ergebnis)|gesamt|soma"
_FOOTER = r"(?i)^(page|seite|p[aá]gina) \d+ |:$|^(total|anzahl|summe) \pL"
_TOTAL_LABEL = rf"(?i)^\*+$|^({_TOTAL_WORDS})\b|\b({_TOTAL_WORDS}):?$"
_FIGURE = r"[-+(]?[^\d\s]{0,3} ?\d[\d., ]*[^\d\s]{0,3}"


def screen(db: Database, kind: Kind, columns: ColumnMap, parsed: Parsed) -> None:
    cost = "cost" if kind.has_cost and "cost" in parsed.columns else "cast(null as decimal(18, 4))"
    places = list(columns.fields.values())
    repeats_header = [f'"#c{place}" = {quote_text(columns.headers[place])}' for place in places] or ["false"]
    is_header = " and ".join(repeats_header)
    first_line, last_line = db.rows("select coalesce(min(line), 0), coalesce(max(line), 0) from staged")[0]
    is_typed = any(field.required and field.type != "text" for field in kind.fields)
    # A totals row can be free of faults where no date or number is required; then only the last rows are looked at.
    may_end_in_total = not kind.is_setting and all(field.type == "text" for field in kind.fields if field.required)
    dates = [field.name for field in kind.fields if field.type == "date" and field.name in columns.fields]
    undated = " and ".join(f"{quote_name(name)} is null" for name in dates) or "true"
    numeric = [columns.fields[f.name] for f in kind.fields if f.type in ("whole", "money") and f.name in columns.fields]
    filled_numbers = (
        " + ".join(f"""cast(coalesce(trim("#c{place}"), '') <> '' as integer)""" for place in numeric) or "0"
    )
    late = f'"#line" > {last_line - 20 * may_end_in_total}'
    # A first look, at few columns, spares a clean file the reading of all its cells.
    may_have_faults = db.value(f'select 1 from parsed where "#fault" is not null or {repeats_header[0]} limit 1')
    is_faulty = f'"#fault" is not null or ({is_header}) or ' if may_have_faults else ""
    db.run(
        f"""create or replace temp table set_aside as
        with suspects as (
            select "#line" as line, "#cells" as cells, "#place" as place, "#fault" as fault, {cost} as cost,
                coalesce({is_header}, false) as is_header, {undated} as is_undated, {filled_numbers} as filled_numbers,
                list_filter(
                    list_transform("#cells", lambda cell: trim(cell, {quote_text(PADDING)})), lambda cell: cell <> ''
                ) as texts
            from parsed
            where {is_faulty}{late}
        ),
        judged as (
            select line, cells, place, fault, cost,
                -- Whether every later line is at fault, as the rows of a footer are.
                {last_line} - line = count(fault) over (order by line rows between 1 following and unbounded following)
                    as is_at_end,
                case
                    when len(texts) = 0 then 'blank'
                    when len(list_filter(texts, lambda cell: not regexp_full_match(cell, '[-=_+ ]{{3,}}'))) = 0 then 'blank'
                    when is_header then 'header'
                    when fault is not null and line = {first_line} and line < {last_line} and is_undated
                        and not regexp_matches(array_to_string(texts, ''), '\\d') and {is_typed} then 'units'
                    when fault is not null and is_undated and (
                        regexp_matches(texts[1], {quote_text(_TOTAL_LABEL)})
                        or len(list_filter(texts, lambda cell: regexp_full_match(cell, '(?i)({_TOTAL_WORDS}):?'))) > 0
                        or (is_at_end and len(texts) = filled_numbers)
                    ) then 'totals'
                    when fault is null and is_at_end and is_undated
                        and regexp_full_match(texts[1], '(?i)({_TOTAL_WORDS}):?')
                        and len(list_filter(texts[2:], lambda cell: not regexp_full_match(cell, '{_FIGURE}'))) = 0
                        then 'totals'
                    when fault is not null and is_at_end and is_undated and len(texts) = 1
                        and regexp_matches(texts[1], '\\pL\\S* \\S| \\pL|^#') then 'footer'
                    when is_undated and regexp_matches(texts[1], {quote_text(_FOOTER)})
                        and {kind.name not in ("failure_codes", "components")} then 'footer'
                    when fault is not null then 'rejected'
                end as verdict
            from suspects
        )
        select line, cells, place, fault, cost, verdict from judged where verdict is not null"""
    )

"""Turns staged text into the temporary view `parsed`: a typed value per field, and each row's first fault.

Python reads only the distinct texts that SQL cannot safely cast; a join carries its readings back to the rows.
"""

import re
from dataclasses import dataclass, field
from datetime import date

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.cells import dates, numbers, words
from relwarehouse.etl.cells.base import EMPTY, PADDING, Cells, Reading, UnsettledError, filled, unwrap
from relwarehouse.etl.kinds.declaration import SQL_TYPES, Field, Kind
from relwarehouse.etl.mapping import ColumnMap
from relwarehouse.etl.options import LoadOptions, for_field
from relwarehouse.etl.sources.base import Staged
from relwarehouse.store.database import Database, quote_name, quote_text
from relwarehouse.wording import excerpt

# No one names a lot or a code like this. NA, None and the like are empty only in a file whose typed columns say so.
_ALWAYS_EMPTY = ("N/A", "n/a", "#N/A", "#NV", "#N/D", "\\N", "(blank)", "(null)", "<NA>")
_MANY_DATES = 20_000
_MANY_TEXTS = 2_000


@dataclass
class Parsed:
    columns: list[str] = field(default_factory=list)  # the table's columns that `parsed` holds, under their own names
    attributes: dict[str, str] = field(default_factory=dict)  # name -> header
    formats: dict[str, str] = field(default_factory=dict)


class Parser:
    def __init__(
        self, db: Database, kind: Kind, columns: ColumnMap, options: LoadOptions, source: str, staged: Staged
    ) -> None:
        self.db, self.kind, self.columns, self.options, self.source = db, kind, columns, options, source
        self.staged = staged
        self.parsed = Parsed()
        self.values: dict[str, str] = {}  # column -> SQL
        self.faults: list[tuple[str, str, str]] = []  # (SQL condition, field, SQL reason)
        self.joins: list[str] = []
        self.empty_spellings: set[str] = set()

    def parse(self) -> Parsed:
        present = [field for field in self.kind.fields if self.columns.has(field.name)]
        # Typed columns go first, as they show how this file spells an empty cell.
        for item in sorted(present, key=lambda field: (field.type == "text", field.type != "money")):
            cell = self._cell(item.name)
            if item.type == "text":
                self.values[item.name] = self._text(item, cell)
            else:
                self._add_typed(item, cell)
        self._add_defaults()
        for name, place in self.columns.attributes.items():
            value = self._clean_text(f"c{place}", {*_ALWAYS_EMPTY, *self.empty_spellings} - {"NA"})
            if self.columns.headers[place] or self.db.value(f"select 1 from staged where {value} is not null limit 1"):
                self.values[name] = value
                self.parsed.attributes[name] = self.columns.headers[place]
        self.parsed.columns = list(self.values)
        self._create_view()
        return self.parsed

    def _cell(self, name: str) -> str:
        if name in self.columns.fields:
            return f"c{self.columns.fields[name]}"
        return quote_text(self.columns.constants[name])

    def _text(self, item: Field, cell: str) -> str:
        empty = set(_ALWAYS_EMPTY) if item.required else {*_ALWAYS_EMPTY, *self.empty_spellings}
        if self.kind.name == "claims" and item.name in ("claim_id", "serial"):
            # Taken for a name, a repeated "none" would make one claim, or one unit, of many.
            spellings = ", ".join(map(quote_text, sorted(EMPTY)))
            empty.update(
                self.db.column(
                    f"select trim({cell}) as text from staged where strlen({cell}) < 12 and lower(trim({cell})) in "
                    f"({spellings}) group by text having count(*) > 1"
                )
            )
        value = self._clean_text(cell, empty)
        if item.name == "age_unit":
            whens = " ".join(f"when {quote_text(k)} then {quote_text(v)}" for k, v in words.AGE_UNITS.items())
            return f"case lower({value}) {whens} else {value} end"
        return value

    def _clean_text(self, cell: str, empty: set[str]) -> str:
        """The cell less its padding, or NULL if empty. Trimming is slow, so a column that needs none is spared it."""
        if self.staged.is_bare and cell.isidentifier() and empty <= set(_ALWAYS_EMPTY):
            return cell
        spellings = ", ".join(map(quote_text, sorted(empty | {""})))
        padded_end = " or ".join(f"suffix({cell}, {quote_text(character)})" for character in ' "\t\n\u00a0')
        is_suspect = f"{cell} < '0' or {cell} > '~' or {padded_end} or {cell} in ({spellings})"
        texts = self.db.column(f"select distinct {cell} from staged limit {_MANY_TEXTS}")
        if all(text is None or (text and unwrap(text) == text and text not in empty) for text in texts) and (
            len(texts) < _MANY_TEXTS or not self.db.value(f"select bool_or({is_suspect}) from staged")
        ):
            return cell
        trimmed = f"""regexp_replace(trim({cell}, {quote_text(PADDING)}), '^="(.*)"$', '\\1')"""
        return (
            f"case when {is_suspect} then case when {trimmed} not in ({spellings}) then {trimmed} end else {cell} end"
        )

    def _distinct(self, cell: str, where: str = "true", limit: int | None = None) -> dict[str, int]:
        query = f"select {cell} as text, min(line) from staged where {cell} is not null and {where} group by text"
        return dict(self.db.rows(f"{query} limit {limit}" if limit else query))

    def _add_typed(self, item: Field, cell: str) -> None:
        plain = "false"
        try:
            if item.type == "date":
                cells = self._distinct(cell, limit=_MANY_DATES)
                if len(cells) == _MANY_DATES:
                    timeless = f"regexp_replace({cell}, {quote_text(dates.TIME_OF_DAY)}, '')"
                    cell = rf"regexp_replace({timeless}, '^(\d{{5}})[.,]\d+$', '\1')"
                    cells = self._distinct(cell)
                precision = for_field(self.options.precision, item.name) if item.span_column else None
                latest = date.today() if item.past_only else None
                reading = dates.read_dates(cells, for_field(self.options.date_format, item.name), precision, latest)
            elif item.type == "whole" or item.type == "number" or item.type == "money":
                # 1.500 is rarely one and a half as a count, or beside costs with a decimal comma.
                is_doubtful = item.name == "count" or "decimal comma" in self.parsed.formats.values()
                usual = None if is_doubtful else self.staged.usual_decimal
                is_exact = self.columns.fields.get(item.name) in self.staged.exact_columns
                mark = "." if is_exact else for_field(self.options.decimal, item.name)
                plain = f"regexp_full_match({cell}, {quote_text(numbers.plain_pattern(item.type, mark, item.least))})"
                cells = self._distinct(cell, f"not {plain}")
                point = cells and self.db.value(f"select 1 from staged where contains({cell}, '.') and {plain} limit 1")
                reading = numbers.read_numbers(cells, item.type, item.least, mark, {"."} if point else set(), usual)
            else:
                cells = self._distinct(cell)
                reading = self._read_words(item, cells)
        except UnsettledError as error:
            header = self.columns.header_of(item.name)
            raise RelwarehouseError(
                f"{self.source}, row {error.line}, column {excerpt(header)}: {str(error).replace('{column}', header)}"
            ) from None
        self.empty_spellings.update(filter(None, map(unwrap, cells.keys() - filled(cells).keys())))
        if reading.format:
            self.parsed.formats[item.name] = reading.format
        self._apply(item, cell, plain, cells, reading)

    def _read_words(self, item: Field, cells: Cells) -> Reading:
        if item.choices is words.STATUSES:
            return words.read_statuses(cells, self.columns.yes_means_failed)
        if item.name == "cancelled":
            return words.read_cancellations(cells)
        return words.read_flags(cells) if item.type == "flag" else words.read_choices(cells, item.choices)

    def _apply(self, item: Field, cell: str, plain: str, cells: Cells, reading: Reading) -> None:
        sql_type = SQL_TYPES[item.type]
        if all(reading.values.get(raw) == raw and reading.spans.get(raw, 1) == 1 for raw in cells):
            value, span = f"cast({cell} as {sql_type})", f"case when {cell} is not null then 1 end"
        else:
            lookup = f"read_{item.name}"
            self.db.run(
                f"create or replace temp table {lookup} (raw varchar, value varchar, span integer, fault varchar)"
            )
            self.db.insert(
                lookup,
                [
                    {
                        "raw": raw,
                        "value": reading.values.get(raw),
                        "span": reading.spans.get(raw),
                        "fault": reading.faults.get(raw),
                    }
                    for raw in (*reading.values, *reading.faults)
                ],
            )
            self.joins.append(f"left join {lookup} on {lookup}.raw = {cell}")
            value, span = f"cast(case when {plain} then {cell} else {lookup}.value end as {sql_type})", f"{lookup}.span"
            if reading.faults:
                self.faults.append((f"{lookup}.fault is not null", item.name, f"{lookup}.fault"))
        if reading.when_empty:
            value = f"coalesce({value}, cast({quote_text(reading.when_empty)} as {sql_type}))"
        if item.type == "date" and item.period == "last":
            value = f"{value} + {span} - 1"
            if item.past_only:  # this month has not ended yet
                value = f"case when {value} > date '{date.today()}' then date '{date.today()}' else {value} end"
        self.values[item.name] = value
        if item.span_column:
            self.values[item.span_column] = span

    def _add_defaults(self) -> None:
        for item in self.kind.fields:
            if item.default:
                self.values[item.name] = f"coalesce({self.values.get(item.name, 'null')}, {item.default})"
        if self.kind.name == "life_data":
            self._add_status_default()
        for item in self.kind.fields:
            if item.required or (item.name == "model" and self.kind.named_by_file):
                self.faults.append((f"{self.values[item.name]} is null", item.name, "'is empty; fill it in'"))

    def _add_status_default(self) -> None:
        has_end = f"{self.values.get('age_to', 'null')} is not null"
        if self.columns.has("status"):
            self.values["status"] = f"coalesce({self.values['status']}, case when {has_end} then 'failed' end)"
            return
        self._refuse_ignored_status()
        failed = has_end if self.columns.has("age_to") else "true"
        self.values["status"] = f"case when {failed} then 'failed' else 'survived' end"

    def _refuse_ignored_status(self) -> None:
        """Taking survivors for failures is the worst mistake that this product could make in silence."""
        for name, place in self.columns.attributes.items():
            header = self.columns.headers[place]
            if header in self.options.map:
                continue
            spellings = {text.lower() for text in filled(self._distinct(f"c{place}", limit=20)).values()}
            is_worded = bool(spellings & {word for word in words.STATUSES if len(word) > 2}) or {"f", "s"} <= spellings
            is_flag = bool(spellings) and spellings <= words.FLAGS.keys() and not self.columns.has("age_to")
            if is_worded or is_flag or re.search("cens|susp|surviv|status|fail(?!ure_(date|desc|cause))", name):
                raise RelwarehouseError(
                    f"{self.source}, column {excerpt(header)}: this looks as if it tells failures from survivors, and "
                    f'without it every row would be a failure. Add --map "{header}=status" (or =failed or =censored, '
                    f'for what 1 means), or --map "{header}=" if it says something else.'
                )

    def _create_view(self) -> None:
        def over_values(condition: str) -> str:
            names = "|".join(item.name for item in self.kind.fields)
            return re.sub(rf"\b({names})\b", lambda found: f"({self.values.get(found[0], 'null')})", condition)

        faults = self.faults + [(over_values(r.is_broken), r.field, quote_text(r.reason)) for r in self.kind.rules]
        places = " ".join(f"when {test} then {self.columns.fields.get(name, -1)}" for test, name, _ in faults)
        reasons = " ".join(
            f"when {test} then {reason if name in self.columns.fields else f'concat({quote_text(name + chr(32))}, {reason})'}"
            for test, name, reason in faults
        )
        cells = ", ".join(f"c{place}" for place in range(len(self.columns.headers)))
        values = ", ".join(f"{value} as {quote_name(name)}" for name, value in self.values.items())
        # Names that start with # cannot meet an attribute's.
        self.db.run(
            f"""create or replace temp view parsed as
            select line as "#line", [{cells}] as "#cells",
                case when shape_fault is not null then -1 {places} end as "#place",
                case when shape_fault is not null then shape_fault {reasons} end as "#fault",
                {", ".join(f'c{place} as "#c{place}"' for place in self.columns.fields.values()) or '1 as "#"'},
                {values}
            from staged {" ".join(self.joins)}"""
        )

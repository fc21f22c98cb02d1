"""Reads the staged columns of dates, numbers and words, by handing their distinct texts to the readers in `cells`.

For speed, Python sees only the texts that SQL cannot safely cast.
"""

from datetime import date
from typing import NamedTuple

from relwarehouse.etl.cells import dates, durations, numbers, words
from relwarehouse.etl.cells.base import ColumnReading, DistinctTexts, non_empty, strip_cell
from relwarehouse.etl.kinds.declaration import Field, Kind
from relwarehouse.etl.load import row_layouts
from relwarehouse.etl.mapping import ColumnMap
from relwarehouse.etl.options import LoadOptions, for_field
from relwarehouse.etl.sources.base import Staged
from relwarehouse.store.database import Database, quote_text

# A date column with this many distinct texts holds timestamps, whose times are then removed in SQL.
_MANY_DISTINCT_DATES = 20_000
# The fields of life data and events that are in the unit of age, and may be written as a length of time.
_AGE_FIELDS = ("age", "age_to", "entry_age", "survivor_age", "start_age")


class TypedColumn(NamedTuple):
    cell: str  # SQL for the text that was read, which may be only a part of the staged cell
    is_castable: str  # SQL for whether that text can be cast without being read by Python
    texts: DistinctTexts  # those that Python has read
    reading: ColumnReading


class TypedReader:
    """Reads the typed columns of one source in turn, and keeps what each of them shows about the others."""

    def __init__(self, db: Database, kind: Kind, columns: ColumnMap, options: LoadOptions, staged: Staged) -> None:
        self._db, self._kind, self._columns, self._options, self._staged = db, kind, columns, options, staged
        self._has_decimal_comma = False
        self.empty_texts: set[str] = set()  # what the columns read so far write for an empty cell
        unit = columns.constants.get("age_unit", "")
        self.age_unit = words.AGE_UNITS.get(unit.lower(), unit) or None  # ages written as durations may set it too

    def read(self, declared: Field, cell: str, index: int) -> TypedColumn:
        """`cell` is SQL for the staged column of this `index`, or for a constant. This may raise AmbiguousColumnError."""
        cell, is_castable = row_layouts.plain_cell(self._kind, declared.name, cell), "false"
        if declared.type == "date":
            cell, texts = self._date_texts(cell)
            reading = self._read_dates(declared, texts)
        elif declared.is_number:
            mark = self._given_decimal_mark(declared, index)
            pattern = numbers.castable_pattern(declared.type, mark, declared.least)
            is_castable = f"regexp_full_match({cell}, {quote_text(pattern)})"
            texts = self._distinct_texts(cell, f"not {is_castable}")
            reading = self._read_numbers(declared, texts, mark, f"contains({cell}, '.') and {is_castable}")
        else:
            texts = self._distinct_texts(cell)
            reading = self._read_words(declared, texts)
        self.empty_texts.update(filter(None, map(strip_cell, texts.keys() - non_empty(texts).keys())))
        return TypedColumn(cell, is_castable, texts, reading)

    def _distinct_texts(self, cell: str, where: str = "true", limit: int | None = None) -> DistinctTexts:
        query = f"select {cell} as text, min(line) from staged where {cell} is not null and {where} group by text"
        return dict(self._db.rows(f"{query} limit {limit}" if limit else query))

    def _date_texts(self, cell: str) -> tuple[str, DistinctTexts]:
        """The column's distinct texts, with SQL for the cell that gives them. Timestamps are first reduced to dates."""
        texts = self._distinct_texts(cell, limit=_MANY_DISTINCT_DATES)
        if len(texts) < _MANY_DISTINCT_DATES:
            return cell, texts
        without_time = f"regexp_replace({cell}, {quote_text(dates.TIME_OF_DAY)}, '')"
        without_excel_time = rf"regexp_replace({without_time}, '^(\d{{5}})[.,]\d+$', '\1')"
        return without_excel_time, self._distinct_texts(without_excel_time)

    def _read_dates(self, declared: Field, texts: DistinctTexts) -> ColumnReading:
        precision = for_field(self._options.precision, declared.name) if declared.span_column else None
        today = date.today() if declared.past_only else None
        return dates.read_dates(
            texts,
            for_field(self._options.date_format, declared.name),
            precision,
            today,
            counts_days_from_1904=self._staged.counts_days_from_1904,
        )

    def _given_decimal_mark(self, declared: Field, index: int) -> str | None:
        if index in self._staged.typed_number_columns:
            return "."
        return for_field(self._options.decimal, declared.name)

    def _read_numbers(
        self, declared: Field, texts: DistinctTexts, given_mark: str | None, shows_decimal_point: str
    ) -> ColumnReading:
        """`texts` are those that SQL cannot cast. `shows_decimal_point` is a SQL condition that finds one among the rest."""
        has_decimal_point = texts and self._db.value(f"select 1 from staged where {shows_decimal_point} limit 1")
        # 1.500 is unlikely to mean one and a half if it is a count, or if another column has decimal commas.
        is_doubtful = declared.name == "count" or self._has_decimal_comma
        times = self._read_durations(declared, texts)
        reading = numbers.read_numbers(
            {raw: line for raw, line in texts.items() if raw not in times.values and raw not in times.problems},
            declared.type,
            declared.least,
            given_mark,
            marks_seen={"."} if has_decimal_point else set(),
            default_mark=None if is_doubtful else self._staged.default_decimal_mark,
        )
        self._has_decimal_comma |= reading.format_option == numbers.DECIMAL_COMMA
        reading.values |= times.values
        reading.problems |= times.problems
        reading.format_note = times.format_note or reading.format_note
        return reading

    def _read_durations(self, declared: Field, texts: DistinctTexts) -> ColumnReading:
        if self._kind.name == "claims" and declared.name == "usage":
            return durations.read_durations(texts, "hours")[0]
        if self._kind.is_plugin or declared.name not in _AGE_FIELDS or not texts:
            return ColumnReading()
        unit = self.age_unit
        if "age_unit" in self._columns.fields:
            written = non_empty(self._distinct_texts(f"c{self._columns.fields['age_unit']}")).values()
            unit = " and ".join(sorted({words.AGE_UNITS.get(text.lower(), text) for text in written}))
        reading, self.age_unit = durations.read_durations(texts, unit)
        return reading

    def _read_words(self, declared: Field, texts: DistinctTexts) -> ColumnReading:
        given = {
            words.plain_word(str(word).strip()): words.plain_meaning(str(meaning))
            for word, meaning in self._options.values.get(declared.name, {}).items()
        }
        if declared.choices is words.STATUSES:
            header = self._columns.header_of(declared.name)
            return words.read_statuses(texts, self._columns.yes_means_failed, header, given)
        if declared.name == "cancelled":
            return words.read_cancellations(texts)
        if declared.type == "flag":
            return words.read_flags(texts)
        return words.read_choices(texts, {**declared.choices, **given})

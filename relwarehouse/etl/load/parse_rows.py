"""Turns the staged text into the temporary view `parsed`, which has typed values and each row's first problem.

`text_columns` gives the SQL for a column of text. `typed_columns` reads the distinct texts of any other column, and a join
carries their values back to the rows.

`parsed` has a column for each field that has a value, under the field's name, and these working columns. No field's name
can start with #.

    #line            the row's line in the source
    #cells           the list of all its cells
    #problem         why the row cannot be loaded, or null
    #problem_column  the index of the column with that problem, or -1 if it is not about one column
    #text_N          the unparsed cell of column N, for each column that holds a field
    #attribute_N     the value of the attribute in column N
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.cells.base import AmbiguousColumnError, ColumnReading
from relwarehouse.etl.kinds.declaration import SQL_TYPES, Field, Kind
from relwarehouse.etl.load import row_layouts, text_columns
from relwarehouse.etl.load.typed_columns import TypedColumn, TypedReader
from relwarehouse.etl.mapping import ColumnMap
from relwarehouse.etl.options import LoadOptions
from relwarehouse.etl.sources.base import Staged, cell_columns
from relwarehouse.store.currency import code_sql
from relwarehouse.store.database import Database, quote_name, quote_text
from relwarehouse.wording import excerpt

# Finding out whether a column needs trimming takes a query, so in a wider source one expression trims all attributes.
_MOST_ATTRIBUTES_CLEANED_SINGLY = 50


class Attribute(NamedTuple):
    name: str  # of its column in the kind's table
    header: str
    working_name: str  # of its column in `parsed` and `accepted`


@dataclass
class Parsed:
    """Describes the view `parsed`."""

    field_columns: list[str] = field(default_factory=list)  # the fields and date spans that it has
    unstored_columns: list[str] = field(default_factory=list)  # likewise, but not passed on to `accepted`
    attributes: list[Attribute] = field(default_factory=list)
    expansion: str | None = None  # like a kind's, for a layout in which one row stands for several
    has_cost: bool = False
    format_notes: dict[str, str] = field(default_factory=dict)  # by header; see ColumnReading
    format_options: dict[str, tuple[str, str]] = field(default_factory=dict)

    @property
    def value_columns(self) -> list[str]:
        """The columns of `parsed` whose values go into the kind's table."""
        return [*self.field_columns, *(attribute.working_name for attribute in self.attributes)]


class _Input(NamedTuple):
    """A column or a constant that a field is read from."""

    cell: str  # SQL
    column: int  # or -1 for a constant
    header: str


class _Problem(NamedTuple):
    field: str
    column: int  # or -1 if no column holds the field
    condition: str  # SQL that is true for a row with the problem
    reason: str  # SQL for the text that explains it


class RowParser:
    """Builds the SQL of `parsed`, one column at a time. `cell` always means SQL for a cell of the view `staged`."""

    def __init__(
        self, db: Database, kind: Kind, columns: ColumnMap, options: LoadOptions, source_name: str, staged: Staged
    ) -> None:
        self._db, self._kind, self._columns = db, kind, columns
        self._source_name, self._staged = source_name, staged
        self._typed = TypedReader(db, kind, columns, options, staged)
        self._parsed = Parsed()
        self._values: dict[str, str] = {}  # column of `parsed` -> SQL for its value
        self._problems: list[_Problem] = []  # a row is rejected for the first of these that it has
        self._rows = "staged"
        self._joins: list[str] = []
        self._currencies_in_costs: list[str] = []  # SQL for the sign or code that is written in each cell of cost

    def parse(self) -> Parsed:
        present = [field for field in self._kind.fields if self._columns.has(field.name)]
        # Money comes first, because it shows the decimal mark. Text comes last, because the typed columns show how this
        # source writes an empty cell.
        for declared in sorted(present, key=lambda field: (field.type == "text", field.type != "money")):
            read = self._text_value if declared.type == "text" else self._typed_value
            self._values[declared.name] = _combined(declared, [read(declared, each) for each in self._inputs(declared)])
        self._add_currency_written_in_costs()
        if self._typed.age_unit and "age_unit" not in self._values:
            self._values["age_unit"] = quote_text(self._typed.age_unit)
        row = row_layouts.RowValues(self._columns, self._values, self._reject_if, self._name_values)
        self._parsed.expansion = row_layouts.complete(self._kind, row)
        self._add_defaults()
        self._add_rules()
        is_passed_on = {name: bool(self._parsed.expansion) or name in self._kind.field_columns for name in self._values}
        self._parsed.field_columns = [name for name in self._values if is_passed_on[name]]
        self._parsed.unstored_columns = [name for name in self._values if not is_passed_on[name]]
        self._parsed.has_cost = self._kind.has_cost and "cost" in self._values
        self._add_attributes()
        self._create_view()
        return self._parsed

    def _inputs(self, declared: Field) -> list[_Input]:
        name, headers = declared.name, self._columns.headers
        columns = [_Input(f"c{index}", index, headers[index]) for index in self._columns.indexes_of(name)]
        return columns or [_Input(quote_text(self._columns.constants[name]), -1, name)]

    def _text_value(self, declared: Field, source: _Input) -> str:
        return text_columns.field_value(
            self._db, self._staged, self._kind, declared, source.cell, self._typed.empty_texts
        )

    def _add_attributes(self) -> None:
        empty_texts = text_columns.empty_in_attributes(self._typed.empty_texts)
        headers, indexes = self._columns.headers, list(self._columns.attributes.values())
        if len(indexes) > _MOST_ATTRIBUTES_CLEANED_SINGLY and not text_columns.has_clean_cells(
            self._staged, empty_texts
        ):
            cells = ", ".join(f"c{index}" for index in indexes)
            cleaned = f"list_transform([{cells}], lambda cell: {text_columns.cleaned('cell', empty_texts)})"
            self._rows = f'(select *, {cleaned} as "#attributes" from {self._rows})'
            values = {index: f'"#attributes"[{number}]' for number, index in enumerate(indexes, 1)}
        else:
            values = {
                index: text_columns.clean_text(self._db, self._staged, f"c{index}", empty_texts) for index in indexes
            }
        # A column with neither a header nor any value is only a margin.
        if unnamed := [index for index in indexes if not headers[index]]:
            counts = self._db.rows(
                f"select {', '.join(f'count({values[index]})' for index in unnamed)} from {self._rows}"
            )[0]
            for index in (index for index, count in zip(unnamed, counts, strict=True) if not count):
                del values[index]
        for name, index in self._columns.attributes.items():
            if index in values:
                attribute = Attribute(name, headers[index], f"#attribute_{index}")
                self._parsed.attributes.append(attribute)
                self._values[attribute.working_name] = values[index]

    def _typed_value(self, declared: Field, source: _Input) -> str:
        try:
            column = self._typed.read(declared, source.cell, source.column)
        except AmbiguousColumnError as error:
            header = excerpt(source.header)
            raise RelwarehouseError(f"{self._source_name}, row {error.line}, column {header}: {error}") from None
        if note := column.reading.format_note:
            self._parsed.format_notes[source.header] = note
        if option := column.reading.format_option:
            self._parsed.format_options[declared.name] = option
        return self._value_from_reading(declared, source.column, column)

    def _value_from_reading(self, declared: Field, index: int, column: TypedColumn) -> str:
        """The SQL for the field's value: a cast if Python changed no text, and otherwise a lookup of its reading."""
        cell, is_castable, texts, reading = column
        sql_type = SQL_TYPES[declared.type]
        if all(reading.values.get(raw) == raw and reading.spans.get(raw, 1) == 1 for raw in texts):
            value, span = f"cast({cell} as {sql_type})", f"case when {cell} is not null then 1 end"
        else:
            lookup = self._join_lookup_table(cell, reading)
            value = f"cast(case when {is_castable} then {cell} else {lookup}.value end as {sql_type})"
            span = f"{lookup}.span"
            if reading.currencies and declared.name == "cost":
                self._currencies_in_costs.append(f"{lookup}.currency")
            if reading.problems:
                problem = f"{lookup}.problem"
                self._problems.append(_Problem(declared.name, index, f"{problem} is not null", problem))
        if reading.value_if_empty:
            value = f"coalesce({value}, cast({quote_text(reading.value_if_empty)} as {sql_type}))"
        if declared.type == "date" and declared.period == "last":
            value = f"{value} + {span} - 1"
            if declared.past_only:  # the current week or month ends today at the latest
                value = f"case when {value} > date '{date.today()}' then date '{date.today()}' else {value} end"
        if declared.span_column:
            self._values[declared.span_column] = span
        return value

    def _join_lookup_table(self, cell: str, reading: ColumnReading) -> str:
        """Store the reading in a temporary table that is joined to the staged rows. Returns the table's name."""
        table = f"reading_{len(self._joins)}"
        self._db.run(
            f"create or replace temp table {table} (raw varchar, value varchar, span integer, problem varchar, "
            "currency varchar)"
        )
        parts: dict[str, Mapping[str, object]] = {
            "value": reading.values,
            "span": reading.spans,
            "problem": reading.problems,
            "currency": reading.currencies,
        }
        self._db.insert(
            table,
            [
                {"raw": raw} | {name: by_text.get(raw) for name, by_text in parts.items()}
                for raw in (*reading.values, *reading.problems)
            ],
        )
        self._joins.append(f"left join {table} on {table}.raw = {cell}")
        return table

    def _add_currency_written_in_costs(self) -> None:
        """An amount such as £85 is in pounds. Its row may name another currency only if the sign is a shared one."""
        if not (self._currencies_in_costs and any(declared.is_currency for declared in self._kind.fields)):
            return
        signs = self._currencies_in_costs
        currency = (
            f"coalesce({', '.join([self._values.get('currency', 'null'), *(code_sql(sign, sign) for sign in signs)])})"
        )
        self._values["currency"] = currency
        differs = " or ".join(f"({sign} not in ('$', '¥') and {code_sql(sign, sign)} <> {currency})" for sign in signs)
        self._reject_if(differs, "cost", "is written in another currency than the rest of its row; correct it")

    def _add_defaults(self) -> None:
        for declared in self._kind.fields:
            if declared.default:
                self._values[declared.name] = f"coalesce({self._values.get(declared.name, 'null')}, {declared.default})"
            if self._kind.one_row_per_key and declared.name in self._kind.key:  # merging needs the whole key
                self._values.setdefault(declared.name, f"cast(null as {SQL_TYPES[declared.type]})")

    def _add_rules(self) -> None:
        """Reject the rows that lack a required field, or that break one of the kind's rules."""
        for declared in self._kind.fields:
            if declared.required or (declared.name == "model" and self._kind.named_by_file):
                is_empty = f"{self._values[declared.name]} is null"
                self._reject_if(is_empty, declared.name, "is empty; fill it in")
        # A rule is written in terms of fields, and is computed in the same select as they are. So each field's name in
        # it is replaced with the SQL for that field's value.
        field_name = re.compile(rf"\b({'|'.join(declared.name for declared in self._kind.fields)})\b")
        for rule in self._kind.rules:
            condition = field_name.sub(lambda match: f"({self._values.get(match[0], 'null')})", rule.is_broken)
            self._reject_if(condition, rule.field, rule.reason)

    def _reject_if(self, condition: str, name: str, reason: str) -> None:
        self._problems.append(_Problem(name, self._columns.fields.get(name, -1), condition, quote_text(reason)))

    def _name_values(self) -> None:
        """Compute the values and problems so far in a subquery, so that SQL which repeats them stays short."""
        prefix = f"#{len(self._rows)}"  # differs from one call to the next
        computed: list[str] = []

        def named(sql: str) -> str:
            computed.append(f'{sql} as "{prefix}_{len(computed)}"')
            return f'"{prefix}_{len(computed) - 1}"'

        self._values.update({name: named(value) for name, value in self._values.items()})
        self._problems = [
            each._replace(condition=named(each.condition), reason=named(each.reason)) for each in self._problems
        ]
        self._rows = f'(select "#rows".*, {", ".join(computed)} from {self._rows} as "#rows" {" ".join(self._joins)})'
        self._joins = []

    def _create_view(self) -> None:
        column_cases = ["when shape_problem is not null then -1"]
        reason_cases = ["when shape_problem is not null then shape_problem"]
        for name, column, condition, reason in self._problems:
            if column < 0:  # the message will name no column, so the reason names the field
                reason = f"concat({quote_text(name)}, ' ', {reason})"
            column_cases.append(f"when {condition} then {column}")
            reason_cases.append(f"when {condition} then {reason}")
        selected = [
            'line as "#line"',
            f'[{", ".join(cell_columns(len(self._columns.headers)))}] as "#cells"',
            f'case {" ".join(column_cases)} end as "#problem_column"',
            f'case {" ".join(reason_cases)} end as "#problem"',
            *(f'c{index} as "#text_{index}"' for index in self._columns.fields.values()),
            *(f"{value} as {quote_name(name)}" for name, value in self._values.items()),
        ]
        self._db.run(
            f"create or replace temp view parsed as select {', '.join(selected)} from {self._rows} {' '.join(self._joins)}"
        )


def _combined(declared: Field, values: list[str]) -> str:
    """SQL for a field's value from those of its columns. It is empty only if they all are."""
    if len(values) == 1:
        return values[0]
    if declared.type == "text":
        return f"nullif(concat_ws('; ', {', '.join(values)}), '')"
    total = " + ".join(f"coalesce(cast({value} as decimal(38, 4)), 0)" for value in values)
    return f"case when coalesce({', '.join(values)}) is not null then {total} end"

"""What a kind of input consists of: its fields, its key and the rules that its rows must keep."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

FieldType = Literal["text", "date", "whole", "number", "money", "flag", "choice"]
SQL_TYPES = {
    "text": "varchar",
    "date": "date",
    "whole": "bigint",
    "number": "double",
    "money": "decimal(18, 4)",
    "flag": "boolean",
    "choice": "varchar",
}


@dataclass(frozen=True)
class Field:
    name: str
    type: FieldType = "text"
    headers: tuple[str, ...] = ()  # other names that it goes by, the most telling first
    required: bool = False
    # What is kept of a week or month: its first day and its length in `<name>_span`, or one of its ends.
    period: Literal["span", "first", "last"] = "span"
    past_only: bool = False
    least: int | None = 0  # numbers below this are rejected; money may be negative
    choices: Mapping[str, str] = field(default_factory=dict)
    default: str | None = None  # SQL over the kind's other fields, for an empty cell
    comment: str = ""  # for a plugin's kind; the others have theirs in the migrations

    @property
    def span_column(self) -> str | None:
        return self.name.removesuffix("date") + "span" if self.type == "date" and self.period == "span" else None


@dataclass(frozen=True)
class RowRule:
    field: str
    is_broken: str  # SQL over the kind's fields
    reason: str


@dataclass(frozen=True)
class Kind:
    name: str
    fields: tuple[Field, ...]
    key: tuple[str, ...]
    one_row_per_key: bool = False
    can_append: bool = False  # whether rows of two loads can share a key
    is_setting: bool = False  # one bad row refuses the file, as it would change every result for a model
    named_by_file: bool = False  # the model defaults to the file's stem
    is_population: bool = False  # its rows are the units at risk
    grows_with_fleet: bool = False  # it has rows for units or claims, which stay on Spark when counting is done there
    is_copied_to_spark: bool = (
        False  # a small table that the rules read: Spark gets the warehouse's, unless one is named
    )
    rules: tuple[RowRule, ...] = ()
    checks: tuple[str, ...] = ()  # queries for the source_line and the problem of a row that is wrong beside others
    expansion: str | None = None  # a query that makes several rows of one in `accepted`
    comment: str = ""

    @property
    def table(self) -> str:
        return f'"{self.name}"'

    @property
    def history(self) -> str:
        return f'history."{self.name}"'

    @property
    def has_cost(self) -> bool:
        return any(field.name == "cost" and field.type == "money" for field in self.fields)

    def field(self, name: str) -> Field | None:
        return next((field for field in self.fields if field.name == name), None)

"""The options that say how one source is read and loaded. docs/loading.md explains each of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

# Which earlier rows a load replaces.
Mode = Literal["update", "append", "replace", "replace_period"]
# Either one value for all fields, or a value for each named field, where "*" stands for all other fields.
PerField = str | Mapping[str, str] | None
# What a company's own words mean: field -> word as typed -> meaning.
Values = Mapping[str, Mapping[str, str]]

# How a text file encloses a cell, and how it writes a quote inside one: doubled, or after a backslash.
QUOTES = ("double", "single", "backslash", "none")

# By default, a source is refused if more than this share of its rows cannot be read.
_USUAL_REJECTED_SHARE_LIMIT = 0.05


@dataclass(frozen=True)
class LoadOptions:
    map: Mapping[str, str] = field(default_factory=dict)  # header -> field, or "" to keep the column as an attribute
    constants: Mapping[str, object] = field(default_factory=dict)  # field -> its value in every row
    values: Values = field(default_factory=dict)
    date_format: PerField = None
    decimal: PerField = None
    precision: PerField = None
    encoding: str | None = None
    quote: str | None = None
    columns: Sequence[str] = ()  # the headers of a file that has no header row
    sheet: str | None = None
    table: str | None = None
    query: str | None = None
    last_period: str | None = None  # of a Nevada chart
    cumulative: bool | None = None  # whether a Nevada chart's cells are running totals
    mode: Mode = "update"
    max_rejected: float | None = None  # None gives way to a saved limit

    @property
    def rejected_share_limit(self) -> float:
        return _USUAL_REJECTED_SHARE_LIMIT if self.max_rejected is None else self.max_rejected


def column_names(columns: str | Sequence[object] | None) -> tuple[str, ...]:
    """The headers that `columns` gives, as a list or as one text with commas."""
    names = columns.split(",") if isinstance(columns, str) and columns else columns or ()
    return tuple(str(name).strip() for name in names)


def by_field(option: PerField) -> dict[str, str]:
    """The option's values by field name, whichever way it was given."""
    return {"*": option} if isinstance(option, str) else dict(option or {})


def for_field(option: PerField, name: str) -> str | None:
    """The option's value for one field, or None if it has none."""
    values = by_field(option)
    return values.get(name, values.get("*"))

"""How one source is to be read and loaded."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Mode = Literal["update", "append", "replace", "replace_period"]
# One value for every column, or values by field, with "*" for the rest.
PerField = str | Mapping[str, str] | None

REJECTED_SHARE_LIMIT = 0.05


@dataclass(frozen=True)
class LoadOptions:
    map: Mapping[str, str] = field(default_factory=dict)
    constants: Mapping[str, object] = field(default_factory=dict)
    date_format: PerField = None
    decimal: PerField = None
    precision: PerField = None
    encoding: str | None = None
    sheet: str | None = None
    table: str | None = None
    query: str | None = None
    mode: Mode = "update"
    max_rejected: float = REJECTED_SHARE_LIMIT


def by_field(setting: PerField) -> dict[str, str]:
    return {"*": setting} if isinstance(setting, str) else dict(setting or {})


def for_field(setting: PerField, name: str) -> str | None:
    values = by_field(setting)
    return values.get(name, values.get("*"))

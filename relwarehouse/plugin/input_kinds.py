"""Kinds of input that a plugin brings. They go through the same loader as the built-in ones."""

import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from relwarehouse.etl.kinds import KINDS
from relwarehouse.etl.kinds.declaration import Field, Kind, RowRule


@dataclass(frozen=True)
class InputField:
    """A column. `headers` are other names that it goes by; with `choices`, a text must be one of them."""

    name: str
    type: Literal["text", "date", "whole", "number", "money", "flag"] = "text"
    _: KW_ONLY
    help: str = ""
    required: bool = False
    headers: Sequence[str] = ()
    choices: Sequence[str] = ()
    min: float | None = 0
    max: float | None = None


@dataclass(frozen=True)
class InputKind:
    """`relwarehouse load NAME FILE` fills the table NAME, as `run` does from NAME.csv.

    A load replaces the earlier rows of each `key` that it holds. Each of `checks` is a query on the table that gives
    `source_line` and a sentence for any row that is wrong beside the others; one such row refuses the load.
    If `strict`, so does one row that cannot be read.
    """

    name: str
    fields: Sequence[InputField]
    _: KW_ONLY
    key: Sequence[str]
    help: str = ""
    checks: Sequence[str] = ()
    strict: bool = False


def as_kind(declared: InputKind) -> Kind:
    names = [field.name for field in declared.fields]
    for name in (declared.name, *names):
        if not re.fullmatch(r"[a-z][a-z0-9_]*", name) or name in ("load_id", "source_line", "replaced_by"):
            raise TypeError(f"{name!r} cannot name an input kind or field; use lower-case letters, digits and _")
    if not declared.key or not set(declared.key) <= set(names):
        raise TypeError(f"the key of {declared.name} must be some of its fields")
    numbers = [field for field in declared.fields if field.type in ("whole", "number")]
    rules = [
        RowRule(field.name, f"{field.name} {sign} {limit!r}", f"is {word} {limit:g}; correct it")
        for field in numbers
        for sign, word, limit in (("<", "below", field.min), (">", "above", field.max))
        if limit is not None
    ]
    return Kind(
        declared.name,
        tuple(map(_as_field, declared.fields)),
        tuple(declared.key),
        can_append=True,
        is_setting=declared.strict,
        rules=tuple(rules),
        checks=tuple(declared.checks),
        comment=declared.help or f"Records of the kind {declared.name}.",
    )


def _as_field(field: InputField) -> Field:
    # A field that shares a built-in one's name is also known by that one's other names.
    usual = next((own.headers for kind in KINDS.values() if (own := kind.field(field.name))), ())
    return Field(
        field.name,
        "choice" if field.choices else field.type,
        (*field.headers, *usual),
        field.required,
        period="first",
        least=None,
        choices={choice.lower(): choice for choice in field.choices},
        comment=field.help or field.name.replace("_", " ").capitalize() + ".",
    )

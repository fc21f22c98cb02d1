"""Decides which column of a source holds which field. The rest become attributes."""

import re
import shlex
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.kinds import header_names
from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.etl.options import LoadOptions
from relwarehouse.wording import excerpt, listed, suggestion

HeaderScore = Callable[[Sequence[str]], tuple[bool, int]]

_FILLERS = {"of", "the", "de", "da", "do", "der", "des"}
_NUMBER_WORDS = {"number", "nr", "num", "no", "numero", "n"}
_RESERVED = {"load_id", "source_line", "replaced_by", "group_value", "rowid"}
_CLAIM_IDENTITY = ("serial", "model", "lot", "production_date", "sale_date")
_STATUS_TARGETS = {"failed": True, "censored": False}


@dataclass(frozen=True)
class ColumnMap:
    headers: Sequence[str]
    fields: dict[str, int]  # field -> place of its column
    attributes: dict[str, int]  # name in the table -> place of its column
    constants: dict[str, str]
    yes_means_failed: bool | None  # for a status written as 1 and 0

    def header_of(self, field: str) -> str:
        return self.headers[self.fields[field]] if field in self.fields else field

    def has(self, field: str) -> bool:
        return field in self.fields or field in self.constants


def _words(header: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", header.casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in plain if not unicodedata.combining(c)))


@lru_cache(maxsize=4096)
def fold(header: str) -> str:
    """A header less its case, accents, punctuation, small words and bracketed unit."""
    words = _words(re.sub(r"(?<=\S)\s*(\(.*\)|\[.*\])\s*$", "", header[:200]).replace("#", " no "))
    if len(words) > 1:
        if words[-1] in ("eur", "usd", "brl", "gbp", "chf"):
            words.pop()
        words = ["no" if word in _NUMBER_WORDS else word for word in words if word not in _FILLERS]
    return re.sub(r"(number|nummer|nr)$", "no", "".join(words))


def _known_headers(kind: Kind) -> list[tuple[str, str]]:
    """(folded header, field) in the order in which they are tried: fields' own names, then required fields' others."""
    fields = sorted(kind.fields, key=lambda field: not field.required)
    own = [(fold(field.name), field.name) for field in fields]
    return own + [(fold(header), field.name) for field in fields for header in field.headers]


def header_score(kind: Kind, options: LoadOptions) -> HeaderScore:
    """How much a row looks like the header: whether it has the required fields, and how many fields in all."""
    known = [*_known_headers(kind), *((fold(header), field) for header, field in options.map.items())]
    required = {field.name for field in kind.fields if field.required} - set(options.constants)

    def score(cells: Sequence[str]) -> tuple[bool, int]:
        folded = {fold(cell) for cell in cells}
        found = {field for header, field in known if header in folded}
        return bool(found) and required <= found, len(found)

    return score


def map_columns(kind: Kind, headers: Sequence[str], options: LoadOptions, source: str, stem: str) -> ColumnMap:
    constants = {_target(kind, name, "--set"): str(value) for name, value in options.constants.items()}
    fields, taken, polarity = _asked_columns(kind, headers, options, source)
    if both := sorted(fields.keys() & constants.keys()):
        raise RelwarehouseError(f"{both[0]} is given by both --map and --set. Keep one of them.")
    folded = [fold(header) for header in headers]
    for header, field in _known_headers(kind):
        places = [place for place, name in enumerate(folded) if name == header and place not in taken]
        if places and field not in fields and field not in constants:
            if len(places) > 1:
                raise RelwarehouseError(
                    f"{source}: columns {listed(excerpt(headers[place]) for place in places)} could each be {field}. "
                    f"Rename one, or choose with --map {shlex.quote(f'{headers[places[0]]}={field}')}."
                )
            fields[field] = places[0]
            taken.add(places[0])
    if kind.named_by_file and "model" not in fields:
        constants.setdefault("model", stem)
    if "age" in fields and "age_unit" not in fields and kind.field("age_unit"):
        units = [word for word in _words(headers[fields["age"]]) if word in header_names.AGE_UNITS]
        if units:
            constants.setdefault("age_unit", units[0])
    if polarity is None and "status" in fields:
        polarity = _polarity(folded[fields["status"]])
    in_order = {field.name: fields[field.name] for field in kind.fields if field.name in fields}
    columns = ColumnMap(headers, in_order, _attributes(kind, headers, set(fields.values())), constants, polarity)
    _require_fields(kind, columns, source)
    return columns


def recognised_columns(kind: Kind, headers: Sequence[str]) -> dict[str, str]:
    """Header -> field, for those that are known by name."""
    found: dict[str, str] = {}
    for known, field in _known_headers(kind):
        matches = [header for header in headers if fold(header) == known and header not in found]
        if matches and field not in found.values():
            found[matches[0]] = field
    return {header: found[header] for header in headers if header in found}


def _target(kind: Kind, name: str, option: str) -> str:
    if not kind.field(name):
        names = [field.name for field in kind.fields]
        raise RelwarehouseError(
            f"{option} names the field {name}, which {kind.name} does not have.{suggestion(name, names)} "
            f"Its fields are {listed(names, len(names))}."
        )
    return name


def _asked_columns(
    kind: Kind, headers: Sequence[str], options: LoadOptions, source: str
) -> tuple[dict[str, int], set[int], bool | None]:
    fields: dict[str, int] = {}
    taken = set()
    polarity = None
    for header, target in options.map.items():
        places = [place for place, name in enumerate(headers) if name == header.strip()] or [
            place for place, name in enumerate(headers) if _words(name) == _words(header)
        ]
        if len(places) != 1:
            raise RelwarehouseError(
                f"{source} has {'several columns' if places else 'no column'} called {excerpt(header)}, which --map "
                f"names.{'' if places else suggestion(header, headers)} Write --map COLUMN=FIELD; {_columns(headers)}"
            )
        taken.add(places[0])
        if kind.name == "life_data" and target in _STATUS_TARGETS:
            polarity, target = _STATUS_TARGETS[target], "status"
        if target in fields:
            raise RelwarehouseError(f"--map gives {target} two columns. Keep one of them.")
        if target:  # an empty target keeps the column as an attribute
            fields[_target(kind, target, "--map")] = places[0]
    return fields, taken, polarity


def _polarity(folded_header: str) -> bool | None:
    if folded_header in map(fold, header_names.FAILED):
        return True
    return False if folded_header in map(fold, header_names.CENSORED) else None


def attribute_name(header: str) -> str:
    return "_".join(_words(header))[:60]


def _attributes(kind: Kind, headers: Sequence[str], used: set[int]) -> dict[str, int]:
    reserved = _RESERVED | {name for field in kind.fields for name in (field.name, field.span_column)}
    attributes: dict[str, int] = {}
    for place, header in enumerate(headers):
        if place not in used:
            name = base = attribute_name(header) or f"column_{place + 1}"
            copies = 1
            while name in reserved or name in attributes:
                copies += 1
                name = f"{base}_{copies}"
            attributes[name] = place
    return attributes


def _require_fields(kind: Kind, columns: ColumnMap, source: str) -> None:
    missing = [field.name for field in kind.fields if field.required and not columns.has(field.name)]
    if missing:
        needed, field = f"no column for {listed(missing)}, which {kind.name} needs", missing[0]
    elif kind.name == "claims" and not any(map(columns.has, _CLAIM_IDENTITY)):
        needed = "no column that says which unit failed: a serial, or a model with a lot, production_date or sale_date"
        field = "serial"
    else:
        return
    constant = " If all rows share one value, give it with --set model=NAME." if field == "model" else ""
    raise RelwarehouseError(
        f'{source} has {needed}. Name the column with --map "COLUMN={field}"; {_columns(columns.headers)}{constant}'
    )


def _columns(headers: Sequence[str]) -> str:
    return f"its columns are {listed((excerpt(header) for header in headers if header), 20) or 'not named'}."

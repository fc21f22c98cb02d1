"""Guesses, for `relwarehouse init`, which kind each table of a folder holds and which field each of its columns holds."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from relwarehouse.etl.folder.file_names import kind_from_name
from relwarehouse.etl.kinds import header_names
from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.etl.kinds.header_names import normalise_header
from relwarehouse.etl.mapping import recognised_columns
from relwarehouse.store.kind_tables import LATER_KINDS

# Parts of a file's or sheet's name that suggest its kind, in English, Portuguese and German.
_NAME_HINTS = {
    "failure_codes": "code|codigo|katalog|catalog",
    "repairs": "repair|reparo|reparatur",
    "claims": "claim|reclama|reklamation|schaden|chamado",
    "claim_items": "item|itens|position|lines|credit|gutschrift",
    "warranties": "warrant|garanti",
    "contracts": "contra[ct]|vertrag|extend|verlanger|estendid",
    "production": "produc|produk|build|fertigung|fabrica",
    "sales": "sale|venda|verkauf|absatz",
    "units": "unit|serial|serie|fleet|gerat",
    "registrations": "regist|zulassung",
    "unit_parts": "genealog|asbuilt|fitted|verbau|rastrea",
    "parts": "parts|teile|pecas",
    "exchange_rates": "^fx|exchange|kurs|cambio",
    "components": "component|komponent|bom|stuckliste",
    "nevada": "nevada",
}
# A hint in the name is worth this many recognised headers, and a kind needs at least this much evidence.
_NAME_HINT_POINTS = 1.5
# These name a variant of a product more often than the product, so a family is the better guess for the model.
_VARIANT_HEADERS = ("sku", "material")


class Table(NamedTuple):
    """A file, or one sheet of a workbook."""

    path: Path
    sheet: str | None
    headers: tuple[str, ...]


class GuessedColumns(NamedTuple):
    fields: dict[str, str]  # header -> field
    rivals: dict[str, list[str]]  # field -> the other headers that could hold it


def with_suggested_headers(kind: Kind) -> Kind:
    """The kind with the headers that only `init` proposes."""
    if kind.is_plugin or kind.usual_name in LATER_KINDS:
        return kind
    fields = []
    for field in kind.fields:
        headers = (*field.headers, *header_names.SUGGESTED.get(field.name, ()))
        if field.name == "model":
            headers = tuple(sorted(headers, key=lambda header: header in _VARIANT_HEADERS))
        fields.append(replace(field, headers=headers))
    return replace(kind, fields=tuple(fields))


def guess_columns(kind: Kind, headers: Sequence[str]) -> GuessedColumns:
    kind = with_suggested_headers(kind)
    fields, rivals = recognised_columns(kind, headers), {}
    cost_shares = set(map(normalise_header, header_names.COST_SHARES))
    for field in kind.fields:
        chosen = next((header for header, name in fields.items() if name == field.name), None)
        if chosen is None:
            continue
        known = set(map(normalise_header, (field.name, *field.headers)))
        others = [
            header for header in dict.fromkeys(headers) if header not in fields and normalise_header(header) in known
        ]
        is_share = normalise_header(chosen) in cost_shares
        if field.takes_several_columns and (field.type == "text" or is_share):
            fields |= dict.fromkeys(others, field.name)
        elif others := [header for header in others if normalise_header(header) not in cost_shares]:
            rivals[field.name] = others
    return GuessedColumns({header: fields[header] for header in headers if header in fields}, rivals)


def guess_kinds(tables: Sequence[Table], kinds: Mapping[str, Kind]) -> list[Kind | None]:
    """The kind of each table, or None if none fits well enough."""
    named = [_named_kind(table, kinds) for table in tables]
    guesses = [kind or _best_kind(table, kinds) for table, kind in zip(tables, named, strict=True)]
    # Serials with dates of sale are registrations if another table lists the units as built, and otherwise are the units.
    units = kinds["units"]
    registrations = next(kind for kind in kinds.values() if kind.usual_name == "registrations" and not kind.is_plugin)
    unit_fields = {
        index: set(guess_columns(units, table.headers).fields.values())
        for index, table in enumerate(tables)
        if guesses[index] in (units, registrations)
    }
    has_builds = any("model" in fields and "sale_date" not in fields for fields in unit_fields.values())
    has_models = any("model" in fields for fields in unit_fields.values())
    for index, fields in unit_fields.items():
        if named[index] is None:
            lists_only_sales = "production_date" not in fields and (
                guesses[index] is registrations or "sale_date" in fields
            )
            completes_units = has_builds or (has_models and "model" not in fields)
            guesses[index] = registrations if lists_only_sales and completes_units else units
    return guesses


def _named_kind(table: Table, kinds: Mapping[str, Kind]) -> Kind | None:
    # A sheet's name is read like a file's, so it is given an ending.
    kind = kind_from_name(Path(f"{table.sheet}.sheet") if table.sheet else table.path, kinds)
    is_by_chance = kind and kind.name in LATER_KINDS and not kind.is_plugin and not _fit(kind, table.headers)[1]
    return None if is_by_chance else kind


def _fit(kind: Kind, headers: Sequence[str]) -> tuple[int, bool]:
    """How many of the kind's fields the headers name, and whether the required ones are among them."""
    fields = set(recognised_columns(with_suggested_headers(kind), headers).values())
    # A missing model is no evidence against a kind, because the settings can supply it.
    return len(fields), bool(fields) and all(
        field.name in (*fields, "model") for field in kind.fields if field.required
    )


def _best_kind(table: Table, kinds: Mapping[str, Kind]) -> Kind | None:
    name = normalise_header(table.sheet or table.path.stem)
    has_serial = "serial" in guess_columns(kinds["units"], table.headers).fields.values()

    def evidence(kind: Kind) -> tuple[float, bool, bool]:
        count, is_complete = _fit(kind, table.headers)
        points = count if is_complete else count / 2
        if re.search(_NAME_HINTS.get(kind.usual_name, normalise_header(kind.name)), name):
            points += _NAME_HINT_POINTS
        # A later kind's name may be there by chance, and the cover of single units is in contracts.
        if (kind.name in LATER_KINDS and not count) or (kind.name == "warranties" and has_serial):
            points = 0
        if kind.usual_name == "claim_codes" and "claimcodes" not in name:  # any export of claims has its columns
            points = 0
        return points, is_complete, kind.usual_name not in LATER_KINDS

    best = max(kinds.values(), key=evidence)
    return best if evidence(best)[0] >= _NAME_HINT_POINTS else None

"""Turns the rows of a worksheet, laid out as engineers keep them, into failure modes."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from relwarehouse_plugins.fmea.inputs import RATING_FIELDS, TEXT_FIELDS

Row = Mapping[str, Any]


@dataclass(frozen=True)
class FailureMode:
    item: str | None
    name: str
    texts: dict[str, Any]  # a text or None for each of TEXT_FIELDS
    severity: int | None
    occurrence: int | None
    detection: int | None
    codes: list[str]
    leads_to: list[str]
    illustrative: list[str]  # the names of the ratings that are only examples


def read_worksheets(rows: Iterable[Row], known_codes: Collection[str]) -> dict[str | None, list[FailureMode]]:
    """The failure modes of each model. The modes that apply to all models are under None."""
    worksheets: dict[str | None, list[FailureMode]] = {}
    for (model, item, name), mode_rows in _rows_by_mode(rows).items():
        worksheets.setdefault(model, []).append(_merge_rows(item, name, mode_rows, known_codes))
    return worksheets


def modes_for(model: str, worksheets: Mapping[str | None, list[FailureMode]]) -> list[FailureMode]:
    """A mode in the model's own worksheet overrides the same mode in the worksheet for all models."""
    modes = worksheets.get(None, []) + worksheets.get(model, [])
    return list({(mode.item, mode.name): mode for mode in modes}.values())


def unknown_codes(modes: Sequence[FailureMode], known_codes: Collection[str]) -> list[str]:
    """The modes' codes that may be misspelt. If no code is known at all, there is nothing to check them against."""
    if not known_codes:
        return []
    return list(dict.fromkeys(code for mode in modes for code in mode.codes if code not in known_codes))


def chain_severity(start: FailureMode, modes: Sequence[FailureMode]) -> int | None:
    """The worst severity of this mode and of every mode that it can lead to. The links may form loops."""
    reached, to_follow = [start], [start]
    while to_follow:
        targets = to_follow.pop().leads_to
        new = [mode for mode in modes if mode.name in targets and not any(mode is seen for seen in reached)]
        reached += new
        to_follow += new
    return max((mode.severity for mode in reached if mode.severity), default=None)


def _rows_by_mode(rows: Iterable[Row]) -> dict[tuple[str | None, str | None, str], list[Row]]:
    """Groups rows by model, item and mode. A merged cell is read as one value and then blanks, so blanks are filled down."""
    groups: dict[tuple[str | None, str | None, str], list[Row]] = {}
    load_id, model, item, mode = None, None, None, ""
    for row in rows:
        starts_new_worksheet = row["load_id"] != load_id or (row["mode"] and row["model"] != model)
        if starts_new_worksheet:
            item = None
        load_id, item = row["load_id"], row["item"] or item
        if row["mode"]:
            model, mode = row["model"], row["mode"]
        else:
            model = row["model"] or model
        groups.setdefault((model, item, mode), []).append(row)
    return groups


def _merge_rows(item: str | None, name: str, rows: Sequence[Row], known_codes: Collection[str]) -> FailureMode:
    """One mode from all its rows, with their texts joined and the worst of their ratings."""

    def worst(rating: str) -> int | None:
        return max((row[rating] for row in rows if row[rating]), default=None)

    texts = {field: "; ".join(dict.fromkeys(row[field] for row in rows if row[field])) or None for field in TEXT_FIELDS}
    codes = _split_names(rows, "failure_codes", r"[;,|\r\n]")
    if not codes and name in known_codes:
        codes = [name]
    leads_to = _split_names(rows, "leads_to", r"[;|\r\n]")
    illustrative = [
        rating for rating in RATING_FIELDS if any(rating in (row["illustrative"] or "").lower() for row in rows)
    ]
    return FailureMode(
        item, name, texts, worst("severity"), worst("occurrence"), worst("detection"), codes, leads_to, illustrative
    )


def _split_names(rows: Iterable[Row], field: str, separators: str) -> list[str]:
    names = (name.strip() for row in rows for name in re.split(separators, row[field] or ""))
    return list(dict.fromkeys(name for name in names if name))

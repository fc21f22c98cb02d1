"""The worksheet as engineers keep it, and its failure modes."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from relwarehouse.plugin import InputField, InputKind

TEXTS = ("causes", "local_effect", "next_effect", "end_effect", "detection_method", "actions")
_RATINGS = ("severity", "occurrence", "detection")


def _rating(name: str, about: str, *headers: str) -> InputField:
    return InputField(name, "whole", help=about, headers=[f"{name} rating", *headers], min=1, max=10)


FMEA = InputKind(
    "fmea",
    [
        InputField("model", help="Product model; empty for all models."),
        InputField(
            "item",
            help="The part or function; empty repeats the row above.",
            headers=["component", "function", "item function"],
        ),
        InputField(
            "mode",
            help="The failure mode; empty goes on with the row above.",
            headers=["failure mode", "potential failure mode", "modo falha"],
        ),
        InputField(
            "causes",
            help="What brings it about.",
            headers=["cause", "potential cause", "potential causes", "failure cause"],
        ),
        InputField("local_effect", help="Effect on the item.", headers=["local effects"]),
        InputField(
            "next_effect",
            help="Effect one level up.",
            headers=["next level effect", "next level effects", "next higher effect"],
        ),
        InputField(
            "end_effect",
            help="Effect on the product.",
            headers=["end effects", "effect", "effects", "potential effects"],
        ),
        InputField(
            "detection_method", help="How it is found.", headers=["detection methods", "controls", "current controls"]
        ),
        _rating("severity", "How bad it is, from 1 to 10.", "s", "sev", "severidade"),
        _rating("occurrence", "How often its authors expect it, from 1 to 10.", "o", "occ", "ocorrencia"),
        _rating("detection", "How hard it is to find in time, from 1 to 10.", "d", "det"),
        InputField(
            "actions", help="What is to be done.", headers=["action", "recommended action", "recommended actions"]
        ),
        InputField(
            "failure_codes", help="Codes that it covers, parted by ; or ,.", headers=["failure code", "codes", "code"]
        ),
        InputField("leads_to", help="Modes that it can bring on, parted by ;.", headers=["links"]),
    ],
    key=["model"],
    help="FMEA worksheets. A load replaces the whole worksheet of each model that it names.",
    checks=[
        """select source_line, 'the first row names no mode; fill it in, or name its column with --map COLUMN=mode'
        from fmea qualify source_line = min(source_line) over (partition by load_id) and mode is null""",
        """select source_line, format('it leads to {}, which is no mode of the worksheet; correct the name', target)
        from (select source_line, trim(unnest(regexp_split_to_array(leads_to, '[;|\\r\\n]'))) as target from fmea)
        where target <> '' and target not in (select mode from fmea where mode is not null)""",
    ],
    strict=True,
)

ROWS_SQL = f"""
    select load_id, model, item, mode, failure_codes, leads_to, {", ".join(TEXTS + _RATINGS)}
    from fmea order by load_id, source_line
"""


@dataclass(frozen=True)
class Mode:
    item: str | None
    name: str
    texts: dict[str, Any]  # each a text or None
    severity: int | None
    occurrence: int | None
    detection: int | None
    codes: list[str]
    leads_to: list[str]


def read_modes(rows: Iterable[Mapping[str, Any]]) -> dict[str | None, list[Mode]]:
    """The modes of each model, and under None those of all. The rows of one mode are merged, at their worst ratings."""
    lines: dict[tuple[str | None, str | None, str], list[Mapping[str, Any]]] = {}
    load, model, item, mode = None, None, None, ""
    for row in rows:
        # A merged cell is read as its first row and then blanks.
        if row["load_id"] != load or (row["mode"] and row["model"] != model):
            item = None
        load, item = row["load_id"], row["item"] or item
        model, mode = (row["model"], row["mode"]) if row["mode"] else (row["model"] or model, mode)
        lines.setdefault((model, item, mode), []).append(row)
    modes: dict[str | None, list[Mode]] = {}
    for (model, item, mode), own in lines.items():
        severity, occurrence, detection = (max((row[n] for row in own if row[n]), default=None) for n in _RATINGS)
        texts = {name: "; ".join(dict.fromkeys(row[name] for row in own if row[name])) or None for name in TEXTS}
        codes, targets = _listed(own, "failure_codes", r"[;,|\r\n]"), _listed(own, "leads_to", r"[;|\r\n]")
        modes.setdefault(model, []).append(Mode(item, mode, texts, severity, occurrence, detection, codes, targets))
    return modes


def _listed(rows: Iterable[Mapping[str, Any]], field: str, separators: str) -> list[str]:
    names = (name.strip() for row in rows for name in re.split(separators, row[field] or ""))
    return list(dict.fromkeys(filter(None, names)))


def chain_severity(start: Mode, modes: Sequence[Mode]) -> int | None:
    """The worst severity of the mode and of all that it can lead to, however the links loop."""
    reached, waiting = [start], [start]
    while waiting:
        targets = waiting.pop().leads_to
        new = [mode for mode in modes if mode.name in targets and not any(mode is seen for seen in reached)]
        reached += new
        waiting += new
    return max((mode.severity for mode in reached if mode.severity), default=None)

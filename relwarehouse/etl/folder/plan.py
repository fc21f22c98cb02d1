"""Finds what to load from a folder: what its relwarehouse.toml lists, and the files named after a kind."""

import glob
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from pathlib import Path
from typing import Any, get_args

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.folder.file_names import data_files, in_load_order, named_kind
from relwarehouse.etl.kinds import find_kind, plain_kind_name
from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.etl.load import loader
from relwarehouse.etl.load.load_report import LoadReport
from relwarehouse.etl.options import LoadOptions, Mode
from relwarehouse.etl.sources import is_url
from relwarehouse.store.database import Database
from relwarehouse.wording import listed, suggestion

SETTINGS_FILE = "relwarehouse.toml"

_PER_FIELD = (str, dict)
_LOAD_KEYS: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(("kind", "source", "source_env", "encoding", "sheet", "table", "query", "mode"), (str,)),
    **dict.fromkeys(("map", "constants"), (dict,)),
    **dict.fromkeys(("date_format", "decimal", "precision"), _PER_FIELD),
    "max_rejected": (int, float),
}
_TYPE_NAMES = {str: "a text in quotes", dict: "a table", int: "a number", float: "a number", list: "[[load]] sections"}


@dataclass(frozen=True)
class Entry:
    kind: Kind
    source: Path | str
    options: LoadOptions = field(default_factory=LoadOptions)


@dataclass(frozen=True)
class Plan:
    title: str
    entries: list[Entry]
    warnings: list[str]
    sections: dict[str, dict[str, Any]] | None  # None without a settings file


def plan_folder(folder: Path, kinds: Mapping[str, Kind]) -> Plan:
    settings = read_settings(folder / SETTINGS_FILE) if (folder / SETTINGS_FILE).is_file() else {}
    files = data_files(folder)
    entries = [
        entry
        for place, item in enumerate(settings.get("load", []), 1)
        for entry in _entries(folder, item, place, kinds)
    ]
    taken = {entry.source for entry in entries}
    entries += [Entry(kind, path) for path in files if path not in taken and (kind := named_kind(path, kinds))]
    ignored = [path.name for path in files if path not in {entry.source for entry in entries}]
    if not entries and not analyzer_sections(settings):
        found = f" It has {listed(ignored)}." if ignored else ""
        raise RelwarehouseError(
            f"{folder} has nothing to load.{found} Name each file after its kind, such as units.csv or production.csv "
            f"and claims.csv, or list them in {SETTINGS_FILE}, which `relwarehouse init {folder}` drafts."
        )
    order = list(kinds)
    entries.sort(key=lambda entry: order.index(entry.kind.name))
    warnings = (
        [f"Not loaded, as neither named after a kind nor listed in {SETTINGS_FILE}: {listed(ignored)}."]
        if ignored
        else []
    )
    return Plan(
        settings.get("title", folder.resolve().name),
        entries,
        warnings,
        analyzer_sections(settings) if settings else None,
    )


def saved_options(path: Path, kind: Kind, given: LoadOptions) -> LoadOptions | None:
    """`given` on top of what a relwarehouse.toml beside this file says of it, if it says anything."""
    settings = path.parent / SETTINGS_FILE
    for place, item in enumerate(read_settings(settings).get("load", []) if settings.is_file() else (), 1):
        _check_keys(item, _LOAD_KEYS, f"{settings}, [[load]] number {place}")
        source = item.get("source", "")
        if plain_kind_name(item.get("kind", "")) == kind.name and (source == path.name or fnmatch(path.name, source)):
            saved = _entries(path.parent, item | {"source": path.name}, place, {kind.name: kind})[0].options
            if given.sheet in (None, saved.sheet):
                stated = {name: value for name, value in vars(given).items() if value != getattr(LoadOptions(), name)}
                kept = {
                    header: name
                    for header, name in saved.map.items()
                    if name not in {*given.map.values(), *given.constants}
                }
                stated.update(map=kept | dict(given.map), constants={**saved.constants, **given.constants})
                return replace(saved, **stated)
    return None


def analyzer_sections(settings: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    return {name.replace("_", "-"): own for name, own in settings.items() if isinstance(own, dict) and name != "load"}


def read_settings(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise RelwarehouseError(f"The settings file {path} does not exist.")
    try:
        settings = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except UnicodeDecodeError:
        raise RelwarehouseError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise RelwarehouseError(f"{path} is not valid TOML: {error}. Correct that line.") from None
    own = {name: value for name, value in settings.items() if name == "load" or not isinstance(value, dict)}
    _check_keys(own, {"title": (str,), "load": (list,)}, str(path))
    return settings


def _check_keys(table: object, allowed: dict[str, tuple[type, ...]], where: str) -> None:
    if not isinstance(table, dict):
        raise RelwarehouseError(f"{where} must be a [[load]] section.")
    for key, value in table.items():
        if key not in allowed:
            raise RelwarehouseError(
                f"{where}: {key} is not a setting.{suggestion(key, allowed)} Use {listed(allowed, 20, 'or')}."
            )
        if not isinstance(value, allowed[key]):
            raise RelwarehouseError(f"{where}: {key} must be {_TYPE_NAMES[allowed[key][0]]}.")
        if isinstance(value, dict) and key != "constants" and not all(isinstance(item, str) for item in value.values()):
            raise RelwarehouseError(
                f"{where}: each value of {key} must be {_TYPE_NAMES[str]}, as must a header with a dot."
            )


def _entries(folder: Path, item: dict[str, Any], place: int, kinds: Mapping[str, Kind]) -> list[Entry]:
    where = f"{folder / SETTINGS_FILE}, [[load]] number {place}"
    _check_keys(item, _LOAD_KEYS, where)
    if not item.get("kind") or not (item.get("source") or item.get("source_env")):
        raise RelwarehouseError(
            f'{where} needs a kind and a source, such as kind = "claims" and source = "claims.csv".'
        )
    if item.get("mode", "update") not in get_args(Mode):
        raise RelwarehouseError(f"{where}: mode must be {listed(get_args(Mode), joiner='or')}.")
    kind, source = find_kind(item["kind"], kinds), item.get("source") or os.environ.get(item["source_env"])
    if not source:
        raise RelwarehouseError(
            f"{where}: the environment variable {item['source_env']} is not set. Put the URL in it."
        )
    options = LoadOptions(**{key: value for key, value in item.items() if key not in ("kind", "source", "source_env")})
    if is_url(source):
        return [Entry(kind, re.sub(r"^sqlite:///(?=[^/])", lambda _: f"sqlite:///{folder}/", source), options)]
    if "source" not in item:
        raise RelwarehouseError(f"{where}: the environment variable {item['source_env']} does not hold a database URL.")
    paths = [folder / source]
    if not paths[0].exists() and re.search(r"[*?]", source):
        paths = in_load_order(
            [folder / name for name in glob.glob(source, root_dir=folder) if not name.startswith("~$")]
        )
        if not paths:
            raise RelwarehouseError(f"{where}: no file matches {source}. Correct the pattern, or add the files.")
    if options.mode == "replace":
        paths = paths[-1:]  # each file would replace all before it
    return [Entry(kind, path, options) for path in paths]


def load_folder(
    db: Database, plan: Plan, mode: Mode, strict: bool, progress: Callable[[str], None]
) -> list[LoadReport]:
    """Load every entry or none. `replace` applies to each kind's first file; the other modes apply to the claims."""
    reports = []
    with db.transaction():
        for place, entry in enumerate(plan.entries):
            is_first = place == 0 or plan.entries[place - 1].kind is not entry.kind
            options = replace(entry.options, max_rejected=0) if strict else entry.options
            if is_first if mode == "replace" else mode != "update" and entry.kind.name == "claims":
                options = replace(options, mode=mode)
            progress(f"Loading {entry.kind.name} ({place + 1} of {len(plan.entries)})")
            # Once a kind is cleared, its other files must come in again although they were loaded before.
            reports.append(loader.load(db, entry.kind, entry.source, options, even_if_repeat=mode == "replace"))
    return reports

"""Reads and checks relwarehouse.toml, the settings file of a folder of exports."""

import os
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from fnmatch import fnmatch
from pathlib import Path
from typing import Any, get_args

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.kinds import find_kind, plain_kind_name
from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.etl.options import LoadOptions, Mode, column_names
from relwarehouse.etl.sources import is_url
from relwarehouse.wording import listed, suggestion

SETTINGS_FILE = "relwarehouse.toml"
RUN_SECTION = "(run)"  # the file's own `correct` is stored as a section of this name, which no analyzer can have

# The keys that the file may have, each with the types that its value may have.
_TOP_LEVEL_KEYS: dict[str, tuple[type, ...]] = {
    "title": (str,),
    "currency": (str,),
    "correct": (str, list),
    "load": (list,),
}
_LOAD_KEYS: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(("kind", "source", "source_env", "encoding", "quote", "sheet", "table", "query", "mode"), (str,)),
    "columns": (str, list),
    "last_period": (str, int, date),
    "cumulative": (bool,),
    **dict.fromkeys(("map", "constants", "values"), (dict,)),
    **dict.fromkeys(("date_format", "decimal", "precision"), (str, dict)),
    "max_rejected": (int, float),
}
# How an error names the first of a key's types.
_TYPE_NAMES = {
    str: "a text in quotes",
    bool: "true or false",
    dict: "a table",
    int: "a number",
    list: "[[load]] sections",
}


@dataclass(frozen=True)
class LoadSection:
    """One [[load]] section of the settings file, after it has been checked."""

    kind: Kind
    source: str  # a file name, a pattern of file names or a database URL
    options: LoadOptions
    location: str  # the file and the section's number, for error messages
    is_from_environment: bool  # the source is the URL that `source_env` names


def read_settings(path: Path) -> dict[str, Any]:
    """Parse the file and check its top-level keys. Each analyzer checks its own section when it runs."""
    if not path.is_file():
        raise RelwarehouseError(f"The settings file {path} does not exist.")
    try:
        settings = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except UnicodeDecodeError:
        raise RelwarehouseError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except RecursionError:
        raise RelwarehouseError(f"{path} is not valid TOML: its brackets are nested too deeply.") from None
    except ValueError as error:  # the parser's own errors, and a number with thousands of digits
        raise RelwarehouseError(f"{path} is not valid TOML: {error}. Correct that line.") from None
    top_level = {name: value for name, value in settings.items() if not _is_analyzer_section(name, value)}
    _check_keys(top_level, _TOP_LEVEL_KEYS, str(path))
    return settings


def analyzer_sections(settings: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The options that the settings give to analyzers, by the analyzer's name, and to all of them under `RUN_SECTION`."""
    sections = {name.replace("_", "-"): value for name, value in settings.items() if _is_analyzer_section(name, value)}
    if "correct" in settings and "correct" not in sections:
        sections[RUN_SECTION] = {"correct": settings["correct"]}
    return sections


def load_sections(settings: Mapping[str, Any], path: Path, kinds: Mapping[str, Kind]) -> Iterator[LoadSection]:
    """Check and yield each [[load]] section of the settings that were read from `path`."""
    for table, location in _load_tables(settings, path):
        yield _parse_load_section(table, location, kinds)


def saved_options(path: Path, kind: Kind, given: LoadOptions) -> LoadOptions | None:
    """The options for a file from the relwarehouse.toml in its folder, overridden by the options that the user gave.

    Returns None if there is no settings file, or if none of its sections is about this file.
    """
    settings_path = path.parent / SETTINGS_FILE
    if not settings_path.is_file():
        return None
    for table, location in _load_tables(read_settings(settings_path), settings_path):
        pattern = table.get("source", "")
        is_same_file = pattern == path.name or fnmatch(path.name, pattern)
        if is_same_file and plain_kind_name(table.get("kind", "")) == kind.name:
            saved = _parse_load_section(table, location, {kind.name: kind}).options
            if given.sheet in (None, saved.sheet):
                return _override(saved, given)
    return None


def saved_currency(path: Path) -> str | None:
    """The reporting currency in the relwarehouse.toml beside a file, if there is one."""
    settings_path = path.parent / SETTINGS_FILE
    return read_settings(settings_path).get("currency") if settings_path.is_file() else None


def _override(saved: LoadOptions, given: LoadOptions) -> LoadOptions:
    defaults = LoadOptions()
    changes = {name: value for name, value in vars(given).items() if value != getattr(defaults, name)}
    given_fields = {*given.map.values(), *given.constants}
    # The columns that are given for a field take the place of all its saved ones, even if it can have several.
    saved_map = {header: name for header, name in saved.map.items() if not name or name not in given_fields}
    saved_constants = {name: value for name, value in saved.constants.items() if name not in given.map.values()}
    changes.update(map={**saved_map, **given.map}, constants={**saved_constants, **given.constants})
    changes["values"] = {**saved.values, **given.values} | {
        name: {**saved.values[name], **words}
        for name, words in given.values.items()
        if name in saved.values and isinstance(words, Mapping)
    }
    return replace(saved, **changes)


def _is_analyzer_section(name: str, value: object) -> bool:
    return isinstance(value, dict) and name != "load"


def _load_tables(settings: Mapping[str, Any], path: Path) -> Iterator[tuple[dict[str, Any], str]]:
    """Each [[load]] table with its location, once its keys and their types have been checked."""
    for number, table in enumerate(settings.get("load", []), 1):
        location = f"{path}, [[load]] number {number}"
        if not isinstance(table, dict):
            raise RelwarehouseError(f"{location} must be a [[load]] section.")
        _check_keys(table, _LOAD_KEYS, location)
        yield table, location


def _check_keys(table: Mapping[str, Any], allowed: Mapping[str, tuple[type, ...]], location: str) -> None:
    for key, value in table.items():
        if key not in allowed:
            raise RelwarehouseError(
                f"{location}: {key} is not a setting.{suggestion(key, allowed)} Use {listed(allowed, 20, 'or')}."
            )
        if not isinstance(value, allowed[key]):
            raise RelwarehouseError(f"{location}: {key} must be {_TYPE_NAMES[allowed[key][0]]}.")
        if key == "values" and isinstance(value, dict):
            if not all(isinstance(words, dict) for words in value.values()):
                raise RelwarehouseError(
                    f'{location}: write values as in values = {{ status = {{ W4 = "rejected" }} }}.'
                )
        elif (
            isinstance(value, dict) and key != "constants" and not all(isinstance(item, str) for item in value.values())
        ):
            raise RelwarehouseError(
                f"{location}: each value of {key} must be a text in quotes. A header that contains a dot needs quotes too."
            )


def _parse_load_section(table: Mapping[str, Any], location: str, kinds: Mapping[str, Kind]) -> LoadSection:
    if not table.get("kind") or not (table.get("source") or table.get("source_env")):
        raise RelwarehouseError(
            f'{location} needs a kind and a source, such as kind = "claims" and source = "claims.csv".'
        )
    if table.get("mode", "update") not in get_args(Mode):
        raise RelwarehouseError(f"{location}: mode must be {listed(get_args(Mode), joiner='or')}.")
    kind = find_kind(table["kind"], kinds)
    source = table.get("source") or _url_from_environment(table["source_env"], location)
    given = {key: value for key, value in table.items() if key not in ("kind", "source", "source_env")}
    given["columns"] = column_names(table.get("columns"))
    if "last_period" in given:
        given["last_period"] = str(given["last_period"])
    return LoadSection(kind, source, LoadOptions(**given), location, not table.get("source"))


def _url_from_environment(variable: str, location: str) -> str:
    url = os.environ.get(variable)
    if not url:
        raise RelwarehouseError(
            f"{location}: the environment variable {variable} is not set. Set it to the database's URL."
        )
    if not is_url(url):
        raise RelwarehouseError(f"{location}: the environment variable {variable} does not hold a database URL.")
    return url

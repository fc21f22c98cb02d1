"""Decides what to load from a folder, and loads it: the sources in its relwarehouse.toml and files named after a kind."""

import glob
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from relwarehouse.errors import RelwarehouseError, first_line
from relwarehouse.etl.folder.boundary import Boundary
from relwarehouse.etl.folder.config import SETTINGS_FILE, LoadSection, analyzer_sections, load_sections, read_settings
from relwarehouse.etl.folder.file_names import data_files, folders_of_text_files, in_load_order, kind_from_name
from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.etl.load import add_columns, loader
from relwarehouse.etl.load.displaced_kinds import as_stored
from relwarehouse.etl.load.load_report import LoadReport
from relwarehouse.etl.mapping import MissingColumnError
from relwarehouse.etl.options import LoadOptions, Mode
from relwarehouse.etl.sources import is_url, refuse_address
from relwarehouse.store.currency import currency_code
from relwarehouse.store.database import Database
from relwarehouse.store.kind_tables import LATER_KINDS
from relwarehouse.wording import listed

# Folders have files of these names for many purposes, some of them with the very columns that the kind needs.
_EVERYDAY_NAMES = ("parts", "contracts")


@dataclass(frozen=True)
class PlannedLoad:
    kind: Kind
    source: Path | str  # a file, or a database URL
    options: LoadOptions = field(default_factory=LoadOptions)
    is_listed: bool = True  # False for a file that is loaded only because it is named after its kind


@dataclass(frozen=True)
class Plan:
    title: str
    entries: list[PlannedLoad]  # in the order of loading
    warnings: list[str]
    sections: dict[str, dict[str, Any]] | None  # options by analyzer; None if the folder has no settings
    currency: str | None = None  # the reporting currency


def plan_folder(folder: Path, kinds: Mapping[str, Kind], *, allow_outside: bool = False) -> Plan:
    settings_path = folder / SETTINGS_FILE
    boundary = Boundary(folder, allow_outside)
    if settings_path.is_file():
        boundary.require_inside(settings_path)
    settings = read_settings(settings_path) if settings_path.is_file() else {}
    files = data_files(folder)
    entries = [
        PlannedLoad(section.kind, source, section.options)
        for section in load_sections(settings, settings_path, kinds)
        for source in _find_sources(boundary, section)
    ]
    listed_sources = {entry.source for entry in entries}
    ignored = []
    for path in files:
        if path in listed_sources:
            continue
        if kind := kind_from_name(path, kinds):
            boundary.require_inside(path)
            entries.append(PlannedLoad(kind, path, is_listed=False))
        else:
            ignored.append(f"{path.name}/" if path.is_dir() else path.name)

    read_folders = {
        parent
        for entry in entries
        if isinstance(entry.source, Path)
        for parent in (entry.source, *entry.source.parents)
    }
    ignored += [f"{path.name}/" for path in folders_of_text_files(folder) if path not in read_folders]

    if not entries and not analyzer_sections(settings):
        found = f" It has {listed(ignored)}." if ignored else ""
        raise RelwarehouseError(
            f"{folder} has nothing to load.{found} Name each file after its kind, such as units.csv or production.csv "
            f"and claims.csv, or list the files in {SETTINGS_FILE}, which `relwarehouse init {folder}` drafts."
        )
    kind_order = list(kinds)
    entries.sort(
        key=lambda entry: kind_order.index(entry.kind.name if entry.kind.name in kinds else entry.kind.usual_name)
    )
    warnings = []
    if ignored:
        warnings.append(
            f"These files were not loaded, because they are neither named after a kind nor listed in {SETTINGS_FILE}: "
            f"{listed(ignored)}."
        )
    title = settings.get("title", folder.resolve().name)
    return Plan(title, entries, warnings, analyzer_sections(settings) if settings else None, settings.get("currency"))


def _find_sources(boundary: Boundary, section: LoadSection) -> list[Path] | list[str]:
    """The database URL or the files that a section names. Relative paths start in the folder."""
    source, folder = section.source, boundary.folder
    if section.is_from_environment:  # the user set it, not the folder's author
        return [source]
    if is_url(source):
        return [boundary.database_url(source, section.location)]
    if "\0" in source:
        raise RelwarehouseError(f"{section.location}: the source is not a file's name. Correct it.")
    refuse_address(source, folder / source)
    boundary.require_inside(folder / source, section.location)
    if os.path.exists(folder / source) or not re.search(r"[*?]", source):
        return [folder / source]
    names = [name for name in glob.glob(source, root_dir=folder) if not name.startswith("~$")]  # Excel's lock files
    if not names:
        raise RelwarehouseError(f"{section.location}: no file matches {source}. Correct the pattern, or add the files.")
    paths = in_load_order([folder / name for name in names])
    for path in paths:
        boundary.require_inside(path, section.location)
    if section.options.mode == "replace":
        return paths[-1:]  # the last file would replace all the earlier ones anyway
    return paths


def load_folder(
    db: Database, plan: Plan, mode: Mode, strict: bool, progress: Callable[[str], None]
) -> list[LoadReport]:
    """Load every entry of the plan, or none if one fails.

    The mode `replace` applies to the first file of each kind. `replace_period` applies only to claims, and `append` to
    claims and their items. A file that is passed over is named in the plan's warnings.
    """
    reports = []
    kinds_loaded = set()
    currency = plan.currency and currency_code(plan.currency)
    with db.transaction():
        for entry in plan.entries:  # a plugin's kind may rename a built-in table, which must be before any rows change
            add_columns.prepare_table(db, entry.kind)
        for index, entry in enumerate(plan.entries):
            options = replace(entry.options, max_rejected=0) if strict else entry.options
            kind = as_stored(db, entry.kind)
            replaces_kind = mode == "replace" and kind.name not in kinds_loaded
            applies_to_claims = mode in ("append", "replace_period") and entry.kind.name == "claims"
            applies_to_items = mode == "append" and kind.numbered_by is not None
            if replaces_kind or applies_to_claims or applies_to_items:
                options = replace(options, mode=mode)
            progress(f"Loading {entry.kind.name} ({index + 1} of {len(plan.entries)})")
            try:
                # `replace` clears the kind, so its other files must be loaded again even if they were loaded before.
                reports.append(
                    loader.load(
                        db, entry.kind, entry.source, options, even_if_repeat=mode == "replace", currency=currency
                    )
                )
                kinds_loaded.add(kind.name)
            except RelwarehouseError as error:
                if not _may_hold_something_else(entry, error):
                    raise
                plan.warnings.append(
                    f"{entry.source} was not loaded, because it does not fit the kind {entry.kind.name}: "
                    f"{first_line(error)} If it does hold {entry.kind.name}, correct it or list it in {SETTINGS_FILE}."
                )
    return reports


def _may_hold_something_else(entry: PlannedLoad, error: RelwarehouseError) -> bool:
    """Whether a file that cannot be loaded may have a kind's name by chance. The first release passed over such names."""
    if entry.is_listed or entry.kind.is_plugin or entry.kind.name not in LATER_KINDS:
        return False
    return isinstance(error, MissingColumnError) or entry.kind.name in _EVERYDAY_NAMES

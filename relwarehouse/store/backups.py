"""Puts a whole, checked copy of a warehouse in another file's place: backing up, restoring, and giving space back."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

import duckdb

from relwarehouse.errors import RelwarehouseError, warn
from relwarehouse.paths import unused_name
from relwarehouse.store import files, locks, logs, schema
from relwarehouse.store.confinement import NamedFiles, with_logs
from relwarehouse.store.connection import STORAGE_VERSION, Limits
from relwarehouse.store.copies import checked_copy, draft_warehouse
from relwarehouse.store.damage import DamagedFileError, quoted_tables
from relwarehouse.store.database import Database, is_damage, quote_text


def back_up(path: Path, target: Path, limits: Limits) -> None:
    """An earlier backup of that name is replaced only once the new one has been checked."""
    _check_target(target, path)
    if target.exists() and target.stat().st_size:
        try:
            with suppress(DamagedFileError), files.open_warehouse(target, "as_is", limits):
                pass
        except schema.NotAWarehouseError:
            raise RelwarehouseError(
                f"{target} exists and is not a warehouse, so it was not overwritten. Give the backup another name."
            ) from None
    with draft_warehouse(target) as draft:
        with files.open_warehouse(path, "as_is", limits):
            _copy(path, draft, target, limits)
        with locks.kept_from_everyone(target, files.LOCK_WAIT_SECONDS):
            logs.set_aside(target)
            _replace(target, draft)
    files.warn_of_schema_name(target)


def restore(path: Path, backup: Path, limits: Limits) -> Path | None:
    """Returns the name under which the file that was at `path` is kept, if there was one."""
    if not backup.is_file():
        raise RelwarehouseError(f"There is no backup at {backup}, so nothing was restored. Check its name and folder.")
    _check_target(path, backup)
    with draft_warehouse(path) as draft:
        try:
            with files.open_warehouse(backup, "as_is", limits):
                _copy(backup, draft, path, limits)
        except (DamagedFileError, schema.NotAWarehouseError) as error:
            fault = "damaged" if isinstance(error, DamagedFileError) else "not a relwarehouse warehouse"
            raise RelwarehouseError(f"{backup} is {fault}, so {path} was not changed. Name another backup.") from None
        with locks.kept_from_everyone(path, files.LOCK_WAIT_SECONDS):
            if not path.exists():
                logs.set_aside(path)
                _replace(path, draft)
                return None
            kept = unused_name(path.resolve(), "before-restore")
            _take_permissions(draft, path)
            _replace(path, draft, kept)
            return kept


def compact(path: Path, limits: Limits) -> None:
    """Write the file afresh if a part of it is empty. DuckDB uses free blocks again, but seldom returns them."""
    with (
        draft_warehouse(path) as draft,
        files.open_warehouse(path, "as_is", limits, NamedFiles(tuple(with_logs(str(draft))))) as db,
    ):
        if logs.log_of(path).exists():  # another command was killed just now
            return
        try:
            _rewrite(db, draft)
        except duckdb.Error as error:
            if is_damage(error):
                raise
            warn(f"{path} could not be made smaller, but later results will use its free space. {_reason(error)}")
            return
        if draft.stat().st_size < path.stat().st_size:
            _take_permissions(draft, path)
            if os.name == "nt":  # other systems replace the file while it is locked, so that no load comes between
                locks.detach(db)
            _replace(path, draft)


def _rewrite(db: Database, draft: Path) -> None:
    db.run(f"attach {quote_text(str(draft))} as fresh (type duckdb, storage_version '{STORAGE_VERSION}')")
    db.run("set checkpoint_threshold = '1GB'; copy from database warehouse to fresh; checkpoint fresh")
    for table in quoted_tables(db):
        if db.value(f"select (select count(*) from warehouse.{table}) <> (select count(*) from fresh.{table})"):
            raise duckdb.DataError(f"The copy of {table} is not complete.")
    db.run("detach fresh")


def _check_target(target: Path, source: Path) -> None:
    if target.is_dir() or not target.parent.is_dir():
        raise RelwarehouseError(f"{target} cannot be written. Name a file in a folder that exists.")
    if str(target.resolve()) in with_logs(str(source.resolve())) or (
        target.exists() and source.exists() and target.samefile(source)
    ):
        raise RelwarehouseError(f"{target} is the warehouse itself, or its log. Name another file as the backup.")


def _copy(source: Path, draft: Path, target: Path, limits: Limits) -> None:
    try:
        checked_copy(source, draft, limits)
    except (OSError, duckdb.Error) as error:
        raise RelwarehouseError(
            f"{source} could not be copied to {target}, and nothing was changed. Check the disk's free space and the "
            f"folder's permissions. {_reason(error)}"
        ) from None


def _replace(path: Path, draft: Path, kept: Path | None = None) -> None:
    real = path.resolve()
    try:
        if kept:
            try:
                os.link(real, kept)  # so that there is a warehouse at every moment
            except OSError:
                real.rename(kept)
            logs.move_logs(real, kept)
        draft.replace(real)
    except OSError as error:
        if kept and kept.exists():
            logs.move_logs(kept, real)
            if real.exists():
                kept.unlink()
            else:
                kept.rename(real)
        raise RelwarehouseError(
            f"{path} could not be replaced, and is as it was. Close any program that has it open. {_reason(error)}"
        ) from None


def _take_permissions(draft: Path, path: Path) -> None:
    shutil.copymode(path, draft)
    if hasattr(os, "chown"):
        for owner in (-1, path.stat().st_uid):  # most users may set the group, but not the owner
            with suppress(OSError):
                os.chown(draft, owner, path.stat().st_gid)


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).splitlines()[0].rstrip(".") + "."

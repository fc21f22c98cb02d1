"""Opens the warehouse file for as long as one piece of work takes."""

import filecmp
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Literal

import duckdb

from relwarehouse.errors import RelwarehouseError, first_line, warn
from relwarehouse.paths import unused_name
from relwarehouse.store import confinement, locks, logs, schema, seals
from relwarehouse.store.confinement import NamedFiles
from relwarehouse.store.connection import STORAGE_VERSION, Limits, connect, connected
from relwarehouse.store.copies import checked_copy, copy_with_logs, draft_warehouse
from relwarehouse.store.damage import DamagedFileError
from relwarehouse.store.database import Database, is_damage, plain_interrupts, quote_text

LOCK_WAIT_SECONDS = 5.0
_SCHEMAS = ("results", "latest", "history", "summary", "counted", "booked")

Access = Literal["read", "inspect", "confined", "as_is", "write", "create", "try"]


@contextmanager
def open_warehouse(
    path: Path, access: Access, limits: Limits | None = None, named: NamedFiles | None = None, wait: float | None = None
) -> Iterator[Database]:
    """Open `path`, upgrading it if need be. A file created here is removed if the work fails before any commit.

    SQL can reach no other file than those `named`, and those in `Database.scratch`. If another program has the file
    for longer than `wait` seconds, this raises `LockedError`.

    "try" is for dry runs: it opens the file for writing if it exists, and otherwise a scratch warehouse.
    "inspect" is like "read", but never changes the file: if it needs upgrading, a copy of it is upgraded.
    "confined" is like "inspect", for SQL that came over a network: settings are locked, and no file is named or trusted.
    "as_is" reads a file of any earlier format without upgrading it.
    """
    wait = LOCK_WAIT_SECONDS if wait is None else wait
    is_writing = access in ("write", "create", "try")
    with ExitStack() as stack:
        stack.enter_context(_errors_explained(path, is_writing))
        stack.enter_context(plain_interrupts())
        if not is_writing:
            stack.enter_context(locks.reading_turn())
        db = stack.enter_context(connected(limits))
        stack.enter_context(_damage_named(db, path))
        if access == "try" and not path.exists():
            path, access = db.scratch / "trial.duckdb", "create"
        created = _find_or_create(db, path, may_create=access == "create")
        if access == "confined":
            confinement.confine(db, [path], NamedFiles())
            confinement.lock_settings(db)
        elif not confinement.is_trusted(path):
            confinement.confine(db, [path], named or NamedFiles())
        logs.guard_against_foreign_log(path, wait)
        # Read-only first, because opening a file for writing can change it, and it may not be a warehouse.
        _attach(db, path, read_only=True, wait=wait)
        is_outdated = schema.needs_upgrade(db, path)
        if is_writing:
            _attach_upgraded(db, path, wait, limits)
            stack.enter_context(seals.sealing(db, path))
            stack.enter_context(logs.writing(db, path))
        else:
            if access == "read" and (is_outdated or logs.log_of(path).exists()):
                _try_bringing_up_to_date(db, path, limits)
            stack.enter_context(locks.kept_from_writers(path, wait))
            # Old views still work, so only old tables call for a copy.
            if is_outdated and access != "as_is" and schema.has_old_tables(db):
                _attach_upgraded_copy(db, path)
        db.has_committed = False
        try:
            yield db
        except BaseException:
            if created and not db.has_committed:
                _discard(db, path)
            raise


def connect_to_private_copy(path: Path, limits: Limits) -> Database:
    """Open as for "confined" a current copy that no other program knows of. Its scratch folder is made beside it."""
    db = connect(Path(tempfile.mkdtemp(dir=path.parent)), limits)
    confinement.confine(db, [path], NamedFiles())
    confinement.lock_settings(db)
    _attach(db, path, read_only=True, wait=0)
    return db


def warn_of_schema_name(path: Path) -> None:
    """A DuckDB client calls a database after its file, and then cannot tell it from a schema of that name."""
    if (name := path.name.partition(".")[0].lower()) in _SCHEMAS:
        warn(
            f"{path} has the name of the warehouse's schema {name}, so other DuckDB clients will refuse some queries as "
            f"ambiguous. Give the file another name, such as warranty-{path.name}."
        )


def _find_or_create(db: Database, path: Path, *, may_create: bool) -> bool:
    """Returns whether the file was created."""
    if path.is_dir():
        raise RelwarehouseError(f"{path} is a folder. Name a warehouse file, such as warehouse.duckdb.")
    if path.exists():
        return False
    if not may_create:
        raise RelwarehouseError(
            f"There is no warehouse at {path}. Name one with --db, or make one with "
            "`relwarehouse run FOLDER` or `relwarehouse load KIND FILE`."
        )
    return _create(db, path)


def _create(db: Database, path: Path) -> bool:
    """Build the file under another name, so that no half-made warehouse is ever seen.

    Returns False if another process created the file first.
    """
    if not path.parent.is_dir():
        raise RelwarehouseError(f"The folder {path.parent} does not exist, so {path.name} cannot be made in it.")
    with draft_warehouse(path) as draft:
        try:
            db.run(f"attach {quote_text(str(draft))} as warehouse (type duckdb, storage_version '{STORAGE_VERSION}')")
            db.run("use warehouse")
            schema.upgrade(db)
            db.run("checkpoint warehouse")  # this reports a full disk, which closing the file does not
        finally:
            with suppress(duckdb.Error):
                locks.detach(db)
        # In this order, because a file that another process has just created is there before its log.
        if logs.log_of(path).exists() and not path.exists():
            logs.set_aside(path)
        try:
            os.link(draft, path.resolve())
        except OSError:  # the name is taken, or the file system has no links
            if path.exists():
                return False
            draft.rename(path.resolve())
    warn_of_schema_name(path)
    return True


def _discard(db: Database, path: Path) -> None:
    """Delete a warehouse that was created for a command which then failed."""
    try:
        if db.value("select count(*) from loads"):
            return  # another command loaded into it first
    except duckdb.Error:
        return
    if os.name == "nt":  # other systems delete the file while it is locked, so that no other command opens it
        locks.detach(db)
    path.resolve().unlink(missing_ok=True)
    logs.delete_logs(path)


def _attach_upgraded(db: Database, path: Path, wait: float, limits: Limits | None) -> None:
    _attach(db, path, read_only=False, wait=wait)
    logs.fold_in(db, path)  # what a command that was killed has left
    if not schema.needs_upgrade(db, path):
        return
    if schema.has_old_tables(db):
        _attach(db, path, read_only=True, wait=wait)  # on Windows a file that is being written cannot be copied
        _keep_old_format(path, schema.format_version(db), limits)
        _attach(db, path, read_only=False, wait=wait)
    schema.upgrade(db)


def _keep_old_format(path: Path, version: int, limits: Limits | None) -> None:
    """An upgrade cannot be undone, and earlier releases cannot open the upgraded file."""
    with draft_warehouse(path) as draft, locks.kept_from_writers(path, LOCK_WAIT_SECONDS):
        try:
            checked_copy(path, draft, limits)
            backup = path.resolve().with_suffix(f".format-{version}{path.suffix}")
            # An upgrade that failed may have left the same backup.
            if not (backup.exists() and filecmp.cmp(backup, draft, shallow=False)):
                backup = draft.rename(unused_name(path.resolve(), f"format-{version}"))
        except OSError as error:
            raise RelwarehouseError(
                f"{path} has an older format, and was not upgraded, because no backup could be made beside it: "
                f"{error.strerror}. Check the disk's free space and the folder's permissions."
            ) from None
    warn(f"{path} is being upgraded to this release's format. A backup of it as it was is in {backup.name}.")


def _try_bringing_up_to_date(db: Database, path: Path, limits: Limits | None) -> None:
    """A file that is read-only, or in use by other readers, cannot be changed, but it can still be read."""
    with suppress(RelwarehouseError):
        _attach_upgraded(db, path, 0, limits)
    _attach(db, path, read_only=True, wait=LOCK_WAIT_SECONDS)


def _attach_upgraded_copy(db: Database, path: Path) -> None:
    copy = db.scratch / "copy.duckdb"
    copy_with_logs(path, copy)
    _attach(db, copy, read_only=False, wait=0)
    schema.upgrade(db)
    _attach(db, copy, read_only=True, wait=0)


def _attach(db: Database, path: Path, *, read_only: bool, wait: float) -> None:
    try:
        locks.attach(db, path, read_only=read_only, wait=wait)
    except duckdb.Error as error:
        reason = first_line(error)
        if "not a valid DuckDB database" in reason:
            raise schema.NotAWarehouseError(path) from None
        if "WAL" in reason and logs.log_of(path).exists():
            raise RelwarehouseError(
                f"{path} cannot be opened with its log {logs.log_of(path).name}, which is damaged or was left by another "
                f"file. Nothing was changed. Move the log away, or use `relwarehouse restore FILE`. {reason}"
            ) from None
        if is_damage(error):
            raise DamagedFileError(path) from None
        raise RelwarehouseError(f"{path} cannot be opened, and was not changed. {reason}") from None


@contextmanager
def _damage_named(db: Database, path: Path) -> Iterator[None]:
    """Whatever the work made of a damaged block, such as the failure of one analyzer, the command fails and says why."""
    try:
        yield
    except DamagedFileError:
        raise
    except Exception as error:
        if db.met_damage.is_set() or is_damage(error):
            raise DamagedFileError(path) from None
        raise
    if db.met_damage.is_set():
        raise DamagedFileError(path)


@contextmanager
def _errors_explained(path: Path, is_writing: bool) -> Iterator[None]:
    """Turn a lack of memory, disk space or permission into a plain message."""
    try:
        yield
    except duckdb.OutOfMemoryException as error:
        raise RelwarehouseError(
            f"There was not enough memory or temporary disk space; {path} is as the last finished step left it. "
            + first_line(error)
        ) from None
    except duckdb.PermissionException as error:
        raise RelwarehouseError(f"{first_line(error)}. {confinement.REFUSAL_ADVICE}") from None
    except BrokenPipeError:
        raise
    except (OSError, duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        advice = "Check the disk's free space and the folder's permissions."
        raise RelwarehouseError(
            f"A file could not be read or written; {path} is as the last finished step left it. "
            f"{logs.advice_to_keep_log(path) if is_writing else advice} {first_line(error)}"
        ) from None

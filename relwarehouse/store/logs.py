"""Makes sure that a write-ahead log, NAME.wal, is replayed only into the file that it was written for.

In the storage format that we use, DuckDB replays whatever log it finds. So before a command logs anything, it puts a
random mark into the file, and the same mark at the start of the log. No other file, and no earlier copy, has that mark.
"""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

from relwarehouse.errors import RelwarehouseError, first_line, warn
from relwarehouse.paths import draft_name, unused_name
from relwarehouse.store import locks
from relwarehouse.store.confinement import LOG_ENDINGS, NamedFiles, confine
from relwarehouse.store.connection import connected
from relwarehouse.store.database import Database

_MARKED_BYTES = 300  # the mark is in the log's first entry
_EMPTY_LOG_BYTES = 80  # a log this short holds no change, only a note that a checkpoint began

_being_written: list[Path] = []  # by this process


def log_of(path: Path) -> Path:
    return Path(f"{path.resolve()}.wal")


def _start_marked_log(db: Database) -> None:
    """From now on commits go to the log, which is quicker than putting each into the file."""
    mark = os.urandom(16).hex()
    db.run(f"update warehouse.main.warehouse_info set log_mark = 'file {mark}'")
    try:
        db.run("checkpoint warehouse")
    except duckdb.TransactionException:  # another thread's query is in the way, so the file does not have the mark
        return
    db.run("set checkpoint_threshold = '1GB'")
    db.run(f"update warehouse.main.warehouse_info set log_mark = 'log {mark}'")


@contextmanager
def writing(db: Database, path: Path) -> Iterator[None]:
    """Log the block's commits after its first. If it succeeds, everything is in the file at its end."""
    # Other threads must not look into the log meanwhile, because closing the file would end this process's lock.
    real = path.resolve()
    _being_written.append(real)
    db.before_more_commits = _start_marked_log
    try:
        try:
            yield
        finally:
            if db.before_more_commits is None:  # work that was refused and taken back must leave no trace
                with suppress(duckdb.Error):
                    db.run("update warehouse.main.warehouse_info set log_mark = null")
        fold_in(db, path)
    finally:
        _being_written.remove(real)


def fold_in(db: Database, path: Path) -> None:
    """Move what is logged into the file. Closing the file does so too, but would not report a full disk."""
    if not log_of(path).exists():
        return
    try:
        db.run("checkpoint warehouse")
    except duckdb.Error as error:
        raise RelwarehouseError(
            f"The changes could not be written into {path}. {advice_to_keep_log(path)} {first_line(error)}"
        ) from None


def advice_to_keep_log(path: Path) -> str:
    return (
        f"If {log_of(path).name} is beside it, keep that file: it holds the latest changes, which a copy of {path.name} "
        "alone would lack. Check the disk's free space and the folder's permissions, and the next command takes them in."
    )


def guard_against_foreign_log(path: Path, wait: float) -> None:
    """Set aside a log that is known to be another file's, and refuse one that may be."""
    if not log_of(path).exists() or path.resolve() in _being_written:
        return
    # Under another name the file opens without its log. A link shares its lock, so no writer can be at work.
    alias = draft_name(path.resolve())
    try:
        with connected() as db:
            try:
                os.link(path.resolve(), alias)
            except OSError:  # the folder is read-only, or has no links
                alias = db.scratch / "alone.duckdb"
                shutil.copyfile(path, alias)
            confine(db, [alias], NamedFiles())
            locks.attach(db, alias, read_only=True, wait=wait, shown=path)
            _judge_log(db, path, is_locked=alias.parent != db.scratch)
    except (duckdb.Error, OSError):
        pass  # the log is gone, or opening the file itself will say what is wrong
    finally:
        with suppress(OSError):
            alias.unlink()


def _judge_log(db: Database, path: Path, *, is_locked: bool) -> None:
    log = log_of(path)
    with log.open("rb") as file:
        start = file.read(_MARKED_BYTES)
    if marked := re.search(rb"log ([0-9a-f]{32})", start):
        with suppress(duckdb.BinderException, duckdb.CatalogException):  # an older file has no marks
            if db.value("select log_mark from warehouse_info") == f"file {marked[1].decode()}":
                return
        if is_locked:
            with suppress(OSError):
                set_aside(path)
                return
        raise RelwarehouseError(
            f"{log} was left by another file than {path}, and would damage it. Nothing was changed. "
            f"Move {log.name} away, and try again."
        )
    # Another program's log has no mark. A file that was replaced after the crash is newer than the log.
    if len(start) > _EMPTY_LOG_BYTES and path.stat().st_mtime_ns > log.stat().st_mtime_ns:
        raise RelwarehouseError(
            f"{log} holds changes by a program that did not finish, but {path} is newer, so they may be meant for "
            f"another file. Nothing was changed. If you replaced {path.name}, move {log.name} away. If the two belong "
            f"together, open {path.name} once in a DuckDB client, which takes the changes in."
        )


def set_aside(path: Path) -> None:
    """Rename the logs beside `path`, which are known not to be its own."""
    log = log_of(path)
    if log.exists():
        kept = unused_name(log, "stale")
        move_logs(path, kept.with_suffix(""))
        warn(f"{log.name} was left by another file than {path}, so it is not used. It is kept as {kept.name}.")


def move_logs(path: Path, new_path: Path) -> None:
    for ending in LOG_ENDINGS:
        with suppress(FileNotFoundError):
            os.replace(f"{path.resolve()}{ending}", f"{new_path}{ending}")


def delete_logs(path: Path) -> None:
    for ending in LOG_ENDINGS:
        Path(f"{path.resolve()}{ending}").unlink(missing_ok=True)

"""Starts DuckDB with the settings that every piece of work needs."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import duckdb

from relwarehouse.errors import RelwarehouseError
from relwarehouse.store.database import Database
from relwarehouse.store.memory_limit import MemoryLimit

# DuckDB 2.0's own format does not open in 1.x, which many SQL tools still embed.
STORAGE_VERSION = "v1.2.0"
_SPARING_MEGABYTES, _LEAST_SPARING_MEGABYTES = 800, 500


class Limits(NamedTuple):
    threads: int | None = None
    memory: str | None = None


@contextmanager
def connected(limits: Limits | None = None) -> Iterator[Database]:
    """A DuckDB of its own, with a scratch folder and no file attached."""
    with tempfile.TemporaryDirectory(prefix="relwarehouse-") as scratch:
        db = connect(Path(scratch), limits)
        try:
            yield db
        finally:
            db.connection.close()


def connect(scratch: Path, limits: Limits | None) -> Database:
    threads, memory = limits or Limits()
    settings: dict[str, str | bool | int | float | list[str]] = {
        "autoinstall_known_extensions": False,  # installing would open a network connection
        "python_enable_replacements": False,  # otherwise a query could read a Python variable
        "temp_directory": str(scratch),
    }
    if threads is not None:
        if not 1 <= threads <= 1024:
            raise RelwarehouseError(f"--threads must be from 1 to 1024, not {threads}.")
        settings["threads"] = threads
    megabytes = None if memory is None else _database_share(memory)
    if megabytes:
        settings["memory_limit"] = f"{megabytes:.0f}MB"
    db = Database(duckdb.connect(config=settings), scratch, MemoryLimit(megabytes))
    db.run("set enable_progress_bar = false")
    # A commit goes straight into the file, until `logs.writing` starts a log.
    db.run("set checkpoint_threshold = '0b'; set auto_checkpoint_skip_wal_threshold = 0")
    return db


@contextmanager
def sparing_memory(db: Database) -> Iterator[None]:
    """Make DuckDB move what it is not using to the scratch folder, which leaves room for the analyzers' arrays.

    Left alone, it holds every temporary table in memory, which is hardly any quicker.
    """
    share = db.memory.full
    megabytes = max(share / 2, min(share, _LEAST_SPARING_MEGABYTES)) if share else _SPARING_MEGABYTES
    db.memory.lower(db.connection, megabytes)
    # The allocator would otherwise hold on to several hundred megabytes that DuckDB has freed.
    db.run("set allocator_flush_threshold = '32MB'; set allocator_bulk_deallocation_flush_threshold = '32MB'")
    yield
    db.memory.lower(db.connection, None)


def _database_share(limit: str) -> float:
    """Megabytes for DuckDB, leaving room for Python and for what DuckDB does not count."""
    found = re.fullmatch(r"(?i)\s*(\d+(?:\.\d+)?) ?([MGT])i?B?\s*", limit)
    megabytes = float(found[1]) * 1000 ** "MGT".index(found[2].upper()) if found else 0
    if megabytes < 500:
        raise RelwarehouseError(f"--memory-limit must be a size of at least 500MB, such as 4GB, not {limit}.")
    return 0.75 * megabytes - 150

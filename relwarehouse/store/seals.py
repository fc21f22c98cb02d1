"""Spares a command from hashing the records, if nothing has written to the file since an earlier command hashed them.

That command stores the hash with a time, and ends by giving the file that time as its time of modification. Any later write,
by whatever program, changes the time or leaves a log, and so breaks the seal. A copy may break it too, which costs one hash.
"""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from relwarehouse.store.database import Database
from relwarehouse.store.kept_tables import keep_table, qualified
from relwarehouse.store.logs import log_of

SEAL = "seal"  # the table's name
_ABOUT = "The hash of the records. It holds while the file has this time of modification, in nanoseconds."


def sealed_hash(db: Database) -> str | None:
    """The hash in the table `SEAL`, unless the seal is broken."""
    path = Path(db.value("select path from duckdb_databases() where database_name = 'warehouse'"))
    if log_of(path).exists():
        return None
    found: str | None = db.value(f"select records from {qualified(SEAL)} where modified = {path.stat().st_mtime_ns}")
    return found


def prepare_seal(db: Database, records: str) -> None:
    """The command must not change the records after this."""
    modified = time.time_ns() // 1000 * 1000  # Windows cannot store single nanoseconds
    keep_table(db, SEAL, f"select '{records}' as records, {modified} as modified", _ABOUT)
    db.sealing_time = modified


@contextmanager
def sealing(db: Database, path: Path) -> Iterator[None]:
    """If the block prepares a seal and succeeds, set it. The block must leave everything in the file, and the file locked."""
    yield
    if db.sealing_time:
        with suppress(OSError):  # only the file's owner may set its time
            os.utime(path, ns=(db.sealing_time, db.sealing_time))

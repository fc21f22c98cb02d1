"""DuckDB's memory limit, which we hold below the user's for as long as the queries fit."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import duckdb

_MOST_LIFTS = 4  # each wastes an attempt at a query, so after these the limit stays lifted


class MemoryLimit:
    """Limits are in megabytes. It is shared by all the connections to one DuckDB, and is safe to use from several threads."""

    def __init__(self, full: float | None = None) -> None:
        self.full = full  # None is DuckDB's default
        self._lowered: float | None = None
        self._lifts = self._lifts_in_force = 0
        self._lock = threading.Lock()

    @property
    def is_lowered(self) -> bool:
        return self._lowered is not None

    def lower(self, connection: duckdb.DuckDBPyConnection, limit: float | None) -> None:
        """None goes back to the full limit."""
        with self._lock:
            self._lowered = limit
            _set(connection, limit or self.full)

    @contextmanager
    def lifted(self, connection: duckdb.DuckDBPyConnection) -> Iterator[None]:
        with self._lock:
            self._lifts, self._lifts_in_force = self._lifts + 1, self._lifts_in_force + 1
            if self._lifts >= _MOST_LIFTS:
                self._lowered = None
            _set(connection, self.full)
        try:
            yield
        finally:
            with self._lock, suppress(duckdb.Error):  # another thread's query may be holding more than the lower limit
                self._lifts_in_force -= 1
                if self._lowered and not self._lifts_in_force:
                    _set(connection, self._lowered)


def _set(connection: duckdb.DuckDBPyConnection, limit: float | None) -> None:
    connection.execute(f"set memory_limit = '{limit:.0f}MB'" if limit else "reset memory_limit").fetchall()

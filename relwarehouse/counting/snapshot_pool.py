"""Lends snapshots to threads. Each has a connection of its own, so several dates can be counted at once."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date

import duckdb

from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.store.database import Database, plain_interrupts

Key = tuple[date | None, str | None]

# The first date that is asked for keeps its place. The others take turns, as each holds tables as long as the claims.
_PLACES = 3


@dataclass
class _Place:
    db: Database
    lock: "threading.RLock" = field(default_factory=threading.RLock)
    held: tuple[Key, Snapshot] | None = None


class SnapshotPool:
    def __init__(self, db: Database, own_tables: frozenset[str]) -> None:
        self._own_tables = own_tables
        self._places = [_Place(db.another()) for _ in range(_PLACES)]
        self._numbers: dict[Key, int] = {}
        self._numbering = threading.Lock()

    @contextmanager
    def lent(self, as_of: date | None, by: str | None) -> Iterator[Snapshot]:
        """Other threads that want it wait until it is given back."""
        key = (as_of, by)
        with self._numbering:
            number = self._numbers.setdefault(key, len(self._numbers))
        place = self._places[number and 1 + number % (_PLACES - 1)]
        with place.lock, plain_interrupts():  # or Ctrl-C would pass for a failure of the analyzer
            if place.held is None or place.held[0] != key:
                place.held = key, Snapshot(place.db, as_of, by, self._own_tables)
            yield place.held[1]

    def close(self) -> None:
        """Stop the queries of other threads, and make any later ones fail."""
        for place in self._places:
            while not place.lock.acquire(timeout=0.05):
                with suppress(duckdb.ConnectionException):  # it is closed already
                    place.db.connection.interrupt()
            place.db.connection.close()
            place.lock.release()

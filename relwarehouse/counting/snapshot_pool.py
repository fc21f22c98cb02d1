"""Shares snapshots between threads. Each has a connection of its own, so several dates can be counted at once."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date

import duckdb

from relwarehouse.counting.condition import Condition
from relwarehouse.counting.selection import Selection
from relwarehouse.counting.sliced_snapshot import SlicedSnapshot
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.counting.undated_steps import UndatedSteps
from relwarehouse.store.database import Database, plain_interrupts
from relwarehouse.store.earlier_counts import EarlierCounts
from relwarehouse.store.kept_counts import KeptCounts
from relwarehouse.store.spark_counts import stored_steps

Key = tuple[date | None, str | None, Condition | None, str | None]  # the date, --by, --where and model

# The first key that is asked for keeps its connection. All later keys share the other connections, because each
# snapshot holds tables with a row for every claim.
_CONNECTIONS = 3


@dataclass
class _Slot:
    db: Database
    lock: "threading.RLock" = field(default_factory=threading.RLock)
    held: tuple[Key, Snapshot] | None = None


class SnapshotPool:
    def __init__(self, db: Database, user_tables: frozenset[str]) -> None:
        self._db, self._user_tables, self.kept = db, user_tables, KeptCounts(db)
        self._earlier, self._undated = EarlierCounts(self.kept), UndatedSteps()
        self._has_spark_counts = bool(stored_steps(db))
        self._slots = [_Slot(db.another()) for _ in range(_CONNECTIONS)]
        self._key_numbers: dict[Key, int] = {}
        self._numbering = threading.Lock()

    @property
    def connections(self) -> list[Database]:
        return [slot.db for slot in self._slots]

    @contextmanager
    def borrow(self, selection: Selection) -> Iterator[Snapshot]:
        """The snapshot for this date, grouping and slice. Other threads that want its connection wait for the block."""
        key = (selection.as_of, selection.by, selection.where, selection.counted_model)
        with self._numbering:
            number = self._key_numbers.setdefault(key, len(self._key_numbers))
        slot = self._slots[0 if number == 0 else 1 + number % (_CONNECTIONS - 1)]
        with slot.lock, plain_interrupts():  # otherwise Ctrl-C would look like a failure of the analyzer
            if slot.held is None or slot.held[0] != key:
                self._give_up(slot)
                slot.held = key, self._new_snapshot(slot.db, key)
            yield slot.held[1]

    def _new_snapshot(self, db: Database, key: Key) -> Snapshot:
        as_of, by, where, model = key
        if where:
            return SlicedSnapshot(db, as_of, by, self._user_tables, where, self.kept, model)
        keeper = self._earlier if self._is_earlier_date(key) else self.kept
        return Snapshot(db, as_of, by, self._user_tables, keeper, model, self._undated)

    def _is_earlier_date(self, key: Key) -> bool:
        """Whether it is an analyzer's own question about all the loaded records on some date."""
        as_of, by, where, _ = key
        is_the_commands_own = self._key_numbers[key] == 0
        return as_of is not None and not (is_the_commands_own or by or where or self._has_spark_counts)

    def _give_up(self, slot: _Slot) -> None:
        held, slot.held = slot.held, None
        if held and self._is_earlier_date(held[0]):
            held[1].keep()

    def keep(self) -> None:
        """Once the analyzers have finished, store the first counts and those of earlier dates, and prepare the seal."""
        first, *others = self._slots
        for slot in others:
            with slot.lock:
                self._give_up(slot)
        with first.lock:
            if first.held:
                first.db.with_more_memory(first.held[1].keep)
        self._db.with_more_memory(lambda: self._earlier.store(self._db))
        self.kept.seal(self._db)

    def close(self) -> None:
        """Stop the queries of other threads, and make any later ones fail."""
        for slot in self._slots:
            while not slot.lock.acquire(timeout=0.05):
                with suppress(duckdb.ConnectionException):  # the connection is closed already
                    slot.db.connection.interrupt()
            slot.db.connection.close()
            slot.lock.release()

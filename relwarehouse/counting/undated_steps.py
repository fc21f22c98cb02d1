"""Builds once, for all the dates and groupings of a command, the steps that depend on the records alone."""

import threading
from collections.abc import Callable
from functools import cache

from relwarehouse.store.database import Database, quote_name
from relwarehouse.store.steps import library


@cache
def undated_steps() -> frozenset[str]:
    of_records = (name for name, step in library().items() if step.stage == "0_records" and step.is_stored)
    return frozenset({*of_records, "last_claim_date"})


class UndatedSteps:
    """The tables are in the database `memory`, which every connection can read. It is safe to use from several threads."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._built: set[str] = set()

    def table(self, db: Database, name: str, prepared_query: Callable[[], str]) -> str:
        """The full name of the step's table. If it is new, `prepared_query` builds the step's inputs on `db`."""
        table = f"memory.main.{quote_name(f'#{name} {id(self)}')}"
        with self._lock:
            if name not in self._built:
                db.run(f"create or replace table {table} as {prepared_query()}")
                self._built.add(name)
        return table

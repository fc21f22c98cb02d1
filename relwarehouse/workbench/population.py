"""What pages know of one date and slice without reading single claims or units. After a `run` all of it is kept."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

from relwarehouse.counting.attribute_values import unit_attributes
from relwarehouse.counting.attributes import Attributes
from relwarehouse.counting.condition import checked_condition, why_empty
from relwarehouse.counting.explain_unit import explain_unit
from relwarehouse.counting.sliced_snapshot import SlicedSnapshot
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.counting.unit_snapshot import snapshot_for_unit
from relwarehouse.store.database import Database
from relwarehouse.workbench.jobs import Job


class Population:
    def __init__(self, db: Database, as_of: date | None, condition: str | None, job: Job[Any]) -> None:
        self._db, self._lock, self.is_sliced = db, threading.Lock(), bool(condition)
        attributes = Attributes(db)
        self.unit_names = attributes.for_conditions
        job.report("Counting units and claims")
        checked = checked_condition(db, attributes, condition) if condition else None
        self._snapshot = (
            SlicedSnapshot(db.another(), as_of, None, frozenset(), checked) if checked else Snapshot(db, as_of, None)
        )
        with self.snapshot(job) as snapshot:
            snapshot.need("model_rules")
            self.as_of, self.is_from_spark = snapshot.as_of, bool(snapshot.counted_steps)
            rules = "from temp.main.model_rules"
            self.currency: str | None = snapshot.db.value(f"select max(currency) {rules}")
            self.lacks_rates = bool(snapshot.db.value(f"select bool_or(lacks_rates) {rules}"))
            self.units_by_model: dict[str, int] = dict(snapshot.db.rows(f"select model, population_units {rules}"))
            job.report("Reading the units' attributes")
            self.attributes = [] if checked else unit_attributes(snapshot)
        self.warnings: tuple[str, ...] = ()
        if checked:
            self.warnings = checked.warnings if self.units_by_model else (why_empty(db, checked),)

    @contextmanager
    def snapshot(self, job: Job[Any]) -> Iterator[Snapshot]:
        """The snapshot has one connection, so jobs take turns."""
        while not self._lock.acquire(timeout=0.1):
            job.report(job.step)  # ends the job if it was cancelled meanwhile
        try:
            with job.interruptible(self._snapshot.db):
                yield self._snapshot
        finally:
            self._lock.release()

    def reader(self) -> Database:
        """A connection for one request."""
        return self._db.another()

    def explain(self, serial: str, model: str | None, job: Job[Any]) -> str:
        if not self.is_sliced and (own := snapshot_for_unit(self.reader(), self._snapshot.asked_as_of, serial)):
            return explain_unit(own, serial, model)
        with self.snapshot(job) as whole:
            return explain_unit(whole, serial, model)

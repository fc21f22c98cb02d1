"""Works out once, for all the dates of a command, what depends on the records alone.

That is the stored steps of `0_records`, and the two passes over the fleet. Each date then counts its own population from
what those passes left, which is about a tenth of the rows.
"""

import threading
from collections.abc import Callable, Set
from functools import cache

from relwarehouse.store.database import Database, quote_name
from relwarehouse.store.steps import Step, as_ctes, library

_COHORT = (
    "model, production_date, production_span, sale_date, sale_span, end_date, market, contract_months, group_value"
)
# For each step that reads the whole fleet, the rows that serve it as well as `linked_units` does, on any date.
FLEET_PASSES = {
    "population_tallies": f"""
        select {_COHORT}, cast(null as varchar) as serial, cast(null as varchar) as lot, count(*) as quantity
        from linked_units group by all""",
    "serial_matches": f"""
        select {_COHORT}, serial, lot, quantity
        from linked_units where serial in (select serial from loaded_claims)""",
}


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

    def after_fleet_pass(self, db: Database, step: Step, group_by: str | None, displaced: Set[str]) -> str:
        """The query of a step in `FLEET_PASSES`, reading that pass in place of the units. Its inputs must be built."""
        units = self.table(db, f"units for {step.name} by {group_by or ''}", lambda: FLEET_PASSES[step.name])
        rest = as_ctes([library()["known_population"], step], displaced)
        return f"with linked_units as not materialized (from {units}), {rest} from {step.name}"

"""Holds one command's results in memory: those of `--no-store`, and of `--where`, which `latest` does not show.

The database `memory` has the same tables for runs and results as the warehouse, so the same code fills and reads both.
"""

from relwarehouse.store import results
from relwarehouse.store.database import Database

_TABLES = ("runs", "run_errors", "run_notes", "run_models", "result_tables")


def open_scratch(db: Database, *, with_findings: bool) -> Database:
    """A connection whose runs and results start empty, and vanish when the warehouse is closed.

    Without `with_findings` it has no `latest.findings` and `latest.figures`, which would hide the stored ones.
    """
    scratch = db.another()
    scratch.run("use memory; create schema memory.results; create schema memory.latest")
    for table in (*(f"main.{name}" for name in _TABLES), *(f"results.{name}" for name in results.HOST_TABLES)):
        scratch.run(f"create table memory.{table} as from warehouse.{table} limit 0")
    for table in ("loads", "warehouse_info"):
        scratch.run(f"create view memory.main.{table} as from warehouse.main.{table}")
    for table in results.HOST_TABLES if with_findings else ():
        results.create_latest(scratch, table)
    return scratch


def read_scratch_first(db: Database) -> None:
    """On this connection, let `latest.<table>` mean the table in memory, if there is one."""
    db.run("set search_path = 'warehouse.main,memory.latest,warehouse.latest'")

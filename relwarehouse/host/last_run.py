"""Lets `run` find that nothing has changed since the last one, so that it need only write the report."""

import json
import sys
from pathlib import Path
from typing import NamedTuple

from relwarehouse.host.discovery import BUILT_IN, Registry
from relwarehouse.host.read_run import read_run
from relwarehouse.host.run_results import StoredRun
from relwarehouse.store.database import Database
from relwarehouse.store.fingerprints import files_fingerprint, fingerprint, release_fingerprint, tables_fingerprint
from relwarehouse.store.kept_counts import KeptCounts, effective_today
from relwarehouse.store.kept_tables import SCHEMA, keep_table, qualified
from relwarehouse.store.results import result_views
from relwarehouse.store.user_objects import user_objects

_TABLE, _ABOUT = "last_run", "What the last run was asked, and how it left the warehouse."
_TABLES_READ = f"""select schema_name, table_name from duckdb_tables()
where database_name = 'warehouse' and schema_name not in ('{SCHEMA}', 'history') and table_name <> 'warehouse_info'"""


class LastRun(NamedTuple):
    runs: list[StoredRun]
    problems: list[str]


def request_fingerprint(registry: Registry, *asked: object) -> str | None:
    """What was asked for, and the code that answers. None with any plugin but the built-in, since it may read anything."""
    if registry.has_other_plugins:
        return None
    sources = (path for folder in sys.modules[BUILT_IN].__path__ for path in Path(folder).rglob("*.py"))
    return fingerprint(release_fingerprint(), files_fingerprint(sources), list(registry.analyzers), asked)


def _state(db: Database, kept: KeptCounts) -> str:
    """Analyzers read the records, their own kinds, the settings and other runs' results, so this covers them all."""
    of_records = kept.record_fingerprints(db)
    return fingerprint(
        sorted(of_records.items()),
        tables_fingerprint(db, set(db.rows(_TABLES_READ)) - of_records.keys()),
        # DuckDB words a view differently once the file has been closed, and this command may have made these.
        sorted(item for item in user_objects(db).definitions if item[0] not in result_views()),
        db.rows("select currency, summary_as_of from warehouse_info"),
        effective_today(db),
    )


def remember_run(db: Database, kept: KeptCounts, request: str, made: LastRun) -> None:
    """A run in which an analyzer failed is not remembered, because the cause may pass."""
    if any(run.problems for run in made.runs):
        return
    runs = [[run.results.spec.name, run.run_id, run.correct] for run in made.runs]
    values = [request, _state(db, kept), json.dumps([runs, made.problems])]
    keep_table(db, _TABLE, "select ? as request, ? as state, ? as made", _ABOUT, values)


def unchanged_run(db: Database, kept: KeptCounts, registry: Registry, request: str) -> LastRun | None:
    """The last run, if it had this request and the warehouse is as it left it."""
    query = f"select state, made from {qualified(_TABLE)} where request = ?"
    found = _TABLE in kept.tables_at_start and db.rows(query, [request])
    if not found or found[0][0] != _state(db, kept):
        return None
    runs, problems = json.loads(found[0][1])
    return LastRun(
        [read_run(db, registry.analyzers[name], run_id, tuple(correct)) for name, run_id, correct in runs], problems
    )

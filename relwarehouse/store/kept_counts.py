"""Keeps what the censoring rules have worked out in the schema `_kept`, so that later commands need not count again.

Each table is named after a fingerprint of the records and the release, and one of the question: the as-of date, grouping,
condition, currency and model. So a count of other records is never found, and nothing has to remember to discard it. The views in
the file never read these tables.
"""

import json
import re
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any, NamedTuple, Protocol

from relwarehouse.store import seals, spark_counts, steps
from relwarehouse.store.database import Database, quote_text, utc_now
from relwarehouse.store.fingerprints import Table, fingerprint, fingerprint_by_table, release_fingerprint
from relwarehouse.store.kept_tables import keep_table, kept_tables, qualified
from relwarehouse.store.kind_tables import displaced_kinds, table_of
from relwarehouse.store.sql_names import qualified_tables_read

# The rules that are settled on all the records. With them, one unit can be followed through the steps alone.
SETTLED_STEPS = (
    *("last_claim_date", "model_dates", "reporting_currency", "model_populations", "settled_rules", "model_rules"),
    *("term_markets", "term_periods", "own_covers", "coded_models"),
)
# These are the same for every grouping, slice and model.
COMMON_STEPS = ("last_claim_date", "reporting_currency", "multi_line_claims")
# Of the steps with a row for each claim, only claim_details is kept, because the report and the workbench list claims.
KEPT_STEPS = frozenset(
    {*SETTLED_STEPS, *COMMON_STEPS, *spark_counts.STEPS}
    | {"windows_by_cover", "cost_limits", "stated_readings", "claim_details"}
)
_VALUES = "values"  # the table that holds a question's notes and totals
_MOST_QUESTIONS = 4  # besides the plain one
_NAME = re.compile(r"(?P<question>of_[0-9a-f]{16}_[0-9a-f]{16})_\w+")  # the records, the question and the content
ABOUT = "Counts that relwarehouse keeps for itself. Read the view instead."


class Question(NamedTuple):
    as_of: str | None = None
    group_by: str | None = None
    condition: str | None = None
    currency: str | None = None  # the one that was named, on the command line or earlier
    model: str | None = None  # the only one that is counted

    @property
    def is_plain(self) -> bool:
        return not (self.as_of or self.group_by or self.condition or self.model)


class Keeper(Protocol):
    """Where a snapshot looks for counts, and leaves its own. The methods are those of `KeptCounts`."""

    def table(self, db: Database, question: Question, content: str) -> str | None: ...

    def values(self, db: Database, question: Question) -> dict[str, Any]: ...

    def keep(self, db: Database, question: Question, tables: Mapping[str, str], values: Mapping[str, Any]) -> None: ...


class KeptCounts:
    """The kept counts as one command sees them. The command holds the file, and does not change the records meanwhile."""

    def __init__(self, db: Database) -> None:
        self.tables_at_start = listed = kept_tables(db)  # a count's comment ends in the time at which it was kept
        self._kept_at = {name: time for name, time in listed.items() if _NAME.fullmatch(name)}
        self._tables_hash = seals.sealed_hash(db) if seals.SEAL in listed else None
        self._records: str | None = None
        self._by_table: dict[Table, str] | None = None

    def table(self, db: Database, question: Question, content: str) -> str | None:
        """The full name of the table that holds this step for today's records, if there is one."""
        ending = f"_{fingerprint(question)}_{content}"
        if not any(name.endswith(ending) for name in self._kept_at):  # then the records need not be read
            return None
        name = self._current_records(db) + ending
        return qualified(name) if name in self._kept_at else None

    def values(self, db: Database, question: Question) -> dict[str, Any]:
        table = self.table(db, question, _VALUES)
        return dict(json.loads(db.value(f"from {table}"))) if table else {}

    def keep(self, db: Database, question: Question, tables: Mapping[str, str], values: Mapping[str, Any]) -> None:
        """Store the `tables` of this connection under their keys, and drop whatever is stale or was kept longest ago."""
        records, own = self._current_records(db), fingerprint(question)
        queries = {f"{records}_{own}_{content}": f"from {table}" for content, table in tables.items()}
        queries = {name: query for name, query in queries.items() if name not in self._kept_at}
        if values != self.values(db, question):
            queries[f"{records}_{own}_{_VALUES}"] = f"select {quote_text(json.dumps(values))} as json"
        if not queries:
            return
        # The comments sort by time, and those of the plain question after all others, so that it is dropped last.
        stamp = f"{ABOUT} {'Plain' if question.is_plain else 'Asked'}, {utc_now()}."
        kept_at = self._kept_at | dict.fromkeys(queries, stamp)
        unwanted = _stale_or_old(kept_at, records)
        with db.transaction():
            for name, query in queries.items():
                keep_table(db, name, query, stamp)
            for name in unwanted:
                db.run(f"drop table {qualified(name)}")
        self._kept_at = {name: time for name, time in kept_at.items() if name not in unwanted}

    def _current_records(self, db: Database) -> str:
        if not self._records:
            self._records = f"of_{fingerprint(release_fingerprint(), self._hash(db), effective_today(db))}"
        return self._records

    def _hash(self, db: Database) -> str:
        if not self._tables_hash:
            named = ", ".join(map(quote_text, [*record_tables(db), spark_counts.LOAD_KIND]))
            loads = db.value(f"select sum(hash(*columns(*))) from warehouse.main.loads where kind in ({named})")
            self._tables_hash = fingerprint(sorted(self.record_fingerprints(db).items()), loads)
        return self._tables_hash

    def record_fingerprints(self, db: Database) -> dict[Table, str]:
        """Those of the records and of the counts from Spark, which a command then reads only once."""
        if self._by_table is None:
            counted = (("counted", name) for name in (*spark_counts.STEPS, "snapshots", "models", "notes"))
            self._by_table = fingerprint_by_table(db, [*(("main", kind) for kind in record_tables(db)), *counted])
        return self._by_table

    def seal(self, db: Database) -> None:
        """Let the next command trust this one's hash of the records. `db` is the connection that opened the file."""
        seals.prepare_seal(db, self._hash(db))


def record_tables(db: Database) -> list[str]:
    """The tables of the built-in kinds, which the steps, the attributes and the notes read."""
    read = {name.removeprefix("loaded_") for name in steps.library() if name.startswith("loaded_")} - {"words"}
    displaced = displaced_kinds(db)
    return sorted(table_of(kind, displaced) for kind in {*read, "unit_parts", "components"})


def effective_today(db: Database) -> date:
    """Today's date matters to the rules only while a claim's week or month, or a unit's last sighting, reaches beyond it."""
    day: date = db.value(
        """select least(current_date, greatest(
            (select max(failure_date + coalesce(failure_span, 1)) from warehouse.main.claims),
            (select max(try_cast(seen_until as date)) from warehouse.main.units), date '1900-01-01'))"""
    )
    return day


def _stale_or_old(kept_at: Mapping[str, str], records: str) -> set[str]:
    questions: dict[str, str] = {}
    for name, time in kept_at.items():
        if name.startswith(records):
            questions[_question_prefix(name)] = max(time, questions.get(_question_prefix(name), ""))
    staying = sorted(questions, key=questions.__getitem__, reverse=True)[: _MOST_QUESTIONS + 1]
    return {name for name in kept_at if _question_prefix(name) not in staying}


def _question_prefix(name: str) -> str:
    return _NAME.sub(r"\g<question>", name)


def read_kept_views(db: Database, query: str) -> None:
    """On this connection, let the public views that the query names read kept counts, where there are current ones."""
    named = {table.name for table in qualified_tables_read(query) if not table.qualifier}
    if not (views := _unchanged_views(db, named & KEPT_STEPS & set(steps.public()))):
        return
    kept, question = KeptCounts(db), Question(currency=db.value("select currency from warehouse_info"))
    for view in views:
        if table := kept.table(db, question, view):
            db.run(f"create or replace temp view {view} as from {table}")


def _unchanged_views(db: Database, names: Iterable[str]) -> list[str]:
    """Those of the names that mean our own view, and not a table or view of the user's."""
    listed = ", ".join(map(quote_text, names))
    if not listed:
        return []
    return db.column(
        "select view_name from duckdb_views() where database_name = 'warehouse' and schema_name = 'main' "
        f"and view_name in ({listed}) and ends_with(lower(sql), ' as select * from ' || view_name || '();')"
    )

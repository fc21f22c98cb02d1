"""Keeps the counts of the earlier dates that analyzers ask for, such as a back-test's, while no load touches them.

A claim that was not yet known on a date is in none of that date's counts (rule 1). So unlike `kept_counts`, these tables are
named after a fingerprint that leaves out the later claims, and they outlast the loading of more.
"""

import re
import threading
from collections.abc import Mapping
from typing import Any

from relwarehouse.store import spark_counts
from relwarehouse.store.database import Database, quote_name, utc_now
from relwarehouse.store.fingerprints import fingerprint, release_fingerprint
from relwarehouse.store.kept_counts import ABOUT, KeptCounts, Question
from relwarehouse.store.kept_tables import keep_table, qualified
from relwarehouse.store.kind_tables import displaced_kinds, table_of

# None of these has a row for a later claim. `stated_readings` may count one, which only makes for a needless search.
_STEPS = frozenset({*spark_counts.STEPS, "model_dates", "windows_by_cover", "cost_limits", "stated_readings"})
_KINDS_OF_CLAIMS = ("claims", "claim_items", "claim_codes", "repairs")
_MOST_DATES = 6
# A table's name has the question, the records and the step.
_NAME = re.compile(r"(?P<date>on_(?P<question>[0-9a-f]{16})_[0-9a-f]{16})_\w+")


class EarlierCounts:
    """It stands in for `KeptCounts` in a snapshot of all the units on a named date. Several threads may use it."""

    def __init__(self, kept: KeptCounts) -> None:
        self._kept, self._lock = kept, threading.Lock()
        self._kept_at = {name: time for name, time in kept.tables_at_start.items() if _NAME.fullmatch(name)}
        self._set_aside: dict[tuple[Question, str], str] = {}  # the tables in memory that `store` will copy
        self._prefixes: dict[Question, str] = {}
        self._other_records: str | None = None

    def table(self, db: Database, question: Question, content: str) -> str | None:
        if found := self._kept.table(db, question, content) or self._set_aside.get((question, content)):
            return found
        # The records are read only if something may be found.
        start = f"on_{fingerprint(question)}"
        if content not in _STEPS or not any(name.startswith(start) for name in self._kept_at):
            return None
        name = f"{self._prefix(db, question)}_{content}"
        return qualified(name) if name in self._kept_at else None

    def values(self, db: Database, question: Question) -> dict[str, Any]:
        return self._kept.values(db, question)

    def keep(self, db: Database, question: Question, tables: Mapping[str, str], values: Mapping[str, Any]) -> None:
        """Set the counts aside for `store`, as only one thread may write to the file. The notes count later claims."""
        for step in tables.keys() & _STEPS:
            copy = f"memory.main.{quote_name(f'#{step} {fingerprint(question)} {id(self)}')}"
            db.run(f"create or replace table {copy} as from {tables[step]}")
            self._set_aside[question, step] = copy

    def store(self, db: Database) -> None:
        """Store what was set aside. Of each date only the newest counts stay, and only the dates that were kept last."""
        new = {f"{self._prefix(db, question)}_{step}": table for (question, step), table in self._set_aside.items()}
        if not new:
            return
        stamp = f"{ABOUT} Earlier, {utc_now()}."
        kept_at = self._kept_at | dict.fromkeys(new, stamp)
        newest: dict[str, str] = {}
        for name in sorted(kept_at, key=kept_at.__getitem__, reverse=True):
            newest.setdefault(_NAME.sub(r"\g<question>", name), _NAME.sub(r"\g<date>", name))
        staying = tuple(newest.values())[:_MOST_DATES]
        with db.transaction():
            for name in kept_at:
                if not name.startswith(staying):
                    db.run(f"drop table if exists {qualified(name)}")
                elif name in new:
                    keep_table(db, name, f"from {new[name]}", stamp)

    def _prefix(self, db: Database, question: Question) -> str:
        with self._lock:
            if question not in self._prefixes:
                self._other_records = self._other_records or _other_records_fingerprint(db, self._kept)
                records = fingerprint(self._other_records, _known_claims_fingerprint(db, str(question.as_of)))
                self._prefixes[question] = f"on_{fingerprint(question)}_{records}"
            return self._prefixes[question]


def _tables_of_claims(db: Database) -> list[str]:
    displaced = displaced_kinds(db)
    return [table_of(kind, displaced) for kind in _KINDS_OF_CLAIMS]


def _other_records_fingerprint(db: Database, kept: KeptCounts) -> str:
    """It also covers what even a later claim has a say in: which models there are, and the reporting currency."""
    claims, items, *_ = of_claims = _tables_of_claims(db)
    named = db.rows(
        f"""select model, currency from warehouse.main.{claims} union select null, currency from warehouse.main.{items}
        order by all"""
    )
    columns = [db.column_types(f"warehouse.main.{table}") for table in of_claims]
    others = [(table, own) for table, own in kept.record_fingerprints(db).items() if table[1] not in of_claims]
    return fingerprint(release_fingerprint(), sorted(others), named, columns)


def _known_claims_fingerprint(db: Database, as_of: str) -> str:
    """It covers every row of the claims that were known on the date, and the words that each row's load was told."""
    claims, *others = _tables_of_claims(db)
    by_then, of_known_id = f"<= date '{as_of}'", "claim_id in (from known_ids)"
    conditions = {claims: f"{of_known_id} or (claim_id is null and greatest(failure_date, report_date) {by_then})"}
    sums = " union all ".join(
        f"""select {place}, count(*), sum(hash(row_hash, words))
        from (select load_id, hash(*columns(*)) as row_hash from warehouse.main.{table} where {condition})
        left join (select load_id, hash(words) as words from warehouse.main.loads) using (load_id)"""
        for place, (table, condition) in enumerate((conditions | dict.fromkeys(others, of_known_id)).items())
    )
    known_ids = f"""select claim_id from warehouse.main.{claims}
        group by claim_id having greatest(min(failure_date), min(report_date)) {by_then}"""
    return fingerprint(sorted(db.rows(f"with known_ids as ({known_ids}) {sums}")))

"""Reads the claims that a finding names as its evidence."""

from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

import duckdb

from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.report.parts.actions import ClaimCounter
from relwarehouse.report.parts.shown import ShownFinding
from relwarehouse.store.database import Database, quote_name
from relwarehouse.store.evidence import Evidence, evidence_condition
from relwarehouse.store.fingerprints import fingerprint
from relwarehouse.store.steps import CLAIMS_VIEW

COLUMNS = ("claim_id", "model", "serial", "failure_date", "component", "failure_code", "description", "cost")
_CLAIMS = f"temp.main.{CLAIMS_VIEW}"
_WRONG_EVIDENCE = (duckdb.BinderException, duckdb.ConversionException)  # a plugin may name any column or value


class ClaimsBehind(NamedTuple):
    query: str  # selects all the claims from summary.claims, so it is not limited to a slice's units
    claims: int
    cost: Decimal | None  # None unless every claim has one
    rows: list[tuple[Any, ...]]  # the `COLUMNS` of the latest claims
    problem: str = ""  # why they cannot be listed


def read_claims_behind(
    snapshot: Snapshot, findings: Sequence[ShownFinding], most: int | None
) -> dict[ShownFinding, ClaimsBehind]:
    """At most `most` of the snapshot's claims for each of the findings that names any."""
    conditions = {finding: evidence_condition(finding.claims) for finding in findings if finding.claims}
    if conditions:
        snapshot.need_assembled_claims()
    return {finding: _claims_of(snapshot.db, condition, most) for finding, condition in conditions.items()}


def claim_counter(snapshot: Snapshot) -> ClaimCounter:
    """Its answers are kept with the counts, so the claims are assembled only for a question that is new."""

    @cache
    def picked(condition: str) -> set[object]:
        snapshot.need_assembled_claims()
        with suppress(*_WRONG_EVIDENCE):
            return set(snapshot.db.rows(f"select load_id, source_line from {_CLAIMS} where {condition}"))
        return set()

    def count(one: Evidence, other: Evidence) -> int:
        first, second = sorted(map(evidence_condition, (one, other)))
        name = f"claims picked by {fingerprint(first, second)}"
        return int(snapshot.remembered(name, lambda: len(picked(first) & picked(second))))

    return count


def _claims_of(db: Database, condition: str, most: int | None) -> ClaimsBehind:
    query, source = f"select * from summary.claims where {condition}", f"from {_CLAIMS} where {condition}"
    try:
        ((claims, cost),) = db.rows(f"select count(*), case when count(cost) = count(*) then sum(cost) end {source}")
    except _WRONG_EVIDENCE:
        return ClaimsBehind(
            query, 0, None, [], "The finding picks its claims by a column or value that summary.claims lacks."
        )
    columns = ", ".join(map(quote_name, COLUMNS))
    return ClaimsBehind(
        query, claims, cost, db.rows(f"select {columns} {source} order by failure_date desc, claim_id limit ?", [most])
    )

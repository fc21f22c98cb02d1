"""Builds each kind of input from the warehouse, once for all the analyzers of a run."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any

from relwarehouse.etl.basis import Basis, describe_basis
from relwarehouse.etl.counts import Selection, fetch_groups
from relwarehouse.plugin.corrections.assumptions import LIMIT_NOTE, with_corrections
from relwarehouse.plugin.corrections.evidence import Corrections, read_corrections
from relwarehouse.plugin.corrections.reweighting import Reweighting
from relwarehouse.plugin.inputs import Claims, Cohorts, Group, LifeData
from relwarehouse.plugin.records import Query, fetch_records
from relwarehouse.stats import Lives
from relwarehouse.store.database import Database
from relwarehouse.store.steps import Snapshot

_KEYS = ("model", "scope", "subject", "group_value", "as_of", "age_unit")
_AGES = {
    "life": "life",
    "age_from": "age_from",
    "age_to": "coalesce(age_to, 'infinity')",
    "units": "units",
    "entry_age": "entry_age",
}
# What `--correct` takes: each name, and what it does.
CORRECTIONS: dict[str, str] = {
    "reporting-lag": "shorten recent exposure by the claims that are not in yet",
    "usage-limit": "end observation at the warranty's usage limit",
    "usage-scale": "measure lives in usage, not in time",
}
_COHORT_DATES = ("production_month", "start_month", "cover_end")


class Feeds:
    def __init__(self, db: Database) -> None:
        self._db = db
        self._current: tuple[tuple[date | None, str | None], Snapshot] | None = None
        self._cache: dict[tuple[object, ...], Any] = {}

    def snapshot(self, selection: Selection) -> Snapshot:
        key = (selection.as_of, selection.by)
        if self._current is None or self._current[0] != key:
            self._current = key, Snapshot(self._db, *key)
        return self._current[1]

    @cached_property
    def earlier(self) -> "Feeds":
        """For earlier dates. It has a connection of its own, so that the present need not be counted again."""
        cursor = self._db.connection.cursor()
        cursor.execute("use warehouse; set enable_progress_bar = false").fetchall()
        return Feeds(Database(cursor))

    def basis(self, selection: Selection) -> Basis:
        key = (Basis, selection.as_of, selection.by, selection.correct)
        if key not in self._cache:
            found = describe_basis(self.snapshot(selection))
            if selection.correct or any(note.text.startswith(LIMIT_NOTE) for note in found.notes):
                known = self.corrections(selection)
                found = with_corrections(found, known, selection.correct, self._reweighting(selection))
            self._cache[key] = found
        basis: Basis = self._cache[key]
        return basis.only(selection.model)

    def corrections(self, selection: Selection) -> dict[str, Corrections]:
        key = (Corrections, selection.as_of)
        if key not in self._cache:
            self._cache[key] = read_corrections(self.snapshot(selection))
        return dict(self._cache[key])

    def _reweighting(self, selection: Selection) -> Reweighting:
        return Reweighting(self.snapshot(selection), self.corrections(selection), selection.correct)

    def groups(self, kind: "type | Query", scopes: Sequence[str], selection: Selection) -> list[Any]:
        """Every group of this kind at these scopes, whichever model and subject are selected."""
        if selection.correct and isinstance(kind, type):
            corrected = (kind, tuple(scopes), selection.as_of, selection.by, selection.correct)
            if corrected not in self._cache:
                observed = self.groups(kind, scopes, replace(selection, correct=()))
                self._cache[corrected] = list(map(self._reweighting(selection).applied, observed))
            return list(self._cache[corrected])
        key = (kind.sql if isinstance(kind, Query) else kind, tuple(scopes), selection.as_of, selection.by)
        if key not in self._cache and isinstance(kind, Query):
            self._cache[key] = fetch_records(self.snapshot(selection), kind, scopes, selection.by)
        elif key not in self._cache and isinstance(kind, type):
            snapshot = self.snapshot(selection)
            snapshot.narrow(selection.scope if list(scopes) == [selection.scope] else None)
            self._cache[key] = _BUILDERS[kind](snapshot, scopes, selection.by)
        return list(self._cache[key])


def _life_data(snapshot: Snapshot, scopes: Sequence[str], by: str | None) -> list[Any]:
    groups = []
    for key, arrays in fetch_groups(snapshot, "life_table", _KEYS, _AGES, scopes):
        firsts = int((arrays.pop("life") == 1).sum())
        later = Lives(**{name: array[firsts:] for name, array in arrays.items()})
        first = {name: array[:firsts] for name, array in arrays.items()}
        groups.append(LifeData(**first, group=Group(**key, group_by=by), later=later))
    return groups


def _cohorts(snapshot: Snapshot, scopes: Sequence[str], by: str | None) -> list[Any]:
    columns = {name: name for name in _COHORT_DATES} | _AGES
    fetched = fetch_groups(snapshot, "cohort_lives", _KEYS, columns, scopes)
    return [Cohorts(group=Group(**key, group_by=by), **arrays) for key, arrays in fetched]


def _claims(snapshot: Snapshot, scopes: Sequence[str], by: str | None) -> list[Any]:
    columns = {name: name for name in ("subject", "failure_month", "claims", "no_fault", "uncosted")}
    columns |= {"description": "coalesce(description, '')", "cost": "coalesce(cost, 0)"}
    fetched = fetch_groups(snapshot, "claim_counts", ("model", "scope", "group_value", "as_of"), columns, scopes)
    return [Claims(group=Group(**key, subject=None, group_by=by, age_unit=None), **arrays) for key, arrays in fetched]


_BUILDERS = {LifeData: _life_data, Cohorts: _cohorts, Claims: _claims}

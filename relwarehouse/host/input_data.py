"""Builds each kind of input from the warehouse, once for all the analyzers of a run."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np

from relwarehouse.corrections.notes import with_correction_notes
from relwarehouse.corrections.read_inputs import read_corrections
from relwarehouse.corrections.reweighting import Reweighting
from relwarehouse.counting.overview import DataOverview, describe_data
from relwarehouse.counting.selection import Selection
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.counting.snapshot_pool import SnapshotPool
from relwarehouse.host.run_query import GROUP_KEYS, fetch_records, select_rows
from relwarehouse.host.spark_limits import DataUsed, Shortfall, find_shortfalls
from relwarehouse.plugin.inputs import Claims, Cohorts, Corrections, Group, LifeData, Rows
from relwarehouse.plugin.records import Query
from relwarehouse.result_columns import SCOPES
from relwarehouse.stats import Lives
from relwarehouse.store.database import Database, Parameters, quote_text
from relwarehouse.store.fetch_arrays import fetch_grouped
from relwarehouse.store.spark_counts import counted_models
from relwarehouse.store.user_objects import user_objects

T = TypeVar("T")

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


class InputData:
    """Several threads may use it."""

    def __init__(self, db: Database) -> None:
        self._own = user_objects(db)
        self.snapshots = SnapshotPool(db, self._own.tables)
        self.counted_models = counted_models(db)
        self._cache: dict[tuple[object, ...], Any] = {}

    def snapshot(self, selection: Selection) -> AbstractContextManager[Snapshot]:
        return self.snapshots.lent(selection.as_of, selection.by)

    def _once(self, selection: Selection, key: tuple[object, ...], build: Callable[[Snapshot], T]) -> T:
        key = (selection.as_of, *key)
        if key not in self._cache:
            with self.snapshot(selection) as snapshot:
                if key not in self._cache:  # another thread may have been building it
                    self._cache[key] = build(snapshot)
        return cast(T, self._cache[key])

    def basis(self, selection: Selection) -> DataOverview:
        def build(snapshot: Snapshot) -> DataOverview:
            overview = describe_data(snapshot)
            return with_correction_notes(overview, snapshot, selection.correct, lambda: self.corrections(selection))

        return self._once(selection, (DataOverview, selection.by, selection.correct), build).only(selection.model)

    def corrections(self, selection: Selection) -> dict[str, Corrections]:
        return dict(self._once(selection, (Corrections,), read_corrections))

    def _reweighting(self, snapshot: Snapshot, selection: Selection) -> Reweighting:
        return Reweighting(snapshot, self.corrections(selection), selection.correct)

    def groups(self, kind: "type | Query", scopes: Sequence[str], selection: Selection) -> list[Any]:
        """Every group of this kind at these scopes, whichever model and subject are selected."""

        def build(snapshot: Snapshot) -> list[Any]:
            if isinstance(kind, Query):
                return fetch_records(snapshot, self._own, kind, scopes, selection.by)
            if selection.correct:
                observed = self.groups(kind, scopes, replace(selection, correct=()))
                return list(map(self._reweighting(snapshot, selection).applied, observed))
            snapshot.narrow(selection.scope if list(scopes) == [selection.scope] else None)
            return _BUILDERS[kind](snapshot, scopes, selection.by)

        what = kind.sql if isinstance(kind, Query) else (kind, selection.correct)
        return list(self._once(selection, (what, tuple(scopes), selection.by), build))

    def rows(self, query: str, parameters: Parameters, selection: Selection) -> Rows:
        with self.snapshot(selection) as snapshot:
            return select_rows(snapshot, self._own, query, parameters)

    def shortfalls(self, reads: Iterable[DataUsed], selection: Selection) -> dict[str, Shortfall]:
        if not self.counted_models:
            return {}
        with self.snapshot(selection) as snapshot:
            return find_shortfalls(snapshot.db, self.counted_models, reads, selection)


def _counts(
    snapshot: Snapshot, step: str, keys: Sequence[str], columns: dict[str, str], scopes: Sequence[str]
) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """The step's groups at these scopes: within a model, from the unit down. An unknown date is NaT."""
    snapshot.need(step)
    source = f"(from {step} where scope in ({', '.join(map(quote_text, scopes))}))"
    groups = list(fetch_grouped(snapshot.db, source, keys, columns))
    no_date: Any = np.datetime64("NaT")
    for key, arrays in sorted(groups, key=lambda group: (group[0]["model"], SCOPES.index(group[0]["scope"]))):
        yield key, {name: np.ma.filled(own, no_date) if own.dtype.kind == "M" else own for name, own in arrays.items()}


def _life_data(snapshot: Snapshot, scopes: Sequence[str], by: str | None) -> list[Any]:
    groups = []
    for key, arrays in _counts(snapshot, "life_table", GROUP_KEYS, _AGES, scopes):
        firsts = int((arrays.pop("life") == 1).sum())
        later = Lives(**{name: array[firsts:] for name, array in arrays.items()})
        first = {name: array[:firsts] for name, array in arrays.items()}
        groups.append(LifeData(**first, group=Group(**key, group_by=by), later=later))
    return groups


def _cohorts(snapshot: Snapshot, scopes: Sequence[str], by: str | None) -> list[Any]:
    columns = {name: name for name in _COHORT_DATES} | _AGES
    fetched = _counts(snapshot, "cohort_lives", GROUP_KEYS, columns, scopes)
    return [Cohorts(group=Group(**key, group_by=by), **arrays) for key, arrays in fetched]


def _claims(snapshot: Snapshot, scopes: Sequence[str], by: str | None) -> list[Any]:
    columns = {name: name for name in ("subject", "failure_month", "claims", "no_fault", "uncosted")}
    columns |= {"description": "coalesce(description, '')", "cost": "coalesce(cost, 0)"}
    fetched = _counts(snapshot, "claim_counts", ("model", "scope", "group_value", "as_of"), columns, scopes)
    return [Claims(group=Group(**key, subject=None, group_by=by, age_unit=None), **arrays) for key, arrays in fetched]


_BUILDERS = {LifeData: _life_data, Cohorts: _cohorts, Claims: _claims}

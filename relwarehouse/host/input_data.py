"""Builds the data that analyzers take as parameters, once for all the analyzers of a command."""

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any, TypeVar, cast

from relwarehouse.corrections.absurd_records import absurd_record_notes
from relwarehouse.corrections.covered_windows import CoveredWindows, possible_corrections
from relwarehouse.corrections.notes import CorrectionNotes
from relwarehouse.corrections.read_inputs import read_corrections
from relwarehouse.corrections.reweighting import Reweighting
from relwarehouse.counting.data_notes import Note
from relwarehouse.counting.overview import DataOverview, describe_data
from relwarehouse.counting.selection import Selection
from relwarehouse.counting.sliced_snapshot import SlicedSnapshot
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.counting.snapshot_pool import SnapshotPool
from relwarehouse.host.counted_groups import counted_groups
from relwarehouse.host.query_parameters import BoundQuery
from relwarehouse.host.run_query import fetch_records, select_rows
from relwarehouse.host.shelf import Shelf
from relwarehouse.host.slice_limits import (
    NotSliceableError,
    can_be_sliced,
    counts_survivors,
    no_survivors_error,
    slice_notes,
)
from relwarehouse.host.spark_limits import CORRECTION_STEPS, DataUsed, MissingCounts, find_missing_counts
from relwarehouse.plugin.declaration import DATA_TYPES, DataSource, Spec
from relwarehouse.plugin.inputs import Claims, Corrections, Rows
from relwarehouse.plugin.records import Query
from relwarehouse.result_columns import SCOPES
from relwarehouse.store.database import Database, Parameters
from relwarehouse.store.kind_tables import displaced_kinds
from relwarehouse.store.spark_counts import counted_models
from relwarehouse.store.sql_names import TableName, qualified_tables_read
from relwarehouse.store.steps import CLAIMS_VIEW
from relwarehouse.store.user_objects import user_objects
from relwarehouse.wording import listed

T = TypeVar("T")


class InputData:
    """Fetches data on first use, and keeps it. It is safe to use from several threads."""

    def __init__(self, db: Database, *, is_read_only: bool = False) -> None:
        """`is_read_only` says that no analyzer changes the arrays that it is given, as a plugin is allowed to."""
        self._user_objects = user_objects(db)
        self.snapshots = SnapshotPool(db, self._user_objects.tables)
        self._displaced = displaced_kinds(db)
        self.spark_models = counted_models(db)
        self.shelf = Shelf(is_read_only=is_read_only)
        self._cache: dict[tuple[object, ...], Any] = {}

    def snapshot(self, selection: Selection) -> AbstractContextManager[Snapshot]:
        return self.snapshots.borrow(selection)

    def _cached(self, selection: Selection, key: tuple[object, ...], build: Callable[[Snapshot], T]) -> T:
        key = (selection.as_of, selection.where, selection.counted_model, *key)
        if key not in self._cache:
            with self.snapshot(selection) as snapshot:
                if key not in self._cache:  # another thread may have been building it
                    self._cache[key] = build(snapshot)
        return cast(T, self._cache[key])

    def overview(self, selection: Selection) -> DataOverview:
        def build(snapshot: Snapshot) -> DataOverview:
            overview = describe_data(snapshot)
            if selection.where and isinstance(snapshot, SlicedSnapshot):
                warnings = [Note.warn(None, text) for text in selection.where.warnings]
                notes = [*warnings, *slice_notes(snapshot, self.spark_models), *overview.notes]
                overview = replace(overview, notes=notes)
            return overview

        return self._cached(selection, (DataOverview, selection.by), build).only(selection.model)

    def noted_overview(self, selection: Selection, results: str | None, *, warn_of_lag: bool = True) -> DataOverview:
        """The overview with notes on the corrections that were made, and on those that were not.

        `results` names what the corrections are about, such as "the results of fit". It is None if they apply to nothing.
        """

        def build(snapshot: Snapshot) -> DataOverview:
            notes = CorrectionNotes(
                snapshot,
                selection,
                estimates=lambda: self.corrections(selection),
                reweighting=lambda: self._reweighting(snapshot, selection),
            )
            return notes.added_to(self.overview(replace(selection, model=None)), results, warn_of_lag=warn_of_lag)

        key = (CorrectionNotes, selection.by, selection.correct, selection.correct_by_default, results, warn_of_lag)
        return self._cached(selection, key, build).only(selection.model)

    def absurd_records(self, selection: Selection) -> list[Note]:
        def build(snapshot: Snapshot) -> list[Note]:
            rows = snapshot.remembered("absurd", lambda: absurd_record_notes(snapshot, self.corrections(selection)))
            return [Note(*row) for row in rows]

        notes = self._cached(selection, ("absurd",), build)
        return [note for note in notes if selection.model is None or note.model in (None, selection.model)]

    def currency(self, selection: Selection, models: Collection[str]) -> str | None:
        """The currency of these models' amounts, if they share a known one. Counts from Spark bring their own."""

        def build(snapshot: Snapshot) -> tuple[str | None, dict[str, str | None]]:
            snapshot.need("reporting_currency", *(["model_rules"] if self.spark_models else []))
            by_model = dict(snapshot.db.rows("select model, currency from model_rules")) if self.spark_models else {}
            return snapshot.db.value("select currency from reporting_currency"), by_model

        reporting, by_model = self._cached(selection, ("currency", selection.by), build)
        named = {by_model.get(model) or reporting for model in models} - {None}
        return None if len(named) > 1 else next(iter(named), reporting)

    def corrections(self, selection: Selection) -> dict[str, Corrections]:
        return dict(self._cached(selection, (Corrections,), read_corrections))

    def possible_corrections(self, selection: Selection) -> tuple[str, ...]:
        """The corrections that `run` makes by default: those for which some model has the records."""
        return self._cached(
            selection, ("possible",), lambda snapshot: possible_corrections(snapshot, self.corrections(selection))
        )

    def windows(self, selection: Selection) -> CoveredWindows:
        return self._cached(
            selection,
            (CoveredWindows, selection.by, selection.correct),
            lambda snapshot: CoveredWindows(snapshot, self.corrections(selection), selection.correct),
        )

    def _reweighting(self, snapshot: Snapshot, selection: Selection) -> Reweighting:
        return Reweighting(snapshot, self.windows(selection), selection.correct)

    def groups(self, source: DataSource, scopes: Sequence[str], selection: Selection) -> list[Any]:
        """Every group of this data at these scopes. The selection's model and subject are not applied here."""

        def build(snapshot: Snapshot) -> list[Any]:
            if not self._can_split(snapshot, source):
                return []
            if isinstance(source, Query):
                queried = fetch_records(snapshot, self._user_objects, source, scopes, selection.by)
                return list(map(self.shelf.records, queried))
            if selection.correct:
                observed = self.groups(source, scopes, replace(selection, correct=()))
                corrected = map(self._reweighting(snapshot, selection).applied, observed)
                return [
                    data if data is old else self.shelf.group(data)
                    for old, data in zip(observed, corrected, strict=True)
                ]
            snapshot.narrow(selection.scope if list(scopes) == [selection.scope] else None)
            fetched = map(self.shelf.group, counted_groups(snapshot, source, scopes, selection.by))
            return sorted(fetched, key=lambda data: (data.group.model, SCOPES.index(data.group.scope)))

        what = (
            (
                source.sql,
                repr(source.values if isinstance(source, BoundQuery) else ()),
                source.optional and bool(selection.by),
            )
            if isinstance(source, Query)
            else (source, selection.correct)
        )
        return list(self._cached(selection, (what, tuple(scopes), selection.by), build))

    def rows(self, query: Query, parameters: Parameters, selection: Selection) -> Rows:
        with self.snapshot(selection) as snapshot:
            if not self._can_split(snapshot, query):
                return []
            return select_rows(snapshot, self._user_objects, query.sql, parameters)

    def _can_split(self, snapshot: Snapshot, source: DataSource, analyzer: str = "this analysis") -> bool:
        """Survivors cannot be split by an attribute of claims. That is an error, unless the query is optional."""
        if not snapshot.claim_attributes or source is Claims:
            return True
        if isinstance(source, Query):
            if not counts_survivors(self.tables_behind(source.sql)):
                return True
            if source.optional:
                return False
        raise no_survivors_error(snapshot.claim_attributes, analyzer)

    def check_inputs(self, spec: Spec, selection: Selection) -> None:
        """Refuse a condition or a grouping that cannot be applied to the analyzer's parameters."""
        if selection.where and spec.data.query:
            tables = self.tables_behind(spec.data.query.sql)
            reads_its_needs = spec.needs and any(table.startswith("latest.") for table in tables)
            if not (reads_its_needs or can_be_sliced(tables, self._displaced)):
                origin = listed(sorted(tables)) or "its query"
                raise NotSliceableError(
                    f"--where cannot be applied to {spec.name}, because its data comes from {origin}, and not from the "
                    "records of units."
                )
        if selection.by:
            with self.snapshot(selection) as snapshot:
                for item in spec.inputs:
                    if item.type in DATA_TYPES:
                        source = (
                            replace(item.query, optional=False) if item.query and item is spec.data else item.source
                        )
                        self._can_split(snapshot, source, spec.name)

    def tables_behind(self, query: str) -> frozenset[str]:
        # An analyzer may not read the corrections' steps, so any table of such a name in its query is the user's.
        tables = self._user_objects.tables_behind(query) - CORRECTION_STEPS
        if CLAIMS_VIEW in tables - self._user_objects.tables or TableName(
            CLAIMS_VIEW, "temp.main"
        ) in qualified_tables_read(query):
            tables |= {"claim_details"}  # whatever limits that view under --where, --by or Spark limits this one too
        return tables | self._user_objects.stored_results_behind(query)

    def used_by(self, spec: Spec) -> set[DataUsed]:
        """What the queries among an analyzer's parameters read."""
        queries = [item.query for item in spec.inputs if item.query]
        return {DataUsed(self.tables_behind(query.sql), optional=query.optional) for query in queries}

    def missing_counts(self, data_used: Iterable[DataUsed], selection: Selection) -> dict[str, MissingCounts]:
        if not self.spark_models or selection.where:
            return {}
        with self.snapshot(selection) as snapshot:
            return find_missing_counts(snapshot.db, self.spark_models, data_used, selection)

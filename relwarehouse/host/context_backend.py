"""Answers the requests that an analyzer makes through its `Context`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

from relwarehouse.counting.selection import Selection
from relwarehouse.host.input_data import InputData
from relwarehouse.host.query_parameters import bound, values_for
from relwarehouse.host.run_results import AnalyzerDefect, RunResults, TableRows
from relwarehouse.host.spark_limits import CORRECTION_STEPS, FLEET_TABLES, DataUsed
from relwarehouse.host.split_lives import split_lives
from relwarehouse.plugin.context import Parameters
from relwarehouse.plugin.inputs import Corrections, Group, LifeData, Rows
from relwarehouse.plugin.records import Query, Records
from relwarehouse.result_columns import SCOPES
from relwarehouse.stats.completeness import Completeness


@dataclass(frozen=True)
class WarehouseBackend:
    """Notes each request in `data_used`, and refuses any for a date after the analyzer's own."""

    input_data: InputData
    run_unstored: Callable[[str, Selection, Mapping[str, object]], RunResults]
    selection: Selection
    options: Mapping[str, object]  # the analyzer's, which its queries can name as parameters
    last_date: date | None  # the as-of date of the data that the analyzer was called with; None for life_data
    data_used: set[DataUsed]

    def sql(self, query: str, parameters: Parameters, optional: bool) -> Rows:
        selection = self._selection_for(DataUsed(self.input_data.tables_behind(query), optional=optional))
        if not isinstance(parameters, Sequence):
            parameters = values_for(query, self.options) | {
                name.lower(): value for name, value in (parameters or {}).items()
            }
        return self.input_data.rows(Query(query, optional=optional), parameters, selection)

    def rerun(self, analyzer: str, as_of: date | None, options: Mapping[str, object]) -> dict[str, Rows]:
        if as_of and self._is_too_late(as_of):
            raise AnalyzerDefect(f"it asked to rerun {analyzer} as of {as_of}, which is not within its own records")
        self.data_used.add(DataUsed(FLEET_TABLES))
        selection = replace(self.selection.counting_all_models(), as_of=as_of or self.selection.as_of)
        return dict(TableRows([self.run_unstored(analyzer, selection, options)]))

    def records(self, query: Query, as_of: date | None, parameters: Mapping[str, object]) -> list[Records]:
        selection = self._selection_for(DataUsed(self.input_data.tables_behind(query.sql), as_of, query.optional))
        return self.input_data.groups(bound(query, {**self.options, **parameters}), ["unit"], selection)

    def lives(self, as_of: date | None, correct: Sequence[str]) -> list[LifeData]:
        selection = self._selection_for(DataUsed(CORRECTION_STEPS if correct else frozenset(), as_of))
        return self.input_data.groups(LifeData, SCOPES, replace(selection, correct=tuple(sorted(correct))))

    def corrections(self, as_of: date | None, optional: bool) -> dict[str, Corrections]:
        return self.input_data.corrections(self._selection_for(DataUsed(CORRECTION_STEPS, as_of, optional)))

    def completeness(self, group: Group) -> Completeness | None:
        if not self.selection.correct or group.as_of is None:
            return None
        return self.input_data.windows(self.selection).completeness(group)

    def split_lives(self, attributes: Sequence[str]) -> list[tuple[dict[str, str | None], LifeData]]:
        if attributes:  # counts from Spark are split by one attribute at most
            self.data_used.add(DataUsed(FLEET_TABLES))
        return split_lives(self.input_data, self.selection, attributes)

    def whole(self) -> "WarehouseBackend":
        return replace(self, selection=replace(self.selection, by=None, where=None))

    def _selection_for(self, used: DataUsed) -> Selection:
        self.data_used.add(used)
        if used.as_of and self._is_too_late(used.as_of):
            raise ValueError(f"it asked for data as of {used.as_of}, which is not within its own records")
        return replace(self.selection, as_of=used.as_of or self.selection.as_of)

    def _is_too_late(self, as_of: date) -> bool:
        return self.last_date is None or as_of > self.last_date

"""Holds what one run of an analyzer gave, between checking it and storing it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relwarehouse.counting.overview import DataOverview
from relwarehouse.errors import RelwarehouseError
from relwarehouse.host.spark_limits import DataUsed
from relwarehouse.plugin.declaration import Spec
from relwarehouse.plugin.inputs import Group, Rows
from relwarehouse.plugin.outputs import Finding
from relwarehouse.result_columns import Column, Table
from relwarehouse.store.database import Database, utc_now
from relwarehouse.wording import counted

Arrays = Mapping[str, NDArray[Any]]  # a table, as an array for each column
# A large table is copied to the database in batches of about this many rows.
_BATCH_ROWS = 500_000


class AnalyzerDefect(RelwarehouseError):
    """A mistake in the analyzer's own code, such as a crash or a wrong result, rather than in the user's command."""


@dataclass
class GroupResult:
    """One checked `Result`. Numbers are floats with NaN for NULL; texts and dates are objects."""

    group: Group
    status: str
    tables: dict[str, Arrays]
    findings: list[Finding]
    figures: list[tuple[float, str]]  # the rank and JSON of each


@dataclass
class RunResults:
    spec: Spec
    groups: list[GroupResult] = field(default_factory=list)
    group_errors: list[tuple[Group, str]] = field(default_factory=list)
    run_error: str | None = None
    has_defect: bool = False  # whether any of the errors is an AnalyzerDefect
    data_used: set[DataUsed] = field(default_factory=set)
    started: datetime = field(default_factory=utc_now)
    seconds: float = 0

    @classmethod
    def failed(cls, spec: Spec, error: RelwarehouseError) -> "RunResults":
        return cls(spec, run_error=str(error).rstrip("."), has_defect=isinstance(error, AnalyzerDefect))

    @property
    def error(self) -> str | None:
        """Why there are no results at all: the run as a whole failed, or every group did."""
        return self.group_errors[0][1] if self.group_errors and not self.groups else self.run_error

    @property
    def is_empty(self) -> bool:
        has_output = any(result.tables or result.findings for result in self.groups)
        return not (has_output or self.run_error or self.group_errors)

    def batches(self, table: Table) -> Iterator[tuple[list[GroupResult], Arrays]]:
        """The table in batches of whole groups. In each batch, the column "#" gives a row's index among the groups."""
        results = [result for result in self.groups if table.name in result.tables]
        lengths = np.array([row_count(result.tables[table.name]) for result in results], dtype=int)
        batch_numbers = (np.cumsum(lengths) - lengths) // _BATCH_ROWS
        for places in (np.flatnonzero(batch_numbers == number) for number in np.unique(batch_numbers)):
            parts = [results[place].tables[table.name] for place in places]
            arrays = {column.name: np.concatenate([part[column.name] for part in parts]) for column in table.columns}
            arrays["#"] = np.repeat(np.arange(len(parts)), lengths[places])
            yield [results[place] for place in places], arrays

    def rows(self, table: Table) -> Rows:
        """The table as plain rows with their key columns, as SQL would give it back."""
        rows = []
        for results, arrays in self.batches(table):
            keys = [vars(result.group) | {"status": result.status} for result in results]
            columns = {column.name: _python_values(arrays[column.name], column) for column in table.columns}
            for place, values in zip(arrays["#"], zip(*columns.values(), strict=True), strict=True):
                key, cells = keys[place], zip(columns, values, strict=True)
                rows.append(key | {name: key.get(name) if value is None else value for name, value in cells})
        return rows


class TableRows(Mapping[str, Rows]):
    """The rows of some runs' tables, by name. Rows take far more memory than arrays, so they are made when asked for."""

    def __init__(self, runs: Iterable[RunResults]) -> None:
        self._sources = {table.name: (run, table) for run in runs for table in run.spec.tables}
        self._rows: dict[str, Rows] = {}

    def __getitem__(self, name: str) -> Rows:
        if name not in self._rows:
            run, table = self._sources[name]
            self._rows[name] = run.rows(table)
        return self._rows[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._sources)

    def __len__(self) -> int:
        return len(self._sources)


@dataclass
class StoredRun:
    run_id: int  # in `tables`
    results: RunResults
    overview: DataOverview
    tables: Database  # the connection whose schema `results` has the run
    condition: str | None
    is_stored: bool  # False if it is only in memory
    correct: tuple[str, ...]  # the corrections that it was given

    @property
    def problems(self) -> list[str]:
        """A sentence on the analyzer's errors, if it had any."""
        name, group_errors = self.results.spec.name, self.results.group_errors
        if self.results.error:
            return [f"The analyzer {name} failed, and wrote no results: {self.results.error}."]
        if group_errors:
            group, text = group_errors[0]
            return [
                f"The analyzer {name} failed on {counted(len(group_errors), 'group')} (see the table run_errors), "
                f"first on {group.label}: {text}."
            ]
        return []


def row_count(arrays: Arrays) -> int:
    return len(next(iter(arrays.values()), ()))


def _python_values(array: NDArray[Any], column: Column) -> list[Any]:
    convert: Any = {"double": float, "bigint": int, "boolean": bool, "varchar": str, "date": date.fromisoformat}
    return [None if value is None or value != value else convert[column.sql_type](value) for value in array.tolist()]

"""Checks what an analyzer returned against what it declared, and gathers it for storing."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relwarehouse.errors import RelwarehouseError
from relwarehouse.host.spark_limits import DataUsed
from relwarehouse.plugin import figures
from relwarehouse.plugin.declaration import Spec
from relwarehouse.plugin.inputs import Group, Rows
from relwarehouse.plugin.outputs import TOPICS, Finding, Result
from relwarehouse.result_columns import Column, Table
from relwarehouse.store.database import utc_now

Arrays = dict[str, NDArray[Any]]
# A large table is copied to the database a part at a time.
_BATCH_ROWS = 1_000_000


@dataclass
class GroupResult:
    """One checked result. Numbers are floats with NaN for NULL; texts and dates are objects."""

    group: Group
    status: str
    tables: dict[str, Arrays]
    findings: list[Finding]
    figures: list[tuple[float, str]]


@dataclass
class RunResults:
    """All that one run of an analyzer gave."""

    spec: Spec
    pieces: list[GroupResult] = field(default_factory=list)
    errors: list[tuple[Group, str]] = field(default_factory=list)
    reads: set[DataUsed] = field(default_factory=set)
    started: datetime = field(default_factory=utc_now)
    seconds: float = 0
    failure: str | None = None  # of the whole run, where `errors` are of single groups

    @classmethod
    def failed(cls, spec: Spec, error: RelwarehouseError) -> "RunResults":
        return cls(spec, failure=str(error).rstrip("."))

    @property
    def is_empty(self) -> bool:
        return not (self.failure or self.errors or any(piece.tables or piece.findings for piece in self.pieces))

    def leave_out(self, statuses: Mapping[str, str]) -> None:
        """Replace whatever was given for these models by a status."""
        self.pieces = [piece for piece in self.pieces if piece.group.model not in statuses]
        self.errors = [(group, text) for group, text in self.errors if group.model not in statuses]
        for model, status in sorted(statuses.items()):
            result = Result(
                status=status, group=Group(model=model, scope=self.spec.scopes[0], subject=None, age_unit=None)
            )
            self.pieces += collect(self.spec, result, None, None)

    def batches(self, table: Table) -> Iterator[tuple[list[GroupResult], Arrays]]:
        """Some of the pieces that have rows in this table, and their columns, with each row's piece in "#"."""
        pieces = [piece for piece in self.pieces if table.name in piece.tables]
        lengths = np.array([_length(piece.tables[table.name]) for piece in pieces], dtype=int)
        batch = (np.cumsum(lengths) - lengths) // _BATCH_ROWS
        for places in (np.flatnonzero(batch == number) for number in np.unique(batch)):
            parts = [pieces[place].tables[table.name] for place in places]
            arrays = {column.name: np.concatenate([part[column.name] for part in parts]) for column in table.columns}
            yield [pieces[place] for place in places], arrays | {"#": np.repeat(np.arange(len(parts)), lengths[places])}

    def tables(self) -> dict[str, Rows]:
        return {table.name: self.rows(table) for table in self.spec.tables}

    def rows(self, table: Table) -> Rows:
        """The table as plain rows, as SQL would give it back."""
        rows = []
        for pieces, arrays in self.batches(table):
            keys = [vars(piece.group) | {"status": piece.status} for piece in pieces]
            columns = {column.name: _python_values(arrays[column.name], column) for column in table.columns}
            for place, values in zip(arrays["#"], zip(*columns.values(), strict=True), strict=True):
                key, own = keys[place], zip(columns, values, strict=True)
                rows.append(key | {name: key.get(name) if value is None else value for name, value in own})
        return rows


def collect(spec: Spec, returned: object, called_for: Group | None, subject: str | None) -> list[GroupResult]:
    """`subject`, if one was selected, trims the results of an analyzer that sees whole scopes."""
    results = (
        list(returned) if isinstance(returned, Iterable) and not isinstance(returned, str | Mapping) else [returned]
    )
    pieces = []
    for result in results:
        if not isinstance(result, Result):
            raise RelwarehouseError(f"it returned {type(result).__name__}, not a Result")
        group = result.group or called_for
        if group is None:
            raise RelwarehouseError("it takes a list of groups, so each Result needs group=, such as lives.group")
        findings = [item if isinstance(item, Finding) else _labelled(item, group) for item in result.findings]
        if isinstance(result.findings, str) or not all(isinstance(f.text, str) and f.topic in TOPICS for f in findings):
            raise RelwarehouseError(f"findings must be a list of texts, or of Findings on one of {', '.join(TOPICS)}")
        findings = [
            Finding(item.text, item.topic, _rank(item.rank), bool(item.warning), bool(item.headline))
            for item in findings
        ]
        charts = [(_rank(figure.rank), figures.to_json(figure)) for figure in result.figures]
        piece = GroupResult(group, str(result.status), _tables(spec, result), findings, charts)
        pieces.append(piece if subject in (None, group.subject) else _trimmed(piece, subject))
    return pieces


def _labelled(text: str, group: Group) -> Finding:
    return Finding(f"{group.label}: {text}" if isinstance(text, str) and not text.startswith(group.label) else text)


def _rank(rank: float) -> float:
    return float(rank) if math.isfinite(rank) else 0.0


def _tables(spec: Spec, result: Result) -> dict[str, Arrays]:
    declared = {table.name: table for table in spec.tables}
    tables = {}
    for name, content in result.tables.items():
        if name not in declared:
            raise RelwarehouseError(f"it returned the table {name}, which it does not declare")
        if _length(arrays := _arrays(declared[name], content)):
            tables[name] = arrays
    if result.status != "ok" and not tables and spec.tables:  # so that the table itself says why it has nothing
        first = spec.tables[0]
        tables[first.name] = _arrays(first, [(None,) * len(first.columns)])
    return tables


def _arrays(table: Table, content: Any) -> Arrays:
    names = tuple(column.name for column in table.columns)
    if hasattr(content, "keys"):
        given, columns = tuple(content.keys()), content
    else:
        rows = list(content)
        misfits = (getattr(row, "_fields", ("an unnamed row",)) for row in rows if not _fits(row, names))
        given = next(misfits, names)
        columns = (
            dict(zip(names, zip(*rows, strict=True) if rows else [()] * len(names), strict=True))
            if given == names
            else {}
        )
    if set(given) != set(names) or (names and not len(columns.keys())):
        raise RelwarehouseError(f"it gave {table.name} the columns {', '.join(given)}, but declares {', '.join(names)}")
    arrays = {column.name: _array(columns[column.name], column, table) for column in table.columns}
    if len({len(array) for array in arrays.values()}) > 1:
        raise RelwarehouseError(f"the columns that it gave {table.name} differ in length")
    return arrays


def _fits(row: object, names: tuple[str, ...]) -> bool:
    return isinstance(row, tuple) and len(row) == len(names) and getattr(row, "_fields", names) == names


def _array(values: Any, column: Column, table: Table) -> NDArray[Any]:
    try:
        if column.sql_type == "varchar":
            return np.array([None if value is None else str(value) for value in values], dtype=object)
        if column.sql_type == "date":
            days = np.asarray(values, dtype="datetime64[D]").tolist()
            return np.array([day and day.isoformat() for day in days], dtype=object)
        array = np.asarray(values, dtype=float)
        known = array[~np.isnan(array)]
        if array.ndim != 1 or (
            column.sql_type != "double" and not ((np.abs(known) < 2**53) & (known == np.round(known))).all()
        ):
            raise ValueError
    except (TypeError, ValueError, AttributeError, OverflowError):
        raise RelwarehouseError(f"a value in column {column.name} of {table.name} is not a {column.sql_type}") from None
    return array


def _length(arrays: Arrays) -> int:
    return len(next(iter(arrays.values()), ()))


def _trimmed(piece: GroupResult, subject: str | None) -> GroupResult:
    tables = {
        name: {column: values[kept] for column, values in arrays.items()}
        for name, arrays in piece.tables.items()
        if "subject" in arrays and (kept := arrays["subject"] == subject).any()
    }
    return GroupResult(piece.group, piece.status, tables, [], [])


def _python_values(array: NDArray[Any], column: Column) -> list[Any]:
    convert: Any = {"double": float, "bigint": int, "boolean": bool, "varchar": str, "date": date.fromisoformat}
    return [None if value is None or value != value else convert[column.sql_type](value) for value in array.tolist()]

"""Checks what an analyzer returned against what it declared, and converts it for storing."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relwarehouse.host.figure_json import figure_json
from relwarehouse.host.run_results import AnalyzerDefect, Arrays, GroupResult, row_count
from relwarehouse.plugin.declaration import Spec
from relwarehouse.plugin.inputs import Group
from relwarehouse.plugin.outputs import TOPICS, Finding, Result
from relwarehouse.result_columns import Column, Table


def checked_results(
    spec: Spec, returned: object, called_for: Group | None, subject: str | None
) -> Iterator[GroupResult]:
    """Check one call's `Result`, or several. If a `subject` was selected, rows of other subjects are dropped."""
    results = returned if isinstance(returned, Iterable) and not isinstance(returned, str | Mapping) else [returned]
    for result in results:
        if not isinstance(result, Result):
            raise AnalyzerDefect(f"it returned {type(result).__name__}, not a Result")
        group = result.group or called_for
        if group is None:
            raise AnalyzerDefect("it takes a list of groups, so each Result needs group=, such as lives.group")
        findings = [item if isinstance(item, Finding) else _labelled(item, group) for item in result.findings]
        if isinstance(result.findings, str) or not all(isinstance(f.text, str) and f.topic in TOPICS for f in findings):
            raise AnalyzerDefect(f"findings must be a list of texts, or of Findings on one of {', '.join(TOPICS)}")
        findings = [_plain(item) for item in findings]
        charts = [(_rank(figure.rank), figure_json(figure)) for figure in result.figures]
        converted = GroupResult(group, str(result.status), _tables(spec, result), findings, charts)
        yield converted if subject in (None, group.subject) else _only_subject(converted, subject)


def _labelled(text: str, group: Group) -> Finding:
    return Finding(f"{group.label}: {text}" if isinstance(text, str) and not text.startswith(group.label) else text)


def _plain(finding: Finding) -> Finding:
    """The finding with Python's own types in place of NumPy's."""
    is_priced = finding.at_stake is not None and math.isfinite(finding.at_stake)
    if not isinstance(finding.claims, Mapping | None):
        raise AnalyzerDefect('the claims of a Finding must map columns to values, as in {"dealer": "D1"}')
    return replace(
        finding,
        rank=_rank(finding.rank),
        warning=bool(finding.warning),
        headline=bool(finding.headline),
        at_stake=float(finding.at_stake or 0) if is_priced else None,
    )


def _rank(rank: float) -> float:
    return float(rank) if math.isfinite(rank) else 0.0


def _tables(spec: Spec, result: Result) -> dict[str, Arrays]:
    declared = {table.name: table for table in spec.tables}
    tables: dict[str, Arrays] = {}
    for name, content in result.tables.items():
        if name not in declared:
            raise AnalyzerDefect(f"it returned the table {name}, which it does not declare")
        if row_count(arrays := _arrays(declared[name], content)):
            tables[name] = arrays
    if result.status != "ok" and not tables and spec.tables:  # one empty row carries the status into the table
        first = spec.tables[0]
        tables[first.name] = _arrays(first, [(None,) * len(first.columns)])
    return tables


def _arrays(table: Table, content: Any) -> Arrays:
    names = tuple(column.name for column in table.columns)
    if hasattr(content, "keys"):
        given, columns = tuple(content.keys()), content
    else:
        rows = list(content)
        misfits = (getattr(row, "_fields", ("an unnamed row",)) for row in rows if not _is_row_of(row, names))
        given = next(misfits, names)
        columns = (
            dict(zip(names, zip(*rows, strict=True) if rows else [()] * len(names), strict=True))
            if given == names
            else {}
        )
    if set(given) != set(names) or (names and not len(columns.keys())):
        raise AnalyzerDefect(f"it gave {table.name} the columns {', '.join(given)}, but declares {', '.join(names)}")
    arrays = {column.name: _array(columns[column.name], column, table) for column in table.columns}
    if len({len(array) for array in arrays.values()}) > 1:
        raise AnalyzerDefect(f"the columns that it gave {table.name} differ in length")
    return arrays


def _is_row_of(row: object, names: tuple[str, ...]) -> bool:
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
        raise AnalyzerDefect(f"a value in column {column.name} of {table.name} is not a {column.sql_type}") from None
    return array


def _only_subject(converted: GroupResult, subject: str | None) -> GroupResult:
    tables: dict[str, Arrays] = {
        name: {column: values[kept] for column, values in arrays.items()}
        for name, arrays in converted.tables.items()
        if "subject" in arrays and (kept := arrays["subject"] == subject).any()
    }
    return GroupResult(converted.group, converted.status, tables, [], [])

"""Turns the rows of the counting steps into `LifeData`, `Cohorts` and `Claims`, one group at a time."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.host.run_query import GROUP_KEYS
from relwarehouse.plugin.inputs import Claims, Cohorts, Group, LifeData
from relwarehouse.stats import Lives
from relwarehouse.store.database import quote_text
from relwarehouse.store.fetch_arrays import fetch_grouped

_AGES = {
    "life": "life",
    "age_from": "age_from",
    "age_to": "coalesce(age_to, 'infinity')",
    "units": "units",
    "entry_age": "entry_age",
}
_COHORT_DATES = ("production_month", "start_month", "cover_end")


def counted_groups(snapshot: Snapshot, kind: type, scopes: Sequence[str], by: str | None) -> Iterator[Any]:
    return {LifeData: _life_data, Cohorts: _cohorts, Claims: _claims}[kind](snapshot, scopes, by)


def _grouped_rows(
    snapshot: Snapshot, step: str, keys: Sequence[str], columns: dict[str, str], scopes: Sequence[str]
) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """The key and columns of each of a step's groups. An unknown date is NaT."""
    snapshot.need(step)
    source = f"(from {step} where scope in ({', '.join(map(quote_text, scopes))}))"
    no_date: Any = np.datetime64("NaT", "D")
    for key, arrays in fetch_grouped(snapshot.db, source, keys, columns):
        dates = {name: np.ma.filled(array, no_date) for name, array in arrays.items() if array.dtype.kind == "M"}
        yield key, arrays | dates


def _life_data(snapshot: Snapshot, scopes: Sequence[str], by: str | None) -> Iterator[Any]:
    for key, arrays in _grouped_rows(snapshot, "life_table", GROUP_KEYS, _AGES, scopes):
        # The rows are sorted by `life`, so the first lives come first.
        firsts = int((arrays.pop("life") == 1).sum())
        later = Lives(**{name: array[firsts:] for name, array in arrays.items()})
        first = {name: array[:firsts] for name, array in arrays.items()}
        yield LifeData(**first, group=Group(**key, group_by=by), later=later)


def _cohorts(snapshot: Snapshot, scopes: Sequence[str], by: str | None) -> Iterator[Any]:
    columns = {name: name for name in _COHORT_DATES} | _AGES
    for key, arrays in _grouped_rows(snapshot, "cohort_lives", GROUP_KEYS, columns, scopes):
        yield Cohorts(group=Group(**key, group_by=by), **arrays)


def _claims(snapshot: Snapshot, scopes: Sequence[str], by: str | None) -> Iterator[Any]:
    columns = {name: name for name in ("subject", "failure_month", "claims", "no_fault", "uncosted")}
    columns |= {"description": "coalesce(description, '')", "cost": "coalesce(cost, 0)"}
    keys = ("model", "scope", "group_value", "as_of")
    for key, arrays in _grouped_rows(snapshot, "claim_counts", keys, columns, scopes):
        yield Claims(group=Group(**key, subject=None, group_by=by, age_unit=None), **arrays)

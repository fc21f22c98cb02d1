"""Joins the rows of many groups into single arrays, so that one NumPy operation serves every group."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from relwarehouse.stats.lives import Counts, Floats, Lives, Mask

# A stack holds about this many rows: enough to make the cost of each NumPy call negligible, with a small use of memory.
_MAX_ROWS = 120_000
_EXTRA_ROWS_PER_GROUP = 200  # the cost of tracing a group's likelihood region, however few rows the group has


@dataclass(frozen=True)
class Stack:
    """The columns of several `Lives`, one group after another."""

    sizes: Counts  # the number of rows in each group
    age_from: Floats
    age_to: Floats
    units: Floats
    entry_age: Floats

    @classmethod
    def of(cls, groups: Sequence[Lives]) -> Self:
        columns = zip(*((lives.age_from, lives.age_to, lives.units, lives.entry_age) for lives in groups), strict=True)
        # One block, not four arrays: glibc keeps freed memory up to twice the largest block that it has seen freed,
        # so a fit's temporary arrays then reuse the same pages instead of faulting in new ones.
        block = np.concatenate([part for column in columns for part in column])
        return cls(np.array([len(lives.units) for lives in groups]), *block.reshape(4, -1))

    def only(self, groups: Mask) -> "Stack":
        if groups.all():
            return self
        kept = np.repeat(groups, self.sizes)
        return Stack(self.sizes[groups], self.age_from[kept], self.age_to[kept], self.units[kept], self.entry_age[kept])

    def sizes_of(self, rows: Counts) -> Counts:
        """How many of these row numbers, which must be in ascending order, are in each group."""
        return count_by_group(rows, self.sizes)

    def reduce(self, operation: np.ufunc, values: Floats) -> Floats:
        """Combine each group's values with an operation such as `np.add` or `np.maximum`."""
        return _reduce_by_group(operation, values, self.sizes)

    def any(self, condition: Mask) -> Mask:
        """For each group, whether any of its rows meets the condition."""
        return _reduce_by_group(np.logical_or, condition, self.sizes) > 0

    @cached_property
    def failure_rows(self) -> Counts:
        return np.flatnonzero(np.isfinite(self.age_to))

    @cached_property
    def failures(self) -> Floats:
        return _reduce_by_group(np.add, self.units[self.failure_rows], self.sizes_of(self.failure_rows))

    @cached_property
    def oldest_age(self) -> Floats:
        oldest_failure = _reduce_by_group(np.maximum, self.age_to[self.failure_rows], self.sizes_of(self.failure_rows))
        return np.maximum(self.reduce(np.maximum, self.age_from), oldest_failure)


def batches(groups: Sequence[Lives]) -> Iterator[slice]:
    """Split the groups into consecutive slices that each fit in one stack."""
    start, rows = 0, 0
    for end, lives in enumerate(groups, 1):
        rows += len(lives.units) + _EXTRA_ROWS_PER_GROUP
        if rows >= _MAX_ROWS or end == len(groups):
            yield slice(start, end)
            start, rows = end, 0


def count_by_group(rows: Counts, sizes: Counts) -> Counts:
    """How many of these ascending row numbers are in each of the consecutive groups of these sizes."""
    counts = rows.searchsorted(sizes.cumsum())
    counts[1:] -= counts[:-1].copy()
    return counts


def _reduce_by_group(operation: np.ufunc, values: Floats | Mask, sizes: Counts) -> Floats:
    """Combine the values of each consecutive group. An empty group gives 0."""
    results, has_rows = np.zeros(len(sizes)), sizes > 0
    results[has_rows] = operation.reduceat(values, (sizes.cumsum() - sizes)[has_rows])
    return results

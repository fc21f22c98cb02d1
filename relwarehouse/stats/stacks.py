"""The lives of many groups end to end, so that one array operation serves them all."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from relwarehouse.stats.lives import Counts, Floats, Lives, Mask

# A stack holds about this many rows: enough to hide the cost of a call to NumPy, yet memory stays flat.
_MOST_ROWS = 120_000
_ROWS_PER_GROUP = 200  # what a group's contour costs, however few its rows


@dataclass(frozen=True)
class Stack:
    sizes: Counts  # rows in each group
    age_from: Floats
    age_to: Floats
    units: Floats
    entry_age: Floats

    @classmethod
    def of(cls, groups: Sequence[Lives]) -> Self:
        columns = zip(*((lives.age_from, lives.age_to, lives.units, lives.entry_age) for lives in groups), strict=True)
        return cls(np.array([len(lives.units) for lives in groups]), *map(np.concatenate, columns))

    def only(self, groups: Mask) -> "Stack":
        if groups.all():
            return self
        kept = np.repeat(groups, self.sizes)
        return Stack(self.sizes[groups], self.age_from[kept], self.age_to[kept], self.units[kept], self.entry_age[kept])

    def sizes_of(self, rows: Counts) -> Counts:
        """How many of these rising row numbers lie in each group."""
        return sizes_within(rows, self.sizes)

    def reduced(self, operation: np.ufunc, values: Floats) -> Floats:
        return reduced(operation, values, self.sizes)

    def any(self, holds: Mask) -> Mask:
        return reduced(np.logical_or, holds, self.sizes) > 0

    @cached_property
    def failed(self) -> Counts:
        """The rows of the failures."""
        return np.flatnonzero(np.isfinite(self.age_to))

    @cached_property
    def failures(self) -> Floats:
        return reduced(np.add, self.units[self.failed], self.sizes_of(self.failed))

    @cached_property
    def oldest_age(self) -> Floats:
        oldest_failure = reduced(np.maximum, self.age_to[self.failed], self.sizes_of(self.failed))
        return np.maximum(self.reduced(np.maximum, self.age_from), oldest_failure)


def batches(groups: Sequence[Lives]) -> Iterator[slice]:
    """Runs of groups that are each few enough for one stack."""
    start, rows = 0, 0
    for end, lives in enumerate(groups, 1):
        rows += len(lives.units) + _ROWS_PER_GROUP
        if rows >= _MOST_ROWS or end == len(groups):
            yield slice(start, end)
            start, rows = end, 0


def sizes_within(places: Counts, sizes: Counts) -> Counts:
    """How many of these rising places lie in each of the runs of these sizes."""
    counts = places.searchsorted(sizes.cumsum())
    counts[1:] -= counts[:-1].copy()
    return counts


def reduced(operation: np.ufunc, values: Floats | Mask, sizes: Counts) -> Floats:
    """The sum, or the like, of each run of values. An empty run gives 0."""
    results, is_filled = np.zeros(len(sizes)), sizes > 0
    results[is_filled] = operation.reduceat(values, (sizes.cumsum() - sizes)[is_filled])
    return results

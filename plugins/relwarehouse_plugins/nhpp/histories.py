"""The failures of repairable systems, and the ages over which each system was watched."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relwarehouse_plugins._common.ages import sum_below
from relwarehouse_plugins._common.numbers import Floats


@dataclass(frozen=True)
class Histories:
    """`entry`, `end` and `systems` count all systems by window. The rest are rows of failures in (age_from, age_to].

    `system` numbers each row's system from 0, and `own_entry` and `own_end` are its window. `ends_watch` is 1 for a
    row whose last failure ended the watch, and so was not free to fall anywhere in the window.
    """

    entry: Floats
    end: Floats
    systems: Floats
    system: NDArray[np.intp]
    age_from: Floats
    age_to: Floats
    count: Floats
    own_entry: Floats
    own_end: Floats
    ends_watch: Floats

    @classmethod
    def of(
        cls, system: ArrayLike, ages: ArrayLike, ends: ArrayLike, entries: ArrayLike = 0, count: ArrayLike = 1
    ) -> Self:
        """From exact failures, and a window for each system."""
        owner, age = np.asarray(system, dtype=np.intp), np.asarray(ages, dtype=float)
        end = np.asarray(ends, dtype=float)
        entry, counts = np.full(len(end), entries, dtype=float), np.full(len(age), count, dtype=float)
        ends_watch = np.zeros(len(age))
        last = np.flatnonzero(age == end[owner])
        ends_watch[last[np.unique(owner[last], return_index=True)[1]]] = 1
        return cls(entry, end, np.ones(len(end)), owner, age, age, counts, entry[owner], end[owner], ends_watch)

    @cached_property
    def failures(self) -> float:
        return float(self.count.sum())

    @cached_property
    def exposure(self) -> float:
        return float(self.systems @ (self.end - self.entry))

    @cached_property
    def free(self) -> Floats:
        """Each row's failures, less any that ended the watch."""
        return np.maximum(self.count - self.ends_watch, 0)

    @cached_property
    def is_plain(self) -> bool:
        """Whether every age is exact and every system was watched from new, as the exact formulas ask."""
        return bool((self.age_from == self.age_to).all() and not self.entry.any())

    @cached_property
    def spans(self) -> tuple[Floats, Floats, Floats]:
        """The distinct (age_from, age_to) and their failures: all that a likelihood needs of the rows."""
        spans, owner = np.unique(self.age_from + 1j * self.age_to, return_inverse=True)
        return spans.real, spans.imag, np.bincount(owner, self.count).astype(float)

    def alone(self, rows: NDArray[np.intp]) -> "Histories":
        """The one system that these rows belong to."""
        first = rows[:1]
        columns = (self.age_from, self.age_to, self.count, self.own_entry, self.own_end, self.ends_watch)
        windows = self.own_entry[first], self.own_end[first], np.ones(1)
        return Histories(*windows, np.zeros(len(rows), np.intp), *(column[rows] for column in columns))

    def fleet_clock(self, ages: Floats) -> Floats:
        """The time that all systems together had run when each was this old."""
        begun, ended = (
            ages * sum_below(edge, self.systems, ages) - sum_below(edge, self.systems * edge, ages)
            for edge in (self.entry, self.end)
        )
        return begun - ended

    def equivalent(self) -> "Histories":
        """One time-terminated system on the fleet's clock, as if all had run side by side."""
        start, stop, count = self.spans
        total, zeros = np.array([self.exposure]), np.zeros(len(count))
        ages = (np.clip(self.fleet_clock(edge), 0, total) for edge in (start, stop))
        owner = zeros.astype(np.intp)
        return Histories(
            np.zeros(1), total, np.ones(1), owner, next(ages), next(ages), count, zeros, zeros + total, zeros
        )

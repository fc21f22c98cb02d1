"""Weighted rows of one kind, such as exact failures, on a likelihood's own scale y."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relwarehouse.stats.lives import Counts, Floats, Mask
from relwarehouse.stats.stacks import sizes_within


@dataclass(frozen=True)
class Rows:
    """Sorted by group. The last axis of an array runs over the rows or the groups; any others hold trial points."""

    sizes: Counts  # rows in each group
    weight: Floats
    y: Floats
    y_from: Floats | None = None  # start of an interval; minus infinity for age 0

    def repeated(self, per_group: Floats) -> Floats:
        return per_group.repeat(self.sizes, axis=-1)

    def z(self, offset: Floats, slope: Floats, y: Floats | None = None) -> Floats:
        z = self.repeated(slope)
        z *= self.y if y is None else y
        z -= self.repeated(offset)
        return z

    def total(self, term: Floats) -> Floats:
        """Each group's weighted sum."""
        sums = np.add.reduceat(self.weight * term, self._starts, axis=-1)
        if len(self._starts) == len(self.sizes):
            return sums
        padded = np.zeros((*term.shape[:-1], len(self.sizes)))
        padded[..., self.sizes > 0] = sums
        return padded

    def only(self, groups: Mask) -> "Rows":
        kept = groups.repeat(self.sizes)
        y_from = None if self.y_from is None else self.y_from[kept]
        return Rows(self.sizes[groups], self.weight[kept], self.y[kept], y_from)

    def condensed(self, slope: Floats, width: float) -> "Rows":
        """Two rows for each cell of z of this width, with the cell's weight and first three moments (Gauss's rule)."""
        if not len(self.y):
            return self
        place = np.clip(np.floor(self.y * self.repeated(slope) / width), -(2**30), 0)
        place -= 0.5 * (self.weight < 0)  # late entries have cells of their own
        # Rows mostly come in order of age, so summing each run within a cell leaves few to sort.
        is_first = np.concatenate([[True], place[1:] != place[:-1]])
        is_first[self._starts] = True
        firsts = np.flatnonzero(is_first)
        group = np.repeat(np.arange(len(self.sizes)), sizes_within(firsts, self.sizes))
        keys, cell = np.unique(group * 2**32 - (2 * place[firsts]).astype(np.int64), return_inverse=True)

        def by_cell(values: Floats) -> Floats:
            return np.asarray(np.bincount(cell, np.add.reduceat(values, firsts)), dtype=float)

        weight = by_cell(self.weight)
        mean = by_cell(self.weight * self.y) / weight
        away = self.y - mean[cell].repeat(np.diff(firsts, append=len(self.y)))
        squares = self.weight * away * away
        variance = by_cell(squares) / weight
        skew = by_cell(squares * away) / weight / np.maximum(variance, 1e-200)
        gap = np.sqrt(skew * skew + 4 * variance)
        upper = np.where(gap > 0, (1 - skew / np.maximum(gap, 1e-200)) / 2, 0)
        weights = np.column_stack([weight * (1 - upper), weight * upper]).ravel()
        y = np.column_stack([mean + (skew - gap) / 2, mean + (skew + gap) / 2]).ravel()
        kept = weights != 0
        return Rows(np.bincount(np.repeat(keys >> 32, 2)[kept], minlength=len(self.sizes)), weights[kept], y[kept])

    @cached_property
    def _starts(self) -> Counts:
        """The first row of each group that has any."""
        return np.asarray((self.sizes.cumsum() - self.sizes)[self.sizes > 0])

"""Weighted rows of one type, such as exact failures, for many groups. Ages are scaled to y, as in `likelihood.py`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relwarehouse.stats.lives import Counts, Floats, Mask
from relwarehouse.stats.stacks import count_by_group


@dataclass(frozen=True)
class Rows:
    """The rows are sorted by group.

    In the methods' arrays, the last axis runs over the rows or the groups. Any other axes hold trial parameter values.
    """

    sizes: Counts  # the number of rows in each group
    weight: Floats
    y: Floats
    y_from: Floats | None = None  # the start of each interval, which is minus infinity for age 0

    def per_row(self, per_group: Floats) -> Floats:
        """Repeat each group's value for every row of the group."""
        return per_group.repeat(self.sizes, axis=-1)

    def z(self, offset: Floats, slope: Floats, y: Floats | None = None) -> Floats:
        """slope * y - offset for each row, with the offset and the slope of the row's group."""
        z = self.per_row(slope)
        z *= self.y if y is None else y
        z -= self.per_row(offset)
        return z

    def total(self, term: Floats) -> Floats:
        """Each group's weighted sum of a term that has one value for each row."""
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
        """Replace the rows in each cell of this width in z by two rows (two-point Gaussian quadrature).

        The two rows have the same total weight as the cell's rows, and the same first three moments of y.
        """
        if not len(self.y):
            return self
        position = np.clip(np.floor(self.y * self.per_row(slope) / width), -(2**30), 0)
        position -= 0.5 * (self.weight < 0)  # late entries, whose weights are negative, get separate cells
        # Rows are mostly in order of age. Summing consecutive rows of the same cell first leaves few rows to sort.
        starts_run = np.concatenate([[True], position[1:] != position[:-1]])
        starts_run[self._starts] = True
        run_starts = np.flatnonzero(starts_run)
        group = np.repeat(np.arange(len(self.sizes)), count_by_group(run_starts, self.sizes))
        keys, cell = np.unique(group * 2**32 - (2 * position[run_starts]).astype(np.int64), return_inverse=True)

        def by_cell(values: Floats) -> Floats:
            return np.asarray(np.bincount(cell, np.add.reduceat(values, run_starts)), dtype=float)

        weight = by_cell(self.weight)
        mean = by_cell(self.weight * self.y) / weight
        deviation = self.y - mean[cell].repeat(np.diff(run_starts, append=len(self.y)))
        squares = self.weight * deviation * deviation
        variance = by_cell(squares) / weight
        skew = by_cell(squares * deviation) / weight / np.maximum(variance, 1e-200)
        gap = np.sqrt(skew * skew + 4 * variance)
        upper_share = np.where(gap > 0, (1 - skew / np.maximum(gap, 1e-200)) / 2, 0)
        weights = np.column_stack([weight * (1 - upper_share), weight * upper_share]).ravel()
        y = np.column_stack([mean + (skew - gap) / 2, mean + (skew + gap) / 2]).ravel()
        kept = weights != 0
        return Rows(np.bincount(np.repeat(keys >> 32, 2)[kept], minlength=len(self.sizes)), weights[kept], y[kept])

    @cached_property
    def _starts(self) -> Counts:
        """The first row of each group that is not empty."""
        return np.asarray((self.sizes.cumsum() - self.sizes)[self.sizes > 0])

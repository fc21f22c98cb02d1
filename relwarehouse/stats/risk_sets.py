"""Counts the units at risk at each age. Every estimator and analyzer that needs that count takes it from here."""

import numpy as np
from numpy.typing import ArrayLike

from relwarehouse.stats.lives import Counts, Floats


def at_risk(entry: ArrayLike, end: ArrayLike, units: ArrayLike, ages: ArrayLike) -> Floats:
    """The number of units at risk at each of `ages`, in the shape of `ages`.

    Each row is `units` units that were observed from the age `entry` to the age `end`. They are at risk at any age in
    (entry, end]: at the age at which they fail or are censored, but not at the age at which observation begins.
    A row whose `end` is not above its `entry` is never at risk. To count new units at age 0, give an entry of `-inf`.

    The rows and `ages` may be in any order, and a single number stands for every row. `units` may be any finite
    weights. The result is negative only if a weight is, and it is exactly 0 where no row is at risk.

    >>> at_risk(entry=[0, 0, 4], end=[3, 5, 9], units=[1, 2, 10], ages=[3, 4, 5, 6])
    array([ 3.,  2., 12., 10.])
    """
    entries, ends, counts = _checked_rows(entry, end, units)
    wanted = np.asarray(ages, dtype=float)
    youngest = wanted.min(initial=np.inf)
    if np.isnan(youngest):
        raise ValueError("ages has a missing value (NaN); give a number for every age")
    not_ended, rows_ended = _units_reaching(wanted, np.maximum(ends, entries), counts)
    if entries.max(initial=-np.inf) < youngest:
        return not_ended
    not_entered, rows_entered = _units_reaching(wanted, entries, counts)
    # The two sums add the same weights in different orders, so their difference can hold a rounding error.
    difference = np.where(rows_entered > rows_ended, not_ended - not_entered, 0.0)
    if counts.min(initial=0) >= 0:
        np.maximum(difference, 0, out=difference)
    return difference


def _checked_rows(entry: ArrayLike, end: ArrayLike, units: ArrayLike) -> list[Floats]:
    """The three columns as arrays of the same length."""
    columns = [np.array(column, dtype=float, ndmin=1, copy=None) for column in (entry, end, units)]
    shapes = {column.shape for column in columns} - {(1,)}
    shape = shapes.pop() if shapes else (1,)
    if shapes or len(shape) > 1:
        found = ", ".join(str(column.shape) for column in columns)
        raise ValueError(
            f"entry, end and units must be single numbers or lists of one length; their shapes are {found}"
        )
    for is_invalid, rule in (
        (np.isnan(columns[0]), "entry must be a number"),
        (np.isnan(columns[1]), "end must be a number; use infinity for an observation that never ends"),
        (~np.isfinite(columns[2]), "units must be a finite number"),
    ):
        if np.count_nonzero(is_invalid):
            raise ValueError(f"row {int(np.argmax(is_invalid)) + 1}: {rule}")
    return [column if column.shape == shape else np.full(shape, column[0]) for column in columns]


def _units_reaching(wanted: Floats, ages: Floats, units: Floats) -> tuple[Floats, Counts]:
    """For each wanted age, the units in the rows of at least that age, and the number of rows of a lower age."""
    if np.count_nonzero(ages[1:] < ages[:-1]):
        order = np.argsort(ages, kind="stable")
        ages, units = ages[order], units[order]
    # Summed from the oldest age down, so that the small counts there carry no rounding error from the large ones.
    totals = np.zeros(len(ages) + 1)
    totals[:-1] = units[::-1].cumsum()[::-1]
    younger_rows = ages.searchsorted(wanted)
    return np.asarray(totals[younger_rows]), younger_rows

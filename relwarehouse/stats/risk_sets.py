"""Counts the units at risk at each age. Every estimator and analyzer that needs that count takes it from here."""

import numpy as np
from numpy.typing import ArrayLike

from relwarehouse.stats.lives import Floats


def at_risk(entry: ArrayLike, end: ArrayLike, units: ArrayLike, ages: ArrayLike) -> Floats:
    """The number of units at risk at each of `ages`, in the shape of `ages`.

    Each row is `units` units that were observed from the age `entry` to the age `end`. They are at risk at any age in
    (entry, end]: at the age at which they fail or are censored, but not at the age at which observation begins.
    """
    entries, ends, counts = np.broadcast_arrays(*(np.array(own, dtype=float, ndmin=1) for own in (entry, end, units)))
    wanted = np.asarray(ages, dtype=float)
    return _units_from(wanted, ends, counts) - _units_from(wanted, entries, counts)


def _units_from(wanted: Floats, ages: Floats, units: Floats) -> Floats:
    """For each wanted age, the units whose own age is at least that."""
    order = np.argsort(ages, kind="stable")
    # Summed from the oldest age down, so that the small counts there carry no rounding error from the large ones.
    totals = np.append(np.cumsum(units[order][::-1])[::-1], 0)
    return np.asarray(totals[np.searchsorted(ages[order], wanted)])

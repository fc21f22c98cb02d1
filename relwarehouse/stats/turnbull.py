"""Assigns ages to interval-censored failures, by Turnbull's self-consistency algorithm."""

import numpy as np

from relwarehouse.stats.lives import Floats, Lives
from relwarehouse.stats.risk_sets import at_risk

_MAX_CYCLES = 2_000
_TOLERANCE = 1e-9


def place_failures(lives: Lives, entry: Floats) -> tuple[Floats, Floats, bool]:
    """The failure ages, the expected number of failures at each age, and whether the algorithm converged.

    The data cannot locate a failure within one of Turnbull's innermost intervals, so it is put at the interval's end.
    """
    failed = lives.is_failure
    start, end, units = lives.age_from[failed], lives.age_to[failed], lives.units[failed]
    if (start == end).all():
        return end, units, True
    open_start = np.where(start == end, np.nextafter(start, 0), start)
    suspension_ages, late = lives.age_from[~failed], entry > 0
    # An innermost interval ends where a failure's interval ends or a unit enters, provided that a failure's interval
    # started or a unit was suspended since the previous such age.
    possible_ends = np.unique(np.concatenate([end, entry[late]]))
    starts_below = np.searchsorted(np.sort(np.concatenate([open_start, suspension_ages])), possible_ends)
    ages = possible_ends[np.diff(starts_below, prepend=0) > 0]
    # Each row's failures can be at ages[first:last].
    first, last = np.searchsorted(ages, open_start, side="right"), np.searchsorted(ages, end, side="right")
    is_wide, size = last - first > 1, len(ages) + 1
    # The part of the count at risk that does not depend on where the failures are put.
    fixed_at_risk = at_risk(-np.inf, suspension_ages, lives.units[~failed], ages)
    if late.any():
        fixed_at_risk -= at_risk(-np.inf, entry[late], lives.units[late], ages)

    def expected_failures(probability: Floats) -> Floats:
        """Spread each row's failures over its possible ages, in proportion to the probability of each age."""
        below = np.concatenate([[0], np.cumsum(probability)])
        row_probability = np.where(last - first == 1, probability[first], below[last] - below[first])
        weight = (units / np.maximum(row_probability, 1e-300))[is_wide]
        weights = np.cumsum(np.bincount(first[is_wide], weight, size) - np.bincount(last[is_wide], weight, size))[:-1]
        certain = np.bincount(first[~is_wide], units[~is_wide], size - 1)
        return np.asarray(probability * np.maximum(weights, 0) + certain)

    def iterate(counts: Floats) -> Floats:
        units_at_risk = np.cumsum(counts[::-1])[::-1] + fixed_at_risk
        # The hazard is kept below 1, so that units which enter after all others have failed can still fail later.
        hazard = np.minimum(counts / np.maximum(units_at_risk, 1e-300), 1 - 1e-6)
        return expected_failures(hazard * np.concatenate([[1], np.cumprod(1 - hazard)[:-1]]) + 1e-200)

    counts, converged = expected_failures(np.ones(len(ages))), False
    for _ in range(_MAX_CYCLES):
        once = iterate(counts)
        twice = iterate(once)
        if np.abs(np.cumsum(twice - once)).max() < _TOLERANCE * units.sum():
            counts, converged = twice, True
            break
        counts = iterate(_extrapolated(counts, once, twice))
    kept = counts > 1e-9 * units.min()
    return ages[kept], counts[kept], converged


def _extrapolated(counts: Floats, once: Floats, twice: Floats) -> Floats:
    """Varadhan and Roland's SQUAREM step, which saves thousands of iterations. No count may fall to 0."""
    change, curvature = once - counts, twice - 2 * once + counts
    length = min(max(float(np.linalg.norm(change)) / max(float(np.linalg.norm(curvature)), 1e-150), 1), 1e3)
    extrapolated = np.maximum(counts + 2 * length * change + length**2 * curvature, twice / 10)
    return np.asarray(extrapolated * (twice.sum() / extrapolated.sum()))

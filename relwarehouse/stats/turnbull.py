"""Shares out the failures that are known only to an interval, by Turnbull's self-consistency rule."""

import numpy as np

from relwarehouse.stats.lives import Floats, Lives

_MOST_CYCLES = 2_000
_TOLERANCE = 1e-9


def place_failures(lives: Lives, entry: Floats) -> tuple[Floats, Floats, bool]:
    """Failure ages, the expected failures at each, and whether they settled.

    The data cannot say where in a stretch of ages its share lies, so the share is put at the stretch's end.
    """
    failed = lives.is_failure
    start, end, units = lives.age_from[failed], lives.age_to[failed], lives.units[failed]
    if (start == end).all():
        return end, units, True
    opens = np.where(start == end, np.nextafter(start, 0), start)
    # A stretch ends where an interval does, or where a unit enters; it needs a start or a censoring since the last.
    ends = np.unique(np.concatenate([end, entry[entry > 0]]))
    starts_below = np.searchsorted(np.sort(np.concatenate([opens, lives.age_from[~failed]])), ends)
    ages = ends[np.diff(starts_below, prepend=0) > 0]
    first, last = np.searchsorted(ages, opens, side="right"), np.searchsorted(ages, end, side="right")
    size = len(ages) + 1
    leaving = np.bincount(np.searchsorted(ages, lives.age_from[~failed], side="right"), lives.units[~failed], size)
    leaving = leaving - np.bincount(
        np.searchsorted(ages, entry, side="right"), np.where(entry > 0, lives.units, 0), size
    )
    others_at_risk = np.cumsum(leaving[::-1])[::-1][1:]

    def shared_out(mass: Floats) -> Floats:
        below = np.concatenate([[0], np.cumsum(mass)])
        pull = units / np.maximum(np.where(last - first == 1, mass[first], below[last] - below[first]), 1e-300)
        wide = last - first > 1
        pulls = np.cumsum(np.bincount(first[wide], pull[wide], size) - np.bincount(last[wide], pull[wide], size))[:-1]
        return np.asarray(mass * np.maximum(pulls, 0) + np.bincount(first[~wide], units[~wide], size - 1))

    def improved(counts: Floats) -> Floats:
        at_risk = np.cumsum(counts[::-1])[::-1] + others_at_risk
        # Held under 1, so that units which enter after all at risk have failed still have ages to fail at.
        hazard = np.minimum(counts / np.maximum(at_risk, 1e-300), 1 - 1e-6)
        return shared_out(hazard * np.concatenate([[1], np.cumprod(1 - hazard)[:-1]]) + 1e-200)

    counts, settled = shared_out(np.ones(len(ages))), False
    for _ in range(_MOST_CYCLES):
        once = improved(counts)
        twice = improved(once)
        settled = bool(np.abs(np.cumsum(twice - once)).max() < _TOLERANCE * units.sum())
        counts = twice if settled else improved(_extrapolated(counts, once, twice))
        if settled:
            break
    kept = counts > 1e-9 * units.min()
    return ages[kept], counts[kept], settled


def _extrapolated(counts: Floats, once: Floats, twice: Floats) -> Floats:
    """Varadhan and Roland's squared step, which spares thousands of slow rounds; no count may fall to nothing."""
    change, bend = once - counts, twice - 2 * once + counts
    length = min(max(float(np.linalg.norm(change)) / max(float(np.linalg.norm(bend)), 1e-150), 1), 1e3)
    leap = np.maximum(counts + 2 * length * change + length**2 * bend, twice / 10)
    return np.asarray(leap * (twice.sum() / leap.sum()))

"""The observed failure intensity and cumulative MTBF, which the figures set beside the fitted power law."""

import numpy as np

from relwarehouse_plugins._common.numbers import Floats, interval_tails
from relwarehouse_plugins.nhpp.histories import Histories


def binned_intensity(histories: Histories, edges: Floats, confidence: float) -> tuple[Floats, Floats, Floats]:
    """The failures per unit of operating time between each two edges, with exact Poisson bounds.

    The failures of an interval that straddles an edge are divided evenly. A bin with no operating time is NaN.
    """
    from scipy.special import gammaincinv

    start, stop, count = histories.failures_by_interval
    with np.errstate(all="ignore"):
        share_before = np.where(stop > start, (edges[:, None] - start) / (stop - start), stop <= edges[:, None])
    failures, time = np.diff(np.clip(share_before, 0, 1) @ count), np.diff(histories.total_operating_time(edges))
    time = np.where(time > 1e-9 * histories.exposure, time, np.nan)
    low_tail, high_tail = interval_tails(confidence)
    lower, upper = np.nan_to_num(gammaincinv(failures, low_tail)), gammaincinv(failures + 1, high_tail)
    return failures / time, lower / time, upper / time


def duane_points(histories: Histories) -> tuple[Floats, Floats]:
    """The total operating time of all systems at each failure, and the cumulative MTBF at that time."""
    _, stop, count = histories.failures_by_interval
    ages, age_index = np.unique(stop, return_inverse=True)
    time = histories.total_operating_time(ages)
    return time, time / np.cumsum(np.bincount(age_index, count))

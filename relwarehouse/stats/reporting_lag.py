"""The delay from failure to report. `docs/warranty.md` has the method."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

FEWEST_REPORTS = 20


@dataclass(frozen=True)
class ReportingLag:
    reported: NDArray[np.float64]  # share of claims reported within 0, 1, 2... days; the last is 1
    claims: float
    mean_seen: float  # the plain mean, which the claims still to come would raise
    mean_error: float  # standard error of `mean`

    @property
    def mean(self) -> float:
        return float((1 - self.reported).sum())

    def within(self, days: ArrayLike) -> NDArray[np.float64]:
        return np.asarray(self.reported[np.clip(np.asarray(days, dtype=int), 0, len(self.reported) - 1)])


def estimate_lag(lag: ArrayLike, elapsed: ArrayLike, claims: ArrayLike) -> ReportingLag | None:
    """From each claim's lag and the days from its failure to the as-of date, which is the longest lag it could show.

    It is the product-limit estimator in reversed time. None if too few claims have a report date.
    """
    lags, limits, counts = np.asarray(lag, dtype=int), np.asarray(elapsed, dtype=int), np.asarray(claims, dtype=float)
    if counts.sum() < FEWEST_REPORTS:
        return None
    size = lags.max() + 1
    at_lag = np.bincount(lags, counts, size)
    # Comparable at a lag: reported by then, and failed long enough ago that this lag could have been seen.
    comparable = np.cumsum(at_lag - np.bincount(limits + 1, counts, size)[:size])
    # If every comparable claim has one lag, a factor of 0 would deny the shorter lags that were seen.
    has_shorter = np.cumsum(at_lag) > at_lag
    shorter = np.maximum(comparable - at_lag, 0.5 * has_shorter)
    factors = np.where(at_lag > 0, shorter / np.maximum(shorter + at_lag, 1e-12), 1)
    reported = np.append(np.cumprod(factors[:0:-1])[::-1], 1)
    greenwood = np.cumsum(reported)[:-1] ** 2 @ (at_lag / np.maximum(shorter * (shorter + at_lag), 1e-12))[1:]
    return ReportingLag(reported, float(counts.sum()), float(np.average(lags, weights=counts)), float(greenwood**0.5))

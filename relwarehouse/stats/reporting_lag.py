"""Estimates the delay from a failure to the report of its claim. `docs/reporting-lag.md` has the method."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from relwarehouse.stats.lives import Floats
from relwarehouse.stats.risk_sets import at_risk

FEWEST_REPORTS = 20


@dataclass(frozen=True)
class ReportingLag:
    """The distribution of the days from failure to report, allowing for the claims that are not yet reported."""

    reported: Floats  # the share of claims reported within 0, 1, 2... days; the last share is 1
    claims: float  # the number of claims that the estimate is based on
    mean_seen: float  # the mean lag of those claims, which is too low because the slowest claims have not arrived
    mean_error: float  # the standard error of `mean`

    @property
    def mean(self) -> float:
        """The estimated mean lag of all claims, in days."""
        return float((1 - self.reported).sum())

    def within(self, days: ArrayLike) -> Floats:
        """The share of claims that are reported within each number of days after the failure."""
        return np.asarray(self.reported[np.clip(np.asarray(days, dtype=int), 0, len(self.reported) - 1)])


def estimate_lag(lag: ArrayLike, elapsed: ArrayLike, claims: ArrayLike) -> ReportingLag | None:
    """The product-limit estimate in reversed time, or None if too few claims have a report date.

    Each row is `claims` claims that were reported `lag` days after the failure. `elapsed` is the days from the failure
    to the as-of date, which is the longest lag that could have been observed (right truncation).
    """
    lags, counts = np.asarray(lag, dtype=int), np.asarray(claims, dtype=float)
    if counts.sum() < FEWEST_REPORTS:
        return None
    at_lag = np.bincount(lags, counts)
    # In reversed time, a claim is at risk at every lag from its own up to the longest that it could have had.
    risk_set = at_risk(lags - 1, elapsed, counts, np.arange(len(at_lag)))
    # If all the claims at risk have the same lag, a factor of 0 would rule out shorter lags that were observed.
    # Half a claim is then counted as shorter.
    has_shorter = np.cumsum(at_lag) > at_lag
    shorter = np.maximum(risk_set - at_lag, np.where(has_shorter, 0.5, 0))
    factors = np.where(at_lag > 0, shorter / np.maximum(shorter + at_lag, 1e-12), 1)
    reported = np.append(np.cumprod(factors[:0:-1])[::-1], 1)
    variance = np.cumsum(reported)[:-1] ** 2 @ (at_lag / np.maximum(shorter * (shorter + at_lag), 1e-12))[1:]
    return ReportingLag(reported, float(counts.sum()), float(np.average(lags, weights=counts)), float(variance**0.5))

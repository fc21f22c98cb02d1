"""Estimates the mean times between failures, to repair and down, and from them the availability."""

import math
from typing import NamedTuple

import numpy as np

from relwarehouse.plugin import Records
from relwarehouse.stats import Estimate, normal_multiplier
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins.availability.tables import Availability

FEWEST_REPAIRS = 3  # for an estimate to be relied on


class FinishedRepairs(NamedTuple):
    """Rows sorted by time to repair. Each stands for `counts` repairs."""

    counts: Floats
    repair_times: Floats
    down_times: Floats

    @property
    def cumulative_share(self) -> Floats:
        return np.asarray(np.cumsum(self.counts) / self.counts.sum())


def finished_repairs(outages: Records) -> FinishedRepairs:
    has_ended = ~np.isnan(outages["down_time"])
    return FinishedRepairs(*(outages[column][has_ended] for column in ("failures", "repair_time", "down_time")))


def estimate_availability(failures: float, up_time: float, repairs: FinishedRepairs, confidence: float) -> Availability:
    # The number of failures is a Poisson count, so its logarithm has the variance 1 / failures.
    mtbf = _with_bounds(up_time / failures, 1 / failures, confidence)
    row = Availability(failures, float(repairs.counts.sum()), *mtbf)
    if not row.repairs:
        return row
    mttr = _with_bounds(*_mean_and_log_variance(repairs.repair_times, repairs.counts), confidence)
    down_time, log_variance = _mean_and_log_variance(repairs.down_times, repairs.counts)
    down_per_up_time = _with_bounds(down_time * failures / up_time, log_variance + 1 / failures, confidence)
    median, p90 = repairs.repair_times[np.searchsorted(repairs.cumulative_share, [0.5 - 1e-12, 0.9 - 1e-12])]
    return row._replace(
        mttr=mttr.value,
        mttr_lower=mttr.lower,
        mttr_upper=mttr.upper,
        repair_median=median,
        repair_p90=p90,
        mean_down_time=down_time,
        availability=1 / (1 + down_per_up_time.value),
        availability_lower=1 / (1 + down_per_up_time.upper),
        availability_upper=1 / (1 + down_per_up_time.lower),
        inherent_availability=1 / (1 + mttr.value * failures / up_time),
    )


def status_of(row: Availability) -> str:
    if not row.repairs:
        return "no estimate: no repair has ended"
    if row.repairs < FEWEST_REPAIRS:
        return f"too few repairs: {row.repairs:g}, where {FEWEST_REPAIRS} is the least to rely on"
    if row.repairs < row.failures / 2:
        return f"only {row.repairs:,.0f} of {row.failures:,.0f} failures have a repair that has ended"
    return "ok"


def _mean_and_log_variance(values: Floats, counts: Floats) -> tuple[float, float]:
    """The mean, and the variance of the mean's logarithm. The variance is NaN for a single value or a mean of 0."""
    total = counts.sum()
    mean = float(counts @ values / total)
    if not mean or total <= 1:
        return mean, math.nan
    return mean, float(counts @ (values / mean - 1) ** 2 / (total - 1) / total)


def _with_bounds(value: float, log_variance: float, confidence: float) -> Estimate:
    factor = math.exp(normal_multiplier(confidence) * math.sqrt(log_variance))
    return Estimate(value, value / factor, value * factor)

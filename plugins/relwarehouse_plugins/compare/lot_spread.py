"""Measures how much lots vary within the compared groups, which makes two alike groups differ by more than count noise."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relwarehouse.plugin import Cohorts
from relwarehouse.stats import Lives, normal_multiplier
from relwarehouse_plugins._common.numbers import Floats, ending_ages
from relwarehouse_plugins.compare.statistics import risk_sets

_SIGNIFICANCE = 0.05  # lots that vary no more than chance explains leave the comparison as it is
_FEWEST_EXPECTED = 0.5  # a lot with fewer expected failures takes no part in that test


class Lots(NamedTuple):
    """One group's first failures by production month."""

    months: list[str]
    failures: Floats
    expected: Floats  # at the group's own rates by age


NO_LOTS = Lots([], np.zeros(0), np.zeros(0))


def lots_of(cohorts: Cohorts, rows: NDArray[np.bool_]) -> Lots:
    rows = rows & ~np.isnat(cohorts.production_month)
    if not rows.any():
        return NO_LOTS
    lives = Lives(*(values[rows] for values in (cohorts.age_from, cohorts.age_to, cohorts.units, cohorts.entry_age)))
    (failures,), (at_risk,) = risk_sets([lives])
    ends = ending_ages(lives)
    ages, hazard = np.unique(ends[lives.is_failure]), np.append(0, np.cumsum(failures / np.maximum(at_risk, 1e-12)))
    gained = hazard[np.searchsorted(ages, ends, "right")] - hazard[np.searchsorted(ages, lives.entry_age, "right")]
    months, lot = np.unique(cohorts.production_month[rows], return_inverse=True)
    by_lot = (np.bincount(lot, lives.units * values).astype(float) for values in (lives.is_failure, gained))
    return Lots(months.astype(str).tolist(), *by_lot)


class LotSpread:
    """The variance of a lot's relative rate, by the method of moments, from all groups. The reference group is first."""

    def __init__(self, groups: Sequence[Lots]) -> None:
        from scipy.special import chdtrc

        self._groups, self._variance = groups, 0.0
        excess = scale = pearson = degrees = 0.0
        for _, failures, expected in (group for group in groups if group.expected.sum() > 0):
            shares, is_tested = expected / expected.sum(), expected >= _FEWEST_EXPECTED
            # A group's own rate has absorbed part of each lot's departure.
            excess += (failures - expected) @ (failures - expected) - expected @ (1 - shares)
            scale += expected**2 @ (1 - 2 * shares + shares @ shares)
            pearson += ((failures - expected)[is_tested] ** 2 / expected[is_tested]).sum()
            degrees += max(is_tested.sum() - 1, 0)
        if degrees and scale > 0 and chdtrc(degrees, pearson) < _SIGNIFICANCE:
            self._variance = max(excess / scale, 0)

    @property
    def sd(self) -> float:
        return float(np.sqrt(self._variance))

    def inflation(self, other: int, confidence: float) -> float:
        """The factor by which lots raise the variance of the log hazard ratio between the first group and another."""
        from scipy.special import stdtrit

        first, second = self._groups[0], self._groups[other]
        if not (self._variance and first.expected.sum() and second.expected.sum()):
            return 1
        first_shares, second_shares = (lots.expected / lots.expected.sum() for lots in (first, second))
        # Where both groups come from the same months, as markets do, a bad month is bad in both, and cancels.
        _, in_first, in_second = np.intersect1d(first.months, second.months, return_indices=True)
        together = (first.failures - first.expected)[in_first] @ (second.failures - second.expected)[in_second]
        covariance = np.clip(
            together / (first.expected[in_first] @ second.expected[in_second] + 1e-12), 0, self._variance
        )
        squares = np.array([first_shares @ first_shares, second_shares @ second_shares])
        of_lots = self._variance * squares.sum() - 2 * covariance * (first_shares[in_first] @ second_shares[in_second])
        of_counts = 1 / first.expected.sum() + 1 / second.expected.sum()
        # The spread is estimated from few lots, so the multiplier is Student's.
        degrees = max(float((1 / squares).sum()) - 2, 2)
        widening = (stdtrit(degrees, (1 + confidence) / 2) / normal_multiplier(confidence)) ** 2
        return float(1 + widening * max(of_lots, 0) / of_counts)

"""Nelson's mean cumulative function, with Lawless and Nadeau's robust variance."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relwarehouse.stats import at_risk, normal_multiplier
from relwarehouse_plugins._common.ages import sum_below
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins.nhpp.histories import Histories


class Curve(NamedTuple):
    age: Floats
    at_risk: Floats
    added: Floats
    mean: Floats
    std_error: Floats  # NaN for a single system
    lower: Floats
    upper: Floats


def mean_cumulative(histories: Histories, values: Floats, confidence: float = 0.95) -> Curve:
    """The mean total of `values`, one for each row of failures, that a system has gathered by each age."""
    own = histories
    ages, place = np.unique(own.age_to, return_inverse=True)
    risk = at_risk(own.entry, own.end, own.systems, ages)
    added = np.bincount(place, values).astype(float)
    mean = np.cumsum(added / risk)
    variance = _robust_variance(own, ages, place, values / risk[place], np.cumsum(added / risk**2))
    error = np.sqrt(np.maximum(variance, 0)) if own.systems.sum() > 1 else np.full(len(ages), np.nan)
    with np.errstate(all="ignore"):
        stretch = np.where(mean > 0, np.exp(normal_multiplier(confidence) * error / mean), np.nan)
    return Curve(ages, risk, added, mean, error, mean / stretch, mean * stretch)


def _robust_variance(own: Histories, ages: Floats, place: NDArray[np.intp], shares: Floats, due: Floats) -> Floats:
    """The sum over systems of (a - b)^2: a is a system's part of the curve, and b the part due from it.

    Expanded into running sums of a^2, ab and b^2, so that no array is systems by ages.
    """

    def due_by(limits: Floats) -> Floats:
        return np.asarray(np.concatenate([[0], due])[np.searchsorted(ages, limits, side="right")])

    def so_far(values: Floats) -> Floats:
        return np.cumsum(np.bincount(place, values, len(ages)))

    order = np.lexsort((own.age_to, own.system))
    before = np.cumsum(shares[order]) - shares[order]
    earlier = np.empty(len(shares))
    earlier[order] = before - before[np.searchsorted(own.system[order], own.system[order])]
    squares = so_far(shares * (2 * earlier + shares))

    still_watched = so_far(shares) - sum_below(own.own_end, shares, ages)
    products = (
        due * still_watched
        + sum_below(own.own_end, shares * due_by(own.own_end), ages)
        - so_far(shares * due_by(own.own_entry))
    )

    start = due_by(own.entry)
    count, first, second = (at_risk(own.entry, own.end, own.systems * start**power, ages) for power in range(3))
    dues = count * due**2 - 2 * first * due + second
    dues += sum_below(own.end, own.systems * (due_by(own.end) - start) ** 2, ages)
    return np.asarray(squares - 2 * products + dues)

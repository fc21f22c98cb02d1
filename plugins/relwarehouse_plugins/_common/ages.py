"""The units at risk at each age, and the ages that enough of them have reached."""

from collections.abc import Sequence

import numpy as np

from relwarehouse.plugin import Records
from relwarehouse.stats import at_risk
from relwarehouse_plugins._common.numbers import ONE_YEAR, Floats

# An age is well observed while this share of the most units ever at risk still are.
_WELL_OBSERVED = 0.1


def sum_below(keys: Floats, weights: Floats, limits: Floats, *, inclusive: bool = False) -> Floats:
    """For each limit, the total weight of the keys below it."""
    order = np.argsort(keys, kind="stable")
    totals = np.concatenate([[0], np.cumsum(weights[order])])
    return np.asarray(totals[np.searchsorted(keys[order], limits, side="right" if inclusive else "left")])


def well_observed_age(watched: Records) -> float:
    ages = np.unique(watched["end_age"])
    risk = at_risk(watched["entry_age"], watched["end_age"], watched["units"], ages)
    return float(ages[risk >= _WELL_OBSERVED * risk.max()][-1])


def usual_age(well_observed: float, age_unit: str | None) -> float:
    """One year if that is well observed, else a round age that is."""
    if (year := ONE_YEAR.get(age_unit or "", np.inf)) <= well_observed:
        return year
    return rounded_down(well_observed)


def rounded_down(age: float, digits: int = 2) -> float:
    if age <= 0:
        return 0.0
    step = 10 ** (np.floor(np.log10(age)) + 1 - digits)
    return float(f"{np.floor(age / step + 1e-9) * step:.{digits}g}")


def common_ages(watched: Sequence[Records]) -> dict[str, float]:
    """For each model, the age at which to compare: one that all its `--by` groups have reached."""
    reached: dict[str, float] = {}
    for own in watched:
        if age := well_observed_age(own):
            reached[own.group.model] = min(age, reached.get(own.group.model, np.inf))
    return {own.group.model: usual_age(reached.get(own.group.model, 0), own.group.age_unit) for own in watched}

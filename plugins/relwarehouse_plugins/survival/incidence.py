"""Cumulative incidence: the share of units whose first failure is of a given mode (Aalen and Johansen)."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from relwarehouse.stats import SurvivalCurve, normal_multiplier


class Incidence(NamedTuple):
    """The share of units whose first failure is this component's or code's; a model's subjects add up to its share failed."""

    age: Annotated[float, "An age at which the incidence rises."]
    incidence: Annotated[float, "Share of units that fail first in this way by this age."]
    lower: Annotated[float, "Lower bound (log-log)."]
    upper: Annotated[float, "Upper bound (log-log)."]
    std_error: Annotated[float, "Its standard error, by the delta method."]


def incidences(
    whole: SurvivalCurve, modes: Sequence[SurvivalCurve], confidence: float
) -> list[dict[str, NDArray[np.float64]]]:
    """Each step of the whole unit's curve is shared among the modes by their hazards since the step before."""
    steps = whole.failures > 0
    age, failures, at_risk = whole.age[steps], whole.failures[steps], whole.at_risk[steps]
    failed = 1 - whole.reliability[steps]
    before = 1 - np.append(0, failed)[:-1]
    reached = np.array(
        [np.append(0, mode.cumulative_hazard)[np.searchsorted(mode.age, age, side="right")] for mode in modes]
    )
    rises = np.diff(reached, prepend=0, axis=1)
    # Failures within intervals can be placed later for a mode than for the whole.
    rises = np.where(rises.sum(axis=0) > 0, rises, [[mode.failures.sum()] for mode in modes])
    multiplier, tables = normal_multiplier(confidence), []
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        greenwood = np.where(at_risk > failures, failures / (at_risk * (at_risk - failures)), 0)
        greenwood_sums = greenwood.cumsum()
        for own in rises / rises.sum(axis=0) * failures:
            share, cross, rising = (before * own / at_risk).cumsum(), before * own / at_risk**2, own > 0
            variance = (
                share**2 * greenwood_sums - 2 * share * (share * greenwood).cumsum() + (share**2 * greenwood).cumsum()
                + (before * cross * (at_risk - own) / at_risk).cumsum()
                - 2 * (share * cross.cumsum() - (share * cross).cumsum())
            )  # fmt: skip
            share, error = share[rising], np.sqrt(np.maximum(variance[rising], 0))
            log_rest = np.log1p(-share)
            stretch = np.exp(multiplier * error / ((1 - share) * -log_rest))
            lower, upper = -np.expm1(log_rest / stretch), -np.expm1(log_rest * stretch)
            tables.append(dict(zip(Incidence._fields, (age[rising], share, lower, upper, error), strict=True)))
    return tables

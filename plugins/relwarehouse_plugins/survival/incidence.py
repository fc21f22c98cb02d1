"""Cumulative incidence: the share of units whose first failure is of a given mode (Aalen and Johansen)."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from relwarehouse.stats import SurvivalCurve
from relwarehouse_plugins._shared import normal_multiplier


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
        for own in rises / rises.sum(axis=0) * failures:
            share = np.cumsum(before * own / at_risk)
            cross = before * own / at_risk**2
            variance = (
                share**2 * np.cumsum(greenwood) - 2 * share * np.cumsum(share * greenwood) + np.cumsum(share**2 * greenwood)
                + np.cumsum(before * cross * (at_risk - own) / at_risk)
                - 2 * (share * np.cumsum(cross) - np.cumsum(share * cross))
            )  # fmt: skip
            error = np.sqrt(np.maximum(variance, 0))
            stretch = np.exp(multiplier * error / ((1 - share) * -np.log1p(-share)))
            lower, upper = (-np.expm1(np.log1p(-share) * factor) for factor in (1 / stretch, stretch))
            columns = zip(Incidence._fields, (age, share, lower, upper, error), strict=True)
            tables.append({name: values[own > 0] for name, values in columns})
    return tables

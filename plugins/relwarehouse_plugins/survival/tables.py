"""The tables that `survival` stores."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

Columns = dict[str, NDArray[np.float64]]  # one of these tables, as an array for each column


class SurvivalPoint(NamedTuple):
    """Kaplan-Meier and Nelson-Aalen estimates, one row per age at which a life ended."""

    age: Annotated[float, "Age. The estimates include the failures at this age."]
    at_risk: Annotated[float, "Lives under observation just before this age."]
    failures: Annotated[float, "Failures at this age; fractional where interval-censored failures were shared out."]
    censored: Annotated[float, "Lives last seen working at this age."]
    reliability: Annotated[float, "Kaplan-Meier estimate of the share of units that survive this age."]
    lower: Annotated[float, "Lower confidence bound on the reliability, computed on the log-log scale."]
    upper: Annotated[float, "Upper confidence bound on the reliability, computed on the log-log scale."]
    std_error: Annotated[float, "Greenwood's standard error of the reliability."]
    cumulative_hazard: Annotated[float, "Nelson-Aalen estimate of the cumulative hazard."]
    hazard_lower: Annotated[float, "Lower confidence bound on the cumulative hazard, computed on the log scale."]
    hazard_upper: Annotated[float, "Upper confidence bound on the cumulative hazard, computed on the log scale."]


class SurvivalClass(NamedTuple):
    """The actuarial table, with the histogram and the hazard: one row per age class (age_from, age_to]."""

    age_from: Annotated[float, "Age at which the class starts, not included in the class."]
    age_to: Annotated[float, "Age at which the class ends, included in the class."]
    entering: Annotated[float, "Lives under observation at the start of the class."]
    failures: Annotated[float, "Failures in the class."]
    censored: Annotated[
        float, "Lives last seen working inside the class. A life last seen at age_to survived the class."
    ]
    at_risk: Annotated[
        float,
        "The lives entering, plus half of the lives that enter late in the class, less half of the censored lives.",
    ]
    reliability: Annotated[float, "Actuarial estimate of the share of units that survive to the end of the class."]
    std_error: Annotated[float, "Greenwood's standard error of the reliability."]
    density: Annotated[float, "Share of all units that fail in the class, per unit of age."]
    hazard: Annotated[float, "Failures per life at risk and unit of age, at the middle of the class."]
    hazard_std_error: Annotated[float, "Standard error of the hazard."]


class Incidence(NamedTuple):
    """The share of units whose first failure is of this component or failure code, one row per age at which it rises.

    The incidences of all of a model's components, or of all its codes, add up to the model's share failed.
    """

    age: Annotated[float, "An age at which the incidence rises."]
    incidence: Annotated[
        float, "Share of units that have failed by this age, with this subject as their first failure."
    ]
    lower: Annotated[float, "Lower confidence bound on the incidence, computed on the log-log scale."]
    upper: Annotated[float, "Upper confidence bound on the incidence, computed on the log-log scale."]
    std_error: Annotated[float, "Standard error of the incidence, by the delta method."]

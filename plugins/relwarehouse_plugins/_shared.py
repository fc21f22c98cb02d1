"""What several built-in analyzers have in common."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from relwarehouse.plugin import Axis, Group, Option

Confidence = Annotated[float, Option("Two-sided confidence of the bounds, such as 0.9.", above=0, below=1)]

_SCOPE_WEIGHTS = {"unit": 2, "component": 1, "failure_code": 0}


def importance(group: Group, failures: float) -> float:
    """A rank that puts whole products before components before codes, and each by its failures."""
    return _SCOPE_WEIGHTS[group.scope] + failures / (failures + 1000)


def age_axis(group: Group, *, logarithmic: bool = False) -> Axis:
    return Axis(f"Age ({group.age_unit})", "log" if logarithmic else "linear")


def thinned(*coordinates: NDArray[np.float64], most: int = 150) -> NDArray[np.intp]:
    """Places of points that are evenly spread along a rising curve, its ends included."""
    if len(coordinates[0]) <= most:
        return np.arange(len(coordinates[0]))
    along = np.sum([(values - values[0]) / (values[-1] - values[0] or 1) for values in coordinates], axis=0)
    return np.unique(np.searchsorted(along, np.linspace(0, along[-1], most)))

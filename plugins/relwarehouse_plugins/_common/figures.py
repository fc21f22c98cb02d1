"""What the figures of several analyzers have in common."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from relwarehouse.plugin import Axis, Group, LifeData, importance
from relwarehouse_plugins._common.numbers import Floats


def age_axis(group: Group, *, logarithmic: bool = False) -> Axis:
    return Axis(f"Age ({group.age_unit})", "log" if logarithmic else "linear")


def thinned(*coordinates: Floats, most: int = 150) -> NDArray[np.intp]:
    """Places of points that are evenly spread along a rising curve, its ends included."""
    if len(coordinates[0]) <= most:
        return np.arange(len(coordinates[0]))
    along = np.sum([(values - values[0]) / (values[-1] - values[0] or 1) for values in coordinates], axis=0)
    return np.unique(np.searchsorted(along, np.linspace(0, along[-1], most)))


def weightiest(groups: Sequence[LifeData], most: int) -> set[LifeData]:
    """The groups that most deserve a figure, or slow work."""
    return set(sorted(groups, key=lambda lives: -importance(lives.group, lives.failures))[:most])

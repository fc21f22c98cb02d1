"""Checks the roll-up of the components against the product's own first failures."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relwarehouse.stats import Lives, survival_curve
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins.system.modes import Mode

# They disagree if the roll-up is outside these bounds on the observed share, and misses it by more than this part.
_CONFIDENCE = 0.995
_TOLERANCE = 0.05
_FEWEST_FAILURES = 5


class Comparison(NamedTuple):
    age: float
    rolled_up: float
    observed: float


class Check:
    """Any component's failure is a first failure of the unit, so all count here, in series, whatever the diagram."""

    def __init__(self, units: Lives, modes: Sequence[Mode]) -> None:
        self.curve, self._modes = survival_curve(units, _CONFIDENCE), modes
        self._start = float(units.entry_age.min())

    def rolled_up(self, ages: Floats) -> Floats:
        """The share with a first failure by each age, of the units that were working when watching began."""
        ages = np.maximum(np.concatenate([[self._start], ages]), self._start)
        hazard = np.sum([mode.hazard(ages) for mode in self._modes], axis=0)
        return np.asarray(-np.expm1(hazard[0] - hazard[1:]))

    def observed(self, ages: Floats) -> Floats:
        return np.array([self.curve.failed_by(age).value for age in ages])

    def disagreement(self, well_observed: float, asked: Floats) -> Comparison | None:
        """The widest gap that is not chance, at the asked ages and a quarter, half and all of the well-observed."""
        curve = self.curve
        # At an age on record, as the curve knows nothing between two inspections.
        ages = np.concatenate([asked[asked <= well_observed], well_observed * np.array([0.25, 0.5, 1])])
        places = np.searchsorted(curve.age, ages, side="right") - 1
        places = places[(places >= 0) & (np.cumsum(curve.failures)[places] >= _FEWEST_FAILURES)]
        gaps = []
        for age, rolled_up in zip(curve.age[places], self.rolled_up(curve.age[places]), strict=True):
            observed, lower, upper = curve.failed_by(age)
            if (rolled_up < lower or rolled_up > upper) and not math.isclose(rolled_up, observed, rel_tol=_TOLERANCE):
                gaps.append(Comparison(float(age), float(rolled_up), observed))
        return max(gaps, key=lambda gap: abs(gap.rolled_up - gap.observed), default=None)

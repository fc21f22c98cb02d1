"""Checks the roll-up of the components' fits against the Kaplan-Meier curve of the units' first failures."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from relwarehouse.stats import Lives, survival_curve
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins.system.modes import Mode

# The two disagree if the roll-up is outside the observed share's bounds, and differs by more than the tolerance.
_CONFIDENCE = 0.995
_RELATIVE_TOLERANCE = 0.05
_FEWEST_FAILURES = 5  # by an age, for the two to be compared at that age


class Disagreement(NamedTuple):
    """The share of units that have failed by one age, according to each side."""

    age: float
    rolled_up: float
    observed: float


class RollUpCheck:
    """A failure of any component counts as a failure of the unit, so here all are in series, whatever the diagram.

    Beyond the age `complete_to` a component's cover may have ended, so that the units' lives lack its failures.
    """

    def __init__(self, unit_lives: Lives, modes_by_part: Mapping[str, Sequence[Mode]], complete_to: float) -> None:
        self.complete_to = complete_to
        self.observed_curve = survival_curve(unit_lives, _CONFIDENCE)
        self._modes = [mode for modes in modes_by_part.values() for mode in modes]
        self._first_entry_age = float(unit_lives.entry_age.min())

    def rolled_up_share(self, ages: Floats) -> Floats:
        """The share with a first failure by each age, among the units that still worked when observation began."""
        ages = np.maximum(np.concatenate([[self._first_entry_age], ages]), self._first_entry_age)
        hazard = np.sum([mode.hazard(ages) for mode in self._modes], axis=0)
        return np.asarray(-np.expm1(hazard[0] - hazard[1:]))

    def observed_share(self, ages: Floats) -> Floats:
        return np.array(
            [self.observed_curve.failed_by(age).value if age <= self.complete_to else math.nan for age in ages]
        )

    def widest_disagreement(self, well_observed_age: float, report_ages: Floats) -> Disagreement | None:
        """Compares the two at a quarter, half and all of the well-observed age, and at the report ages up to it."""
        curve, well_observed_age = self.observed_curve, min(well_observed_age, self.complete_to)
        usual_ages = well_observed_age * np.array([0.25, 0.5, 1])
        wanted_ages = np.concatenate([report_ages[report_ages <= well_observed_age], usual_ages])
        # Each moves back to an age on the curve, because nothing is known about the time between two inspections.
        steps = np.searchsorted(curve.age, wanted_ages, side="right") - 1
        ages = curve.age[steps[(steps >= 0) & (np.cumsum(curve.failures)[steps] >= _FEWEST_FAILURES)]]
        gaps = []
        for age, rolled_up in zip(ages, self.rolled_up_share(ages), strict=True):
            observed, lower, upper = curve.failed_by(age)
            is_outside_bounds = rolled_up < lower or rolled_up > upper
            if is_outside_bounds and not math.isclose(rolled_up, observed, rel_tol=_RELATIVE_TOLERANCE):
                gaps.append(Disagreement(float(age), float(rolled_up), observed))
        return max(gaps, key=lambda gap: abs(gap.rolled_up - gap.observed), default=None)

"""Chooses the ages at which the product's reliability is reported."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from relwarehouse_plugins._common.ages import rounded_down, usual_age, well_observed_age
from relwarehouse_plugins._common.covers import Covers, CoverWindows
from relwarehouse_plugins._common.numbers import ONE_YEAR, Floats

_FEWEST_CURVE_STEPS = 40


@dataclass(frozen=True)
class AgeLimits:
    """The ages at which the field data and the warranty end. A product with only given parameters has no limits."""

    well_observed: float | None = None
    oldest: float = math.inf  # at which every part was observed
    warranty: float | None = None  # the base cover of most units
    covers: Covers = field(default_factory=Covers)
    parts_oldest: dict[str, float] = field(default_factory=dict)  # of the parts last observed before the unit was


def age_limits(windows: CoverWindows, parts: Collection[str], unit_oldest: float, warranty: float | None) -> AgeLimits:
    """`parts` are those whose hazard comes from field data."""
    oldest = {
        name: float(windows.of(scope, name)["end_age"].max(initial=0))
        for scope, name in windows.covers.own
        if name in parts
    }
    parts_oldest = {name: age for name, age in oldest.items() if age < unit_oldest}
    all_oldest = min(parts_oldest.values(), default=unit_oldest)
    return AgeLimits(well_observed_age(windows.base), all_oldest, warranty, windows.covers, parts_oldest)


def default_ages(limits: AgeLimits, age_unit: str | None, b10_life: float | None) -> list[float]:
    """One year, or less if the fleet is young; the end of the warranty; and a year after that.

    Without a warranty, the second age is twice the first. Without field data, the only age is the rounded B10 life.
    """
    if not limits.well_observed:
        return [1 if b10_life is None else rounded_down(b10_life, digits=1)]
    first_age = usual_age(limits.well_observed, age_unit)
    if not limits.warranty:
        return [first_age, 2 * first_age]
    warranty_ages = [limits.warranty, limits.warranty + ONE_YEAR.get(age_unit or "", limits.warranty)]
    if math.isclose(first_age, limits.warranty, rel_tol=0.01):
        return warranty_ages
    return [first_age, *warranty_ages]


def curve_ages(limits: AgeLimits, report_ages: Floats) -> Floats:
    """The ages of the reliability curve: evenly spaced round ages from 0, and the ages at which to report."""
    last_age = max(report_ages[-1], limits.oldest) if math.isfinite(limits.oldest) else 1.5 * report_ages[-1]
    longest_step = last_age / _FEWEST_CURVE_STEPS
    power = 10.0 ** math.floor(math.log10(longest_step))
    step = max(digit * power for digit in (1, 2, 5) if digit * power <= longest_step * (1 + 1e-9))
    round_ages = [float(f"{step * index:.12g}") for index in range(int(last_age / step) + 1)]
    return np.unique(np.concatenate([round_ages, report_ages]))

"""Estimates how often a failure mode occurs in the field, and turns that rate into an occurrence rating."""

import math
from collections.abc import Sequence
from itertools import pairwise

from relwarehouse.plugin import RelwarehouseError
from relwarehouse.stats import Estimate, Lives, at_risk, survival_curve

# The upper limit of each rating from 1 to 9, in failures per 1,000 units. Any higher rate is rated 10.
DEFAULT_SCALE = (0.01, 0.1, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0)


def check_scale(scale: Sequence[float]) -> None:
    if len(scale) != len(DEFAULT_SCALE) or any(low >= high for low, high in pairwise(scale)):
        raise RelwarehouseError(
            f"occurrence_scale is {list(scale)}, but it must be {len(DEFAULT_SCALE)} rising rates per 1,000 units: "
            f"the upper limit of each rating from 1 to 9, such as {list(DEFAULT_SCALE)}"
        )


def occurrence_rating(per_1000: float, scale: Sequence[float] = DEFAULT_SCALE) -> int:
    return 1 + sum(round(per_1000, 9) > limit for limit in scale)


def field_rate(lives: Lives, age: float, confidence: float = 0.95) -> Estimate | None:
    """Failed units per 1,000 by this age (Kaplan-Meier). None unless units were observed from new to that age."""
    if not 0 < age <= lives.oldest_age or lives.entry_age.min() > 0:
        return None
    share, lower, upper = survival_curve(lives, confidence).failed_by(age)
    if not share:
        lower, upper = 0, _zero_failure_bound(lives, age, confidence)
    return Estimate(1000 * share, 0 if math.isnan(lower) else 1000 * lower, 1000 if math.isnan(upper) else 1000 * upper)


def _zero_failure_bound(lives: Lives, age: float, confidence: float) -> float:
    """The exact binomial upper bound on the share failed, from the units that were at risk from new to this age."""
    from_new = lives.entry_age == 0
    survivors = float(at_risk(0, lives.age_from[from_new], lives.units[from_new], age))
    return float(1 - ((1 - confidence) / 2) ** (1 / survivors)) if survivors else 1

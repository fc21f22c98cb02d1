"""How often a mode occurs in the field, and the rating that this earns."""

import math
from collections.abc import Sequence
from itertools import pairwise

from relwarehouse import RelwarehouseError
from relwarehouse.stats import Estimate, Lives, survival_curve

# The most failures per 1,000 units for each of the ratings 1 to 9.
SCALE = (0.01, 0.1, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0)


def check_scale(scale: Sequence[float]) -> None:
    if len(scale) != len(SCALE) or any(low >= high for low, high in pairwise(scale)):
        raise RelwarehouseError(
            f"occurrence_scale must be {len(SCALE)} rising rates per 1,000 units, the most for each of the ratings "
            f"1 to 9, such as {list(SCALE)}; it is {list(scale)}"
        )


def rating(per_1000: float, scale: Sequence[float] = SCALE) -> int:
    return 1 + sum(round(per_1000, 9) > limit for limit in scale)


def field_rate(lives: Lives, age: float, confidence: float = 0.95) -> Estimate | None:
    """Units in 1,000 that fail by this age (Kaplan-Meier). None unless units were watched from new to that age."""
    if not 0 < age <= lives.oldest_age or lives.entry_age.min() > 0:
        return None
    curve = survival_curve(lives, confidence)
    value, lower, upper = curve.failed_by(age)
    if not value:
        # Exact for no failure among the units that were watched all the way.
        whole_way = lives.units[(lives.entry_age == 0) & (lives.age_from >= age)].sum()
        lower, upper = 0, 1 - ((1 - confidence) / 2) ** (1 / whole_way) if whole_way else 1
    return Estimate(1000 * value, 0 if math.isnan(lower) else 1000 * lower, 1000 if math.isnan(upper) else 1000 * upper)

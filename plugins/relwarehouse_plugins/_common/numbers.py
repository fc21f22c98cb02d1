"""What several built-in analyzers have in common."""

import math
import zlib
from statistics import NormalDist
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from relwarehouse.plugin import Group, Option
from relwarehouse.stats import Lives

Floats = NDArray[np.float64]
Confidence = Annotated[float, Option("Two-sided confidence of the bounds, such as 0.9.", above=0, below=1)]

ONE_YEAR = {"days": 365, "weeks": 52, "months": 12, "years": 1}
_SCOPE_WEIGHTS = {"unit": 2, "component": 1, "failure_code": 0}


def importance(group: Group, failures: float) -> float:
    """A rank that puts whole products before components before codes, and each by its failures."""
    return _SCOPE_WEIGHTS[group.scope] + failures / (failures + 1000)


def normal_multiplier(confidence: float) -> float:
    """Standard errors on each side of a two-sided interval. The core's own is not public."""
    return NormalDist().inv_cdf(0.5 + confidence / 2)


def round_step(least: float) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that is at least this."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least * (1 - 1e-9))


def ending_ages(lives: Lives) -> Floats:
    """One age for each row, with a failure that is known only to an interval in the middle of it."""
    return np.where(lives.is_failure, lives.age_from / 2 + lives.age_to / 2, lives.age_from)


def own_random(group: Group) -> np.random.Generator:
    """Seeded by the group alone, so that its result does not depend on what else was selected."""
    return np.random.default_rng(zlib.crc32(group.label.encode()))

"""What several built-in analyzers have in common."""

import math
import zlib

import numpy as np
from numpy.typing import NDArray

from relwarehouse.plugin import Group
from relwarehouse.stats import Lives

Floats = NDArray[np.float64]

ONE_YEAR = {"days": 365, "weeks": 52, "months": 12, "years": 1}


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

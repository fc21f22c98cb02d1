"""Constants and small numerical helpers that several analyzers use."""

import math
import zlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from relwarehouse.plugin import Group
from relwarehouse.stats import Lives

Floats = NDArray[np.float64]

ONE_YEAR = {"days": 365, "weeks": 52, "months": 12, "years": 1}

# `importance` gives ranks below 3, so a finding with this added to its rank comes before every routine finding.
AHEAD_OF_ROUTINE = 3


def round_step(least: float) -> float:
    """The smallest round number (1, 2 or 5 times a power of ten) that is not below `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least * (1 - 1e-9))


def sum_below(keys: Floats, weights: Floats, limits: Floats, *, inclusive: bool = False) -> Floats:
    """For each limit, the total weight of the keys that are below it (or also equal to it, if `inclusive`)."""
    order = np.argsort(keys, kind="stable")
    totals = np.concatenate([[0], np.cumsum(weights[order])])
    return np.asarray(totals[np.searchsorted(keys[order], limits, side="right" if inclusive else "left")])


def interval_tails(confidence: float) -> tuple[float, float]:
    """The quantiles at which a two-sided interval ends."""
    return 0.5 - confidence / 2, 0.5 + confidence / 2


def ending_ages(lives: Lives) -> Floats:
    """The age at which each row's lives ended. An interval-censored failure is put at the middle of its interval."""
    return np.where(lives.is_failure, lives.age_from / 2 + lives.age_to / 2, lives.age_from)


def pooled_lives(parts: Sequence[Lives]) -> Lives:
    """The lives of all the parts as one sample, which is empty if there are no parts."""
    if len(parts) == 1:
        return parts[0]
    names = ("age_from", "age_to", "units", "entry_age")
    return Lives(*(np.concatenate([np.zeros(0), *(getattr(lives, name) for lives in parts)]) for name in names))


def random_for(group: Group) -> np.random.Generator:
    """A generator seeded by the group's label, so that its draws do not depend on which other groups were selected."""
    return np.random.default_rng(zlib.crc32(group.label.encode()))

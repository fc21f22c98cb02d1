"""Falcetta's way of splitting failure ages into an exponential group and a later one. See docs/methods.md."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from relwarehouse_plugins._common.numbers import Floats


@dataclass(frozen=True)
class Split:
    edges: Floats
    class_failures: Floats
    class_at_risk: Floats
    class_hazards: Floats
    rate: float
    simulated: Floats  # by rank, like the two below
    is_first: NDArray[np.bool_]
    is_moved: NDArray[np.bool_]


def proposed_cut(ages: Floats, width: float) -> float:
    """The class edge that parts the sorted ages into the two tightest groups (Otsu's rule)."""
    edges = width * np.arange(1, math.ceil(ages[-1] / width))
    below = np.searchsorted(ages, edges * (1 + 1e-12), side="right")
    sums = np.append(0, np.cumsum(ages - ages.mean()))[below]
    between = sums**2 / np.maximum(below * (len(ages) - below), 1)
    return float(edges[np.argmax(between)]) if len(edges) else float(ages[-1])


def split_ages(ages: Floats, cut: float, width: float) -> Split:
    """`ages` are sorted, one for each failure, and some must lie on each side of the cut."""
    edges = np.append(width * np.arange(math.ceil(cut / width - 1e-9)), cut)
    reached = np.append(0, np.searchsorted(ages, edges[1:] * (1 + 1e-12), side="right"))
    early, failures = int(reached[-1]), np.diff(reached).astype(float)
    at_risk = (early - reached[:-1]).astype(float)
    hazards = failures / np.where(at_risk > 0, at_risk * np.diff(edges), np.nan)
    rate = float(np.nanmean(hazards))
    ranks = np.arange(len(ages))
    simulated = -np.log1p(-(ranks + 0.5) / len(ages)) / rate
    # The exponential group should also have had failures after the cut: those nearest its own, rank by rank.
    extra = round(early / -math.expm1(-rate * cut)) - early
    candidates = ranks[early:][simulated[early:] <= ages[-1]]
    moved = candidates[np.argsort(np.abs(ages - simulated)[candidates], kind="stable")[:extra]]
    is_moved = np.isin(ranks, moved)
    return Split(edges, failures, at_risk, hazards, rate, simulated, is_moved | (ranks < early), is_moved)

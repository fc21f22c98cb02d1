"""Finds the most suspicious levels of a facet, from its failures and expected failures alone."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.causes.attributes import Bools, Facet, Ints
from relwarehouse_plugins._warranty.causes.lot_variation import FEWEST_LOTS, lot_variation
from relwarehouse_plugins._warranty.causes.terms import Condition

_FEWEST_INSIDE = 3  # failures in the levels of a candidate
_MOST_GROUPED_LEVELS = 100
_MEMBER_SCORE = 1.64  # standard errors above the rest, for a level to be named in a group


class Candidate(NamedTuple):
    condition: Condition
    deviance: float
    log_tries: float  # the log of the number of sets, like this one, that share the facet's chance of a false alarm


def log_p_value(deviance: float) -> float:
    from scipy.special import log_ndtr

    return float(log_ndtr(-math.sqrt(max(deviance, 0))))


def continuous(deviance: float, log_ratio: float) -> float:
    """The deviance of a third of a failure fewer, whose normal tail is close to the Poisson one even for few failures."""
    return max(deviance - 2 * log_ratio / 3, 1e-9)


def best_candidate(facet: Facet, failures: Floats, expected: Floats, is_testable: Bools) -> Candidate | None:
    """The set of levels that is least likely to be chance, allowing for how many sets are like it."""
    if not (failures.sum() and expected.sum()):
        return None
    expected = expected * failures.sum() / expected.sum()
    if facet.kind != "category":
        return _best_range(facet, failures, expected)
    levels = np.flatnonzero(is_testable & (expected > 0))
    has_groups = 2 < len(levels) <= _MOST_GROUPED_LEVELS and not facet.is_batch
    suspects = levels[failures[levels] >= _FEWEST_INSIDE]
    found = []
    if len(suspects):
        deviances = _deviances(failures[suspects], expected[suspects], failures.sum())
        condition = Condition(facet, (int(suspects[deviances.argmax()]),))
        found.append(Candidate(condition, deviances.max(), math.log(len(levels) * (1 + has_groups))))
    if has_groups and (group := _best_group(facet, failures, expected, levels)):
        found.append(group)
    return max(found, key=lambda each: each.deviance / 2 - each.log_tries, default=None)


def _group_tries(levels: int, size: int) -> float:
    """Groups have half of the chance of a false alarm, which their sizes share equally."""
    return math.log(2 * max(levels - 2, 1) * math.comb(max(levels, size), size))


def _best_group(facet: Facet, failures: Floats, expected: Floats, levels: Ints) -> Candidate | None:
    ranked = levels[np.argsort(-failures[levels] / expected[levels], kind="stable")]
    total, sizes = failures.sum(), range(2, len(levels))
    deviances = _deviances(np.cumsum(failures[ranked])[1:-1], np.cumsum(expected[ranked])[1:-1], total)
    size = sizes[int(np.argmax(deviances / 2 - _tries_by_size(len(levels))))]
    members = ranked[:size]
    at_rest = expected[members] * (total - failures[members].sum()) / max(total - expected[members].sum(), 1e-9)
    members = np.sort(members[2 * (np.sqrt(failures[members]) - np.sqrt(at_rest)) > _MEMBER_SCORE])
    if len(members) < 2:
        return None
    (deviance,) = _deviances(failures[members].sum(keepdims=True), expected[members].sum(keepdims=True), total)
    return Candidate(Condition(facet, tuple(members.tolist())), deviance, _group_tries(len(levels), len(members)))


@cache
def _tries_by_size(levels: int) -> Floats:
    return np.array([_group_tries(levels, size) for size in range(2, levels)])


def range_tries(levels: int) -> tuple[float, float]:
    """The ranges that reach either end share half of the chance of a false alarm, and the others the other half."""
    return math.log(4 * (levels - 1)), math.log(max((levels - 1) * (levels - 2), 1))


def _best_range(facet: Facet, failures: Floats, expected: Floats) -> Candidate | None:
    levels = np.flatnonzero(expected > 0)
    if (count := len(levels)) < 2:
        return None
    starts, ends = _ranges(count)
    so_far = [np.append(0, np.cumsum(values[levels])) for values in (failures, expected)]
    inside, fitted = (totals[ends] - totals[starts] for totals in so_far)
    is_high = (inside > fitted) & (inside >= _FEWEST_INSIDE)
    if not is_high.any():
        return None
    starts, ends = starts[is_high], ends[is_high]
    deviances = _deviances(inside[is_high], fitted[is_high], failures.sum())
    is_open = (starts == 0) | (ends == count)
    tries = np.where(is_open, *range_tries(count))
    best = np.argmax(deviances / 2 - tries)
    first = levels[starts[best]] if starts[best] else 0
    end = levels[ends[best] - 1] + 1 if ends[best] < count else facet.size
    return Candidate(Condition(facet, tuple(range(first, end))), deviances[best], tries[best])


@cache
def _ranges(count: int) -> tuple[Ints, Ints]:
    starts, ends = np.triu_indices(count + 1, 1)
    return starts, ends


def _deviances(inside: Floats, expected: Floats, total: float) -> Floats:
    """The likelihood-ratio statistics of sets against the rest. A set with fewer failures than expected gets 0."""
    from scipy.special import xlogy

    outside = np.maximum(total - inside, 0)
    halves = xlogy(inside, inside / expected) + xlogy(outside, outside / np.maximum(total - expected, 1e-9))
    return np.where((inside > expected) & (expected < total - 1e-6), 2 * halves, 0)


def rough_log_p_value(candidate: Candidate, failures: Floats, expected: Floats) -> float:
    """The candidate's p-value against the variation among the levels of its own facet, without a new fit.

    Any counts beyond the facet's size are of other models' levels, which show more of that variation.
    """
    facet, levels = candidate.condition
    is_own, inside = np.arange(len(failures)) < facet.size, np.zeros(len(failures), dtype=bool)
    inside[list(levels)] = True
    if not facet.varies_like_lots or (~inside & (expected > 0)).sum() < FEWEST_LOTS:
        return log_p_value(candidate.deviance)
    fitted, influence, rates, variance = expected.copy(), np.zeros(len(expected)), [], 0.0
    for side, sign in ((inside, 1), (is_own & ~inside, -1)):
        count = max(failures[side].sum(), 0.5)
        rates.append(count / expected[side].sum())
        fitted[side] *= rates[-1]
        influence[side] = sign * fitted[side] / count
        variance += 1 / count
    lots = lot_variation(failures, fitted, influence)
    return lots.log_p_value(math.log(rates[0] / rates[1]), variance, candidate.deviance)

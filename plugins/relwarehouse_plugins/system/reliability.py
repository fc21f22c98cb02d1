"""What a diagram says of the whole product: reliability with bounds, lives, and each block's importance."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relwarehouse.stats import Estimate, normal_multiplier
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins.system.blocks import Block, hazards, piece_counts, slopes
from relwarehouse_plugins.system.modes import Sparse

_ALL_AGES = np.geomspace(1e-60, 1e60, 241)
# Hazards before and after which next to none fail.
_FIRST, _LAST = 1e-4, 80.0
_STEPS = 500


class Importance(NamedTuple):
    block: Block
    reliability: Floats  # of one piece
    birnbaum: Floats
    criticality: Floats
    gain_if_removed: Floats
    gain_if_improved: Floats


class Product:
    def __init__(self, diagram: Block, random: np.random.Generator, confidence: float = 0.95) -> None:
        self.diagram, self._random, self._confidence = diagram, random, confidence
        self._parts = diagram.parts()
        self._modes = [(part, mode) for part in self._parts for mode in part.modes]
        self._knots, self._variances = np.empty(0), np.empty((0, 0))

    def _of_parts(self, ages: Floats) -> dict[Block, Floats]:
        return {part: part.share * np.sum([mode.hazard(ages) for mode in part.modes], axis=0) for part in self._parts}

    def hazard(self, ages: Floats) -> Floats:
        return hazards(self.diagram, self._of_parts(ages))[self.diagram]

    @cached_property
    def is_given(self) -> bool:
        return not any(mode.failures or isinstance(mode, Sparse) for _, mode in self._modes)

    def weigh_uncertainty(self, ages: Floats) -> None:
        """Find each mode's variance at these ages. At others it is interpolated, as it changes slowly."""
        self._knots = np.unique(ages[np.isfinite(ages) & (ages > 0)])
        # Errors of the draws average out over the modes.
        draws = max(4000 // max(sum(mode.failures > 0 for _, mode in self._modes), 1), 200)
        self._variances = np.array([mode.log_variance(self._knots, self._random, draws) for _, mode in self._modes])

    def hazard_bounds(self, ages: Floats) -> tuple[Floats, Floats, Floats]:
        """The delta method on the logarithm of the product's hazard. Given parameters are taken as exact."""
        own = [part.share * mode.hazard(ages) for part, mode in self._modes]
        of_parts = dict.fromkeys(self._parts, np.zeros(len(ages)))
        for (part, _), hazard in zip(self._modes, own, strict=True):
            of_parts[part] = of_parts[part] + hazard
        found = hazards(self.diagram, of_parts)
        value, slope = found[self.diagram], slopes(self.diagram, found)
        if self.is_given:
            return value, np.full(len(ages), np.nan), np.full(len(ages), np.nan)
        with np.errstate(all="ignore"):
            log_ages, log_knots = np.log(ages), np.log(self._knots)
            variance = np.zeros(len(ages))
            for (part, _), hazard, at_knots in zip(self._modes, own, self._variances, strict=True):
                weight = np.nan_to_num(slope[part] * np.minimum(hazard, found[part]) / value)
                variance += weight**2 * np.interp(log_ages, log_knots, at_knots)
            stretch = np.exp(normal_multiplier(self._confidence) * np.sqrt(variance))
            margin = np.hypot(np.nan_to_num(value * (stretch - 1)), self._unseen(ages, of_parts) - value)
        return value, value / stretch, value + margin

    def _unseen(self, ages: Floats, of_parts: dict[Block, Floats]) -> Floats:
        """The hazard if the redundant parts that never failed were at their upper bound.

        In series, the bound on the other parts' failures covers them. In parallel, one would make its block perfect.
        """
        most = -math.log((1 - self._confidence) / 2)
        redundant = [block for block in self.diagram.walk() if not block.is_series]
        suspects = [part for block in redundant for part in block.parts()]
        if not any(mode.failures for _, mode in self._modes):
            suspects += [part for part, mode in self._modes if isinstance(mode, Sparse)][:1]
        raised = {
            part: part.share * ages * most / mode.exposure
            for part in suspects
            if isinstance(mode := part.modes[0], Sparse) and not mode.failures
        }
        return hazards(self.diagram, of_parts | raised)[self.diagram]

    def life_ages(self) -> Floats | None:
        """Ages that span nearly all failures, evenly in their logarithm. None if the product need never fail."""
        ages = _ALL_AGES
        for _ in range(2):
            hazard = self.hazard(ages)
            if hazard[-1] < _LAST:
                return None
            first, last = np.searchsorted(hazard, [_FIRST, _LAST])
            ages = np.geomspace(ages[max(first - 1, 0)], ages[last], 40)
        return np.geomspace(ages[0], ages[-1], _STEPS)

    def mean_life(self, ages: Floats) -> float:
        """The area under the reliability, by Simpson's rule in the logarithm of age, up to the last of `life_ages`."""
        median = ages[np.searchsorted(self.hazard(ages), math.log(2))]
        ages = np.geomspace(max(ages[0], median * 1e-6), ages[-1], _STEPS + 1)
        heights = np.exp(-self.hazard(ages)) * ages
        inner = 4 * heights[1:-1:2].sum() + 2 * heights[2:-1:2].sum()
        return float(ages[0] + math.log(ages[1] / ages[0]) / 3 * (heights[0] + inner + heights[-1]))

    def b_lives(self, ages: Floats, shares: Sequence[float]) -> list[float]:
        """The ages by which these shares have failed."""
        targets = -np.log1p(-np.array(shares))
        near = _crossings(ages, self.hazard(ages), targets)
        step = ages[1] / ages[0]
        closer = np.unique(np.outer(np.nan_to_num(near, nan=ages[0]), np.geomspace(1 / step, step, 17)))
        return _crossings(closer, self.hazard(closer), targets)

    def b_life_bounds(self, ages: Floats, shares: Sequence[float], values: Sequence[float]) -> list[Estimate]:
        """The ages nearest each B-life at which the bounds on reliability reach its share."""
        ages = np.unique(np.concatenate([ages[::4], np.nan_to_num(values, nan=ages[0])]))
        _, lower, upper = self.hazard_bounds(ages)
        bounds = []
        for share, value in zip(shares, values, strict=True):
            target = np.array([-math.log1p(-share)])
            younger, older = ages <= value, ages >= value
            least = _crossings(ages[younger], np.minimum.accumulate(upper[younger][::-1])[::-1], target)
            most = _crossings(ages[older], np.maximum.accumulate(lower[older]), target)
            bounds.append(Estimate(value, *least, *most))
        return bounds

    def importances(self, ages: Floats, improvement: float) -> Iterator[Importance]:
        """Gains are in the product's reliability, when all pieces of a block never fail, or have less hazard."""
        of_parts = self._of_parts(ages)
        found = hazards(self.diagram, of_parts)
        slope, pieces, whole = slopes(self.diagram, found), piece_counts(self.diagram), found[self.diagram]
        for block in list(self.diagram.walk())[:-1]:
            own = found[block]
            with np.errstate(all="ignore"):
                birnbaum = slope[block] / pieces[block] * np.exp(own - whole)
                criticality = birnbaum * np.expm1(-own) / np.expm1(-whole)
            gains = []
            for kept in (0, 1 - improvement):
                if pieces[block] == 1:  # the product's reliability is linear in that of a single piece
                    gains.append(birnbaum * (np.exp(-kept * own) - np.exp(-own)))
                else:
                    changed = hazards(self.diagram, of_parts | {block: kept * own})[self.diagram]
                    gains.append(np.exp(-changed) - np.exp(-whole))
            yield Importance(block, np.exp(-own), birnbaum, criticality, *gains)


def _crossings(ages: Floats, hazard: Floats, targets: Floats) -> list[float]:
    """Where a rising hazard reaches each target; NaN if it does not within these ages."""
    if not len(ages) or np.isnan(hazard).any():
        return [math.nan] * len(targets)
    logs = np.interp(np.log(targets), np.log(np.clip(hazard, 1e-300, 1e300)), np.log(ages), left=np.nan, right=np.nan)
    return [math.exp(value) for value in logs]

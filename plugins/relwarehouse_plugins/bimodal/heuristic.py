"""Splits failure ages into an early, exponential group and a late group, and fits a Weibull to each.

See "The bimodal heuristic" in docs/methods.md.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from relwarehouse.plugin import NoEstimate
from relwarehouse.stats import Fit, Lives, at_risk, fit_distribution
from relwarehouse_plugins._common.numbers import Floats, ending_ages, round_step

_DEFAULT_CLASSES, _MOST_CLASSES = 15, 1_000
_EDGE_TOLERANCE = 1 + 1e-12  # an age on a class's end belongs to that class, even if the end was rounded down


@dataclass(frozen=True)
class HazardClasses:
    """The age classes up to the cut. Only the units that failed by the cut count as at risk."""

    edges: Floats
    failures: Floats
    at_risk: Floats
    hazards: Floats


@dataclass(frozen=True)
class Split:
    cut: float
    class_width: float
    classes: HazardClasses
    rate: float  # the early group's exponential failure rate
    # The arrays below have one entry per failure, youngest first.
    rows: NDArray[np.intp]  # the row of the lives that the failure comes from
    ages: Floats
    simulated_ages: Floats  # the exponential's quantile for the same rank
    is_early: NDArray[np.bool_]
    is_moved: NDArray[np.bool_]  # beyond the cut, but assigned to the early group

    @property
    def groups(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """The members of the early group, and those of the late group."""
        return self.is_early, ~self.is_early


def split_failures(lives: Lives, cut: float | None, class_width: float | None) -> Split:
    """The counts of failures must be whole numbers. A cut or class width that is None is chosen from the ages."""
    failed, end_ages = lives.is_failure, ending_ages(lives)
    rows = np.repeat(np.flatnonzero(failed), lives.units[failed].astype(int))
    rows = rows[np.argsort(end_ages[rows], kind="stable")]
    ages = end_ages[rows]
    width = class_width or round_step(ages[-1] / _DEFAULT_CLASSES)
    if ages[-1] > _MOST_CLASSES * width:
        raise NoEstimate(f"--class-width {width:g} gives over {_MOST_CLASSES:,} classes; widen it.")
    cut = cut or _proposed_cut(ages, width)
    if not ages[0] <= cut < ages[-1]:
        raise NoEstimate(
            f"A cut at {cut:g} needs failures on each side, and they run from {ages[0]:g} to {ages[-1]:g}."
        )
    before_cut = int(np.searchsorted(ages, cut * _EDGE_TOLERANCE, side="right"))
    classes = _hazard_classes(ages[:before_cut], cut, width)
    rate = float(np.nanmean(classes.hazards))
    ranks = np.arange(len(ages))
    simulated = -np.log1p(-(ranks + 0.5) / len(ages)) / rate
    # An exponential group also has failures after the cut. They are taken to be the failures whose ages lie closest
    # to the exponential's age of the same rank.
    after_cut = round(before_cut / -math.expm1(-rate * cut)) - before_cut
    candidates = ranks[before_cut:][simulated[before_cut:] <= ages[-1]]
    moved = candidates[np.argsort(np.abs(ages - simulated)[candidates], kind="stable")[:after_cut]]
    is_moved = np.isin(ranks, moved)
    return Split(cut, width, classes, rate, rows, ages, simulated, is_moved | (ranks < before_cut), is_moved)


def _proposed_cut(ages: Floats, width: float) -> float:
    """The class edge that divides the sorted ages into two groups with the least variance within them (Otsu's rule)."""
    edges = width * np.arange(1, math.ceil(ages[-1] / width))
    below = np.searchsorted(ages, edges * _EDGE_TOLERANCE, side="right")
    sums = np.append(0, np.cumsum(ages - ages.mean()))[below]
    variance_between = sums**2 / np.maximum(below * (len(ages) - below), 1)
    return float(edges[np.argmax(variance_between)]) if len(edges) else float(ages[-1])


def _hazard_classes(early_ages: Floats, cut: float, width: float) -> HazardClasses:
    edges = np.append(width * np.arange(math.ceil(cut / width - 1e-9)), cut)
    # A class does not include its start, so its units at risk are counted just after that age.
    left = at_risk(0, early_ages, 1, np.nextafter(edges * _EDGE_TOLERANCE, np.inf))
    entering, failures = left[:-1], left[:-1] - left[1:]
    hazards = failures / np.where(entering > 0, entering * np.diff(edges), np.nan)
    return HazardClasses(edges, failures, entering, hazards)


def fit_groups(lives: Lives, split: Split, confidence: float) -> list[Fit]:
    """A Weibull for each group, fitted to the group's failures and all the survivors."""
    fits = []
    for members in split.groups:
        failures = np.bincount(split.rows[members], minlength=len(lives.units))
        units = np.where(lives.is_failure, failures, lives.units)
        group_lives = Lives(lives.age_from, lives.age_to, units, lives.entry_age)
        fits.append(fit_distribution(group_lives, bounds="likelihood", confidence=confidence))
    return fits

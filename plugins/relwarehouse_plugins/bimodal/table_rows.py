"""Computes the rows of the result tables from a split and its two fits. Population 1 is the early group."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from relwarehouse.stats import Fit, Lives, fit_distribution
from relwarehouse_plugins._common import goodness
from relwarehouse_plugins.bimodal.heuristic import Split
from relwarehouse_plugins.bimodal.tables import BimodalClass, BimodalDensity, BimodalFit, BimodalSplit, BimodalTest

_DENSITY_POINTS = 600
_SIMULATIONS = 199


def split_rows(split: Split) -> list[BimodalSplit]:
    return [
        BimodalSplit(population, age, count)
        for population, members in enumerate(split.groups, 1)
        for age, count in zip(*np.unique(split.ages[members], return_counts=True), strict=True)
    ]


def class_rows(split: Split) -> list[BimodalClass]:
    classes = split.classes
    columns = (classes.edges[:-1], classes.edges[1:], classes.failures, classes.at_risk, classes.hazards)
    return [BimodalClass(*row, split.rate) for row in zip(*columns, strict=True)]


def rank_columns(split: Split) -> dict[str, Any]:
    """The columns of `BimodalRank`."""
    return {
        "rank": np.arange(1, len(split.ages) + 1),
        "age": split.ages,
        "simulated_age": split.simulated_ages,
        "population": np.where(split.is_early, 1, 2),
        "moved": split.is_moved,
    }


def fit_rows(fits: Sequence[Fit]) -> list[BimodalFit]:
    rows = []
    for population, fit in enumerate(fits, 1):
        shape, scale = fit.parameters().values()
        rows.append(BimodalFit(population, fit.failures, *shape, scale.value, fit.mean_life, fit.status))
    return rows


def goodness_rows(split: Split, random: np.random.Generator) -> list[BimodalTest]:
    """Tests a Weibull and a lognormal on each group's failure ages, taken as a complete sample."""
    rows = []
    for population, members in enumerate(split.groups, 1):
        failures = Lives.from_ages(split.ages[members])
        for distribution in ("weibull", "lognormal"):
            fit = fit_distribution(failures, distribution)
            if fit.status == "ok":
                tests = goodness.run_tests(failures, fit, _SIMULATIONS, random)
                rows += [BimodalTest(population, distribution, *test) for test in tests]
    return rows


def density_rows(fits: Sequence[Fit], horizon: float) -> list[BimodalDensity]:
    """The sum of the two densities, rescaled so that every unit fails by the horizon."""
    if not all(fit.has_estimate for fit in fits):
        return []
    step = horizon / _DENSITY_POINTS
    ages = step * np.arange(1, _DENSITY_POINTS + 1)
    early, late = (np.nan_to_num(fit.hazard_curve(ages)[0]) * np.exp(-fit.cumulative_hazard(ages)) for fit in fits)
    share = (early + late) / max((early + late).sum(), 1e-300)
    reliability = np.maximum(1 - np.cumsum(share), 0)
    return [BimodalDensity(*row) for row in zip(ages, early, late, share / step, reliability, strict=True)]

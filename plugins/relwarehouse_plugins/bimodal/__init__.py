"""Falcetta's heuristic for bimodal failure ages, kept as a historical method beside the mixture."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from relwarehouse.plugin import (
    Axis,
    Confidence,
    Context,
    Figure,
    Finding,
    LifeData,
    NoEstimate,
    Option,
    Result,
    Series,
    analyzer,
    importance,
    number,
)
from relwarehouse.stats import Fit, Lives, fit_distribution
from relwarehouse_plugins._common import goodness
from relwarehouse_plugins._common.figures import age_axis
from relwarehouse_plugins._common.numbers import Floats, ending_ages, round_step
from relwarehouse_plugins.bimodal import tables
from relwarehouse_plugins.bimodal.heuristic import Split, proposed_cut, split_ages

_FEWEST_FAILURES, _MOST_FAILURES, _MOST_CLASSES = 10, 100_000, 1_000
_STEPS, _SIMULATIONS = 600, 199
_WEAKNESS = "The split ignores the survivors and has no statistical basis"


@analyzer(
    tables={
        "bimodal_split": tables.BimodalSplit,
        "bimodal_fits": tables.BimodalFit,
        "bimodal_classes": tables.BimodalClass,
        "bimodal_ranks": tables.BimodalRank,
        "bimodal_tests": tables.BimodalTest,
        "bimodal_density": tables.BimodalDensity,
    },
    title="Bimodal split (Falcetta's heuristic)",
    position=330,
    report_tables=["bimodal_fits", "bimodal_classes", "bimodal_tests"],
    needs=["mixture"],
    automatic=False,
)
def bimodal(
    lives: LifeData,
    context: Context,
    *,
    cut: Annotated[float | None, Option("Age that ends the early failures. Default: one is proposed.", above=0)] = None,
    class_width: Annotated[
        float | None, Option("Width of the hazard's classes. Default: a round one.", above=0)
    ] = None,
    horizon: Annotated[
        float | None, Option("Last age of the merged density. Default: 8 times the oldest.", above=0)
    ] = None,
    confidence: Confidence = 0.95,
) -> Result:
    """Split the failure ages in two by Falcetta's heuristic. It ignores survivors: for a decision, use mixture.

    Example: relwarehouse analyze bimodal --scope unit --cut 40 --class-width 5
    """
    group, failed = lives.group, lives.is_failure
    if lives.failures < _FEWEST_FAILURES and group.scope != "unit":  # too usual among codes to warn of
        return Result(status=f"too few failures: {lives.failures:g}, where a split needs {_FEWEST_FAILURES}")
    if not _FEWEST_FAILURES <= lives.failures <= _MOST_FAILURES or (lives.units[failed] % 1).any():
        raise NoEstimate(f"It ranks whole failures, and takes {_FEWEST_FAILURES} to {_MOST_FAILURES:,} of them.")
    rows = np.repeat(np.flatnonzero(failed), lives.units[failed].astype(int))
    rows = rows[np.argsort(ending_ages(lives)[rows], kind="stable")]
    ages = ending_ages(lives)[rows]
    width = class_width or round_step(ages[-1] / 15)
    if ages[-1] > _MOST_CLASSES * width:
        raise NoEstimate(f"--class-width {width:g} gives over {_MOST_CLASSES:,} classes; widen it.")
    at = cut or proposed_cut(ages, width)
    if not ages[0] <= at < ages[-1]:
        raise NoEstimate(f"A cut at {at:g} needs failures on each side, and they run from {ages[0]:g} to {ages[-1]:g}.")
    split = split_ages(ages, at, width)
    members = {1: split.is_first, 2: ~split.is_first}
    fits = [_with_survivors(lives, rows[own], confidence) for own in members.values()]
    counts = [int(own.sum()) for own in members.values()]
    text = (
        f"{group.label}: Falcetta's heuristic, cut at {number(at, 4)} {group.age_unit}{'' if cut else ' (proposed)'}, "
        f"splits the failures into {counts[0]:,} early and {counts[1]:,} late. {_WEAKNESS}; {_mixture_says(lives, context)}."
    )
    rank = importance(group, lives.failures)
    classes = (split.edges[:-1], split.edges[1:], split.class_failures, split.class_at_risk, split.class_hazards)
    return Result(
        tables={
            "bimodal_split": [
                tables.BimodalSplit(population, age, count)
                for population, own in members.items()
                for age, count in zip(*np.unique(ages[own], return_counts=True), strict=True)
            ],
            "bimodal_fits": [_fit_row(population, fit) for population, fit in enumerate(fits, 1)],
            "bimodal_classes": [tables.BimodalClass(*row, split.rate) for row in zip(*classes, strict=True)],
            "bimodal_ranks": {
                "rank": np.arange(1, len(ages) + 1),
                "age": ages,
                "simulated_age": split.simulated,
                "population": 2 - split.is_first,
                "moved": split.is_moved,
            },
            "bimodal_tests": [
                row for population, own in members.items() for row in _tests(population, ages[own], context)
            ],
            "bimodal_density": _merged(fits, horizon or 8 * lives.oldest_age),
        },
        findings=[Finding(text, "reliability", rank)] if group.scope == "unit" or cut else [],
        figures=[_figure(lives, ages, split, width, text, rank)],
    )


def _with_survivors(lives: Lives, rows: NDArray[np.intp], confidence: float) -> Fit:
    units = np.where(lives.is_failure, np.bincount(rows, minlength=len(lives.units)), lives.units)
    own = Lives(lives.age_from, lives.age_to, units, lives.entry_age)
    return fit_distribution(own, bounds="likelihood", confidence=confidence)


def _fit_row(population: int, fit: Fit) -> tables.BimodalFit:
    shape, scale = fit.parameters().values()
    return tables.BimodalFit(population, fit.failures, *shape, scale.value, fit.mean_life, fit.status)


def _tests(population: int, ages: Floats, context: Context) -> list[tables.BimodalTest]:
    alone = Lives.from_ages(ages)
    return [
        tables.BimodalTest(population, name, *test)
        for name in ("weibull", "lognormal")
        if (fit := fit_distribution(alone, name)).status == "ok"
        for test in goodness.tests(alone, fit, _SIMULATIONS, context.random)
    ]


def _merged(fits: Sequence[Fit], horizon: float) -> list[tables.BimodalDensity]:
    if not all(fit.has_estimate for fit in fits):
        return []
    step = horizon / _STEPS
    ages = step * np.arange(1, _STEPS + 1)
    early, late = (np.nan_to_num(fit.hazard_curve(ages)[0]) * np.exp(-fit.cumulative_hazard(ages)) for fit in fits)
    share = (early + late) / max((early + late).sum(), 1e-300)
    return [
        tables.BimodalDensity(*row)
        for row in zip(ages, early, late, share / step, np.maximum(1 - np.cumsum(share), 0), strict=True)
    ]


def _mixture_says(lives: LifeData, context: Context) -> str:
    key = {name: getattr(lives.group, name) for name in ("model", "scope", "subject", "group_value")}
    best = (row for row in context.results.get("mixture_fits", ()) if row["best"] and key.items() <= row.items())
    form = next((row["form"] for row in best), None)
    if form is None:
        return "the mixture analysis has no estimate to set beside it"
    return "the mixture analysis, which counts them, " + (
        "does not support two populations" if form == "single" else f"supports two populations (the {form} form)"
    )


def _figure(lives: LifeData, ages: Floats, split: Split, width: float, caption: str, rank: float) -> Figure:
    places = np.maximum(np.ceil(ages / width - 1e-9).astype(int) - 1, 0)
    middles = width * (np.arange(places[-1] + 1) + 0.5)
    series = [
        Series(name, middles, np.bincount(places[own], minlength=len(middles)), "bars")
        for name, own in (("Early group", split.is_first), ("Late group", ~split.is_first))
    ]
    return Figure(lives.group.label, age_axis(lives.group), Axis("Failures"), series, caption=caption, rank=rank)

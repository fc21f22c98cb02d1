"""The survival curve, the histogram with hazard bars, and the incidence of each mode."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from relwarehouse.plugin import Axis, Figure, LifeData, Series, counted, importance, number, percent
from relwarehouse.stats import SurvivalCurve
from relwarehouse_plugins._common.figures import age_axis, thinned

Columns = Mapping[str, NDArray[np.float64]]

_MOST_MODES = 6
_JUST_AFTER = 1e-9  # taken from a rank, which keeps one subject's figures together


def curve_figure(lives: LifeData, curve: SurvivalCurve, confidence: float) -> Figure:
    shown = thinned(curve.age, 1 - curve.reliability)
    start = lives.entry_age.min()
    age, reliability, lower, upper = (
        np.concatenate([[first], values[shown]])
        for first, values in ((start, curve.age), (1, curve.reliability), (1, curve.lower), (1, curve.upper))
    )
    return Figure(
        lives.group.label,
        age_axis(lives.group),
        Axis("Still working", "percent"),
        [Series("Kaplan-Meier", age, reliability, "steps", lower, upper)],
        caption=f"{counted(lives.failures, 'failure')} in {counted(lives.total_units, 'first life', 'first lives')}, "
        f"with {percent(confidence, 3)} bounds.",
        rank=importance(lives.group, lives.failures),
    )


def class_figures(lives: LifeData, classes: Columns) -> list[Figure]:
    group, rank = lives.group, importance(lives.group, lives.failures)
    middle, width = (classes["age_from"] + classes["age_to"]) / 2, f"{number(classes['age_to'][0])} {group.age_unit}"
    return [
        Figure(
            f"{group.label}: ages at failure",
            age_axis(group),
            Axis("Failures"),
            [Series("Failures", middle, classes["failures"], "bars")],
            caption=f"In classes of {width}. Counts also fall where fewer units have reached an age.",
            rank=rank - _JUST_AFTER,
        ),
        Figure(
            f"{group.label}: hazard",
            age_axis(group),
            Axis(f"Failures per unit at risk (1 / {group.age_unit})"),
            [Series("Hazard", middle, classes["hazard"], "bars")],
            caption=f"Actuarial failure rate in classes of {width}. It allows for the units at risk.",
            rank=rank - 2 * _JUST_AFTER,
        ),
    ]


def incidence_figure(lives: LifeData, modes: Mapping[str, Columns]) -> Figure:
    series = []
    for name, own in sorted(modes.items(), key=lambda item: -item[1]["incidence"].max(initial=0))[:_MOST_MODES]:
        shown = thinned(own["age"], own["incidence"])
        share = np.append(0, own["incidence"][shown])
        series.append(Series(name, [0, *own["age"][shown], lives.oldest_age], [*share, share[-1]], "steps"))
    return Figure(
        f"{lives.group.label}: first failures by mode",
        age_axis(lives.group),
        Axis("Failed first in this way", "percent"),
        series,
        caption="Cumulative incidence" + (f" of the largest {_MOST_MODES} modes." if len(modes) > _MOST_MODES else "."),
        rank=importance(lives.group, lives.failures) - 3 * _JUST_AFTER,
    )

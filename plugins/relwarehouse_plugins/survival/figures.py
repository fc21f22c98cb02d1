"""The figures of `survival`: the survival curve, the histogram of failure ages, the hazard and each mode's incidence."""

from collections.abc import Mapping

import numpy as np

from relwarehouse.plugin import Axis, Figure, LifeData, Series, counted, importance, number, percent
from relwarehouse.stats import SurvivalCurve
from relwarehouse_plugins._common.figures import age_axis, thinned
from relwarehouse_plugins.survival.tables import Columns

_MOST_MODES = 6
_RANK_STEP = 1e-9  # orders one subject's figures, and is too small to put another subject's figure between them


def survival_figure(lives: LifeData, curve: SurvivalCurve, confidence: float) -> Figure:
    shown = thinned(curve.age, 1 - curve.reliability)
    age = np.append(lives.entry_age.min(), curve.age[shown])
    reliability, lower, upper = (
        np.append(1, values[shown]) for values in (curve.reliability, curve.lower, curve.upper)
    )
    return Figure(
        lives.group.label,
        age_axis(lives.group),
        Axis("Still working", "percent"),
        [Series("Kaplan-Meier", age, reliability, "steps", lower, upper)],
        caption=f"The curve is based on {counted(lives.failures, 'failure')} in "
        f"{counted(round(lives.total_units), 'first life', 'first lives')}, and has {percent(confidence, 3)} bounds.",
        rank=importance(lives.group, lives.failures),
    )


def actuarial_figures(lives: LifeData, classes: Columns) -> list[Figure]:
    group, rank = lives.group, importance(lives.group, lives.failures)
    middles = (classes["age_from"] + classes["age_to"]) / 2
    width = f"{number(classes['age_to'][0])} {group.age_unit}"
    return [
        Figure(
            f"{group.label}: ages at failure",
            age_axis(group),
            Axis("Failures"),
            [Series("Failures", middles, classes["failures"], "bars")],
            caption=f"Failures in age classes of {width}. A low count may only mean that few units have reached that age.",
            rank=rank - _RANK_STEP,
        ),
        Figure(
            f"{group.label}: hazard",
            age_axis(group),
            Axis(f"Failures per unit at risk (1 / {group.age_unit})"),
            [Series("Hazard", middles, classes["hazard"], "bars")],
            caption=f"The actuarial failure rate in age classes of {width}. It allows for the number of units at risk.",
            rank=rank - 2 * _RANK_STEP,
        ),
    ]


def incidence_figure(lives: LifeData, modes: Mapping[str, Columns]) -> Figure:
    largest = sorted(modes, key=lambda name: -modes[name]["incidence"].max(initial=0))[:_MOST_MODES]
    series = []
    for name in largest:
        age, incidence = modes[name]["age"], modes[name]["incidence"]
        shown = thinned(age, incidence)
        share = np.append(0, incidence[shown])
        series.append(Series(name, [0, *age[shown], lives.oldest_age], [*share, share[-1]], "steps"))
    which = f"the {_MOST_MODES} largest failure modes" if len(modes) > _MOST_MODES else "each failure mode"
    return Figure(
        f"{lives.group.label}: first failures by mode",
        age_axis(lives.group),
        Axis("Failed first by this mode", "percent"),
        series,
        caption=f"The cumulative incidence of {which}.",
        rank=importance(lives.group, lives.failures) - 3 * _RANK_STEP,
    )

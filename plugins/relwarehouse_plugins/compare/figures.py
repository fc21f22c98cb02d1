"""The figure of each compared group's share failed by age."""

from datetime import date

import numpy as np

from relwarehouse.plugin import Axis, Figure, Group, Series
from relwarehouse.stats import survival_curve
from relwarehouse_plugins._common.figures import age_axis, thinned
from relwarehouse_plugins._common.fit_words import capitalised
from relwarehouse_plugins.compare.groups import GroupSet

_MOST_CURVES = 8
_MOST_CURVES_WITH_BOUNDS = 3


def failure_curves(members: GroupSet, build_date: date | None, confidence: float, rank: float) -> Figure:
    """Kaplan-Meier curves of the reference, which is the first member, and of the groups with the most failures."""
    (base_name, base), *others = members.items()
    plotted = [(base_name, base), *sorted(others, key=lambda item: -item[1].failures)][:_MOST_CURVES]
    series = []
    for name, lives in plotted:
        curve = survival_curve(lives, confidence)
        shown = thinned(curve.age, 1 - curve.reliability)
        age = np.append(lives.entry_age.min(), curve.age[shown])
        failed, *bounds = (np.append(0, 1 - values[shown]) for values in (curve.reliability, curve.upper, curve.lower))
        lower, upper = bounds if len(plotted) <= _MOST_CURVES_WITH_BOUNDS else (None, None)
        series.append(Series(name, age, failed, "steps", lower, upper))
    which = f"{len(plotted)} of the {len(members)} groups" if len(plotted) < len(members) else "each group"
    return Figure(
        _title(base.group, build_date),
        age_axis(base.group),
        Axis("Failed", "percent"),
        series,
        caption=f"Kaplan-Meier estimates of the share failed in {which}.",
        rank=rank,
    )


def _title(group: Group, build_date: date | None) -> str:
    if build_date:
        return f"{group.label}, by build date"
    subject = "whole units" if group.scope == "unit" else f"{group.scope.replace('_', ' ')} {group.subject}"
    if group.group_by:
        return f"{group.model}: {subject}, by {group.group_by}"
    return f"{capitalised(subject)}, by model"

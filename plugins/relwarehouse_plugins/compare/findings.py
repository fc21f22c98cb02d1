"""A comparison in words, and in a figure."""

import math
from collections.abc import Mapping
from datetime import date

import numpy as np

from relwarehouse.plugin import Axis, Figure, Group, LifeData, Series, counted, number
from relwarehouse.stats import survival_curve
from relwarehouse_plugins._common.figures import age_axis, thinned
from relwarehouse_plugins.compare.tables import Comparison

_MOST_CURVES = 8


def sentence(lives: LifeData, base: LifeData, row: Comparison, build_date: date | None) -> str:
    if build_date:
        who = f"{lives.group.label}, built {'from' if row.compared == 'after' else 'before'} {build_date} against the rest"
    else:
        who = f"{lives.group.label} against {row.reference}"
    if math.isnan(row.hazard_ratio):
        return f"{who}: {row.verdict}. No failure has come at an age that both have reached."
    meaning = (
        {"better": " (the change worked)", "worse": " (the change did harm)"}
        if build_date and row.compared == "after"
        else {}
    )
    upper = number(row.upper, 2) if row.upper < math.inf else "no limit"
    times = f"{number(row.hazard_ratio, 2)} times as often ({number(row.lower, 2)} to {upper})"
    rate = f"at least {number(row.lower, 2)} times as often" if row.hazard_ratio == math.inf else times
    return (
        f"{who}: {row.verdict}{meaning.get(row.verdict, '')}. At equal age, up to {number(row.up_to_age)} "
        f"{base.group.age_unit}, it fails {rate}: {counted(row.failures, 'failure')}, where {number(row.expected)} "
        "were expected if they were alike."
    )


def figure(groups: Mapping[str, LifeData], build_date: date | None, confidence: float, rank: float) -> Figure:
    (base_name, base), *others = groups.items()
    drawn = [(base_name, base), *sorted(others, key=lambda item: -item[1].failures)][:_MOST_CURVES]
    series = []
    for name, lives in drawn:
        curve = survival_curve(lives, confidence)
        shown = thinned(curve.age, 1 - curve.reliability)
        age = np.append(lives.entry_age.min(), curve.age[shown])
        failed, *bounds = (np.append(0, 1 - own[shown]) for own in (curve.reliability, curve.upper, curve.lower))
        lower, upper = bounds if len(drawn) <= 3 else (None, None)
        series.append(Series(name, age, failed, "steps", lower, upper))
    cut = f" of {len(drawn)} of the {len(groups)} groups" if len(drawn) < len(groups) else ""
    title, axes = _title(base.group, build_date), (age_axis(base.group), Axis("Failed", "percent"))
    return Figure(title, *axes, series, caption=f"Kaplan-Meier curves{cut}.", rank=rank)


def _title(group: Group, build_date: date | None) -> str:
    if build_date:
        return f"{group.label}, by build date"
    subject = "whole units" if group.scope == "unit" else f"{group.scope.replace('_', ' ')} {group.subject}"
    if group.group_by:
        return f"{group.model}: {subject}, by {group.group_by}"
    return f"{subject[0].upper()}{subject[1:]}, by model"

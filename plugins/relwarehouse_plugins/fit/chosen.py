"""Gives later analyzers each subject's chosen fit. They must declare `needs=["fit"]`."""

from collections import defaultdict
from collections.abc import Sequence

from relwarehouse.plugin import Context, LifeData
from relwarehouse.stats import Fit, fit_many


def chosen_fits(context: Context, groups: Sequence[LifeData]) -> list[Fit | None]:
    """One for each group; None where no fit is sound."""
    names = {
        (row["model"], row["scope"], row["subject"], row["group_value"]): row["distribution"]
        for row in context.results["life_fits"]
        if row["best"]
    }
    places = defaultdict(list)
    for place, lives in enumerate(groups):
        group = lives.group
        places[names.get((group.model, group.scope, group.subject, group.group_value))].append(place)
    fits: list[Fit | None] = [None] * len(groups)
    for name, own in places.items():
        for place, fit in zip(own, fit_many([groups[place] for place in own], name), strict=True) if name else ():
            fits[place] = fit
    return fits

"""Gives later analyzers each subject's chosen fit. They must declare `needs=["fit"]`."""

from collections.abc import Sequence

from relwarehouse.plugin import Context, LifeData
from relwarehouse.stats import Fit
from relwarehouse_plugins._common.best_fit import Recipe, fit_recipes


def chosen_fits(context: Context, groups: Sequence[LifeData]) -> list[Fit | None]:
    """One for each group, with Wald bounds: an engineer's choice, else the best. None where no fit is sound."""
    chosen = {
        (row["model"], row["scope"], row["subject"], row["group_value"]): row
        for row in context.results["life_fits"]
        if row["chosen"]
    }
    rows = [chosen.get((g.model, g.scope, g.subject, g.group_value)) for g in (lives.group for lives in groups)]
    fitted = fit_recipes(
        [
            lives.all_lives() if row and row["lives"] == "all" else lives
            for lives, row in zip(groups, rows, strict=True)
        ],
        [
            [Recipe(row["distribution"], row["method"], row["fixed_shape"], row["fixed_threshold"])] if row else []
            for row in rows
        ],
    )
    return [next((fit for fit in fits.values() if fit.has_estimate), None) for fits in fitted]

"""Gives other analyzers the fit that `fit` chose for each subject. They must declare `needs=["fit"]`."""

from collections.abc import Sequence

from relwarehouse.plugin import Context, LifeData
from relwarehouse.stats import Fit
from relwarehouse_plugins._common.best_fit import Recipe, fit_recipes
from relwarehouse_plugins._common.subject_keys import key_of_group, key_of_row


def chosen_fits(context: Context, groups: Sequence[LifeData]) -> list[Fit | None]:
    """Each group's chosen fit, refitted with Wald bounds, or None if the group has no usable fit.

    The chosen fit is the one that an engineer named in `fit_choices`, or else the best one.
    """
    chosen_rows = {key_of_row(row): row for row in context.results["life_fits"] if row["chosen"]}
    samples: list[LifeData] = []
    recipes: list[list[Recipe]] = []
    for lives in groups:
        if row := chosen_rows.get(key_of_group(lives.group)):
            samples.append(lives.all_lives() if row["lives"] == "all" else lives)
            recipes.append([Recipe(row["distribution"], row["method"], row["fixed_shape"], row["fixed_threshold"])])
        else:
            samples.append(lives)
            recipes.append([])
    return [next((fit for fit in fits.values() if fit.has_estimate), None) for fits in fit_recipes(samples, recipes)]

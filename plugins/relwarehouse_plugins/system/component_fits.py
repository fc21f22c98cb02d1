"""Chooses the fitted distribution that represents each component."""

from collections.abc import Mapping, Sequence
from typing import Any

from relwarehouse.plugin import Context, LifeData
from relwarehouse.stats import Fit, fit_many
from relwarehouse_plugins._common.chosen_fit import chosen_fits
from relwarehouse_plugins._common.subject_keys import SubjectKey, key_of_group, key_of_row

# A smaller lead in AICc is no evidence for one distribution over another.
_AICC_TIE = 2.0


def component_fits(context: Context, distribution: str, groups: Sequence[LifeData]) -> Sequence[Fit | None]:
    """Each group's chosen fit, or its Weibull fit if the data cannot tell the two apart and no engineer has chosen.

    A tie must not decide how a curve is extrapolated. The exponential would assume that the shape is known, and the
    lognormal that wear-out slows down again.
    """
    if distribution != "chosen":
        return fit_many(groups, distribution)
    fit_rows: dict[SubjectKey, list[Mapping[str, Any]]] = {key_of_group(lives.group): [] for lives in groups}
    models = {lives.group.model for lives in groups}
    for row in context.results["life_fits"]:
        if row["model"] in models and (key := key_of_row(row)) in fit_rows:
            fit_rows[key].append(row)
    tied: list[LifeData] = []
    decided: list[LifeData] = []
    for lives in groups:
        if _ties_with_weibull(fit_rows[key_of_group(lives.group)]):
            tied.append(lives)
        else:
            decided.append(lives)
    fits = dict(zip(tied + decided, [*fit_many(tied, "weibull"), *chosen_fits(context, decided)], strict=True))
    return [fits[lives] for lives in groups]


def _ties_with_weibull(rows: Sequence[Mapping[str, Any]]) -> bool:
    """Whether the best of one subject's rows of life_fits is no better than its Weibull. False if the user chose a fit."""
    if any(row.get("reason") or row["fixed_shape"] or row["lives"] == "all" for row in rows):
        return False
    usable = [row for row in rows if row["status"] == "ok" and row["method"] == "mle" and row["aicc"] is not None]
    best = next((row for row in usable if row["best"]), None)
    weibull = next((row for row in usable if row["distribution"] == "weibull"), None)
    if not best or not weibull:
        return False
    # The exponential is a special case of the Weibull, so it can lead only by having fewer parameters.
    return bool(best["distribution"] == "exponential" or weibull["aicc"] - best["aicc"] < _AICC_TIE)

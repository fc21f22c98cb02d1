"""Which fit speaks for each component."""

from collections.abc import Mapping, Sequence
from typing import Any

from relwarehouse.plugin import Context, LifeData
from relwarehouse.stats import Fit, fit_many
from relwarehouse_plugins._common.chosen_fit import chosen_fits

# A lead in AICc below this is no evidence for a distribution.
_TIE = 2.0


def component_fits(context: Context, distribution: str, groups: Sequence[LifeData]) -> Sequence[Fit | None]:
    """The chosen fit, but the Weibull where the data cannot tell the two apart and no engineer has chosen.

    A tie must not decide a tail: the exponential would claim to know the shape, and the lognormal that wear-out ends.
    """
    if distribution != "chosen":
        return fit_many(groups, distribution)
    rows: dict[tuple[object, ...], list[Mapping[str, Any]]] = {_key(vars(own.group)): [] for own in groups}
    models = {own.group.model for own in groups}
    for row in context.results["life_fits"]:
        if row["model"] in models:
            rows.get(_key(row), []).append(row)
    is_tied = {own: _is_tie(rows[_key(vars(own.group))]) for own in groups}
    tied, others = ([own for own in groups if is_tied[own] is side] for side in (True, False))
    fits = dict(zip([*tied, *others], [*fit_many(tied, "weibull"), *chosen_fits(context, others)], strict=True))
    return [fits[own] for own in groups]


def _key(row: Mapping[str, Any]) -> tuple[object, ...]:
    return row["model"], row["scope"], row["subject"], row["group_value"]


def _is_tie(rows: Sequence[Mapping[str, Any]]) -> bool:
    if any(row.get("reason") or row["fixed_shape"] or row["lives"] == "all" for row in rows):
        return False
    sound = [row for row in rows if row["status"] == "ok" and row["method"] == "mle" and row["aicc"] is not None]
    best = next((row for row in sound if row["best"]), None)
    weibull = next((row for row in sound if row["distribution"] == "weibull"), None)
    # The exponential is a Weibull, so it never fits better: it leads only by having fewer parameters.
    return bool(best and weibull and (best["distribution"] == "exponential" or weibull["aicc"] - best["aicc"] < _TIE))

"""Turns a subject's fits into the rows that are stored."""

import math
from collections.abc import Sequence

import numpy as np

from relwarehouse.plugin import number, percent
from relwarehouse.stats import Fit
from relwarehouse_plugins._common.best_fit import Subject, scored
from relwarehouse_plugins.fit.tables import LifeEstimate, LifeFit, LifeFitParameter, LifeVerdict

_ROUGH_BELOW = 10
_PLAUSIBLE = 4  # a fit whose AICc is within this of another's is not ruled out by it


def _has_figures(fit: Fit) -> bool:
    return fit.has_estimate or fit.bounds == "zero-failure"


def fit_rows(subject: Subject, estimates: Sequence[LifeEstimate], lives: str) -> list[LifeFit]:
    """`estimates` are the subject's own, in the order of its fits."""
    b10s, means = (iter([row for row in estimates if row.quantity == name]) for name in ("b10", "mean"))
    rows = []
    for recipe, fit in zip(subject.recipes, subject.fits, strict=True):
        b10, mean = (math.nan,) * 3, math.nan
        if _has_figures(fit):
            row, mean = next(b10s), next(means).estimate
            b10 = (row.estimate, row.lower, row.upper)
        notes = [
            f"{name} is extrapolated to {number(age / fit.oldest_age, 2)} times the oldest age"
            for name, age in (("B10", b10[0]), ("mean life", mean))
            if fit.oldest_age < age < math.inf
        ]
        if fit.has_estimate and fit.failures < _ROUGH_BELOW:
            notes.append(f"bounds are rough with under {_ROUGH_BELOW} failures")
        if fit.has_estimate and (before_new := -math.expm1(-float(fit.cumulative_hazard(0)))) > 1e-3:
            notes.append(f"it has {before_new:.1%} failed before age 0")
        rows.append(
            LifeFit(
                fit.distribution, fit.method, fit.failures, fit.units, fit.log_likelihood, fit.aicc, fit.bic,
                fit.correlation, fit is subject.best, fit is subject.chosen, *b10, mean, fit.oldest_age, fit.bounds,
                lives, recipe.shape, recipe.threshold, subject.reason if fit is subject.asked else None,
                "; ".join(notes) or None, fit.status,
            )
        )  # fmt: skip
    return rows


def parameter_rows(fit: Fit) -> list[LifeFitParameter]:
    if not _has_figures(fit):
        return []
    errors = fit.std_errors()
    return [
        LifeFitParameter(fit.distribution, fit.method, name, value, errors[name], lower, upper, fit.status)
        for name, (value, lower, upper) in fit.parameters().items()
    ]


def estimate_rows(
    subject: Subject, percents: Sequence[float], ages: Sequence[float], duty_cycle: float | None
) -> list[LifeEstimate]:
    names: list[tuple[str, float | None]] = [(f"b{percent:.10g}", None) for percent in percents]
    names += [("median", None), ("mean", None), *((name, age) for name in ("reliability", "hazard") for age in ages)]
    figures = [(fit, _figures(fit, percents, ages)) for fit in subject.fits if _has_figures(fit)]
    rows, leading = [], subject.leading
    # What each sound fit says of each figure, for its rivals' rows.
    sayings = [
        (fit, [f"{fit.distribution} {_short(name, row[0])}" for (name, _), row in zip(names, own, strict=True)])
        for fit, own in figures
        if fit.status == "ok" and len(figures) > 1
    ]
    for fit, own in figures:
        rivals = [texts for other, texts in sayings if other is not fit and other.method == fit.method]
        for place, ((name, age), (value, lower, upper)) in enumerate(zip(names, own, strict=True)):
            # With no estimate, it is the bound that reaches beyond the data.
            reached = age or (value if fit.has_estimate else lower)
            times = reached / fit.oldest_age if reached > fit.oldest_age else None
            said = times and ", ".join([texts[place] for texts in rivals])
            hours = duty_cycle and duty_cycle * (age or value)
            rows.append(
                LifeEstimate(
                    fit.distribution, fit.method, fit is leading, name, age, value, lower, upper,
                    hours, times, said or None, fit.status,
                )
            )  # fmt: skip
    return rows


def _short(quantity: str, value: float) -> str:
    return percent(value, 3) if quantity == "reliability" else number(value)


def _figures(fit: Fit, percents: Sequence[float], ages: Sequence[float]) -> list[list[float]]:
    """A value and its bounds for each row of `estimate_rows`."""
    lives = np.transpose(fit.life_curve([*(percent / 100 for percent in percents), 0.5]))
    figures = [*lives.tolist(), list(fit.mean())]
    if ages:
        failed, least, most = fit.failed_curve(ages)
        figures += np.transpose([1 - failed, 1 - most, 1 - least]).tolist()
        figures += np.transpose(fit.hazard_curve(ages)).tolist()
    return figures


def verdict_rows(
    subject: Subject, estimates: Sequence[LifeEstimate], ages: Sequence[float], target: float
) -> list[LifeVerdict]:
    if not (lead := subject.leading):
        nothing = (math.nan,) * 3
        return [
            LifeVerdict(None, age, target, *nothing, "not demonstrated", None, None, None, "no sound fit")
            for age in ages
        ]
    # Fits that the data cannot tell apart may part ways beyond it, so there the target must hold on them all.
    scores = scored(subject.fits, lead.method) if lead is not subject.asked else []
    limit = next((score for score, fit in scores if fit is lead), -math.inf) + _PLAUSIBLE
    plausible = {fit.distribution for score, fit in scores if score <= limit}
    verdicts = []
    for age in ages:
        rows = [row for row in estimates if (row.quantity, row.age, row.method) == ("reliability", age, lead.method)]
        own = next(row for row in rows if row.chosen)
        heard = [own, *(row for row in rows if own.extrapolation and row.distribution in plausible)]
        lower, upper = min(row.lower for row in heard), max(row.upper for row in heard)
        verdict = "demonstrated" if lower >= target else "failed" if upper < target else "not demonstrated"
        verdicts.append(
            LifeVerdict(
                own.distribution, age, target, own.estimate, lower, upper, verdict,
                own.operating_hours, own.extrapolation, own.rivals, "ok",
            )
        )  # fmt: skip
    return verdicts

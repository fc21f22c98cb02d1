"""The rows that `fit` stores."""

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from relwarehouse.plugin import number, percent
from relwarehouse.stats import Fit
from relwarehouse_plugins.fit.subjects import Subject, scored

_ROUGH_BELOW = 10
_PLAUSIBLE = 4  # a fit whose AICc is within this of another's is not ruled out by it

DistributionName = Annotated[str, "Name of the distribution."]
Method = Annotated[str, "mle (maximum likelihood), rry or rrx (rank regression on Y or X), or moments."]
Status = Annotated[str, "ok, or why the row cannot be trusted."]
Lower = Annotated[float, "Lower confidence bound."]
Upper = Annotated[float, "Upper confidence bound."]
Extrapolation = Annotated[float | None, "How many times the oldest observed age this is; empty within the data."]


class LifeFit(NamedTuple):
    """One row per subject, fitted distribution and method."""

    distribution: DistributionName
    method: Method
    failures: Annotated[float, "Failures among the lives."]
    units: Annotated[float, "Lives, failed and censored."]
    log_likelihood: Annotated[float, "The full log-likelihood, on the age scale."]
    aicc: Annotated[float, "Akaike's criterion, corrected for the number of lives; lower is better."]
    bic: Annotated[float, "Schwarz's criterion, on the number of lives; lower is better."]
    correlation: Annotated[float, "Of a rank regression's points."]
    best: Annotated[
        bool, "True for the subject's lowest AICc among the first method's sound fits, bar a rejected exponential."
    ]
    chosen: Annotated[bool, "True for the fit that later analyzers use: an engineer's choice, else the best."]
    b10: Annotated[float, "Age by which 10% have failed."]
    b10_lower: Annotated[float, "Lower bound on B10."]
    b10_upper: Annotated[float, "Upper bound on B10."]
    mttf: Annotated[float, "Mean life; life_estimates has its bounds."]
    oldest_age: Annotated[float, "Greatest age observed; any figure beyond it is an extrapolation."]
    bounds: Annotated[str, "How the bounds were found: likelihood, wald, bootstrap or zero-failure (one-sided)."]
    lives: Annotated[str, "first, or all if those after a repair were included."]
    fixed_shape: Annotated[float | None, "The Weibull shape, if it was given."]
    fixed_threshold: Annotated[float | None, "The threshold, if it was given."]
    reason: Annotated[str | None, "Why an engineer chose this fit."]
    note: Annotated[str | None, "Which figures are extrapolated, and whether the bounds are rough."]
    status: Status


class LifeFitParameter(NamedTuple):
    """One row per parameter of each fit that has an estimate or a bound."""

    distribution: DistributionName
    method: Method
    parameter: Annotated[str, "Name of the parameter."]
    estimate: Annotated[float, "Its estimate."]
    std_error: Annotated[float, "Its standard error, from the observed information."]
    lower: Lower
    upper: Upper
    status: Status


class LifeEstimate(NamedTuple):
    """B-lives, median and mean life, and reliability and hazard at the asked ages: one row per fit and figure."""

    distribution: DistributionName
    method: Method
    chosen: Annotated[bool, "True for the fit that speaks for the subject."]
    quantity: Annotated[str, "b1, b10 and so on, median, mean, reliability, or hazard (per unit of age)."]
    age: Annotated[float | None, "The age that a reliability or hazard is for."]
    estimate: Annotated[float, "The figure."]
    lower: Lower
    upper: Upper
    operating_hours: Annotated[float | None, "The life, or the asked age, times the duty cycle."]
    extrapolation: Extrapolation
    rivals: Annotated[str | None, "What the other distributions say of an extrapolated figure."]
    status: Status


class LifeVerdict(NamedTuple):
    """Whether the chosen fit's bounds show that the target reliability is met, one row per subject and age."""

    distribution: Annotated[str | None, "The fit that the verdict rests on."]
    age: Annotated[float, "Age at which the target holds."]
    target: Annotated[float, "Reliability to be demonstrated."]
    reliability: Annotated[float, "Estimated share that survives this age."]
    lower: Annotated[float, "Lower bound. Beyond the data, the lowest of all plausible fits, unless an engineer chose."]
    upper: Annotated[float, "Upper bound, likewise the highest."]
    verdict: Annotated[str, "demonstrated (the lower bound meets it), failed (the upper does not) or not demonstrated."]
    operating_hours: Annotated[float | None, "The age times the duty cycle."]
    extrapolation: Extrapolation
    rivals: Annotated[str | None, "What the other distributions say, if the age is an extrapolation."]
    status: Status


class LifeFitTest(NamedTuple):
    """Goodness of fit, one row per fit and test. Without --simulations, only a few products' chosen fits are tested."""

    distribution: DistributionName
    method: Method
    test: Annotated[str, "kolmogorov-smirnov, anderson-darling or chi-square."]
    statistic: Annotated[float, "Distance between the data and the fit."]
    p_value: Annotated[float, "Share of samples, simulated from the fit and refitted, that lie as far from theirs."]
    note: Annotated[str, "How many samples were simulated, or why there is no p-value."]


def _has_figures(fit: Fit) -> bool:
    return fit.has_estimate or fit.bounds == "zero-failure"


def fit_rows(subject: Subject, estimates: Sequence[LifeEstimate], lives: str) -> list[LifeFit]:
    rows, b10s = [], (row for row in estimates if row.quantity == "b10")
    for recipe, fit in zip(subject.recipes, subject.fits, strict=True):
        row, mean = next(b10s) if _has_figures(fit) else None, fit.mean_life
        b10 = (row.estimate, row.lower, row.upper) if row else (math.nan,) * 3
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
    for fit, own in figures:
        rivals = [(f, v) for f, v in figures if f is not fit and f.method == fit.method and f.status == "ok"]
        for place, ((name, age), (value, lower, upper)) in enumerate(zip(names, own, strict=True)):
            # With no estimate, it is the bound that reaches beyond the data.
            reached = age or (value if fit.has_estimate else lower)
            times = reached / fit.oldest_age if reached > fit.oldest_age else None
            said = times and ", ".join(f"{f.distribution} {_short(name, v[place][0])}" for f, v in rivals)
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
    parts = [np.array(fit.life_curve([*(percent / 100 for percent in percents), 0.5])).T, np.array([fit.mean()])]
    if ages:
        parts += [1 - np.array(fit.failed_curve(ages))[[0, 2, 1]].T, np.array(fit.hazard_curve(ages)).T]
    figures: list[list[float]] = np.concatenate(parts).tolist()
    return figures


def verdict_rows(
    subject: Subject, estimates: Sequence[LifeEstimate], ages: Sequence[float], target: float
) -> list[LifeVerdict]:
    if not subject.leading:
        nothing = (math.nan,) * 3
        return [
            LifeVerdict(None, age, target, *nothing, "not demonstrated", None, None, None, "no sound fit")
            for age in ages
        ]
    # Fits that the data cannot tell apart may part ways beyond it, so there the target must hold on them all.
    lead = subject.leading
    scores = scored(subject.fits, lead.method) if lead and lead is not subject.asked else []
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

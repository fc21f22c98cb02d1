"""Computes the rows of the result tables from one subject's fits."""

import math
from collections.abc import Sequence

import numpy as np

from relwarehouse.plugin import number, percent
from relwarehouse.stats import Fit
from relwarehouse_plugins._common import goodness
from relwarehouse_plugins._common.best_fit import SubjectFits, scored_fits
from relwarehouse_plugins._common.numbers import random_for
from relwarehouse_plugins.fit.tables import LifeEstimate, LifeFit, LifeFitParameter, LifeFitTest, LifeVerdict

_FEW_FAILURES = 10  # with fewer failures than this, the bounds are too narrow
_PLAUSIBLE_AICC_GAP = 4  # the data does not rule out a fit whose AICc is within this distance of the best


def _has_estimate_or_bound(fit: Fit) -> bool:
    return fit.has_estimate or fit.bounds == "zero-failure"


def fit_rows(subject: SubjectFits, estimates: Sequence[LifeEstimate], lives: str) -> list[LifeFit]:
    """`estimates` are this subject's `estimate_rows`, and `lives` is the value of the option `--lives`."""
    b10_rows = (row for row in estimates if row.quantity == "b10")
    mean_rows = (row for row in estimates if row.quantity == "mean")
    rows = []
    for recipe, fit in zip(subject.recipes, subject.fits, strict=True):
        b10 = b10_lower = b10_upper = mean = math.nan
        if _has_estimate_or_bound(fit):
            b10_row, mean = next(b10_rows), next(mean_rows).estimate
            b10, b10_lower, b10_upper = b10_row.estimate, b10_row.lower, b10_row.upper
        rows.append(
            LifeFit(
                distribution=fit.distribution,
                method=fit.method,
                failures=fit.failures,
                units=fit.units,
                log_likelihood=fit.log_likelihood,
                aicc=fit.aicc,
                bic=fit.bic,
                correlation=fit.correlation,
                best=fit is subject.best,
                chosen=fit is subject.chosen,
                b10=b10,
                b10_lower=b10_lower,
                b10_upper=b10_upper,
                mttf=mean,
                oldest_age=fit.oldest_age,
                bounds=fit.bounds,
                lives=lives,
                fixed_shape=recipe.shape,
                fixed_threshold=recipe.threshold,
                reason=subject.choice_reason if fit is subject.engineers_choice else None,
                note=_note(fit, b10, mean),
                status=fit.status,
            )
        )
    return rows


def _note(fit: Fit, b10: float, mean: float) -> str | None:
    notes = [
        f"{name} is extrapolated to {number(age / fit.oldest_age, 2)} times the oldest age"
        for name, age in (("B10", b10), ("mean life", mean))
        if fit.oldest_age < age < math.inf
    ]
    if fit.has_estimate and fit.failures < _FEW_FAILURES:
        notes.append(f"bounds are rough with under {_FEW_FAILURES} failures")
    if fit.has_estimate and (failed_before_new := -math.expm1(-float(fit.cumulative_hazard(0)))) > 1e-3:
        notes.append(f"it has {failed_before_new:.1%} failed before age 0")
    return "; ".join(notes) or None


def parameter_rows(subject: SubjectFits) -> list[LifeFitParameter]:
    rows = []
    for fit in filter(_has_estimate_or_bound, subject.fits):
        errors = fit.std_errors()
        rows += [
            LifeFitParameter(fit.distribution, fit.method, name, value, errors[name], lower, upper, fit.status)
            for name, (value, lower, upper) in fit.parameters().items()
        ]
    return rows


def estimate_rows(
    subject: SubjectFits, percents: Sequence[float], ages: Sequence[float], duty_cycle: float | None
) -> list[LifeEstimate]:
    """For each fit: the B-lives at `percents`, the median and mean life, and the reliability and hazard at `ages`."""
    quantities: list[tuple[str, float | None]] = [(f"b{percentage:.10g}", None) for percentage in percents]
    quantities += [("median", None), ("mean", None)]
    quantities += [(name, age) for name in ("reliability", "hazard") for age in ages]
    estimated = [(fit, _estimates(fit, percents, ages)) for fit in subject.fits if _has_estimate_or_bound(fit)]
    # Each usable fit's estimates as text, for the column `rivals` in the rows of the other fits.
    quoted = [
        (fit, [_quote(fit, name, estimate[0]) for (name, _), estimate in zip(quantities, estimates, strict=True)])
        for fit, estimates in estimated
        if fit.status == "ok" and len(estimated) > 1
    ]
    rows, reported = [], subject.reported
    for fit, estimates in estimated:
        rival_quotes = [quotes for other, quotes in quoted if other is not fit and other.method == fit.method]
        for index, ((name, age), (value, lower, upper)) in enumerate(zip(quantities, estimates, strict=True)):
            # A zero-failure fit has no estimate of a life, so its lower bound is the age that may be extrapolated.
            stated_age = age or (value if fit.has_estimate else lower)
            extrapolation = rivals = None
            if stated_age > fit.oldest_age:
                extrapolation = stated_age / fit.oldest_age
                rivals = ", ".join([quotes[index] for quotes in rival_quotes]) or None
            hours = duty_cycle * (age or value) if duty_cycle else None
            rows.append(
                LifeEstimate(
                    fit.distribution, fit.method, fit is reported, name, age, value, lower, upper,
                    hours, extrapolation, rivals, fit.status,
                )
            )  # fmt: skip
    return rows


def _quote(fit: Fit, quantity: str, value: float) -> str:
    return f"{fit.distribution} {percent(value, 3) if quantity == 'reliability' else number(value)}"


def _estimates(fit: Fit, percents: Sequence[float], ages: Sequence[float]) -> list[list[float]]:
    """The value, lower bound and upper bound of each quantity, in the order of `estimate_rows`."""
    b_lives_and_median = np.transpose(fit.life_curve([*(percentage / 100 for percentage in percents), 0.5]))
    estimates = [*b_lives_and_median.tolist(), list(fit.mean())]
    if ages:
        failed, lower, upper = fit.failed_curve(ages)
        estimates += np.transpose([1 - failed, 1 - upper, 1 - lower]).tolist()
        estimates += np.transpose(fit.hazard_curve(ages)).tolist()
    return estimates


def verdict_rows(
    subject: SubjectFits, estimates: Sequence[LifeEstimate], ages: Sequence[float], target: float
) -> list[LifeVerdict]:
    """Whether the reliability at each age meets the target. `estimates` are this subject's `estimate_rows`."""
    if not (fit := subject.reported):
        no_estimate = (math.nan,) * 3
        return [
            LifeVerdict(None, age, target, *no_estimate, "not demonstrated", None, None, None, "no sound fit")
            for age in ages
        ]
    plausible = _plausible_distributions(subject, fit)
    verdicts = []
    for age in ages:
        rows = [row for row in estimates if (row.quantity, row.age, row.method) == ("reliability", age, fit.method)]
        reported = next(row for row in rows if row.chosen)
        considered = [reported]
        # Fits that agree within the data can diverge beyond it, so there the target must hold on all of them.
        if reported.extrapolation:
            considered += [row for row in rows if row.distribution in plausible]
        lower, upper = min(row.lower for row in considered), max(row.upper for row in considered)
        verdicts.append(
            LifeVerdict(
                reported.distribution, age, target, reported.estimate, lower, upper, _verdict(lower, upper, target),
                reported.operating_hours, reported.extrapolation, reported.rivals, "ok",
            )
        )  # fmt: skip
    return verdicts


def _plausible_distributions(subject: SubjectFits, reported: Fit) -> set[str]:
    """The distributions that fit about as well as the reported fit. An engineer's choice rules them all out."""
    if reported is subject.engineers_choice:
        return set()
    scores = scored_fits(subject.fits, reported.method)
    limit = next((score for score, fit in scores if fit is reported), -math.inf) + _PLAUSIBLE_AICC_GAP
    return {fit.distribution for score, fit in scores if score <= limit}


def _verdict(lower: float, upper: float, target: float) -> str:
    if lower >= target:
        return "demonstrated"
    return "failed" if upper < target else "not demonstrated"


def goodness_rows(subject: SubjectFits, simulations: int, *, every_fit: bool, is_corrected: bool) -> list[LifeFitTest]:
    """Goodness-of-fit tests of every usable fit, or of only the chosen fit."""
    lives = goodness.in_whole_units(subject.lives) if is_corrected else subject.lives
    return [
        LifeFitTest(fit.distribution, fit.method, *test)
        for fit in subject.fits
        if fit.status == "ok" and (every_fit or fit is subject.chosen)
        for test in goodness.run_tests(lives, fit, simulations, random_for(subject.lives.group))
    ]

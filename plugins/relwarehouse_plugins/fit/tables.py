"""The rows that `fit` stores."""

from typing import Annotated, NamedTuple

from relwarehouse.plugin import number
from relwarehouse.stats import Fit

_ROUGH_BELOW = 10

DistributionName = Annotated[str, "Name of the distribution."]
Method = Annotated[str, "How it was estimated: mle is maximum likelihood."]
Status = Annotated[str, "ok, or why the row cannot be trusted."]


class LifeFit(NamedTuple):
    """One row per subject and fitted distribution."""

    distribution: DistributionName
    method: Method
    failures: Annotated[float, "Failures among the lives."]
    units: Annotated[float, "Lives, failed and censored."]
    log_likelihood: Annotated[float, "The full log-likelihood, on the age scale."]
    aicc: Annotated[float, "Akaike's criterion, corrected for the number of lives; lower is better."]
    best: Annotated[bool, "True for the subject's lowest AICc among the fits that are ok."]
    b10: Annotated[float, "Age by which 10% have failed."]
    b10_lower: Annotated[float, "Lower bound on B10."]
    b10_upper: Annotated[float, "Upper bound on B10."]
    mttf: Annotated[float, "Mean life."]
    oldest_age: Annotated[float, "Greatest age observed; any figure beyond it is an extrapolation."]
    note: Annotated[str | None, "Which figures are extrapolated, and whether the bounds are rough."]
    status: Status


class LifeFitParameter(NamedTuple):
    """One row per parameter of each fit that has an estimate."""

    distribution: DistributionName
    method: Method
    parameter: Annotated[str, "Name of the parameter."]
    estimate: Annotated[float, "Its estimate."]
    std_error: Annotated[float, "Its standard error, from the observed information."]
    lower: Annotated[float, "Lower confidence bound."]
    upper: Annotated[float, "Upper confidence bound."]
    status: Status


def fit_row(fit: Fit, is_best: bool, confidence: float) -> LifeFit:
    b10, lower, upper = fit.b_life(0.1, confidence)
    notes = [
        f"{name} is extrapolated to {number(age / fit.oldest_age, 2)} times the oldest age"
        for name, age in (("B10", b10), ("mean life", fit.mean_life))
        if age > fit.oldest_age
    ]
    if fit.has_estimate and fit.failures < _ROUGH_BELOW:
        notes.append(f"bounds are rough with under {_ROUGH_BELOW} failures")
    return LifeFit(
        fit.distribution, "mle", fit.failures, fit.units, fit.log_likelihood, fit.aicc, is_best,
        b10, lower, upper, fit.mean_life, fit.oldest_age, "; ".join(notes) or None, fit.status,
    )  # fmt: skip


def parameter_rows(fit: Fit, confidence: float) -> list[LifeFitParameter]:
    if not fit.has_estimate:
        return []
    errors = fit.std_errors()
    return [
        LifeFitParameter(fit.distribution, "mle", name, value, errors[name], lower, upper, fit.status)
        for name, (value, lower, upper) in fit.parameters(confidence).items()
    ]

"""The tables that `fit` stores."""

from typing import Annotated, NamedTuple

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

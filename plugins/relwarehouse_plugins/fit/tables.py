"""The tables that `fit` stores."""

from typing import Annotated, NamedTuple

DistributionName = Annotated[str, "Name of the distribution."]
Method = Annotated[str, "mle (maximum likelihood), rry or rrx (rank regression on Y or X), or moments."]
Status = Annotated[str, "ok, or why the row cannot be trusted."]
Lower = Annotated[float, "Lower confidence bound on the estimate."]
Upper = Annotated[float, "Upper confidence bound on the estimate."]
Extrapolation = Annotated[
    float | None, "The row's age or life as a multiple of the oldest age observed; empty unless it is beyond that age."
]
Rivals = Annotated[str | None, "The other distributions' estimates of the same quantity, if it is extrapolated."]


class LifeFit(NamedTuple):
    """The fitted life distributions, one row per subject, distribution and method."""

    distribution: DistributionName
    method: Method
    failures: Annotated[float, "Number of lives that ended in a failure."]
    units: Annotated[float, "Number of lives, both failed and censored."]
    log_likelihood: Annotated[float, "The full log-likelihood, on the scale of age and not of log age."]
    aicc: Annotated[float, "Akaike's information criterion, corrected for the number of lives; lower is better."]
    bic: Annotated[float, "The Bayesian information criterion, with the lives as the sample size; lower is better."]
    correlation: Annotated[float, "Correlation of the points on the probability plot; only for rank regression."]
    best: Annotated[
        bool,
        "True for the fit with the lowest AICc among the first method's fits whose status is ok. "
        "An exponential fit is passed over if a Weibull fit rejects it.",
    ]
    chosen: Annotated[bool, "True for the fit that other analyzers use: an engineer's choice, or else the best fit."]
    b10: Annotated[float, "Age by which 10% of units have failed."]
    b10_lower: Annotated[float, "Lower confidence bound on B10."]
    b10_upper: Annotated[float, "Upper confidence bound on B10."]
    mttf: Annotated[float, "Mean life. Its bounds are in life_estimates."]
    oldest_age: Annotated[float, "Oldest age observed. Any estimate beyond this age is an extrapolation."]
    bounds: Annotated[str, "How the bounds were computed: likelihood, wald, bootstrap or zero-failure (one-sided)."]
    lives: Annotated[str, "first if only first lives were fitted, or all if lives after a repair were included."]
    fixed_shape: Annotated[float | None, "The Weibull shape, if it was given and not estimated."]
    fixed_threshold: Annotated[float | None, "The threshold, if it was given and not estimated."]
    reason: Annotated[str | None, "Why an engineer chose this fit, from fit_choices."]
    note: Annotated[str | None, "Cautions: which estimates are extrapolated, and whether the bounds are rough."]
    status: Status


class LifeFitParameter(NamedTuple):
    """The fitted parameters, one row per parameter of each fit that has an estimate or a zero-failure bound."""

    distribution: DistributionName
    method: Method
    parameter: Annotated[str, "Name of the parameter."]
    estimate: Annotated[float, "Estimate of the parameter."]
    std_error: Annotated[float, "Standard error of the estimate, from the observed information."]
    lower: Lower
    upper: Upper
    status: Status


class LifeEstimate(NamedTuple):
    """B-lives, median and mean life, and the reliability and hazard at each --age: one row per fit and quantity."""

    distribution: DistributionName
    method: Method
    chosen: Annotated[bool, "True for the fit that findings quote: the chosen fit, or else a zero-failure bound."]
    quantity: Annotated[str, "A B-life (b1, b10 and so on), median, mean, reliability, or hazard (per unit of age)."]
    age: Annotated[float | None, "Age at which the reliability or hazard is estimated; empty for other quantities."]
    estimate: Annotated[float, "Estimate of the quantity."]
    lower: Lower
    upper: Upper
    operating_hours: Annotated[float | None, "The row's age or life in operating hours, if --duty-cycle was given."]
    extrapolation: Extrapolation
    rivals: Rivals
    status: Status


class LifeVerdict(NamedTuple):
    """Whether the confidence bounds show that the target reliability is met, one row per subject and age."""

    distribution: Annotated[str | None, "Distribution of the fit on which the verdict is based."]
    age: Annotated[float, "Age at which the target applies."]
    target: Annotated[float, "Reliability to be demonstrated."]
    reliability: Annotated[float, "Estimated share of units that survive this age."]
    lower: Annotated[
        float,
        "Lower confidence bound on the reliability. "
        "If the age is extrapolated and no engineer chose a fit, it is the lowest bound of all plausible fits.",
    ]
    upper: Annotated[
        float,
        "Upper confidence bound on the reliability. "
        "If the age is extrapolated and no engineer chose a fit, it is the highest bound of all plausible fits.",
    ]
    verdict: Annotated[
        str,
        "demonstrated if the lower bound meets the target, failed if the upper bound is below the target, "
        "and otherwise not demonstrated.",
    ]
    operating_hours: Annotated[float | None, "The age in operating hours, if --duty-cycle was given."]
    extrapolation: Extrapolation
    rivals: Rivals
    status: Status


class LifeFitTest(NamedTuple):
    """Goodness of fit, one row per fit and test. Without --simulations, only a few products' chosen fits are tested."""

    distribution: DistributionName
    method: Method
    test: Annotated[str, "kolmogorov-smirnov, anderson-darling or chi-square."]
    statistic: Annotated[float, "The test's measure of the distance between the data and the fit."]
    p_value: Annotated[
        float, "Share of samples, simulated from the fit and refitted, with a statistic at least as large."
    ]
    note: Annotated[str, "How many samples were simulated, or why there is no p-value."]

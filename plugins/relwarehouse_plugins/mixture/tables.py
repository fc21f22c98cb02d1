"""The tables that `mixture` stores."""

from typing import Annotated, NamedTuple

FormName = Annotated[
    str,
    "The model: single (one Weibull), mixture (two Weibull populations), limited (only a share of units can fail) "
    "or competing (two failure modes in every unit).",
]
Status = Annotated[str, "ok, or why the row cannot be trusted."]


class MixtureFit(NamedTuple):
    """How well each model of one or two Weibulls fits, one row per subject and form."""

    form: FormName
    populations: Annotated[int, "1 for the single form, and 2 for the others."]
    failures: Annotated[float, "Number of lives that ended in a failure."]
    log_likelihood: Annotated[float, "The full log-likelihood, on the scale of age and not of log age."]
    likelihood_ratio: Annotated[float, "Twice the gain in log-likelihood over the single form."]
    aicc: Annotated[float, "Akaike's information criterion, corrected for the number of lives; lower is better."]
    bic: Annotated[float, "The Bayesian information criterion, with the failures as the sample size; lower is better."]
    best: Annotated[bool, "True for the best form: single, unless another form beats it by more than chance would."]
    status: Status


class MixtureComponent(NamedTuple):
    """The parameters of each form, with Wald bounds: one row per Weibull in the form."""

    form: FormName
    component: Annotated[int, "1 for the Weibull with the smaller scale, and 2 for the other."]
    share: Annotated[float, "Share of the units that this Weibull applies to."]
    lower_share: Annotated[float, "Lower confidence bound on the share."]
    upper_share: Annotated[float, "Upper confidence bound on the share."]
    shape: Annotated[float, "Weibull shape."]
    shape_lower: Annotated[float, "Lower confidence bound on the shape."]
    shape_upper: Annotated[float, "Upper confidence bound on the shape."]
    scale: Annotated[float, "Weibull scale (characteristic life)."]
    scale_lower: Annotated[float, "Lower confidence bound on the scale."]
    scale_upper: Annotated[float, "Upper confidence bound on the scale."]
    status: Status

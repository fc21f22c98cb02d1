"""The tables that `mixture` stores."""

from typing import Annotated, NamedTuple

FormName = Annotated[str, "single, mixture, limited (only a share can fail) or competing (two modes in every unit)."]
Status = Annotated[str, "ok, or why the row cannot be trusted."]


class MixtureFit(NamedTuple):
    """One row per subject and form, each made of Weibulls."""

    form: FormName
    populations: Annotated[int, "1 for the single form, else 2."]
    failures: Annotated[float, "Failures among the lives."]
    log_likelihood: Annotated[float, "The full log-likelihood, on the age scale."]
    likelihood_ratio: Annotated[float, "Twice the gain in log-likelihood over the single form."]
    aicc: Annotated[float, "Akaike's criterion, corrected for the number of lives."]
    bic: Annotated[float, "Schwarz's criterion, on the number of failures."]
    best: Annotated[bool, "True for the single form, unless another beats it by more than chance would."]
    status: Status


class MixtureComponent(NamedTuple):
    """One row per Weibull of each form, with Wald bounds."""

    form: FormName
    component: Annotated[int, "1 for the smaller scale."]
    share: Annotated[float, "Share of the units that it applies to."]
    lower_share: Annotated[float, "Lower bound on the share."]
    upper_share: Annotated[float, "Upper bound on the share."]
    shape: Annotated[float, "Its Weibull shape."]
    shape_lower: Annotated[float, "Lower bound on the shape."]
    shape_upper: Annotated[float, "Upper bound on the shape."]
    scale: Annotated[float, "Its Weibull scale."]
    scale_lower: Annotated[float, "Lower bound on the scale."]
    scale_upper: Annotated[float, "Upper bound on the scale."]
    status: Status

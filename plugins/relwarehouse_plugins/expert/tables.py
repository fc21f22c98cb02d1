"""The tables that `expert` stores."""

from typing import Annotated, NamedTuple


class ExpertFit(NamedTuple):
    """The experts' Weibull, and the check of their answers against the records: one row per model."""

    method: Annotated[
        str, "rrx or rry (regression on X or Y), mle (grouped likelihood), or given (by --shape and --scale)."
    ]
    answers: Annotated[int, "Number of answers for --from-age and older ages."]
    shape: Annotated[float, "Weibull shape."]
    scale: Annotated[float, "Weibull scale (characteristic life)."]
    mttf: Annotated[float, "Mean life according to the experts' Weibull alone."]
    join_age: Annotated[float | None, "Age up to which the records are used, and at which the experts are checked."]
    expert_share: Annotated[float | None, "Share of units failed by the join age, according to the experts."]
    recorded_share: Annotated[float | None, "Share of units failed by the join age, according to the records."]
    lower_share: Annotated[float | None, "Lower confidence bound on the recorded share."]
    upper_share: Annotated[float | None, "Upper confidence bound on the recorded share."]
    agrees: Annotated[bool | None, "True if the experts' share lies within the bounds on the recorded share."]


class ExpertEstimate(NamedTuple):
    """Mean life and reliability from the records and the experts together, with bootstrap bounds."""

    source: Annotated[
        str, "joined (conditional on survival to the join age), or pooled (Oliveira's draw, which ignores survival)."
    ]
    quantity: Annotated[str, "mean or reliability."]
    age: Annotated[float | None, "Age at which the reliability is estimated; empty for the mean."]
    estimate: Annotated[
        float, "The estimate. For the mean, an interval-censored failure is put at its interval's middle."
    ]
    lower: Annotated[float, "Lower confidence bound. It does not allow for a bias that all the experts share."]
    upper: Annotated[float, "Upper confidence bound. It does not allow for a bias that all the experts share."]
    least: Annotated[float | None, "The mean life if each failure came at the start of its interval."]
    most: Annotated[float | None, "The mean life if each failure came at the end of its interval."]
    status: Annotated[str, "ok, or why the row cannot be trusted."]

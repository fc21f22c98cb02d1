"""What `expert` loads and stores."""

from typing import Annotated, NamedTuple

from relwarehouse.plugin import InputField, InputKind

EXPERT_ANSWERS = InputKind(
    "expert_answers",
    [
        InputField("model", required=True),
        InputField("age", "number", required=True, help="In the model's age unit."),
        InputField(
            "failed_percent",
            "number",
            required=True,
            headers=["cumulative_failed_percent", "percent_failed", "percent"],
            max=100,
            help="Percentage of units expected to have failed by this age, from 0 to 100.",
        ),
        InputField("expert", help="Who answered; empty for a consensus."),
    ],
    key=["model"],
    help="Experts' opinions of the percentage failed, one row per model, expert and age.",
    checks=[
        "select source_line, 'the percentage is below that of a younger age; give the total failed by each age' "
        "from expert_answers qualify failed_percent < max(failed_percent) over (partition by model, expert order by age)"
    ],
    strict=True,
)


class ExpertFit(NamedTuple):
    """The experts' Weibull, and its check against the records: one row per model."""

    method: Annotated[str, "rrx or rry (regression on X or Y), mle (grouped), or given."]
    answers: Annotated[int, "Answers from the first age used on."]
    shape: Annotated[float, "Weibull shape."]
    scale: Annotated[float, "Weibull scale."]
    mttf: Annotated[float, "Mean life on the experts' Weibull alone."]
    join_age: Annotated[float | None, "Age up to which the records are used, and at which the experts are checked."]
    expert_share: Annotated[float | None, "Share failed by then, in the experts' answers."]
    recorded_share: Annotated[float | None, "Share failed by then, in the records."]
    lower_share: Annotated[float | None, "Lower bound on the recorded share."]
    upper_share: Annotated[float | None, "Upper bound on the recorded share."]
    agrees: Annotated[bool | None, "True if the experts' share lies within those bounds."]


class ExpertEstimate(NamedTuple):
    """Mean life and reliability from the two sources together, with bootstrap bounds."""

    source: Annotated[str, "joined (conditioned on survival), or pooled (the thesis's draw, which is not)."]
    quantity: Annotated[str, "mean or reliability."]
    age: Annotated[float | None, "The age that a reliability is for."]
    estimate: Annotated[float, "The figure. For the mean, a failure within an interval is put in its middle."]
    lower: Annotated[float, "Lower bound; it does not allow for the experts being wrong together."]
    upper: Annotated[float, "Upper bound, likewise."]
    least: Annotated[float | None, "The mean with each failure at the start of its interval."]
    most: Annotated[float | None, "The mean with each failure at the end of its interval."]
    status: Annotated[str, "ok, or why the row cannot be trusted."]

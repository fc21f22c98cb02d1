"""The rows that `warranty-terms` stores."""

from typing import Annotated, NamedTuple


class TermCost(NamedTuple):
    """One row per length of cover, policy and distribution. Claims and cost are per unit sold."""

    months: Annotated[float | None, "Months of cover; empty if the length was given with --age."]
    age: Annotated[float, "Age at which cover ends."]
    policy: Annotated[str, "free-replacement, renewing or pro-rata."]
    distribution: Annotated[str, "The fitted distribution."]
    best: Annotated[bool, "True for the distribution with the lowest AICc."]
    failed: Annotated[float, "Share of units that fail at least once within cover."]
    claims: Annotated[float, "Expected claims per unit. For pro-rata, the expected refund as a share of a full refund."]
    claims_lower: Annotated[float, "Lower confidence bound on the claims, assuming that the distribution is right."]
    claims_upper: Annotated[float, "Upper confidence bound on the claims, assuming that the distribution is right."]
    cost: Annotated[float, "Expected claims times the cost of one claim; empty if that cost is not known."]
    relative: Annotated[float, "Claims as a multiple of the claims under the shortest cover."]
    extrapolated: Annotated[bool, "True if cover ends beyond the oldest age observed."]
    status: Annotated[str, "ok, or why the row cannot be trusted."]

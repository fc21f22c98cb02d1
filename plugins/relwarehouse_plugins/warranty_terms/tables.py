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


class NewUnitCost(NamedTuple):
    """One row per length of free-replacement cover, for a unit built and sold now, from the model of claim rates."""

    months: Annotated[float, "Months of cover, for every component alike."]
    claims: Annotated[float, "Expected claims per unit."]
    claims_lower: Annotated[float, "Lower confidence bound on the claims."]
    claims_upper: Annotated[float, "Upper confidence bound on the claims."]
    cost: Annotated[float | None, "Their expected cost at future prices, or at --claim-cost; empty if it is not known."]
    cost_lower: Annotated[float | None, "Lower confidence bound on the cost."]
    cost_upper: Annotated[float | None, "Upper confidence bound on the cost."]
    extrapolated: Annotated[float, "Share of the claims that lie beyond the oldest age observed."]
    status: Annotated[str, "ok, or why the row cannot be trusted."]

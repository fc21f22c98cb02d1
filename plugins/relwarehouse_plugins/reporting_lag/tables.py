"""The rows that `reporting-lag` stores."""

from datetime import date
from typing import Annotated, NamedTuple


class ReportingLag(NamedTuple):
    """The delay from failure to report, and the claims incurred but not reported."""

    dated_claims: Annotated[float, "Claims of the whole model that have a report date."]
    mean_days: Annotated[float, "Mean lag since any change, allowing for the slow claims that are not yet reported."]
    mean_days_seen: Annotated[float, "Mean lag of the claims reported so far, which understates the true mean."]
    median_days: Annotated[int, "Days within which half of the claims are reported."]
    p95_days: Annotated[int, "Days within which 95% of the claims are reported."]
    unreported: Annotated[float, "Expected number of claims incurred but not reported."]
    unreported_lower: Annotated[float, "Lower prediction bound on the unreported claims."]
    unreported_upper: Annotated[float, "Upper prediction bound on the unreported claims."]
    cost: Annotated[float | None, "Expected cost of the unreported claims."]
    cost_lower: Annotated[float | None, "Lower prediction bound on the cost."]
    cost_upper: Annotated[float | None, "Upper prediction bound on the cost."]
    changed_from: Annotated[date | None, "First day of the month of failure in which the lag last changed, if it did."]
    mean_days_before: Annotated[float | None, "Mean lag before that change."]


class UnreportedClaims(NamedTuple):
    """One row per recent month of failure whose claims are not all reported yet."""

    month: Annotated[date, "First day of the month of failure."]
    reported: Annotated[float, "Claims within cover that have been reported."]
    unreported: Annotated[float, "Expected number of claims that are not yet reported."]
    cost: Annotated[float | None, "Expected cost of the unreported claims."]

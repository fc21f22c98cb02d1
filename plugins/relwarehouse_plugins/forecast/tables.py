"""The rows that `forecast` stores, and the sales plan that it reads."""

from datetime import date
from typing import Annotated, NamedTuple

from relwarehouse.plugin import InputField, InputKind

PLANNED_SALES = InputKind(
    "planned_sales",
    [
        InputField("model", required=True),
        InputField("month", "date", required=True, headers=["sale_date", "date"], help="Any day of the month of sale."),
        InputField("quantity", "whole", required=True, help="Units to be sold in that month, stock included."),
    ],
    key=["model", "month"],
    help="The sales plan, by model and month. Only the forecast reads it.",
)

Claims = Annotated[float, "Expected claims, repeats and no-fault claims included; first failures for life_data."]
Lower = Annotated[float, "Lower prediction bound on the claims."]
Upper = Annotated[float, "Upper prediction bound on the claims."]
Cost = Annotated[float | None, "Expected cost at past prices; empty if no costs are known."]
CostLower = Annotated[float | None, "Lower prediction bound on the cost."]
CostUpper = Annotated[float | None, "Upper prediction bound on the cost."]


class ForecastTotal(NamedTuple):
    """Claims and cost over the whole horizon. Its interval is its own, not the sum of the months'."""

    months: Annotated[int | None, "Calendar months ahead, of which the first may have begun; empty for life_data."]
    claims: Claims
    claims_lower: Lower
    claims_upper: Upper
    cost: Cost
    cost_lower: CostLower
    cost_upper: CostUpper
    last_day: Annotated[date | None, "Last day of the horizon."]
    horizon: Annotated[float | None, "For life_data, the further age that every survivor runs."]
    method: Annotated[str, "piecewise, or the distribution that was used alone."]


class ForecastMonth(NamedTuple):
    """Claims and cost by calendar month of failure."""

    month: Annotated[date, "First day of the month. The month of the as-of date holds only the days after it."]
    claims: Claims
    claims_lower: Lower
    claims_upper: Upper
    cost: Cost
    cost_lower: CostLower
    cost_upper: CostUpper

"""The rows that `forecast` stores."""

from datetime import date
from typing import Annotated, NamedTuple

from relwarehouse_plugins._warranty.company import Component, Level

Claims = Annotated[float, "Expected claims, including repeats and no-fault claims. For life_data, first failures."]
ClaimsLower = Annotated[float, "Lower prediction bound on the claims."]
ClaimsUpper = Annotated[float, "Upper prediction bound on the claims."]
Cost = Annotated[float | None, "Expected cost at past prices; empty if no costs are known."]
CostLower = Annotated[float | None, "Lower prediction bound on the cost."]
CostUpper = Annotated[float | None, "Upper prediction bound on the cost."]


class ForecastTotal(NamedTuple):
    """Claims and cost over the whole forecast period. The bounds are for the total, and are not sums of monthly bounds."""

    months: Annotated[int | None, "Calendar months forecast; the first may be a part month. Empty for life_data."]
    claims: Claims
    claims_lower: ClaimsLower
    claims_upper: ClaimsUpper
    cost: Cost
    cost_lower: CostLower
    cost_upper: CostUpper
    last_day: Annotated[date | None, "Last day of the forecast period; empty for life_data."]
    horizon: Annotated[float | None, "For life_data, how far ahead the forecast looks, in the data's age unit."]
    method: Annotated[str, "piecewise for the piecewise claim rate, or the name of the distribution that was fitted."]


class ForecastSummary(NamedTuple):
    """The forecast's totals for the company (model `all`), each model and each component, with costs in whole cents."""

    level: Level
    component: Component
    claims: Annotated[float | None, "Expected claims; empty if there is no forecast."]
    claims_lower: Annotated[float | None, "Lower prediction bound on the claims. Bounds do not add up."]
    claims_upper: Annotated[float | None, "Upper prediction bound on the claims."]
    cost: Annotated[
        float | None, "Expected cost at past prices; empty without costs, or if an exchange rate is missing."
    ]
    cost_lower: CostLower
    cost_upper: CostUpper
    months: Annotated[int, "Calendar months forecast; the first may be a part month."]


class ForecastMonth(NamedTuple):
    """Claims and cost by calendar month of failure."""

    month: Annotated[date, "First day of the month. In the month of the as-of date, only the later days are forecast."]
    claims: Claims
    claims_lower: ClaimsLower
    claims_upper: ClaimsUpper
    cost: Cost
    cost_lower: CostLower
    cost_upper: CostUpper

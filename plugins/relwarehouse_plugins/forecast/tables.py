"""The rows that `forecast` stores."""

from datetime import date
from typing import Annotated, NamedTuple

from relwarehouse_plugins._warranty.company import Component, Level, Prices

Claims = Annotated[float, "Expected claims, including repeats and no-fault claims. For life_data, first failures."]
ClaimsLower = Annotated[float, "Lower prediction bound on the claims."]
ClaimsUpper = Annotated[float, "Upper prediction bound on the claims."]
Cost = Annotated[float | None, "Expected cost; empty if no costs are known."]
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
    method: Annotated[str, "piecewise for the model of claim rates, or the name of the distribution that was fitted."]
    prices: Prices


class ForecastSummary(NamedTuple):
    """The forecast's totals for the company (model `all`), each model and each component, with costs in whole cents."""

    level: Level
    component: Component
    claims: Annotated[float | None, "Expected claims; empty if there is no forecast."]
    claims_lower: Annotated[float | None, "Lower prediction bound on the claims. Bounds do not add up."]
    claims_upper: Annotated[float | None, "Upper prediction bound on the claims."]
    cost: Annotated[float | None, "Expected cost; empty without costs, or if an exchange rate is missing."]
    cost_lower: CostLower
    cost_upper: CostUpper
    months: Annotated[int, "Calendar months forecast; the first may be a part month."]
    prices: Prices


class ForecastMonth(NamedTuple):
    """Claims and cost by calendar month of failure."""

    month: Annotated[date, "First day of the month. In the month of the as-of date, only the later days are forecast."]
    claims: Claims
    claims_lower: ClaimsLower
    claims_upper: ClaimsUpper
    cost: Cost
    cost_lower: CostLower
    cost_upper: CostUpper


class ClaimPattern(NamedTuple):
    """One row per pattern that the model of claim rates has clearly found. The forecast and the reserve allow for each."""

    pattern: Annotated[
        str,
        "step in lots, new mode, run of lots, lots vary, season, shift, shock, months vary, drift, cost trend, "
        "break, recoded, gap, uncoded or borrowed.",
    ]
    component: Annotated[str | None, "The component; empty if it is unknown, or the pattern is in all claims."]
    failure_code: Annotated[str | None, "The failure codes, separated by commas; empty like component."]
    first_month: Annotated[
        date | None, "The first lot's month, or for a shift or shock the first month of failure. A season's next peak."
    ]
    last_month: Annotated[date | None, "The last month of a run of lots or of a shock."]
    factor: Annotated[
        float | None,
        "The rate as a multiple of the rate before; a season's peak over its trough; one standard deviation of a "
        "variation or of a month's drift; or next year's prices over this year's.",
    ]
    probability: Annotated[
        float | None, "Probability that the pattern is there, given the claims; empty if it is taken as known."
    ]
    lender: Annotated[str | None, "The model from which the claim rate is borrowed."] = None

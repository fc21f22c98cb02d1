"""The rows that `reserve` stores."""

from datetime import date
from typing import Annotated, NamedTuple


class Reserve(NamedTuple):
    """Future claims on the units sold so far. Amounts are at past prices and undiscounted, and empty without costs."""

    units_sold: Annotated[float, "Units whose cover has started."]
    units_in_cover: Annotated[float, "Units that are still in service and within their months of cover."]
    reserve: Annotated[float | None, "Expected cost of the remaining cover and of the claims not yet reported."]
    reserve_lower: Annotated[float | None, "Lower prediction bound on the reserve."]
    reserve_upper: Annotated[float | None, "Upper prediction bound on the reserve."]
    unreported_cost: Annotated[float | None, "Part of the reserve that is for claims incurred but not reported."]
    claims: Annotated[float, "Expected number of claims that the reserve is for."]
    claims_lower: Annotated[float, "Lower prediction bound on the claims."]
    claims_upper: Annotated[float, "Upper prediction bound on the claims."]
    paid: Annotated[float | None, "Cost of all known claims, within cover or outside it."]
    cost_per_unit: Annotated[
        float | None,
        "Paid plus reserved cost per unit sold, pricing claims that have no cost at the mean. "
        "Empty if units were in service before the claim records begin.",
    ]
    new_unit_cost: Annotated[
        float | None, "Expected cost of one new unit's whole cover: the amount to accrue per sale."
    ]
    extrapolated: Annotated[float, "Share of the expected claims that lie beyond the oldest age observed."]
    paid_outside_cover: Annotated[
        float | None, "Part of `paid` that is for claims outside any cover, such as goodwill."
    ]


class Movement(NamedTuple):
    """The reserve's roll-forward: opening + new_sales - claims_paid + outside_cover + change_of_estimate = closing."""

    since: Annotated[date, "Date of the opening reserve."]
    opening: Annotated[float, "Reserve on the opening date, estimated from what was known then."]
    new_sales: Annotated[float, "Accrual for the units sold since then, each at the opening date's new_unit_cost."]
    claims_paid: Annotated[float, "Cost of the claims that have become known since the opening date."]
    outside_cover: Annotated[float, "Part of claims_paid that is outside any cover, and is not charged to the reserve."]
    change_of_estimate: Annotated[float, "The remainder: claims above or below expectation, and revised claim rates."]
    closing: Annotated[float, "Reserve on the as-of date."]

"""The rows that `spares` stores."""

from datetime import date
from typing import Annotated, NamedTuple

Part = Annotated[str, "The part number that is current at the time."]
Quantity = Annotated[float, "Expected pieces for warranty repairs."]
Lower = Annotated[float, "Lower prediction bound on the pieces. Bounds do not add up."]
Upper = Annotated[float, "Upper prediction bound on the pieces."]


class PartTotal(NamedTuple):
    """The demand for each part over the whole forecast period. Its bounds are not sums of the monthly bounds."""

    part: Part
    component: Annotated[str | None, "The part's component in the catalogue."]
    description: Annotated[str | None, "The part's description in the catalogue."]
    quantity: Quantity
    lower: Lower
    upper: Upper
    alongside: Annotated[float, "Share of the pieces that go out with another part, which is marked as the causal one."]
    replaces: Annotated[str | None, "The superseded part numbers whose demand is included, separated by commas."]
    months: Annotated[int, "Calendar months forecast; the first may be a part month."]
    last_day: Annotated[date, "Last day of the forecast period."]


class PartMonth(NamedTuple):
    """The demand for each part by calendar month of failure. The model is `all` where models are pooled."""

    part: Part
    month: Annotated[date, "First day of the month. In the month of the as-of date, only the later days are forecast."]
    quantity: Quantity
    lower: Lower
    upper: Upper

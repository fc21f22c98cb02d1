"""The rows that `backtest` stores."""

from datetime import date
from typing import Annotated, NamedTuple


class Backtest(NamedTuple):
    """One row per earlier forecast, with the actual claims. Later restatements and cancellations apply to both."""

    cut_off: Annotated[date, "The forecast used only what was known on this day."]
    last_day: Annotated[date, "Last day of the forecast period."]
    known_claims: Annotated[float, "Claims that were known at the cut-off, on which the forecast was based."]
    claims: Annotated[float, "Claims that the forecast expected."]
    claims_lower: Annotated[float, "Lower prediction bound on the claims."]
    claims_upper: Annotated[float, "Upper prediction bound on the claims."]
    actual: Annotated[float, "Claims reported so far for the forecast period, on the units known at the cut-off."]
    unreported: Annotated[float, "Estimate of the further claims for that period that are not yet reported."]
    held: Annotated[bool, "True if actual + unreported is within the prediction interval."]
    error: Annotated[float | None, "Relative error of the forecast: claims / (actual + unreported) - 1."]
    naive: Annotated[
        float, "Naive forecast: claims per unit-day of cover up to the cut-off, times the unit-days ahead."
    ]
    naive_error: Annotated[float | None, "Relative error of the naive forecast."]
    cost: Annotated[float | None, "Cost that the forecast expected."]
    actual_cost: Annotated[float | None, "Cost of the actual claims."]

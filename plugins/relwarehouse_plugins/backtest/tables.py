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
    actual_cost: Annotated[
        float | None, "Cost of the actual claims, with any missing or absurd cost taken at the mean."
    ]
    cost_lower: Annotated[float | None, "Lower prediction bound on the cost."]
    cost_upper: Annotated[float | None, "Upper prediction bound on the cost."]
    cost_held: Annotated[
        bool | None, "True if the actual cost, scaled up for unreported claims, is within the prediction interval."
    ]


class BacktestVerdict(NamedTuple):
    """What all of a model's back-tests together say of its forecast."""

    verdict: Annotated[str, "held up, mixed, failed or untested."]
    months: Annotated[int, "How many months ahead the back-tests reach. The verdict says nothing of later months."]
    tests: Annotated[int, "Back-tests that were judged."]
    claims_held: Annotated[int, "Those whose interval for the claims held."]
    costs_held: Annotated[int | None, "Those whose interval for the cost held; empty without costs."]
    bias: Annotated[float, "All their forecast claims over all their actual claims, minus 1."]
    reserve_beyond: Annotated[float | None, "Share of today's reserve that lies further ahead than they reach."]

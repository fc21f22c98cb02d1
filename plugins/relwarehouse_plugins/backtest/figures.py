"""The chart of the back-tests."""

from collections.abc import Sequence

from relwarehouse.plugin import Axis, Figure, Series
from relwarehouse_plugins._warranty.fleet import Fleet
from relwarehouse_plugins._warranty.intervals import ClaimsAndCost
from relwarehouse_plugins.backtest.tables import Backtest

_CAPTION = (
    "Each earlier forecast used only what was known on its date, and is compared with the actual claims on the units "
    "that were known then. Claims that have since been restated or cancelled are taken as they stand today."
)


def forecasts_and_actuals(fleet: Fleet, backtests: Sequence[Backtest], current: ClaimsAndCost, months: int) -> Figure:
    cut_offs = [str(test.cut_off) for test in backtests]
    forecasts: list[Backtest | ClaimsAndCost] = [*backtests, current]
    return Figure(
        f"{fleet.group.label}: earlier and current {months}-month forecasts",
        Axis("Date of the forecast", "category"),
        Axis("Claims"),
        [
            Series(
                "Forecast",
                [*cut_offs, f"{fleet.as_of} (now)"],
                [forecast.claims for forecast in forecasts],
                "bars",
                [forecast.claims_lower for forecast in forecasts],
                [forecast.claims_upper for forecast in forecasts],
            ),
            Series("Actual claims", cut_offs, [test.actual + test.unreported for test in backtests], "bars"),
            Series("Constant claim rate", cut_offs, [test.naive for test in backtests], "bars"),
        ],
        caption=_CAPTION,
        rank=sum(test.actual for test in backtests),
    )

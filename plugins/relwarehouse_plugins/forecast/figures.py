"""Charts of a fleet's forecast."""

import numpy as np

from relwarehouse.plugin import Axis, Figure, Series, percent
from relwarehouse_plugins._warranty.fleet import month_dates
from relwarehouse_plugins.forecast.by_month import FleetForecast

_MOST_BARS = 12


def of_fleet(forecast: FleetForecast) -> list[Figure]:
    prediction = forecast.prediction
    rank = float(np.nan_to_num(prediction.cost[0, -1]) or prediction.claims[0, :-1].sum())
    components = [index for index, subject in enumerate(forecast.fleet.subjects) if subject.scope == "component"]
    figures = [_claims_by_month(forecast, rank)]
    if len(components) > 1:
        # The slightly lower rank puts it straight after the same fleet's first chart.
        figures.append(_claims_by_component(forecast, components, rank * (1 - 1e-9)))
    return figures


def _claims_by_month(forecast: FleetForecast, rank: float) -> Figure:
    fleet, projection = forecast.fleet, forecast.projection
    claims, lower, upper = (values[0, :-1] for values in forecast.prediction[:3])
    past_months, known_claims = fleet.monthly_claims()
    caption = (
        f"The band shows each month's {percent(forecast.confidence)} prediction interval. The forecast includes only "
        "units that are already built or are in the sales plan."
    )
    if past_months[-1] == fleet.month_of(projection.edges[1]):
        caption += " The month of the as-of date is split between known and forecast claims."
    if (beyond := forecast.doubts().beyond) > 0.01:
        caption += f" Of the forecast claims, {percent(beyond)} lie beyond the oldest age observed."
    return Figure(
        f"{fleet.group.label}: claims by month of failure",
        Axis("", "date"),
        Axis("Claims"),
        [
            Series("Known", month_dates(past_months), known_claims, "bars"),
            Series("Forecast", forecast.months, claims, "line", lower, upper),
        ],
        caption=caption,
        rank=rank,
    )


def _claims_by_component(forecast: FleetForecast, components: list[int], rank: float) -> Figure:
    fleet, prediction = forecast.fleet, forecast.prediction
    shown = sorted(components, key=lambda index: -prediction.claims[index, -1])[:_MOST_BARS]
    claims, lower, upper = (values[shown, -1] for values in prediction[:3])
    return Figure(
        f"{fleet.group.label}: forecast claims by component, up to {forecast.last_day}",
        Axis("", "category"),
        Axis("Claims"),
        [Series("Forecast", [fleet.subjects[index].name for index in shown], claims, "bars", lower, upper)],
        caption="A stock of spare parts as large as the upper prediction bound will seldom run out.",
        rank=rank,
    )

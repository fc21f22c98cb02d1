"""Fills the result tables from a forecast."""

from collections.abc import Iterable
from typing import Any

from relwarehouse_plugins._warranty.company import SummaryLine
from relwarehouse_plugins._warranty.fleet import Fleet
from relwarehouse_plugins.forecast.by_month import FleetForecast
from relwarehouse_plugins.forecast.survivors import SurvivorForecast
from relwarehouse_plugins.forecast.tables import ForecastSummary, ForecastTotal


def of_subject(forecast: FleetForecast, subject: int) -> dict[str, Any]:
    """`subject` is an index into the fleet's subjects."""
    monthly = {name: values[subject, :-1] for name, values in forecast.prediction._asdict().items()}
    total = ForecastTotal(
        len(forecast.months),
        *forecast.prediction.cell(-1, subject),
        last_day=forecast.last_day,
        horizon=None,
        method=forecast.distribution or "piecewise",
        prices=forecast.fleet.prices,
    )
    return {
        "forecasts": {"month": forecast.months, **monthly},
        "forecast_totals": [total],
        "claim_patterns": [] if subject else [pattern.row for pattern in forecast.patterns],
    }


def of_summary(lines: Iterable[SummaryLine], months: int, fleet: Fleet) -> dict[str, Any]:
    rows = [ForecastSummary(line.level, line.component, *line.amounts, months, fleet.prices) for line in lines]
    return {"forecast_summary": rows}


def of_survivors(forecast: SurvivorForecast) -> dict[str, Any]:
    if forecast.failures is None:
        return {}
    total = ForecastTotal(
        months=None,
        claims=forecast.failures.value,
        claims_lower=forecast.failures.lower,
        claims_upper=forecast.failures.upper,
        cost=None,
        cost_lower=None,
        cost_upper=None,
        last_day=None,
        horizon=forecast.horizon,
        method=forecast.distribution,
        prices=None,
    )
    return {"forecast_totals": [total]}

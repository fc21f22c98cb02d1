"""Forecasts claims and their cost for the coming months."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

from relwarehouse.plugin import Confidence, Context, LifeData, Option, Result, analyzer
from relwarehouse_plugins._warranty.fleet import Fleet
from relwarehouse_plugins._warranty.inputs import selected_fleets, selected_scopes
from relwarehouse_plugins._warranty.projection import NO_CLAIMS_STATUS, DistributionOption
from relwarehouse_plugins.forecast import figures, findings, table_rows
from relwarehouse_plugins.forecast.by_month import forecast_fleet
from relwarehouse_plugins.forecast.inputs import PLANNED_SALES, FleetsAndLifeData, selected_life_data
from relwarehouse_plugins.forecast.survivors import forecast_survivors
from relwarehouse_plugins.forecast.tables import ForecastMonth, ForecastTotal

__all__ = ["PLANNED_SALES", "forecast"]


@analyzer(
    tables={"forecast_totals": ForecastTotal, "forecasts": ForecastMonth},
    report_tables=["forecast_totals"],
    title="Forecast",
    position=10,
    parallel=True,
)
def forecast(
    selected: FleetsAndLifeData,
    context: Context,
    *,
    months: Annotated[int, Option("Number of calendar months to forecast.", min=1, max=120)] = 12,
    horizon: Annotated[
        float | None, Option("For life_data: how far ahead to forecast, in the data's age unit.", above=0)
    ] = None,
    distribution: DistributionOption = None,
    confidence: Confidence = 0.95,
) -> Iterator[Result]:
    """Forecast claims and their cost by calendar month, for each model, component and code, with prediction intervals.

    The forecast includes the units under warranty, the unsold stock and any planned_sales. For life_data it gives the
    number of survivors that will fail within --horizon, from a Weibull fit unless --distribution names another.
    """
    scopes = selected_scopes(selected)
    for fleet in selected_fleets(selected, context):
        yield from _fleet_results(context, fleet, scopes, months, distribution, confidence)
    for lives, codes in selected_life_data(selected, context):
        default_horizon = months if lives.group.age_unit == "months" else None
        yield _life_data_result(lives, codes, horizon or default_horizon, distribution or "weibull", confidence)


def _fleet_results(
    context: Context, fleet: Fleet, scopes: set[str], months: int, distribution: str | None, confidence: float
) -> Iterator[Result]:
    if not fleet.has_claims:
        yield Result(group=fleet.group, status=NO_CLAIMS_STATUS, findings=[findings.no_claims(fleet)])
        return
    outcome = forecast_fleet(context, fleet, months, distribution, confidence)
    for index, subject in enumerate(fleet.subjects):
        if subject.scope in scopes:
            yield Result(
                group=replace(fleet.group, scope=subject.scope, subject=subject.name),
                tables=table_rows.of_subject(outcome, index),
                findings=findings.of_fleet(outcome) if subject.scope == "unit" else [],
                figures=figures.of_fleet(outcome) if subject.scope == "unit" else [],
                status=outcome.status,
            )


def _life_data_result(
    lives: LifeData, codes: list[LifeData], horizon: float | None, distribution: str, confidence: float
) -> Result:
    if horizon is None:
        return Result(group=lives.group, status="no estimate: give --horizon", findings=[findings.no_horizon(lives)])
    outcome = forecast_survivors(lives, codes, horizon, distribution, confidence)
    return Result(
        group=lives.group,
        tables=table_rows.of_survivors(outcome),
        findings=findings.of_survivors(outcome),
        status=outcome.status,
    )

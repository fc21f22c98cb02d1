"""Forecasts a fleet's claims by calendar month, for the whole unit and for each component and failure code."""

from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relwarehouse.plugin import Context
from relwarehouse_plugins._warranty.company import ModelEstimate, model_estimate
from relwarehouse_plugins._warranty.doubts import Doubts, doubts_about
from relwarehouse_plugins._warranty.fleet import Fleet, month_dates
from relwarehouse_plugins._warranty.from_distribution import fit_subjects, subjects_to_fit
from relwarehouse_plugins._warranty.intervals import Prediction, predict
from relwarehouse_plugins._warranty.projection import Projection, project_claims
from relwarehouse_plugins._warranty.sales_plan import daily_sales_plan
from relwarehouse_plugins.forecast.patterns import Pattern, find_patterns


class FleetForecast(NamedTuple):
    fleet: Fleet
    projection: Projection
    prediction: Prediction  # for each of the fleet's subjects, by month and then in total
    confidence: float
    months: NDArray[np.datetime64]  # the first day of each
    last_day: date
    distribution: str | None
    unfitted: int  # the number of subjects to which the distribution could not be fitted
    patterns: list[Pattern]
    estimate: ModelEstimate  # the totals that add up to the company's

    def doubts(self, subject: int = 0) -> Doubts:
        """`subject` is an index into the fleet's subjects."""
        return doubts_about(self.fleet, self.projection.moments, -1, self.fleet.subjects[subject])

    def status(self, subject: int) -> str:
        return self.doubts(subject).status


def forecast_fleet(
    context: Context, fleet: Fleet, months: int, distribution: str | None, confidence: float
) -> FleetForecast:
    planned = daily_sales_plan(context, fleet, months)
    fits = fit_subjects(context, fleet, distribution)
    projection = project_claims(fleet, months, planned, fits)
    return FleetForecast(
        fleet=fleet,
        projection=projection,
        prediction=predict(fleet, projection.moments, confidence, fleet.subjects, projection.most_claims),
        confidence=confidence,
        months=month_dates(fleet.month_of(projection.edges[1:])),
        last_day=fleet.day(projection.edges[-1]),
        distribution=distribution,
        unfitted=len(subjects_to_fit(fleet)) - len(fits) if distribution else 0,
        patterns=find_patterns(fleet),
        estimate=model_estimate(fleet, projection.moments, -1, confidence, projection.most_claims),
    )

"""Fills the table of unreported claims by month."""

from relwarehouse_plugins._warranty.fleet import Fleet, Ints, month_date
from relwarehouse_plugins._warranty.intervals import Prediction
from relwarehouse_plugins.reporting_lag.tables import UnreportedClaims


def by_month(fleet: Fleet, months: Ints, prediction: Prediction) -> list[UnreportedClaims]:
    reported = dict(zip(*fleet.monthly_claims(), strict=True))
    return [
        UnreportedClaims(month_date(month), reported.get(month, 0), claims, cost)
        for month, claims, cost in zip(months, prediction.claims[0, :-1], prediction.cost[0, :-1], strict=True)
    ]

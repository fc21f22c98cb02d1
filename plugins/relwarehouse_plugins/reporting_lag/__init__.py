"""How long claims take to arrive, and how many are on their way."""

from collections.abc import Iterator
from datetime import date
from typing import Annotated, NamedTuple

import numpy as np

from relwarehouse.plugin import Axis, Confidence, Context, Figure, Finding, Result, Series, analyzer, number, percent
from relwarehouse_plugins._warranty import exposure
from relwarehouse_plugins._warranty.findings import ranged
from relwarehouse_plugins._warranty.fleet import Fleet, Ints, month_dates
from relwarehouse_plugins._warranty.inputs import Wanted, wanted_fleets
from relwarehouse_plugins._warranty.intervals import Moments, Prediction, predict, with_total
from relwarehouse_plugins._warranty.rates import fit_rates

_WORTH_SAYING = 0.02  # of all claims, not yet reported


class ReportingLag(NamedTuple):
    """The delay from failure to report, and the claims incurred but not reported."""

    dated_claims: Annotated[float, "Claims of the whole model that have a report date."]
    mean_days: Annotated[float, "Mean lag, allowing for the claims that are too late to be seen yet."]
    mean_days_seen: Annotated[float, "Plain mean of the lags seen, which is too short."]
    median_days: Annotated[int, "Days within which half of the claims are in."]
    p95_days: Annotated[int, "Days within which 95% are in."]
    unreported: Annotated[float, "Claims incurred but not reported."]
    unreported_lower: Annotated[float, "Lower prediction bound on them."]
    unreported_upper: Annotated[float, "Upper prediction bound on them."]
    cost: Annotated[float | None, "Their expected cost."]
    cost_lower: Annotated[float | None, "Lower prediction bound on it."]
    cost_upper: Annotated[float | None, "Upper prediction bound on it."]


class UnreportedClaims(NamedTuple):
    """The recent months of failure whose claims are not all in."""

    month: Annotated[date, "First day of the month of failure."]
    reported: Annotated[float, "Claims within cover that are known."]
    unreported: Annotated[float, "Claims that are expected still to come."]
    cost: Annotated[float | None, "Expected cost of those."]


@analyzer(
    tables={"reporting_lags": ReportingLag, "unreported_claims": UnreportedClaims},
    report_tables=["reporting_lags"],
    scopes=["unit"],
    title="Reporting lag",
    position=60,
    parallel=True,
)
def reporting_lag(wanted: Wanted, context: Context, *, confidence: Confidence = 0.95) -> Iterator[Result]:
    """Estimate the delay from failure to report, and the claims that are incurred but not reported."""
    for fleet, _ in wanted_fleets(wanted, context):
        lag = context.corrections()[fleet.group.model].lag
        if lag is None or not len(fleet.modes.claims):
            yield Result(group=fleet.group, status="no estimate: too few claims have a report_date")
            continue
        months, predicted = still_to_come(fleet, lag.mean_error / (lag.mean or 1), confidence)
        median, usual = (int(day) for day in np.searchsorted(lag.reported, [0.5, 0.95]))
        total = predicted.cell(-1)
        known = dict(zip(*fleet.monthly_claims(), strict=True))
        recent = {
            "month": month_dates(months),
            "reported": [known.get(month, 0) for month in months],
            "unreported": predicted.claims[0, :-1],
            "cost": predicted.cost[0, :-1],
        }
        yield Result(
            group=fleet.group,
            tables={
                "reporting_lags": [ReportingLag(lag.claims, lag.mean, lag.mean_seen, median, usual, *total)],
                "unreported_claims": recent,
            },
            findings=_findings(fleet, lag.mean, usual, total),
            figures=[_figure(fleet, total[0])] if usual else [],
        )


def still_to_come(fleet: Fleet, lag_error: float, confidence: float) -> tuple[Ints, Prediction]:
    """By recent month and in total. They grow with the mean lag, so all modes share its relative error."""
    rates = fit_rates(fleet, 0)
    months, missing = exposure.unreported(fleet, rates.size)
    mean, variance = rates.expect(with_total(missing))
    return months, predict(fleet, Moments(mean, variance + mean * mean.sum(axis=0) * lag_error**2), confidence)


def _findings(fleet: Fleet, mean: float, usual: int, total: tuple[float, ...]) -> list[Finding]:
    label, share = fleet.group.label, total[0] / (total[0] + fleet.modes.of_unit.sum())
    text = (
        f"{label}: claims take {number(mean, 2)} days to arrive on average, so {ranged(*total[:3])} are not in yet, "
        f"{percent(share)} of all. Forecasts allow for them; fits do with --correct reporting-lag."
    )
    findings = [Finding(text, "trust", total[0])] if share >= _WORTH_SAYING else []
    if usual > fleet.oldest / 2:
        text = f"{label}: lags are nearly as long as the records, so longer ones may be unseen and claims understated."
        findings.append(Finding(text, "trust", total[0], warning=True))
    return findings


def _figure(fleet: Fleet, rank: float) -> Figure:
    days = np.arange(np.searchsorted(fleet.reported, 0.999) + 1)
    return Figure(
        f"{fleet.group.label}: claims reported, by days since the failure",
        Axis("Days"),
        Axis("Share reported", "percent"),
        [Series("Reported", days, fleet.reported[days], "steps")],
        rank=rank,
    )

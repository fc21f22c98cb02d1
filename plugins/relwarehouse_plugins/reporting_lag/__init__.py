"""Estimates how long claims take to be reported, and how many are not yet reported."""

from collections.abc import Iterator

import numpy as np

from relwarehouse.plugin import Confidence, Context, Result, analyzer
from relwarehouse_plugins._warranty.doubts import money_status
from relwarehouse_plugins._warranty.inputs import Selected
from relwarehouse_plugins._warranty.intervals import predict
from relwarehouse_plugins._warranty.modelled_fleets import selected_modelled_fleets
from relwarehouse_plugins._warranty.outlook import Outlook
from relwarehouse_plugins._warranty.projection import NO_CLAIMS_STATUS
from relwarehouse_plugins.reporting_lag import figures, findings, table_rows
from relwarehouse_plugins.reporting_lag.tables import ReportingLag, UnreportedClaims


@analyzer(
    tables={"reporting_lags": ReportingLag, "unreported_claims": UnreportedClaims},
    report_tables=["reporting_lags"],
    scopes=["unit"],
    title="How late claims are reported",
    position=60,
    parallel=True,
)
def reporting_lag(selected: Selected, context: Context, *, confidence: Confidence = 0.95) -> Iterator[Result]:
    """Estimate the delay from failure to report, and the claims that are incurred but not reported."""
    for fleet in selected_modelled_fleets(selected, context):
        if not fleet.has_claims:
            yield Result(group=fleet.group, status=NO_CLAIMS_STATUS)
            continue
        lag = context.corrections()[fleet.group.model].lag
        if lag is None:
            yield Result(group=fleet.group, status="no estimate: too few claims have a report_date")
            continue
        months, moments = Outlook(fleet).unreported()
        prediction = predict(fleet, moments, confidence)
        median_days, p95_days = (int(days) for days in np.searchsorted(lag.reported, [0.5, 0.95]))
        summary = ReportingLag(
            lag.claims, lag.mean, lag.mean_seen, median_days, p95_days, *prediction.cell(-1), None, None
        )
        if lag.change:
            # The nearest first of a month.
            month = fleet.day(15 - lag.change.days_ago).replace(day=1)
            summary = summary._replace(
                mean_days=lag.change.mean_after, changed_from=month, mean_days_before=lag.change.mean_before
            )
        yield Result(
            group=fleet.group,
            tables={"reporting_lags": [summary], "unreported_claims": table_rows.by_month(fleet, months, prediction)},
            findings=findings.of_lag(fleet, summary, confidence),
            figures=[figures.share_reported(fleet, rank=summary.unreported)] if p95_days else [],
            status=money_status(fleet),
        )

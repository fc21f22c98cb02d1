"""The reporting lag in sentences."""

from relwarehouse.plugin import Finding, number, percent
from relwarehouse_plugins._warranty.findings import prediction_interval
from relwarehouse_plugins._warranty.fleet import Fleet
from relwarehouse_plugins.reporting_lag.tables import ReportingLag

_LEAST_UNREPORTED_SHARE = 0.02  # a smaller share of all claims is not worth a finding


def of_lag(fleet: Fleet, lag: ReportingLag, confidence: float) -> list[Finding]:
    label, findings = fleet.group.label, []
    if lag.changed_from and lag.mean_days_before is not None:
        text = (
            f"{label}: claims have taken {number(lag.mean_days, 2)} days to arrive since {lag.changed_from:%B %Y}, "
            f"against {number(lag.mean_days_before, 2)} before. The estimate of unreported claims follows the change."
        )
        findings.append(Finding(text, "trust", lag.unreported, warning=lag.mean_days > lag.mean_days_before))
    unreported_share = lag.unreported / (lag.unreported + fleet.known_claims)
    if unreported_share >= _LEAST_UNREPORTED_SHARE:
        text = (
            f"{label}: claims are reported {number(lag.mean_days, 2)} days after the failure on average. An estimated "
            f"{number(lag.unreported)} claims are not yet reported "
            f"({prediction_interval(lag.unreported_lower, lag.unreported_upper, confidence)}), which is "
            f"{percent(unreported_share)} of all claims incurred. Forecasts allow for these claims, and so do the fits "
            "of `run`; those of `analyze` need --correct reporting-lag."
        )
        findings.append(Finding(text, "trust", lag.unreported))
    if lag.p95_days > fleet.oldest_age / 2:
        text = (
            f"{label}: some reporting lags are nearly as long as the claim history. Longer lags cannot have been "
            "observed yet, so the number of claims may be understated."
        )
        findings.append(Finding(text, "trust", lag.unreported, warning=True))
    return findings

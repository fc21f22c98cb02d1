"""The forecast in sentences."""

import math
from collections.abc import Sequence

from relwarehouse.plugin import Finding, LifeData, counted, listed, money, number, percent
from relwarehouse_plugins._warranty.company import COMPANY_LABEL, COMPANY_RANK, Company
from relwarehouse_plugins._warranty.covers import units_without_terms
from relwarehouse_plugins._warranty.findings import (
    missing_costs_warning,
    missing_rate_warning,
    other_types_sentence,
    prediction_interval,
    rate_change_warning,
    unclaimed_components_note,
    usage_limit_note,
)
from relwarehouse_plugins._warranty.fleet import Fleet, Spending
from relwarehouse_plugins._warranty.intervals import ClaimsAndCost
from relwarehouse_plugins._warranty.projection import FEWEST_CLAIMS
from relwarehouse_plugins._warranty.rate_change import find_rate_change
from relwarehouse_plugins.forecast.by_month import FleetForecast
from relwarehouse_plugins.forecast.survivors import SurvivorForecast


def no_claims(fleet: Fleet) -> Finding:
    return Finding(f"{fleet.group.label}: there is no forecast, because no claim within cover is known yet.", "trust")


def no_horizon(lives: LifeData) -> Finding:
    text = (
        f"{lives.group.label}: life data has no dates, so its forecast needs --horizon: how far ahead to look, in "
        f"{lives.group.age_unit}."
    )
    return Finding(text, "trust", -1)


def of_company(company: Company, forecasts: Sequence[FleetForecast]) -> list[Finding]:
    if not company.has_own_finding:
        return []
    text = f"{COMPANY_LABEL}: {_expectation(company.total, forecasts)}"
    return [Finding(text, "cost", COMPANY_RANK, headline=True), *company.gap_warning("forecast")]


def of_fleet(forecast: FleetForecast, *, is_headline: bool) -> list[Finding]:
    fleet, total = forecast.fleet, forecast.prediction.cell(-1)
    rank = total.cost if fleet.has_costs else total.claims
    claims_by_mode = forecast.projection.moments.mean[:, -1]
    return [
        Finding(f"{fleet.group.label}: {_expectation(total, [forecast])}", "cost", rank, headline=is_headline),
        *missing_rate_warning(fleet, "forecast", rank),
        *_rough_forecast_warning(forecast, rank),
        *rate_change_warning(find_rate_change(fleet, claims_by_mode), rank),
        *missing_costs_warning(fleet, claims_by_mode, "forecast", rank),
        *_missing_data_note(fleet, rank),
        *unclaimed_components_note(fleet, "forecast", rank),
        *usage_limit_note(fleet, rank),
        *_unfitted_note(forecast, rank),
    ]


def _expectation(total: ClaimsAndCost, forecasts: Sequence[FleetForecast]) -> str:
    """The sentences on the `total` of one forecast or several."""
    first = forecasts[0]
    period = f"by {first.last_day}"
    if any(forecast.last_day != first.last_day for forecast in forecasts):
        period = f"in the {counted(len(first.months), 'month')} after each model's as-of date"
    interval = prediction_interval(total.claims_lower, total.claims_upper, first.confidence)
    text = f"expect {number(total.claims)} claims {period} ({interval})"
    if not math.isnan(total.cost):
        text += f", costing {money(total.cost, first.fleet.currency)} ({number(total.cost_lower)} to {number(total.cost_upper)})"
    text += "."
    if (new_units := sum(forecast.projection.new_units for forecast in forecasts)) >= 1:
        text += f" This includes claims on {counted(round(new_units), 'unit')} yet to be sold."
    text += other_types_sentence(forecast.fleet for forecast in forecasts)
    if first.distribution:
        text += f" The forecast comes from the {first.distribution} fit."
    return text


def _rough_forecast_warning(forecast: FleetForecast, rank: float) -> list[Finding]:
    fleet, extrapolated = forecast.fleet, forecast.projection.extrapolated
    reasons = []
    if fleet.known_claims < FEWEST_CLAIMS:
        reasons.append(
            f"It rests on only {counted(round(fleet.known_claims, 1), 'claim')}, and needs at least {FEWEST_CLAIMS}."
        )
    if extrapolated > 0.5:
        reasons.append(f"Of the forecast claims, {percent(extrapolated)} lie beyond the oldest age observed.")
    outside_cover = fleet.uncovered.get("warranty", Spending()).claims
    if outside_cover > 0.05 * (outside_cover + fleet.known_claims):
        reasons.append(f"It leaves out claims outside any cover, and the records have {outside_cover:,.0f} of them.")
    if not reasons:
        return []
    return [Finding(f"{fleet.group.label}: the forecast is rough. {' '.join(reasons)}", "trust", rank, warning=True)]


def _missing_data_note(fleet: Fleet, rank: float) -> list[Finding]:
    missing = []
    if not (fleet.has_costs or fleet.lacks_rates):
        missing.append("no costs (so it counts claims only)")
    if fleet.warranty_months is None:
        terms = "terms for the whole unit" if fleet.component_covers else "terms"
        missing.append(f"no warranty {terms} (so it assumes that cover never ends)")
    elif units := units_without_terms(fleet):
        missing.append(f"no warranty terms for {counted(units, 'unit')} (so it assumes that their cover never ends)")
    return [Finding(f"{fleet.group.label}: the forecast has {listed(missing)}.", "trust", rank)] if missing else []


def _unfitted_note(forecast: FleetForecast, rank: float) -> list[Finding]:
    if not forecast.unfitted:
        return []
    text = (
        f"{forecast.fleet.group.label}: the forecast uses the piecewise claim rate for "
        f"{counted(forecast.unfitted, 'failure mode')} with no reliable {forecast.distribution} fit."
    )
    return [Finding(text, "trust", rank)]


def of_survivors(forecast: SurvivorForecast) -> list[Finding]:
    lives, failures, distribution = forecast.lives, forecast.failures, forecast.distribution
    label = lives.group.label
    if failures is None:
        return [Finding(f"{label}: there is no forecast, because the fit failed ({forecast.status}).", "trust")]
    source = f"the {distribution} fit"
    if forecast.code_fits:
        source = f"a separate {distribution} fit to each of {counted(len(forecast.code_fits), 'failure code')}"
    text = (
        f"{label}: {number(failures.value)} of the {lives.total_units - lives.failures:,.0f} survivors are expected to "
        f"fail in their next {forecast.horizon:,g} {lives.group.age_unit} "
        f"({prediction_interval(failures.lower, failures.upper, forecast.confidence)}). The forecast comes from {source}."
    )
    findings = [Finding(text, "cost", failures.value)]

    if unfitted := [code for code, fit in forecast.code_fits.items() if fit.distribution != distribution]:
        text = (
            f"{label}: the forecast uses a constant failure rate for the codes with no reliable {distribution} fit: "
            f"{listed(unfitted)}."
        )
        findings.append(Finding(text, "trust", warning=True))

    reach = (lives.age_from[~lives.is_failure].max(initial=0) + forecast.horizon) / lives.oldest_age
    if forecast.status != "ok":
        text = f"{label}: the forecast is rough, because the fit is not reliable ({forecast.status})."
        findings.append(Finding(text, "trust", warning=True))
    elif reach > 1.5:
        text = f"{label}: the forecast is rough, because it reaches {number(reach, 2)} times the oldest age observed."
        findings.append(Finding(text, "trust", warning=True))
    return findings

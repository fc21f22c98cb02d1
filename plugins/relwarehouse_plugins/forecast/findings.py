"""The forecast in sentences."""

import math
from collections.abc import Sequence

from relwarehouse.plugin import Finding, LifeData, counted, listed, number
from relwarehouse_plugins._warranty.company import COMPANY_LABEL, COMPANY_RANK, Company
from relwarehouse_plugins._warranty.covers import units_without_terms
from relwarehouse_plugins._warranty.findings import (
    at_prices,
    choices_note,
    claims_and_interval,
    missing_costs_warning,
    missing_rate_warning,
    money_with_bounds,
    other_types_sentence,
    prediction_interval,
    unclaimed_components_note,
    usage_limit_note,
)
from relwarehouse_plugins._warranty.fleet import Fleet, Spending
from relwarehouse_plugins._warranty.intervals import ClaimsAndCost
from relwarehouse_plugins.forecast.by_month import FleetForecast
from relwarehouse_plugins.forecast.patterns import borrowing_sentence
from relwarehouse_plugins.forecast.survivors import SurvivorForecast

_MOST_PATTERNS = 5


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
        *forecast.doubts().warnings(fleet.group.label, "forecast", rank),
        *_outside_cover_warning(fleet, rank),
        *_patterns(forecast, rank),
        *([] if forecast.distribution else choices_note(fleet, "forecast", rank)),
        *missing_costs_warning(fleet, claims_by_mode, "forecast", rank),
        *_missing_data_note(fleet, rank),
        *unclaimed_components_note(fleet, "forecast", rank),
        *usage_limit_note(fleet, rank),
        *_unfitted_note(forecast, rank),
    ]


def of_subject(forecast: FleetForecast, subject: int, label: str) -> list[Finding]:
    """`subject` is an index into the fleet's subjects."""
    fleet, total = forecast.fleet, forecast.prediction.cell(-1, subject)
    rank = total.cost if fleet.has_costs else total.claims
    return [
        Finding(f"{label}: {_expectation(total, [forecast])}", "cost", rank),
        *missing_rate_warning(fleet, "forecast", rank),
        *forecast.doubts(subject).warnings(label, "forecast", rank),
    ]


def _expectation(total: ClaimsAndCost, forecasts: Sequence[FleetForecast]) -> str:
    """The sentences on the `total` of one forecast or several."""
    first = forecasts[0]
    period = f"by {first.last_day}"
    if any(forecast.last_day != first.last_day for forecast in forecasts):
        period = f"in the {counted(len(first.months), 'month')} after each model's as-of date"
    claims, interval = claims_and_interval(total, first.confidence)
    text = f"expect {claims} claims {period} ({interval})"
    if not math.isnan(total.cost):
        text += f", costing {money_with_bounds(total.cost, total.cost_lower, total.cost_upper, first.fleet.currency)}"
        text += f" {at_prices([forecast.fleet for forecast in forecasts])}"
    text += "."
    if (new_units := sum(forecast.projection.new_units for forecast in forecasts)) >= 1:
        text += f" This includes claims on {counted(round(new_units), 'unit')} yet to be sold."
    text += other_types_sentence(forecast.fleet for forecast in forecasts)
    if first.distribution:
        text += f" The forecast comes from the {first.distribution} fit."
    return text


def _outside_cover_warning(fleet: Fleet, rank: float) -> list[Finding]:
    outside_cover = fleet.uncovered.get("warranty", Spending()).claims
    if outside_cover <= 0.05 * (outside_cover + fleet.known_claims):
        return []
    text = (
        f"{fleet.group.label}: the forecast leaves out claims outside any cover, and the records have "
        f"{outside_cover:,.0f} of them."
    )
    return [Finding(text, "trust", rank, warning=True)]


def _patterns(forecast: FleetForecast, rank: float) -> list[Finding]:
    """Each change has a finding of its own. The steady patterns, such as seasons, share one."""
    label, patterns = forecast.fleet.group.label, forecast.patterns
    findings = [Finding(f"{label}: {each.sentence}.", "alerts", rank) for each in patterns if each.is_change]
    if steady := [each.sentence for each in patterns if each.sentence and not each.is_change]:
        shown = "; ".join(steady[:_MOST_PATTERNS])
        more = f" The table claim_patterns has {len(steady) - _MOST_PATTERNS} more." if steady[_MOST_PATTERNS:] else ""
        findings.append(Finding(f"{label}: the forecast and the reserve allow that {shown}.{more}", "trust", rank))
    if borrowed := borrowing_sentence(patterns):
        findings.append(Finding(f"{label}: {borrowed}.", "cost", -1))
    return findings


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
        f"{forecast.fleet.group.label}: the forecast uses the model of claim rates for "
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

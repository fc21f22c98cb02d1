"""First failures among the survivors of life_data, which has ages but no calendar."""

import numpy as np

from relwarehouse.plugin import Finding, LifeData, Result, number
from relwarehouse.stats import Estimate, Fit, Lives, fit_distribution
from relwarehouse_plugins._warranty.prediction import ranged
from relwarehouse_plugins.forecast.tables import ForecastTotal

_DRAWS = 4000
_MOST_AGES = 200


def first_failures(fit: Fit, lives: Lives, horizon: float, confidence: float, random: np.random.Generator) -> Estimate:
    """Each survivor's chance of failing within the horizon, given that it has reached its age."""
    ages, units = lives.age_from[~lives.is_failure], lives.units[~lives.is_failure]
    expected = float(units @ -np.expm1(fit.cumulative_hazard(ages) - fit.cumulative_hazard(ages + horizon)))
    if len(ages) > _MOST_AGES:
        band = (ages / ages.max() * _MOST_AGES).astype(int)
        counts = np.bincount(band, units).astype(float)
        ages, units = np.bincount(band, units * ages)[counts > 0] / counts[counts > 0], counts[counts > 0]
    now, then = np.split(
        np.minimum(fit.hazard_draws(np.append(ages, ages + horizon), random, _DRAWS), 1e300), 2, axis=1
    )
    failed = random.binomial(np.round(units).astype(int), -np.expm1(np.minimum(now - then, 0))).sum(axis=1)
    lower, upper = np.quantile(failed, [0.5 - confidence / 2, 0.5 + confidence / 2], method="inverted_cdf")
    return Estimate(expected, min(float(lower), expected), max(float(upper), expected))


def forecast_survivors(lives: LifeData, horizon: float | None, distribution: str, confidence: float) -> Result:
    group = lives.group
    if horizon is None:
        text = f"{group.label}: life data has no calendar, so its forecast needs --horizon, in {group.age_unit}."
        return Result(group=group, status="no estimate: give --horizon", findings=[Finding(text, "trust", -1)])
    fit = fit_distribution(lives, distribution)
    if not fit.has_estimate:
        return Result(group=group, status=fit.status, findings=[Finding(f"{group.label}: {fit.status}.", "trust")])
    failures = first_failures(fit, lives, horizon, confidence, np.random.default_rng(0))
    text = (
        f"{group.label}: {ranged(*failures)} of the {lives.total_units - lives.failures:,.0f} survivors are expected to "
        f"fail in their next {horizon:,g} {group.age_unit}, from the {distribution} fit alone."
    )
    findings = [Finding(text, "cost", failures.value)]
    reach = (lives.age_from[~lives.is_failure].max(initial=0) + horizon) / lives.oldest_age
    if fit.status != "ok" or reach > 1.5:
        why = fit.status if fit.status != "ok" else f"it reaches {number(reach, 2)} times the oldest age observed"
        findings.append(Finding(f"{group.label}: the forecast is rough: {why}.", "trust", warning=True))
    row = ForecastTotal(None, *failures, None, None, None, None, horizon, distribution)
    return Result(group=group, tables={"forecast_totals": [row]}, findings=findings, status=fit.status)

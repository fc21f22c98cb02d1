"""First failures among the survivors of life_data, which has ages but no calendar."""

import math
from collections.abc import Sequence

import numpy as np

from relwarehouse.plugin import Finding, LifeData, Result, counted, listed, number
from relwarehouse.stats import Estimate, Fit, Lives, fit_distribution, fit_many
from relwarehouse_plugins._warranty.findings import ranged
from relwarehouse_plugins.forecast.tables import ForecastTotal

_DRAWS = 4000
_MOST_AGES = 200


def first_failures(
    fits: Sequence[Fit], lives: Lives, horizon: float, confidence: float, random: np.random.Generator
) -> Estimate:
    """Each survivor's chance of failing within the horizon, given that it has reached its age. The fits compete."""
    ages, units = lives.age_from[~lives.is_failure], lives.units[~lives.is_failure]
    added = np.sum([fit.cumulative_hazard(ages + horizon) - fit.cumulative_hazard(ages) for fit in fits], axis=0)
    expected = float(units @ -np.expm1(-added))
    if len(ages) > _MOST_AGES:
        band = (ages / ages.max() * _MOST_AGES).astype(int)
        counts = np.bincount(band, units).astype(float)
        ages, units = np.bincount(band, units * ages)[counts > 0] / counts[counts > 0], counts[counts > 0]
    drawn = np.zeros((_DRAWS, len(ages)))
    for fit in fits:
        hazards = np.minimum(fit.hazard_draws(np.append(ages, ages + horizon), random, _DRAWS), 1e300)
        now, then = np.split(hazards, 2, axis=1)
        drawn += np.maximum(then - now, 0)
    failed = random.binomial(np.round(units).astype(int), -np.expm1(-drawn)).sum(axis=1)
    lower, upper = np.quantile(failed, [0.5 - confidence / 2, 0.5 + confidence / 2], method="inverted_cdf")
    return Estimate(expected, min(float(lower), expected), max(float(upper), expected))


def _fits_apart(lives: LifeData, modes: Sequence[LifeData], distribution: str) -> list[Fit]:
    """One for each mode, with a constant rate where it has no sound fit. None unless the modes share out the failures."""
    if len(modes) < 2 or not math.isclose(sum(mode.failures for mode in modes), lives.failures):
        return []
    own = fit_many(modes, distribution)
    fits = [
        fit if fit.status == "ok" else fit_distribution(mode, "exponential")
        for mode, fit in zip(modes, own, strict=True)
    ]
    return fits if any(fit.status == "ok" for fit in own) and all(fit.has_estimate for fit in fits) else []


def forecast_survivors(
    lives: LifeData, modes: Sequence[LifeData], horizon: float | None, distribution: str, confidence: float
) -> Result:
    group = lives.group
    if horizon is None:
        text = f"{group.label}: life data has no calendar, so its forecast needs --horizon, in {group.age_unit}."
        return Result(group=group, status="no estimate: give --horizon", findings=[Finding(text, "trust", -1)])
    fit = fit_distribution(lives, distribution)
    if not fit.has_estimate:
        return Result(group=group, status=fit.status, findings=[Finding(f"{group.label}: {fit.status}.", "trust")])
    apart = _fits_apart(lives, modes, distribution)
    failures = first_failures(apart or [fit], lives, horizon, confidence, np.random.default_rng(0))
    source = (
        f"a fit to each of {counted(len(apart), 'code')} ({distribution})" if apart else f"the {distribution} fit alone"
    )
    text = (
        f"{group.label}: {ranged(*failures)} of the {lives.total_units - lives.failures:,.0f} survivors are expected to "
        f"fail in their next {horizon:,g} {group.age_unit}, from {source}."
    )
    findings = [Finding(text, "cost", failures.value)]
    if flat := [
        mode.group.subject for mode, own in zip(modes, apart, strict=False) if own.distribution != distribution
    ]:
        text = f"{group.label}: codes with no sound {distribution} fit are forecast at a constant rate: {listed(flat)}."
        findings.append(Finding(text, "trust", warning=True))
    reach = (lives.age_from[~lives.is_failure].max(initial=0) + horizon) / lives.oldest_age
    if fit.status != "ok" or reach > 1.5:
        why = fit.status if fit.status != "ok" else f"it reaches {number(reach, 2)} times the oldest age observed"
        findings.append(Finding(f"{group.label}: the forecast is rough: {why}.", "trust", warning=True))
    row = ForecastTotal(None, *failures, None, None, None, None, horizon, distribution)
    return Result(group=group, tables={"forecast_totals": [row]}, findings=findings, status=fit.status)

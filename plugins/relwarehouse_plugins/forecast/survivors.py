"""Forecasts the first failures among the survivors in life_data, which has ages but no dates."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relwarehouse.plugin import LifeData
from relwarehouse.stats import Estimate, Fit, Lives, fit_distribution, fit_many
from relwarehouse_plugins._common.numbers import interval_tails
from relwarehouse_plugins._warranty.fleet import sum_by

_DRAWS = 4000
_MOST_AGES = 200  # survivors of more distinct ages than this are grouped into bands for the simulation


class SurvivorForecast(NamedTuple):
    lives: LifeData
    horizon: float
    distribution: str
    confidence: float
    status: str  # of the fit to all the failures together
    failures: Estimate | None  # None if that fit has no estimate
    code_fits: dict[str | None, Fit]  # empty if the failure codes were pooled


def forecast_survivors(
    lives: LifeData, codes: Sequence[LifeData], horizon: float, distribution: str, confidence: float
) -> SurvivorForecast:
    pooled = fit_distribution(lives, distribution)
    if not pooled.has_estimate:
        return SurvivorForecast(lives, horizon, distribution, confidence, pooled.status, None, {})
    code_fits = _fit_each_code(lives, codes, distribution)
    fits = list(code_fits.values()) or [pooled]
    failures = first_failures(fits, lives, horizon, confidence, np.random.default_rng(0))
    return SurvivorForecast(lives, horizon, distribution, confidence, pooled.status, failures, code_fits)


def first_failures(
    fits: Sequence[Fit], lives: Lives, horizon: float, confidence: float, random: np.random.Generator
) -> Estimate:
    """The number of survivors that fail within the horizon, given the ages that they have reached.

    The fits are competing risks. The prediction interval is simulated.
    """
    ages, units = lives.age_from[~lives.is_failure], lives.units[~lives.is_failure]
    added_hazard = np.sum([fit.cumulative_hazard(ages + horizon) - fit.cumulative_hazard(ages) for fit in fits], axis=0)
    expected = float(units @ -np.expm1(-added_hazard))
    if len(ages) > _MOST_AGES:
        band = (ages / ages.max() * _MOST_AGES).astype(int)
        band_units = sum_by(band, units)
        has_units = band_units > 0
        ages, units = sum_by(band, units * ages)[has_units] / band_units[has_units], band_units[has_units]
    drawn_hazard = np.zeros((_DRAWS, len(ages)))
    for fit in fits:
        hazards = np.minimum(fit.hazard_draws(np.append(ages, ages + horizon), random, _DRAWS), 1e300)
        now, at_horizon = np.split(hazards, 2, axis=1)
        drawn_hazard += np.maximum(at_horizon - now, 0)
    failed = random.binomial(np.round(units).astype(int), -np.expm1(-drawn_hazard)).sum(axis=1)
    lower, upper = np.quantile(failed, interval_tails(confidence), method="inverted_cdf")
    return Estimate(expected, min(float(lower), expected), max(float(upper), expected))


def _fit_each_code(lives: LifeData, codes: Sequence[LifeData], distribution: str) -> dict[str | None, Fit]:
    """A fit for each failure code, with a constant failure rate where the distribution cannot be fitted.

    There are no fits unless the codes' failures add up to the units' and the distribution fits at least one code.
    """
    if len(codes) < 2 or not math.isclose(sum(code.failures for code in codes), lives.failures):
        return {}
    attempts = fit_many(codes, distribution)
    fits = {
        code.group.subject: fit if fit.status == "ok" else fit_distribution(code, "exponential")
        for code, fit in zip(codes, attempts, strict=True)
    }
    if any(fit.status == "ok" for fit in attempts) and all(fit.has_estimate for fit in fits.values()):
        return fits
    return {}

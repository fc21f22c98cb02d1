"""Tests between groups at equal age. See "Comparing groups" in docs/methods.md."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relwarehouse.stats import Estimate, Fit, Lives, fit_many, normal_multiplier
from relwarehouse_plugins._common.numbers import Floats, ending_ages

_FARTHEST = 20.0  # ln of a hazard ratio that stands for no limit


class ChiSquare(NamedTuple):
    statistic: float
    degrees_of_freedom: int
    p_value: float


def _chi_square(statistic: float, degrees: int) -> ChiSquare:
    from scipy.special import chdtrc

    if not degrees:
        return ChiSquare(math.nan, 0, math.nan)
    return ChiSquare(statistic, degrees, float(chdtrc(degrees, statistic)))


def risk_sets(groups: Sequence[Lives]) -> tuple[Floats, Floats]:
    """Failures and lives at risk: a row per group, a column per age at which any failed."""
    ends = [ending_ages(lives) for lives in groups]
    ages = np.unique(np.concatenate([end[lives.is_failure] for end, lives in zip(ends, groups, strict=True)]))
    failures, at_risk = np.zeros((2, len(groups), len(ages)))
    for row, (end, lives) in enumerate(zip(ends, groups, strict=True)):
        failed = lives.is_failure
        failures[row] = np.bincount(np.searchsorted(ages, end[failed]), lives.units[failed], len(ages))
        # A unit that fails on entry was at risk for that failure.
        entry = np.where(failed & (end == lives.entry_age), np.nextafter(end, 0), lives.entry_age)
        leaving, joining = (
            np.bincount(np.searchsorted(ages, age, "right"), lives.units, len(ages) + 1) for age in (end, entry)
        )
        at_risk[row] = np.cumsum((leaving - joining)[::-1])[::-1][1:]
    return failures, np.maximum(np.where(at_risk > 1e-9, at_risk, 0), failures)


def log_rank(failures: Floats, at_risk: Floats) -> tuple[ChiSquare, Floats]:
    """The test, and the failures that each group would expect if all were alike."""
    all_failures, total = failures.sum(axis=0), at_risk.sum(axis=0)
    shares = at_risk / total
    expected = shares @ all_failures
    spread = np.where(total > 1, all_failures * (total - all_failures) / np.maximum(total - 1, 1e-300), 0)
    values, vectors = np.linalg.eigh(np.diag(shares @ spread) - (shares * spread) @ shares.T)
    kept = values > 1e-9 * max(values[-1], 1e-3)
    excess = (failures.sum(axis=1) - expected) @ vectors[:, kept]
    return _chi_square(float(excess**2 @ (1 / values[kept])), int(kept.sum())), expected


def hazard_ratio(failures: Floats, at_risk: Floats, confidence: float) -> Estimate:
    """The second group's hazard over the first's: Cox's model with Efron's rule for ties, and likelihood bounds."""
    from scipy.optimize import brentq, minimize_scalar
    from scipy.special import betaln, gammaln

    shared = (at_risk > 0).all(axis=0)
    (failed0, failed1), (risk0, risk1) = failures[:, shared], at_risk[:, shared]
    if not shared.any():
        return Estimate(math.nan, math.nan, math.nan)
    tied = failed0 + failed1

    def loss(log_ratio: float) -> float:
        ratio = math.exp(log_ratio)
        # Efron's product of (risk - j step), for j below the number tied, in closed form: a tie may be thousands.
        step = (failed0 + ratio * failed1) / tied
        rest = (risk0 - failed0 + ratio * (risk1 - failed1)) / step
        product = np.where(
            rest > 1e5 * tied, tied * np.log(rest + (tied + 1) / 2) - gammaln(tied), -betaln(rest + 1, tied)
        )
        return float((tied * np.log(step) + product).sum() - log_ratio * failed1.sum())

    if failed0.any() and failed1.any():
        best = float(minimize_scalar(loss, bounds=(-_FARTHEST, _FARTHEST), method="bounded", options={"xatol": 1e-9}).x)
    else:
        best = _FARTHEST if failed1.any() else -_FARTHEST
    level = loss(best) + normal_multiplier(confidence) ** 2 / 2
    ends = [
        brentq(lambda x: loss(x) - level, best, end) if loss(end) > level else end for end in (-_FARTHEST, _FARTHEST)
    ]
    return Estimate(*(math.exp(x) if abs(x) < _FARTHEST else math.inf if x > 0 else 0.0 for x in (best, *ends)))


def weibull_ratio(groups: Sequence[Lives]) -> ChiSquare:
    """A Weibull for each group against one for all."""
    *apart, together = fit_many([*groups, _pooled(groups)])
    return _likelihood_ratio(apart, together)


def weibull_ratios_at_common_ages(reference: Lives, others: Sequence[Lives]) -> list[ChiSquare]:
    """The same for each group and the reference, both censored at the oldest age that both have reached.

    Lives that are not quite Weibull would give another Weibull over every other span of ages.
    """
    ages = [min(reference.oldest_age, lives.oldest_age) for lives in others]
    references = {age: _censored(reference, age) for age in set(ages)}
    reference_fits = dict(zip(references, fit_many(list(references.values())), strict=True))
    censored = [_censored(lives, age) for lives, age in zip(others, ages, strict=True)]
    pools = [_pooled([references[age], lives]) for lives, age in zip(censored, ages, strict=True)]
    return [
        _likelihood_ratio([reference_fits[age], own], together)
        for age, own, together in zip(ages, fit_many(censored), fit_many(pools), strict=True)
    ]


def _likelihood_ratio(apart: Sequence[Fit], together: Fit) -> ChiSquare:
    """Nothing unless every fit is sound."""
    if any(fit.status != "ok" for fit in (*apart, together)):
        return _chi_square(math.nan, 0)
    gain = sum(fit.log_likelihood for fit in apart) - together.log_likelihood
    return _chi_square(max(2 * gain, 0), 2 * len(apart) - 2)


def _censored(lives: Lives, age: float) -> Lives:
    """An interval that spans the age is kept whole."""
    beyond = (lives.age_from >= age) & (lives.age_to > age)
    columns = (np.minimum(lives.age_from, age), np.where(beyond, np.inf, lives.age_to), lives.units, lives.entry_age)
    return Lives(*(column[~beyond | (lives.entry_age < age)] for column in columns))


def _pooled(groups: Sequence[Lives]) -> Lives:
    return Lives(*np.hstack([(lives.age_from, lives.age_to, lives.units, lives.entry_age) for lives in groups]))

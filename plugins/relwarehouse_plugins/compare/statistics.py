"""The tests and the hazard ratio that compare groups at equal age. See "Comparing groups" in docs/methods.md."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relwarehouse.stats import Estimate, Fit, Lives, at_risk, fit_many, normal_multiplier
from relwarehouse_plugins._common.numbers import Floats, ending_ages, pooled_lives

_MAX_LOG_RATIO = 20.0  # a hazard ratio whose logarithm is this far from 0 is reported as 0 or infinity


class ChiSquare(NamedTuple):
    statistic: float
    degrees_of_freedom: int
    p_value: float

    def deflated(self, inflation: float) -> "ChiSquare":
        """The test, if the counts have this many times the variance that it assumed."""
        return _chi_square(self.statistic / inflation, self.degrees_of_freedom)


_NO_TEST = ChiSquare(math.nan, 0, math.nan)


def _chi_square(statistic: float, degrees: int) -> ChiSquare:
    from scipy.special import chdtrc

    return ChiSquare(statistic, degrees, float(chdtrc(degrees, statistic))) if degrees else _NO_TEST


def risk_sets(groups: Sequence[Lives]) -> tuple[Floats, Floats]:
    """The failures and the units at risk, each with a row per group and a column per age at which any unit failed."""
    ends = [ending_ages(lives) for lives in groups]
    ages = np.unique(np.concatenate([end[lives.is_failure] for end, lives in zip(ends, groups, strict=True)]))
    failures, units = np.zeros((2, len(groups), len(ages)))
    for row, (end, lives) in enumerate(zip(ends, groups, strict=True)):
        failed = lives.is_failure
        failures[row] = np.bincount(np.searchsorted(ages, end[failed]), lives.units[failed], len(ages))
        # A unit that fails at its entry age was at risk for that failure, so it is taken to enter just before.
        entry = np.where(failed & (end == lives.entry_age), np.nextafter(end, 0), lives.entry_age)
        units[row] = at_risk(entry, end, lives.units, ages)
    # Fractional counts leave rounding errors, which must not put units at risk or leave fewer at risk than failed.
    return failures, np.maximum(np.where(units > 1e-9, units, 0), failures)


def log_rank(failures: Floats, units_at_risk: Floats) -> tuple[ChiSquare, Floats]:
    """The log-rank test, and the failures that each group would be expected to have if all groups were alike."""
    all_failures, total = failures.sum(axis=0), units_at_risk.sum(axis=0)
    shares = units_at_risk / total
    expected = shares @ all_failures
    variance = np.where(total > 1, all_failures * (total - all_failures) / np.maximum(total - 1, 1e-300), 0)
    # The covariance matrix is singular, so it is inverted only along the directions in which the counts can vary.
    values, vectors = np.linalg.eigh(np.diag(shares @ variance) - (shares * variance) @ shares.T)
    kept = values > 1e-9 * max(values[-1], 1e-3)
    excess = (failures.sum(axis=1) - expected) @ vectors[:, kept]
    return _chi_square(float(excess**2 @ (1 / values[kept])), int(kept.sum())), expected


def hazard_ratio(failures: Floats, units_at_risk: Floats, confidence: float, inflation: float = 1) -> Estimate:
    """The second group's hazard over the first's, by Cox's model with Efron's rule for ties, with likelihood bounds."""
    from scipy.optimize import brentq, minimize_scalar
    from scipy.special import betaln, gammaln

    shared = (units_at_risk > 0).all(axis=0)
    (failed0, failed1), (risk0, risk1) = failures[:, shared], units_at_risk[:, shared]
    if not shared.any():
        return Estimate(math.nan, math.nan, math.nan)
    tied = failed0 + failed1

    def loss(log_ratio: float) -> float:
        """The negative log partial likelihood, apart from a constant."""
        ratio = math.exp(log_ratio)
        # Efron's product of (risk - j step) over j below the number tied. Ties can run to thousands, hence a closed form.
        step = (failed0 + ratio * failed1) / tied
        rest = (risk0 - failed0 + ratio * (risk1 - failed1)) / step
        log_product = np.where(
            rest > 1e5 * tied, tied * np.log(rest + (tied + 1) / 2) - gammaln(tied), -betaln(rest + 1, tied)
        )
        return float((tied * np.log(step) + log_product).sum() - log_ratio * failed1.sum())

    limits = (-_MAX_LOG_RATIO, _MAX_LOG_RATIO)
    if failed0.any() and failed1.any():
        best = float(minimize_scalar(loss, bounds=limits, method="bounded", options={"xatol": 1e-9}).x)
    else:
        best = _MAX_LOG_RATIO if failed1.any() else -_MAX_LOG_RATIO
    level = loss(best) + inflation * normal_multiplier(confidence) ** 2 / 2
    bounds = [brentq(lambda x: loss(x) - level, best, limit) if loss(limit) > level else limit for limit in limits]
    return Estimate(*map(_ratio_from_log, (best, *bounds)))


def _ratio_from_log(log_ratio: float) -> float:
    if abs(log_ratio) < _MAX_LOG_RATIO:
        return math.exp(log_ratio)
    return math.inf if log_ratio > 0 else 0.0


def weibull_test(groups: Sequence[Lives]) -> ChiSquare:
    """The likelihood-ratio test of a separate Weibull for each group against one Weibull for all."""
    *separate, pooled = fit_many([*groups, pooled_lives(groups)])
    return _likelihood_ratio(separate, pooled)


def weibull_tests_at_common_ages(reference: Lives, others: Sequence[Lives]) -> list[ChiSquare]:
    """`weibull_test` for each group and the reference, with both censored at the oldest age that both have reached.

    Without that censoring, lives that are not quite Weibull would differ just because they span different ages.
    """
    ages = [min(reference.oldest_age, lives.oldest_age) for lives in others]
    references = {age: _censored_at(reference, age) for age in set(ages)}
    reference_fits = dict(zip(references, fit_many(list(references.values())), strict=True))
    censored = [_censored_at(lives, age) for lives, age in zip(others, ages, strict=True)]
    pools = [pooled_lives([references[age], lives]) for lives, age in zip(censored, ages, strict=True)]
    return [
        _likelihood_ratio([reference_fits[age], group_fit], pooled_fit)
        for age, group_fit, pooled_fit in zip(ages, fit_many(censored), fit_many(pools), strict=True)
    ]


def _likelihood_ratio(separate: Sequence[Fit], pooled: Fit) -> ChiSquare:
    if any(fit.status != "ok" for fit in (*separate, pooled)):
        return _NO_TEST
    gain = sum(fit.log_likelihood for fit in separate) - pooled.log_likelihood
    return _chi_square(max(2 * gain, 0), 2 * len(separate) - 2)


def _censored_at(lives: Lives, age: float) -> Lives:
    """The lives as if observation had ended at this age. A failure whose interval spans the age is kept as it is."""
    beyond = (lives.age_from >= age) & (lives.age_to > age)
    columns = (np.minimum(lives.age_from, age), np.where(beyond, np.inf, lives.age_to), lives.units, lives.entry_age)
    return Lives(*(column[~beyond | (lives.entry_age < age)] for column in columns))

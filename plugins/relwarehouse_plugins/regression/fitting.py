"""Fits each distribution to a sample, and tests each term, the common shape and the law by likelihood ratios."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from relwarehouse.stats import Regression, fit_many, fit_regression
from relwarehouse_plugins._common.numbers import Floats, ending_ages
from relwarehouse_plugins.regression.samples import Sample
from relwarehouse_plugins.regression.tables import RegressionTest

COMMON_SHAPE, LACK_OF_FIT = "common shape", "lack of fit"
MOST_CONDITIONS = 200  # beyond which they are neither listed nor tested one by one
_FAILURES_PER_CONDITION = 4  # on average; with fewer, the test of the law is far from chi-square


class Outcome(NamedTuple):
    sample: Sample
    distributions: Sequence[str]
    fits: Sequence[Regression]  # empty if there is nothing to fit
    tests: Sequence[RegressionTest]
    obstacle: str | None  # the status if there is nothing to fit

    @property
    def estimated(self) -> list[Regression]:
        return [fit for fit in self.fits if fit.has_estimate]

    @property
    def best(self) -> Regression | None:
        """The fit with the lowest AICc. One that has too few units for an AICc comes last."""
        return min(self.estimated, key=lambda fit: (math.isnan(fit.aicc), np.nan_to_num(fit.aicc)), default=None)

    def test(self, fit: Regression, name: str) -> RegressionTest | None:
        return next((each for each in self.tests if (each.distribution, each.test) == (fit.distribution, name)), None)


def fit_sample(sample: Sample, distributions: Sequence[str], confidence: float) -> Outcome:
    if obstacle := _obstacle(sample):
        return Outcome(sample, distributions, [], [], f"no estimate: {obstacle}")
    names = sample.design.names
    fits = [
        fit_regression(sample.lives, sample.covariates, name, names=names, confidence=confidence)
        for name in distributions
    ]
    tests = [test for fit in fits if fit.has_estimate for test in _tests(sample, fit)]
    return Outcome(sample, distributions, fits, tests, None)


def term_test(attribute: str) -> str:
    return f"effect of {attribute}"


def expected_failures(sample: Sample, fit: Regression) -> Floats:
    """By condition: the fitted hazard that its units have run through. A failure within an interval is at its middle."""
    expected = []
    for lives, covariates in zip(sample.lives, sample.covariates, strict=True):
        at_entry, at_end = fit.at(covariates).cumulative_hazard([lives.entry_age, ending_ages(lives)])
        expected.append(lives.units @ (at_end - at_entry))
    return np.array(expected)


def _obstacle(sample: Sample) -> str | None:
    if not sample.conditions:
        return "no unit has a value for every term"
    for term, levels in sample.design.levels.items():
        if len(levels) == 1:
            return f"collinear terms: all the units have the same value of {term.attribute}"
    return None


def _tests(sample: Sample, fit: Regression) -> Iterator[RegressionTest]:
    for term in sample.design.terms:
        is_kept = np.array([owner != term for owner, _ in sample.design.columns])
        without = fit_regression(sample.lives, sample.covariates[:, is_kept], fit.distribution)
        yield from _ratio_test(
            fit, term_test(term.attribute), fit.log_likelihood - without.log_likelihood, (~is_kept).sum()
        )
    if 1 < len(sample.conditions) <= MOST_CONDITIONS:
        yield from _common_shape_test(sample, fit)
        yield from _lack_of_fit_test(sample, fit)


def _common_shape_test(sample: Sample, fit: Regression) -> Iterator[RegressionTest]:
    """A sigma for each condition against one for all, each with its own scale. Conditions with no usable fit are left out."""
    if fit.distribution == "exponential":
        return
    separate = zip(sample.lives, fit_many(sample.lives, fit.distribution), strict=True)
    usable = [(lives, own.log_likelihood) for lives, own in separate if own.status == "ok"]
    if len(usable) > 1:
        common = fit_regression([lives for lives, _ in usable], np.eye(len(usable))[:, 1:], fit.distribution)
        yield from _ratio_test(
            fit, COMMON_SHAPE, sum(own for _, own in usable) - common.log_likelihood, len(usable) - 1
        )


def _lack_of_fit_test(sample: Sample, fit: Regression) -> Iterator[RegressionTest]:
    """A free scale for each condition against the terms' law.

    A condition with no failures fits perfectly at an infinite scale. It is a degree of freedom only if the law expects a
    failure there, since it can otherwise add almost nothing to the statistic.
    """
    has_failures = sample.failures_by_condition > 0
    conditions = int(np.count_nonzero(has_failures | (expected_failures(sample, fit) >= 1)))
    if conditions > len(fit.coefficients) and sample.failures >= _FAILURES_PER_CONDITION * len(sample.conditions):
        failing = [lives for lives in sample.lives if lives.failures]
        free = fit_regression(failing, np.eye(len(failing))[:, 1:], fit.distribution)
        yield from _ratio_test(
            fit, LACK_OF_FIT, free.log_likelihood - fit.log_likelihood, conditions - len(fit.coefficients)
        )


def _ratio_test(fit: Regression, name: str, gain: float, degrees_of_freedom: int) -> Iterator[RegressionTest]:
    """Nothing if one of the two models has no estimate."""
    from scipy.special import chdtrc

    if not math.isnan(gain):
        statistic = max(2 * gain, 0)
        p_value = float(chdtrc(degrees_of_freedom, statistic))
        yield RegressionTest(fit.distribution, name, statistic, int(degrees_of_freedom), p_value)

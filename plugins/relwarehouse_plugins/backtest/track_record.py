"""Judges the forecast by all its back-tests together. `docs/warranty.md` has the rules."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from relwarehouse.stats import normal_multiplier
from relwarehouse_plugins._warranty.projection import FEWEST_CLAIMS
from relwarehouse_plugins.backtest.tables import Backtest

Verdict = Literal["held up", "mixed", "failed", "untested"]

_SIGNIFICANCE = 0.05
_LARGE_MISS = 0.25  # as a share of the actual claims


class TrackRecord(NamedTuple):
    verdict: Verdict
    tests: Sequence[Backtest]  # the back-tests that were judged
    actual_claims: float  # in all of them, including the unreported claims
    error: float  # the sum of the absolute errors, as a share of the actual claims
    naive_error: float
    bias: float  # the sum of the signed errors, likewise
    is_biased: bool

    @property
    def claims_held(self) -> int:
        return sum(test.held for test in self.tests)

    @property
    def costs_held(self) -> int | None:
        return (
            None
            if any(test.cost_held is None for test in self.tests)
            else sum(bool(test.cost_held) for test in self.tests)
        )


def judge(backtests: Sequence[Backtest], confidence: float) -> TrackRecord:
    from scipy.special import bdtr

    # A forecast from a handful of claims was marked as rough when it was made, and says little about today's forecast.
    tests = [test for test in backtests if test.known_claims >= FEWEST_CLAIMS] or backtests
    actual = np.array([test.actual + test.unreported for test in tests])
    forecasts = np.array([[test.claims, test.naive] for test in tests])
    total = max(actual.sum(), 1)
    error, naive_error = np.abs(forecasts - actual[:, None]).sum(axis=0) / total
    bias, count_noise = (forecasts[:, 0] - actual).sum() / total, np.sqrt(actual).sum() / total

    # Each error is measured against its own interval, in standard errors.
    reach = np.array(
        [
            test.claims_upper if test.claims < seen else test.claims_lower
            for test, seen in zip(tests, actual, strict=True)
        ]
    )
    misses = (forecasts[:, 0] - actual) / np.maximum(np.abs(reach - forecasts[:, 0]), 1) * normal_multiplier(confidence)
    is_one_sided = len(tests) > 1 and abs(np.sign(misses).sum()) == len(tests)
    leans_clearly = is_one_sided and abs(misses.sum()) > normal_multiplier(1 - _SIGNIFICANCE) * np.sqrt(len(tests))
    # Intervals can be so wide that they hold around a forecast that is far off.
    leans_far = abs(bias) > max(_LARGE_MISS, 2 * count_noise)

    # Chance alone causes an occasional miss, and lets the naive forecast win narrowly where the rate is constant.
    missed_too_often = bdtr(sum(test.held for test in tests), len(tests), confidence) < _SIGNIFICANCE
    latest_missed_widely = not tests[-1].held and abs(tests[-1].claims - actual[-1]) > _LARGE_MISS * actual[-1]
    verdict: Verdict
    if missed_too_often or latest_missed_widely:
        verdict = "failed"
    elif max(actual.sum(), forecasts[:, 0].sum()) < FEWEST_CLAIMS:
        verdict = "untested"
    elif leans_clearly or error > naive_error + 2 * count_noise:
        verdict = "failed"
    elif leans_far or not all(test.held and test.cost_held is not False for test in tests):
        verdict = "mixed"
    else:
        verdict = "held up"
    return TrackRecord(verdict, tests, float(actual.sum()), error, naive_error, bias, bool(leans_clearly or leans_far))

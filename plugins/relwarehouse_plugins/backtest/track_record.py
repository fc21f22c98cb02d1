"""Judges the forecast by all its back-tests together. `docs/warranty.md` has the rules."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from relwarehouse_plugins._warranty.projection import FEWEST_CLAIMS
from relwarehouse_plugins.backtest.tables import Backtest

Verdict = Literal["held up", "failed", "untested"]

_SIGNIFICANCE = 0.05
_LARGE_MISS = 0.25  # as a share of the actual claims


class TrackRecord(NamedTuple):
    verdict: Verdict
    tests: Sequence[Backtest]  # the back-tests that were judged
    actual_claims: float  # in all of them, including the unreported claims
    error: float  # the sum of the absolute errors, as a share of the actual claims
    naive_error: float


def judge(backtests: Sequence[Backtest], confidence: float) -> TrackRecord:
    from scipy.special import bdtr

    # A forecast from a handful of claims was marked as rough when it was made, and says little about today's forecast.
    tests = [test for test in backtests if test.known_claims >= FEWEST_CLAIMS] or backtests
    actual = np.array([test.actual + test.unreported for test in tests])
    forecasts = np.array([[test.claims, test.naive] for test in tests])
    error, naive_error = np.abs(forecasts - actual[:, None]).sum(axis=0) / max(actual.sum(), 1)

    # Chance alone causes an occasional miss, and lets the naive forecast win narrowly where the rate is constant.
    missed_too_often = bdtr(sum(test.held for test in tests), len(tests), confidence) < _SIGNIFICANCE
    latest_missed_widely = not tests[-1].held and abs(tests[-1].claims - actual[-1]) > _LARGE_MISS * actual[-1]
    count_noise = np.sqrt(actual).sum() / max(actual.sum(), 1)
    verdict: Verdict
    if missed_too_often or latest_missed_widely:
        verdict = "failed"
    elif max(actual.sum(), sum(test.claims for test in tests)) < FEWEST_CLAIMS:
        verdict = "untested"
    elif error > naive_error + 2 * count_noise:
        verdict = "failed"
    else:
        verdict = "held up"
    return TrackRecord(verdict, tests, float(actual.sum()), error, naive_error)

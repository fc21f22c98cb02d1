"""Follows how far the reporting lag is stretched, month by month. `docs/reporting-lag.md` has the method.

Every month's lags have one shape, stretched in time by that month's factor. The log of the factor is a hidden Markov
chain on a grid: it stays, jumps or drifts.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relwarehouse.stats.lives import Floats

Ints = NDArray[np.int64]

MONTH_DAYS = 365.25 / 12
_STEP = 0.1
LOG_STRETCHES = _STEP * np.arange(-26, 27)
_LOG_DAYS = _STEP * np.arange(-50, 130)

_MOST_MONTHS = 36  # older failures count as one month
_JUMP_CHANCE, _JUMP_SD = 0.008, 0.8  # in each month
_DRIFT_CHANCE, _DRIFT_SD = 0.1, 0.09  # that a model's lag drifts at all, and by how much in a month
# A month's own departure, which does not last: slight, or large where claims are sent in batches. With the prior chances.
_MONTH_SDS, _MONTH_SD_CHANCES = (0.05, 0.25), np.array([0.8, 0.2])
_STRAY_SHARE, _STRAY_SD = 0.01, 1.5  # some lags may be anything, so that no one lag is strong evidence


class Stretches(NamedTuple):
    """What the claims say of the stretch. Month 0 ends on the as-of date, and month 1 is the one before it."""

    changed: float  # the probability that the stretch has not always been the same
    chances: Floats  # if so, the probability of each of LOG_STRETCHES, in a row for each month

    @property
    def log_means(self) -> Floats:
        """Each month's expected log stretch, if there was a change."""
        return np.asarray(self.chances @ LOG_STRETCHES)


def months_ago(elapsed: Ints) -> Ints:
    """The month of a failure that was `elapsed` days before the as-of date."""
    return np.minimum(elapsed / MONTH_DAYS, _MOST_MONTHS).astype(np.int64)


def follow_stretch(shape: Floats, lags: Ints, elapsed: Ints, counts: Floats) -> Stretches:
    """The stretches of `shape`, which is the share of claims reported within 0, 1, 2... days."""
    log_likelihood = _log_likelihoods(shape, lags, elapsed, counts)
    month_noise, moves = _kernels()
    # The axes are the month, the size of the months' own departures, and the stretch.
    evidence = (np.exp(log_likelihood - log_likelihood.max(axis=1, keepdims=True)) @ month_noise).swapaxes(0, 1) + 1e-12
    log_steady = np.logaddexp.reduce(np.log(evidence).sum(axis=0), axis=1) - np.log(len(LOG_STRETCHES))
    chances, log_moving = _forward_backward(evidence, moves)
    highest = log_moving.max()
    weights = np.exp(log_moving - highest) * np.outer([1 - _DRIFT_CHANCE, _DRIFT_CHANCE], _MONTH_SD_CHANCES)
    # The chain that only jumps includes the paths with no jump, which are taken out here.
    no_jump = (1 - _DRIFT_CHANCE) * _MONTH_SD_CHANCES * (1 - _JUMP_CHANCE) ** (len(evidence) - 1)
    steady = no_jump * np.exp(log_steady - highest)
    steady_chances = np.exp(np.log(evidence).sum(axis=0) - log_steady[:, None]) / len(LOG_STRETCHES)
    changing = np.maximum(np.einsum("mdns,dn->ms", chances, weights) - steady @ steady_chances, 1e-300)
    return Stretches(float(1 - steady.sum() / weights.sum()), changing / changing.sum(axis=1, keepdims=True))


def _log_likelihoods(shape: Floats, lags: Ints, elapsed: Ints, counts: Floats) -> Floats:
    """For each month and stretch, given that each claim was reported in time to be known (right truncation)."""
    months = months_ago(elapsed)
    month_count = int(months.max()) + 1
    # A report on the day of the failure is often a default value, which no stretch would move.
    counts = counts * (lags > 0)
    smooth = _smoothed(shape, counts.sum())
    # The last month shows only the quickest reports, which say more of the shape and of batches than of the stretch.
    counts = counts * (months >= (3 if _come_in_batches(elapsed - lags, counts) else 1))

    def share_below(days: Floats) -> Floats:
        return np.asarray(np.interp(np.log(days) - LOG_STRETCHES[:, None], _LOG_DAYS, smooth).T)

    def tallied(days: Ints) -> tuple[Floats, Floats]:
        is_present = np.bincount(days) > 0
        columns, width = np.cumsum(is_present)[days] - 1, int(is_present.sum())
        table = np.bincount(months * width + columns, counts, month_count * width).reshape(month_count, width)
        return np.maximum(np.flatnonzero(is_present), 1.0), table.astype(float)

    days, by_lag = tallied(lags)
    # Long times are rounded to a week, which saves work and barely moves the share reported.
    limits, by_limit = tallied(np.where(elapsed < 140, elapsed, elapsed // 7 * 7 + 3))
    at_lag = np.maximum(share_below(days + 0.5) - share_below(days - 0.5), 1e-300)
    in_time = np.maximum(share_below(limits + 0.5) - share_below(np.array([0.5])), 1e-300)
    return np.asarray(by_lag @ np.log(at_lag) - by_limit @ np.log(in_time))


def _come_in_batches(report_days: Ints, counts: Floats) -> bool:
    """Whether reports share their day far more often than weekly batches would make them, as at month ends."""
    by_day, by_quarter = np.bincount(report_days, counts), np.bincount(report_days // 91, counts)
    return bool(by_day @ (by_day - 1) > 9 * (by_quarter @ by_quarter) / 91)


def _smoothed(shape: Floats, claims: float) -> Floats:
    """The distribution function of the lags over 0 at _LOG_DAYS, smoothed the more the fewer the claims."""
    shares = np.diff(np.interp(np.exp(_LOG_DAYS), np.arange(len(shape)) + 0.5, shape), prepend=shape[0])
    offsets = (_STEP * np.arange(-60, 61)).astype(float)
    usual, stray = _bell(offsets, max(0.9 * claims**-0.2, _STEP)), _bell(offsets, _STRAY_SD)
    kernel = (1 - _STRAY_SHARE) * usual + _STRAY_SHARE * stray
    return np.cumsum(np.convolve(shares, kernel, "same") + 1e-9)


def _forward_backward(evidence: Floats, moves: Floats) -> tuple[Floats, Floats]:
    """The chances by month, kind of move, month's noise and stretch; and each chain's log marginal likelihood."""
    shape = (len(evidence), len(moves), *evidence.shape[1:])
    forward, backward, totals = np.empty(shape), np.ones(shape), np.empty((*shape[:-1], 1))
    expected = np.full(shape[1:], 1 / shape[-1])
    for month, seen in enumerate(evidence):
        joint = expected * seen
        totals[month] = joint.sum(axis=-1, keepdims=True)
        forward[month] = joint / totals[month]
        expected = forward[month] @ moves
    for month in range(len(evidence) - 1, 0, -1):
        backward[month - 1] = (backward[month] * evidence[month] / totals[month]) @ moves  # `moves` is symmetric
    return forward * backward, np.log(totals).sum(axis=0)[..., 0]


@cache
def _kernels() -> tuple[Floats, Floats]:
    """The matrices that add a month's own departure, and those that lead to the next month without and with drift."""
    distances = LOG_STRETCHES[:, None] - LOG_STRETCHES

    def spread(sd: float) -> Floats:
        matrix = np.exp(-((distances / sd) ** 2) / 2) / np.exp(-((LOG_STRETCHES / sd) ** 2) / 2).sum()
        return np.asarray(matrix + np.diag(1 - matrix.sum(axis=1)))  # a move off the grid stays where it is

    stays = np.array([np.eye(len(LOG_STRETCHES)), spread(_DRIFT_SD)])
    return np.array([spread(sd) for sd in _MONTH_SDS]), (1 - _JUMP_CHANCE) * stays + _JUMP_CHANCE * spread(_JUMP_SD)


def _bell(offsets: Floats, sd: float) -> Floats:
    heights = np.exp(-((offsets / sd) ** 2) / 2)
    return np.asarray(heights / heights.sum())

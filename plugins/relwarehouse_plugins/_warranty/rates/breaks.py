"""Finds a sudden, large change on a calendar date in some claims, as when a code is renamed or an export has a gap.

The regression has no term for that, and would bend the age curve, the lots and the season to fit it, and then
extrapolate them. So such a break is found first, with free rates by lot and age, and is given to it as known.
"""

from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.fleet import Flags, Ints
from relwarehouse_plugins._warranty.rates.curves import Counts
from relwarehouse_plugins._warranty.rates.exposure import Axes
from relwarehouse_plugins._warranty.rates.priors import past_season_basis

_LEAST_FACTOR = 3  # a smaller change is left to the regression
_LONGEST_BURST = 4  # months
_CLAIMS_IN_GROUP = 10  # lots, or ages, share a rate until they have so many, or their rates would explain anything
_SEASON_SD, _PASSES = 0.7, 8
# These are in twice the log likelihood.
_WORTH_A_FIT, _WORTH_A_SECOND_FIT, _CLEAR = 12, 5, 18


class Break(NamedTuple):
    first: int  # an index into the months, like the next
    stop: int | None  # None if it lasts
    factor: float

    def factors(self, months: int) -> Floats:
        """By month: the rate as a multiple of the rate from now on."""
        month = np.arange(months)
        if self.stop is None:
            return np.where(month < self.first, 1 / self.factor, 1)
        return np.where((self.first <= month) & (month < self.stop), self.factor, 1)


def find_break(counts: Counts, known: Floats, others: Floats | None, axes: Axes) -> Break | None:
    """`counts` has one row of claims, and `known` the months' factors so far. `others` is the fleet's other claims."""
    exposure = counts.exposure * known
    by_month = exposure.sum(axis=(0, 1))
    is_sudden = _is_sudden(counts.by_month, by_month * 1e6 / max(by_month.sum(), 1e-9))
    if others is not None:
        is_sudden &= _is_sudden(counts.by_month, others)
    if not (counts.by_month.any() and is_sudden.any()):
        return None
    counts, waves = _grouped(counts._replace(exposure=exposure)), past_season_basis(axes)[:, :2]
    plain, expected, _ = _fit(counts, waves, np.zeros(len(known), dtype=bool))
    best, gain = _likeliest_span(counts.by_month, expected)
    if gain < _WORTH_A_SECOND_FIT:
        return None
    # The first fit has blurred the break, so it is dated again from the second.
    for _ in range(2):
        (first, stop), month = best, np.arange(len(known))
        likelihood, expected, factor = _fit(counts, waves, (first <= month) & (month < stop))
        best, _ = _likeliest_span(counts.by_month, expected)
        if best == (first, stop):
            break
    if likelihood - plain < _CLEAR or abs(np.log(factor)) < np.log(_LEAST_FACTOR):
        return None
    return Break(first, stop if stop < len(known) else None, factor)


def break_in_share(claims: Floats, all_claims: Floats) -> Break | None:
    """A break in some claims' share of all, by month, whatever the reason for it."""
    if len(claims) < 2:
        return None
    (first, stop), gain = _likeliest_span(claims, all_claims)
    inside = (first <= np.arange(len(claims))) & (np.arange(len(claims)) < stop)
    share, usual = ((claims @ side + 0.25) / (all_claims @ side + 0.25) for side in (inside, ~inside))
    if gain < _WORTH_A_FIT or abs(np.log(share / usual)) < np.log(_LEAST_FACTOR):
        return None
    return Break(first, stop if stop < len(claims) else None, float(share / usual))


def _grouped(counts: Counts) -> Counts:
    def starts(claims: Floats) -> Ints:
        """The first lot or band of each group. Those before the first claim are a group, as are those after the last."""
        before = np.cumsum(claims) - claims
        groups = max(claims.sum() // _CLAIMS_IN_GROUP, 1)
        group = np.where(before + claims > 0, np.floor(groups * before / claims.sum() + 1e-9), -1)
        return np.flatnonzero(np.diff(group, prepend=-2))

    lots, bands = starts(counts.by_lot), starts(counts.by_band)
    exposure = np.add.reduceat(np.add.reduceat(counts.exposure, lots), bands, axis=1)
    return Counts(
        exposure, np.add.reduceat(counts.by_lot, lots), np.add.reduceat(counts.by_band, bands), counts.by_month
    )


def _is_sudden(claims: Floats, reference: Floats) -> Flags:
    """By month from the second: whether the claims' ratio to the reference jumps there, over a few months on each side."""
    month, found = np.arange(1, len(claims)), np.zeros(len(claims) - 1, dtype=bool)
    totals = np.cumsum(np.pad([claims, reference], [(0, 0), (1, 0)]), axis=1)
    for window in (3, 9):
        before = totals[:, month] - totals[:, np.maximum(month - window, 0)] + 0.25
        after = totals[:, np.minimum(month + window, len(claims))] - totals[:, month] + 0.25
        table = np.array([before, after])
        if_alike = table.sum(axis=0) * table.sum(axis=1, keepdims=True) / table.sum(axis=(0, 1))
        is_large = np.abs(np.log(after[0] * before[1] / (after[1] * before[0]))) > np.log(_LEAST_FACTOR * 0.8)
        found |= is_large & (2 * (table * np.log(table / if_alike)).sum(axis=(0, 1)) > _WORTH_A_FIT)
    return found


def _likeliest_span(claims: Floats, expected: Floats) -> tuple[tuple[int, int], float]:
    """The `first` and `stop` of the months whose rate differs most from the rest, and the gain from setting them apart."""
    months = len(claims)
    first = np.repeat(np.arange(1, months), _LONGEST_BURST + 1)
    stop = np.minimum(first + np.tile([months, *range(1, _LONGEST_BURST + 1)], months - 1), months)
    totals = np.cumsum(np.pad([claims, expected], [(0, 0), (1, 0)]), axis=1)
    inside, whole = totals[:, stop] - totals[:, first], totals[:, -1:]
    seen, mean = np.maximum([inside, whole - inside], 1e-9).swapaxes(0, 1)
    gains = 2 * (seen * np.log(seen / mean * whole[1] / whole[0])).sum(axis=0)
    best = int(gains.argmax())
    return (int(first[best]), int(stop[best])), float(gains[best])


def _fit(counts: Counts, waves: Floats, in_span: Flags) -> tuple[float, Floats, float]:
    """By proportional fitting: twice the log likelihood, each month's claims but for the span's factor, and that factor."""
    exposure, by_lot, by_band, by_month = counts
    age, season, factor = np.ones(len(by_band)), np.zeros(2), 1.0
    for _ in range(_PASSES):
        month = np.exp(waves @ season) * np.where(in_span, factor, 1)
        by_lot_and_band = exposure @ month
        lot = by_lot / np.maximum(by_lot_and_band @ age, 1e-300)
        age = by_band / np.maximum(lot @ by_lot_and_band, 1e-300)
        plain = age @ np.tensordot(lot, exposure, 1)
        if in_span.any():
            expected = plain * np.exp(waves @ season)
            inside, outside = (
                (by_month @ side + 0.5) / (expected @ side + 0.5 / max(factor, 1 / factor))
                for side in (in_span, ~in_span)
            )
            factor, plain, age = float(inside / outside), plain * outside, age * outside
        expected = plain * np.exp(waves @ season) * np.where(in_span, factor, 1)
        information = (waves.T * expected) @ waves + np.eye(2) / _SEASON_SD**2
        season += np.clip(np.linalg.solve(information, (by_month - expected) @ waves - season / _SEASON_SD**2), -1, 1)
    month = np.exp(waves @ season) * np.where(in_span, factor, 1)
    logs = sum(claims @ np.log(rate + 1e-300) for claims, rate in ((by_lot, lot), (by_band, age), (by_month, month)))
    return float(2 * (logs - plain @ month) - season @ season / _SEASON_SD**2), plain * np.exp(waves @ season), factor

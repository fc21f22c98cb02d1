"""Declares each term of the log claim rate: its shape, and how large it is believed to be before any claim is seen.

Every standard deviation is on the log scale. Each list of them starts at 0, so that a term can drop out.
"""

from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.fleet import Choice, Ints
from relwarehouse_plugins._warranty.rates.evidence import Changes, Term
from relwarehouse_plugins._warranty.rates.exposure import BAND_AGES, Axes

# Each maps a standard deviation to its prior probability.
Sizes = dict[float, float]

_BENDS: Sizes = {0: 0.4, 0.4: 0.2, 0.8: 0.17, 1.6: 0.13, 3.2: 0.07, 6.4: 0.025, 13: 0.005}
_BENDS_FROM_LENDER: Sizes = {0: 0.6, 0.4: 0.2, 0.8: 0.1, 1.6: 0.06, 3.2: 0.03, 6.4: 0.01}
_FIRST_DAYS: Sizes = {0: 0.8, 1.5: 0.2}
_LOTS: Sizes = {0: 0.3, 0.06: 0.15, 0.12: 0.2, 0.22: 0.18, 0.4: 0.12, 0.8: 0.05}
_OWN_SEASON: Sizes = {0: 0.9, 0.2: 0.06, 0.6: 0.04}
_SEASON: Sizes = {0: 0.5, 0.12: 0.3, 0.35: 0.2}
_MONTHS: Sizes = {0: 0.4, 0.05: 0.3, 0.12: 0.2, 0.3: 0.1}
_DRIFT: Sizes = {0: 0.65, 0.02: 0.25, 0.05: 0.08, 0.15: 0.02}  # in a month

_KNOTS, _FIRST_BANDS = 14, 3
_BEND_DAYS = 90  # bends lie evenly on the log of the age plus this, so that the first weeks do not take most of them
_SECOND_HARMONIC = 0.3  # its size, as a share of the yearly wave's

LEVEL, SLOPE, LENDERS_SHAPE = range(3)  # the first entries of the age term
AGE_ENTRIES = 3 + _FIRST_BANDS + _KNOTS
SEASON_ENTRIES = 4
MONTH_NOISE, DRIFT, SEASON = range(3)  # the calendar's kinds of variation
BENDS = 4  # the last of the age term's kinds of variation


class _Kind(NamedTuple):
    """One kind of change."""

    odds: float  # for each lot or month
    sizes: Sizes
    lengths: range = range(0)  # empty if it lasts
    upward: float = 0.5  # the chance that it raises the rate


_LOT_STEP = _Kind(0.004, {0.7: 0.9, 2.5: 0.1})
_RUN_OF_LOTS = _Kind(0.003, {1.0: 1}, range(1, 7), 0.95)
_SHIFT = _Kind(0.005, {0.3: 0.9, 1.0: 0.1})
_SHOCK = _Kind(0.006, {0.7: 1}, range(1, 5), 0.7)
_MONTHS_TO_LAST = 3  # a newer change in the calendar is taken for a shock, which passes


def bend_axis(ages: Floats | float) -> Floats:
    return np.asarray(np.log(ages + _BEND_DAYS))


@lru_cache(maxsize=512)
def age_basis(bands: int, oldest_band: int, middle_age: float) -> Floats:
    """By band and entry: a power of age, as in a Weibull hazard, plus the first days and the bends away from it.

    The column for a lender's shape is left at 0. Beyond the oldest band the curve runs on at its last slope.
    """
    ages = BAND_AGES[:bands, None]
    knots, spacing = np.linspace(bend_axis(0), bend_axis(BAND_AGES[oldest_band]), _KNOTS, endpoint=False, retstep=True)
    bends = np.maximum(bend_axis(ages) - knots, 0) * np.sqrt(spacing)
    # The bends leave the rate at the middle age alone, so that a prior on the level means what it says.
    bends -= np.maximum(bend_axis(middle_age) - knots, 0) * np.sqrt(spacing)
    first_days = np.eye(bands, _FIRST_BANDS)
    return np.column_stack([np.ones(bands), np.log(ages / middle_age), np.zeros(bands), first_days, bends])


_AGE_KIND = np.repeat(np.arange(5), [1, 1, 1, _FIRST_BANDS, _KNOTS])
_AGE_KERNELS = np.array([np.diag(kind == _AGE_KIND) for kind in range(5)], dtype=float)


def age_term(choice: Choice | None, *, borrows_shape: bool, borrows_level: bool) -> Term:
    """The kinds are the level, the slope, the lender's shape, the first days and the bends."""
    if choice:
        slope = 1.5 if choice.slope is None else 0
        return Term(_AGE_KERNELS, np.array([[10, slope, 0, 0, 0]], dtype=float), np.ones(1))
    likeness = {(10.0, 1.0, 0.0): 1.0}
    if borrows_shape:
        close, far = (0.5, 2.0) if borrows_level else (10.0, 10.0)
        likeness = {(close, 0.12, 0.05): 0.85, (far, 1.0, 1.0): 0.15}
    sizes, chances = _all_choices(_FIRST_DAYS, _BENDS_FROM_LENDER if borrows_shape else _BENDS)
    choices = np.array([(*alike, *others) for alike in likeness for others in sizes])
    return Term(_AGE_KERNELS, choices, np.outer(list(likeness.values()), chances).ravel())


def season_basis(months: Ints) -> Floats:
    angles = 2 * np.pi * (months[:, None] % 12) / 12 * np.array([1, 2])
    return np.asarray(np.column_stack([np.cos(angles), np.sin(angles)]) * np.tile([1, _SECOND_HARMONIC], 2))


def past_season_basis(axes: Axes) -> Floats:
    """The first month has no season if it stands for earlier months too."""
    basis = season_basis(axes.months)
    basis[0] *= axes.first_month == axes.earliest_month
    return basis


def own_season_term(*, varies: bool) -> Term:
    return Term(np.eye(SEASON_ENTRIES)[None], *_all_choices(_OWN_SEASON if varies else {0: 1}))


def no_lots_term() -> Term:
    return Term(np.ones((1, 1, 1)), np.zeros((1, 1)), np.ones(1))


def lots_term(axes: Axes) -> Term:
    # The lots yet to be built are several, so their own variation averages out in part.
    months = np.append(np.diff(axes.lot_months, append=axes.lot_months[-1] + 1), 4)
    return Term(np.diag(1 / months)[None], *_all_choices(_LOTS), lot_changes(axes.lots))


@cache
def lot_changes(lots: int) -> Changes | None:
    """The last of the lots stands for those yet to be built."""
    built = lots - 1
    return _changes(lots, [(_LOT_STEP, range(1, built)), (_RUN_OF_LOTS, range(built if built > 2 else 0))], built)


def calendar_term(axes: Axes) -> Term:
    """Its entries are the past months, then the next twelve without their own noise and further drift."""
    past = len(axes.months)
    entry = np.arange(past + 12)
    months_back = np.maximum(past - 1 - entry, 0)
    waves = np.vstack([past_season_basis(axes), season_basis(axes.next_year)])
    kernels = np.array([np.diag(entry < past), np.minimum.outer(months_back, months_back), waves @ waves.T])
    return Term(kernels, *_all_choices(_MONTHS, _DRIFT, _SEASON), _calendar_changes(past))


@cache
def _calendar_changes(past: int) -> Changes | None:
    kinds = [(_SHIFT, range(1, past - _MONTHS_TO_LAST + 1)), (_SHOCK, range(past if past > 2 else 0))]
    return _changes(past + 12, kinds, past)


def _all_choices(*kinds: Sizes) -> tuple[Floats, Floats]:
    chances = np.prod(list(product(*(sizes.values() for sizes in kinds))), axis=1)
    return np.array(list(product(*kinds)), dtype=float), chances


def _changes(entries: int, kinds: list[tuple[_Kind, range]], observed: int) -> Changes | None:
    """Each kind comes with the entries at which it can begin. A change that passes ends within those `observed`."""
    rows = [
        (
            first,
            first + length if length else entries,
            size**2,
            kind.odds * chance / max(len(kind.lengths), 1),
            kind.upward,
        )
        for kind, firsts in kinds
        for (size, chance), length in product(kind.sizes.items(), kind.lengths or [0])
        for first in firsts
        if first + length <= observed
    ]
    if not rows:
        return None
    first, stop, variance, chances, upward = np.array(rows).T.copy()
    return Changes(entries, first.astype(int), stop.astype(int), variance, chances, upward)

"""Newton's method on many two-parameter likelihoods at once, and the check that each ended at a maximum."""

from dataclasses import dataclass

import numpy as np

from relwarehouse.stats.likelihood import Likelihood, Mask
from relwarehouse.stats.lives import Floats

_MOST_EVALUATIONS = 400
_SMALL_STEP = 1e-7
# The ages are scaled to a spread of 1, so a slope under this is the edge of the parameter space, not a maximum.
_LEAST_SLOPE = 1e-6
_OTHER_SLOPES, _TIE = (5, 0.1, 0.003), 1e-7
# Below this predicted gain per failure, rounding can hide a true improvement, so the step is taken on trust.
_TRUSTED_GAIN = 1e-9


@dataclass(frozen=True)
class Maxima:
    offset: Floats
    slope: Floats
    sums: Floats  # as `Likelihood.evaluate` gives them
    is_verified: Mask


def maximise(likelihood: Likelihood, *, slope_is_fixed: bool) -> Maxima:
    """The highest point reached from any start. It is not verified if that lies on a ridge that climbs for ever."""
    best = _climb(likelihood, 1, slope_is_fixed)
    places = np.flatnonzero(likelihood.may_have_other_peaks)
    for slope in _OTHER_SLOPES if len(places) and not slope_is_fixed else ():
        other = _climb(likelihood.only(likelihood.may_have_other_peaks), slope, slope_is_fixed)
        gain = other.sums[0] - np.nan_to_num(best.sums[0, places], nan=-np.inf)
        wins = (gain > _TIE) | (other.is_verified & ~best.is_verified[places] & (gain > -_TIE))
        for ours, theirs in zip(vars(best).values(), vars(other).values(), strict=True):
            ours[..., places[wins]] = theirs[..., wins]
    return best


def _climb(likelihood: Likelihood, first_slope: float, slope_is_fixed: bool) -> Maxima:
    with np.errstate(all="ignore"):  # a wild trial step overflows, and is halved like any other that does not climb
        offset = likelihood.first_offset(first_slope)
        slope = np.full_like(offset, first_slope)
        sums = likelihood.evaluate(offset, slope)
        length = np.ones_like(offset)
        live, part = np.arange(len(offset)), likelihood
        done = np.zeros(len(live), dtype=bool)
        for _ in range(_MOST_EVALUATIONS):
            d_offset, d_slope, gain, is_concave = _step(sums[:, live], slope_is_fixed)
            is_close = is_concave & _is_small(d_offset, d_slope, offset[live], slope[live])
            # The slope must stay positive, so one step takes at most nine tenths of it.
            scale = length[live] / np.maximum(1, -d_slope / (0.9 * slope[live]))
            new_offset, new_slope = offset[live] + scale * d_offset, slope[live] + scale * d_slope
            trial = part.evaluate(new_offset, new_slope)
            trusted = is_concave & (gain < _TRUSTED_GAIN * part.failures)
            climbs = ~done & np.isfinite(trial).all(axis=0) & ((trial[0] >= sums[0, live]) | trusted)
            moved = live[climbs]
            offset[moved], slope[moved], sums[:, moved] = new_offset[climbs], new_slope[climbs], trial[:, climbs]
            length[live] = np.where(climbs, np.minimum(1, 4 * length[live]), length[live] / 4)
            done |= is_close | (length[live] < 1e-30) | (slope[live] < _LEAST_SLOPE / 10)
            if done.all():
                break
            if done.mean() >= 0.5:
                live, part, done = live[~done], part.only(~done), done[~done]
        # On a ridge that climbs for ever the gradient fades too, but Newton's step does not.
        d_offset, d_slope, gain, is_concave = _step(sums, slope_is_fixed)
        is_level = _is_small(d_offset, d_slope, offset, slope) & (gain < _TRUSTED_GAIN * likelihood.failures)
    return Maxima(offset, slope, sums, is_concave & is_level & (slope > _LEAST_SLOPE))


def _is_small(d_offset: Floats, d_slope: Floats, offset: Floats, slope: Floats) -> Mask:
    return np.asarray(np.maximum(np.abs(d_offset) / (1 + np.abs(offset)), np.abs(d_slope) / slope) < _SMALL_STEP)


def _step(sums: Floats, slope_is_fixed: bool) -> tuple[Floats, Floats, Floats, Mask]:
    """Newton's step, twice the gain that it predicts, and whether the curvature is that of a maximum."""
    by_offset, by_slope = sums[1], sums[2]
    oo, os, ss = -sums[3:]
    if slope_is_fixed:
        d_offset = by_offset / np.abs(oo)
        return d_offset, np.zeros_like(d_offset), d_offset * by_offset, oo > 0
    is_concave = (oo > 0) & (oo * ss - os * os > 1e-13 * oo * ss) & (ss > 0)
    # Elsewhere, mirror the lesser eigenvalue so that the step still climbs.
    middle, radius = (oo + ss) / 2, np.hypot((oo - ss) / 2, os)
    shift = np.where(is_concave, 0, 2 * np.abs(middle - radius) + 1e-12 * radius)
    oo, ss = oo + shift, ss + shift
    determinant = oo * ss - os * os
    d_offset, d_slope = (ss * by_offset - os * by_slope) / determinant, (oo * by_slope - os * by_offset) / determinant
    return d_offset, d_slope, d_offset * by_offset + d_slope * by_slope, is_concave

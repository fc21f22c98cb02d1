"""Newton's method on many two-parameter likelihoods at once, and the check that each ended at a maximum."""

from dataclasses import dataclass

import numpy as np

from relwarehouse.stats.families import Differentiable
from relwarehouse.stats.likelihood import Likelihood
from relwarehouse.stats.lives import Floats, Mask

_MOST_EVALUATIONS = 400
_SMALL_STEP = 1e-7
_LAST_STEP = 1e-10  # too small to move the value or the curvature, so they are not worked out again
# The ages are scaled to a spread of 1, so a slope under this is the edge of the parameter space, not a maximum.
_LEAST_SLOPE = 1e-6
_OTHER_SLOPES, _TIE = (5, 0.1, 0.003), 1e-7
# Below this predicted gain per failure, rounding can hide a true improvement, so the step is taken on trust.
_TRUSTED_GAIN = 1e-9
# A group with more rows than this climbs most of the way on cells of z, of this width.
_MANY_ROWS, _CELL = 200, 0.4


@dataclass(frozen=True)
class Maxima:
    offset: Floats
    slope: Floats
    sums: Floats  # as `Likelihood.evaluate` gives them
    is_verified: Mask

    def only(self, groups: Mask) -> "Maxima":
        return Maxima(self.offset[groups], self.slope[groups], self.sums[:, groups], self.is_verified[groups])


def maximise(likelihood: Likelihood, *, slope_is_fixed: bool) -> Maxima:
    """The highest point reached from any start. It is not verified if that lies on a ridge that climbs for ever."""
    best = _climb(likelihood, *_first_start(likelihood, slope_is_fixed), slope_is_fixed)
    places = np.flatnonzero(likelihood.may_have_other_peaks)
    for slope in _OTHER_SLOPES if len(places) and not slope_is_fixed else ():
        part = likelihood.only(likelihood.may_have_other_peaks)
        other = _climb(part, *_start(part, slope), slope_is_fixed)
        gain = other.sums[0] - np.nan_to_num(best.sums[0, places], nan=-np.inf)
        wins = (gain > _TIE) | (other.is_verified & ~best.is_verified[places] & (gain > -_TIE))
        for ours, theirs in zip(vars(best).values(), vars(other).values(), strict=True):
            ours[..., places[wins]] = theirs[..., wins]
    return best


def _start(likelihood: Likelihood, slope: float) -> tuple[Floats, Floats]:
    with np.errstate(all="ignore"):
        offset = likelihood.first_offset(slope)
    return offset, np.full_like(offset, slope)


def _is_large(likelihood: Likelihood) -> Mask:
    """The groups that repay short cuts and are safe with them, as the path cannot decide where the climb ends."""
    between = likelihood.between
    assert between.y_from is not None
    if len(between.sizes) == 1:  # a lone group's time goes mostly on the calls, which a short cut adds to
        return np.array([False])
    has_many_rows = likelihood.exact.sizes + likelihood.beyond.sizes > _MANY_ROWS + between.sizes
    # Differences are noisy, be they derivatives or the shares within very narrow intervals.
    is_noisy = between.total((between.y - between.y_from < 1e-5).astype(float)) > 0
    is_noisy |= not isinstance(likelihood.family, Differentiable)
    return np.asarray(has_many_rows & ~is_noisy & ~likelihood.may_have_other_peaks)


def _first_start(likelihood: Likelihood, slope_is_fixed: bool) -> tuple[Floats, Floats]:
    """For a large group, the maximum on its condensed rows, from which two evaluations mostly finish."""
    is_large = _is_large(likelihood)
    if slope_is_fixed or not is_large.any():
        return _start(likelihood, 1)
    rough = likelihood.only(is_large).condensed(np.ones(is_large.sum()), _CELL)
    near = _climb(rough, *_start(rough, 1), slope_is_fixed)
    offset, slope = np.ones((2, len(is_large)))
    offset[is_large], slope[is_large] = near.offset, near.slope
    is_cold = ~is_large
    is_cold[is_large] = ~near.is_verified
    if is_cold.any():
        offset[is_cold], slope[is_cold] = _start(likelihood.only(is_cold), 1)
    return offset, slope


def _climb(likelihood: Likelihood, offset: Floats, slope: Floats, slope_is_fixed: bool) -> Maxima:
    """It moves `offset` and `slope` in place."""
    last_step = np.where(_is_large(likelihood), _LAST_STEP, 0)
    with np.errstate(all="ignore"):  # a wild trial step overflows, and is shortened like any other that does not climb
        sums = likelihood.evaluate(offset, slope)
        length = np.ones_like(offset)
        live, part = np.arange(len(offset)), likelihood
        done = np.zeros(len(live), dtype=bool)
        for _ in range(_MOST_EVALUATIONS):
            d_offset, d_slope, gain, is_concave = _step(sums[:, live], slope_is_fixed)
            size = _size(d_offset, d_slope, offset[live], slope[live])
            # The slope must stay positive, so one step takes at most nine tenths of it.
            scale = length[live] / np.maximum(1, -d_slope / (0.9 * slope[live]))
            new_offset, new_slope = offset[live] + scale * d_offset, slope[live] + scale * d_slope
            is_close, trusted = is_concave & (size < _SMALL_STEP), is_concave & (gain < _TRUSTED_GAIN * part.failures)
            arrives = ~done & trusted & (size < last_step[live])
            offset[live[arrives]], slope[live[arrives]] = new_offset[arrives], new_slope[arrives]
            done |= arrives
            if done.all():
                break
            if 2 * np.count_nonzero(done) >= len(done):
                going = ~done
                part, new_offset, new_slope = part.only(going), new_offset[going], new_slope[going]
                live, done, is_close, trusted = live[going], done[going], is_close[going], trusted[going]
            trial = part.evaluate(new_offset, new_slope)
            climbs = ~done & np.isfinite(trial).all(axis=0) & ((trial[0] >= sums[0, live]) | trusted)
            moved = live[climbs]
            offset[moved], slope[moved], sums[:, moved] = new_offset[climbs], new_slope[climbs], trial[:, climbs]
            length[live] = np.where(climbs, np.minimum(1, 4 * length[live]), length[live] / 4)
            done |= is_close | (length[live] < 1e-30) | (slope[live] < _LEAST_SLOPE / 10)
            if done.all():
                break
        # On a ridge that climbs for ever the gradient fades too, but Newton's step does not.
        d_offset, d_slope, gain, is_concave = _step(sums, slope_is_fixed)
        is_level = (_size(d_offset, d_slope, offset, slope) < _SMALL_STEP) & (
            gain < _TRUSTED_GAIN * likelihood.failures
        )
    return Maxima(offset, slope, sums, is_concave & is_level & (slope > _LEAST_SLOPE))


def _size(d_offset: Floats, d_slope: Floats, offset: Floats, slope: Floats) -> Floats:
    """Of a step, relative to the point that it leaves."""
    return np.asarray(np.maximum(np.abs(d_offset) / (1 + np.abs(offset)), np.abs(d_slope) / slope))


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

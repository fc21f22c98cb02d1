"""Maximises many two-parameter likelihoods at once by Newton's method, and checks that each result is a maximum."""

from dataclasses import dataclass

import numpy as np

from relwarehouse.stats.families import Differentiable
from relwarehouse.stats.likelihood import Likelihood
from relwarehouse.stats.lives import Floats, Mask

_MAX_EVALUATIONS = 400
_CONVERGED_STEP = 1e-7
_CONDENSED_STEP = 2e-3  # a step this small leaves about as much error as condensing the rows does
# A step this small cannot change the log-likelihood or its curvature, so it is taken without evaluating them again.
_NEGLIGIBLE_STEP = 1e-10
# The ages are scaled to a spread of 1, so a slope below this is on the edge of the parameter space, not at a maximum.
_MIN_SLOPE = 1e-6
_EXTRA_START_SLOPES = (5, 0.1, 0.003)  # for groups whose likelihood may have several peaks
_TIED_GAIN = 1e-7  # log-likelihoods that differ by less than this count as equal
# Rounding can hide a predicted gain of less than this per failure, so such a step is accepted without comparing values.
_TRUSTED_GAIN = 1e-9
# A group with more than this many rows takes its first steps on condensed rows, in cells of this width in z.
_MANY_ROWS, _CELL_WIDTH = 200, 0.2


@dataclass(frozen=True)
class Maxima:
    """The highest point that was reached for each group."""

    offset: Floats
    slope: Floats
    derivatives: Floats  # the six rows of `Likelihood.evaluate`: the value, the gradient and the Hessian
    is_verified: Mask  # the point passed the checks for a true maximum

    def only(self, groups: Mask) -> "Maxima":
        return Maxima(self.offset[groups], self.slope[groups], self.derivatives[:, groups], self.is_verified[groups])


def maximise(likelihood: Likelihood, *, slope_is_fixed: bool) -> Maxima:
    """The highest point reached from any starting point. A point on a ridge that keeps rising is not verified."""
    best = _climb(likelihood, *_first_start(likelihood, slope_is_fixed), slope_is_fixed)
    retried = np.flatnonzero(likelihood.may_have_other_peaks)
    if slope_is_fixed or not len(retried):
        return best
    retried_likelihood = likelihood.only(likelihood.may_have_other_peaks)
    for slope in _EXTRA_START_SLOPES:
        other = _climb(retried_likelihood, *_start_at(retried_likelihood, slope), slope_is_fixed)
        gain = other.derivatives[0] - np.nan_to_num(best.derivatives[0, retried], nan=-np.inf)
        is_better = (gain > _TIED_GAIN) | (other.is_verified & ~best.is_verified[retried] & (gain > -_TIED_GAIN))
        for best_field, other_field in zip(vars(best).values(), vars(other).values(), strict=True):
            best_field[..., retried[is_better]] = other_field[..., is_better]
    return best


def _start_at(likelihood: Likelihood, slope: float) -> tuple[Floats, Floats]:
    with np.errstate(all="ignore"):
        offset = likelihood.starting_offset(slope)
    return offset, np.full_like(offset, slope)


def _takes_shortcuts(likelihood: Likelihood) -> Mask:
    """The groups that are large enough to gain from shortcuts, and whose maximum cannot depend on the path to it."""
    intervals = likelihood.intervals
    assert intervals.y_from is not None
    if len(intervals.sizes) == 1:  # a single group's time goes mostly on calls to NumPy, and shortcuts add calls
        return np.array([False])
    has_many_rows = likelihood.exact.sizes + likelihood.censored.sizes > _MANY_ROWS + intervals.sizes
    # Subtraction adds rounding noise, both to finite differences and to the probability of a very narrow interval.
    is_noisy = intervals.total((intervals.y - intervals.y_from < 1e-5).astype(float)) > 0
    is_noisy |= not isinstance(likelihood.family, Differentiable)
    return np.asarray(has_many_rows & ~is_noisy & ~likelihood.may_have_other_peaks)


def _first_start(likelihood: Likelihood, slope_is_fixed: bool) -> tuple[Floats, Floats]:
    """Starting offsets and slopes. A large group starts at the maximum for its condensed rows.

    From there, it usually needs only two evaluations on all its rows.
    """
    is_large = _takes_shortcuts(likelihood)
    if slope_is_fixed or not is_large.any():
        return _start_at(likelihood, 1)
    condensed = likelihood.only(is_large).condensed(np.ones(is_large.sum()), _CELL_WIDTH)
    approximate = _climb(condensed, *_start_at(condensed, 1), slope_is_fixed, _CONDENSED_STEP)
    offset, slope = np.ones((2, len(is_large)))
    offset[is_large], slope[is_large] = approximate.offset, approximate.slope
    needs_start = ~is_large
    needs_start[is_large] = ~approximate.is_verified
    if needs_start.any():
        offset[needs_start], slope[needs_start] = _start_at(likelihood.only(needs_start), 1)
    return offset, slope


def _climb(
    likelihood: Likelihood, offset: Floats, slope: Floats, slope_is_fixed: bool, converged_step: float = _CONVERGED_STEP
) -> Maxima:
    """Take Newton steps from the starting points `offset` and `slope`, which are changed in place.

    A step that overflows or lowers the log-likelihood is tried again at a quarter of its length.
    """
    negligible_step = np.where(_takes_shortcuts(likelihood), _NEGLIGIBLE_STEP, 0)
    with np.errstate(all="ignore"):
        derivatives = likelihood.evaluate(offset, slope)
        length = np.ones_like(offset)  # as a share of the full Newton step
        active, remaining = np.arange(len(offset)), likelihood
        done = np.zeros(len(active), dtype=bool)
        for _ in range(_MAX_EVALUATIONS):
            d_offset, d_slope, gain, is_concave = _newton_step(derivatives[:, active], slope_is_fixed)
            size = _relative_size(d_offset, d_slope, offset[active], slope[active])
            # The slope must stay positive, so one step may reduce it by at most 90%.
            scale = length[active] / np.maximum(1, -d_slope / (0.9 * slope[active]))
            new_offset, new_slope = offset[active] + scale * d_offset, slope[active] + scale * d_slope
            is_close = is_concave & (size < converged_step)
            trusted = is_concave & (gain < _TRUSTED_GAIN * remaining.failures)
            arrives = ~done & trusted & (size < negligible_step[active])
            offset[active[arrives]], slope[active[arrives]] = new_offset[arrives], new_slope[arrives]
            done |= arrives
            if done.all():
                break
            if 2 * np.count_nonzero(done) >= len(done):  # dropping finished groups copies rows, so wait for half
                kept = ~done
                remaining, new_offset, new_slope = remaining.only(kept), new_offset[kept], new_slope[kept]
                active, done, is_close, trusted = active[kept], done[kept], is_close[kept], trusted[kept]
            trial = remaining.evaluate(new_offset, new_slope)
            accepted = ~done & np.isfinite(trial).all(axis=0) & ((trial[0] >= derivatives[0, active]) | trusted)
            moved = active[accepted]
            offset[moved], slope[moved] = new_offset[accepted], new_slope[accepted]
            derivatives[:, moved] = trial[:, accepted]
            length[active] = np.where(accepted, np.minimum(1, 4 * length[active]), length[active] / 4)
            done |= is_close | (length[active] < 1e-30) | (slope[active] < _MIN_SLOPE / 10)
            if done.all():
                break
        # On a ridge that keeps rising, the gradient tends to 0 but Newton's step does not, so the step is tested.
        d_offset, d_slope, gain, is_concave = _newton_step(derivatives, slope_is_fixed)
        is_small = _relative_size(d_offset, d_slope, offset, slope) < converged_step
        has_converged = is_small & (gain < _TRUSTED_GAIN * likelihood.failures)
    return Maxima(offset, slope, derivatives, is_concave & has_converged & (slope > _MIN_SLOPE))


def _relative_size(d_offset: Floats, d_slope: Floats, offset: Floats, slope: Floats) -> Floats:
    """The size of a step, relative to the point that it starts from."""
    return np.asarray(np.maximum(np.abs(d_offset) / (1 + np.abs(offset)), np.abs(d_slope) / slope))


def _newton_step(derivatives: Floats, slope_is_fixed: bool) -> tuple[Floats, Floats, Floats, Mask]:
    """The step in offset and in slope, twice the gain that it predicts, and whether the log-likelihood is concave."""
    by_offset, by_slope = derivatives[1], derivatives[2]
    oo, os, ss = -derivatives[3:]
    if slope_is_fixed:
        d_offset = by_offset / np.abs(oo)
        return d_offset, np.zeros_like(d_offset), d_offset * by_offset, oo > 0
    is_concave = (oo > 0) & (oo * ss - os * os > 1e-13 * oo * ss) & (ss > 0)
    # Where the log-likelihood is not concave, make the smaller eigenvalue positive so that the step still goes uphill.
    middle, radius = (oo + ss) / 2, np.hypot((oo - ss) / 2, os)
    shift = np.where(is_concave, 0, 2 * np.abs(middle - radius) + 1e-12 * radius)
    oo, ss = oo + shift, ss + shift
    determinant = oo * ss - os * os
    d_offset, d_slope = (ss * by_offset - os * by_slope) / determinant, (oo * by_slope - os * by_offset) / determinant
    return d_offset, d_slope, d_offset * by_offset + d_slope * by_slope, is_concave

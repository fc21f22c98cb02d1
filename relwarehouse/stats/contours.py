"""Traces the boundary of each group's likelihood region, from which likelihood-ratio bounds are read.

The bounds on any quantity are its lowest and highest values on that boundary. The boundary is found along rays from
the maximum, and interpolated between the rays by a Fourier series. See "Bounds" in docs/methods.md.
"""

import numpy as np

from relwarehouse.stats.likelihood import Likelihood
from relwarehouse.stats.lives import Floats
from relwarehouse.stats.newton import Maxima

_FIRST_RAYS, _MAX_RAYS = 16, 512
_INTERPOLATED_POINTS = 1024
_SMOOTH_HARMONIC = 1e-5  # there are enough rays once the highest harmonics of ln radius are below this size
_CELL_WIDTH = 0.2  # in z, for condensing rows
_MAX_RADIUS = 1e6  # in standard errors; a region that reaches this far is unbounded


def contours(likelihood: Likelihood, maxima: Maxima, multipliers: Floats, *, slope_is_fixed: bool) -> list[Floats]:
    """For each group, the points at which the log-likelihood is multiplier^2 / 2 below its maximum.

    Each group's array has two rows: the offsets and the slopes of the points.
    """
    with np.errstate(all="ignore"):
        condensed = likelihood.condensed(maxima.slope, _CELL_WIDTH)
        oo, os, ss = -maxima.derivatives[3:]
        # Along these axes, the region would be a circle if the log-likelihood were quadratic.
        slope_error = np.zeros_like(oo) if slope_is_fixed else (ss - os * os / oo) ** -0.5
        axes = np.array([maxima.offset, maxima.slope, oo**-0.5, -os / oo * slope_error, slope_error])
        angles = _angles(2 if slope_is_fixed else _FIRST_RAYS)
        radii = _radii(condensed, axes, angles, multipliers)
        active = np.arange(len(oo))
        boundaries: dict[int, Floats] = {}
        while True:
            harmonics = np.fft.rfft(np.log(radii), axis=0) / len(radii)
            is_smooth = (np.abs(harmonics[-3:]).max(axis=0) < _SMOOTH_HARMONIC) & (not slope_is_fixed)
            is_done = is_smooth | slope_is_fixed | (len(radii) >= _MAX_RAYS)
            is_rough = is_done & ~is_smooth
            log_radii = np.fft.irfft(harmonics[:-1, is_smooth], _INTERPOLATED_POINTS, axis=0) * _INTERPOLATED_POINTS
            for chosen, final_radii in ((is_smooth, np.exp(log_radii)), (is_rough, radii[:, is_rough])):
                points = np.array(_points_on_rays(axes[:, active[chosen]], _angles(len(final_radii)), final_radii))
                boundaries |= dict(zip(active[chosen], np.ascontiguousarray(points.transpose(2, 0, 1)), strict=True))
            if is_done.all():
                return [boundaries[group] for group in range(len(oo))]
            # The remaining groups get a new ray between each two neighbouring rays.
            active, condensed, radii = active[~is_done], condensed.only(~is_done), radii[:, ~is_done]
            guess = np.sqrt(radii * np.roll(radii, -1, axis=0))
            new_radii = _radii(condensed, axes[:, active], _angles(2 * len(radii))[1::2], multipliers[active], guess)
            radii = np.stack([radii, new_radii], axis=1).reshape(-1, len(active))


def _angles(count: int) -> Floats:
    return (2 * np.pi / count * np.arange(count, dtype=float))[:, None]


def _points_on_rays(axes: Floats, angles: Floats, radii: Floats) -> tuple[Floats, Floats]:
    """The offsets and slopes of the points at these angles and radii from each group's maximum."""
    offset, slope, offset_error, shear, slope_error = axes
    offsets = offset + radii * (offset_error * np.cos(angles) + shear * np.sin(angles))
    return offsets, slope + radii * slope_error * np.sin(angles)


def _radii(
    likelihood: Likelihood, axes: Floats, angles: Floats, multipliers: Floats, guess: Floats | None = None
) -> Floats:
    """The distance to the boundary along each ray, by the secant method within a bracket.

    The method is applied to the square root of twice the drop in log-likelihood, which is nearly linear in the radius.
    """
    offset, slope, _, _, slope_error = axes
    slope_decline = -slope_error * np.sin(angles)  # a ray must end before the slope reaches 0
    high = np.minimum(np.where(slope_decline > 0, slope * (1 - 1e-9) / slope_decline, np.inf), _MAX_RADIUS)
    low = last_radius = last_root = np.zeros_like(high)
    radius = np.minimum(multipliers if guess is None else guess, 0.9 * high)
    maximum = likelihood.values(offset, slope)
    radii, active = radius.copy(), np.arange(len(maximum))
    for _ in range(80):
        drop = maximum[active] - likelihood.values(*_points_on_rays(axes[:, active], angles, radius))
        root = np.sqrt(2 * np.maximum(drop, 0))
        error = np.where(np.isnan(root), np.inf, root) - multipliers[active]
        low, high = np.where(error < 0, radius, low), np.where(error < 0, high, radius)
        is_found = (np.abs(error) < 1e-7) | (high - low < 1e-10 * high)
        radii[:, active] = radius
        secant = radius - error * (radius - last_radius) / (root - last_root)
        is_inside = (secant > low) & (secant < np.minimum(high, 8 * radius))
        next_radius = np.where(is_inside, secant, np.minimum((low + high) / 2, 8 * radius))
        last_radius, last_root, radius = radius, root, np.where(is_found, radius, next_radius)
        is_unfinished = np.asarray(~is_found.all(axis=0))
        if not is_unfinished.any():
            break
        if is_unfinished.mean() < 0.7:
            active, likelihood = active[is_unfinished], likelihood.only(is_unfinished)
            low, high, last_radius, last_root, radius = (
                array[:, is_unfinished] for array in (low, high, last_radius, last_root, radius)
            )
    return radii

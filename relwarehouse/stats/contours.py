"""The edge of each group's likelihood region. Any quantity's likelihood-ratio bounds are its extremes on that edge.

See "Bounds" in docs/methods.md.
"""

import numpy as np

from relwarehouse.stats.likelihood import Likelihood
from relwarehouse.stats.lives import Floats
from relwarehouse.stats.newton import Maxima

_FIRST_RAYS, _MOST_RAYS, _POINTS = 16, 512, 1024
_SMOOTH = 1e-5  # the highest harmonics of ln radius are below this once there are rays enough
_CELL = 0.2  # in z
_FARTHEST = 1e6  # standard errors; a region that reaches so far is open


def contours(likelihood: Likelihood, maxima: Maxima, reach: Floats, *, slope_is_fixed: bool) -> list[Floats]:
    """For each group, rows of offsets and slopes at which the log-likelihood has dropped by reach^2 / 2."""
    with np.errstate(all="ignore"):
        part = likelihood.condensed(maxima.slope, _CELL)
        oo, os, ss = -maxima.sums[3:]
        # Axes along which the region would be a circle if the log-likelihood were quadratic.
        tall = np.zeros_like(oo) if slope_is_fixed else (ss - os * os / oo) ** -0.5
        frame = np.array([maxima.offset, maxima.slope, oo**-0.5, -os / oo * tall, tall])
        angles = _angles(2 if slope_is_fixed else _FIRST_RAYS)
        radii = _radii(part, frame, angles, reach)
        live = np.arange(len(oo))
        edges: dict[int, Floats] = {}
        while True:
            harmonics = np.fft.rfft(np.log(radii), axis=0) / len(radii)
            is_smooth = (np.abs(harmonics[-3:]).max(axis=0) < _SMOOTH) & (not slope_is_fixed)
            is_done = is_smooth | slope_is_fixed | (len(radii) >= _MOST_RAYS)
            filled = np.exp(np.fft.irfft(harmonics[:-1, is_smooth], _POINTS, axis=0) * _POINTS)
            for chosen, found in ((is_smooth, filled), (is_done & ~is_smooth, radii[:, is_done & ~is_smooth])):
                points = np.array(_along(frame[:, live[chosen]], _angles(len(found)), found))
                edges |= dict(zip(live[chosen], np.ascontiguousarray(points.transpose(2, 0, 1)), strict=True))
            if is_done.all():
                return [edges[place] for place in range(len(oo))]
            live, part, radii = live[~is_done], part.only(~is_done), radii[:, ~is_done]
            guess = np.sqrt(radii * np.roll(radii, -1, axis=0))
            between = _radii(part, frame[:, live], _angles(2 * len(radii))[1::2], reach[live], guess)
            radii = np.stack([radii, between], axis=1).reshape(-1, len(live))


def _angles(count: int) -> Floats:
    return (2 * np.pi / count * np.arange(count, dtype=float))[:, None]


def _along(frame: Floats, angles: Floats, radii: Floats) -> tuple[Floats, Floats]:
    offset, slope, wide, lean, tall = frame
    return offset + radii * (wide * np.cos(angles) + lean * np.sin(angles)), slope + radii * tall * np.sin(angles)


def _radii(part: Likelihood, frame: Floats, angles: Floats, reach: Floats, guess: Floats | None = None) -> Floats:
    """The secant method on the root of twice the drop, which is nearly linear in the radius, kept within a bracket."""
    falling = -frame[4] * np.sin(angles)
    high = np.minimum(np.where(falling > 0, frame[1] * (1 - 1e-9) / falling, np.inf), _FARTHEST)
    low = last = last_root = np.zeros_like(high)
    radius = np.minimum(reach if guess is None else guess, 0.9 * high)
    top = part.values(frame[0], frame[1])
    found, live = radius.copy(), np.arange(len(top))
    for _ in range(80):
        root = np.sqrt(2 * np.maximum(top[live] - part.values(*_along(frame[:, live], angles, radius)), 0))
        miss = np.where(np.isnan(root), np.inf, root) - reach[live]
        low, high = np.where(miss < 0, radius, low), np.where(miss < 0, high, radius)
        is_found = (np.abs(miss) < 1e-7) | (high - low < 1e-10 * high)
        found[:, live] = radius
        secant = radius - miss * (radius - last) / (root - last_root)
        is_inside = (secant > low) & (secant < np.minimum(high, 8 * radius))
        following = np.where(is_inside, secant, np.minimum((low + high) / 2, 8 * radius))
        last, last_root, radius = radius, root, np.where(is_found, radius, following)
        going = np.asarray(~is_found.all(axis=0))
        if not going.any():
            break
        if going.mean() < 0.7:
            live, part = live[going], part.only(going)
            low, high, last, last_root, radius = (array[:, going] for array in (low, high, last, last_root, radius))
    return found

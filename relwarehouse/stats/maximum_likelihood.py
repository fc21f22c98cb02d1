"""Maximum-likelihood fits of one or two parameters, to many groups at once."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relwarehouse.stats.contours import contours
from relwarehouse.stats.distributions import find_distribution
from relwarehouse.stats.fits import Fit
from relwarehouse.stats.likelihood import Likelihood
from relwarehouse.stats.lives import Floats, Lives
from relwarehouse.stats.newton import Maxima, maximise

FEWEST_FAILURES = 3
_MOST_SIGMA = 1_000  # of ln age. A Weibull shape under 0.001 describes no product, only the edge of the model.
# Groups are fitted together up to about this many rows, which keeps the arrays in the processor's cache.
_BATCH_ROWS = 30_000
_ROWS_PER_GROUP = 30  # what a group's contour costs, however few its rows


def maximum_likelihood(
    groups: Sequence[Lives], name: str, shape: float | None = None, reach: Floats | None = None
) -> list[Fit]:
    """With `reach`, each fit gets the region in which the log-likelihood is within its reach^2 / 2 of the maximum."""
    sigma = 1 / shape if shape else find_distribution(name).fixed_sigma
    fixed = ("shape",) if shape else ()
    fits = [
        Fit(name, obstacle(g, sigma is not None), g.failures, g.total_units, g.oldest_age, fixed=fixed) for g in groups
    ]
    places = [place for place, fit in enumerate(fits) if not fit.status]
    batch_of = np.cumsum([len(groups[place].units) + _ROWS_PER_GROUP for place in places]) // _BATCH_ROWS
    for batch in np.split(np.array(places, dtype=int), np.flatnonzero(np.diff(batch_of)) + 1) if places else []:
        own = None if reach is None else reach[batch]
        solved = _solve([groups[p] for p in batch], [fits[p] for p in batch], sigma, own)
        for place, fit in zip(batch, solved, strict=True):
            fits[place] = fit
    return fits


def obstacle(lives: Lives, sigma_is_fixed: bool) -> str:
    """Why no maximum can exist, or nothing."""
    if not lives.is_failure.any():
        return "no estimate: no failures" + ("" if sigma_is_fixed else "; a known Weibull --shape gives a bound")
    if not (lives.age_from > lives.entry_age).any():
        return "no estimate: no unit is known to have survived for any time"
    # If one age fits every failure and no unit outlived it, the likelihood grows as the spread shrinks to nothing.
    # Only where intervals meet at that age does it stay bounded, and then late entry may raise a peak on the way.
    oldest, first = lives.age_from.max(), lives.age_to.min()
    may_peak = oldest == first and lives.entry_age.any() and not (lives.age_to == lives.age_from).any()
    if not sigma_is_fixed and oldest <= first and not may_peak:
        return (
            "no estimate: every failure could be at the oldest age, which leaves the shape unknown; "
            "give a Weibull's with --shape"
        )
    return ""


def standing(fit: Fit) -> str:
    """The status of a fit that has an estimate. A given shape is the remedy for few failures, so one will do."""
    if fit.failures >= FEWEST_FAILURES or "shape" in fit.fixed:
        return "ok"
    return f"too few failures: {fit.failures:g}, where {FEWEST_FAILURES} is the least to rely on"


def _solve(
    groups: Sequence[Lives], blanks: Sequence[Fit], fixed_sigma: float | None, reach: Floats | None
) -> list[Fit]:
    is_fixed, law = fixed_sigma is not None, find_distribution(blanks[0].distribution)
    likelihood = Likelihood.of(groups, law, fixed_sigma)
    maxima = maximise(likelihood, slope_is_fixed=is_fixed)
    is_absurd = (likelihood.spread > _MOST_SIGMA * maxima.slope) & (law.on_log_age and not is_fixed)
    sound, edges = maxima.is_verified & ~is_absurd, []
    if reach is not None and sound.any():
        found = Maxima(maxima.offset[sound], maxima.slope[sound], maxima.sums[:, sound], sound[sound])
        edges = contours(likelihood.only(sound), found, reach[sound], slope_is_fixed=is_fixed)[::-1]
    fits = []
    for place, blank in enumerate(blanks):
        if not sound[place]:
            offer = "" if is_fixed else "; a known Weibull --shape may give one"
            fits.append(replace(blank, status=f"no estimate: the fit did not converge to a maximum{offer}"))
            continue
        offset, slope, (value, _, _, oo, os, ss) = maxima.offset[place], maxima.slope[place], maxima.sums[:, place]
        centre, spread = likelihood.centre[place], likelihood.spread[place]
        sigma, points = spread / slope, None
        inverse = np.diag([-1 / oo, 0]) if is_fixed else np.array([[-ss, os], [os, -oo]]) / (oo * ss - os * os)
        jacobian = np.array([[sigma, -sigma * offset / slope], [0, -1 / slope]])
        if edges:
            offsets, slopes = edges.pop()
            points = np.array([centre + spread / slopes * offsets, spread / slopes, np.zeros_like(slopes)])
        fits.append(
            replace(
                blank,
                status=standing(blank),
                log_likelihood=float(value + likelihood.constant[place]),
                mu=float(centre + sigma * offset),
                sigma=float(sigma),
                covariance=jacobian @ inverse @ jacobian.T,
                _points=points,
            )
        )
    return fits


def with_zero_failure_bound(fit: Fit, lives: Lives, shape: float) -> Fit:
    """The scale at which a Weibull of this shape would show no failure only 1 - confidence of the time."""
    start, end = (ages / (fit.oldest_age or 1) for ages in (lives.entry_age, lives.age_from))
    exposure = float(lives.units @ (end**shape - start**shape))
    if exposure <= 0:
        return fit
    least = math.log(fit.oldest_age) + math.log(exposure / -math.log1p(-fit.confidence)) / shape
    return replace(
        fit,
        status="no estimate: no failures, so there is only a one-sided bound",
        sigma=1 / shape,
        bounds="zero-failure",
        _points=np.array([[least, math.inf], [1 / shape] * 2, [0, 0]]),
    )

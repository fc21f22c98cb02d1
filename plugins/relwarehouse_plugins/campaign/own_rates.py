"""How far a slice's claim rates differ from those that the model of claim rates gives its lots, ages and months.

Each curve's rate is multiplied by a level and a power of age, which a component has in all the models, and by a gamma
factor of the curve's own. Their posterior is worked out on a grid. `docs/campaign.md` has the method.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.rates.exposure import BAND_AGES

# Each maps a standard deviation, on the log scale, to its prior probability. Most slices are ordinary, and a few are not.
_RATIOS = {0.1: 0.45, 0.5: 0.35, 1.5: 0.2}  # of the slice's rate to that of the other units
_POWERS = {0.02: 0.75, 0.3: 0.18, 0.8: 0.07}
_OWN_FACTORS = {0.05: 0.6, 0.3: 0.3, 0.8: 0.1}
_LEAST_REST = 0.005  # the other units' share of the claims
_RATIO_GRID, _POWER_GRID = np.linspace(-7, 7, 281), np.linspace(-2.5, 2.5, 101)
_LOG_AGES = np.log(BAND_AGES + 30)  # so that the first few days do not decide the power


class CurveClaims(NamedTuple):
    """One curve's claims on the slice's units, by band of age."""

    observed: Floats
    expected: Floats  # in the same past, at the rates of all units
    to_come: Floats  # at the rates of all units
    all_units: float  # the curve's claims on all the model's units


class OwnRates(NamedTuple):
    factors: Floats  # by curve: the slice's claims to come over `to_come`
    covariance: Floats  # of their relative errors


def own_rates(curves: Sequence[CurveClaims]) -> OwnRates:
    """The slice's factors for the curves of one component."""
    from scipy.special import gammaln

    all_units = max(sum(curve.all_units for curve in curves), 1e-9)
    share = min(sum(curve.expected.sum() for curve in curves) / all_units, 1 - _LEAST_REST)
    if min(share, sum(curve.observed.sum() for curve in curves) / all_units) > 1 - 4 * _LEAST_REST:
        return OwnRates(np.ones(len(curves)), np.zeros((len(curves), len(curves))))
    # The fleet's rates are partly the slice's own, so the larger it is, the less room it has to differ from them.
    ratio, room = np.exp(_RATIO_GRID)[:, None], np.sqrt(1 - share)
    # The axes of the grid are the spread of the own factors, the level and the power.
    shape = 1 / (room * np.array(list(_OWN_FACTORS))[:, None, None]) ** 2
    level = ratio / (share * ratio + 1 - share)
    log_weight = (
        np.log(list(_OWN_FACTORS.values()))[:, None, None]
        + _log_prior(_RATIO_GRID, _RATIOS, shift=share - 0.5)[:, None]
        + _log_prior(_POWER_GRID, {room * size: chance for size, chance in _POWERS.items()})
    )
    tilts = _tilts(curves)
    means, shapes = [], []
    for curve in curves:
        tilt, observed = tilts[:, : len(curve.expected)], curve.observed.sum()
        expected = level * (tilt @ curve.expected)
        log_weight = log_weight + observed * np.log(level) + np.log(tilt) @ curve.observed
        log_weight += gammaln(shape + observed) - gammaln(shape) - observed * np.log(shape)
        log_weight -= (shape + observed) * np.log1p(expected / shape)
        ahead = tilt @ curve.to_come / curve.to_come.sum() if curve.to_come.any() else 1
        means.append((level * ahead * (shape + observed) / (shape + expected)).ravel())
        shapes.append(np.broadcast_to(shape + observed, log_weight.shape).ravel())
    weight = np.exp(log_weight - log_weight.max()).ravel()
    weight /= weight.sum()
    factors = np.array(means) @ weight
    relative = np.array(means) / factors[:, None]
    covariance = (relative * weight) @ relative.T - 1 + np.diag((relative**2 / np.array(shapes)) @ weight)
    return OwnRates(factors, covariance)


def _log_prior(grid: Floats, sizes: Mapping[float, float], shift: float = 0) -> Floats:
    """A mixture of normal distributions, whose means are `shift` times their variances. At -0.5, e^x has the mean 1."""
    sd = np.array(list(sizes))[:, None]
    density = np.exp(-(((grid - shift * sd**2) / sd) ** 2) / 2)
    return np.asarray(np.log(np.array(list(sizes.values())) @ (density / density.sum(axis=1, keepdims=True)) + 1e-300))


def _tilts(curves: Sequence[CurveClaims]) -> Floats:
    """By power and band: a factor on the rate that moves claims between ages, and keeps their total over the cover."""
    claims = np.full(max(len(curve.expected) for curve in curves), 1e-300)
    for curve in curves:
        claims[: len(curve.expected)] += curve.expected + curve.to_come
    tilts = np.exp(np.outer(_POWER_GRID, _LOG_AGES[: len(claims)]))
    return np.asarray(tilts / (tilts @ (claims / claims.sum()))[:, None])

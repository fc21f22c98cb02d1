"""Claims per unit and day at each age, for every mode of a fleet at once. `docs/warranty.md` has the method.

The rate has a level of its own in each piece of the observed ages. A fitted hazard gives it its slope within a piece,
and carries it on beyond the oldest age.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from relwarehouse_plugins._warranty import exposure
from relwarehouse_plugins._warranty.fleet import MONTH, Fleet, Floats, Ints
from relwarehouse_plugins._warranty.intervals import Moments

_PIECE_CLAIMS = 10
_ANCHOR_SHARE = 0.25  # of the claims, at the oldest ages, that set the level beyond them
_SHAPE_CLAIMS = 400  # no amount of data makes a shape surer than this many claims would, as no family is exact
_SHAPE_DRAWS = 15
_LIMITED_PRIOR = 0.1


@dataclass(frozen=True)
class Rates:
    edges: Ints  # of the cells of age, in days
    counts: Floats  # claims by mode and piece
    per_claim: Floats  # by mode, piece and cell: the rate that one claim of the piece adds
    rivals: Floats  # by mode, plausible shape and cell

    @property
    def size(self) -> int:
        return int(self.edges[-1])

    def daily(self, weights: Floats) -> Floats:
        """The weighted sum of the modes' rates, for each day in service."""
        return np.repeat(np.einsum("k,kp,kpc->c", weights, self.counts, self.per_claim), np.diff(self.edges))

    def expect(self, exposures: Floats) -> Moments:
        """Each mode's claims from each column of daily exposure."""
        cells = np.add.reduceat(exposures, self.edges[:-1], axis=0)
        weights = self.per_claim @ cells
        mean = np.einsum("kp,kpm->km", self.counts, weights)
        of_levels = np.einsum("kp,kpm->km", np.maximum(self.counts, 0.5), weights**2)
        return Moments(mean, of_levels + np.mean((self.rivals @ cells - mean[:, None]) ** 2, axis=1))


def failure_hazard(fleet: Fleet, rates: Rates) -> Floats:
    return rates.daily(fleet.subjects[0].weights * fleet.modes.is_failure)


def fit_rates(fleet: Fleet, oldest_needed: int) -> Rates:
    row, age, part = fleet.claim_days
    size = max(oldest_needed, fleet.oldest, int(age.max())) + 1
    edges = _cell_edges(size)
    at_risk = np.add.reduceat(exposure.seen(fleet, size), edges[:-1])
    # A claim on a unit's first day can come before any whole day of exposure.
    at_risk[0] = max(at_risk[0], float(not at_risk.any()))
    last_seen = np.flatnonzero(at_risk > 0)[-1]
    cell = np.minimum(np.searchsorted(edges, age) - 1, last_seen)
    modes, cells = len(fleet.modes.claims), len(at_risk)
    claims = np.bincount(fleet.claims.mode[row] * cells + cell, fleet.claims.number[row] * part, modes * cells)
    claims = claims.reshape(modes, cells)

    log_shapes = _plausible_shapes(claims, at_risk, _candidates(size, max(fleet.oldest, 1)))
    # With an odd number of draws, the middle one is the median.
    middle = np.sort(log_shapes, axis=1)[:, _SHAPE_DRAWS // 2, None]
    shapes = np.exp(np.concatenate([middle, log_shapes], axis=1))
    expected = shapes[:, 0] * at_risk
    expected *= (claims.sum(axis=1) / expected.sum(axis=1))[:, None]
    piece = _pieces(expected, np.where(edges[:-1] < 10, -1, (edges[:-1] + 1) // MONTH).astype(int))
    is_beyond = np.arange(cells) > last_seen
    holds = ((piece[:, None, :] == np.arange(piece.max() + 1)[:, None]) & ~is_beyond).astype(float)

    counts, due = np.einsum("kpc,kc->kp", holds, claims), np.einsum("kpc,kc->kp", holds, expected)
    anchors = (np.cumsum(due, axis=1) - due < _ANCHOR_SHARE * due.sum(axis=1, keepdims=True)).astype(float)
    exposed = (shapes * at_risk) @ holds.transpose(0, 2, 1)
    within = np.divide(1, exposed, out=np.zeros_like(exposed), where=exposed > 0)
    beyond = anchors[:, None] / (exposed * anchors[:, None]).sum(axis=2, keepdims=True)
    per_claim = (within[:, 0, :, None] * holds + beyond[:, 0, :, None] * is_beyond) * shapes[:, :1]
    levels = (within * counts[:, None]) @ holds + (beyond @ counts[:, :, None]) * is_beyond
    return Rates(edges, counts, per_claim, (levels * shapes)[:, 1:])


def _cell_edges(size: int) -> Ints:
    """Thirds of a month, and finer at first."""
    thirds = np.round(np.arange(1, size / MONTH * 3) * MONTH / 3).astype(int)
    return np.unique(np.minimum(np.concatenate([[0, 1, 3], thirds, [size]]), size))


def _pieces(expected: Floats, month: Ints) -> Ints:
    """Numbers each cell's piece from the oldest: whole months in service, joined until they expect enough claims."""
    starts = np.flatnonzero(np.diff(month, prepend=month[0] - 1))
    monthly = np.add.reduceat(expected, starts, axis=1)
    left = np.cumsum(monthly, axis=1)
    piece, held = np.zeros(monthly.shape, dtype=int), monthly[:, -1]
    for place in range(len(starts) - 2, -1, -1):
        is_new = (held >= _PIECE_CLAIMS) & (left[:, place] >= _PIECE_CLAIMS / 2)
        piece[:, place] = piece[:, place + 1] + is_new
        held = monthly[:, place] + held * ~is_new
    return np.repeat(piece, np.diff(starts, append=len(month)), axis=1)


def _plausible_shapes(claims: Floats, at_risk: Floats, candidates: tuple[Floats, Floats]) -> Floats:
    """Log hazards by mode, draw and cell: evenly spaced quantiles of the shapes, weighted by their likelihood."""
    log_shapes, log_prior = candidates
    total = claims.sum(axis=1, keepdims=True)
    fit = claims @ log_shapes.T - total * np.log(np.exp(log_shapes) @ at_risk)
    log_weights = fit * np.minimum(1, _SHAPE_CLAIMS / total) + log_prior
    weights = np.cumsum(np.exp(log_weights - log_weights.max(axis=1, keepdims=True)), axis=1)
    quantiles = (np.arange(_SHAPE_DRAWS) + 0.5) / _SHAPE_DRAWS
    return np.asarray(log_shapes[(weights[:, None, :] < quantiles[:, None] * weights[:, -1:, None]).sum(axis=2)])


@lru_cache(maxsize=16)  # the models of a warehouse are often as old as each other
def _candidates(size: int, oldest: int) -> tuple[Floats, Floats]:
    """Log hazards by cell, from the one that falls fastest to the steepest, and their log prior."""
    from scipy.special import log_ndtr

    edges = _cell_edges(size) / oldest
    log_ages = np.log(np.append(np.maximum(edges, 1e-200), [0.5, 1, 2]))
    weibull = np.exp(np.geomspace(0.1, 15, 240)[:, None] * log_ages)
    at_oldest, sigma = _grid(np.array([-3.5, -2.5, -1.5]), np.geomspace(0.15, 12, 50))
    lognormal = -log_ndtr(-at_oldest - log_ages / sigma)
    # A weak subpopulation: Weibull lives in a few of the units, which run out.
    spent, shape = _grid(np.geomspace(0.7, 40, 12), np.geomspace(0.6, 4, 12))
    limited = -np.expm1(-spent * np.exp(shape * log_ages))
    cumulative = np.vstack([weibull, lognormal, limited])
    half, whole, double = cumulative[:, -3:].T
    hazards = np.diff(cumulative[:, :-3], axis=1) / np.diff(edges) / whole[:, None]
    # With few claims, slopes far from those met in the field (about 0.3 to 5) need evidence, and so does running out.
    slopes = np.append(np.log2(whole / half)[: -len(shape)], shape)
    log_prior = -(((np.log(slopes) - 0.2) / 0.75) ** 2) / 2
    log_prior[-len(shape) :] += np.log(_LIMITED_PRIOR)
    order = np.argsort(double / whole)
    return np.log(np.maximum(hazards, 1e-6))[order], log_prior[order]


def _grid(one: Floats, other: Floats) -> tuple[Floats, Floats]:
    return np.repeat(one, len(other))[:, None], np.tile(other, len(one))[:, None]

"""The claim rate (claims per unit-day) by age, for every mode of a fleet at once. `docs/warranty.md` has the method.

Ages are cut into cells of about ten days, and a mode's observed cells are joined into segments that each expect enough
claims. The claims in a segment set the level of the rate there. A fitted hazard curve, called the shape, gives the
slope within a segment, and extrapolates the rate beyond the oldest age observed.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.exposure import reported_exposure
from relwarehouse_plugins._warranty.fleet import DAYS_PER_MONTH, Fleet, Ints, sum_by
from relwarehouse_plugins._warranty.intervals import Moments

_CLAIMS_PER_SEGMENT = 10
_ANCHOR_SHARE = 0.25  # this share of the claims, at the oldest ages, sets the level of the extrapolation
_MOST_SHAPE_CLAIMS = 400  # no family of shapes is exact, so the likelihood counts as this many claims at most
_SHAPE_DRAWS = 15  # odd, so that the middle draw is the median
_WEAK_SUBPOPULATION_PRIOR = 0.1


@dataclass(frozen=True)
class Rates:
    cell_edges: Ints  # ages in days
    claims: Floats  # by mode and segment
    rate_per_claim: Floats  # by mode, segment and cell: what one claim in the segment adds to the cell's rate
    alternatives: Floats  # by mode, draw and cell: the rate under each plausible shape

    @property
    def ages(self) -> int:
        """The number of days in service that the rates cover."""
        return int(self.cell_edges[-1])

    def daily(self, weights: Floats) -> Floats:
        """The weighted sum of the modes' rates, for each day in service."""
        by_cell = np.einsum("m,ms,msc->c", weights, self.claims, self.rate_per_claim)
        return np.repeat(by_cell, np.diff(self.cell_edges))

    def expected_claims(self, exposures: Floats) -> Moments:
        """Each mode's claims from each column of daily exposure."""
        by_cell = np.add.reduceat(exposures, self.cell_edges[:-1], axis=0)
        per_claim = self.rate_per_claim @ by_cell
        mean = np.einsum("ms,msp->mp", self.claims, per_claim)
        level_variance = np.einsum("ms,msp->mp", np.maximum(self.claims, 0.5), per_claim**2)
        shape_variance = np.mean((self.alternatives @ by_cell - mean[:, None]) ** 2, axis=1)
        return Moments(mean, level_variance + shape_variance)


def failure_hazard(fleet: Fleet, rates: Rates) -> Floats:
    """The whole unit's daily claim rate, without the no-fault claims."""
    return rates.daily(fleet.unit_weights * fleet.modes.is_failure)


def fit_rates(fleet: Fleet, oldest_needed: int) -> Rates:
    """Rates for all the observed ages, extrapolated as far as the age `oldest_needed`."""
    ages = max(oldest_needed, fleet.oldest_age, int(fleet.claim_days.age.max())) + 1
    edges = _cell_edges(ages)
    exposure = np.add.reduceat(reported_exposure(fleet, ages), edges[:-1])
    if not exposure.any():
        exposure[0] = 1  # a claim on a unit's first day can come before any whole day of exposure
    last_observed = int(np.flatnonzero(exposure > 0)[-1])
    claims = _claims_by_cell(fleet, edges, last_observed)

    log_draws = _plausible_shapes(claims, exposure, _candidate_shapes(ages, max(fleet.oldest_age, 1)))
    log_median = np.sort(log_draws, axis=1)[:, _SHAPE_DRAWS // 2, None]
    shapes = np.exp(np.concatenate([log_median, log_draws], axis=1))  # by mode, shape and cell; the median comes first
    expected = shapes[:, 0] * exposure
    expected *= (claims.sum(axis=1) / expected.sum(axis=1))[:, None]

    # The first ten days count as a month of their own.
    month_in_service = np.where(edges[:-1] < 10, -1, (edges[:-1] + 1) // DAYS_PER_MONTH).astype(int)
    segment = _segments(expected, month_in_service)
    is_beyond = np.arange(len(exposure)) > last_observed
    in_segment = ((segment[:, None, :] == np.arange(segment.max() + 1)[:, None]) & ~is_beyond).astype(float)
    segment_claims = np.einsum("msc,mc->ms", in_segment, claims)
    segment_expected = np.einsum("msc,mc->ms", in_segment, expected)
    expected_at_older_ages = np.cumsum(segment_expected, axis=1) - segment_expected
    is_anchor = (expected_at_older_ages < _ANCHOR_SHARE * segment_expected.sum(axis=1, keepdims=True)).astype(float)

    # By mode, shape and segment: what one claim adds to the level within its segment, and to the level beyond the data.
    shaped_exposure = (shapes * exposure) @ in_segment.transpose(0, 2, 1)
    within = np.divide(1, shaped_exposure, out=np.zeros_like(shaped_exposure), where=shaped_exposure > 0)
    beyond = is_anchor[:, None] / (shaped_exposure * is_anchor[:, None]).sum(axis=2, keepdims=True)
    rate_per_claim = (within[:, 0, :, None] * in_segment + beyond[:, 0, :, None] * is_beyond) * shapes[:, :1]
    levels = (within * segment_claims[:, None]) @ in_segment + (beyond @ segment_claims[:, :, None]) * is_beyond
    return Rates(edges, segment_claims, rate_per_claim, (levels * shapes)[:, 1:])


def _cell_edges(ages: int) -> Ints:
    """Thirds of a month, with finer cells over the first days."""
    thirds = np.round(np.arange(1, ages / DAYS_PER_MONTH * 3) * DAYS_PER_MONTH / 3).astype(int)
    return np.unique(np.minimum(np.concatenate([[0, 1, 3], thirds, [ages]]), ages))


def _claims_by_cell(fleet: Fleet, edges: Ints, last_observed: int) -> Floats:
    """By mode and cell. A claim beyond the last cell with any exposure is counted in that cell."""
    row, age, fraction = fleet.claim_days
    cell = np.minimum(np.searchsorted(edges, age) - 1, last_observed)
    modes, cells = len(fleet.modes.claims), len(edges) - 1
    claims = sum_by(fleet.claims.mode[row] * cells + cell, fleet.claims.mode_claims[row] * fraction, modes * cells)
    return claims.reshape(modes, cells)


def _segments(expected: Floats, month_in_service: Ints) -> Ints:
    """By mode and cell: the number of the cell's segment, counted from the oldest.

    Whole months in service are joined until they expect enough claims.
    """
    first_cells = np.flatnonzero(np.diff(month_in_service, prepend=month_in_service[0] - 1))
    monthly = np.add.reduceat(expected, first_cells, axis=1)
    up_to_month = np.cumsum(monthly, axis=1)
    segment, in_open_segment = np.zeros(monthly.shape, dtype=int), monthly[:, -1]
    for month in range(len(first_cells) - 2, -1, -1):
        is_new = (in_open_segment >= _CLAIMS_PER_SEGMENT) & (up_to_month[:, month] >= _CLAIMS_PER_SEGMENT / 2)
        segment[:, month] = segment[:, month + 1] + is_new
        in_open_segment = monthly[:, month] + np.where(is_new, 0, in_open_segment)
    return np.repeat(segment, np.diff(first_cells, append=len(month_in_service)), axis=1)


def _plausible_shapes(claims: Floats, exposure: Floats, candidates: tuple[Floats, Floats]) -> Floats:
    """Log hazards by mode, draw and cell: the candidates at evenly spaced quantiles of their posterior weight."""
    log_shapes, log_prior = candidates
    total = claims.sum(axis=1, keepdims=True)
    log_likelihood = claims @ log_shapes.T - total * np.log(np.exp(log_shapes) @ exposure)
    log_weights = log_likelihood * np.minimum(1, _MOST_SHAPE_CLAIMS / total) + log_prior
    cumulative = np.cumsum(np.exp(log_weights - log_weights.max(axis=1, keepdims=True)), axis=1)
    quantiles = (np.arange(_SHAPE_DRAWS) + 0.5) / _SHAPE_DRAWS
    drawn = (cumulative[:, None, :] < quantiles[:, None] * cumulative[:, -1:, None]).sum(axis=2)
    return np.asarray(log_shapes[drawn])


@lru_cache(maxsize=16)  # the models in a warehouse often have the same ages
def _candidate_shapes(ages: int, oldest_observed: int) -> tuple[Floats, Floats]:
    """Log hazards by candidate and cell, ordered from the fastest falling to the fastest rising, and their log prior."""
    from scipy.special import log_ndtr

    # Age is measured in multiples of the oldest age observed. The three extra ages measure each candidate's slope.
    edges = _cell_edges(ages) / oldest_observed
    log_ages = np.log(np.append(np.maximum(edges, 1e-200), [0.5, 1, 2]))
    weibull = np.exp(np.geomspace(0.1, 15, 240)[:, None] * log_ages)
    z_at_oldest, sigma = _all_pairs(np.array([-3.5, -2.5, -1.5]), np.geomspace(0.15, 12, 50))
    lognormal = -log_ndtr(-z_at_oldest - log_ages / sigma)
    # In a weak subpopulation only a few units can fail. They have Weibull lives, so their claims die out.
    weak_hazard_at_oldest, weak_shape = _all_pairs(np.geomspace(0.7, 40, 12), np.geomspace(0.6, 4, 12))
    weak = -np.expm1(-weak_hazard_at_oldest * np.exp(weak_shape * log_ages))
    cumulative = np.vstack([weibull, lognormal, weak])
    at_half, at_oldest, at_double = cumulative[:, -3:].T
    hazards = np.diff(cumulative[:, :-3], axis=1) / np.diff(edges) / at_oldest[:, None]
    # The prior favours the Weibull slopes that are met in the field (about 0.3 to 5), and claims that do not die out.
    slopes = np.append(np.log2(at_oldest / at_half)[: -len(weak)], weak_shape)
    log_prior = -(((np.log(slopes) - 0.2) / 0.75) ** 2) / 2
    log_prior[-len(weak) :] += np.log(_WEAK_SUBPOPULATION_PRIOR)
    order = np.argsort(at_double / at_oldest)
    return np.log(np.maximum(hazards, 1e-6))[order], log_prior[order]


def _all_pairs(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Every combination of the two arrays' values, as two columns."""
    return np.repeat(first, len(second))[:, None], np.tile(second, len(first))[:, None]

"""From the modes' expected claims to prediction intervals for claims and money."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._warranty.fleet import Fleet, Floats, Modes, Subject


class Moments(NamedTuple):
    """By mode and column: the expected claims, and the variance of that estimate."""

    mean: Floats
    variance: Floats


class Prediction(NamedTuple):
    """By subject and column. Costs are NaN if none is known."""

    claims: Floats
    claims_lower: Floats
    claims_upper: Floats
    cost: Floats
    cost_lower: Floats
    cost_upper: Floats

    def at(self, subject: int, column: int | slice) -> dict[str, Floats]:
        return {name: np.atleast_1d(values[subject, column]) for name, values in self._asdict().items()}

    def cell(self, column: int, subject: int = 0) -> tuple[float, float, float, float, float, float]:
        claims, lower, upper, cost, least, most = (float(values[subject, column]) for values in self)
        return claims, lower, upper, cost, least, most


def with_total(columns: Floats) -> Floats:
    return np.column_stack([columns, columns.sum(axis=1)])


def claim_costs(modes: Modes) -> tuple[Floats, Floats, Floats]:
    """Each mode's mean cost, the variance of one claim's, and that of the mean. The whole model's fill any gap."""
    costed = modes.costed.sum()
    if not costed:
        return (np.full(len(modes.cost), np.nan),) * 3
    count = np.maximum(modes.costed, 1)
    usual = modes.cost.sum() / costed
    usual_spread = max(modes.cost_squares.sum() / costed - usual**2, 0)
    mean = np.where(modes.costed > 0, modes.cost / count, usual)
    own_spread = np.maximum(modes.cost_squares - count * mean**2, 0) / np.maximum(count - 1, 1)
    spread = np.where(modes.costed > 1, own_spread, usual_spread)
    return mean, spread, spread / count


def predict(
    fleet: Fleet, moments: Moments, confidence: float, subjects: Sequence[Subject] = (), most: float = np.inf
) -> Prediction:
    """Adds the modes up for each subject (by default the unit alone). There cannot be more than `most` claims."""
    from scipy.special import gammaincinv, nbdtrik

    weights = np.array([subject.weights for subject in subjects or fleet.subjects[:1]])
    mean, variance = weights @ moments.mean, weights**2 @ moments.variance
    tails = (0.5 - confidence / 2, 0.5 + confidence / 2)
    # A Poisson count whose mean is a gamma variable. The half is Jeffreys's, and matters when claims are few.
    scale = np.maximum(variance / np.maximum(np.maximum(mean, np.sqrt(variance / 2)), 1e-12), 1e-6)
    lower, upper = (np.ceil(nbdtrik(tail, mean / scale + 0.5, 1 / (1 + scale)) - 1e-9) + 0.0 for tail in tails)
    lower, upper = np.minimum(lower, np.floor(mean)), np.maximum(np.minimum(upper, most), np.ceil(mean - 1e-9)) + 0.0

    each, spread, error = (values[:, None] for values in claim_costs(fleet.modes))
    bears = (weights > 0).astype(float)
    cost = bears @ (moments.mean * each)
    cost_variance = bears @ (
        moments.mean * (each**2 + spread) + moments.variance * (each**2 + error) + moments.mean**2 * error
    )
    centre = np.maximum(cost * (1 + scale / 2 / np.maximum(mean, scale / 2)), 1e-9)
    unit = np.maximum(cost_variance / centre, 1e-9)
    least, dearest = (gammaincinv(centre / unit, tail) * unit * (cost > 0) for tail in tails)
    # A very skewed gamma has a lower tail of a sliver of one claim, which is nothing.
    least = least * ((lower > 0) & (least * mean >= 0.01 * cost))
    return Prediction(mean, lower, upper, cost, np.minimum(least, cost), np.maximum(dearest, cost))

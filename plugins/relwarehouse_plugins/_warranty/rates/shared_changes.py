"""Finds a change in the lots of a component that several models have, which no one model's claims may show clearly.

A change has one date and one size. Each model takes part in it or not, and its own claims have the last word on that.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.fleet import Ints
from relwarehouse_plugins._warranty.rates.evidence import Change, Changes, Evidence, normalized
from relwarehouse_plugins._warranty.rates.priors import lot_changes

_TAKES_PART = 0.8  # the prior chance that a model has a change that is in its component
_SIZES = np.linspace(-2, 2, 41)
_LEAST_Z = 2.5
_LEAST_PROBABILITY = 0.3  # a less likely change is not worth another fit


class LotEvidence(NamedTuple):
    """What one curve's claims say of its lots, if nothing has changed."""

    lot_months: Ints
    evidence: Evidence


class SharedChange(NamedTuple):
    """A model's part in a change: its effect on the log rate of each lot, averaged over its dates and sizes."""

    mean: Floats
    covariance: Floats
    likeliest: Change


def shared_change(own: LotEvidence, others: Sequence[LotEvidence]) -> SharedChange | None:
    months = np.unique(np.concatenate([each.lot_months for each in (own, *others)]))
    changes = lot_changes(len(months) + 1)
    if changes is None or not others:
        return None
    views = [_in_own_lots(each, changes, months) for each in (own, *others)]
    # Most changes have next to no evidence, and would only take time.
    information, score = (np.array([view[index] for view in views]) for index in (0, 1))
    is_kept = (score**2 > _LEAST_Z**2 * information).any(axis=0) | (
        score.sum(axis=0) ** 2 > _LEAST_Z**2 * information.sum(axis=0)
    )
    if not is_kept.any():
        return None
    changes, in_own_lots = changes.only(is_kept), views[0][2].only(is_kept)
    own_part, *parts = (
        np.log(_TAKES_PART) + score[:, is_kept, None] * _SIZES - information[:, is_kept, None] * _SIZES**2 / 2
    )
    density = np.exp(-(_SIZES**2) / 2 / changes.variance[:, None]) / np.sqrt(2 * np.pi * changes.variance[:, None])
    sides = 2 * np.where(_SIZES > 0, changes.upward[:, None], 1 - changes.upward[:, None])
    # Both are by change and size.
    log_odds = np.log(changes.chance[:, None] * density * sides * (_SIZES[1] - _SIZES[0]))
    log_odds += np.logaddexp(np.log(1 - _TAKES_PART), parts).sum(axis=0)
    of_others = normalized(np.append(log_odds.ravel(), 0))[:-1].sum()
    weights = normalized(
        np.concatenate([(log_odds + own_part).ravel(), log_odds.ravel() + np.log(1 - _TAKES_PART), [0]])
    )
    weights = weights[: log_odds.size].reshape(log_odds.shape) * (in_own_lots.first < in_own_lots.stop)[:, None]
    # What this model's claims show by themselves is left to its own fit.
    if weights.sum() < _LEAST_PROBABILITY or of_others < _LEAST_PROBABILITY / 3:
        return None

    shapes, by_change = in_own_lots.shapes, weights.sum(axis=1)
    mean = (weights @ _SIZES) @ shapes
    covariance = (shapes.T * (weights @ _SIZES**2)) @ shapes - np.outer(mean, mean)
    best = int(by_change.argmax())
    first, stop = int(in_own_lots.first[best]), int(in_own_lots.stop[best])
    size = float(weights[best] @ _SIZES / by_change[best])
    return SharedChange(
        mean, covariance, Change(first, None if stop == len(mean) else stop, size, float(weights.sum()))
    )


def _in_own_lots(lots: LotEvidence, changes: Changes, months: Ints) -> tuple[Floats, Floats, Changes]:
    """This curve's information and score for each change, and the changes in its own lots instead of in `months`."""
    entries = len(lots.lot_months) + 1
    entry_of = np.append(np.searchsorted(lots.lot_months, months), [entries - 1, entries])
    # A model that was built only before a change, or only after it, has nothing to compare.
    first, stop = entry_of[changes.first], entry_of[changes.stop]
    is_seen = (first < entries - 1) & ((first > 0) | (stop < entries - 1))
    own = Changes(entries, first * is_seen, stop * is_seen, changes.variance, changes.chance, changes.upward)
    information, score = lots.evidence.on(own)
    return information[0], score[0], own

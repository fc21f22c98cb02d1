"""Estimates how many pieces of each part one claim of each mode takes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.fleet import Flags, Modes
from relwarehouse_plugins._warranty.inputs import FleetKey
from relwarehouse_plugins.spares.inputs import Usage

_ABSURD_FACTOR = 10  # times the largest ordinary quantity
_SUSPECT_SHARE = 0.02  # of a part's claims: those with the largest quantities, which are not taken as ordinary
_FEWEST_TO_COMPARE = 3  # a part with fewer claims is judged against the quantities of all the parts


class AbsurdQuantity(NamedTuple):
    fleet: FleetKey
    usage: Usage
    usual: float  # the pieces that are counted instead


class Pieces(NamedTuple):
    """The pieces on one claim, by part and mode."""

    parts: list[str]
    mean: Floats
    mean_square: Floats
    alongside: Floats  # the part of `mean` that goes out with another part, the causal one
    sources: Floats  # by mode and mode: the weight of the second mode's own claims in the first one's estimate
    error: Floats  # the variance of the mean of each mode's own claims

    @property
    def is_known(self) -> Flags:
        """For each mode, whether any claim tells which parts it takes."""
        return np.asarray(self.sources.any(axis=1))


def without_absurd_quantities(
    usage: Mapping[FleetKey, Sequence[Usage]],
) -> tuple[dict[FleetKey, list[Usage]], list[AbsurdQuantity]]:
    """Puts the part's median in place of a quantity that is far above its others, as a price typed there would be."""
    with_parts = [row for rows in usage.values() for row in rows if row.part]
    by_part: dict[str | None, list[Usage]] = defaultdict(list)
    for row in with_parts:
        by_part[row.part].append(row)
    overall = _usual_and_limit(with_parts) or (1, np.inf)
    limits = {part: _usual_and_limit(rows) or overall for part, rows in by_part.items()}
    cleaned, absurd = {key: list(rows) for key, rows in usage.items()}, []
    for key, rows in cleaned.items():
        for place, row in enumerate(rows):
            usual, limit = limits.get(row.part, (0, np.inf))
            if row.pieces >= limit:
                absurd.append(AbsurdQuantity(key, row, usual))
                rows[place] = row._replace(pieces=usual)
    return cleaned, absurd


def _usual_and_limit(rows: Sequence[Usage]) -> tuple[float, float] | None:
    """The median quantity, and the smallest that is absurd. None if the claims are too few to tell."""
    pieces, shares = np.array(sorted((row.pieces, row.shares) for row in rows)).reshape(-1, 2).T
    claims, up_to = round(shares.sum()), np.cumsum(shares) + 1e-6
    if claims < _FEWEST_TO_COMPARE:
        return None
    suspects = max(int(_SUSPECT_SHARE * claims), 2 if claims >= 20 else 1)
    median, largest_ordinary = pieces[np.searchsorted(up_to, [claims / 2, claims - suspects])]
    return float(median), float(_ABSURD_FACTOR * largest_ordinary)


def pieces_per_claim(modes: Modes, usage: Sequence[Usage]) -> Pieces:
    """A mode without itemised claims takes the parts of its component's other modes."""
    mode_of = {key: mode for mode, key in enumerate(zip(modes.code, modes.component, strict=True))}
    usage = [row for row in usage if (row.failure_code, row.component) in mode_of]
    parts = sorted({row.part for row in usage if row.part})
    place_of = {part: place for place, part in enumerate(parts)}
    claims = np.zeros(len(mode_of))
    total, squares, alongside = np.zeros((3, len(parts), len(mode_of)))
    for row in usage:
        mode = mode_of[row.failure_code, row.component]
        if row.part:
            total[place_of[row.part], mode] += row.shares * row.pieces
            squares[place_of[row.part], mode] += row.shares * row.pieces**2
            alongside[place_of[row.part], mode] += row.shares * row.pieces * row.is_alongside
        else:
            claims[mode] = row.claims
    same_component = (modes.component[:, None] == modes.component) & (modes.component != "unassigned")
    sources = np.where(claims[:, None] > 0, np.eye(len(claims)), same_component * claims)
    sources = sources / np.maximum(sources.sum(axis=1, keepdims=True), 1)
    mean, mean_square, alongside = (sums / np.maximum(claims, 1) for sums in (total, squares, alongside))
    # One more claim is imagined that took none of the part, so that a few claims which happen to agree leave some doubt.
    variance = squares / (claims + 1) - (total / (claims + 1)) ** 2
    error = np.maximum(variance, 0) / np.maximum(claims, 1)
    return Pieces(parts, mean @ sources.T, mean_square @ sources.T, alongside @ sources.T, sources, error)

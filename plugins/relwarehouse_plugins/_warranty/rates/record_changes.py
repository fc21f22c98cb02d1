"""Settles which modes share a curve, and allows for changes in how the claims were recorded: gaps and changes of coding."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.covers import Part
from relwarehouse_plugins._warranty.fleet import Ints
from relwarehouse_plugins._warranty.rates.breaks import Break, break_in_share, find_break
from relwarehouse_plugins._warranty.rates.curves import Counts, choice_for, modes_by_curve
from relwarehouse_plugins._warranty.rates.exposure import BAND_EDGES, Axes

_GAP_FACTOR = 0.25  # when all claims fall below this share of their rate, they are taken to be missing
_LONGEST_BACKLOG = 6  # months; claims that have gone uncoded for longer are taken to stay so
_BLURRED_MONTHS = 3  # a change by date of report reaches back this far by date of failure
_MONTHS_AS_NEW = 12
_FALLEN = 0.85  # of a code's earlier rate
_SURELY_SOME = 15  # expected claims, of which some must have come


class CurveModes(NamedTuple):
    """The modes of one curve."""

    cover: int
    modes: Ints  # indexes into the part's modes, with the leading one first
    shares: Floats  # of the curve's claims from now on
    month_factors: Floats  # known factors on its past months, as multiples of the rate from now on
    own_break: Break | None = None
    recoded_from: int | None = None  # the month from which claims moved between its modes


class RecordChanges(NamedTuple):
    gap: Break | None  # months that lack most of their claims
    uncoded: Break | None  # months in which far more claims have neither a code nor a component
    claims_stop_at: float | None  # an age in days, well within cover, beyond which there is no claim at all


def settle_curves(
    parts: Sequence[Part], counts: Sequence[Counts], axes: Axes
) -> tuple[list[CurveModes], RecordChanges]:
    months = len(axes.months)
    all_claims = sum((each.by_month.sum(axis=0) for each in counts), np.zeros(months))
    busiest = max(counts, key=lambda each: each.by_month.sum())
    gap = find_break(_joined(busiest, slice(None)), np.ones(months), None, axes)
    gap = gap._replace(stop=gap.stop or months) if gap and gap.factor < _GAP_FACTOR else None
    known = gap.factors(months) if gap else np.ones(months)

    def curve_of(cover: int, modes: Ints) -> CurveModes:
        own, claims = _joined(counts[cover], modes), parts[cover].fleet.modes.claims[modes]
        found = find_break(own, known, all_claims - own.by_month, axes) if months > 1 else None
        shares = claims / claims.sum() if claims.any() else np.ones(1)
        return CurveModes(cover, modes, shares, known * found.factors(months) if found else known, found)

    grouped = [
        (cover, modes) for cover, part in enumerate(parts) for modes in modes_by_curve(part.fleet, counts[cover])
    ]
    curves, uncoded = [], None
    without_code = [(cover, modes) for cover, modes in grouped if _is_uncoded(parts[cover], modes)]
    if without_code and len(grouped) > 1:
        cover, modes = without_code[0]
        found = break_in_share(counts[cover].by_month[modes[0]], all_claims)
        if found and (uncoded := _uncoded_span(found, months)):
            own, coded = _coding_factors(counts[cover].by_month[modes[0]], all_claims, uncoded)
            curves, known = [CurveModes(cover, modes, np.ones(1), known * own)], known * coded
            grouped = [each for each in grouped if each[1] is not modes]

    apart = [curve_of(cover, modes) for cover, modes in grouped]
    while apart:
        # A new code comes first, since it may have taken its claims from any other.
        curve = apart.pop(int(np.argmax([each.own_break.factor if each.own_break else 0 for each in apart])))
        found, cover = curve.own_break, curve.cover
        is_source = [
            bool(found) and each.cover == cover and _claims_moved(parts[cover], counts[cover], curve, each)
            for each in apart
        ]
        if found and any(is_source):
            # Claims have moved between these codes, so only their sum has a steady history.
            modes = np.concatenate([each.modes for each in (curve, *compress(apart, is_source))])
            since = min(found.first + _BLURRED_MONTHS - 1, months - 1) if found.stop is None else 0
            recent = counts[cover].by_month[modes, since:].sum(axis=1) + 0.01
            curve = curve_of(cover, modes)._replace(shares=recent / recent.sum(), recoded_from=found.first)
            apart = [each for each, is_joined in zip(apart, is_source, strict=True) if not is_joined]
        curves.append(curve)
    return curves, RecordChanges(gap, uncoded, _age_of_dead_stop(_joined(busiest, slice(None))))


def _claims_moved(part: Part, counts: Counts, broken: CurveModes, other: CurveModes) -> bool:
    """Whether the break in the first curve may be claims that moved to it, or from it, from the other."""
    found, fleet, leads = broken.own_break, part.fleet, (int(broken.modes[0]), int(other.modes[0]))
    component, other_component = fleet.modes.component[list(leads)]
    if not found or choice_for(fleet, leads[0]) != choice_for(fleet, leads[1]):
        return False
    if component == other_component != "unassigned":
        return True
    # Joining unlike modes loses what is known of each, so it is done only until a new code has a history of its own.
    if found.stop or found.factor < 1 or found.first < len(broken.month_factors) - _MONTHS_AS_NEW:
        return False
    if other.own_break and abs(other.own_break.first - found.first) < _BLURRED_MONTHS:
        return True
    claims, exposure = counts.by_month[other.modes].sum(axis=0), counts.exposure.sum(axis=(0, 1))
    before, after = slice(max(found.first - 6, 0), found.first), slice(found.first, found.first + 6)
    expected = claims[before].sum() / max(exposure[before].sum(), 1e-9) * exposure[after].sum()
    is_as_new = not claims[: max(found.first - 1, 0)].any()
    return bool(
        "unassigned" in (component, other_component) and (is_as_new or claims[after].sum() < _FALLEN * expected)
    )


def _joined(counts: Counts, modes: Ints | slice) -> Counts:
    return Counts(counts.exposure, *(margin[modes].sum(axis=0) for margin in counts[1:]))


def _is_uncoded(part: Part, modes: Ints) -> bool:
    return bool(part.fleet.modes.code[modes[0]] == part.fleet.modes.component[modes[0]] == "unassigned")


def _uncoded_span(found: Break, months: int) -> Break | None:
    """The months with more uncoded claims, unless they run on for so long that they are the new normal."""
    if found.factor < 1:
        return Break(0, found.first, 1 / found.factor) if found.stop is None else None
    stop = found.stop or months
    return found._replace(stop=stop) if stop - found.first <= _LONGEST_BACKLOG else None


def _coding_factors(uncoded: Floats, all_claims: Floats, span: Break) -> tuple[Floats, Floats]:
    """By month: the factors on the uncoded claims and on the coded ones, as the share that is uncoded departs from the usual."""
    month, stop = np.arange(len(uncoded)), span.stop or len(uncoded)
    inside = (span.first <= month) & (month < stop)
    near = (span.first - _BLURRED_MONTHS <= month) & (month < stop + 1)
    usual, in_span = ((uncoded @ side + 0.5) / (all_claims @ side + 1) for side in (~near, inside))
    share = np.where(near, (uncoded + np.where(inside, in_span, usual)) / (all_claims + 1), usual)
    return share / usual, (1 - share) / (1 - usual)


def _age_of_dead_stop(counts: Counts) -> float | None:
    """The age in days beyond which there is no claim, if many were expected there.

    That happens when the terms that are loaded are longer than those under which the claims were made.
    """
    exposure, stop = counts.exposure.sum(axis=(0, 2)), int(np.flatnonzero(counts.by_band).max(initial=0)) + 1
    last_bands = slice(max(stop - 3, 0), stop)
    expected = counts.by_band[last_bands].sum() / max(exposure[last_bands].sum(), 1e-9) * exposure[stop:].sum()
    is_dead = counts.by_band[last_bands].sum() >= _SURELY_SOME and expected >= _SURELY_SOME
    return float(BAND_EDGES[stop]) if is_dead else None

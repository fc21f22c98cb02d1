"""Replays the month-end looks at every production month and mode. `docs/warranty.md` has the method."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._warranty.fleet import MONTH, UNKNOWN, Flags, Fleet, Floats, Ints, Subject

_FIRST_LOTS = 7  # these have too few before them, so they are held against each other
_LATEST_MONTHS = 5
_LATEST_SHARE = 0.2  # of a lot's budget, once it is old enough for trouble to begin late
_LAG_NODES = 6
_STILL_HIGH = 0.05


class Signal(NamedTuple):
    subject: Subject
    lot: int
    first_seen: int  # a day
    observed: float
    expected: float
    p_value: float
    ages: tuple[int, int]  # the months in service that were tested
    by_month: tuple[Floats, Floats]  # observed and expected, by month in service


def watched(fleet: Fleet) -> list[tuple[Subject, int]]:
    """The modes to watch, each with the day from which a failure of it was known."""
    first = np.full(len(fleet.modes.claims), 1)
    np.minimum.at(first, fleet.claims.mode, fleet.claims.known)
    finest = [subject for subject in fleet.subjects if subject.scope == fleet.finest_scope]
    own = [(subject, (subject.weights > 0) & fleet.modes.is_failure) for subject in finest]
    return [(subject, int(first[modes].min())) for subject, modes in own if modes.any()]


def find_signals(
    fleet: Fleet, false_alarms: float, series: Sequence[date], *, with_faded: bool = False
) -> list[Signal]:
    """`series` has, in order, the date from which each mode was watched, in all the fleets that share the budget."""
    subjects = [subject for subject, _ in watched(fleet)]
    lots = np.unique(fleet.cover.lot[fleet.cover.lot != UNKNOWN])
    if len(lots) < 2 or not subjects:
        return []
    # Narrow at first, where a hazard can fall steeply and a new lot has all its exposure.
    edges = np.append([0, 1, 3, 7, 15], np.round(np.arange(1, fleet.oldest / MONTH + 2) * MONTH)).astype(int)
    month = np.maximum(np.arange(len(edges) - 1) - 4, 0)
    months = np.arange(lots[0], fleet.this_month + 1)
    looks = np.minimum(fleet.first_day(months + 1) - 1, 0)
    exposures = _exposure(fleet, lots, looks, edges)
    arrivals = _arrivals(fleet, subjects, lots, looks, edges)
    place = np.arange(len(lots))
    peers = ((place < np.maximum(place, _FIRST_LOTS)[:, None]) & (place != place[:, None])).astype(float)

    claims = np.zeros(arrivals.shape[1:])
    flagged_at = np.full(claims.shape[:2], -1)
    latest_from = np.zeros(claims.shape[:2], dtype=int)
    for look, (day, exposure) in enumerate(zip(looks, exposures, strict=True)):
        claims += arrivals[look]
        age = months[look] - lots
        is_active = exposure.sum(axis=1) > (exposures[look - 1].sum(axis=1) if look else 0)
        is_active |= arrivals[look].any(axis=(0, 2))
        # An early look is worth more, so it gets more of the budget. Each look spends a twelfth of the year's.
        weights = is_active / (np.maximum(age, 0) + 2)
        level = false_alarms / 12 / max(bisect_right(series, fleet.day(day)), 1) * weights / max(weights.sum(), 1e-12)
        late_share = _LATEST_SHARE * (age > _LATEST_MONTHS + 1)
        since = np.maximum(np.where(exposure > 0, month, 0).max(axis=1) - _LATEST_MONTHS + 1, 0)
        cells = _Cells.of(claims, exposure, peers, flagged_at < 0)
        overall = cells.p_values() < level * (1 - late_share)
        lately = cells.p_values(month >= since[:, None]) < level * late_share
        is_new = (overall | lately) & (flagged_at < 0)
        flagged_at[is_new] = look
        latest_from = np.where(is_new & ~overall, since, latest_from)

    cells = _Cells.of(claims, exposures[-1], peers, flagged_at < 0)
    tested = month >= latest_from[:, :, None]
    p_values = cells.p_values(tested)
    signals = []
    for mode, lot in zip(*np.nonzero((flagged_at >= 0) & ((p_values < _STILL_HIGH) | with_faded)), strict=True):
        observed, expected = cells.observed[mode, lot], cells.expected[mode, lot]
        oldest = int(month[exposures[-1, lot] > 0].max()) + 1
        signals.append(
            Signal(
                subjects[mode],
                int(lots[lot]),
                int(looks[flagged_at[mode, lot]]),
                float(observed @ tested[mode, lot]),
                float(expected @ tested[mode, lot]),
                float(p_values[mode, lot]),
                (int(latest_from[mode, lot]) + 1, oldest),
                (np.bincount(month, observed)[:oldest], np.bincount(month, expected)[:oldest]),
            )
        )
    return signals


class _Cells(NamedTuple):
    """By mode, lot and band of age, where both the lot and its peers have exposure."""

    observed: Floats
    expected: Floats  # at the peers' rate
    pooled: Floats  # the claims of both
    due: Floats  # the lot's part of those, by exposure

    @classmethod
    def of(cls, claims: Floats, exposure: Floats, peers: Floats, is_sound: Flags) -> "_Cells":
        their_claims, their_exposure = (peers @ (values * is_sound[:, :, None]) for values in (claims, exposure))
        shared = (exposure > 0) & (their_exposure > 0)
        their_exposure = np.maximum(their_exposure, 1e-12)
        pooled = (claims + their_claims) * shared
        expected = their_claims * exposure / their_exposure * shared
        return cls(claims * shared, expected, pooled, pooled * exposure / (exposure + their_exposure))

    def p_values(self, bands: Flags | None = None) -> Floats:
        """Given each band's claims, a sound lot's are binomial. One binomial for all bands has the heavier tail."""
        from scipy.special import betainc

        observed, pooled, due = (
            (values if bands is None else values * bands).sum(axis=2)
            for values in (self.observed, self.pooled, self.due)
        )
        p_values = np.ones(observed.shape)
        high = observed > due + 1
        p_values[high] = betainc(observed[high], (pooled - observed)[high] + 1, due[high] / pooled[high])
        return p_values


def _exposure(fleet: Fleet, lots: Ints, looks: Ints, edges: Ints) -> Floats:
    """Unit-days whose claims were in, by look, lot and band of age."""
    cover = fleet.cover
    known = cover.lot != UNKNOWN
    lot, start, units = np.searchsorted(lots, cover.lot[known]), cover.start[known], cover.units[known]
    entry, window = cover.first[known] - start, cover.last[known] - start
    band_of = np.searchsorted(edges, np.arange(edges[-1]), side="right") - 1
    shape = (len(looks), len(lots), len(edges) - 1)
    base = (np.arange(len(looks))[:, None] * len(lots) + lot) * shape[2]

    def up_to(age: Ints) -> Floats:
        cell, size = (base + band_of[age]).ravel(), int(np.prod(shape))
        ending = np.bincount(cell, np.broadcast_to(units, base.shape).ravel(), size).reshape(shape)
        part = np.bincount(cell, np.broadcast_to(units * (age - edges[band_of[age]]), base.shape).ravel(), size)
        passed = np.cumsum(ending[..., ::-1], axis=2)[..., ::-1] - ending
        return np.asarray(part.reshape(shape) + passed * np.diff(edges))

    # The lag is stood in for by the means of equally likely slices of it.
    slices = np.searchsorted(fleet.reported, (np.arange(_LAG_NODES * 100) + 0.5) / (_LAG_NODES * 100))
    lags, counts = np.unique(slices.reshape(_LAG_NODES, -1).mean(axis=1).round().astype(int), return_counts=True)
    reached = [up_to(np.clip(looks[:, None] - lag - start, entry, window)) for lag in lags]
    total = np.average(reached, axis=0, weights=counts) - (up_to(entry) if entry.any() else 0)
    return np.where(total > 1e-6, total, 0.0)


def _arrivals(fleet: Fleet, subjects: list[Subject], lots: Ints, looks: Ints, edges: Ints) -> Floats:
    """First failures by the look that first saw them, mode, lot and band. One bad unit's repeats raise no alarm."""
    claims = fleet.claims
    weights = np.array([subject.weights for subject in subjects]) * fleet.modes.is_failure
    row, age, part = fleet.claim_days
    counted = (claims.number * claims.is_first * weights.max(axis=0)[claims.mode] * np.isin(claims.lot, lots))[
        row
    ] * part
    shape = (len(looks), len(subjects), len(lots), len(edges) - 1)
    places = (
        np.searchsorted(looks, claims.known)[row],
        weights.argmax(axis=0)[claims.mode][row],
        np.searchsorted(lots, claims.lot)[row],
        np.searchsorted(edges, age) - 1,
    )
    cells = np.ravel_multi_index(places, shape, mode="clip")
    return np.bincount(cells, counted, int(np.prod(shape))).reshape(shape).astype(float)

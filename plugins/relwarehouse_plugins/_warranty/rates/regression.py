"""Poisson regression with normal priors, by Newton's method.

Each curve has entries of its own: age, then season, then lots. All curves share the calendar's entries. The claims
enter only by their totals for each lot, band and month, and the curves are eliminated one by one, so the work grows
with their number and not with its cube.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.rates.evidence import Evidence, Term
from relwarehouse_plugins._warranty.rates.priors import AGE_ENTRIES, SEASON_ENTRIES

AGE = slice(0, AGE_ENTRIES)
OWN_SEASON = slice(AGE_ENTRIES, AGE_ENTRIES + SEASON_ENTRIES)
LOTS = slice(AGE_ENTRIES + SEASON_ENTRIES, None)
_LARGEST_RISE = 2.0  # of a log rate in one step, since Newton's method overshoots from below


class Terms(NamedTuple):
    age: Term
    season: Term
    lots: Term


@dataclass
class Block:
    """Curves that have the same exposure. The first axis of every other array is the curve."""

    exposure: Floats  # by lot, band and month
    by_lot: Floats  # claims
    by_band: Floats
    by_month: Floats
    known_factors: Floats  # by month
    age_basis: Floats  # by band and entry
    prior_mean: Floats
    terms: Sequence[Terms]
    entries: Floats = field(init=False)
    # The rest are set by each step. `covariance` is that of the entries if the calendar's were known.
    information: Floats = field(init=False)
    score: Floats = field(init=False)
    with_calendar: Floats = field(init=False)  # the information between the entries and the calendar's
    covariance: Floats = field(init=False)
    expected_by_lot: Floats = field(init=False)

    def __post_init__(self) -> None:
        self.entries = self.prior_mean.copy()

    def prior_covariance(self, *, for_intervals: bool) -> Floats:
        covariance = np.zeros((*self.entries.shape, self.entries.shape[1]))
        for curve, terms in enumerate(self.terms):
            for part, term in zip((AGE, OWN_SEASON, LOTS), terms, strict=True):
                covariance[curve, part, part] = term.covariance_for_intervals if for_intervals else term.covariance
        return covariance


class Regression:
    """The calendar's entries are those of its term, and then the error in the reporting lag."""

    def __init__(self, blocks: Sequence[Block], calendar: Term, waves: Floats, lag_effect: Floats) -> None:
        """`waves` is the season's basis, and `lag_effect` what one standard error of lag does to each month's claims."""
        self.blocks, self.calendar, self._waves = blocks, calendar, waves
        self._month_basis = np.column_stack([np.eye(len(waves), calendar.kernels.shape[1]), lag_effect])
        self.calendar_entries = np.zeros(self._month_basis.shape[1])

    def step(self, *, for_intervals: bool = False) -> float:
        """Moves toward the posterior mode, and returns twice the log likelihood that the move was to gain.

        With `for_intervals` nothing moves, and the covariances allow for the doubt about the priors too.
        """
        score = np.zeros(len(self.calendar_entries))
        information, own_information = np.zeros((2, len(score), len(score)))
        for block in self.blocks:
            calendar_information, calendar_score = self._linearize(block)
            block.covariance = _posterior(block.prior_covariance(for_intervals=for_intervals), block.information)
            crossed = block.with_calendar.reshape(-1, len(score))
            response = (block.covariance @ block.with_calendar).reshape(crossed.shape)
            own_information += calendar_information
            information += calendar_information - crossed.T @ response
            score += calendar_score - block.score.ravel() @ response
        prior = np.eye(len(score))
        prior[:-1, :-1] = self.calendar.covariance_for_intervals if for_intervals else self.calendar.covariance
        self.calendar_covariance = _posterior(prior, information)
        self._information, self._score = information, score
        if for_intervals:
            return 0

        calendar_move = self.calendar_covariance @ score - self.calendar_entries
        moves = [block.prior_mean + self._solution(block) - block.entries for block in self.blocks]
        gain = float(calendar_move @ own_information @ calendar_move)
        self.calendar_entries += calendar_move * _damping((self._month_basis @ calendar_move).max())
        for block, move in zip(self.blocks, moves, strict=True):
            gain += float(np.einsum("mp,mpq,mq->", move, block.information, move))
            gain += 2 * float(np.einsum("mp,mpq,q->", move, block.with_calendar, calendar_move))
            by_band = (block.age_basis @ move[:, AGE, None])[:, block.exposure.any(axis=(0, 2)), 0]
            rise = by_band.max(axis=1) + move[:, LOTS].max(axis=1) + (move[:, OWN_SEASON] @ self._waves.T).max(axis=1)
            block.entries += move * _damping(rise)[:, None]
        return gain

    def evidence(self, block: Block, part: slice) -> list[Evidence]:
        """For each curve of the block, on one of its terms, as of the last step."""
        rows = block.information[:, part]
        explained = rows @ block.covariance
        crossed = block.with_calendar[:, part] - explained @ block.with_calendar
        information = rows[:, :, part] - explained @ rows.mT - crossed @ self.calendar_covariance @ crossed.mT
        score = block.score[:, part] - (rows @ self._solution(block)[..., None])[..., 0]
        score -= block.with_calendar[:, part] @ (self.calendar_covariance @ self._score)
        return [Evidence(*pair) for pair in zip(information, score, strict=True)]

    def calendar_evidence(self) -> Evidence:
        explained = self._information @ self.calendar_covariance
        information, score = self._information - explained @ self._information, self._score - explained @ self._score
        return Evidence(information[:-1, :-1], score[:-1])

    def _solution(self, block: Block) -> Floats:
        """The last step's full solution for the block's entries, less their prior mean."""
        score = block.score - block.with_calendar @ (self.calendar_covariance @ self._score)
        return np.asarray((block.covariance @ score[..., None])[..., 0])

    def _linearize(self, block: Block) -> tuple[Floats, Floats]:
        """Sets the block's normal likelihood around the current entries, and returns the calendar's part of it."""
        entries, basis, waves, exposure = block.entries, block.age_basis, self._waves, block.exposure
        curves, (lots, bands, months) = len(entries), exposure.shape
        age = np.exp(np.clip((basis @ entries[:, AGE, None])[..., 0], -60, 20))
        lot = np.exp(entries[:, LOTS])
        month = block.known_factors * np.exp(
            entries[:, OWN_SEASON] @ waves.T + self._month_basis @ self.calendar_entries
        )
        # The expected claims for each pair of lot, band and month.
        lot_band = (month @ exposure.reshape(-1, months).T).reshape(curves, lots, bands) * lot[..., None] * age[:, None]
        lot_month = (age @ exposure).transpose(1, 0, 2) * lot[..., None] * month[:, None]
        band_month = (lot @ exposure.reshape(lots, -1)).reshape(curves, bands, months) * age[..., None] * month[:, None]
        by_lot, by_band, by_month = lot_band.sum(axis=2), lot_band.sum(axis=1), lot_month.sum(axis=1)

        with_months = np.concatenate([basis.mT @ band_month, waves.T * by_month[:, None], lot_month], axis=1)
        information = np.zeros((*entries.shape, entries.shape[1]))
        information[:, :, OWN_SEASON] = with_months @ waves
        information[:, OWN_SEASON] = information[:, :, OWN_SEASON].mT
        information[:, AGE, AGE] = basis.mT @ (basis * by_band[..., None])
        information[:, LOTS, AGE] = lot_band @ basis
        information[:, AGE, LOTS] = information[:, LOTS, AGE].mT
        information[:, LOTS, LOTS] = by_lot[..., None] * np.eye(lots)
        block.information, block.with_calendar = information, with_months @ self._month_basis
        block.expected_by_lot = by_lot

        surplus = block.by_month - by_month
        by_age_entry = ((block.by_band - by_band)[:, None] @ basis)[:, 0]
        moved = entries - block.prior_mean
        block.score = np.column_stack([by_age_entry, surplus @ waves, block.by_lot - by_lot])
        block.score += (information @ moved[..., None])[..., 0] + block.with_calendar @ self.calendar_entries
        calendar_information = (self._month_basis.T * by_month.sum(axis=0)) @ self._month_basis
        calendar_score = surplus.sum(axis=0) @ self._month_basis + calendar_information @ self.calendar_entries
        return calendar_information, calendar_score + np.einsum("mp,mpq->q", moved, block.with_calendar)


def _posterior(prior: Floats, information: Floats) -> Floats:
    """The posterior covariance, in a form that needs no inverse of the prior, which is singular where a term is off."""
    return np.asarray(np.linalg.solve(np.eye(prior.shape[-1]) + prior @ information, prior))


def _damping(rise: Floats) -> Floats:
    return np.asarray(_LARGEST_RISE / np.maximum(rise, _LARGEST_RISE))

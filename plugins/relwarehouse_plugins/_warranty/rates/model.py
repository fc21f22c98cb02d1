"""A fleet's fitted claim rates."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.fleet import Ints
from relwarehouse_plugins._warranty.rates.breaks import Break
from relwarehouse_plugins._warranty.rates.curves import AgeCurve
from relwarehouse_plugins._warranty.rates.evidence import Change
from relwarehouse_plugins._warranty.rates.exposure import Axes
from relwarehouse_plugins._warranty.rates.priors import season_basis
from relwarehouse_plugins._warranty.rates.record_changes import RecordChanges
from relwarehouse_plugins._warranty.rates.shared_changes import LotEvidence
from relwarehouse_plugins._warranty.rates.turns import Progress


class Curve(NamedTuple):
    """The claim rate of one mode, or of several that are alike."""

    cover: int  # an index into the fleet's parts with claims
    modes: Ints  # indexes into the whole fleet's modes
    shares: Floats  # of the curve's claims, by mode
    claims: float
    age: AgeCurve
    season: Floats  # the entries of its own season
    lots: Floats  # a factor for each lot; a single one if the curve has too few claims to tell lots apart
    average_lot: float
    # Both are for the curve's entries: age, season, then lots.
    covariance: Floats  # given the calendar's entries
    response: Floats  # how far they fall as each of the calendar's entries rises
    oldest_band: int  # the oldest age that the claims say anything about
    unseen_bends: float  # the standard deviation of the bends beyond the ages observed
    lot_sd: float
    lots_vary: float  # the probability that they do
    has_season: float  # the probability that it has one of its own
    changes: Sequence[Change]
    lot_evidence: LotEvidence | None
    lender: str | None  # the model whose age curve it starts from
    known_factors: Floats  # by past month, from breaks and from changes in the records
    own_break: Break | None
    recoded_from: int | None  # the month from which claims moved between its modes
    belies_choice: bool  # the claims contradict the shape that fit_choices gives it

    def daily_rate(self, bands: int) -> Floats:
        """By band of age. No unit is taken to claim more than once a day."""
        return np.exp(np.clip(self.age.log_rate(bands), -60, 0))


@dataclass(frozen=True, eq=False)
class ClaimModel:
    axes: Axes
    curves: Sequence[Curve]
    calendar: Floats  # the log factors of the past months and of the next twelve, then the error in the lag
    calendar_root: Floats  # a square root of their covariance
    lag_effect: Floats  # by past month: what one standard error of lag does to the log of the unreported claims
    month_sd: float  # of a coming month's own noise
    drift_sd: float  # of the drift in a coming month
    months_vary: float  # this and the next two are probabilities
    drifts: float
    has_season: float
    changes: Sequence[Change]
    record_changes: RecordChanges
    converged: bool
    progress: Progress

    @cached_property
    def size(self) -> int:
        """About how many bytes it holds."""
        return 8 * self.calendar_root.nbytes + sum(
            2000 + 3 * each.covariance.nbytes + each.response.nbytes for each in self.curves
        )

    def calendar_entry(self, months: Ints) -> Ints:
        """A coming month has the entry of the same month of the next twelve."""
        axes = self.axes
        ahead = len(axes.months) + (months - axes.this_month - 1) % 12
        return np.where(months > axes.this_month, ahead, np.maximum(months - axes.first_month, 0))

    def month_factors(self, curve: Curve, months: Ints) -> Floats:
        entry = self.calendar_entry(months)
        known = np.append(curve.known_factors, np.ones(12))[entry]
        return np.asarray(known * np.exp(self.calendar[entry] + season_basis(months) @ curve.season))

    def yearly_factor(self, curve: Curve) -> float:
        return float(self.month_factors(curve, self.axes.next_year).mean())

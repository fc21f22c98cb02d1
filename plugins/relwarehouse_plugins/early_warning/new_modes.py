"""Finds a failure mode that no earlier lot had, even if no single production month has enough of it to be flagged."""

from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.covers import parts_with_claims
from relwarehouse_plugins._warranty.fleet import UNKNOWN, Fleet, Subject, month_date, sum_by
from relwarehouse_plugins._warranty.prices import mean_price
from relwarehouse_plugins._warranty.rates.exposure import Units, band_of, past_exposure
from relwarehouse_plugins.early_warning.excess import excess_p_values
from relwarehouse_plugins.early_warning.tables import NewMode
from relwarehouse_plugins.early_warning.to_come import whole_cost_to_come

_RECENT_MONTHS = 24  # a mode that began with an older lot is no longer news
_LOT_SD = 0.2  # the spread is not yet known for a new mode


class NewModeSignal(NamedTuple):
    subject: Subject
    row: NewMode


def watched_for_novelty(fleet: Fleet) -> list[Subject]:
    """The named components and failure codes that have failures."""
    return [
        subject
        for subject in fleet.subjects
        if subject.scope != "unit" and subject.name != "unassigned" and fleet.failure_modes(subject).any()
    ]


def find_new_modes(fleet: Fleet, modelled: Fleet, level: float) -> list[NewModeSignal]:
    """A code is left out if its component is new too."""
    signals, claims = [], fleet.claims
    is_counted = claims.is_first & (claims.production_month != UNKNOWN)
    in_new_component = np.zeros(len(fleet.modes.claims), dtype=bool)
    for subject in watched_for_novelty(fleet):
        modes = fleet.failure_modes(subject)
        rows = is_counted & modes[claims.mode]
        if not rows.any() or in_new_component[modes].all():
            continue
        first = int(claims.production_month[rows].min())
        if first < fleet.this_month - _RECENT_MONTHS or not (fleet.cover.production_month < first).any():
            continue
        under_cover = next(part.fleet for part in parts_with_claims(fleet) if modes[part.modes].any())
        earlier, later = _exposure_before_and_from(under_cover, first)
        ages = (claims.age_from + claims.age_to)[rows] // 2
        failures = sum_by(np.minimum(band_of(ages), len(later) - 1), claims.mode_claims[rows], len(later))
        total, pro_rata = failures.sum(), failures @ ((later + 1e-9) / (earlier + later + 1e-9))
        p_value = float(excess_p_values(np.array([total]), np.array([total]), np.array([pro_rata]), _LOT_SD)[0])
        if p_value < level:
            in_new_component |= modes & (subject.scope == "component")
            months = len(np.unique(claims.production_month[rows]))
            first_known = fleet.day(claims.known_day[rows].min())
            costs = total * mean_price(fleet, modes), whole_cost_to_come(modelled, subject)
            signals.append(
                NewModeSignal(subject, NewMode(month_date(first), total, months, first_known, p_value, *costs))
            )
    return signals


def _exposure_before_and_from(fleet: Fleet, month: int) -> Floats:
    """By band of age: the reported unit-days of the units built before this month, and of the rest."""
    cover = fleet.cover
    is_dated = cover.production_month != UNKNOWN
    units = Units(
        (cover.production_month >= month).astype(int),
        cover.start,
        cover.first_day,
        cover.last_day,
        cover.units * is_dated,
    )
    return past_exposure(fleet, units, np.array([fleet.this_month]), 2, reported=True)[:, :, 0]

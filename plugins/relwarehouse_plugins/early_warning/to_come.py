"""Estimates how much of an alert's cost is still to come, from the model of claim rates."""

import math
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.claim_model import claims_by_age
from relwarehouse_plugins._warranty.covers import parts_with_claims
from relwarehouse_plugins._warranty.fleet import NEVER, Cover, Flags, Fleet, Ints, Subject
from relwarehouse_plugins._warranty.intervals import prices_to_come
from relwarehouse_plugins._warranty.outlook import RESERVED, UNREPORTED, Outlook


class UsualClaims(NamedTuple):
    """What some units would claim at the rate of an average lot."""

    units: float
    so_far: float  # reported, and within the base cover, like the failures that an alert counts
    to_come: float  # in the rest of the subject's own cover; NaN if no terms say when that ends


def usual_claims(modelled: Fleet, subject: Subject, months: Ints, from_age: float = 0) -> UsualClaims:
    """The usual claims of the units built in these months. `from_age` leaves their younger days in service out of `so_far`."""
    modes, mean_lag = _modes_of(modelled, subject), float((1 - modelled.reported_within).sum())
    covers = [modelled.cover, *(own.cover for own in modelled.component_covers)]
    days = max(int((np.where(each.end == NEVER, 0, each.end) - each.start).max(initial=1)) for each in covers)
    ages = np.arange(max(days, modelled.oldest_age) + 1, dtype=np.float64)
    rates = claims_by_age(modelled, len(ages) - 1)

    def built(cover: Cover) -> Cover:
        return Cover._make(column[np.isin(cover.production_month, months)] for column in cover)

    def claims_between(cumulative: Floats, cover: Cover, after: Floats | Ints, until: Floats | Ints) -> float:
        first, last = (np.interp(day - cover.start, ages, cumulative) for day in (after, until))
        return float(cover.units @ np.maximum(last - first, 0))

    base, so_far, to_come = built(modelled.cover), 0.0, 0.0
    for part in parts_with_claims(modelled):
        if not modes[part.modes].any():
            continue
        daily = rates[part.modes[modes[part.modes]]].sum(axis=0) * part.fleet.share_under_limit(ages[1:] - 0.5)
        cumulative, own = np.append(0, np.cumsum(daily)), built(part.fleet.cover)
        so_far += min(
            claims_between(
                cumulative,
                cover,
                np.maximum(cover.first_day, cover.start + from_age),
                np.minimum(cover.last_day, -mean_lag),
            )
            for cover in (base, own)
        )
        in_service_until = np.where(own.last_day == 0, own.end, 0)
        to_come += claims_between(cumulative, own, np.zeros_like(own.end), in_service_until)
        if (in_service_until == NEVER).any():
            to_come = math.nan
    return UsualClaims(float(base.units.sum()), so_far, to_come)


def whole_cost_to_come(modelled: Fleet, subject: Subject) -> float:
    """The cost of all the subject's future failures on the units sold. NaN if their cover has no known end."""
    modes = _modes_of(modelled, subject)
    if any(modes[part.modes].any() and (part.fleet.cover.end == NEVER).any() for part in parts_with_claims(modelled)):
        return math.nan
    moments = Outlook(modelled).remaining_cover()
    costs = modes @ (moments.mean * prices_to_come(modelled, moments))
    return float(costs[RESERVED] - costs[UNREPORTED])


def _modes_of(modelled: Fleet, subject: Subject) -> Flags:
    """The subject may be that of the fleet under its base cover, which can have fewer modes."""
    same = next(each for each in modelled.subjects if (each.scope, each.name) == (subject.scope, subject.name))
    return modelled.failure_modes(same)

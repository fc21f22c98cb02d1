"""Fits the claim rates of each cover on its own exposure, and adds up what the covers expect."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.covers import Part, in_mode_order, units_covered
from relwarehouse_plugins._warranty.exposure import future_exposure
from relwarehouse_plugins._warranty.fleet import Fleet, Ints, Service
from relwarehouse_plugins._warranty.intervals import Moments
from relwarehouse_plugins._warranty.rates import Rates, failure_hazard, fit_rates


class CoverRates(NamedTuple):
    fleet: Fleet  # the part that has this cover
    rates: Rates
    other_hazard: Floats  # by day in service: the rate at which claims under other covers end a non-repairable unit

    def future_exposure(self, service: Service, edges: Ints) -> Floats:
        """By day in service, with a column for each period between the days in `edges`."""
        return future_exposure(self.fleet, service, edges, failure_hazard(self.fleet, self.rates) + self.other_hazard)


def fit_covers(parts: Sequence[Part], oldest_needed: Sequence[int]) -> list[CoverRates]:
    """The rates of each part, extrapolated as far as its age in `oldest_needed`."""
    fitted = [(part.fleet, fit_rates(part.fleet, oldest)) for part, oldest in zip(parts, oldest_needed, strict=True)]
    covers = []
    for fleet, rates in fitted:
        other_hazard = np.zeros(rates.ages)
        for other, other_rates in fitted:
            if other is not fleet and not fleet.repairable:
                ages = min(rates.ages, other_rates.ages)
                # A failure outside cover brings no claim, so its unit stays in the exposure, in future as in the past.
                also_covered = np.minimum(
                    _share_covered(other, ages) / np.maximum(_share_covered(fleet, ages), 1e-12), 1
                )
                other_hazard[:ages] += failure_hazard(other, other_rates)[:ages] * also_covered
        covers.append(CoverRates(fleet, rates, other_hazard))
    return covers


def joined_moments(parts: Sequence[Part], moments: Sequence[Moments]) -> Moments:
    """The moments of all the parts, in the order of the whole fleet's modes."""
    return Moments._make(in_mode_order(parts, values) for values in zip(*moments, strict=True))


def extrapolated_share(covers: Sequence[CoverRates], exposures: Sequence[Floats]) -> float:
    """Of the claims expected from each cover's daily exposure, the share beyond the oldest age observed in that cover."""
    beyond = total = 0.0
    for (fleet, rates, _), exposure in zip(covers, exposures, strict=True):
        claims_by_age = rates.daily(fleet.unit_weights) * exposure
        beyond += claims_by_age[fleet.oldest_age :].sum()
        total += claims_by_age.sum()
    return float(beyond / max(total, 1e-12))


def _share_covered(fleet: Fleet, ages: int) -> Floats:
    """The share of the units whose cover includes each day in service."""
    within_months = units_covered(fleet.cover, np.arange(1, ages + 1)) / max(fleet.cover.units.sum(), 1e-12)
    return np.asarray(within_months * fleet.share_under_limit(np.arange(ages, dtype=float) + 0.5))

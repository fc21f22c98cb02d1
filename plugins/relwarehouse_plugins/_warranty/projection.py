"""Projects a fleet's claims over the coming months. The forecast and its back-test share this calculation."""

from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple

import numpy as np

from relwarehouse.plugin import Option
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.cover_rates import extrapolated_share, fit_covers, joined_moments
from relwarehouse_plugins._warranty.covers import parts_with_claims, units_in_any
from relwarehouse_plugins._warranty.fleet import Fleet, Ints, Service, merge_services
from relwarehouse_plugins._warranty.from_distribution import SubjectFit, fits_of_part, replace_with_fits
from relwarehouse_plugins._warranty.future_sales import future_sales
from relwarehouse_plugins._warranty.intervals import Moments, with_total

FEWEST_CLAIMS = 10  # a forecast that rests on fewer claims is marked as rough
NO_CLAIMS_STATUS = "no estimate: no claim within cover is known yet"

DistributionOption = Annotated[
    Literal["weibull", "lognormal", "exponential"] | None,
    Option("Forecast from a fit of this distribution instead of from the piecewise claim rate."),
]


class Projection(NamedTuple):
    edges: Ints  # day 0, then the last day of each month
    moments: Moments  # a column for each month, then one for the total
    most_claims: float  # the number of units if each can claim only once, else infinity
    new_units: float  # units that are yet to be sold
    extrapolated: float  # the share of the claims that lie beyond the oldest age observed
    naive_claims: float  # the total at a constant claim rate


def project_claims(
    fleet: Fleet, months: int, planned: Floats | None = None, fits: Sequence[SubjectFit] = ()
) -> Projection:
    """`planned` has the planned sales on each coming day. A subject in `fits` is projected from its fit instead."""
    edges = fleet.month_edges(months)
    last_day, parts = int(edges[-1]), parts_with_claims(fleet)
    new_units = [future_sales(part.fleet, last_day, planned) for part in parts]
    services = [merge_services(part.fleet.in_cover, new) for part, new in zip(parts, new_units, strict=True)]
    covers = fit_covers(parts, [int((np.minimum(end, last_day) - start).max(initial=0)) for start, end, _ in services])
    # A fresh seed keeps one model's interval independent of which other models were selected.
    random = np.random.default_rng(0)
    moments, total_exposures, naive_claims = [], [], 0.0
    for part, cover, service in zip(parts, covers, services, strict=True):
        exposure = with_total(cover.future_exposure(service, edges))
        expected = cover.rates.expected_claims(exposure)
        if own_fits := fits_of_part(fits, part):
            expected = replace_with_fits(part.fleet, expected, own_fits, service, edges, random, cover.other_hazard)
        moments.append(expected)
        total_exposures.append(exposure[:, -1])
        naive_claims += _claims_at_constant_rate(part.fleet, service, last_day)
    claims_once = fleet.modes.is_failure.all() and not fleet.repairable
    return Projection(
        edges=edges,
        moments=joined_moments(parts, moments),
        most_claims=float(np.ceil(units_in_any(services))) if claims_once else np.inf,
        new_units=units_in_any(new_units),
        extrapolated=extrapolated_share(covers, total_exposures),
        naive_claims=naive_claims,
    )


def _claims_at_constant_rate(fleet: Fleet, service: Service, last_day: int) -> float:
    past_unit_days = float((fleet.cover.last_day - fleet.cover.first_day) @ fleet.cover.units)
    future_unit_days = np.maximum(np.minimum(service.end, last_day) - np.maximum(service.start, 0), 0) @ service.units
    return float(fleet.known_claims / max(past_unit_days, 1) * future_unit_days)

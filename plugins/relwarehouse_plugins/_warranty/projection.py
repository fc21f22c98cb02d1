"""Projects a fleet's claims over the coming months. The forecast and its back-test share this calculation."""

from collections.abc import Mapping
from typing import Annotated, Literal, NamedTuple

import numpy as np

from relwarehouse.plugin import Option
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.exposure import future_exposure
from relwarehouse_plugins._warranty.fleet import Fleet, Ints, Service, merge_services
from relwarehouse_plugins._warranty.from_distribution import SubjectFit, replace_with_fits
from relwarehouse_plugins._warranty.future_sales import future_sales
from relwarehouse_plugins._warranty.intervals import Moments, with_total
from relwarehouse_plugins._warranty.rates import extrapolated_share, failure_hazard, fit_rates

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
    fleet: Fleet, months: int, planned: Floats | None = None, fits: Mapping[str, SubjectFit] | None = None
) -> Projection:
    """`planned` has the planned sales on each coming day. A subject in `fits` is projected from its fit instead."""
    edges = fleet.month_edges(months)
    new_units = future_sales(fleet, int(edges[-1]), planned)
    service = merge_services(fleet.in_cover, new_units)
    rates = fit_rates(fleet, int((np.minimum(service.end, edges[-1]) - service.start).max(initial=0)))
    exposure = with_total(future_exposure(fleet, service, edges, failure_hazard(fleet, rates)))
    moments = rates.expected_claims(exposure)
    if fits:
        # A fresh seed keeps one model's interval independent of which other models were selected.
        moments = replace_with_fits(fleet, moments, fits, service, edges, np.random.default_rng(0))
    claims_once = fleet.modes.is_failure.all() and not fleet.repairable
    return Projection(
        edges=edges,
        moments=moments,
        most_claims=float(np.ceil(service.units.sum())) if claims_once else np.inf,
        new_units=float(new_units.units.sum()),
        extrapolated=extrapolated_share(fleet, rates, exposure[:, -1]),
        naive_claims=_claims_at_constant_rate(fleet, service, int(edges[-1])),
    )


def _claims_at_constant_rate(fleet: Fleet, service: Service, last_day: int) -> float:
    past_unit_days = float((fleet.cover.last_day - fleet.cover.first_day) @ fleet.cover.units)
    future_unit_days = np.maximum(np.minimum(service.end, last_day) - np.maximum(service.start, 0), 0) @ service.units
    return float(fleet.known_claims / max(past_unit_days, 1) * future_unit_days)

"""Projects a fleet's claims over the coming months. The forecast and its back-test share this calculation."""

from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple

import numpy as np

from relwarehouse.plugin import Option
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.covers import units_in_any
from relwarehouse_plugins._warranty.fleet import Fleet, Ints, Service, merge_services
from relwarehouse_plugins._warranty.from_distribution import SubjectFit, claims_from_fits, fits_of_part
from relwarehouse_plugins._warranty.future_sales import future_sales
from relwarehouse_plugins._warranty.intervals import Moments
from relwarehouse_plugins._warranty.outlook import Outlook

FEWEST_CLAIMS = 10  # a forecast that rests on fewer claims is marked as rough
NO_CLAIMS_STATUS = "no estimate: no claim within cover is known yet"

DistributionOption = Annotated[
    Literal["weibull", "lognormal", "exponential"] | None,
    Option("Forecast from a fit of this distribution instead of from the model of claim rates."),
]
PricesOption = Annotated[
    Literal["future", "today"],
    Option("Prices of the claims to come: future carries on the trend in cost, and today leaves it out."),
]


class Projection(NamedTuple):
    edges: Ints  # day 0, then the last day of each month
    moments: Moments  # a column for each month, then one for the total
    most_claims: float  # the number of units if each can claim only once, else infinity
    new_units: float  # units that are yet to be sold
    naive_claims: float  # the total at a constant claim rate


def project_claims(
    fleet: Fleet, months: int, planned: Floats | None = None, fits: Sequence[SubjectFit] = ()
) -> Projection:
    """`planned` has the planned sales on each coming day. A subject in `fits` is projected from its fit instead."""
    edges, outlook = fleet.month_edges(months), Outlook(fleet)
    last_day, parts = int(edges[-1]), outlook.parts
    new_units = [future_sales(part.fleet, last_day, planned) for part in parts]
    services = [merge_services(part.fleet.in_cover, new) for part, new in zip(parts, new_units, strict=True)]
    moments, naive_claims = outlook.by_month(months, new_units), 0.0
    # A fresh seed keeps one model's interval independent of which other models were selected.
    random = np.random.default_rng(0)
    for cover, (part, service) in enumerate(zip(parts, services, strict=True)):
        if own_fits := fits_of_part(fits, part):
            other_hazard = outlook.other_covers_hazard(cover, last_day - int(service.start.min(initial=0)))
            fitted = claims_from_fits(part.fleet, own_fits, service, edges, random, other_hazard)
            moments = fitted.in_place_of(moments, part.modes)
        naive_claims += _claims_at_constant_rate(part.fleet, service, last_day)
    claims_once = fleet.modes.is_failure.all() and not fleet.repairable
    return Projection(
        edges=edges,
        moments=moments,
        most_claims=float(np.ceil(units_in_any(services))) if claims_once else np.inf,
        new_units=units_in_any(new_units),
        naive_claims=naive_claims,
    )


def _claims_at_constant_rate(fleet: Fleet, service: Service, last_day: int) -> float:
    past_unit_days = float((fleet.cover.last_day - fleet.cover.first_day) @ fleet.cover.units)
    future_unit_days = np.maximum(np.minimum(service.end, last_day) - np.maximum(service.start, 0), 0) @ service.units
    return float(fleet.known_claims / max(past_unit_days, 1) * future_unit_days)

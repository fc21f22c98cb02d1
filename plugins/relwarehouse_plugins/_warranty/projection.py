"""A fleet's claims in the coming months: the one calculation behind the forecast and its back-test."""

from collections.abc import Callable
from typing import Annotated, Literal, NamedTuple

import numpy as np

from relwarehouse.plugin import Context, Option
from relwarehouse_plugins._warranty import exposure, from_distribution
from relwarehouse_plugins._warranty.fleet import Fleet, Floats, Ints, Service, joined
from relwarehouse_plugins._warranty.intervals import Moments, with_total
from relwarehouse_plugins._warranty.rates import failure_hazard, fit_rates

FEW_CLAIMS = 10
NO_CLAIMS = "no estimate: no claim within cover is known yet"

NamedFit = Annotated[
    Literal["weibull", "lognormal", "exponential"] | None,
    Option("Forecast from this fitted distribution alone, in place of the piecewise claim rate."),
]
Refit = Callable[[Fleet, Moments, Service, Ints], tuple[Moments, int]]


class Outlook(NamedTuple):
    edges: Ints
    moments: Moments  # a column for each month, then the total
    most: float  # claims that are possible
    new_units: float
    extrapolated: float  # share of the claims that lie beyond the oldest age observed
    naive: float
    unfitted: int  # modes that keep the piecewise rate although a distribution was named


def look_ahead(fleet: Fleet, months: int, planned: Floats | None = None, refit: Refit | None = None) -> Outlook:
    edges = fleet.month_edges(months)
    coming = exposure.future_sales(fleet, int(edges[-1]), planned)
    service = joined(fleet.serving, coming)
    rates = fit_rates(fleet, int((np.minimum(service.end, edges[-1]) - service.start).max(initial=0)))
    ahead = with_total(exposure.ahead(fleet, service, edges, failure_hazard(fleet, rates)))
    moments, unfitted = rates.expect(ahead), 0
    if refit:
        moments, unfitted = refit(fleet, moments, service, edges)
    by_age = rates.daily(fleet.subjects[0].weights) * ahead[:, -1]
    past_days = (fleet.cover.last - fleet.cover.first) @ fleet.cover.units
    days_ahead = np.maximum(np.minimum(service.end, edges[-1]) - np.maximum(service.start, 0), 0) @ service.units
    only_failures = fleet.modes.is_failure.all() and not fleet.repairable
    return Outlook(
        edges,
        moments,
        float(np.ceil(service.units.sum())) if only_failures else np.inf,
        float(coming.units.sum()),
        float(by_age[fleet.oldest :].sum() / max(by_age.sum(), 1e-12)),
        float(fleet.modes.of_unit.sum() / max(past_days, 1) * days_ahead),
        unfitted,
    )


def named_fit(context: Context, distribution: str | None, *, earlier: bool = False) -> Refit | None:
    """Fits the first lives that were known on a fleet's as-of date."""

    def refit(fleet: Fleet, moments: Moments, service: Service, edges: Ints) -> tuple[Moments, int]:
        lives = context.lives(fleet.as_of if earlier else None, correct=from_distribution.CORRECTIONS)
        fits = from_distribution.fitted_modes(fleet, lives, str(distribution))
        unfitted = sum(own.scope == fleet.finest_scope and own.name not in fits for own in fleet.subjects)
        # Seeded afresh, so that one model's interval does not depend on which others were selected.
        return from_distribution.replace_with_fits(
            fleet, moments, fits, service, edges, np.random.default_rng(0)
        ), unfitted

    return refit if distribution else None

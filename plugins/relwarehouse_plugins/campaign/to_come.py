"""A slice's claims to come: its units under the reserve's model of claim rates, at the slice's own level and prices."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.claim_model import claim_model
from relwarehouse_plugins._warranty.covers import has_terms
from relwarehouse_plugins._warranty.fleet import DAYS_PER_MONTH, Fleet, Ints, sum_by
from relwarehouse_plugins._warranty.intervals import Moments
from relwarehouse_plugins._warranty.outlook import Outlook, RemainingExposure
from relwarehouse_plugins._warranty.prices import claim_costs, price_trend
from relwarehouse_plugins._warranty.rates.curves import count_cover
from relwarehouse_plugins._warranty.rates.expected import Columns, expected_claims
from relwarehouse_plugins._warranty.rates.model import ClaimModel, Curve
from relwarehouse_plugins.campaign.own_rates import CurveClaims, own_rates

UNREPORTED, FUTURE, AFTER_TREATMENT = range(3)  # the periods of `ModelToCome.moments`
_PRICE_SPREAD = 0.2  # how far a slice's prices are believed to differ from the model's, before any is seen


class Slice(NamedTuple):
    own: Fleet
    whole: Fleet  # all the units of its model, as the reserve sees them
    units: float = 0  # all of the slice's, if known; `own` lacks those whose cover ended before the records begin


class ModelToCome(NamedTuple):
    fleet: Fleet  # the slice's units and claims, with the whole's modes
    priced: Fleet  # the whole, at the slice's prices
    moments: Moments
    usual: Floats  # by mode: the future claims if these units were of an average lot
    so_far: Floats  # by mode: the slice's claims
    units: float
    first_curve: int  # the place of its curves in `ToCome.covariance`


class ToCome(NamedTuple):
    models: list[ModelToCome]
    covariance: Floats  # of the relative errors in the slice's own rates, for the curves of all the models
    without_terms: list[str]  # this and the next name the models that have no estimate
    without_claims: list[str]


def claims_to_come(slices: Sequence[Slice], rollout_months: int) -> ToCome:
    usable = [each for each in slices if has_terms(each.own) and each.whole.has_claims]
    fleets = [_with_modes_of_whole(each.own, each.whole) for each in usable]
    models = [claim_model(each.whole) for each in usable]
    outlooks = [Outlook(fleet, model) for fleet, model in zip(fleets, models, strict=True)]
    remaining = [outlook.remaining_exposure(with_unsold=True) for outlook in outlooks]
    curves = [claims for each in zip(outlooks, remaining, strict=True) for claims in _claims_by_curve(*each)]

    factors, covariance = np.ones(len(curves)), np.zeros((len(curves), len(curves)))
    for places in _pools(fleets, models):
        factors[places], covariance[np.ix_(places, places)] = own_rates([curves[place] for place in places])

    results, first = [], 0
    for (_, whole, units), fleet, model, left in zip(usable, fleets, models, remaining, strict=True):
        own_model = _with_lots(model, [curve.lots * factors[first + place] for place, curve in enumerate(model.curves)])
        usual_model = _with_lots(model, [np.full(len(curve.lots), curve.average_lot) for curve in model.curves])
        priced = _at_own_prices(whole, fleet)
        moments, usual = (_moments(priced, fleet, each, left, rollout_months) for each in (own_model, usual_model))
        so_far = sum_by(fleet.claims.mode, fleet.claims.mode_claims, len(fleet.modes.claims))
        results.append(ModelToCome(fleet, priced, moments, usual.mean[:, FUTURE], so_far, units, first))
        first += len(model.curves)
    return ToCome(
        results,
        covariance,
        without_terms=[own.group.model for own, *_ in slices if not has_terms(own)],
        without_claims=[own.group.model for own, whole, _ in slices if has_terms(own) and not whole.has_claims],
    )


def _with_modes_of_whole(own: Fleet, whole: Fleet) -> Fleet:
    place = {name: mode for mode, name in enumerate(zip(whole.modes.code, whole.modes.component, strict=True))}
    modes = np.array([place[name] for name in zip(own.modes.code, own.modes.component, strict=True)], dtype=int)
    covers = {tuple(cover.components): cover for cover in own.component_covers}
    return replace(
        own,
        modes=whole.modes,
        claims=own.claims._replace(mode=modes[own.claims.mode]),
        usage_limit=own.usage_limit or whole.usage_limit,
        component_covers=[
            (cover := covers[tuple(theirs.components)])._replace(
                modes=theirs.modes, usage_limit=cover.usage_limit or theirs.usage_limit
            )
            for theirs in whole.component_covers
        ],
    )


def _claims_by_curve(outlook: Outlook, left: RemainingExposure) -> Iterator[CurveClaims]:
    model = outlook.model
    counts = [count_cover(part.fleet, model.axes) for part in outlook.parts]
    for curve in model.curves:
        past, is_future = counts[curve.cover], left.ahead > 0
        by_band = [
            past.by_band[np.isin(outlook.parts[curve.cover].modes, curve.modes)].sum(axis=0),
            _by_band(model, curve, past.exposure, model.axes.months),
            _by_band(model, curve, left.exposures[curve.cover][..., is_future], left.months[is_future]),
        ]
        observed, expected, to_come = (np.pad(each, (0, max(map(len, by_band)) - len(each))) for each in by_band)
        yield CurveClaims(observed, expected, to_come, curve.claims)


def _by_band(model: ClaimModel, curve: Curve, exposure: Floats, months: Ints) -> Floats:
    by_lot = exposure @ model.month_factors(curve, months)
    return np.asarray((curve.lots[:, None] * by_lot).sum(axis=0) * curve.daily_rate(exposure.shape[1]))


def _pools(fleets: Sequence[Fleet], models: Sequence[ClaimModel]) -> list[list[int]]:
    """The places of each component's curves, in all the models. A code with no component is pooled with nothing."""
    components = [
        fleet.modes.component[curve.modes[0]]
        for fleet, model in zip(fleets, models, strict=True)
        for curve in model.curves
    ]
    pools: dict[str | int, list[int]] = defaultdict(list)
    for place, component in enumerate(components):
        pools[place if component == "unassigned" else component].append(place)
    return list(pools.values())


def _with_lots(model: ClaimModel, lots: Sequence[Floats]) -> ClaimModel:
    return replace(model, curves=[curve._replace(lots=own) for curve, own in zip(model.curves, lots, strict=True)])


def _moments(priced: Fleet, fleet: Fleet, model: ClaimModel, left: RemainingExposure, rollout_months: int) -> Moments:
    if not fleet.repairable:  # units leave as they fail, so their exposure depends on their rate
        left = Outlook(fleet, model).remaining_exposure(with_unsold=True)
    # The first coming month may have begun already.
    first = np.diff(fleet.month_edges(1))[0] / DAYS_PER_MONTH
    middle = np.where(left.ahead == 1, first / 2, left.ahead - 1.5 + first)
    treated = np.clip(middle / rollout_months, 0, 1) if rollout_months else 1
    periods = np.column_stack([left.ahead == 0, left.ahead > 0, (left.ahead > 0) * treated]).astype(float)
    return expected_claims(priced, model, left.exposures, Columns(left.months, left.ahead == 0, periods))


def _at_own_prices(whole: Fleet, own: Fleet) -> Fleet:
    """Each mode's price moves towards that of the slice's claims, as far as their number earns."""
    if not whole.has_costs:
        return whole
    claims, modes, costs, trend = own.claims, whole.modes, claim_costs(whole.modes), price_trend(whole)
    years = (claims.start + claims.age_to) / 365.25 - trend.years[claims.mode]
    paid, count = (
        sum_by(claims.mode, values, len(modes.claims))
        for values in (claims.prices * np.exp(-trend.yearly * years), claims.priced)
    )
    mean = np.where(costs.mean == 0, 1, costs.mean)
    prior_count = np.maximum(costs.variance / (_PRICE_SPREAD * mean) ** 2, 1)
    factor = (paid / mean + prior_count) / (count + prior_count)
    return replace(
        whole, modes=modes._replace(prices=modes.prices * factor, price_squares=modes.price_squares * factor**2)
    )

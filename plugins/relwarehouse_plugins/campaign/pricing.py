"""Sets the cost of a campaign on one subject against the claims that it would prevent."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from relwarehouse.plugin import Group, counted, listed
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.covers import split_by_cover, units_in_any, units_without_terms
from relwarehouse_plugins._warranty.doubts import Doubts, doubts_about, pooled_doubts
from relwarehouse_plugins._warranty.fleet import Fleet, Service, Subject, merge_services
from relwarehouse_plugins._warranty.intervals import Sums, add_up_fleets, add_up_modes, prices_to_come, with_bounds
from relwarehouse_plugins._warranty.projection import FEWEST_CLAIMS, NO_CLAIMS_STATUS
from relwarehouse_plugins.campaign.tables import Campaign, CampaignModel
from relwarehouse_plugins.campaign.to_come import AFTER_TREATMENT, FUTURE, UNREPORTED, ModelToCome, ToCome

_STANDS_OUT = 1.5  # times the usual claims


class Plan(NamedTuple):
    unit_cost: float
    completion: float
    effectiveness: float
    fixed_cost: float
    rollout_months: int
    with_expired: bool
    confidence: float


@dataclass(frozen=True, eq=False)
class ModelPart:
    """One model's part of a campaign."""

    group: Group
    fleet: Fleet  # the whole model
    row: CampaignModel
    sums: Sums
    doubts: Doubts
    own_covers: Sequence[str]  # for the whole unit: the components whose cover may outlast the base cover
    without_terms: float  # units
    # By curve of all the models, and by period.
    claims_by_curve: Floats
    cost_by_curve: Floats


@dataclass(frozen=True, eq=False)
class PricedCampaign:
    group: Group
    plan: Plan
    models: Sequence[ModelPart]
    row: Campaign | None
    doubts: Doubts | None
    gaps: Sequence[str]  # what is left out, each as a clause

    @property
    def has_costs(self) -> bool:
        return all(each.fleet.has_costs for each in self.models)

    @property
    def status(self) -> str:
        if not (self.row and self.doubts):
            return f"no estimate: {'; '.join(self.gaps)}" if self.gaps else NO_CLAIMS_STATUS
        faults = [self.doubts.status] if self.doubts.status != "ok" else []
        if self.row.claims_so_far < FEWEST_CLAIMS <= self.doubts.known_claims:
            faults.append(
                f"too few claims: {self.row.claims_so_far:g} on these units, so their rate is mostly that of all units"
            )
        if not (self.has_costs or self.doubts.lacks_rates):
            faults.append("no amounts: the claims have no costs")
        return "; ".join([*faults, *(f"incomplete: {gap}" for gap in self.gaps)]) or "ok"


def price_campaign(group: Group, to_come: ToCome, plan: Plan) -> PricedCampaign:
    parts = [
        _model_part(model, subject, len(to_come.covariance), plan)
        for model in to_come.models
        for subject in model.fleet.subjects
        if (subject.scope, subject.name) == (group.scope, group.subject)
    ]
    gaps = (
        [f"no warranty terms say when cover ends for {listed(to_come.without_terms)}"] if to_come.without_terms else []
    )
    if to_come.without_claims and group.scope == "unit":
        gaps.append(f"no claim within cover is known yet for {listed(to_come.without_claims)}")
    if lacking := sum(each.without_terms for each in parts):
        gaps.append(f"no warranty terms fit {counted(lacking, 'unit')}, whose claims are left out")
    if not parts:
        return PricedCampaign(group, plan, [], None, None, gaps)
    doubts = pooled_doubts([(each.group.model, each.row.claims_to_come, each.doubts) for each in parts])
    return PricedCampaign(group, plan, parts, _row(parts, to_come.covariance, plan), doubts, gaps)


def leading_campaign(campaigns: Sequence[PricedCampaign]) -> PricedCampaign:
    """The campaign on the subject in which these units most exceed an average lot, or the first if none stands out."""
    excess = {
        each: each.row.claims_to_come - each.row.usual_claims
        for each in campaigns[1:]
        if each.row and each.row.claims_lower > _STANDS_OUT * each.row.usual_claims
    }
    return max(excess, key=lambda each: excess[each], default=campaigns[0])


def _row(parts: Sequence[ModelPart], covariance: Floats, plan: Plan) -> Campaign:
    def own_variance(by_curve: Floats) -> Floats:
        return np.asarray(np.maximum((by_curve * (covariance @ by_curve)).sum(axis=0), 0))

    def total(column: str) -> float:
        return float(sum(getattr(each.row, column) for each in parts))

    sums = add_up_fleets([each.sums for each in parts])
    sums = sums._replace(
        variance=sums.variance + own_variance(np.sum([each.claims_by_curve for each in parts], axis=0)),
        cost_variance=sums.cost_variance + own_variance(np.nansum([each.cost_by_curve for each in parts], axis=0)),
    )
    units, in_money = total("units"), 1 if all(each.fleet.has_costs for each in parts) else math.nan
    claims_once = not any(each.fleet.repairable or not each.fleet.modes.is_failure.all() for each in parts)
    most_claims = units if claims_once else np.inf
    prediction = with_bounds(sums, plan.confidence, most_claims)
    future = prediction.cell(FUTURE)
    # The prevented claims are a random share of those to come, so their chance variation falls less than they do.
    share = plan.completion * plan.effectiveness
    chance = np.nansum([each.sums.cost**2 / np.maximum(each.sums.claims, 1e-300) for each in parts], axis=0)
    thinned = Sums._make(values * share**power for values, power in zip(sums, (1, 2, 1, 2, 2, 2, 1, 1), strict=True))
    thinned = thinned._replace(cost_variance=thinned.cost_variance + share * (1 - share) * chance)
    prevented = with_bounds(thinned, plan.confidence, most_claims).cell(AFTER_TREATMENT)

    treated = units * plan.completion
    campaign_cost = round(plan.fixed_cost + treated * plan.unit_cost, 2)
    avoided = np.array([prevented.cost, prevented.cost_lower, prevented.cost_upper]) * in_money
    cost, saving = np.round(np.array(future[3:]) * in_money, 2), np.round(avoided - campaign_cost, 2)
    break_even = (avoided - plan.fixed_cost) / (treated or math.nan)
    return Campaign(
        units=units,
        claims_to_come=future.claims,
        claims_lower=future.claims_lower,
        claims_upper=future.claims_upper,
        cost_to_come=cost[0],
        cost_lower=cost[1],
        cost_upper=cost[2],
        campaign_cost=campaign_cost,
        saving=saving[0],
        saving_lower=saving[1],
        saving_upper=saving[2],
        break_even_cost=break_even[0],
        break_even_lower=break_even[1],
        break_even_upper=break_even[2],
        claims_prevented=prevented.claims,
        claims_so_far=total("claims_so_far"),
        usual_claims=total("usual_claims"),
        unreported_cost=round(prediction.cell(UNREPORTED).cost * in_money, 2),
        unsold_units=total("unsold_units"),
        expired_units=total("expired_units"),
        unit_cost=plan.unit_cost,
        completion=plan.completion,
    )


def _model_part(model: ModelToCome, subject: Subject, curves: int, plan: Plan) -> ModelPart:
    fleet, moments, is_own = model.fleet, model.moments, subject.weights > 0
    base, *others = split_by_cover(fleet)
    covers = [
        part.fleet for part in (base, *others) if is_own[part.modes].any() or (part is base and subject.scope == "unit")
    ]
    covered = units_in_any([_covered_today(each) for each in covers])
    unsold = float(fleet.stock.units.sum() + fleet.starting_later.units.sum())
    expired = max(float(fleet.cover.units.sum()), model.units - unsold) - covered
    sums = add_up_modes(model.priced, moments, [subject])
    in_curve = (moments.curve + model.first_curve == np.arange(curves)[:, None]).astype(float)
    row = CampaignModel(
        units=covered + unsold + (expired if plan.with_expired else 0),
        unsold_units=unsold,
        expired_units=expired,
        claims_so_far=float(subject.weights @ model.so_far),
        claims_to_come=float(sums.claims[0, FUTURE]),
        cost_to_come=round(float(sums.cost[0, FUTURE]), 2) if model.priced.has_costs else math.nan,
        usual_claims=float(subject.weights @ model.usual),
    )
    own_covers = [name for own in fleet.component_covers for name in own.components if subject.scope == "unit"]
    return ModelPart(
        group=replace(fleet.group, scope=subject.scope, subject=subject.name, age_unit=None),
        fleet=model.priced,
        row=row,
        sums=sums,
        doubts=doubts_about(model.priced, moments, FUTURE, subject),
        own_covers=own_covers,
        without_terms=max(map(units_without_terms, covers)),
        claims_by_curve=in_curve @ (subject.weights[:, None] * moments.mean),
        cost_by_curve=in_curve @ (is_own[:, None] * moments.mean * prices_to_come(model.priced, moments)),
    )


def _covered_today(fleet: Fleet) -> Service:
    """Like the list of serials, it includes the units whose cover ends on the as-of date."""
    cover = fleet.cover
    ends_today = (cover.last_day == 0) & (cover.end == 0)
    return merge_services(
        fleet.in_cover, Service(cover.start[ends_today], cover.end[ends_today], cover.units[ends_today])
    )

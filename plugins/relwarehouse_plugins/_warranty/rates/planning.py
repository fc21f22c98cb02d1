"""Settles each curve's modes, basis and priors, and groups the curves that have the same exposure."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.covers import Part
from relwarehouse_plugins._warranty.fleet import Fleet, Ints
from relwarehouse_plugins._warranty.rates import priors
from relwarehouse_plugins._warranty.rates.curves import AgeCurve, Counts, choice_for
from relwarehouse_plugins._warranty.rates.evidence import Term
from relwarehouse_plugins._warranty.rates.exposure import BAND_AGES, Axes
from relwarehouse_plugins._warranty.rates.model import ClaimModel
from relwarehouse_plugins._warranty.rates.record_changes import CurveModes
from relwarehouse_plugins._warranty.rates.regression import LOTS, Block, Terms
from relwarehouse_plugins._warranty.rates.shared_changes import SharedChange

# Lots and seasons of their own are for the commonest curves. In the rest, count noise would hide them.
_MOST_WITH_LOTS, _FEWEST_FOR_LOTS = 16, 8
_FEWEST_IF_NEW = 4  # claims of a curve that only the newest lots have
_CONTRADICTION = 4  # standard errors


class Plan(NamedTuple):
    """What is settled about a curve before the fit."""

    part: Part
    own: CurveModes
    age: AgeCurve  # with the prior mean as its entries
    age_term: Term
    lender: str | None
    shared: SharedChange | None
    belies_choice: bool  # the claims contradict the shape that fit_choices gives it

    @property
    def modes(self) -> Ints:
        return self.own.modes

    @property
    def claims(self) -> float:
        return float(self.part.fleet.modes.claims[self.modes].sum())


def plan_curve(
    fleet: Fleet,
    part: Part,
    own: CurveModes,
    counts: Counts,
    model_of: Callable[[Fleet], ClaimModel],
    shared: Mapping[int, SharedChange],
) -> Plan:
    modes = own.modes
    exposure, claims = counts.exposure.sum(axis=0) @ own.month_factors, counts.by_band[modes].sum(axis=0)
    by_band = np.cumsum(claims if claims.any() else exposure)
    entries = np.zeros(priors.AGE_ENTRIES)
    age = AgeCurve(len(exposure) - 1, int(np.searchsorted(by_band, by_band[-1] / 2)), None, entries)
    lead = int(part.modes[modes[0]])
    choice, lender = choice_for(fleet, lead), fleet.lenders.get(lead)
    level = None
    if choice:
        lender, entries[priors.SLOPE] = None, choice.slope or 0
    if lender:
        model = model_of(lender.fleet)
        (curve,) = (each for each in model.curves if lender.mode in each.modes)
        age, entries[priors.LENDERS_SHAPE] = age._replace(lender=curve.age), 1
        if lender.is_related:
            # A successor is most like its predecessor's latest lots.
            factor = curve.lots[-1] * model.yearly_factor(curve)
            has_same_code = np.isin(lender.fleet.modes.code[curve.modes], fleet.modes.code[part.modes[modes]])
            factor *= curve.shares[has_same_code].sum() or 1
            level = float(curve.age.log_rate(age.middle_band + 1)[-1] + np.log(factor))
    if level is None:
        level = np.log(max(claims.sum(), 0.5) / max(exposure @ np.exp(age.log_rate(len(exposure))), 1e-9))
    entries[priors.LEVEL] = level
    term = priors.age_term(choice, borrows_shape=bool(lender), borrows_level=bool(lender and lender.is_related))
    belies = bool(choice and choice.slope is not None and _belies_slope(claims, exposure, choice.slope))
    return Plan(part, own, age, term, lender.fleet.group.model if lender else None, shared.get(lead), belies)


def _belies_slope(claims: Floats, exposure: Floats, slope: float) -> bool:
    """The score test of a power of age. Both arrays are by band."""
    log_age = np.log(BAND_AGES[: len(claims)])
    shares = exposure * np.exp(slope * (log_age - log_age[-1])) + 1e-300
    log_age = log_age - np.average(log_age, weights=shares)
    return bool((claims @ log_age) ** 2 > _CONTRADICTION**2 * claims.sum() * np.average(log_age**2, weights=shares))


def in_blocks(plans: Sequence[Plan], counts: Sequence[Counts], axes: Axes) -> Iterator[tuple[list[Plan], Block]]:
    grouped: dict[tuple[int, bool], list[Plan]] = {}
    for rank, plan in enumerate(sorted(plans, key=lambda plan: -plan.claims)):
        # The lots of a curve that cannot fit would take up its misfit, and carry that into the future.
        has_lots = rank < _MOST_WITH_LOTS and _shows_lots(plan, counts[plan.own.cover]) and not plan.belies_choice
        grouped.setdefault((plan.own.cover, has_lots), []).append(plan)
    for (cover, has_lots), members in grouped.items():
        exposure = counts[cover].exposure
        by_lot, by_band, by_month = (
            np.array([margin[plan.modes].sum(axis=0) for plan in members]) for margin in counts[cover][1:]
        )
        if not has_lots:
            exposure, by_lot = exposure.sum(axis=0, keepdims=True), by_lot.sum(axis=1, keepdims=True)
        terms = [
            Terms(
                plan.age_term,
                # The season of a fleet's only curve is the calendar's.
                priors.own_season_term(varies=has_lots and len(plans) > 1),
                priors.lots_term(axes) if has_lots else priors.no_lots_term(),
            )
            for plan in members
        ]
        basis = np.array([plan.age.basis(exposure.shape[1]) for plan in members])
        prior_mean = np.pad(
            [plan.age.entries for plan in members], [(0, 0), (0, priors.SEASON_ENTRIES + len(exposure))]
        )
        for plan, curve_terms, mean in zip(members, terms, prior_mean, strict=True):
            if plan.shared:
                mean[LOTS], curve_terms.lots.fixed = plan.shared.mean, plan.shared.covariance
        known = np.array([plan.own.month_factors for plan in members])
        yield members, Block(exposure, by_lot, by_band, by_month, known, basis, prior_mean, terms)


def _shows_lots(plan: Plan, counts: Counts) -> bool:
    """Whether the curve has enough claims to tell lots apart. Fewer will do if only the newest lots have any."""
    if not _FEWEST_IF_NEW <= plan.claims < _FEWEST_FOR_LOTS:
        return plan.claims >= _FEWEST_FOR_LOTS
    first_lot = np.flatnonzero(counts.by_lot[plan.modes].sum(axis=0))[0]
    return bool(counts.exposure[first_lot:].sum() < counts.exposure.sum() / 5)

"""Fits a fleet's claim rates, and gathers what the predictions need from the fit."""

from collections.abc import Callable, Mapping

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.covers import parts_with_claims
from relwarehouse_plugins._warranty.fleet import Fleet, sum_by
from relwarehouse_plugins._warranty.rates import priors
from relwarehouse_plugins._warranty.rates.curves import AgeCurve, count_cover
from relwarehouse_plugins._warranty.rates.evidence import Term
from relwarehouse_plugins._warranty.rates.exposure import BAND_AGES, Axes, axes_of
from relwarehouse_plugins._warranty.rates.model import ClaimModel, Curve
from relwarehouse_plugins._warranty.rates.planning import Plan, in_blocks, plan_curve
from relwarehouse_plugins._warranty.rates.record_changes import settle_curves
from relwarehouse_plugins._warranty.rates.regression import AGE, LOTS, OWN_SEASON, Block, Regression
from relwarehouse_plugins._warranty.rates.shared_changes import LotEvidence, SharedChange
from relwarehouse_plugins._warranty.rates.turns import Progress, take_turns

_UNSEEN_BENDS = (0.8, 1.5)  # the least and the most that a curve is expected to bend beyond the ages observed
_UNSEEN_BENDS_WITH_LENDER = 0.4
_LEAST_DRIFT = 0.012  # a month, since a steady past does not rule out a change to come
_NEW_MODE = 3.0  # a step in the log rate so large that the earlier lots say nothing about the age curve
_UNSEEN_LAG_DAYS, _UNSEEN_LAG_SD = 30, 0.5  # allows for a lag that the records do not show
_CLAIMS_BEFORE_FADE = 0.95  # the share of a curve's claims at younger ages
_FADE = 1.5  # if the curve bends, its slope falls by this many times itself for each unit of log age
_TINY = 1e-9  # keeps weights from being all zero


def fit_claim_model(
    fleet: Fleet, model_of: Callable[[Fleet], ClaimModel], shared: Mapping[int, SharedChange]
) -> ClaimModel:
    """`model_of` gives the model of a fleet that this one borrows from.

    `shared` is by the first mode of a curve. If there is any, the fit goes on from `model_of(fleet)`.
    """
    axes, parts = axes_of(fleet), parts_with_claims(fleet)
    counts = [count_cover(part.fleet, axes) for part in parts]
    curves, record_changes = settle_curves(parts, counts, axes)
    plans = [plan_curve(fleet, parts[own.cover], own, counts[own.cover], model_of, shared) for own in curves]
    planned = list(in_blocks(plans, counts, axes))
    reported_effect, unreported_effect = _lag_effects(fleet, axes)
    regression = Regression(
        [block for _, block in planned], priors.calendar_term(axes), priors.past_season_basis(axes), reported_effect
    )
    if shared:
        model_of(fleet).progress.resume(regression)
    converged, calendar = take_turns(regression, is_resumed=bool(shared)), regression.calendar
    lot_evidence = [_lot_evidence(regression, block, axes) for _, block in planned]
    regression.step(for_intervals=True)

    values, vectors = np.linalg.eigh(regression.calendar_covariance)
    return ClaimModel(
        axes=axes,
        curves=[
            _curve(plan, block, index, evidence[index])
            for (plans, block), evidence in zip(planned, lot_evidence, strict=True)
            for index, plan in enumerate(plans)
        ],
        calendar=regression.calendar_entries,
        calendar_root=(vectors * np.sqrt(np.maximum(values, 0)))[:, values > 1e-8],
        lag_effect=unreported_effect,
        month_sd=float(np.sqrt(calendar.variances[priors.MONTH_NOISE])),
        drift_sd=max(float(np.sqrt(calendar.variances[priors.DRIFT])), _LEAST_DRIFT),
        months_vary=_chance_present(calendar, priors.MONTH_NOISE),
        drifts=_chance_present(calendar, priors.DRIFT),
        has_season=_chance_present(calendar, priors.SEASON),
        changes=calendar.found,
        record_changes=record_changes,
        converged=converged,
        progress=Progress.of(regression),
    )


def _lot_evidence(regression: Regression, block: Block, axes: Axes) -> list[LotEvidence | None]:
    """None for a curve that cannot share a change: one without lots of production, or with a step too large to miss."""
    if len(block.exposure) == 1 or not axes.by_production:
        return [None] * len(block.terms)
    return [
        None
        if any(abs(change.size) > _NEW_MODE for change in terms.lots.found)
        else LotEvidence(axes.lot_months, evidence.without_changes(terms.lots))
        for terms, evidence in zip(block.terms, regression.evidence(block, LOTS), strict=True)
    ]


def _lag_effects(fleet: Fleet, axes: Axes) -> tuple[Floats, Floats]:
    """By month: what a lag that is one standard error slower does to the log of its reported and unreported claims."""
    days_ago = np.arange(-fleet.first_day(axes.months[:1])[0] + 1)
    month = fleet.month_of(-days_ago) - axes.first_month

    def by_month(shares: Floats) -> Floats:
        return sum_by(month, shares) / np.bincount(month)

    if len(fleet.reported_within) == 1:
        # The last months' claims may be incomplete all the same, which must not be read as a fall in the rate.
        if_late = by_month(-np.expm1(-(days_ago + 1) / _UNSEEN_LAG_DAYS))
        return _UNSEEN_LAG_SD * np.log(if_late), np.zeros(len(axes.months))
    slower = fleet.reported_within if fleet.reported_if_slower is None else fleet.reported_if_slower
    usual, slow = by_month(fleet.share_reported(days_ago)), by_month(slower[np.minimum(days_ago, len(slower) - 1)])
    unreported_effect = np.log((1 - slow + 1e-3) / (1 - usual + 1e-3))
    return np.log((slow + 1e-6) / (usual + 1e-6)), np.clip(unreported_effect, -0.5, 0.5)


def _curve(plan: Plan, block: Block, index: int, lot_evidence: LotEvidence | None) -> Curve:
    entries, terms, expected = block.entries[index], block.terms[index], block.expected_by_lot[index]
    # A lot's mean factor is above its most likely one, the more so the fewer claims it has.
    lot_variance = np.diag(terms.lots.kernels[0]) * terms.lots.sds[0] ** 2
    skew = np.exp(lot_variance / (1 + lot_variance * expected) / 2)
    lots = np.exp(entries[LOTS]) * skew / np.average(skew, weights=expected + _TINY)

    oldest_band = plan.age.oldest_band
    for change in terms.lots.found:
        if change.stop is None and change.size > _NEW_MODE:
            oldest_band = int(np.flatnonzero(block.exposure[change.first :].any(axis=(0, 2))).max(initial=0))
    unseen_bends = float(np.clip(np.sqrt(terms.age.variances[priors.BENDS]), *_UNSEEN_BENDS))
    if plan.age.lender and plan.age.lender.oldest_band > oldest_band:
        unseen_bends = _UNSEEN_BENDS_WITH_LENDER
    return Curve(
        cover=plan.own.cover,
        modes=plan.part.modes[plan.modes],
        shares=plan.own.shares,
        claims=plan.claims,
        age=_levelling_off(plan.age._replace(entries=entries[AGE]), block.by_band[index], terms.age),
        season=entries[OWN_SEASON],
        lots=lots,
        average_lot=float(np.average(lots, weights=block.exposure.sum(axis=(1, 2)) + _TINY)),
        covariance=block.covariance[index],
        response=block.covariance[index] @ block.with_calendar[index],
        oldest_band=oldest_band,
        unseen_bends=unseen_bends,
        lot_sd=float(terms.lots.sds[0]),
        lots_vary=_chance_present(terms.lots, 0),
        has_season=_chance_present(terms.season, 0),
        changes=[*([plan.shared.likeliest] if plan.shared else []), *terms.lots.found],
        lot_evidence=lot_evidence,
        lender=plan.lender,
        known_factors=plan.own.month_factors,
        own_break=plan.own.own_break,
        recoded_from=plan.own.recoded_from,
        belies_choice=plan.belies_choice,
    )


def _levelling_off(age: AgeCurve, claims: Floats, term: Term) -> AgeCurve:
    """A power of age seldom goes on rising for long, so a rise fades beyond the claims, as far as bends are likely."""
    if age.lender or not claims.any():
        return age
    edge = int(np.searchsorted(np.cumsum(claims), _CLAIMS_BEFORE_FADE * claims.sum()))
    axis = priors.bend_axis(BAND_AGES[edge : edge + 2])
    slope = float(np.diff(age.log_rate(edge + 2)[edge:])[0] / np.diff(axis)[0])
    return age._replace(fades_from=edge, fade=_FADE * _chance_present(term, priors.BENDS) * max(slope, 0))


def _chance_present(term: Term, kind: int) -> float:
    return float(term.weights @ (term.choices[:, kind] > 0))

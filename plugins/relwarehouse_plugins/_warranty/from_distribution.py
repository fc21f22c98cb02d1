"""Projects claims from a fitted distribution: the survivors' next failures, and repeats as each repair renews the part."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from relwarehouse.plugin import Context, LifeData
from relwarehouse.stats import Fit, fit_many
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.covers import Part, split_by_cover
from relwarehouse_plugins._warranty.fleet import (
    DAYS_PER_MONTH,
    Flags,
    Fleet,
    Ints,
    Service,
    Subject,
    merge_services,
    sum_by,
)
from relwarehouse_plugins._warranty.intervals import Moments, with_total

CORRECTIONS = ("reporting-lag", "usage-limit")
_DRAWS = 200
_MOST_HAZARD = 600  # caps a cumulative hazard, to keep the arithmetic finite
_DAYS_PER_AGE_UNIT = {"hours": 1 / 24, "days": 1, "weeks": 7, "months": DAYS_PER_MONTH, "years": 365.25}


class SubjectFit(NamedTuple):
    subject: Subject
    fit: Fit
    days_per_age_unit: float
    warranty_share: float = 1  # of the failures that were fitted; the others were paid as goodwill


class FittedClaims(NamedTuple):
    """By mode and period; NaN for the modes that have no fit."""

    mean: Floats
    variance: Floats

    def in_place_of(self, moments: Moments, modes: Ints) -> Moments:
        """`modes` has these modes' rows in `moments`. The months to come vary around a fit as they do around any rate."""
        is_fitted = ~np.isnan(self.mean[:, 0])
        rows, new = modes[is_fitted], Moments._make(values.copy() for values in moments)
        ratio = self.mean[is_fitted] / np.maximum(moments.mean[rows], 1e-12)
        new.mean[rows], new.variance[rows] = self.mean[is_fitted], self.variance[is_fitted]
        new.curve_error[rows] = new.calendar_errors[rows] = 0
        new.coming_errors[rows] *= ratio[:, None]
        new.beyond[rows] *= ratio
        return new


class _RunningLives(NamedTuple):
    """Groups of parts that are in service after the as-of date, or will be."""

    unit_start: Ints
    life_start: Ints  # the unit's start, or the day of the part's latest repair
    cover_end: Ints
    units: Floats


def days_per_age_unit(age_unit: str | None) -> float | None:
    """None for an age unit that is not a unit of time, such as cycles."""
    return _DAYS_PER_AGE_UNIT.get(age_unit or "")


def subjects_to_fit(fleet: Fleet) -> list[Subject]:
    """The subjects of the finest scope, or the components if a failure code is claimed under several covers."""
    subjects = [subject for subject in fleet.subjects if subject.scope == fleet.finest_scope]
    if len(_with_one_cover(fleet, subjects)) == len(subjects):
        return subjects
    return [subject for subject in fleet.subjects if subject.scope == "component"] or subjects


def fit_subjects(
    context: Context, fleet: Fleet, distribution: str | None, as_of: date | None = None
) -> list[SubjectFit]:
    """Fits the first lives of each of `subjects_to_fit`, optionally as known on an earlier date.

    Only the fits with the status ok are returned. There are none if no distribution is named.
    """
    if distribution is None:
        return []
    all_lives = {
        (lives.group.scope, lives.group.subject): lives
        for lives in context.lives(as_of, correct=CORRECTIONS)
        if (lives.group.model, lives.group.group_value) == (fleet.group.model, fleet.group.group_value)
    }
    subjects = [each for each in _with_one_cover(fleet, subjects_to_fit(fleet)) if (each.scope, each.name) in all_lives]
    samples = [all_lives[subject.scope, subject.name] for subject in subjects]
    return [
        SubjectFit(subject, fit, days_per_age_unit(lives.group.age_unit) or 1, _warranty_share(fleet, subject, lives))
        for subject, lives, fit in zip(subjects, samples, fit_many(samples, distribution), strict=True)
        if fit.status == "ok"
    ]


def fits_of_part(fits: Sequence[SubjectFit], part: Part) -> list[SubjectFit]:
    """The fits of the subjects that have this part's cover, with weights for the part's modes."""
    return [
        fit._replace(subject=fit.subject._replace(weights=fit.subject.weights[part.modes]))
        for fit in fits
        if fit.subject.weights[part.modes].any()
    ]


def claims_from_fits(
    fleet: Fleet,
    fits: Sequence[SubjectFit],
    service: Service,
    edges: Ints,
    random: np.random.Generator,
    other_hazard: Floats,
) -> FittedClaims:
    """Projects the failure modes of each fitted subject from its fit. `fleet` has one cover.

    `other_hazard` is the daily rate at which claims under other covers end a non-repairable unit.
    """
    mean, variance = np.full((2, len(fleet.modes.claims), len(edges)), np.nan)
    ages = np.arange(int(edges[-1] - min(service.start.min(initial=0), 0)) + 1)
    hazards = [np.minimum(fit.cumulative_hazard(ages / days), _MOST_HAZARD) for _, fit, days, _ in fits]
    # A failure of any subject ends the life of a non-repairable unit.
    unit_hazard = np.sum(hazards, axis=0) + np.append(0, np.cumsum(other_hazard))[np.minimum(ages, len(other_hazard))]
    for (subject, fit, days, warranty_share), hazard in zip(fits, hazards, strict=True):
        modes = fleet.failure_modes(subject)
        lives = _running_lives(fleet, service, modes, subject.weights)
        daily = _daily_claims(fleet, lives, hazard, hazard if fleet.repairable else unit_hazard, int(edges[-1]))
        claims = warranty_share * with_total(np.add.reduceat(daily, edges[:-1])[None, :])

        draws = np.minimum(fit.hazard_draws(ages / days, random, _DRAWS), _MOST_HAZARD)
        mode_shares = fleet.modes.claims[modes, None] / (fleet.modes.claims[modes] @ subject.weights[modes])
        mean[modes] = mode_shares * claims
        variance[modes] = mode_shares * claims**2 * _relative_variance(hazard, draws, lives, edges)
    return FittedClaims(mean, variance)


def _with_one_cover(fleet: Fleet, subjects: Sequence[Subject]) -> list[Subject]:
    """The subjects whose modes all have the same cover. No single life table describes any other subject."""
    parts = split_by_cover(fleet)
    return [subject for subject in subjects if sum(subject.weights[part.modes].any() for part in parts) == 1]


def _warranty_share(fleet: Fleet, subject: Subject, lives: LifeData) -> float:
    """A goodwill claim within cover is a failure in the life table, but is not forecast."""
    if "goodwill" not in fleet.uncovered:
        return 1
    claims = fleet.claims
    first_failures = (claims.mode_claims * claims.is_first) @ (subject.weights * fleet.modes.is_failure)[claims.mode]
    return min(float(first_failures) / max(lives.failures, 1e-12), 1)


def _running_lives(fleet: Fleet, service: Service, modes: Flags, weights: Floats) -> _RunningLives:
    """Splits the units in service into those on their first life and those repaired for one of these modes."""
    claims = fleet.claims
    is_repaired = modes[claims.mode] & claims.is_running & (claims.end > 0) & fleet.repairable
    start, end = claims.start[is_repaired], claims.end[is_repaired]
    repaired_units = (claims.mode_claims * weights[claims.mode])[is_repaired]
    first_lives = merge_services(service, Service(start, end, -repaired_units))
    repair_day = np.minimum(start + (claims.age_from + claims.age_to)[is_repaired] // 2, 0)
    # Repaired units are grouped by the weeks of their start and their repair, or nearly every unit would need a row.
    _, row, week_group = np.unique([start // 7, repair_day // 7], axis=1, return_index=True, return_inverse=True)
    return _RunningLives(
        unit_start=np.append(first_lives.start, start[row]),
        life_start=np.append(first_lives.start, repair_day[row]),
        cover_end=np.append(first_lives.end, end[row]),
        units=np.append(np.maximum(first_lives.units, 0), sum_by(week_group.ravel(), repaired_units, len(row))),
    )


def _daily_claims(fleet: Fleet, lives: _RunningLives, hazard: Floats, ending_hazard: Floats, days: int) -> Floats:
    """One subject's claims within cover on each coming day.

    Both hazards are cumulative, by age in days: the subject's own, and that of every cause that ends a life.
    """
    day = np.arange(1, days + 1)
    age = np.maximum(day - lives.life_start[:, None], 0)
    subject_share = np.append(0, np.diff(hazard) / np.maximum(np.diff(ending_hazard), 1e-300))
    share_ended = -np.expm1(ending_hazard[np.maximum(-lives.life_start, 0), None] - ending_hazard[age])
    failures = np.diff(share_ended, prepend=0) * subject_share[age]
    if fleet.repairable:
        failures = _with_repeats(failures, -np.diff(np.exp(-hazard[: days + 1])))
    unit_age = np.maximum(day - lives.unit_start[:, None], 0)
    under_limit = fleet.share_under_limit(np.arange(len(hazard), dtype=float) - 0.5)
    share_covered = (day <= lives.cover_end[:, None]) * under_limit[unit_age]
    return np.asarray(lives.units @ (failures * share_covered))


def _with_repeats(failures: Floats, density: Floats) -> Floats:
    """Adds the renewals that follow each day's failures. `density` is the chance that a new part fails on each day."""
    days = len(density)
    renewals = np.append(1, np.zeros(days - 1))
    for day in range(1, days):
        renewals[day] = density[:day] @ renewals[day - 1 :: -1]
    spectrum = np.fft.rfft(failures, 2 * days) * np.fft.rfft(renewals, 2 * days)
    return np.maximum(np.fft.irfft(spectrum, 2 * days)[:, :days], 0)


def _relative_variance(hazard: Floats, draws: Floats, lives: _RunningLives, edges: Ints) -> Floats:
    """The squared relative error of the next failures, by period and in total, over draws of the cumulative hazard."""
    hazards = np.vstack([hazard, draws])
    hazards_now = hazards[:, np.maximum(-lives.life_start, 0)]
    failed_by_edge = []
    for edge in edges:
        age = np.maximum(np.minimum(edge, lives.cover_end) - lives.life_start, 0)
        failed_by_edge.append(-np.expm1(hazards_now - hazards[:, age]) @ lives.units)
    failures = with_total(np.diff(failed_by_edge, axis=0).T)
    fitted, drawn = failures[0], failures[1:]
    return np.asarray(np.mean((drawn - fitted) ** 2, axis=0) / np.maximum(fitted, 1e-9) ** 2)

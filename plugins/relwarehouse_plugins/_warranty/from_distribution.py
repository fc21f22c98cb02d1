"""Claims from one named distribution alone: survivors' first failures, and repeats as each repair renews the part."""

from collections.abc import Mapping, Sequence

import numpy as np

from relwarehouse.plugin import LifeData
from relwarehouse.stats import Fit, fit_many
from relwarehouse_plugins._warranty.fleet import Flags, Fleet, Floats, Ints, Service, joined
from relwarehouse_plugins._warranty.intervals import Moments, with_total

CORRECTIONS = ("reporting-lag", "usage-limit")
_DRAWS = 200
_DAYS = {"hours": 1 / 24, "days": 1, "weeks": 7, "months": 365.25 / 12, "years": 365.25}


def days_in(age_unit: str | None) -> float | None:
    return _DAYS.get(age_unit or "")


def fitted_modes(fleet: Fleet, lives: Sequence[LifeData], distribution: str) -> dict[str, tuple[Fit, float]]:
    """By subject of the finest scope: its fit, if it is sound, and the days in its unit of age."""
    key = (fleet.group.model, fleet.group.group_value, fleet.finest_scope)
    own = [data for data in lives if (data.group.model, data.group.group_value, data.group.scope) == key]
    return {
        str(data.group.subject): (fit, days_in(data.group.age_unit) or 1)
        for data, fit in zip(own, fit_many(own, distribution), strict=True)
        if fit.status == "ok"
    }


def replace_with_fits(
    fleet: Fleet,
    moments: Moments,
    fits: Mapping[str, tuple[Fit, float]],
    service: Service,
    edges: Ints,
    random: np.random.Generator,
) -> Moments:
    """The moments by period and in total, with those of every mode that has a fit taken from it."""
    mean, variance = moments.mean.copy(), moments.variance.copy()
    ages = np.arange(int(edges[-1] - min(service.start.min(initial=0), 0)) + 1)
    hazards = {name: np.minimum(fit.cumulative_hazard(ages / days), 600) for name, (fit, days) in fits.items()}
    for subject in fleet.subjects:
        if subject.scope != fleet.finest_scope or subject.name not in fits:
            continue
        own = (subject.weights > 0) & fleet.modes.is_failure
        fit, days = fits[subject.name]
        start, born, end, units = _lives(fleet, service, own, subject.weights)
        hazard = hazards[subject.name]
        # Any mode ends the life of a unit that cannot be repaired.
        ending = hazard if fleet.repairable else np.sum(list(hazards.values()), axis=0)
        day = np.arange(1, edges[-1] + 1)
        age = np.maximum(day - born[:, None], 0)
        part = np.append(0, np.diff(hazard) / np.maximum(np.diff(ending), 1e-300))
        failed = -np.expm1(ending[np.maximum(-born, 0), None] - ending[age])
        daily = np.diff(failed, prepend=0) * part[age]
        if fleet.repairable:
            daily = _with_repeats(daily, -np.diff(np.exp(-hazard[: len(day) + 1])))
        covered = (day <= end[:, None]) * fleet.within_limit(ages - 0.5)[np.maximum(day - start[:, None], 0)]
        claims = with_total(np.add.reduceat(units @ (daily * covered), edges[:-1])[None, :])
        draws = np.minimum(fit.hazard_draws(ages / days, random, _DRAWS), 600)
        spread = _relative_variance(np.vstack([hazard, draws]), born, end, units, edges)
        shares = fleet.modes.claims[own, None] / (fleet.modes.claims[own] @ subject.weights[own])
        mean[own] = shares * claims
        variance[own] = shares * claims**2 * spread
    return Moments(mean, variance)


def _lives(fleet: Fleet, service: Service, own: Flags, weights: Floats) -> tuple[Ints, Ints, Ints, Floats]:
    """The lives that run on: their units' start, their own, the end of cover, and their number."""
    claims = fleet.claims
    again = own[claims.mode] & claims.is_running & (claims.end > 0) & fleet.repairable
    start, end, count = claims.start[again], claims.end[again], (claims.number * weights[claims.mode])[again]
    firsts = joined(service, Service(start, end, -count))
    repaired = np.minimum(start + (claims.age_from + claims.age_to)[again] // 2, 0)
    # Repaired units share a row by the week, or they would have one each.
    _, row, place = np.unique([start // 7, repaired // 7], axis=1, return_index=True, return_inverse=True)
    return (
        np.append(firsts.start, start[row]),
        np.append(firsts.start, repaired[row]),
        np.append(firsts.end, end[row]),
        np.append(np.maximum(firsts.units, 0), np.bincount(place.ravel(), count, len(row))),
    )


def _with_repeats(firsts: Floats, density: Floats) -> Floats:
    """Adds the renewals that follow each day's first failures."""
    days = len(density)
    renewals = np.append(1, np.zeros(days - 1))
    for day in range(1, days):
        renewals[day] = density[:day] @ renewals[day - 1 :: -1]
    spectrum = np.fft.rfft(firsts, 2 * days) * np.fft.rfft(renewals, 2 * days)
    return np.maximum(np.fft.irfft(spectrum, 2 * days)[:, :days], 0)


def _relative_variance(hazards: Floats, born: Ints, end: Ints, units: Floats, edges: Ints) -> Floats:
    """Of the first failures in each period and in all, over the rows of `hazards` after the first."""
    now = hazards[:, np.maximum(-born, 0)]
    failed = [-np.expm1(now - hazards[:, np.maximum(np.minimum(edge, end) - born, 0)]) @ units for edge in edges]
    claims = with_total(np.diff(failed, axis=0).T)
    return np.asarray(np.mean((claims[1:] - claims[0]) ** 2, axis=0) / np.maximum(claims[0], 1e-9) ** 2)

"""Counts each cover's claims by lot, age and month, and says which modes share one curve of claim rates."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.fleet import Choice, Fleet, Ints, sum_by
from relwarehouse_plugins._warranty.rates import priors
from relwarehouse_plugins._warranty.rates.exposure import (
    BAND_AGES,
    Axes,
    band_of,
    observed_units,
    past_exposure,
    with_bands,
)

_UNLIKE = 3.0  # standard errors between two modes' mean ages, lots or months, beyond which they are kept apart
_LONGEST_FADE = 0.6  # in log age, which leaves a rising curve rising
_MOST_FALL = 8.0  # of a lender's log rate, so that a borrower's claims are possible at every age


class Counts(NamedTuple):
    """One cover's reported exposure by lot, band and month, and its claims by mode and each of those."""

    exposure: Floats
    by_lot: Floats
    by_band: Floats
    by_month: Floats


class AgeCurve(NamedTuple):
    """A log claim rate by band of age, for any number of bands."""

    oldest_band: int
    middle_band: int
    lender: "AgeCurve | None"
    entries: Floats
    fades_from: int = 0  # a band
    fade: float = 0  # how fast the slope falls from there

    def basis(self, bands: int) -> Floats:
        basis = priors.age_basis(max(bands, self.middle_band + 1), self.oldest_band, BAND_AGES[self.middle_band]).copy()
        if self.lender:
            shape = self.lender.log_rate(len(basis))
            basis[:, priors.LENDERS_SHAPE] = np.maximum(shape - shape[self.middle_band], -_MOST_FALL)
        return basis[:bands]

    def log_rate(self, bands: int) -> Floats:
        beyond = np.maximum(priors.bend_axis(BAND_AGES[:bands]) - priors.bend_axis(BAND_AGES[self.fades_from]), 0)
        # The slope falls by `fade` for each unit of log age, but only until it has lost what it can.
        fading = np.minimum(beyond, _LONGEST_FADE)
        return np.asarray(self.basis(bands) @ self.entries - self.fade * fading * (beyond - fading / 2))


def count_cover(fleet: Fleet, axes: Axes) -> Counts:
    """`fleet` is one cover's part of the fleet that has these axes."""
    exposure = past_exposure(fleet, observed_units(fleet, axes), axes.months, axes.lots, reported=True)
    claims, (row, age, fraction) = fleet.claims, fleet.claim_days
    month = np.clip(fleet.month_of(claims.start[row] + age), axes.first_month, axes.this_month) - axes.first_month
    cell = (axes.lot_of(claims.production_month, fleet.month_of(claims.start))[row], band_of(age), month)
    counts = claims.mode_claims[row] * fraction
    exposure = with_bands(exposure, max(exposure.shape[1], int(cell[1].max(initial=0)) + 1))
    # A claim proves that its unit was at risk on that day, even where the population says otherwise.
    proven = sum_by(np.ravel_multi_index(cell, exposure.shape), counts, exposure.size).reshape(exposure.shape)
    modes = len(fleet.modes.claims)
    margins = [
        sum_by(claims.mode[row] * length + index, counts, modes * length).reshape(modes, length)
        for index, length in zip(cell, exposure.shape, strict=True)
    ]
    return Counts(np.where(exposure > 0, exposure, np.minimum(proven, 1)), *margins)


def modes_by_curve(fleet: Fleet, counts: Counts) -> Iterator[Ints]:
    """Each curve's modes, with the commonest first.

    A mode shares the curve of its component's commonest mode unless their claims differ in age, lot or date. A code
    such as "other" then adds to what is known of the component, and needs no curve of its own from a few claims.
    """
    modes = fleet.modes
    by_component: dict[str, list[int]] = {}
    for mode in np.argsort(-modes.claims, kind="stable").tolist():
        by_component.setdefault(modes.component[mode], []).append(mode)
    for component, (lead, *others) in by_component.items():
        alike = [
            mode
            for mode in others
            if component != "unassigned"
            and modes.claims[mode] > 0
            and choice_for(fleet, mode) == choice_for(fleet, lead)
            and not any(_differ(margin[lead], margin[mode]) for margin in counts[1:])
        ]
        yield np.array([lead, *alike])
        yield from (np.array([mode]) for mode in others if mode not in alike)


def chosen_subject(fleet: Fleet, mode: int) -> str | None:
    """The subject whose row of fit_choices sets the mode's age curve: its code, else its component, else the unit."""
    modes = fleet.modes
    whole_unit = ["all"] if modes.is_failure.sum() == 1 and modes.is_failure[mode] else []
    names = (modes.code[mode], modes.component[mode], *whole_unit)
    return next((name for name in names if name in fleet.choices and fleet.choices[name].is_power_of_age), None)


def choice_for(fleet: Fleet, mode: int) -> Choice | None:
    return fleet.choices.get(chosen_subject(fleet, mode) or "")


def _differ(first: Floats, second: Floats) -> bool:
    """The rank-sum test on two sets of counts over the same ordered cells."""
    both = first + second
    rank = (np.cumsum(both) - both / 2) / both.sum() - 0.5
    variance = (both @ rank**2) * first.sum() * second.sum() / both.sum() ** 2
    return bool((second @ rank) ** 2 > _UNLIKE**2 * variance + 1e-12)

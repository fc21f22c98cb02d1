"""Finds a lasting change in claim rate between older and newer units, such as a design fix, which pooled rates miss."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from relwarehouse.plugin import Group
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.covers import parts_with_claims
from relwarehouse_plugins._warranty.fleet import UNKNOWN, Fleet, Ints, month_date, sum_by

_LEAST_SCORE = 4.5  # in standard errors; it is high because every mode is tested at every month
_LEAST_EFFECT = 0.1  # as a share of all the future claims


class RateChange(NamedTuple):
    group: Group  # the failure code, component or unit whose rate changed
    by_production: bool  # False if the cohorts are months of sale
    first_month: date  # of the newer units
    ratio: float  # the newer units' failure rate over the older units'


def find_rate_change(fleet: Fleet, future_claims: Floats) -> RateChange | None:
    """The significant change that most affects `future_claims`, which has each mode's expected claims."""
    largest, found = _LEAST_EFFECT * future_claims.sum(), None
    for part in parts_with_claims(fleet):
        for mode, change in zip(part.modes, _changes_by_mode(part.fleet), strict=True):
            effect = future_claims[mode] * abs(change.ratio - 1) / max(change.ratio, 1) if change else 0
            if change and effect > largest:
                largest, found = effect, change._replace(group=_group_of_mode(fleet, mode))
    return found


def _group_of_mode(fleet: Fleet, mode: int) -> Group:
    """A code that several components share, such as "other", would not say what has changed."""
    code, component = fleet.modes.code[mode], fleet.modes.component[mode]
    is_shared = (fleet.modes.code == code).sum() > 1 and component != "unassigned"
    if fleet.finest_scope == "failure_code" and not is_shared:
        return replace(fleet.group, scope="failure_code", subject=code)
    return fleet.group if fleet.finest_scope == "unit" else replace(fleet.group, scope="component", subject=component)


def _changes_by_mode(fleet: Fleet) -> list[RateChange | None]:
    """For each mode of a fleet with one cover: its most significant change, if that is significant enough.

    Cohorts are production months, or months of sale if any unit has no production date.
    """
    by_production = not (fleet.cover.production_month == UNKNOWN).any()
    unit_months, claim_months = fleet.cohort_months(by_production=by_production)
    months, unit_cohorts = np.unique(unit_months, return_inverse=True)
    if len(months) < 2:
        return [None] * len(fleet.modes.claims)
    age_edges = fleet.month_age_edges([0, 3])
    exposure = np.zeros((len(months), len(age_edges) - 1))
    np.add.at(exposure, unit_cohorts, _reported_unit_days(fleet, age_edges))
    failures = _first_claims(fleet, np.searchsorted(months, claim_months), age_edges, exposure.shape)

    scores, ratios = _newer_against_older(failures, exposure)
    return [
        RateChange(fleet.group, by_production, month_date(months[split]), float(ratios[mode, split]))
        if scores[mode, split] > _LEAST_SCORE
        else None
        for mode, split in enumerate(scores.argmax(axis=1))
    ]


def _reported_unit_days(fleet: Fleet, age_edges: Ints) -> Floats:
    """By row of `fleet.cover` and band of age. Observation is taken to end one mean reporting lag before day 0."""
    cover = fleet.cover
    mean_lag = (1 - fleet.reported_within).sum()
    entry_age = cover.first_day - cover.start
    end_age = np.maximum(np.minimum(cover.last_day, -mean_lag), cover.first_day) - cover.start
    return np.asarray(np.diff(np.clip(age_edges, entry_age[:, None], end_age[:, None])) * cover.units[:, None])


def _first_claims(fleet: Fleet, claim_cohorts: Ints, age_edges: Ints, cells: tuple[int, ...]) -> Floats:
    """Each unit's first claims of each mode, counted by mode, cohort and band of age."""
    claims, (row, age, fraction) = fleet.claims, fleet.claim_days
    shape = (len(fleet.modes.claims), *cells)
    index = (claims.mode[row], claim_cohorts[row], np.searchsorted(age_edges, age) - 1)
    counts = (claims.mode_claims * claims.is_first)[row] * fraction
    return sum_by(np.ravel_multi_index(index, shape, mode="clip"), counts, int(np.prod(shape))).reshape(shape)


def _newer_against_older(failures: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """Mantel-Haenszel scores and rate ratios, by mode and cohort.

    Each compares the cohorts from that one on with the cohorts before it, at the same ages.
    """
    total, newer = failures.sum(axis=1, keepdims=True), np.cumsum(failures[:, ::-1], axis=1)[:, ::-1]
    newer_share = np.clip(np.cumsum(exposure[::-1], axis=0)[::-1] / np.maximum(exposure.sum(axis=0), 1e-12), 0, 1)
    both_exposed = (newer_share > 0) & (newer_share < 1 - 1e-9)
    variance = (total * newer_share * (1 - newer_share)).sum(axis=2)
    scores = np.abs(((newer - total * newer_share) * both_exposed).sum(axis=2)) / np.sqrt(np.maximum(variance, 5))
    weighted_newer = (newer * (1 - newer_share) * both_exposed).sum(axis=2)
    weighted_older = ((total - newer) * newer_share).sum(axis=2)
    return scores, weighted_newer / np.maximum(weighted_older, 0.5)

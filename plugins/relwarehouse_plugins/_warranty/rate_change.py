"""Finds a lasting change in claim rate between older and newer units, such as a design fix, which pooled rates miss."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from relwarehouse.plugin import Group
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.fleet import UNKNOWN, Fleet, Ints, month_date, sum_by

_LEAST_SCORE = 4.5  # in standard errors; it is high because every mode is tested at every month
_LEAST_EFFECT = 0.1  # as a share of all the future claims


class RateChange(NamedTuple):
    group: Group  # the failure code, component or unit whose rate changed
    by_production: bool  # False if the cohorts are months of sale
    first_month: date  # of the newer units
    ratio: float  # the newer units' failure rate over the older units'


def find_rate_change(fleet: Fleet, future_claims: Floats) -> RateChange | None:
    """The significant change that most affects `future_claims`, which has each mode's expected claims.

    Cohorts are production months, or months of sale if any unit has no production date.
    """
    by_production = not (fleet.cover.production_month == UNKNOWN).any()
    unit_months, claim_months = fleet.cohort_months(by_production=by_production)
    months, unit_cohorts = np.unique(unit_months, return_inverse=True)
    if len(months) < 2:
        return None
    age_edges = fleet.month_age_edges([0, 3])
    exposure = np.zeros((len(months), len(age_edges) - 1))
    np.add.at(exposure, unit_cohorts, _reported_unit_days(fleet, age_edges))
    failures = _first_claims(fleet, np.searchsorted(months, claim_months), age_edges, exposure.shape)

    scores, ratios = _newer_against_older(failures, exposure)
    split = scores.argmax(axis=1)
    ratio = ratios[np.arange(len(future_claims)), split]
    effect = future_claims * np.abs(ratio - 1) / np.maximum(ratio, 1) * (scores.max(axis=1) > _LEAST_SCORE)
    mode = int(effect.argmax())
    if effect[mode] <= _LEAST_EFFECT * future_claims.sum():
        return None
    names = fleet.modes.code if fleet.finest_scope == "failure_code" else fleet.modes.component
    group = replace(fleet.group, scope=fleet.finest_scope, subject=names[mode])
    return RateChange(group, by_production, month_date(months[split[mode]]), float(ratio[mode]))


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

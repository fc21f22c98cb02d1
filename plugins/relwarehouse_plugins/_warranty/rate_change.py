"""Finds a lasting change between older and newer units, such as a design fix, which rates that pool them would miss."""

from dataclasses import replace

import numpy as np

from relwarehouse.plugin import number
from relwarehouse_plugins._warranty.fleet import MONTH, UNKNOWN, Fleet, Floats, month_dates

_STRONG = 4.5  # standard errors; high, as every mode is tried at every month
_MATERIAL = 0.1  # of the claims ahead


def describe_drift(fleet: Fleet, ahead: Floats) -> str | None:
    """The most material change, given each mode's claims ahead. Cohorts are by sale where production is undated."""
    cover, claims = fleet.cover, fleet.claims
    is_built = not (cover.lot == UNKNOWN).any()
    of_units, of_claims = (cover.lot, claims.lot) if is_built else map(fleet.month_of, (cover.start, claims.start))
    months, cohort = np.unique(of_units, return_inverse=True)
    if len(months) < 2:
        return None
    edges = np.append([0, 3], np.round(np.arange(1, fleet.oldest / MONTH + 2) * MONTH))
    last = np.minimum(cover.last, -(1 - fleet.reported).sum())
    days = np.diff(
        np.clip(edges, (cover.first - cover.start)[:, None], (np.maximum(last, cover.first) - cover.start)[:, None])
    )
    exposure = np.zeros((len(months), len(edges) - 1))
    np.add.at(exposure, cohort, days * cover.units[:, None])
    row, age, part = fleet.claim_days
    shape = (len(ahead), *exposure.shape)
    places = (claims.mode[row], np.searchsorted(months, of_claims[row]), np.searchsorted(edges, age) - 1)
    counts = np.bincount(
        np.ravel_multi_index(places, shape, mode="clip"),
        (claims.number * claims.is_first)[row] * part,
        int(np.prod(shape)),
    ).reshape(shape)

    # For each month: the cohorts from then on against those before, at the same ages (Mantel and Haenszel).
    total, newer = counts.sum(axis=1, keepdims=True), np.cumsum(counts[:, ::-1], axis=1)[:, ::-1]
    share = np.clip(np.cumsum(exposure[::-1], axis=0)[::-1] / np.maximum(exposure.sum(axis=0), 1e-12), 0, 1)
    shared = (share > 0) & (share < 1 - 1e-9)
    variance = (total * share * (1 - share)).sum(axis=2)
    score = np.abs(((newer - total * share) * shared).sum(axis=2)) / np.sqrt(np.maximum(variance, 5))
    ratio = (newer * (1 - share) * shared).sum(axis=2) / np.maximum(((total - newer) * share).sum(axis=2), 0.5)
    split = score.argmax(axis=1)
    ratio = ratio[np.arange(len(ahead)), split]
    stake = ahead * np.abs(ratio - 1) / np.maximum(ratio, 1) * (score.max(axis=1) > _STRONG)
    mode = int(stake.argmax())
    if stake[mode] <= _MATERIAL * ahead.sum():
        return None
    name = (fleet.modes.code if fleet.finest_scope == "failure_code" else fleet.modes.component)[mode]
    what = replace(fleet.group, scope=fleet.finest_scope, subject=name).label
    return (
        f"{what}: units {'built' if is_built else 'sold'} from {str(month_dates(months[split[mode]]))[:7]} fail at "
        f"{number(ratio[mode], 2)} times the rate of earlier ones. The forecast and the reserve pool the two, and so run "
        f"{'high' if ratio[mode] < 1 else 'low'}; split them with --by and an attribute that tells them apart."
    )

"""What a reserve rests on, in the detail that a close books and that the bridge from it needs."""

from typing import Any

import numpy as np

from relwarehouse_plugins._warranty.claim_model import claims_by_age
from relwarehouse_plugins._warranty.covers import part_of_each_mode, parts_with_claims, with_terms_only
from relwarehouse_plugins._warranty.fleet import DAYS_PER_MONTH, NEVER, Fleet, month_date, sum_by
from relwarehouse_plugins.reserve.remaining_cover import FleetReserve
from relwarehouse_plugins.reserve.tables import ReserveBasis, ReserveCover

_LEAST_MONTHS = 120  # of a curve, which must also reach the end of any longer cover that an earlier close booked


def basis_tables(reserve: FleetReserve) -> dict[str, Any]:
    fleet, modes = reserve.fleet, reserve.fleet.modes
    parts = parts_with_claims(fleet)
    names = [
        (name, code if name == "unassigned" else "all") for name, code in zip(modes.component, modes.code, strict=True)
    ]
    subjects = sorted(set(names))
    is_of = np.array([[name == subject for name in names] for subject in subjects], dtype=float)
    component, failure_code = (np.array(column, dtype=object) for column in zip(*subjects, strict=True))

    covers = [row for number, part in enumerate(parts) for row in _cover_rows(number, part.fleet)]
    months = np.arange(max([_LEAST_MONTHS, *(row.months for row in covers)]) + 1)
    days = np.round(months * DAYS_PER_MONTH).astype(int)
    daily = claims_by_age(fleet, days[-1])
    for part in parts:
        daily[part.modes] *= part.fleet.share_under_limit(np.arange(days[-1]) + 0.5)
    counted_once = is_of * fleet.unit_weights
    figures = [
        counted_once @ reserve.claims_by_mode,
        is_of @ reserve.cost_by_mode,
        counted_once @ reserve.new_unit_claims,
        is_of @ reserve.new_unit_costs,
        is_of @ modes.unit_claims,
        is_of @ modes.cost,
    ]
    units, cover = reserve.units_reserved_for, part_of_each_mode(parts)[is_of.argmax(axis=1)]
    basis = [
        ReserveBasis._make([*name, cover[row], units, *(each[row] for each in figures)])
        for row, name in enumerate(subjects)
    ]
    # A change of terms moves past claims into cover or out of it, which must not look like a payment.
    if outside := fleet.uncovered.get("warranty"):
        basis.append(ReserveBasis("(outside cover)", "all", -1, units, 0, 0, 0, 0, outside.claims, outside.cost))
    return {
        "reserve_basis": basis,
        "reserve_covers": covers,
        "reserve_curves": {
            "component": np.repeat(component, len(months)),
            "failure_code": np.repeat(failure_code, len(months)),
            "months": np.tile(months, len(subjects)),
            "claims": np.cumsum(np.pad(counted_once @ daily, [(0, 0), (1, 0)]), axis=1)[:, days].ravel(),
        },
    }


def _cover_rows(number: int, fleet: Fleet) -> list[ReserveCover]:
    cover = with_terms_only(fleet).cover
    start_month = fleet.month_of(cover.start)
    cells, index = np.unique(start_month * NEVER + fleet.month_of(cover.end) - start_month, return_inverse=True)
    rows = [
        ReserveCover(number, month_date(cell // NEVER), cell % NEVER, units)
        for cell, units in zip(cells.tolist(), sum_by(index, cover.units), strict=True)
    ]
    _, ends, shares = fleet.new_service(np.zeros(1, dtype=int), np.ones(1))
    lengths = (fleet.month_of(ends) - fleet.this_month).tolist()
    return rows + [
        ReserveCover(number, None, length, share)
        for end, length, share in zip(ends, lengths, shares, strict=True)
        if end != NEVER
    ]

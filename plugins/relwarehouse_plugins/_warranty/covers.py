"""Splits a fleet into one part for each cover, so that every mode is set against the units that are at risk of it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relwarehouse.stats import at_risk
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.fleet import (
    NEVER,
    ClaimRows,
    ComponentCover,
    Cover,
    Fleet,
    Ints,
    Modes,
    Service,
    sum_by,
)


class Part(NamedTuple):
    """The modes that have one cover. `fleet` has only their claims, and all the units with that cover's windows."""

    modes: Ints  # indexes into the modes of the whole fleet
    fleet: Fleet


def split_by_cover(fleet: Fleet) -> list[Part]:
    """The base cover first, then the components' own covers. A part has no modes if it has no claim yet."""
    if not fleet.component_covers:
        return [Part(np.arange(len(fleet.modes.claims)), fleet)]
    in_base = np.ones(len(fleet.modes.claims), dtype=bool)
    own_parts = []
    for own in fleet.component_covers:
        in_base[own.modes] = False
        under_cover = replace(
            fleet,
            cover=own.cover,
            warranty_months=own.warranty_months,
            coming_terms=own.coming_terms,
            usage_limit=own.usage_limit,
        )
        own_parts.append(_part(under_cover, own.modes))
    return [_part(fleet, np.flatnonzero(in_base)), *own_parts]


def parts_with_claims(fleet: Fleet) -> list[Part]:
    return [part for part in split_by_cover(fleet) if part.fleet.has_claims]


def part_of_each_mode(parts: Sequence[Part]) -> Ints:
    """For each mode of the whole fleet, the index of the part that has it."""
    indexes = np.zeros(sum(len(part.modes) for part in parts), dtype=int)
    for index, part in enumerate(parts):
        indexes[part.modes] = index
    return indexes


def units_in_any(services: Sequence[Service]) -> float:
    """The number of units in at least one of the services, which each list the same units under another cover.

    Among the units that start on one day, those with the longest cover of one kind are taken to have that of the others.
    """
    starts = np.unique(np.concatenate([service.start for service in services]))
    by_start = [sum_by(np.searchsorted(starts, service.start), service.units, len(starts)) for service in services]
    return float(np.max(by_start, axis=0).sum())


def has_terms(fleet: Fleet) -> bool:
    """Whether any terms say when some cover of some of the units ends."""
    return any((part.fleet.cover.end != NEVER).any() for part in split_by_cover(fleet))


def with_terms_only(fleet: Fleet) -> Fleet:
    """The part without the units that no terms fit, whose cover would otherwise never end."""
    is_kept = fleet.cover.end != NEVER
    return fleet if is_kept.all() else replace(fleet, cover=Cover._make(column[is_kept] for column in fleet.cover))


def units_without_terms(fleet: Fleet) -> float:
    """The units that no terms fit. Terms for some components alone leave the rest of a unit without any."""
    return float(fleet.cover.units[fleet.cover.end == NEVER].sum())


def components_without_claims(fleet: Fleet) -> list[str]:
    """The components that have terms of their own, but no claim within cover yet."""
    named = {name for own in fleet.component_covers for name in own.components}
    return sorted(named - set(fleet.modes.component))


def units_covered(cover: Cover, ages: Ints) -> Floats:
    """The number of units whose cover includes each of these days in service."""
    return at_risk(0, cover.end - cover.start, cover.units, ages)


def shorter_covers(fleet: Fleet) -> list[ComponentCover]:
    """The components' covers that end before the base cover for at least some units."""
    return [own for own in fleet.component_covers if _outlasts(fleet.cover, own.cover)]


def longer_covers(fleet: Fleet) -> list[ComponentCover]:
    """The components' covers that end after the base cover for at least some units."""
    return [own for own in fleet.component_covers if _outlasts(own.cover, fleet.cover)]


def _outlasts(cover: Cover, other: Cover) -> bool:
    ages = np.unique(cover.end - cover.start)
    return bool((units_covered(cover, ages) > units_covered(other, ages) + 0.5).any())


def _part(fleet: Fleet, modes: Ints) -> Part:
    is_kept = np.isin(fleet.claims.mode, modes)
    claims = ClaimRows._make(column[is_kept] for column in fleet.claims)
    part = replace(
        fleet,
        claims=claims._replace(mode=np.searchsorted(modes, claims.mode)),
        modes=Modes._make(column[modes] for column in fleet.modes),
        component_covers=(),
        lenders={},
        peers={},
        scrapped_by_other_modes=fleet.scrapped_today(~is_kept),
    )
    return Part(modes, part)

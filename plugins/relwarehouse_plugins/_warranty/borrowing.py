"""Finds what a model can learn from others: a lender for each mode that it knows little of, and its components' peers."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._warranty.fleet import Fleet, Lender, Modes

_SMALL = 150  # claims of a mode, below which it borrows from a model with twice as many
_OLDER = 1.25  # times the oldest age observed, from which another model has ages to lend
_FEWEST_TO_LEND = 20
_MOST_PEERS = 8  # for a component, since a model's fit needs those of its peers


class Kin(NamedTuple):
    """A model's row of `models`."""

    predecessor: str | None = None
    family: str | None = None


def with_lenders(fleets: Sequence[Fleet], kin: Mapping[str, Kin]) -> list[Fleet]:
    """The fleets, which have the same value of the --by attribute, each with its lenders and peers.

    A young model also gets the modes of its predecessor that it has not had yet.
    """
    if len(fleets) < 2:
        return list(fleets)
    by_model = {fleet.group.model: fleet for fleet in fleets}
    # By component, or by code where there is none: each model's modes of it, the commonest first.
    holders: dict[tuple[str, str], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for model, fleet in by_model.items():
        for mode in np.argsort(-fleet.modes.claims, kind="stable").tolist():
            holders[_name(fleet.modes, mode)][model].append(mode)
    claims = {
        name: {model: by_model[model].modes.claims[modes].sum() for model, modes in models.items()}
        for name, models in holders.items()
    }
    able = {
        name: sorted((model for model in counts if counts[model] >= _FEWEST_TO_LEND), key=lambda model: -counts[model])
        for name, counts in claims.items()
    }

    def lender(fleet: Fleet, mode: int) -> Lender | None:
        name, model = _name(fleet.modes, mode), fleet.group.model
        own, count = kin.get(model, Kin()), claims[name].get(model, 0)
        found: list[tuple[bool, bool, int, str]] = []
        for other in able[name]:
            is_family = own.family is not None and kin.get(other, Kin()).family == own.family
            is_larger = count < _SMALL and claims[name][other] >= 2 * count
            # Two models' codes can be alike by chance, so only a component is taken to be the same thing in strangers.
            is_same_thing = other == own.predecessor or is_family or name[0] == "component"
            if other != model and is_same_thing and (is_larger or _is_younger(fleet, by_model[other])):
                found.append((other != own.predecessor, not is_family, len(found), other))
        if not found:
            return None
        is_not_predecessor, is_not_family, _, other = min(found)
        modes, codes = holders[name][other], by_model[other].modes.code
        same_code = next((each for each in modes if codes[each] == fleet.modes.code[mode]), None)
        is_related = same_code is not None and not (is_not_predecessor and is_not_family)
        return Lender(by_model[other], modes[0] if same_code is None else same_code, is_related)

    borrowers = []
    for fleet in fleets:
        predecessor = by_model.get(kin.get(fleet.group.model, Kin()).predecessor or "")
        heir = _with_modes_of(fleet, predecessor) if predecessor and _is_younger(fleet, predecessor) else fleet
        lenders = {mode: each for mode in range(len(heir.modes.claims)) if (each := lender(heir, mode))}
        borrowers.append(replace(heir, lenders=lenders) if lenders else heir)
    by_model = {fleet.group.model: fleet for fleet in borrowers}

    def peers(fleet: Fleet, component: str) -> list[Fleet]:
        return [by_model[model] for model in able["component", component] if model != fleet.group.model][:_MOST_PEERS]

    return [
        replace(
            fleet,
            peers={
                name: others
                for name in sorted(set(fleet.modes.component) - {"unassigned"})
                if (others := peers(fleet, name))
            },
        )
        for fleet in borrowers
    ]


def _name(modes: Modes, mode: int) -> tuple[str, str]:
    component = modes.component[mode]
    return ("code", modes.code[mode]) if component == "unassigned" else ("component", component)


def _is_younger(fleet: Fleet, other: Fleet) -> bool:
    """Whether the other has been observed at ages that this fleet's cover has yet to reach."""
    return other.oldest_age >= _OLDER * fleet.oldest_age and fleet.longest_cover > _OLDER * fleet.oldest_age


def _with_modes_of(fleet: Fleet, predecessor: Fleet) -> Fleet:
    """Adds modes with no claims, at the predecessor's prices."""
    theirs, known = predecessor.modes, {_name(fleet.modes, mode) for mode in range(len(fleet.modes.claims))}
    added = [
        mode for mode in np.flatnonzero(theirs.claims >= _FEWEST_TO_LEND).tolist() if _name(theirs, mode) not in known
    ]
    kept = ("code", "component", "is_failure", "priced", "prices", "price_squares")
    columns = (
        np.append(own, values[added] if name in kept else np.zeros(len(added)))
        for name, own, values in zip(Modes._fields, fleet.modes, theirs, strict=True)
    )
    modes = Modes._make(columns)
    is_new = np.arange(len(modes.claims)) >= len(fleet.modes.claims)
    covers = [
        own._replace(modes=np.append(own.modes, np.flatnonzero(is_new & np.isin(modes.component, own.components))))
        for own in fleet.component_covers
    ]
    return replace(fleet, modes=modes, component_covers=covers)

"""Puts subjects, or groups of them, in order."""

from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple, cast

import numpy as np

from relwarehouse_plugins._common.numbers import Floats


class Tally(NamedTuple):
    name: str
    description: str | None
    claims: float
    no_fault: float
    cost: float  # NaN, as are the next two, if unknown
    per_1000: float
    projected_cost: float


class ParetoRow(NamedTuple):
    """Claims and their cost by subject, ranked four ways. A claim with several subjects counts for each."""

    subject: Annotated[str, "The component, failure code or group."]
    description: Annotated[str | None, "What the failure code means."]
    rank: Annotated[int, "Place by number of claims; ties go by name."]
    claims: Annotated[float, "Claims known on the as-of date, repeats included."]
    share: Annotated[float, "Share of the claims."]
    cumulative_share: Annotated[float, "Share of the claims down to this rank."]
    vital_few: Annotated[bool, "True down to the rank that reaches the vital share of the claims (80% by default)."]
    no_fault: Annotated[float, "Claims among them that were no failure."]
    cost_rank: Annotated[int | None, "Place by cost; empty if no costs are known."]
    cost: Annotated[float | None, "Cost to the manufacturer."]
    cost_share: Annotated[float | None, "Share of the cost."]
    cumulative_cost_share: Annotated[float | None, "Share of the cost down to this cost rank."]
    vital_cost: Annotated[bool | None, "True down to the cost rank that reaches the vital share of the cost."]
    rate_rank: Annotated[int | None, "Place by claims at equal age."]
    age: Annotated[float | None, "That age."]
    per_1000: Annotated[float | None, "Claims per 1,000 units by that age; empty if no unit was watched so long."]
    projected_rank: Annotated[int | None, "Place by projected cost."]
    projected_cost: Annotated[float | None, "Cost so far, and to come until the cover of the units in service ends."]


_GROUP_COLUMNS = {"scheme": Annotated[str, "The grouping: subsystem, or a scheme of code_groups."]}
GroupRow: Any = cast(Any, NamedTuple)("GroupRow", list((_GROUP_COLUMNS | ParetoRow.__annotations__).items()))
GroupRow.__doc__ = "The Pareto by subsystem and by group of codes. A claim counts once for each group that it names."


def ranked(tallies: Sequence[Tally], age: float | None, vital_share: float) -> list[ParetoRow]:
    tallies = sorted(tallies, key=lambda tally: tally.name)
    claims, cost, rate, projected = (
        np.array([getattr(tally, name) for tally in tallies])
        for name in ("claims", "cost", "per_1000", "projected_cost")
    )
    cost = cost.round(4)  # so that equal costs tie
    places, cost_places, rate_places, projected_places = map(_places, (claims, cost, rate.round(9), projected.round(4)))
    (shares, so_far), (cost_shares, cost_so_far) = _shares(claims), _shares(cost)
    rows = [
        ParetoRow(
            tally.name,
            tally.description,
            places[at] or 0,
            tally.claims,
            shares[at],
            so_far[at],
            bool(so_far[at] - shares[at] < vital_share - 1e-12),
            tally.no_fault,
            cost_places[at],
            cost[at],
            cost_shares[at],
            cost_so_far[at],
            None if np.isnan(cost_shares[at]) else bool(cost_so_far[at] - cost_shares[at] < vital_share - 1e-12),
            rate_places[at],
            age if rate_places[at] else None,
            tally.per_1000,
            projected_places[at],
            tally.projected_cost,
        )
        for at, tally in enumerate(tallies)
    ]
    return sorted(rows, key=lambda row: row.rank)


def _places(values: Floats) -> list[int | None]:
    places = np.argsort(np.argsort(-values, kind="stable")) + 1
    return [None if np.isnan(value) else int(place) for value, place in zip(values, places, strict=True)]


def _shares(values: Floats) -> tuple[Floats, Floats]:
    """Each value's share, and the share of it and all that rank above it."""
    order = np.argsort(-values, kind="stable")
    so_far = np.cumsum(values[order])
    total = so_far[-1] if so_far[-1] > 0 else np.nan
    return values / total, so_far[np.argsort(order)] / total

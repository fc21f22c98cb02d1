"""Ranks subjects, or groups of subjects, by claims, cost, rate and projected cost."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins.pareto.tables import ParetoRow
from relwarehouse_plugins.pareto.tallies import ScopeClaims, Tally


class Ranking(NamedTuple):
    category: str  # what is ranked: "component", "code" or the name of a scheme
    rows: list[ParetoRow]  # most claims first
    is_grouped: bool = False

    @property
    def ranked(self) -> list[ParetoRow]:
        """The rows without the subjects that have only campaign and pre-delivery claims."""
        return [row for row in self.rows if row.claims > row.unranked_claims or not row.unranked_claims]

    @property
    def has_rest(self) -> bool:
        """Whether a row pools the smaller causes, so that the number of subjects is unknown."""
        return any(row.is_rest for row in self.rows)

    @property
    def has_unranked_claims(self) -> bool:
        return any(row.unranked_claims for row in self.rows)

    def sorted_by(self, column: str) -> list[ParetoRow]:
        """The ranked rows that have this column, with the largest value first. No rows if they add up to zero."""
        rows = [row for row in self.ranked if not math.isnan(getattr(row, column))]
        if not sum(ranked_value(row, column) for row in rows) > 0:
            return []
        return sorted(rows, key=lambda row: (row.is_rest, -ranked_value(row, column), row.subject))


def ranked_value(row: ParetoRow | Tally, column: str) -> float:
    """The column's value without the campaign and pre-delivery claims, which are not failures."""
    unranked = {"claims": row.unranked_claims, "cost": row.unranked_cost, "projected_cost": row.unranked_cost}
    return float(getattr(row, column) - (unranked.get(column) or 0))


def rank_subjects(claims: ScopeClaims, vital_share: float) -> Ranking:
    subjects = zip(claims.counts["name"], claims.counts["description"], strict=True)
    tallies = [claims.tally(name, description, [name]) for name, description in subjects]
    category = "component" if claims.group.scope == "component" else "code"
    rest_names = claims.counts["name"][claims.counts["is_rest"] > 0].tolist()
    return Ranking(category, _ranked_rows(tallies, claims.age, vital_share, rest_names))


def rank_groups(claims: ScopeClaims, scheme: str, group_of: Mapping[str, str], vital_share: float) -> Ranking:
    tallies = [
        claims.tally(group, None, [subject for subject in group_of if group_of[subject] == group])
        for group in set(group_of.values())
    ]
    return Ranking(scheme, _ranked_rows(tallies, claims.age, vital_share), is_grouped=True)


def _ranked_rows(
    tallies: Sequence[Tally], age: float | None, vital_share: float, rest_names: Collection[str] = ()
) -> list[ParetoRow]:
    tallies = sorted(tallies, key=lambda tally: tally.name)
    is_rest = np.array([tally.name in rest_names for tally in tallies])
    claims = np.array([ranked_value(tally, "claims") for tally in tallies])
    # Rounded, so that values which differ only by floating-point error tie.
    costs = np.array([ranked_value(tally, "cost") for tally in tallies]).round(4)
    rates = np.array([tally.per_1000 for tally in tallies]).round(9)
    projected_costs = np.array([ranked_value(tally, "projected_cost") for tally in tallies]).round(4)
    ranks, cost_ranks, rate_ranks, projected_ranks = (
        _ranks(values, is_rest) for values in (claims, costs, rates, projected_costs)
    )
    shares, cumulative_shares = _shares(claims, is_rest)
    cost_shares, cumulative_cost_shares = _shares(costs, is_rest)
    # A subject is vital if the subjects above it have not yet reached the vital share.
    is_vital = (cumulative_shares - shares < vital_share - 1e-12) & ~is_rest
    is_vital_cost = (cumulative_cost_shares - cost_shares < vital_share - 1e-12) & ~is_rest
    rows = [
        ParetoRow(
            subject=tally.name,
            description=tally.description,
            rank=ranks[index] or 0,
            claims=tally.claims,
            share=shares[index],
            cumulative_share=cumulative_shares[index],
            vital_few=bool(is_vital[index]),
            no_fault=tally.no_fault,
            cost_rank=cost_ranks[index],
            cost=np.round(tally.cost, 4),
            cost_share=cost_shares[index],
            cumulative_cost_share=cumulative_cost_shares[index],
            vital_cost=None if np.isnan(cost_shares[index]) else bool(is_vital_cost[index]),
            rate_rank=rate_ranks[index],
            age=age if rate_ranks[index] else None,
            per_1000=tally.per_1000,
            projected_rank=projected_ranks[index],
            projected_cost=tally.projected_cost,
            pending=tally.pending,
            unranked_claims=tally.unranked_claims,
            unranked_cost=tally.unranked_cost,
            is_rest=bool(is_rest[index]),
        )
        for index, tally in enumerate(tallies)
    ]
    return sorted(rows, key=lambda row: row.rank)


def _ranks(values: Floats, is_rest: NDArray[np.bool_]) -> list[int | None]:
    """1 for the largest value, and None for NaN. Ties keep their order."""
    ranks = np.argsort(np.lexsort((-values, is_rest))) + 1
    return [None if np.isnan(value) else int(rank) for value, rank in zip(values, ranks, strict=True)]


def _shares(values: Floats, is_rest: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """Each value's share of the total, and its cumulative share together with all values that rank above it."""
    order = np.lexsort((-values, is_rest))
    cumulative = np.cumsum(values[order])
    total = cumulative[-1] if cumulative[-1] > 0 else np.nan
    return values / total, cumulative[np.argsort(order)] / total

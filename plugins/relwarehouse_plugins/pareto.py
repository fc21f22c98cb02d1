"""Which components and codes bring the most claims, and the most cost."""

from typing import Annotated, NamedTuple

import numpy as np

from relwarehouse.plugin import Axis, Claims, Figure, Finding, Result, Series, analyzer, counted, number, percent
from relwarehouse_plugins._shared import importance

_MOST_BARS = 12


class ParetoRow(NamedTuple):
    """Claims and their cost by subject, ranked both ways. A claim with several subjects counts for each."""

    subject: Annotated[str, "The component or failure code."]
    description: Annotated[str | None, "What the failure code means."]
    rank: Annotated[int, "Place by number of claims; ties go by name."]
    claims: Annotated[float, "Claims known on the as-of date, repeats included."]
    share: Annotated[float, "Share of the claims."]
    cumulative_share: Annotated[float, "Share of the claims down to this rank."]
    no_fault: Annotated[float, "Claims among them that were no failure."]
    cost_rank: Annotated[int | None, "Place by cost; empty if no costs are known."]
    cost: Annotated[float | None, "Cost to the manufacturer."]
    cost_share: Annotated[float | None, "Share of the cost."]
    cumulative_cost_share: Annotated[float | None, "Share of the cost down to this cost rank."]


@analyzer(tables={"pareto": ParetoRow}, scopes=["component", "failure_code"], title="Pareto", position=100)
def pareto(claims: Claims) -> Result:
    """Rank components and failure codes by their claims and by their cost."""
    rows = _ranked(claims)
    group = claims.group
    rank = importance(group, claims.claims.sum())
    noun = "component" if group.scope == "component" else "code"
    worst = ", ".join(f"{_name(row)} {percent(row.share)}" for row in rows[:3])
    findings = [Finding(f"{group.label}: worst {noun}s by claims: {worst}.", "priorities", rank)]
    figures = [_figure(f"{group.label}: claims by {noun}", "Claims", [(r.subject, r.claims) for r in rows], rank)]
    if len(rows) == 1:
        findings = [Finding(f"{group.label}: all claims are for {noun} {_name(rows[0])}.", "priorities", rank - 2)]
        figures = []
    elif rows[0].cost_share is not None:
        by_cost = sorted(rows, key=lambda row: row.cost_rank or 0)
        dearest = ", ".join(f"{_name(row)} {percent(row.cost_share or 0)}" for row in by_cost[:3])
        findings.append(
            Finding(f"{group.label}: claims cost {number(claims.cost.sum())}; by {noun}: {dearest}.", "cost", rank)
        )
        bars = [(row.subject, row.cost or 0) for row in by_cost]
        figures.append(_figure(f"{group.label}: cost by {noun}", "Cost", bars, rank))
    if 0 < (uncosted := claims.uncosted.sum()) < claims.claims.sum():
        text = f"{group.label}: no cost is known for {counted(uncosted, 'claim')}, so costs by {noun} are too low."
        findings.append(Finding(text, "trust", rank, warning=True))
    return Result(tables={"pareto": rows}, findings=findings, figures=figures)


def _ranked(claims: Claims) -> list[ParetoRow]:
    subjects, first, owner = np.unique(claims.subject, return_index=True, return_inverse=True)
    count, no_fault, cost = (np.bincount(owner, values) for values in (claims.claims, claims.no_fault, claims.cost))
    cost = cost.round(4)  # so that equal costs tie
    has_cost = claims.uncosted.sum() < claims.claims.sum()
    has_shares = has_cost and cost.sum() > 0
    by_count, by_cost = np.argsort(-count, kind="stable"), np.argsort(-cost, kind="stable")
    cost_place = np.argsort(by_cost)
    counts_so_far, cost_so_far = np.cumsum(count[by_count]), np.cumsum(cost[by_cost])
    return [
        ParetoRow(
            subjects[subject],
            claims.description[first[subject]] or None,
            place + 1,
            count[subject],
            count[subject] / counts_so_far[-1],
            counts_so_far[place] / counts_so_far[-1],
            no_fault[subject],
            cost_place[subject] + 1 if has_cost else None,
            cost[subject] if has_cost else None,
            cost[subject] / cost_so_far[-1] if has_shares else None,
            cost_so_far[cost_place[subject]] / cost_so_far[-1] if has_shares else None,
        )
        for place, subject in enumerate(by_count)
    ]


def _name(row: ParetoRow) -> str:
    return f"{row.subject} ({row.description})" if row.description else row.subject


def _figure(title: str, measure: str, bars: list[tuple[str, float]], rank: float) -> Figure:
    if len(bars) > _MOST_BARS:
        rest = bars[_MOST_BARS - 1 :]
        bars = [*bars[: _MOST_BARS - 1], (f"{len(rest)} others", sum(height for _, height in rest))]
    names, heights = zip(*bars, strict=True)
    cumulative = Series("Cumulative share", names, np.cumsum(heights) / sum(heights), on_right_axis=True)
    return Figure(
        title,
        Axis("", "category"),
        Axis(measure),
        [Series(measure, names, heights, "bars"), cumulative],
        right=Axis("Cumulative share", "percent"),
        rank=rank,
    )

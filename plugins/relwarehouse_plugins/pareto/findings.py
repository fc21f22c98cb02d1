"""A ranking in words and bars."""

from collections.abc import Sequence

import numpy as np

from relwarehouse.plugin import Axis, Figure, Finding, Group, Series, number, percent
from relwarehouse_plugins.pareto.ranking import ParetoRow

_MOST_BARS = 12


def findings(group: Group, noun: str, rows: Sequence[ParetoRow], rank: float, *, is_rough: bool) -> list[Finding]:
    if len(rows) == 1:
        return [Finding(f"{group.label}: all claims are for {noun} {_name(rows[0])}.", "priorities", rank - 2)]
    worst = ", ".join(f"{_name(row)} {percent(row.share)}" for row in rows[:3])
    vital = [row for row in rows if row.vital_few]
    few = f"{len(vital)} of {len(rows)} {'makes' if len(vital) == 1 else 'make'} {percent(vital[-1].cumulative_share)}"
    found = [Finding(f"{group.label}: worst {noun}s by claims: {worst}; {few}.", "priorities", rank, headline=True)]
    if by_cost := _by(rows, "cost_share"):
        dearest = ", ".join(f"{_name(row)} {percent(row.cost_share or 0)}" for row in by_cost[:3])
        text = f"{group.label}: claims cost {number(sum(row.cost or 0 for row in rows))}; by {noun}: {dearest}."
        if (projected := _by(rows, "projected_cost")) and projected[0] is not by_cost[0]:
            text += (
                f" By the end of warranty {_name(projected[0])} will lead{', by extrapolation' if is_rough else ''}."
            )
        found.append(Finding(text, "cost", rank))
    return found


def figures(group: Group, noun: str, rows: Sequence[ParetoRow], rank: float, *, is_rough: bool) -> list[Figure]:
    if len(rows) == 1:
        return []
    age = f"{number(rows[0].age or 0, 4)} {group.age_unit}"
    projection = "So far, and to come until the cover of the units in service ends."
    charts = (
        ("claims", "claims", "Claims", "", 0),
        ("cost", "cost", "Cost", "", 0),
        ("projected_cost", "projected cost", "Cost", projection + (" Partly extrapolated." if is_rough else ""), 0.5),
        ("per_1000", f"claims at {age}", "Per 1,000 units", "", 0.6),
    )
    return [
        _bars(f"{group.label}: {what} by {noun}", measure, bars, caption, rank - lower)
        for column, what, measure, caption, lower in charts
        if (bars := [(row.subject, getattr(row, column)) for row in _by(rows, column)])
    ]


def _by(rows: Sequence[ParetoRow], column: str) -> list[ParetoRow]:
    """The rows by falling value, or none if the column is empty or adds up to nothing."""
    if not sum(getattr(row, column) for row in rows) > 0:
        return []
    return sorted(rows, key=lambda row: (-getattr(row, column), row.subject))


def _name(row: ParetoRow) -> str:
    return f"{row.subject} ({row.description})" if row.description else row.subject


def _bars(title: str, measure: str, bars: list[tuple[str, float]], caption: str, rank: float) -> Figure:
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
        caption=caption,
        rank=rank,
    )

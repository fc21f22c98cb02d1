"""The Pareto charts: bars in falling order, with a line for their cumulative share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relwarehouse.plugin import Axis, Figure, Series, number
from relwarehouse_plugins._common.costs import in_currency
from relwarehouse_plugins.pareto.ranking import Ranking, ranked_value
from relwarehouse_plugins.pareto.tallies import ScopeClaims

_MOST_BARS = 12
_CHARTS_PER_GROUPING = 2


class _Measure(NamedTuple):
    column: str
    name: str  # in the chart's title
    axis_title: str
    rank: float
    caption: str = ""


def pareto_charts(claims: ScopeClaims, by_subject: Ranking, by_group: Sequence[Ranking]) -> list[Figure]:
    charts = _ranking_charts(claims, by_subject, claims.importance)
    for ranking in by_group:
        charts += _ranking_charts(claims, ranking, claims.importance - 0.3)[:_CHARTS_PER_GROUPING]
    return charts


def _ranking_charts(claims: ScopeClaims, ranking: Ranking, rank: float) -> list[Figure]:
    """A chart for each measure that is known."""
    if len(ranking.ranked) == 1:
        return []
    age = f"{number(claims.age or 0, 4)} {claims.group.age_unit}"
    projection = "The cost so far, plus the expected cost of the units in service until their cover ends."
    if claims.projection_is_extrapolated:
        projection += " Part of the expected cost is extrapolated."
    cost_title, left_out = in_currency("Cost", claims.currency), ""
    if ranking.has_unranked_claims:
        left_out = "Campaign and pre-delivery claims are left out."
    measures = (
        _Measure("claims", "claims", "Claims", rank, left_out),
        _Measure("cost", "cost", cost_title, rank, left_out),
        _Measure("projected_cost", "projected cost", cost_title, rank - 0.5, f"{projection} {left_out}".strip()),
        _Measure("per_1000", f"claims at {age}", "Claims per 1,000 units", rank - 0.6),
    )
    charts = []
    for measure in measures:
        if bars := [(row.subject, ranked_value(row, measure.column)) for row in ranking.sorted_by(measure.column)]:
            title = f"{claims.group.label}: {measure.name} by {ranking.category}"
            charts.append(_bar_chart(title, measure, bars, ranking.has_rest))
    return charts


def _bar_chart(title: str, measure: _Measure, bars: list[tuple[str, float]], has_rest: bool) -> Figure:
    if len(bars) > _MOST_BARS:
        rest = bars[_MOST_BARS - 1 :]
        bars = [
            *bars[: _MOST_BARS - 1],
            ("all others" if has_rest else f"{len(rest)} others", sum(height for _, height in rest)),
        ]
    names, heights = zip(*bars, strict=True)
    cumulative = Series("Cumulative share", names, np.cumsum(heights) / sum(heights), on_right_axis=True)
    return Figure(
        title,
        Axis("", "category"),
        Axis(measure.axis_title),
        [Series(measure.axis_title, names, heights, "bars"), cumulative],
        right=Axis("Cumulative share", "percent"),
        caption=measure.caption,
        rank=measure.rank,
    )

"""The figures of `nhpp`: mean cumulative failures and cost, and the Duane plot."""

import numpy as np

from relwarehouse.plugin import Axis, Figure, Group, Series, importance
from relwarehouse_plugins._common.costs import in_currency
from relwarehouse_plugins._common.figures import age_axis, thinned
from relwarehouse_plugins.nhpp.findings import describe_trend
from relwarehouse_plugins.nhpp.fleet_analysis import FleetAnalysis
from relwarehouse_plugins.nhpp.histories import Histories
from relwarehouse_plugins.nhpp.mcf import MeanCumulativeCurve
from relwarehouse_plugins.nhpp.processes import duane_points

_FITTED_POINTS = 60


def nhpp_figures(group: Group, analysis: FleetAnalysis, currency: str | None) -> list[Figure]:
    histories = analysis.fleet.histories
    rank = importance(group, histories.failures)
    if analysis.fleet.is_from_events:
        rank += 1  # no other analyzer draws events
    figures = [_failures_figure(group, analysis, rank)]
    if analysis.cost_curve:
        figures.append(_cost_figure(group, analysis.cost_curve, histories, currency, rank - 1))
    if analysis.fleet.is_from_events:
        figures.append(_duane_figure(group, analysis, rank - 0.5))
    return figures


def _failures_figure(group: Group, analysis: FleetAnalysis, rank: float) -> Figure:
    histories, pooled = analysis.fleet.histories, analysis.pooled
    series = [_observed_steps(analysis.failure_curve, histories)]
    if pooled.fit:
        first_age = histories.entry.min()
        ages = np.linspace(first_age, histories.end.max(), _FITTED_POINTS)
        expected = pooled.fit.failures_between(np.full(_FITTED_POINTS, first_age), ages)
        series.append(Series("Power law", ages, expected, "dashed"))
    caption = describe_trend(pooled)
    if pooled.row.note:
        caption += " The power law does not fit."
    title = f"{group.label}: mean cumulative failures"
    return Figure(title, age_axis(group), Axis("Failures per system"), series, caption=caption, rank=rank)


def _cost_figure(
    group: Group, curve: MeanCumulativeCurve, histories: Histories, currency: str | None, rank: float
) -> Figure:
    series = [_observed_steps(curve, histories)]
    cost_axis = Axis(in_currency("Cost per system", currency))
    return Figure(f"{group.label}: mean cumulative cost", age_axis(group), cost_axis, series, rank=rank)


def _duane_figure(group: Group, analysis: FleetAnalysis, rank: float) -> Figure:
    histories = analysis.fleet.histories
    time, mtbf = duane_points(histories)
    shown = thinned(np.log(time))
    series = [Series("Observed", time[shown], mtbf[shown], "points")]
    caption = "A rising line means that reliability is improving."
    # The x axis is total operating time, which is the age of the equivalent system, or of the only system.
    fit = (analysis.equivalent or analysis.pooled).fit
    if fit and not fit.histories.entry.any():
        ends = np.array([time[0], histories.exposure])
        series.append(Series("Power law", ends, ends / fit.failures_between(np.zeros(2), ends), "dashed"))
        caption += f" The power law's slope, which is the growth rate, is {1 - fit.beta.value:.2f}."
    axes = Axis(f"Total operating time of all systems ({group.age_unit})", "log"), Axis("Cumulative MTBF", "log")
    return Figure(f"{group.label}: Duane plot", *axes, series, caption=caption, rank=rank)


def _observed_steps(curve: MeanCumulativeCurve, histories: Histories) -> Series:
    shown = thinned(curve.age, np.arange(len(curve.age), dtype=float))
    mean, lower, upper = (np.concatenate([[0], values[shown]]) for values in (curve.mean, curve.lower, curve.upper))
    band = (lower, upper) if np.isfinite(curve.lower).any() else (None, None)
    return Series("Observed", np.concatenate([[histories.entry.min()], curve.age[shown]]), mean, "steps", *band)

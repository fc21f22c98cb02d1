"""The figures of `nhpp`: mean cumulative failures and cost, the failure intensity, and the Duane plot."""

import numpy as np

from relwarehouse.plugin import Axis, Figure, Group, Series, counted, importance, number, percent
from relwarehouse_plugins._common.costs import in_currency
from relwarehouse_plugins._common.figures import RANK_STEP, age_axis, thinned
from relwarehouse_plugins._common.fit_words import per_age
from relwarehouse_plugins.nhpp.findings import describe_trend
from relwarehouse_plugins.nhpp.fleet_analysis import FleetAnalysis
from relwarehouse_plugins.nhpp.histories import Histories
from relwarehouse_plugins.nhpp.mcf import MeanCumulativeCurve
from relwarehouse_plugins.nhpp.observed_rates import binned_intensity, duane_points
from relwarehouse_plugins.nhpp.weibulls import GAPS

_FITTED_POINTS = 60
_FEWEST_BINS, _MOST_BINS = 3, 15


def nhpp_figures(group: Group, analysis: FleetAnalysis, currency: str | None) -> list[Figure]:
    histories = analysis.fleet.histories
    rank = importance(group, histories.failures)
    if analysis.fleet.is_from_events:
        rank += 1  # no other analyzer draws events
    figures = [_failures_figure(group, analysis, rank)]
    if analysis.cost_curve:
        figures.append(_cost_figure(group, analysis.cost_curve, histories, currency, rank - 1))
    if group.scope == "unit" or analysis.pooled.row.trend not in (None, "steady"):
        figures.append(
            _intensity_figure(group, analysis, rank + (RANK_STEP if analysis.opposite_weibull else -RANK_STEP))
        )
    if analysis.fleet.is_from_events and group.scope == "unit":
        figures.append(_duane_figure(group, analysis, rank - 0.5))
    return figures


def _failures_figure(group: Group, analysis: FleetAnalysis, rank: float) -> Figure:
    histories, pooled = analysis.fleet.histories, analysis.pooled
    series = [_observed_steps(analysis.failure_curve, histories)]
    if pooled.fit:
        first_age = histories.entry.min()
        ages = np.linspace(first_age, histories.end.max(), _FITTED_POINTS)
        expected = pooled.fit.failures_between(np.full(_FITTED_POINTS, first_age), ages)
        series.append(Series(f"Power law: beta {number(pooled.fit.beta.value)}", ages, expected, "dashed"))
    caption = describe_trend(pooled)
    if pooled.row.note:
        caption += " The power law does not fit."
    title = f"{group.label}: failures per system so far (mean cumulative function)"
    return Figure(title, age_axis(group), Axis("Failures per system"), series, caption=caption, rank=rank)


def _intensity_figure(group: Group, analysis: FleetAnalysis, rank: float) -> Figure:
    """The failures per unit of operating time in bins of age, with the power law and the Weibull of the gaps."""
    histories, pooled, unit = analysis.fleet.histories, analysis.pooled, group.age_unit
    bins = int(np.clip(np.sqrt(histories.failures), _FEWEST_BINS, _MOST_BINS))
    edges = np.linspace(histories.entry.min(), histories.end.max(), bins + 1)
    rate, lower, upper = binned_intensity(histories, edges, pooled.confidence)
    series = [Series("Observed", (edges[:-1] + edges[1:]) / 2, rate, "points", lower, upper)]
    caption = (
        f"{counted(round(histories.failures), 'failure')} in {bins} equal classes of age, each divided by the operating "
        f"time in its class, with {percent(pooled.confidence, 3)} bounds."
    )
    ages = np.linspace(edges[0], edges[-1], _FITTED_POINTS + 1)[1:]
    if pooled.fit:
        intensities = [pooled.fit.intensity(age).value for age in ages]
        series.append(Series(f"Power law: beta {number(pooled.fit.beta.value)}", ages, intensities))
        caption += " The power law does not fit." if pooled.row.note else ""
    if gaps := next((row for row in analysis.weibulls if row.fitted_to == GAPS and row.shape > 0), None):
        hazards = gaps.shape / gaps.scale * (ages / gaps.scale) ** (gaps.shape - 1)
        name = f"Weibull of the times between failures: shape {number(gaps.shape)}"
        series.append(Series(name, ages, hazards, "dashed"))
        caption += " The dashed hazard runs in the time since the last repair, and says nothing of a trend with age."
    y_axis = Axis(f"Failures per system {per_age(unit)}")
    return Figure(
        f"{group.label}: failure intensity by age", age_axis(group), y_axis, series, caption=caption, rank=rank
    )


def _cost_figure(
    group: Group, curve: MeanCumulativeCurve, histories: Histories, currency: str | None, rank: float
) -> Figure:
    series = [_observed_steps(curve, histories)]
    cost_axis = Axis(in_currency("Cost per system", currency))
    return Figure(f"{group.label}: cost per system so far", age_axis(group), cost_axis, series, rank=rank)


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
    return Figure(f"{group.label}: growth of the MTBF (Duane plot)", *axes, series, caption=caption, rank=rank)


def _observed_steps(curve: MeanCumulativeCurve, histories: Histories) -> Series:
    shown = thinned(curve.age, np.arange(len(curve.age), dtype=float))
    mean, lower, upper = (np.concatenate([[0], values[shown]]) for values in (curve.mean, curve.lower, curve.upper))
    band = (lower, upper) if np.isfinite(curve.lower).any() else (None, None)
    return Series("Observed", np.concatenate([[histories.entry.min()], curve.age[shown]]), mean, "steps", *band)

"""What the histories of one fleet say, in words and figures."""

from collections.abc import Sequence

import numpy as np

from relwarehouse.plugin import Axis, Figure, Finding, Group, Series, counted, importance, listed, number, percent
from relwarehouse_plugins._common.ages import usual_age
from relwarehouse_plugins._common.figures import age_axis, thinned
from relwarehouse_plugins.nhpp.fit_and_test import Assessment
from relwarehouse_plugins.nhpp.histories import Histories
from relwarehouse_plugins.nhpp.mcf import Curve
from relwarehouse_plugins.nhpp.processes import PowerLaw, duane_points

_GAPS = "Do not fit a life distribution to the times between failures, as they are not alike."


def of_claims(group: Group, fleet: Assessment, curve: Curve) -> list[Finding]:
    """Other analyzers speak of these claims too, so this is brief."""
    row = fleet.row
    if not row.trend:
        return []
    age = usual_age(curve.age[curve.at_risk >= 0.1 * curve.at_risk.max()][-1], group.age_unit)
    mean = np.concatenate([[0], curve.mean])[np.searchsorted(curve.age, age, side="right")]
    text = f"{group.label}: {number(1000 * mean)} failures per 1,000 units by {number(age, 4)} {group.age_unit}. {_trend(fleet)}"
    return [Finding(text, "reliability", importance(group, row.failures))]


def of_events(group: Group, fleet: Assessment, machines: Sequence[Assessment]) -> list[Finding]:
    row, unit = fleet.row, group.age_unit
    rank = 1 + importance(group, row.failures)
    basis = f"{counted(row.failures, 'failure')} of {counted(row.systems, 'system')}"
    findings, is_sound = [], row.status == "ok" and not row.note
    if row.trend:
        beta = f"; beta {row.beta:.2f}, bounds {row.beta_lower:.2f} to {row.beta_upper:.2f}" if fleet.fit else ""
        evidence = f"(Laplace U {row.laplace_u:.2f}{beta})"
        mtbf = f"{number(row.cumulative_mtbf or 0)} {unit}"
        if row.trend == "steady":
            text = f"steady, as far as {basis} can show {evidence}. MTBF is {mtbf}."
        else:
            now = row.current_mtbf if is_sound else None
            current = f", and {number(now)} at age {number(row.age or 0, 4)}" if now else ""
            text = f"{row.trend}, on {basis} {evidence}. MTBF is {mtbf} so far{current}. {_GAPS}"
        findings.append(Finding(f"{group.label}: {text}", "reliability", rank))
    if is_sound and row.expected_failures:
        text = (
            f"{group.label}: expect {number(row.expected_failures, 2)} failures in a further {number(row.horizon or 0)} "
            f"{unit}{' of each system' if row.systems > 1 else ''}; the chance that a system has none is "
            f"{percent(row.mission_reliability or 0)}."
        )
        findings.append(Finding(text, "reliability", rank - 0.5))
    apart = [
        f"{own.row.system} ({own.row.trend})" for own in machines if own.row.trend not in (None, "steady", row.trend)
    ]
    if apart:
        text = (
            f"{group.label}: unlike the fleet: system {listed(apart)}. "
            f"Among {counted(len(machines), 'system')} tested, that can be chance."
        )
        findings.append(Finding(text, "reliability", rank - 0.6))
    doubts = [] if is_sound else [row.note or row.status]
    doubts += [
        f"{test.verdict} between systems (p = {number(test.p_value, 2)}), so the fleet's bounds are too narrow"
        for test in fleet.tests.values()
        if test.verdict.endswith("differ")
    ]
    return findings + [Finding(f"{group.label}: {doubt}.", "trust", rank, warning=True) for doubt in doubts]


def count_figure(group: Group, fleet: Assessment, curve: Curve, histories: Histories, rank: float) -> Figure:
    start = histories.entry.min()
    series = [_steps("Observed", curve, start)]
    if fleet.fit:
        ages = np.linspace(start, histories.end.max(), 60)
        series.append(Series("Power law", ages, fleet.fit.between(np.full(60, start), ages), "dashed"))
    caption = _trend(fleet) + (" The power law does not fit." if fleet.row.note else "")
    title = f"{group.label}: mean cumulative failures"
    return Figure(title, age_axis(group), Axis("Failures per system"), series, caption=caption, rank=rank)


def cost_figure(group: Group, curve: Curve, histories: Histories, rank: float) -> Figure:
    series = [_steps("Observed", curve, histories.entry.min())]
    return Figure(f"{group.label}: mean cumulative cost", age_axis(group), Axis("Cost per system"), series, rank=rank)


def duane_figure(group: Group, histories: Histories, fit: PowerLaw | None, rank: float) -> Figure:
    """`fit` is that of the single or the equivalent system, whose clock the plot has."""
    time, mtbf = duane_points(histories)
    shown = thinned(np.log(time))
    series = [Series("Observed", time[shown], mtbf[shown], "points")]
    caption = "A rising line is improving."
    if fit and not fit.histories.entry.any():
        ends = np.array([time[0], histories.exposure])
        series.append(Series("Power law", ends, ends / fit.between(np.zeros(2), ends), "dashed"))
        caption += f" Its slope, the growth rate, is {1 - fit.beta.value:.2f}."
    axes = Axis(f"Time run by all systems ({group.age_unit})", "log"), Axis("Cumulative MTBF", "log")
    return Figure(f"{group.label}: Duane plot", *axes, series, caption=caption, rank=rank)


def _trend(fleet: Assessment) -> str:
    if fleet.row.trend != "steady":
        return (
            f"Things are {fleet.row.trend} with age. {_GAPS}"
            if fleet.row.trend
            else "There are too few failures to show a trend."
        )
    # Laplace's test compares each system only with itself; the joint fit also compares old systems with young ones.
    if fleet.fit and fleet.row.systems > 1 and (fleet.fit.beta.lower > 1 or fleet.fit.beta.upper < 1):
        way = "rises" if fleet.fit.beta.value > 1 else "falls"
        return f"Across systems the rate {way} with age (beta {fleet.fit.beta.value:.2f}), though no trend shows within them."
    return "No trend is shown, but nor is the rate constant." if fleet.row.note else "The rate is steady."


def _steps(name: str, curve: Curve, start: float) -> Series:
    shown = thinned(curve.age, np.arange(len(curve.age), dtype=float))
    mean, lower, upper = (np.concatenate([[0], values[shown]]) for values in (curve.mean, curve.lower, curve.upper))
    band = (lower, upper) if np.isfinite(curve.lower).any() else (None, None)
    return Series(name, np.concatenate([[start], curve.age[shown]]), mean, "steps", *band)

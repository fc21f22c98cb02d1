"""The share still working at each age, with no distribution assumed."""

from typing import Annotated, NamedTuple

import numpy as np

from relwarehouse.plugin import Axis, Figure, Finding, LifeData, Result, Series, analyzer, counted, number, percent
from relwarehouse.stats import SurvivalCurve, survival_curve
from relwarehouse_plugins._shared import Confidence, age_axis, importance, thinned

_ONE_YEAR = {"days": 365, "weeks": 52, "months": 12, "years": 1}


class SurvivalPoint(NamedTuple):
    """Kaplan-Meier and Nelson-Aalen estimates, one row per age at which a life ended."""

    age: Annotated[float, "Age; the estimates include the failures at it."]
    at_risk: Annotated[float, "Lives under observation just before this age."]
    failures: Annotated[float, "Failures at this age; fractional where failures within intervals were shared out."]
    censored: Annotated[float, "Lives last seen working at this age."]
    reliability: Annotated[float, "Kaplan-Meier estimate of the share that survives this age."]
    lower: Annotated[float, "Lower bound on the reliability (log-log)."]
    upper: Annotated[float, "Upper bound on the reliability (log-log)."]
    std_error: Annotated[float, "Greenwood's standard error of the reliability."]
    cumulative_hazard: Annotated[float, "Nelson-Aalen estimate."]
    hazard_lower: Annotated[float, "Lower bound on the cumulative hazard (log)."]
    hazard_upper: Annotated[float, "Upper bound on the cumulative hazard (log)."]


@analyzer(tables={"survival_curves": SurvivalPoint}, title="Survival curves", position=300, report_tables=[])
def survival(lives: LifeData, *, confidence: Confidence = 0.95) -> Result:
    """Kaplan-Meier and Nelson-Aalen curves, with bounds."""
    curve = survival_curve(lives, confidence)
    findings = [_headline(lives, curve, confidence)] if lives.group.scope == "unit" else []
    if curve.status != "ok":
        findings.append(Finding(f"{lives.group.label}: survival curve: {curve.status}.", "trust", warning=True))
    return Result(
        tables={"survival_curves": {name: getattr(curve, name) for name in SurvivalPoint._fields}},
        findings=findings,
        figures=[_figure(lives, curve, confidence)] if lives.failures else [],
        status=curve.status,
    )


def _headline(lives: LifeData, curve: SurvivalCurve, confidence: float) -> Finding:
    """The share failed at one year, or else at a round age that a fair part of the units has reached."""
    group = lives.group
    well_observed = curve.age[curve.at_risk >= 0.1 * curve.at_risk.max()][-1]
    age = _ONE_YEAR.get(group.age_unit or "", np.inf)
    if not curve.age[0] <= age <= well_observed:
        step = 10 ** np.floor(np.log10(well_observed) - 1) if well_observed else 1
        age = max(well_observed // step * step, curve.age[0])
    failed, lower, upper = curve.failed_by(age)
    bounds = (
        f" ({percent(confidence, 3)} bounds {percent(lower)} to {percent(upper)})" if np.isfinite(upper + lower) else ""
    )
    text = (
        f"{group.label}: {percent(failed)} of units fail by {number(age, 4)} {group.age_unit}{bounds}, from "
        f"{counted(lives.failures, 'first failure')} in {counted(lives.total_units, 'unit')}."
    )
    return Finding(text, "reliability", importance(group, lives.failures))


def _figure(lives: LifeData, curve: SurvivalCurve, confidence: float) -> Figure:
    shown = thinned(curve.age, 1 - curve.reliability)
    start = lives.entry_age.min()
    age, reliability, lower, upper = (
        np.concatenate([[first], values[shown]])
        for first, values in ((start, curve.age), (1, curve.reliability), (1, curve.lower), (1, curve.upper))
    )
    return Figure(
        lives.group.label,
        age_axis(lives.group),
        Axis("Still working", "percent"),
        [Series("Kaplan-Meier", age, reliability, "steps", lower, upper)],
        caption=f"{counted(lives.failures, 'failure')} in {counted(lives.total_units, 'first life', 'first lives')}, "
        f"with {percent(confidence, 3)} bounds.",
        rank=importance(lives.group, lives.failures),
    )

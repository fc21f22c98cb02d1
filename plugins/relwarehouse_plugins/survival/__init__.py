"""The share still working at each age, with no distribution assumed."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from relwarehouse import RelwarehouseError
from relwarehouse.plugin import (
    Confidence,
    Finding,
    LifeData,
    Option,
    Result,
    analyzer,
    counted,
    importance,
    number,
    percent,
)
from relwarehouse.stats import SurvivalCurve, survival_curve
from relwarehouse_plugins._common.figures import weightiest
from relwarehouse_plugins._common.numbers import ONE_YEAR, round_step
from relwarehouse_plugins.survival import figures as plots
from relwarehouse_plugins.survival.classes import SurvivalClass, actuarial_table
from relwarehouse_plugins.survival.incidence import Incidence, incidences

_MOST_CURVES, _MOST_IN_FULL = 30, 2
_USUAL_CLASSES, _MOST_CLASSES = 20, 10_000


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


@analyzer(
    tables={"survival_curves": SurvivalPoint, "survival_classes": SurvivalClass, "cumulative_incidence": Incidence},
    title="Survival curves",
    position=300,
    report_tables=[],
    parallel=True,
)
def survival(
    groups: list[LifeData],
    every_subject: list[LifeData],
    *,
    class_width: Annotated[
        float | None, Option("Width of the actuarial table's classes. Default: a round one, for up to 20.", above=0)
    ] = None,
    confidence: Confidence = 0.95,
) -> Iterator[Result]:
    """Kaplan-Meier or Turnbull curves with bounds, actuarial tables, and cumulative incidence by mode."""
    curve_of = cache(lambda lives: survival_curve(lives, confidence))
    relatives = defaultdict(list)
    for lives in every_subject:
        relatives[lives.group.model, lives.group.group_value, lives.group.scope].append(lives)

    @cache
    def by_mode(model: str, group_value: str | None, scope: str) -> dict[str, dict[str, NDArray[np.float64]]]:
        wholes, modes = relatives[model, group_value, "unit"], relatives[model, group_value, scope]
        if scope == "unit" or not (wholes and wholes[0].failures and modes):
            return {}
        tables = incidences(curve_of(wholes[0]), [curve_of(mode) for mode in modes], confidence)
        return {str(mode.group.subject): table for mode, table in zip(modes, tables, strict=True)}

    drawn, drawn_in_full = weightiest(groups, _MOST_CURVES), weightiest(groups, _MOST_IN_FULL)
    for lives in groups:
        group, curve = lives.group, curve_of(lives)
        width = class_width or round_step((lives.oldest_age or 1) / _USUAL_CLASSES)
        if lives.oldest_age > _MOST_CLASSES * width:
            raise RelwarehouseError(
                f"--class-width {width:g} gives {group.label} over {_MOST_CLASSES:,} classes; widen it"
            )
        classes = actuarial_table(lives, curve, width)
        findings = [_headline(lives, curve, confidence)] if group.scope == "unit" and lives.total_units else []
        if curve.status != "ok":
            findings.append(Finding(f"{group.label}: survival curve: {curve.status}.", "trust", warning=True))
        figures = [plots.curve_figure(lives, curve, confidence)] if lives.failures and lives in drawn else []
        if figures and lives in drawn_in_full and (group.scope == "unit" or len(groups) <= _MOST_IN_FULL):
            figures += plots.class_figures(lives, classes)
            splits = [by_mode(group.model, group.group_value, scope) for scope in ("component", "failure_code")]
            modes = next((modes for modes in splits if len(modes) > 1), None)
            figures += [plots.incidence_figure(lives, modes)] if modes and group.scope == "unit" else []
        yield Result(
            group=group,
            tables={
                "survival_curves": {name: getattr(curve, name) for name in SurvivalPoint._fields},
                "survival_classes": classes,
                "cumulative_incidence": by_mode(group.model, group.group_value, group.scope).get(
                    str(group.subject), []
                ),
            },
            findings=findings,
            figures=figures,
            status=curve.status,
        )


def _headline(lives: LifeData, curve: SurvivalCurve, confidence: float) -> Finding:
    """The share failed at one year, or else at a round age that a fair part of the units has reached."""
    group = lives.group
    well_observed = curve.age[curve.at_risk >= 0.1 * curve.at_risk.max()][-1]
    age = ONE_YEAR.get(group.age_unit or "", np.inf)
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
    return Finding(text, "reliability", importance(group, lives.failures), headline=True)

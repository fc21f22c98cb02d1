"""Estimates the share of units that survive each age, without assuming a distribution."""

from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Annotated

from relwarehouse.plugin import Confidence, Context, LifeData, Option, RelwarehouseError, Result, analyzer
from relwarehouse.stats import survival_curve
from relwarehouse_plugins._common.covers import read_covers, warn_of_early_ends
from relwarehouse_plugins._common.figures import most_important
from relwarehouse_plugins._common.numbers import round_step
from relwarehouse_plugins.survival import figures, findings, tables
from relwarehouse_plugins.survival.actuarial import actuarial_table
from relwarehouse_plugins.survival.incidence import ModeIncidences

_MOST_CURVES = 30
_CURVES_KEPT = 1000  # a model's curves are needed together for the incidences, and then again one by one
_MOST_DETAILED = 2  # groups that also get the figures of failure ages, hazard and cumulative incidence
_DEFAULT_CLASSES, _MOST_CLASSES = 20, 10_000


@analyzer(
    tables={
        "survival_curves": tables.SurvivalPoint,
        "survival_classes": tables.SurvivalClass,
        "cumulative_incidence": tables.Incidence,
    },
    title="Observed survival",
    position=300,
    report_tables=[],
    parallel=True,
    corrected=True,
    per_model=True,
)
def survival(
    groups: list[LifeData],
    every_subject: list[LifeData],
    context: Context = Context(),  # noqa: B008 - it is frozen, and lives with no as-of date need no warehouse
    *,
    class_width: Annotated[
        float | None,
        Option(
            "The width of the age classes in the actuarial table. "
            f"Default: a round width that gives up to {_DEFAULT_CLASSES} classes.",
            above=0,
        ),
    ] = None,
    confidence: Confidence = 0.95,
) -> Iterator[Result]:
    """Estimate Kaplan-Meier or Turnbull curves with bounds, actuarial tables, and each mode's cumulative incidence."""
    curve_of = lru_cache(_CURVES_KEPT)(lambda lives: survival_curve(lives, confidence))
    incidences = ModeIncidences(every_subject, curve_of, partial(read_covers, context), confidence)
    plotted, detailed = most_important(groups, _MOST_CURVES), most_important(groups, _MOST_DETAILED)
    for lives in groups:
        group, curve = lives.group, curve_of(lives)
        classes = actuarial_table(lives, curve, _class_width(lives, class_width))
        charts = []
        if lives.failures and lives in plotted:
            charts.append(figures.survival_figure(lives, curve, confidence))
            if lives in detailed and (group.scope == "unit" or len(groups) <= _MOST_DETAILED):
                charts += figures.actuarial_figures(lives, curve, classes)
                if group.scope == "unit" and (modes := incidences.of_product(group)):
                    charts.append(figures.incidence_figure(lives, modes))
        yield Result(
            group=group,
            tables={
                "survival_curves": {name: getattr(curve, name) for name in tables.SurvivalPoint._fields},
                "survival_classes": classes,
                "cumulative_incidence": incidences.of_mode(group) or [],
            },
            findings=findings.describe_curve(lives, curve, confidence) + warn_of_early_ends(context, lives),
            figures=charts,
            status=curve.status,
        )


def _class_width(lives: LifeData, given: float | None) -> float:
    width = given or round_step((lives.oldest_age or 1) / _DEFAULT_CLASSES)
    if lives.oldest_age > _MOST_CLASSES * width:
        raise RelwarehouseError(
            f"--class-width {width:g} gives {lives.group.label} over {_MOST_CLASSES:,} classes; use a greater width"
        )
    return width

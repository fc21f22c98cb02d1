"""Tests whether lives come from one population or two: a mixture, a limited failure population or competing modes."""

from typing import Annotated

from relwarehouse.plugin import Confidence, LifeData, Option, Result, analyzer
from relwarehouse.stats import fit_distribution
from relwarehouse_plugins._common.mixtures.fitting import DEFAULT_MAX_SHAPE, FEWEST_FAILURES, best_form, fit_forms
from relwarehouse_plugins.mixture import figures, findings, table_rows, tables


@analyzer(
    tables={"mixture_fits": tables.MixtureFit, "mixture_components": tables.MixtureComponent},
    title="One population or two",
    position=320,
    automatic=False,
    corrected=True,
    per_model=True,
)
def mixture(
    lives: LifeData,
    *,
    max_shape: Annotated[
        float,
        Option(
            "The upper limit on the Weibull shapes. Without a limit, a spike at one failure age would always fit best.",
            above=1,
            max=200,
        ),
    ] = DEFAULT_MAX_SHAPE,
    confidence: Confidence = 0.95,
) -> Result:
    """Test whether the lives come from two populations, and estimate each one's share, Weibull shape and scale.

    Example: relwarehouse analyze mixture --scope unit
    """
    if lives.failures < FEWEST_FAILURES:
        status = f"too few failures: {lives.failures:g}, where two populations need {FEWEST_FAILURES}"
        return Result(status=status, findings=findings.warn_of_no_result(lives, status))
    weibull = fit_distribution(lives)
    if not weibull.has_estimate:
        return Result(status=weibull.status, findings=findings.warn_of_no_result(lives, weibull.status))
    fits = fit_forms(lives, weibull, max_shape)
    best = best_form(fits)
    verdict = findings.describe_populations(lives, fits, best, confidence)
    charts = [figures.probability_plot(lives, fits, verdict.text, verdict.rank)]
    if lives.group.scope == "unit" or best.form != "single":
        charts += figures.life_curves(lives, fits, verdict.rank)
    return Result(
        tables={
            "mixture_fits": table_rows.fit_rows(fits, best),
            "mixture_components": table_rows.component_rows(fits, confidence),
        },
        findings=[verdict] if best.form != "single" or lives.group.scope == "unit" else [],
        figures=charts,
    )

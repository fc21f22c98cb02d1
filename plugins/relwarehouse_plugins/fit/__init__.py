"""Life distributions, fitted by maximum likelihood."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, Literal

from relwarehouse.plugin import LifeData, Option, Result, analyzer
from relwarehouse.stats import Fit, fit_many
from relwarehouse_plugins._shared import Confidence, importance
from relwarehouse_plugins.fit import findings, plots, tables

_MOST_PLOTS = 30


@analyzer(
    tables={"life_fits": tables.LifeFit, "life_fit_parameters": tables.LifeFitParameter},
    title="Life distributions",
    position=200,
)
def fit(
    groups: list[LifeData],
    *,
    distribution: Annotated[
        Sequence[Literal["weibull", "lognormal", "exponential"]], Option("Distribution to fit; repeat it for several.")
    ] = ("weibull", "lognormal", "exponential"),
    confidence: Confidence = 0.95,
) -> Iterator[Result]:
    """Fit life distributions by maximum likelihood, with bounds, and mark the best by AICc."""
    by_distribution = [fit_many(groups, name) for name in dict.fromkeys(distribution)]
    plotted = set(sorted(groups, key=lambda lives: -importance(lives.group, lives.failures))[:_MOST_PLOTS])
    for lives, *fits in zip(groups, *by_distribution, strict=True):
        best = _best(fits)
        yield Result(
            group=lives.group,
            tables={
                "life_fits": [tables.fit_row(fit, fit is best, confidence) for fit in fits],
                "life_fit_parameters": [row for fit in fits for row in tables.parameter_rows(fit, confidence)],
            },
            findings=findings.describe(lives, fits, best, confidence),
            figures=plots.probability_plot(lives, fits, confidence) if lives in plotted else [],
        )


def _best(fits: Sequence[Fit]) -> Fit | None:
    sound = [fit for fit in fits if fit.status == "ok"]
    return min(sound, key=lambda fit: math.inf if math.isnan(fit.aicc) else fit.aicc, default=None)

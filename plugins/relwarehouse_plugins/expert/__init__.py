"""Life beyond the warranty, from experts' opinions joined to the records (after Oliveira)."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from relwarehouse import RelwarehouseError
from relwarehouse.plugin import (
    Confidence,
    Context,
    Finding,
    LifeData,
    NoEstimate,
    Option,
    Query,
    Records,
    Result,
    analyzer,
    number,
)
from relwarehouse.stats import Lives, survival_curve
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins.expert import findings
from relwarehouse_plugins.expert.combined_fit import (
    Joined,
    Method,
    Weibull,
    fit_answers,
    mean_answers,
    pooled_estimates,
)
from relwarehouse_plugins.expert.tables import EXPERT_ANSWERS, ExpertEstimate, ExpertFit

__all__ = ["EXPERT_ANSWERS", "expert"]

_ANSWERS = Query(
    "select model, age, failed_percent / 100 as share, coalesce(expert, '') as expert from expert_answers order by age",
    needs="experts' answers: load a file of the kind expert_answers, with model, age and failed_percent",
)
_FEWEST_TO_RESAMPLE = 5  # experts; of fewer, the answers are resampled instead


@analyzer(
    tables={"expert_fits": ExpertFit, "expert_estimates": ExpertEstimate},
    scopes=["unit"],
    title="Expert opinion",
    position=340,
)
def expert(
    answers: Annotated[Records, _ANSWERS],
    records: list[LifeData],
    context: Context,
    *,
    method: Annotated[Method, Option("Regression on X or Y, or grouped likelihood.")] = "rrx",
    from_age: Annotated[float, Option("Fit only the answers from this age on.", min=0)] = 0,
    shape: Annotated[float | None, Option("With --scale, use this Weibull instead of fitting one.", min=0.05)] = None,
    scale: Annotated[float | None, Option("The scale that goes with --shape.", above=0)] = None,
    join_age: Annotated[
        float | None,
        Option("Use the records up to this age. Default: the oldest that a tenth of units reach.", above=0),
    ] = None,
    age: Annotated[Sequence[float], Option("An age for the reliability. Default: the answers' ages.", above=0)] = (),
    pooled: Annotated[bool, Option("Also give the thesis's pooled draw, which ignores known survival.")] = False,
    resamples: Annotated[int, Option("Resamples for the bootstrap.", min=50, max=100_000)] = 500,
    confidence: Confidence = 0.95,
) -> Result:
    """Fit experts' answers, check them against the warranty records, and join the two by conditioning on survival.

    Example: relwarehouse analyze expert --from-age 52
    """
    if (shape is None) != (scale is None):
        raise RelwarehouseError("--shape and --scale go together")
    used = answers["age"] >= from_age
    ages, shares, names = (answers[name][used] for name in ("age", "share", "expert"))
    weibull = Weibull(shape, scale) if shape and scale else fit_answers(ages, shares, method)
    if weibull is None:
        raise NoEstimate("The answers need two ages with rising percentages above 0 and below 100.")
    lives = next((own for own in records if own.group.scope == "unit"), None)
    group = lives.group if lives else replace(answers.group, age_unit="time units")
    row = ExpertFit("given" if shape else method, len(ages), *weibull, weibull.remaining_life(0), *(None,) * 6)
    if lives is None:
        text = f"{group.label}: no records check the experts; alone, they give a mean life of {number(row.mttf)}."
        return Result(tables={"expert_fits": [row]}, findings=[Finding(text, "trust", warning=True)], group=group)
    row = _checked(row, lives, answers, join_age, confidence)
    joined = Joined(lives, weibull, row.join_age or 0)
    asked = np.unique(age or [joined.join_age, *answers["age"][answers["age"] > joined.join_age]])
    again = []
    for _ in range(resamples):
        other = weibull if shape else fit_answers(*_resampled(ages, shares, names, context.random), method)
        weighted = Lives(lives.age_from, lives.age_to, context.random.gamma(lives.units), lives.entry_age)
        again += [Joined(weighted, other, joined.join_age).estimates(asked)] if other else []
    status = "ok" if row.agrees else "the experts disagree with the records"
    estimates = _rows("joined", asked, joined.estimates(asked), np.array(again), confidence, status)
    least, most = joined.mean_range()
    estimates[0] = estimates[0]._replace(least=least, most=most)
    if pooled:
        values, draws = pooled_estimates(lives, weibull, asked, resamples, context.random)
        estimates += _rows("pooled", asked, values, draws, confidence, "the draws ignore that these units survived")
    return Result(
        tables={"expert_fits": [row], "expert_estimates": estimates},
        findings=findings.findings(group, row, estimates[0]),
        figures=[findings.figure(group, joined, answers, row)],
        status=status,
        group=group,
    )


def _checked(row: ExpertFit, lives: LifeData, answers: Records, join_age: float | None, confidence: float) -> ExpertFit:
    curve = survival_curve(lives, confidence)
    if curve.status != "ok":
        raise NoEstimate(f"The records' survival curve is unsound: {curve.status}.")
    age = join_age or float(curve.age[curve.at_risk >= 0.1 * curve.at_risk.max()][-1])
    if not 0 < age <= lives.oldest_age:
        raise NoEstimate(f"No unit has reached age {age:g}; the oldest is {lives.oldest_age:g}. Lower --join-age.")
    if age > curve.age[-1]:  # only a wide interval reaches so far, and its failures were placed earlier
        raise NoEstimate(f"The records' curve ends at age {curve.age[-1]:g}. Lower --join-age.")
    within = lives.is_failure & (lives.age_from < age) & (age < lives.age_to)
    if lives.units[within].sum() > 0.1 * lives.failures:
        raise NoEstimate(f"The records do not say how many had failed by {age:g}. Set --join-age to an interval's end.")
    recorded = curve.failed_by(age)
    edges, consensus = mean_answers(answers["age"], answers["share"])
    fitted = -math.expm1(-float(Weibull(row.shape, row.scale).cumulative_hazard(age)))
    said = float(np.interp(age, edges, consensus, fitted, fitted)) if len(edges) else fitted
    return row._replace(
        join_age=age,
        expert_share=said,
        recorded_share=recorded.value,
        lower_share=recorded.lower,
        upper_share=recorded.upper,
        agrees=recorded.lower <= said <= recorded.upper,
    )


def _resampled(
    ages: Floats, shares: Floats, names: NDArray[np.object_], random: np.random.Generator
) -> tuple[Floats, Floats]:
    experts = np.unique(names)
    if len(experts) < _FEWEST_TO_RESAMPLE:
        places = random.integers(len(ages), size=len(ages))
    else:
        places = np.concatenate([np.flatnonzero(names == name) for name in random.choice(experts, len(experts))])
    return ages[places], shares[places]


def _rows(
    source: str, ages: Floats, values: Floats, again: Floats, confidence: float, status: str
) -> list[ExpertEstimate]:
    lower, upper = np.quantile(again, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0, method="nearest")
    return [
        ExpertEstimate(source, "reliability" if age else "mean", age, value, low, high, None, None, status)
        for age, value, low, high in zip([None, *ages], values, lower, upper, strict=True)
    ]

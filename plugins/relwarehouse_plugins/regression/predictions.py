"""Life at the use conditions, and the factors by which other conditions shorten it."""

from collections.abc import Iterator, Sequence

import numpy as np

from relwarehouse.plugin import number, percent
from relwarehouse.stats import Estimate, Regression, normal_multiplier
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins.regression.samples import Sample
from relwarehouse_plugins.regression.tables import RegressionPrediction
from relwarehouse_plugins.regression.terms import Condition

_USUAL_PERCENTS = (1, 10, 50)


def predict(
    sample: Sample, fit: Regression, conditions: Sequence[Condition], percents: Sequence[float], ages: Sequence[float]
) -> Iterator[RegressionPrediction]:
    most_failed = _most_failed(sample, fit) if conditions else 0
    for condition in conditions:
        at_use, outside = fit.at(sample.design.covariates(condition)), _outside_the_failures(sample, condition)
        mean = at_use.mean()
        # Each has a measure, an age, an estimate, and the share failed at that point, which shows any extrapolation.
        figures = [
            *(
                (f"B{each:g}", None, at_use.b_life(each / 100), each / 100)
                for each in sorted({*_USUAL_PERCENTS, *percents})
            ),
            ("mean life", None, mean, at_use.failed_by(mean.value).value),
            *(("share failed", age, (share := at_use.failed_by(age)), share.value) for age in sorted(set(ages))),
        ]
        for measure, age, estimate, failed in figures:
            beyond = [f"at most {percent(most_failed)} had failed at any condition"] if failed > most_failed else []
            status = f"extrapolated: {'; '.join([*outside, *beyond])}" if outside or beyond else "ok"
            yield RegressionPrediction(
                fit.distribution, sample.design.describe(condition), measure, age, *estimate, status
            )


def life_ratio(fit: Regression, change: Floats) -> Estimate:
    """The factor on every life when the covariates change by this much."""
    margin = normal_multiplier(fit.confidence) * max(float(change @ fit.covariance[1:-1, 1:-1] @ change), 0) ** 0.5
    with np.errstate(over="ignore"):
        return Estimate(*np.exp(change @ fit.coefficients[1:] + np.array([0, -margin, margin])).tolist())


def reference_for(sample: Sample, fit: Regression, use: Sequence[Condition]) -> list[Condition]:
    """For each tested condition, the use condition that is most like it; or else the mildest of them all."""
    if all(term.is_factor for term in sample.design.terms) and len(use) != 1:
        use = []
    candidates = use or [sample.conditions[int(np.argmax(sample.covariates @ fit.coefficients[1:]))]]

    def factors_in_common(one: Condition, other: Condition) -> int:
        return sum(isinstance(value, str) and value == theirs for value, theirs in zip(one, other, strict=True))

    return [max(candidates, key=lambda other: factors_in_common(tested, other)) for tested in sample.conditions]


def _most_failed(sample: Sample, fit: Regression) -> float:
    """The largest fitted share failed that any condition has reached."""
    oldest = np.array([lives.oldest_age for lives in sample.lives])
    with np.errstate(divide="ignore"):
        furthest = int(np.argmax(np.log(oldest) - sample.covariates @ fit.coefficients[1:]))
    return fit.at(sample.covariates[furthest]).failed_by(oldest[furthest]).value


def _outside_the_failures(sample: Sample, condition: Condition) -> list[str]:
    clauses = []
    for place, (term, value) in enumerate(zip(sample.design.terms, condition, strict=True)):
        if isinstance(value, float):
            seen = np.array([tested[place] for tested in sample.conditions])[sample.failures_by_condition > 0]
            if not seen.min() <= value <= seen.max():
                clauses.append(
                    f"units failed only at {term.attribute} {number(seen.min(), 6)} to {number(seen.max(), 6)}"
                )
    return clauses

"""Builds the rows of the result tables."""

import numpy as np

from relwarehouse_plugins._common.numbers import Floats, interval_tails
from relwarehouse_plugins.expert.answers_fit import Answers, Method, Weibull
from relwarehouse_plugins.expert.combined_fit import CombinedFit
from relwarehouse_plugins.expert.records_check import ExpertCheck
from relwarehouse_plugins.expert.tables import ExpertEstimate, ExpertFit


def fit_row(weibull: Weibull, method: Method | None, answers: Answers, check: ExpertCheck | None) -> ExpertFit:
    """`method` is None if the Weibull was given, and `check` is None if the model has no records."""
    fit = (method or "given", len(answers.ages), weibull.shape, weibull.scale, weibull.remaining_life(0))
    if check is None:
        return ExpertFit(*fit, None, None, None, None, None, None)
    return ExpertFit(*fit, check.age, check.expected, *check.recorded, check.agrees)


def joined_rows(
    fit: CombinedFit, ages: Floats, resampled: Floats, confidence: float, status: str
) -> list[ExpertEstimate]:
    """The mean life, followed by the reliability at each age."""
    mean, *reliabilities = _estimate_rows("joined", ages, fit.estimates(ages), resampled, confidence, status)
    least, most = fit.mean_life_range()
    return [mean._replace(least=least, most=most), *reliabilities]


def pooled_rows(ages: Floats, values: Floats, resampled: Floats, confidence: float) -> list[ExpertEstimate]:
    return _estimate_rows("pooled", ages, values, resampled, confidence, "the draws ignore that these units survived")


def _estimate_rows(
    source: str, ages: Floats, values: Floats, resampled: Floats, confidence: float, status: str
) -> list[ExpertEstimate]:
    lowers, uppers = np.quantile(resampled, interval_tails(confidence), axis=0, method="nearest")
    return [
        ExpertEstimate(source, "reliability" if age else "mean", age, value, lower, upper, None, None, status)
        for age, value, lower, upper in zip([None, *ages], values, lowers, uppers, strict=True)
    ]

"""The analyzer `expert`: fitting experts' answers, checking them against the records, and joining the two."""

import math

import numpy as np
import pytest
from scipy import stats

from relwarehouse import RelwarehouseError
from relwarehouse.plugin import Context, LifeData, NoEstimate, Records
from relwarehouse_plugins.expert import expert

TRUTH = stats.weibull_min(2, scale=100)


def answers(ages, shares):
    return Records({"age": np.array(ages, dtype=float), "share": shares, "expert": [""] * len(ages)})


def test_correct_experts_pass_the_check_and_the_joined_curve_matches_the_true_distribution():
    life, ages = TRUTH.ppf((np.arange(1_000) + 0.5) / 1_000), [20, 50, 100, 150]
    lives = LifeData(np.minimum(life, 50), np.where(life <= 50, life, np.inf))
    result = expert(answers(ages, TRUTH.cdf(ages)), [lives], Context(), age=[30, 120], resamples=200)
    (fit,), (mean, early, late) = result.tables.values()
    assert (fit.shape, fit.scale, fit.join_age, fit.agrees) == pytest.approx((2, 100, 50, True))
    assert (mean.estimate, early.estimate, late.estimate) == pytest.approx(
        (TRUTH.mean(), *TRUTH.sf([30, 120])), rel=1e-3
    )
    # The answers lie on one line, so the width of the bounds is all binomial error in the records.
    binomial = math.sqrt(early.estimate * (1 - early.estimate) / 1_000)
    assert early.upper - early.lower == pytest.approx(2 * 1.96 * binomial, rel=0.2)


def test_answers_or_a_join_age_that_cannot_be_used_are_refused(load):
    with pytest.raises(NoEstimate, match="two ages"):
        expert(answers([0, 10, 20], [0, 0.5, 1]), [], Context())
    with pytest.raises(NoEstimate, match="do not say how many"):
        expert(answers([10, 20], [0.2, 0.5]), [LifeData([0, 52], [52, None], 50)], Context(), join_age=26)
    with pytest.raises(RelwarehouseError, match="below that of a younger age"):
        load(expert_answers="model,age,failed_percent / M,10,20 / M,20,15")


def test_a_join_beyond_the_end_of_the_curve_is_refused():
    # The wide interval's failure is placed at age 50 with the others, so the curve ends before age 100.
    lives = LifeData([0, 0], [50, 100], [30, 1])
    with pytest.raises(NoEstimate, match="ends at age 50"):
        expert(answers([50, 150], [0.6, 0.9]), [lives], Context(), join_age=100)


def test_experts_with_no_records_are_flagged(load):
    found = load(expert_answers="model,age,failed_percent / M,10,20 / M,20,50").analyze("expert")
    assert found["expert_fits"]["shape"][0] == pytest.approx(math.log2(math.log(0.5) / math.log(0.8)))
    assert "no warranty records against which to check the experts" in " ".join(found.warnings)

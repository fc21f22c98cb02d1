"""Survival curves, the actuarial table and cumulative incidence, against worked cases and SciPy."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from helpers import mixed_lives
from relwarehouse.plugin import Group, LifeData
from relwarehouse.stats import Lives, survival_curve
from relwarehouse_plugins.survival import survival


def test_six_units_by_hand():
    # Out of order, with a censoring tied to a failure and a failure tied to a failure.
    curve = survival_curve(Lives.from_ages(failed=[6, 1, 9, 6], survived=[8, 1]))
    assert curve.age.tolist() == [1, 6, 8, 9]
    assert curve.at_risk.tolist() == [6, 4, 2, 1]
    assert curve.reliability == pytest.approx([5 / 6, 5 / 12, 5 / 12, 0])
    assert curve.cumulative_hazard == pytest.approx([1 / 6, 2 / 3, 2 / 3, 5 / 3])
    assert curve.std_error[1] == pytest.approx(5 / 12 * math.sqrt(1 / 30 + 2 / 8))
    assert curve.hazard_upper[1] == pytest.approx(2 / 3 * math.exp(1.959964 * math.sqrt(1 / 36 + 2 / 16) / (2 / 3)))


def test_a_unit_is_at_risk_only_after_it_enters():
    curve = survival_curve(Lives([2, 5, 6, 7], [2, 5, None, None], entry_age=[0, 0, 2, 5]))
    assert curve.at_risk.tolist() == [2, 2, 2, 1]
    assert curve.failed_by(5).value == pytest.approx(3 / 4)


def test_bounds_match_scipy():
    random = np.random.default_rng(3)
    failed, survived = random.integers(1, 30, 40), random.integers(1, 40, 60)
    curve = survival_curve(Lives.from_ages(failed, survived), 0.9)
    reference = stats.ecdf(stats.CensoredData(failed, right=survived)).sf
    bounds = reference.confidence_interval(0.9, method="log-log")
    assert curve.reliability == pytest.approx(reference.evaluate(curve.age))
    assert curve.lower == pytest.approx(bounds.low.evaluate(curve.age))
    assert curve.upper == pytest.approx(bounds.high.evaluate(curve.age))


def test_no_failures_give_a_binomial_bound_and_there_is_no_estimate_beyond_the_data():
    curve = survival_curve(Lives(100, None, 20))
    assert curve.failed_by(100) == pytest.approx((0, 0, stats.binomtest(0, 20).proportion_ci().high))
    assert curve.failed_by(50) == pytest.approx(curve.failed_by(100))
    assert math.isnan(curve.failed_by(101).value)


def test_the_actuarial_table_by_hand():
    # The unit censored at 10 survives the first class. The units censored at 4 and the unit entering at 15 count half.
    lives = LifeData(
        [3, 10, 4, 10, 12, 20, 20], [3, 10, None, None, 12, None, None], [1, 1, 2, 1, 2, 3, 1], [0] * 6 + [15]
    )
    (result,) = survival([lives], [lives], class_width=10)
    table = result.tables["survival_classes"]
    assert table["entering"].tolist() == [10, 5]
    assert table["at_risk"].tolist() == [9, 5.5]
    assert table["reliability"] == pytest.approx([7 / 9, 7 / 9 * 3.5 / 5.5])
    assert table["hazard"] == pytest.approx([2 / (10 * 8), 2 / (10 * 4.5)])
    assert table["density"][0] == pytest.approx(2 / 90)


def test_incidence_without_censoring_is_binomial():
    ages, is_a = np.arange(1.0, 21), np.arange(20) % 3 == 0
    whole = LifeData(ages, ages)
    modes = [
        LifeData(ages, np.where(is_mode, ages, np.inf), group=Group(scope="failure_code", subject=name))
        for name, is_mode in (("a", is_a), ("b", ~is_a))
    ]
    table = next(survival(modes, [whole, *modes])).tables["cumulative_incidence"]
    shares = np.arange(1, 8) / 20
    assert table["incidence"] == pytest.approx(shares)
    assert table["std_error"] == pytest.approx(np.sqrt(shares * (1 - shares) / 20))
    assert ((table["lower"] < shares) & (shares < table["upper"])).all()


def test_the_status_says_when_no_unit_was_observed_from_new():
    assert "conditional on surviving to age 3" in survival_curve(Lives([5, 6], [5, None], entry_age=3)).status


def test_overlapping_intervals_by_hand():
    # The likelihood is p^2 (p + q) (q + r) r with shares p, q, r in (0, 1], (1, 2], (2, 3]; the maximum has q = 0.
    curve = survival_curve(Lives([0, 0, 1, 2], [1, 2, 3, 3], [2, 1, 1, 1]))
    assert [curve.failed_by(age).value for age in (1, 2, 3)] == pytest.approx([3 / 5, 3 / 5, 1], abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_intervals_with_late_entry_reach_the_maximum_likelihood(seed):
    random = np.random.default_rng(seed)
    start = random.integers(0, 7, 60)
    end = np.where(random.random(60) < 0.5, start + random.integers(1, 4, 60), np.inf)
    entry = np.minimum(start, random.choice([0, 0, 2, 3], 60))

    def log_likelihood(reliability):
        at_end = np.where(np.isfinite(end), reliability[np.minimum(end, 9).astype(int)], 0)
        return np.log(np.maximum(reliability[start] - at_end, 1e-300) / reliability[entry]).sum()

    best = optimize.minimize(
        lambda h: -log_likelihood(np.cumprod([1, *(1 - h)])), np.full(9, 0.2), bounds=[(1e-12, 1 - 1e-9)] * 9
    )
    curve = survival_curve(Lives(start, end, 1, entry))
    ours = np.array([1 - curve.failed_by(min(age, curve.age[-1])).value for age in range(10)])
    assert curve.status == "ok"
    assert log_likelihood(ours) == pytest.approx(-best.fun, abs=1e-4)


@given(st.integers(0, 10_000), st.sampled_from([2.0**-20, 24]))
def test_row_order_time_unit_and_counts_change_nothing(seed, factor):
    lives = mixed_lives(seed)
    order = np.random.default_rng(seed).permutation(np.repeat(np.arange(len(lives.units)), lives.units.astype(int)))
    one = survival_curve(lives)
    two = survival_curve(
        Lives(lives.age_from[order] * factor, lives.age_to[order] * factor, 1, lives.entry_age[order] * factor)
    )
    for age in lives.age_from:
        assert one.failed_by(age).value == pytest.approx(two.failed_by(age * factor).value, abs=1e-6, nan_ok=True)


def test_the_share_of_units_that_fail_is_a_headline():
    lives = LifeData([10, 20, 50], [10, 20, None], [1, 1, 98], group=Group())
    (result,) = survival([lives], [lives])
    assert result.findings[0].headline


@pytest.mark.parametrize(
    ("first_failure", "oldest", "age_unit", "quoted"),
    [
        (10, 900, "days", "365 days"),
        (10, 257, "days", "250 days"),
        (400, 987, "days", "980 days"),  # one year lies before the curve's first point
        (1_234, 1_250, "hours", "1,234 hours"),  # and here so does the rounded age
        (2, 5, "months", "5 months"),  # in floating point, 5 // 0.1 is 49
    ],
)
def test_the_headline_quotes_one_year_or_else_a_round_age_that_units_reached(first_failure, oldest, age_unit, quoted):
    lives = LifeData([first_failure, oldest], [first_failure, None], [1, 99], group=Group(age_unit=age_unit))
    (result,) = survival([lives], [lives])
    assert f"1% of units fail by {quoted} " in result.findings[0].text

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from helpers import mixed_lives
from relwarehouse.stats import DISTRIBUTIONS, Lives, fit_distribution, fit_many

THREE = ["weibull", "lognormal", "exponential"]
seeds = st.integers(0, 10_000)


def scipy_log_likelihood(lives, distribution, mu, sigma):
    law = (
        stats.lognorm(sigma, scale=math.exp(mu))
        if distribution == "lognormal"
        else stats.weibull_min(1 / sigma, scale=math.exp(mu))
    )
    with np.errstate(all="ignore"):
        terms = np.where(
            lives.age_to == lives.age_from,
            law.logpdf(lives.age_from),
            np.log(law.sf(lives.age_from) - law.sf(lives.age_to)),
        )
        return float(lives.units @ (terms - law.logsf(lives.entry_age)))


def test_the_exponential_by_hand():
    # Two failures in 3 + 5 + (12 - 4) = 16 units of exposure.
    fit = fit_distribution(Lives([3, 5, 12], [3, 5, None], entry_age=[0, 0, 4]), "exponential")
    assert fit.parameters()["rate"].value == pytest.approx(2 / 16)
    assert fit.std_errors()["rate"] == pytest.approx(2 / 16 / math.sqrt(2))
    assert fit.log_likelihood == pytest.approx(2 * math.log(2 / 16) - 2)
    assert fit.mean_life == pytest.approx(8)
    assert fit.b_life(0.1).value == pytest.approx(-8 * math.log(0.9))
    assert fit.aicc == pytest.approx(-2 * fit.log_likelihood + 2 + 4)
    assert fit.status.startswith("too few failures")


def test_the_complete_lognormal_by_hand():
    fit = fit_distribution(Lives.from_ages(np.exp([1, 2, 3, 6])), "lognormal")
    assert (fit.mu, fit.sigma) == pytest.approx((3, math.sqrt(3.5)))
    assert fit.std_errors() == pytest.approx({"mu": math.sqrt(3.5 / 4), "sigma": math.sqrt(3.5 / 8)})
    assert fit.mean_life == pytest.approx(math.exp(3 + 1.75))


@pytest.mark.parametrize("distribution", THREE)
@pytest.mark.parametrize("seed", range(4))
def test_maximum_and_curvature_match_scipy(distribution, seed):
    lives = mixed_lives(seed)
    fit = fit_distribution(lives, distribution)
    free = 1 if distribution == "exponential" else 2

    def loss(point):
        return -scipy_log_likelihood(lives, distribution, point[0], math.exp(point[1]) if free == 2 else 1)

    best = optimize.minimize(loss, [4, 0][:free], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-11})
    assert fit.status == "ok"
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-8)
    assert [fit.mu, math.log(fit.sigma)][:free] == pytest.approx(best.x, abs=1e-5)
    steps = 1e-3 * np.eye(free)
    hessian = [
        [
            (loss(best.x + a + b) - loss(best.x + a - b) - loss(best.x - a + b) + loss(best.x - a - b)) / 4e-6
            for a in steps
        ]
        for b in steps
    ]
    assert fit.covariance[:free, :free] == pytest.approx(np.linalg.inv(hessian), rel=1e-3, abs=1e-7)


@pytest.mark.parametrize("distribution", ["weibull", "lognormal", "normal", "loglogistic"])
def test_a_group_of_many_rows_gets_the_fit_of_the_same_lives_in_few(distribution):
    few = Lives([3, 5, 0, 9, 8, 12], [3, 5, 4, 9, None, None], [100, 200, 20, 100, 500, 900])
    rows = np.random.default_rng(0).permutation(np.repeat(np.arange(6), few.units.astype(int)))
    one, other = fit_many([few, Lives(few.age_from[rows], few.age_to[rows])], distribution)
    assert (one.status, other.status) == ("ok", "ok")
    assert (other.mu, other.sigma) == pytest.approx((one.mu, one.sigma), rel=1e-11)
    assert other.log_likelihood == pytest.approx(one.log_likelihood, rel=1e-12)
    assert other.covariance == pytest.approx(one.covariance, rel=1e-8)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_one_b_life_is_that_of_the_curve(distribution):
    fit = fit_distribution(mixed_lives(2), distribution)
    assert fit.b_life(0.3, 0.9) == pytest.approx(np.ravel(fit.life_curve([0.3], 0.9)), rel=1e-8, nan_ok=True)


def test_lives_leave_the_arrays_that_they_are_given_alone():
    ages, ends = np.array([1.0, 2.0]), np.array([1.0, np.nan])
    lives = Lives(ages, ends)
    ages[0] = 7
    assert math.isnan(ends[1])
    assert (list(lives.age_from), list(lives.age_to)) == ([1, 2], [1, math.inf])


def test_draws_of_the_hazard_spread_as_the_bounds_do():
    fit = fit_distribution(mixed_lives(1, 2_000))
    draws = fit.hazard_draws([50], np.random.default_rng(0), 20_000)[:, 0]
    assert -np.expm1(-np.quantile(draws, [0.5, 0.025, 0.975])) == pytest.approx(fit.failed_by(50), rel=5e-3)
    assert -np.expm1(-fit.cumulative_hazard([0, 50])) == pytest.approx([0, fit.failed_by(50).value])


def test_late_entry_can_give_two_peaks_and_the_higher_is_found():
    # Units observed from new fail young, and those that join late are seen to last: here the peak is far from the start.
    lives = Lives(
        [0.07, 0.1, 0.11, 0.35, 0.6, 1], [0.07, 0.1, 0.11, 0.35, 0.6, None], [1] * 5 + [300], [0, 0, 0, 0.3, 0.5, 0.9]
    )
    grid = [(mu, sigma) for mu in np.linspace(-12, 8, 21) for sigma in np.geomspace(0.2, 30, 15)]
    highest = np.nanmax([scipy_log_likelihood(lives, "weibull", *point) for point in grid])
    assert fit_distribution(lives).log_likelihood >= highest


def test_late_entry_can_give_a_maximum_to_intervals_that_meet():
    rows = ([4, 5, 5], [5, 6, None], [1, 1, 7])
    assert not fit_distribution(Lives(*rows)).has_estimate
    lives = Lives(*rows, entry_age=[3.1, 4.5, 2.8])
    fit = fit_distribution(lives)
    beside = [
        scipy_log_likelihood(lives, "weibull", fit.mu + a, fit.sigma * b) for a in (-0.01, 0.01) for b in (0.8, 1.2)
    ]
    assert fit.log_likelihood > max(beside)


def test_a_loglogistic_that_runs_towards_a_pareto_tail_has_no_estimate():
    ages = [14, 21, 44, 22, 48]
    assert "did not converge" in fit_distribution(Lives(ages, ages, 1, [13, 17, 18, 19, 19]), "loglogistic").status


def test_very_heavy_censoring():
    fit = fit_distribution(Lives([2, 3, 5, 8, 9], [2, 3, 5, 8, None], [1, 1, 1, 1, 5000]))
    assert [estimate.value for estimate in fit.parameters().values()] == pytest.approx([1.20937, 3274.48], rel=5e-6)


@pytest.mark.parametrize(
    ("lives", "reason"),
    [
        (Lives.from_ages(survived=[5, 6]), "no failures"),
        (Lives.from_ages([900], [300, 450, 700]), "oldest age"),
        (Lives.from_ages([5, 5, 5, 5]), "oldest age"),
        (Lives([0, 0], [3, 4], 5), "no unit is known to have survived"),
        # Half have failed at the first look and a tenth at the second, which no distribution allows.
        (Lives([0, 10, 0, 20], [10, None, 20, None], [5, 5, 1, 9]), "did not converge"),
        # Half have failed at each look: the likelihood is level where the shape reaches 0.
        (Lives([0, 10, 0, 20], [10, None, 20, None], 5), "did not converge"),
    ],
)
def test_no_maximum_is_said_and_gives_no_number(lives, reason):
    for distribution in ("weibull", "lognormal"):
        fit = fit_distribution(lives, distribution)
        assert reason in fit.status
        assert math.isnan(fit.b_life(0.1).value)
        assert math.isnan(fit.log_likelihood)


@pytest.mark.slow
@given(seeds, st.sampled_from(DISTRIBUTIONS), st.sampled_from([1e-6, 1 / 7, 24, 1e9]))
def test_row_order_time_unit_and_counts_change_nothing(seed, distribution, factor):
    lives = mixed_lives(seed)
    order = np.random.default_rng(seed).permutation(np.repeat(np.arange(len(lives.units)), lives.units.astype(int)))
    other = Lives(lives.age_from[order] * factor, lives.age_to[order] * factor, 1, lives.entry_age[order] * factor)
    one, two = fit_distribution(lives, distribution), fit_distribution(other, distribution)
    assert one.status == two.status
    assert one.status == "ok" or distribution == "weibull3"
    # These two take their curvature from differences.
    tolerance = 1e-3 if distribution in ("gamma", "weibull3") else 1e-7
    assert np.multiply(one.b_life(0.1), factor) == pytest.approx(list(two.b_life(0.1)), rel=tolerance, nan_ok=True)
    exact = lives.units[lives.age_to == lives.age_from].sum()
    assert one.log_likelihood - exact * math.log(factor) == pytest.approx(two.log_likelihood, abs=1e-7, nan_ok=True)


@pytest.mark.parametrize("distribution", THREE)
def test_many_groups_at_once_equal_each_alone(distribution):
    groups = [mixed_lives(seed, size) for seed, size in enumerate([3, 5, 8, 40, 130_000, 2, 15_000, 30])]
    groups[2:2] = [Lives.from_ages(survived=[1]), Lives([], [])]
    for together, lives in zip(fit_many(groups, distribution), groups, strict=True):
        alone = fit_distribution(lives, distribution)
        assert together.status == alone.status
        assert together.b_life(0.1) == pytest.approx(alone.b_life(0.1), rel=1e-9, nan_ok=True)


@pytest.mark.parametrize(
    ("row", "rule"),
    [
        ((5, 4), "age_to"),
        ((-1, None), "age_from"),
        ((0, 0), "age 0"),
        ((5, 5, -1), "units"),
        ((5, 5, 1, 6), "entry_age"),
    ],
)
def test_impossible_lives_are_refused(row, rule):
    with pytest.raises(ValueError, match=rule):
        Lives(*row)

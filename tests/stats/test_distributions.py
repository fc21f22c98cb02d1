"""Every distribution, method and kind of bound, against SciPy and plain loops."""

import math
import subprocess
import sys

import numpy as np
import pytest
from scipy import optimize, special, stats

from helpers import mixed_lives
from relwarehouse.stats import (
    DISTRIBUTIONS,
    Lives,
    declare_distribution,
    distributions,
    fit_distribution,
    fit_many,
    plotting_positions,
)

LAWS = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "weibull3": lambda shape, scale, threshold: stats.weibull_min(shape, threshold, scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=math.exp(mu)),
    "exponential": lambda rate: stats.expon(scale=1 / rate),
    "normal": lambda mu, sigma: stats.norm(mu, sigma),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "loglogistic": lambda mu, sigma: stats.fisk(1 / sigma, scale=math.exp(mu)),
    "gumbel": lambda mu, sigma: stats.gumbel_l(mu, sigma),
    "frechet": lambda mu, sigma: stats.invweibull(1 / sigma, scale=math.exp(mu)),
}
FRECHET = {
    "log_density": lambda z: -z - np.exp(-z),
    "log_survival": lambda z: np.log(-np.expm1(-np.exp(-z))),
    "quantile": lambda share: -np.log(-np.log(share)),
    "log_mean": lambda sigma: np.where(sigma < 1, special.gammaln(1 - sigma), np.inf),
}


@pytest.fixture(autouse=True)
def _frechet(monkeypatch):
    monkeypatch.setattr(distributions, "_DISTRIBUTIONS", dict(distributions._DISTRIBUTIONS))
    declare_distribution("frechet", **FRECHET)


def law_of(fit):
    return LAWS[fit.distribution](*(estimate.value for estimate in fit.parameters().values()))


def log_likelihood(law, lives):
    with np.errstate(all="ignore"):
        start, entry = (np.where(age > 0, law.sf(age), 1) for age in (lives.age_from, lives.entry_age))
        terms = np.where(
            lives.age_to == lives.age_from, law.logpdf(lives.age_from), np.log(start - law.sf(lives.age_to))
        )
        return float(np.nan_to_num(lives.units @ (terms - np.log(entry)), nan=-1e9, neginf=-1e9))


def worn_lives(size=60):
    random = np.random.default_rng(5)
    life, end = 50 + 100 * random.weibull(2.2, size), random.uniform(80, 260, size)
    age, coarse = np.minimum(life, end), (life < end) & (np.arange(size) % 4 == 0)
    age_to = np.where(coarse, age + 5, np.where(life < end, life, np.inf))
    return Lives(age - 5 * coarse, age_to, random.integers(1, 3, size), np.where(np.arange(size) % 5, 0, 0.8 * age - 5))


@pytest.mark.parametrize("name", [*DISTRIBUTIONS, "frechet"])
def test_each_is_scipys_law_at_a_maximum(name):
    lives = worn_lives()
    fit = fit_distribution(lives, name)
    law, ages = law_of(fit), np.array([90, 200])
    assert fit.status == "ok"
    assert fit.log_likelihood == pytest.approx(log_likelihood(law, lives), abs=1e-7)
    assert fit.quantiles([0.01, 0.5]) == pytest.approx(law.ppf([0.01, 0.5]))
    assert fit.failed_curve(ages)[0] == pytest.approx(law.cdf(ages))
    assert fit.cumulative_hazard(ages) == pytest.approx(-law.logsf(ages))
    assert fit.hazard_curve(ages)[0] == pytest.approx(law.pdf(ages) / law.sf(ages))
    assert fit.mean_life == fit.mean().value == pytest.approx(law.mean())
    # In steps of the standard errors, the gradient is 0 and the inverse curvature has ones on its diagonal.
    point, errors = np.array([e.value for e in fit.parameters().values()]), np.array([*fit.std_errors().values()])
    steps = 1e-3 * np.diag(errors)

    def at(step):
        return log_likelihood(LAWS[name](*(point + step)), lives)

    assert [(at(a) - at(-a)) / 2e-3 for a in steps] == pytest.approx([0] * len(point), abs=1e-3)
    hessian = [[(at(a - b) + at(b - a) - at(a + b) - at(-a - b)) / 4e-6 for a in steps] for b in steps]
    assert np.diag(np.linalg.inv(hessian)) == pytest.approx(1, abs=0.01)
    draws = fit.hazard_draws([150], np.random.default_rng(0), 4_000)
    assert -np.expm1(-np.quantile(draws, [0.5, 0.025, 0.975])) == pytest.approx(list(fit.failed_by(150)), rel=0.06)


def drop(fit, lives, law_at, low, high):
    """Twice the fall of the profile log-likelihood, with `law_at` running through the laws that keep one figure fixed."""
    best = optimize.minimize_scalar(lambda x: -log_likelihood(law_at(x), lives), bounds=(low, high), method="bounded")
    return 2 * (fit.log_likelihood + best.fun)


@pytest.mark.parametrize("lives", [mixed_lives(2), Lives([25, 40, 55, 60], [25, 40, 55, None], [1, 1, 1, 2000])])
def test_likelihood_bounds_lie_where_the_profile_has_fallen(lives):
    fit = fit_distribution(lives, bounds="likelihood", confidence=0.9)
    scales = {
        fit.b_life(0.1): lambda b10, shape: b10 / (-math.log(0.9)) ** (1 / shape),
        fit.mean(): lambda mean, shape: mean / math.gamma(1 + 1 / shape),
        fit.failed_by(30): lambda share, shape: 30 / (-math.log1p(-share)) ** (1 / shape),
        tuple(np.ravel(fit.hazard_curve([70]))): lambda hazard, shape: 70 / (70 * hazard / shape) ** (1 / shape),
    }
    for (_, *bounds), scale in scales.items():
        for bound in bounds:
            fall = drop(fit, lives, lambda k, bound=bound, scale=scale: LAWS["weibull"](k, scale(bound, k)), 0.4, 7)
            assert fall == pytest.approx(stats.chi2.ppf(0.9, 1), abs=1e-3)
    with pytest.raises(ValueError, match="fit again"):
        fit.b_life(0.1, 0.95)


def test_likelihood_bounds_on_the_gamma_and_on_a_threshold():
    lives, level = worn_lives(150), stats.chi2.ppf(0.95, 1)
    fit = fit_distribution(lives, "gamma", bounds="likelihood")
    for shape in fit.parameters()["shape"][1:]:
        assert drop(fit, lives, lambda scale, k=shape: LAWS["gamma"](k, scale), 3, 40) == pytest.approx(level, abs=1e-3)
    fit = fit_distribution(lives, "weibull3", bounds="likelihood")
    _, lower, upper = fit.parameters()["threshold"]
    at_zero, at_upper = (fit_distribution(lives, "weibull3", threshold=age).log_likelihood for age in (0, upper))
    assert 2 * (fit.log_likelihood - at_upper) == pytest.approx(level, abs=0.02)
    assert 2 * (fit.log_likelihood - at_zero) < level
    assert lower == 0


def test_a_region_that_is_open_gives_no_false_limit():
    # The data allows any shape down to 0, and so any B1 down to 0.
    fit = fit_distribution(Lives([0, 10, 0, 20], [10, None, 20, None], [4, 6, 6, 4]), bounds="likelihood")
    assert fit.parameters()["shape"].lower < 1e-6
    assert fit.b_life(0.01).lower == 0


def test_bounds_of_many_groups_equal_each_alone():
    groups = [mixed_lives(seed, size) for seed, size in enumerate([3, 8, 3_000, 40])] + [Lives(5, None)]
    for together, lives in zip(fit_many(groups, bounds="likelihood"), groups, strict=True):
        alone = fit_distribution(lives, bounds="likelihood").b_life(0.1)
        assert list(together.b_life(0.1)) == pytest.approx(list(alone), rel=1e-5, nan_ok=True)


def test_the_three_kinds_of_bound_agree_on_a_large_sample():
    lives = Lives.from_ages(100 * np.random.default_rng(1).weibull(2, 400))
    wald, *others = (fit_distribution(lives, bounds=kind).b_life(0.1) for kind in ("wald", "likelihood", "bootstrap"))
    for other in others:
        assert other != wald
        assert list(other) == pytest.approx(list(wald), rel=0.02)


def test_johnsons_ranks_on_counts_equal_a_plain_loop():
    lives = Lives([5, 2, 5, 3, 8, 9], [5, 2, None, None, 8, None], [3, 1, 2, 4, 2, 1])
    units = sorted(
        zip(*(np.repeat(c, lives.units.astype(int)) for c in (lives.age_from, ~lives.is_failure)), strict=True)
    )
    rank, expected = 0, []
    for place, (age, survived) in enumerate(units):
        if not survived:
            rank += (len(units) + 1 - rank) / (1 + len(units) - place)
            expected.append((age, (rank - 0.3) / (len(units) + 0.4)))
    assert np.column_stack(plotting_positions(lives)[:2]) == pytest.approx(np.array(expected))


@pytest.mark.parametrize("name", ["weibull", "lognormal", "normal", "gumbel", "loglogistic", "exponential"])
@pytest.mark.parametrize("method", ["rry", "rrx"])
def test_regression_recovers_points_that_lie_on_the_line(name, method):
    law = law_of(fit_distribution(worn_lives(), name))
    lives = Lives.from_ages(law.ppf((np.arange(1, 10) - 0.3) / 9.4))
    fit = fit_distribution(lives, name, method=method)
    assert fit.quantiles([0.1, 0.9]) == pytest.approx(law.ppf([0.1, 0.9]))
    assert fit.correlation == pytest.approx(1)
    assert fit.log_likelihood == pytest.approx(log_likelihood(law, lives))


@pytest.mark.parametrize("name", ["weibull", "lognormal", "normal", "gumbel", "gamma", "loglogistic"])
def test_moments_match_the_mean_and_variance(name):
    ages = [3, 5, 5, 8, 14]
    law = law_of(fit_distribution(Lives.from_ages(ages), name, method="moments"))
    assert (law.mean(), law.var()) == pytest.approx((np.mean(ages), np.var(ages)))


@pytest.mark.parametrize(
    ("lives", "name", "options", "reason"),
    [
        (Lives.from_ages([1, 2, 3], [4]), "weibull", {"method": "moments"}, "exact failure age of every unit"),
        (Lives([1, 2, 3], [1, 2, 3], 1, 0.5), "weibull", {"method": "rry"}, "late entry"),
        (Lives.from_ages([1, 2, 3]), "gamma", {"method": "rrx"}, "no probability paper"),
        (Lives.from_ages([2, 2, 2], [3]), "weibull", {"method": "rrx"}, "do not differ in age"),
        (Lives.from_ages([1, 2, 3]), "weibull3", {"threshold": 1}, "failed by the given threshold"),
    ],
)
def test_what_a_method_cannot_do_is_said(lives, name, options, reason):
    fit = fit_distribution(lives, name, **options)
    assert reason in fit.status
    assert math.isnan(fit.b_life(0.1).value)


def test_weibayes_by_hand():
    fit = fit_distribution(Lives.from_ages([900], [300, 450, 700]), shape=2)
    assert fit.status == "ok"
    assert fit.parameters()["scale"].value == pytest.approx(math.hypot(900, 300, 450, 700))
    assert fit.bic == pytest.approx(-2 * fit.log_likelihood + math.log(4))


def test_a_plugins_distribution_is_accepted_by_fit_and_a_faulty_one_is_refused(load):
    ages = [3, 4, 6, 9, 20]
    found = load(life_data="age / " + " / ".join(map(str, ages))).analyze("fit", distribution="frechet")
    shape, _, scale = stats.invweibull.fit(ages, floc=0)
    assert found["life_fit_parameters"].estimate.tolist() == pytest.approx([math.log(scale), 1 / shape], rel=1e-4)
    with pytest.raises(ValueError, match="not the density"):
        declare_distribution("slip", **FRECHET | {"log_density": lambda z: z - np.exp(z)})
    with pytest.raises(ValueError, match="cannot name"):
        declare_distribution("weibull", **FRECHET)


@pytest.mark.slow
def test_a_weibull_fit_does_not_import_scipy(load):
    load(life_data="age / " + " / ".join(map(str, range(3, 30, 2))))
    code = "import sys, relwarehouse as r; r.Warehouse().analyze('fit', distribution='weibull'); sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0

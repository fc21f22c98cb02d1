"""The analyzer `fit`: awkward inputs, verdicts, an engineer's choice of distribution, and goodness of fit."""

import math
from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats

from helpers import write_table
from relwarehouse import RelwarehouseError, Warehouse
from relwarehouse.plugin import Context, LifeData, Result, analyzer
from relwarehouse.stats import Lives, fit_distribution
from relwarehouse_plugins._common import goodness
from relwarehouse_plugins._common.chosen_fit import chosen_fits

HEADER = "model,age,status,count"
THREE_FAILURES = f"{HEADER} / M,25,failed,1 / M,40,failed,1 / M,55,failed,1 / M,60,survived,2000"


def test_a_far_extrapolation_is_marked_and_bounded(load):
    found = load(life_data=THREE_FAILURES).analyze("fit", age=730, b_life=0.1, duty_cycle=8)
    weibull = found["life_fit_parameters"].query("distribution == 'weibull'")
    assert weibull.estimate.tolist() == pytest.approx([2.19395, 1162.58], rel=5e-6)
    estimates = found["life_estimates"].query("distribution == 'weibull'").set_index("quantity")
    assert list(estimates.index) == ["b0.1", "b1", "b5", "b10", "b15", "median", "mean", "reliability", "hazard"]
    assert ((estimates.lower < estimates.estimate) & (estimates.estimate < estimates.upper)).all()
    row = estimates.loc["reliability"]
    assert 0 <= row.lower < row.upper <= 1
    assert row.estimate == pytest.approx(math.exp(-((730 / 1162.58) ** 2.19395)), rel=1e-5)
    assert (row.extrapolation, row.operating_hours) == pytest.approx((730 / 60, 730 * 8))
    assert "lognormal 9" in row.rivals
    assert math.isnan(estimates.extrapolation["b0.1"])
    assert "12 times the oldest age" in " ".join(found.findings)


def test_a_fit_without_an_estimate_says_why_and_does_not_stop_other_fits(load):
    fails_last = "A,300,survived,1 / A,450,survived,1 / A,700,survived,1 / A,900,failed,1"
    stuck = " / ".join(f"B,{age},failed,1" for age in (210, 260, 330, 420))
    found = load(life_data=f"{HEADER} / {fails_last} / {stuck}").analyze("fit", distribution=["weibull", "weibull3"])
    fits = found["life_fits"].set_index(["model", "distribution"])
    assert fits.status["A", "weibull"].startswith("no estimate")
    assert "--shape" in fits.status["A", "weibull"]
    assert "stuck on the first failure" in fits.status["B", "weibull3"]
    assert list(fits[fits.best].index) == [("B", "weibull")]


@pytest.mark.slow
@pytest.mark.parametrize("bounds", ["likelihood", "wald", "bootstrap"])
def test_no_failures_and_a_known_shape_give_only_a_bound(load, bounds):
    warehouse = load(life_data=f"{HEADER} / M,1000,survived,20")
    found = warehouse.analyze("fit", shape=2, confidence=0.9, bounds=bounds, age=500, target=0.95)
    scale = found["life_fit_parameters"].set_index("parameter").loc["scale"]
    assert math.isnan(scale.estimate)
    assert scale.lower == pytest.approx(2947.2, abs=0.05)
    (verdict,) = found["life_verdicts"].itertuples()
    assert (verdict.verdict, verdict.lower) == ("demonstrated", pytest.approx(0.1 ** (1 / 80)))


def test_no_failures_do_not_demonstrate_a_target_unless_a_shape_is_given(load):
    found = load(life_data=f"{HEADER} / M,10,survived,100000").analyze("fit", age=500, target=0.9)
    assert found["life_verdicts"].verdict.tolist() == ["not demonstrated"]
    assert "--shape" in " ".join(found.warnings)


@pytest.mark.slow
def test_the_verdict_follows_the_bound_and_not_the_estimate(load):
    warehouse = load(life_data=THREE_FAILURES)  # 99.85% survive to 60, within 99.6% to 99.96%
    for target, verdict in (
        (0.99, "demonstrated"),
        (0.998, "not demonstrated"),
        (0.9999, "failed"),
    ):
        assert warehouse.analyze("fit", age=60, target=target)["life_verdicts"].verdict.tolist() == [verdict]


def test_beyond_the_data_a_target_must_hold_on_every_plausible_fit(load):
    warehouse, options = load(life_data=THREE_FAILURES), {"age": 730, "target": 0.9}
    alone = warehouse.analyze("fit", distribution="exponential", **options)["life_verdicts"]
    among_rivals = warehouse.analyze("fit", **options)["life_verdicts"]
    assert alone.distribution[0] == among_rivals.distribution[0]
    assert (alone.verdict[0], among_rivals.verdict[0]) == ("demonstrated", "not demonstrated")


class ChosenFit(NamedTuple):
    distribution: str
    b10: float


@analyzer(tables={"seen": ChosenFit}, needs=["fit"])
def later(lives: LifeData, context: Context) -> Result:
    (fit,) = chosen_fits(context, [lives])
    return Result(tables={"seen": [ChosenFit(fit.distribution, fit.b_life(0.1).value)]})


@pytest.mark.slow
@pytest.mark.parametrize(("distribution", "shape"), [("gumbel", ""), ("weibull", "3")])
def test_an_engineers_choice_is_stored_shown_and_used_by_other_analyzers(load, distribution, shape):
    load(
        life_data=THREE_FAILURES,
        fit_choices=f"model,distribution,shape,reason / M,{distribution},{shape},Seals wear out",
    )
    warehouse = Warehouse(plugins=[later])
    found = warehouse.analyze("fit")
    (row,) = found["life_fits"].query("chosen").itertuples()
    assert (row.distribution, row.reason) == (distribution, "Seals wear out")
    assert "Chosen because: Seals wear out." in " ".join(found.findings)
    assert warehouse.sql("select b_life(fit, 0.1) as b10 from chosen_fits").b10.tolist() == [pytest.approx(row.b10)]
    assert warehouse.analyze("later")["seen"][["distribution", "b10"]].values.tolist() == [
        [distribution, pytest.approx(row.b10)]
    ]


@pytest.mark.slow
def test_a_choice_that_cannot_be_used_is_reported(load):
    choices = "model,subject,distribution,reason / M,,weibul,Habit / M,pmup,weibull,Habit"
    found = load(life_data=THREE_FAILURES, fit_choices=choices).analyze("fit")
    assert "unknown distribution 'weibul'" in " ".join(found.warnings)
    assert "M, pmup is not used" in " ".join(found.warnings)
    assert found["life_fits"].chosen.tolist() == found["life_fits"].best.tolist()
    with pytest.raises(RelwarehouseError, match="reason"):
        Warehouse().load("fit_choices", write_table("more.csv", "model,distribution / M,weibull"))


@pytest.mark.slow
def test_all_lives_include_those_after_a_repair(load):
    warehouse = load(
        units="serial,model,sale_date / A,M,2024-01-01 / B,M,2024-01-01",
        claims="serial,failure_date / A,2024-01-11 / A,2024-01-31 / B,2024-02-10",
    )
    first, every = (
        warehouse.analyze("fit", distribution="exponential", lives=lives)["life_fits"] for lives in ("first", "all")
    )
    assert (first.mttf[0], every.mttf[0]) == pytest.approx(((10 + 40) / 2, (40 + 40) / 3))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"distribution": "beta"}, "choose from weibull"),
        ({"distribution": "normal", "shape": 2}, "--shape applies only to a Weibull"),
        ({"distribution": "weibull", "threshold": 2}, "is for weibull3"),
        ({"target": 0.9}, "needs the --age"),
    ],
)
def test_options_that_do_not_go_together_are_refused(load, options, message):
    with pytest.raises(RelwarehouseError, match=message):
        load(life_data=THREE_FAILURES).analyze("fit", **options)


@pytest.mark.slow
def test_only_the_chosen_fit_is_tested_unless_more_are_asked_for(load):
    warehouse = load(life_data="age / " + " / ".join(map(str, range(20, 35))))
    default, every = (warehouse.analyze("fit", simulations=count) for count in (None, 19))
    assert set(default["life_fit_tests"].distribution) == set(default["life_fits"].query("chosen").distribution)
    assert every["life_fit_tests"].query("distribution == 'exponential'").p_value.tolist() == [0.05] * 3


def goodness_of(lives, name="weibull", simulations=199):
    return goodness.run_tests(lives, fit_distribution(lives, name), simulations, np.random.default_rng(0))


def test_the_statistics_and_p_values_of_a_complete_sample_match_scipy():
    ages = np.random.default_rng(4).lognormal(3, 0.5, 40)
    ks, ad, chi = goodness_of(Lives.from_ages(ages), "lognormal", 999)
    logs = np.log(ages)
    normal = stats.norm(logs.mean(), logs.std())
    for ours, name in ((ks, "ks"), (ad, "ad")):
        theirs = stats.goodness_of_fit(stats.norm, logs, statistic=name, n_mc_samples=1999, random_state=1)
        assert ours.p_value == pytest.approx(theirs.pvalue, abs=0.08)
    known = {"loc": logs.mean(), "scale": logs.std()}
    assert ad.statistic == pytest.approx(
        stats.goodness_of_fit(stats.norm, logs, known_params=known, n_mc_samples=9).statistic
    )
    assert ks.statistic == pytest.approx(stats.kstest(logs, normal.cdf).statistic)
    assert chi.statistic == pytest.approx(stats.chisquare(np.histogram(normal.cdf(logs), 8, (0, 1))[0]).statistic)


def test_ties_and_censoring_do_not_count_against_a_true_fit_but_a_false_one_is_rejected():
    random = np.random.default_rng(2)
    life, end = np.round(12 * random.weibull(2.5, 3_000)).clip(1), random.integers(1, 13, 3_000)
    lives = Lives(np.minimum(life, end), np.where(life <= end, life, np.inf))
    assert min(test.p_value for test in goodness_of(lives, simulations=99)) > 0.05
    assert max(test.p_value for test in goodness_of(lives, "exponential", 99)) == 0.01


def test_there_is_no_p_value_where_none_would_be_valid():
    for lives, why in (
        (Lives([2, 3, 5, 7], [2, 3, 5, 7], 1, 1), "entered late"),
        (Lives([2, 3, 5, 7], [4, 6, 8, 9]), "overlap"),
        (Lives([2, 3, 5, 7], [2, 3, 5, 7], 1.5), "fractional"),
    ):
        assert all(math.isnan(test.p_value) and why in test.note for test in goodness_of(lives))


@pytest.mark.slow
@pytest.mark.parametrize("ages", [(980, 1000, 1020), (210, 260, 330, 420)])
def test_the_exponential_is_not_best_for_a_few_units_that_wear_out(load, ages):
    warehouse = load(life_data=" / ".join([HEADER, *(f"M,{age},failed,1" for age in ages)]))
    for options in ({}, {"distribution": ["exponential", "lognormal"]}):
        (best,) = warehouse.analyze("fit", **options)["life_fits"].query("best").itertuples()
        assert best.distribution != "exponential"

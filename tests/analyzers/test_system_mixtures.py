"""Mixtures as blocks of `system`, and its ranking by count beside that by reliability."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from helpers import rows, write_records
from relwarehouse import RelwarehouseError
from relwarehouse.stats import Lives, fit_distribution
from relwarehouse_plugins._common.mixtures.fitting import fit_forms
from relwarehouse_plugins.system.settings import configured_blocks

WEAK = {"share": 0.1, "distribution": "exponential", "rate": 0.2}
STRONG = {"distribution": "weibull", "shape": 3, "scale": 100}


def true_share_failed(age):
    return 0.1 * stats.expon.cdf(age, scale=5) + 0.9 * stats.weibull_min.cdf(age, 3, scale=100)


def drawn_lives(random, units):
    life = np.where(random.random(units) < 0.1, random.exponential(5, units), 100 * random.weibull(3, units))
    return life[life < 120], int((life >= 120).sum())


def analyze(warehouse, text, **options):
    Path("relwarehouse.toml").write_text(text)
    return warehouse.analyze("system", settings="relwarehouse.toml", **options)


def test_a_given_mixture_and_a_limited_population():
    ages = np.array([0, 1e-9, 10, 150, 300])
    blocks = configured_blocks({"blocks": {"a": {"mixture": [WEAK, STRONG]}, "b": {"mixture": [WEAK]}}}, "M")
    assert -np.expm1(-blocks["a"].given.hazard(ages)) == pytest.approx(true_share_failed(ages), rel=1e-9, abs=0)
    assert np.exp(-blocks["b"].given.hazard(ages)) == pytest.approx(0.9 + 0.1 * np.exp(-0.2 * ages))


@pytest.mark.parametrize(
    ("block", "message"),
    [
        ({"mixture": []}, "must list its populations"),
        ({"mixture": [STRONG, WEAK]}, "needs a share above 0"),
        ({"mixture": [WEAK, STRONG | {"share": 0.95}]}, "must not exceed 1"),
        ({"mixture": [{"share": 0.5}]}, "use weibull, lognormal or exponential"),
        ({"distribution": "mixture", "shape": 2}, "takes no parameters"),
    ],
)
def test_a_bad_mixture_is_explained(block, message):
    with pytest.raises(RelwarehouseError, match=message):
        configured_blocks({"blocks": {"a": block}}, "M")


@pytest.mark.slow
def test_a_fitted_mixture_follows_the_truth_and_too_few_failures_are_said(warehouse):
    failed, survivors = drawn_lives(np.random.default_rng(1), 1500)
    records = [
        {"model": "M", "age": age, "status": "failed", "count": 1, "failure_code": "pump"} for age in failed.round(4)
    ]
    records += [
        {"model": "M", "age": age, "status": "failed", "count": 1, "failure_code": "fan"} for age in (30, 60, 90)
    ]
    records += [{"model": "M", "age": 120, "status": "survived", "count": survivors}]
    warehouse.load("life_data", write_records("lives.csv", records))
    blocks = '[system.blocks]\npump = { distribution = "mixture" }\nfan = { distribution = "limited" }\n'
    analysis = analyze(warehouse, blocks, age=[20, 100])
    pump = analysis["system_components"].query("component == 'pump'")
    assert set(pump.basis) == {"mixture fit"}
    assert (1 - pump.reliability).tolist() == pytest.approx(true_share_failed(np.array([20, 100])), abs=0.025)
    assert any("the limited form cannot be fitted to the fan (too few failures" in text for text in analysis.warnings)
    with pytest.raises(RelwarehouseError, match=r"no known component\. Did you mean pump"):
        analyze(warehouse, blocks.replace("pump", "pumb"))


@pytest.mark.slow
def test_a_fitted_mixtures_variance_is_that_of_repeated_samples():
    random, estimates, variances, age = np.random.default_rng(2), [], [], np.array([40.0])
    for _ in range(25):
        failed, survivors = drawn_lives(random, 400)
        lives = Lives.from_ages(failed, [120] * survivors)
        fit = next(fit for fit in fit_forms(lives, fit_distribution(lives), 30) if fit.form == "mixture")
        estimates.append(np.log(fit.cumulative_hazard(age)[0]))
        variances.append(fit.log_hazard_variance(age)[0])
    assert np.sqrt(np.mean(variances)) == pytest.approx(np.std(estimates, ddof=1), rel=0.35)


@pytest.mark.slow
def test_counts_and_reliability_rank_the_components_differently(load):
    warehouse = load(failure_counts="model,component,count,is_rest / M,seal,30, / M,bearing,10, / M,others,60,yes")
    analysis = analyze(
        warehouse,
        """[system.models.M.blocks]
        seal = { distribution = "exponential", rate = 0.001 }
        bearing = { distribution = "weibull", shape = 3, scale = 200 }""",
        age=[10, 150],
    )
    parts = analysis["system_components"].set_index(["age", "component"])
    assert [parts["rank"][age, "bearing"] for age in (10, 150)] == [2, 1]
    assert (parts.count_rank[150, "bearing"], parts.count_share[150, "bearing"]) == (2, pytest.approx(0.1))
    assert any("most critical components are seal and bearing" in text for text in analysis.findings)
    figures = [json.loads(text) for (text,) in rows(warehouse, "select figure from latest.figures")]
    (overlay,) = (figure for figure in figures if figure["title"] == "M: reliability of each component")
    seal = next(series for series in overlay["series"] if series["name"] == "seal")
    assert seal["y"] == pytest.approx(np.exp(-0.001 * np.array(seal["x"])), rel=1e-6)

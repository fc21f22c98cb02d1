import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from helpers import public_answers, shared_file, value
from manual import blocks, run_all
from relwarehouse import RelwarehouseError
from relwarehouse.plugin import Group
from relwarehouse.stats import Lives
from relwarehouse_plugins.regression.fitting import fit_sample
from relwarehouse_plugins.regression.samples import Sample
from relwarehouse_plugins.regression.terms import Design, Term, parse_terms, parse_use
from warranty_helpers import copied, dates, load_frames

PUBLIC = [
    "device_a_alt",
    "ic_device2_alt",
    "tantalum_alt",
    "spring_alt",
    "bleed_system",
    "titan_gpu_new",
    "titan_gpu_old",
]
AGES = dict.fromkeys(["hours", "kilocycles", "service_days", "lower_hours"], "age") | {"upper_hours": "age_to"}


@pytest.fixture(scope="module")
def public(empty_file, tmp_path_factory):
    """Each third-party data set, as a model of one warehouse."""
    warehouse = copied(empty_file, tmp_path_factory.mktemp("public"))
    frames = []
    for name in PUBLIC:
        frame = pd.read_csv(shared_file(f"public/{name}.csv"), dtype=str).rename(columns=AGES)
        if "outcome" in frame:
            frame = frame[["age", "cage"]].assign(
                failed=frame.outcome.isin(["dbe", "otb", "both"]).astype(int), count=1
            )
        elif "age_to" in frame:
            frame["failed"] = frame.age_to.notna().astype(int)
        frames.append(frame.assign(model=name))
    return load_frames(warehouse, life_data=pd.concat(frames).astype({"failed": int}))


@pytest.mark.slow
@pytest.mark.parametrize("dataset", PUBLIC)
def test_it_agrees_with_survreg_to_six_digits(public, dataset):
    answers = public_answers(dataset)["regressions"]
    analysis = public.analyze("regression", model=dataset, term=answers[0]["terms"], store=False)
    for answer in answers:
        terms, fits = (
            analysis[table].query(f"distribution == '{answer['distribution']}'")
            for table in ("regression_terms", "regression_fits")
        )
        for column in ("estimate", "std_error"):
            assert dict(zip(terms.term, terms[column], strict=True)) == pytest.approx(answer[column], rel=5e-7)
        assert (fits.log_likelihood.item(), fits.status.item()) == (pytest.approx(answer["loglik"], rel=1e-8), "ok")


@pytest.mark.slow
def test_device_a_at_its_use_temperature(public):
    """The figures are from R: predict(type = "uquantile") on survreg's fit, and survreg with strata for the shapes."""
    options = {"term": "Celsius:arrhenius", "use": "celsius=10", "age": 30_000, "distribution": "lognormal"}
    analysis = public.analyze("regression", model="device_a_alt", store=False, **options)
    at_use = analysis["regression_predictions"].set_index("measure")
    assert at_use.loc["B10", ["estimate", "lower", "upper"]].tolist() == pytest.approx(
        [60535.708, 25583.012, 143242.40], rel=1e-6
    )
    assert at_use.estimate["share failed"] == pytest.approx(0.022776626, rel=1e-6)
    assert at_use.status["B10"] == "extrapolated: units failed only at celsius 40 to 80"
    assert any("life at celsius 10 is extrapolated" in text for text in analysis.warnings)
    tests = analysis["regression_tests"].set_index("test")
    assert tests.loc["common shape", ["statistic", "degrees_of_freedom"]].tolist() == pytest.approx(
        [1.503157, 2], rel=1e-5
    )
    hottest = analysis["regression_levels"].iloc[-1]
    energy = public_answers("device_a_alt")["regressions"][1]["estimate"]["celsius"]
    assert hottest.acceleration == pytest.approx(np.exp(energy * 11604.518 * (1 / 283.15 - 1 / 353.15)))
    figures = [json.loads(figure) for result in analysis._results.groups for _, figure in result.figures]
    assert all(f"celsius {level}" in json.dumps(figures[0]) for level in (10, 40, 60, 80))


@pytest.mark.slow
def test_field_records_with_late_entry_two_models_and_a_missing_value(warehouse):
    """Exponential lives, so that the fit is the failures over the days at risk, which are counted here unit by unit."""
    random, count = np.random.default_rng(3), 3000
    sold, plant = (
        random.integers(0, 700, count),
        random.choice(['North, "old"', "South", ""], count, p=[0.5, 0.45, 0.05]),
    )
    failed = sold + np.ceil(random.exponential(np.where(plant == "South", 900, 2700))).astype(int)
    first, last = np.maximum(sold, 365), 729  # 2023-01-01 and 2023-12-31
    failed = np.where(failed <= first, 10**4, failed)
    is_seen, model = failed <= last, np.resize(["A", "B"], count)
    load_frames(
        warehouse,
        units={"serial": range(count), "model": model, "sale_date": dates(sold), "plant": plant},
        claims={"serial": np.flatnonzero(is_seen), "failure_date": dates(failed[is_seen]), "component": "fan"},
        models={"model": ["A", "B"], "observed_from": "2023-01-01", "observed_to": "2023-12-31", "watts": [500, 900]},
    )

    def log_life(units):
        return np.log((np.minimum(failed, last) - first)[units].sum() / is_seen[units].sum())

    def estimates(**options):
        analysis = warehouse.analyze("regression", subject="fan", distribution="exponential", store=False, **options)
        return analysis, analysis["regression_terms"].set_index(["model", "term"]).estimate

    analysis, by_plant = estimates(term="plant:factor", pool=True)
    north, south = log_life(np.char.startswith(plant, "North")), log_life(plant == "South")
    assert by_plant["all"].to_dict() == pytest.approx({"intercept": north, "plant=South": south - north}, abs=0.006)
    assert analysis["regression_fits"].left_out.item() == (plant == "").sum()
    assert any(f"leaves out {(plant == '').sum()} units" in text for text in analysis.warnings)
    assert 'against plant North, "old", life is multiplied by 0.3' in analysis.findings[0]

    in_south = log_life((model == "B") & (plant == "South")) - log_life((model == "A") & (plant == "South"))
    by_power = estimates(term="watts:linear", pool=True, where="plant = 'South'")[1]
    assert by_power["all", "watts"] * 400 == pytest.approx(in_south, abs=0.006)
    by_model = estimates(term="model:factor", by="plant")[0]["regression_terms"].set_index(["group_value", "term"])
    assert by_model.estimate["South", "model=B"] == pytest.approx(by_power["all", "watts"] * 400)


@pytest.mark.slow
def test_claims_that_fit_several_values_are_refused(load):
    warehouse = load(
        sales="model,sale_date,quantity,region / M,2024-01-01,50,N / M,2024-01-01,50,S",
        claims="model,sale_date,failure_date / M,2024-01-01,2024-02-01 / M,2024-01-01,2024-03-01",
    )
    with pytest.raises(
        RelwarehouseError, match="100% of the failed units of M cannot be traced to one value of region"
    ):
        warehouse.analyze("regression", term="region:factor", store=False)


@pytest.mark.slow
def test_what_cannot_be_estimated_has_a_status_and_no_number(load):
    warehouse = load(
        life_data="age,failed,volts,kv,rig,site,note / 5,1,10,0.01,a,x,hot / 9,1,10,0.01,a,x,1 / 7,1,10.0,0.01,a,x,1 / "
        "2,1,20,0.02,a,x,1 / 3,1,20,0.02,a,x,1 / 4,1,20,0.02,a,x,1 / 9,0,20,0.02,b,x,1"
    )
    for terms, reason in [
        (["volts:linear", "kv:linear"], "the effects of volts and kv cannot be told apart"),
        (["rig:factor"], "separation: the units that are set apart by rig=b had no failure"),
        (["site:factor"], "all the units have the same value of site"),
    ]:
        analysis = warehouse.analyze("regression", term=terms, store=False)
        assert analysis["regression_fits"].status.str.contains(reason).all()
        assert analysis["regression_terms"].estimate.isna().all()
        assert any(reason in text for text in analysis.warnings)
    for term, message in [("note:log", 'has the value "hot"'), ("volt:log", "Did you mean volts")]:
        with pytest.raises(RelwarehouseError, match=message):
            warehouse.analyze("regression", term=term, store=False)


@pytest.mark.parametrize(
    ("terms", "use", "message"),
    [
        (["celsius"], [], "must be ATTRIBUTE:FORM"),
        (["celsius:eyring"], [], "FORM is linear, log, factor or arrhenius"),
        (["a:log", "A:linear"], [], "given twice"),
        (["a:log"], ["b=1"], "one of the terms"),
        (["a:log"], ["a=0"], "values above 0"),
        (["a:log"], ["a=1,500"], "needs numbers"),
        (["a:log"], ["a=nan"], "needs numbers"),
        (["a:arrhenius"], ["a=-300"], "values above -273.15"),
        (["a:log", "b:linear", "c:factor"], ["a=2"], r"Add --use b=VALUE\.$"),
    ],
)
def test_mistaken_options_are_explained(terms, use, message):
    with pytest.raises(RelwarehouseError, match=message):
        parse_use(use, parse_terms(terms), has_ages=False)


def test_numbers_are_read_and_sorted_as_numbers():
    assert [Term("a", "linear").value(text, "") for text in ("3,5", "0,125", " -4e2", "2.")] == [3.5, 0.125, -400, 2]
    assert Design.of([Term("a", "factor")], [("10",), ("9",)]).names == ["a=10"]


def p_values(seed, scales, shapes):
    """Of a simulated test with 40 units at each of three voltages, stopped at age 3."""
    random, conditions = np.random.default_rng(seed), [(1.0,), (2.0,), (4.0,)]
    ages = [scale * random.weibull(shape, 40) for scale, shape in zip(scales, shapes, strict=True)]
    lives = [Lives(np.minimum(each, 3), np.where(each < 3, each, np.inf)) for each in ages]
    sample = Sample(Group(), Design.of([Term("volts", "log")], conditions), conditions, lives, Lives([], []), [])
    return {test.test: test.p_value for test in fit_sample(sample, ["weibull"], 0.95).tests}


def test_the_tests_keep_their_level_and_find_what_the_model_does_not_assume():
    sound = pd.DataFrame(p_values(seed, [4, 2, 1], [2, 2, 2]) for seed in range(100))
    assert (sound < 0.1).mean().to_dict() == pytest.approx(
        {"effect of volts": 1, "common shape": 0.1, "lack of fit": 0.1}, abs=0.07
    )
    assert p_values(0, [4, 2, 1], [2, 2, 0.7])["common shape"] < 0.001
    assert p_values(0, [3, 3, 0.5], [2, 2, 2])["lack of fit"] < 0.001


@pytest.mark.slow
def test_the_manuals_life_test_is_analyzed_and_reported(warehouse, cli):
    Path("oven.csv").write_text(blocks("docs/regression.md", "csv")[0], encoding="utf-8")
    printed = run_all(cli, blocks("docs/regression.md", "text")[0])[-1]
    assert "at celsius 40, 10% fail by" in printed
    # The median lives at 100 and 120 degrees are about 1,600 and 470 hours, which makes 0.77 eV.
    energy = value(
        warehouse,
        "select avg(estimate) from latest.regression_terms where term = 'celsius' and distribution <> 'exponential'",
    )
    assert energy == pytest.approx(0.77, abs=0.08)
    assert "probability plot for each condition" in warehouse.report("oven.html").read_text(encoding="utf-8")

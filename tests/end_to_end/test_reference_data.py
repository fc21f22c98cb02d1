"""Third-party data sets, loaded as a user would load them, against answers computed with R's survival package.

The data sets are not committed. These tests are skipped unless the folder ../shared/public is beside the checkout.
"""

import math

import pytest

import helpers
from helpers import public_answers, shared_file, shared_records, write_records

SIX_DIGITS = 1e-6


def life_row(record):
    """One row of any of the data sets, with the columns of the kind `life_data`."""
    if "outcome" in record:
        return {
            "age": record["service_days"],
            "failed": int(record["outcome"] in ("dbe", "otb", "both")),
            "cage": record["cage"],
        }
    if "upper_years" in record:
        return {"age": record["lower_years"], "age_to": record["upper_years"], "count": record["count"]}
    age = next(record[name] for name in ("hours", "km", "kilocycles", "days_in_service", "gap_hours") if name in record)
    return {
        "age": age,
        "failed": record.get("failed", 1),
        **{k: record[k] for k in ("count", "mode", "base") if k in record},
    }


def load_public(warehouse, dataset):
    warehouse.load(
        "life_data", write_records(f"{dataset}.csv", [life_row(r) for r in shared_records(f"public/{dataset}.csv")])
    )


def assert_fit(analysis, distribution, expected, **key):
    def rows_of_fit(table):
        frame = analysis[table]
        return frame[frame[["distribution", *key]].eq([distribution, *key.values()]).all(axis=1)]

    (fit,) = rows_of_fit("life_fits").itertuples()
    parameters = rows_of_fit("life_fit_parameters").set_index("parameter")
    estimate, error = parameters["estimate"], parameters["std_error"]
    if distribution == "weibull":
        found = {
            "beta": estimate["shape"],
            "eta": estimate["scale"],
            "mu": math.log(estimate["scale"]),
            "sigma": 1 / estimate["shape"],
        }
        found |= {"se_mu": error["scale"] / estimate["scale"], "se_sigma": error["shape"] / estimate["shape"] ** 2}
    else:
        found = {"mu": estimate["mu"], "sigma": estimate["sigma"], "se_mu": error["mu"], "se_sigma": error["sigma"]}
    found |= {"loglik": fit.log_likelihood, "b10": fit.b10}
    assert fit.status == "ok"
    assert found == pytest.approx({name: expected[name] for name in found}, rel=SIX_DIGITS)
    assert [fit.b10_lower, fit.b10_upper] == pytest.approx(expected["b10_wald95"], rel=SIX_DIGITS)


def wald_fit(warehouse, **options):
    return warehouse.analyze("fit", bounds="wald", simulations=0, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    "dataset",
    [
        "automotive_field",
        "bearing_cage",
        "device_g",
        "heat_exchanger",
        "shock_absorber",
        "titan_gpu_new",
        "titan_gpu_old",
        "voltage_bars",
    ],
)
def test_fits_and_survival_curves_match_r(warehouse, dataset):
    expected = public_answers(dataset)
    expected = expected.get("as_given", expected)
    load_public(warehouse, dataset)
    analysis = wald_fit(warehouse)
    for distribution in ("weibull", "lognormal"):
        assert_fit(analysis, distribution, expected[distribution], scope="unit")
    for mode, answer in expected.get("by_mode", {}).items():
        assert_fit(analysis, "weibull", answer, subject=mode)
    curve = warehouse.analyze("survival", scope="unit")["survival_curves"]
    km = expected.get("km") or expected["npmle"]
    for place, age in enumerate(km["t"]):
        point = curve[curve.age <= age].iloc[-1]
        assert 1 - point.reliability == pytest.approx(km["F"][place], rel=SIX_DIGITS)
        if "at_risk" in km:
            assert point.std_error == pytest.approx(km["se_greenwood"][place], rel=SIX_DIGITS)
            assert curve[curve.age >= age].iloc[0].at_risk == km["at_risk"][place]


@pytest.mark.slow
def test_the_bleed_system_pooled_and_by_base(warehouse):
    expected = public_answers("bleed_system")
    warehouse.load("life_data", shared_file("public/bleed_system.csv"))
    assert_fit(wald_fit(warehouse), "weibull", expected["pooled"])
    by_base = wald_fit(warehouse, by="base")
    for base in ("D", "Other"):
        assert_fit(by_base, "weibull", expected[base], group_value=base)


def test_likelihood_bounds_on_the_bearing_cage(warehouse):
    load_public(warehouse, "bearing_cage")
    (row,) = warehouse.analyze("fit", distribution="weibull")["life_fits"].itertuples()
    assert [row.b10_lower, row.b10_upper] == pytest.approx(
        public_answers("bearing_cage")["weibull"]["b10_lr95"], rel=1e-5
    )
    assert (round(row.b10_lower), round(row.b10_upper)) == (2_094, 22_144)


@pytest.mark.slow
@pytest.mark.parametrize("dataset", ["device_g", "shock_absorber", "voltage_bars"])
def test_cumulative_incidence_is_not_one_minus_kaplan_meier(warehouse, dataset):
    expected = dict(public_answers(dataset)["aalen_johansen_cif"])
    load_public(warehouse, dataset)
    table, ages = warehouse.analyze("survival", scope="failure_code")["cumulative_incidence"], expected.pop("t")
    for mode, shares in expected.items():
        curve = table[table.subject == mode]
        found = [max(curve[curve.age <= age].incidence, default=0) for age in ages]
        assert found == pytest.approx(shares, rel=SIX_DIGITS)


def test_the_voltage_bars_are_a_mixture(warehouse):
    expected = public_answers("voltage_bars")["mixture_2_weibull"]
    load_public(warehouse, "voltage_bars")
    analysis = warehouse.analyze("mixture", scope="unit")
    fits = analysis["mixture_fits"].set_index("form")
    assert fits.log_likelihood["mixture"] == pytest.approx(expected["loglik"], abs=1e-4)
    assert fits[fits.best].populations.tolist() == [2]
    one, two = analysis["mixture_components"].query("form == 'mixture'").itertuples()
    found = {"weight1": one.share, "beta1": one.shape, "eta1": one.scale, "beta2": two.shape, "eta2": two.scale}
    assert found == pytest.approx({name: expected[name] for name in found}, rel=1e-4)


def test_one_base_of_the_bleed_system_is_worse(warehouse):
    expected = public_answers("bleed_system")
    warehouse.load("life_data", shared_file("public/bleed_system.csv"))
    analysis = warehouse.analyze("compare", by="base")
    gain = expected["D"]["loglik"] + expected["Other"]["loglik"] - expected["pooled"]["loglik"]
    assert analysis["comparison_tests"].set_index("test").statistic["likelihood-ratio"] == pytest.approx(
        2 * gain, abs=1e-4
    )
    assert analysis["comparisons"][["compared", "verdict"]].values.tolist() == [["D", "worse"]]


@pytest.mark.slow
@pytest.mark.parametrize(("dataset", "verdict"), [("titan_gpu_old", "worse"), ("titan_gpu_new", "too early to tell")])
def test_the_titan_gpus_compared_by_cage(warehouse, dataset, verdict):
    expected = public_answers(dataset)
    load_public(warehouse, dataset)
    analysis = warehouse.analyze("compare", by="cage", reference="0")
    test = analysis["comparison_tests"].set_index("test").loc["log-rank"]
    assert {"chisq": test.statistic, "df": test.degrees_of_freedom} == pytest.approx(
        expected["logrank_by_cage"], rel=SIX_DIGITS
    )
    assert analysis["comparisons"].verdict.tolist() == [verdict] * 2
    curves = warehouse.analyze("survival", by="cage")["survival_curves"]
    for cage, share in expected.get("km_F1095_by_cage", {}).items():
        assert 1 - curves[(curves.group_value == cage) & (curves.age <= 1095)].reliability.min() == pytest.approx(
            share, rel=1e-5
        )


@pytest.mark.slow
def test_units_without_registration_are_not_dropped(warehouse):
    records = shared_records("public/automotive_field.csv")
    units = [
        {
            "serial": r["unit"],
            "model": "car",
            "production_date": r["production_date"],
            "sale_date": r["registration_date"],
        }
        for r in records
    ]
    claims = [
        {"serial": r["unit"], "failure_date": r["repair_date"], "report_date": r["report_date"]}
        for r in records
        if r["failed"] == "1"
    ]
    warehouse.load("units", write_records("units.csv", units))
    warehouse.load("claims", write_records("claims.csv", claims))
    analysis = warehouse.analyze("fit", distribution="weibull")
    shape, scale = analysis["life_fit_parameters"].estimate
    assert analysis["life_fits"][["units", "failures"]].values.tolist() == [[10_684, 684]]
    assert round(shape, 2) == 2.07
    assert 1 - math.exp(-((365 / scale) ** shape)) == pytest.approx(0.0303, abs=1e-4)
    assert "sold but unregistered" in " ".join(analysis.warnings)


def test_only_a_missing_folder_skips_these_tests(tmp_path, monkeypatch):
    monkeypatch.setattr(helpers, "SHARED", tmp_path)
    with pytest.raises(pytest.skip.Exception):
        shared_file("public/absent.csv")
    for name in ("other/table.csv", "public/../table.csv"):
        with pytest.raises(ValueError, match="not under public/"):
            shared_file(name)
    (tmp_path / "public").mkdir()
    with pytest.raises((pytest.fail.Exception, pytest.skip.Exception), match="is missing from") as raised:
        shared_file("public/absent.csv")
    assert raised.type is pytest.fail.Exception

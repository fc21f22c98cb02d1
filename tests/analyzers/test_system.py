"""System reliability, against hand sums, enumeration, published figures and simulated truth."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest

from helpers import SEEDS, expected_figures, public_answers, rows, seed_records, shared_records, write_records
from relwarehouse import RelwarehouseError, Warehouse
from relwarehouse_plugins._common.bill_of_materials import Part
from relwarehouse_plugins.system.assembly import assemble
from relwarehouse_plugins.system.diagram_layout import lay_out
from relwarehouse_plugins.system.mode_splitting import ages_differ
from relwarehouse_plugins.system.modes import ConstantRate
from relwarehouse_plugins.system.reliability import ProductReliability
from relwarehouse_plugins.system.settings import configured_blocks

pytestmark = pytest.mark.xdist_group("system")


def rate(value):
    return {"distribution": "exponential", "rate": value}


def product(blocks, field=None, bill=None, no_failure_mode=None):
    diagram = assemble("M", field or {}, bill or {}, configured_blocks({"blocks": blocks}, "M"), (), no_failure_mode)
    return ProductReliability(diagram, np.random.default_rng(0))


def reliability(system, age):
    return math.exp(-system.hazard(np.array([age], dtype=float))[0])


def with_settings(warehouse, text, **options):
    Path("relwarehouse.toml").write_text(text)
    return warehouse.analyze("system", settings="relwarehouse.toml", **options)


def test_the_textbooks_series_and_parallel_blocks(warehouse):
    analysis = with_settings(
        warehouse,
        """
        [system.models.series.blocks]
        a = { distribution = "exponential", rate = 0.0003 }
        b = { distribution = "exponential", rate = 0.00005 }
        c = { distribution = "exponential", rate = 0.0001 }
        [system.models.parallel.blocks]
        pair = { parallel = ["a", "b"] }
        a = { distribution = "exponential", rate = 0.0003 }
        b = { distribution = "exponential", rate = 0.00005 }
        """,
        age=100,
    )
    found = dict(rows(warehouse, "select model, reliability from latest.system_reliability where age = 100"))
    assert found == pytest.approx({"series": 0.9559975, "parallel": 0.9998526}, abs=1e-7)
    lives = analysis["system_lives"].set_index(["model", "measure"]).life
    assert [lives["series", "mean"], lives["parallel", "mean"]] == pytest.approx([2222.222, 20476.19], rel=1e-6)
    assert lives["series", "b10"] == pytest.approx(-math.log(0.9) / 0.00045)
    parts = analysis["system_components"].query("model == 'series'")
    assert parts.component.tolist() == ["a", "c", "b"]
    assert parts.reliability.tolist() == pytest.approx([0.9704455, 0.9900498, 0.9950125], abs=1e-7)
    assert analysis["system_reliability"].lower.isna().all()


@pytest.fixture(scope="module")
def air(tmp_path_factory):
    folder = tmp_path_factory.mktemp("air")
    warehouse = Warehouse(folder / "air.duckdb")
    warehouse.load("models", SEEDS / "air-conditioners" / "models.csv")
    return warehouse.analyze("system", settings=SEEDS / "air-conditioners" / "relwarehouse.toml")


@pytest.mark.slow
def test_the_air_conditioners_from_their_published_parameters(air):
    parts = air["system_components"]
    thirteen = parts.query("component == 'thirteen_weibull_components'")
    assert thirteen.reliability.tolist() == pytest.approx([0.962047, 0.698296], abs=1e-6)
    assert parts.query("rank == 1").component.tolist() == ["propeller_fan"] * 2
    assert parts["rank"].max() == 15
    expected = 1 - thirteen.reliability.to_numpy() * [0.9939 * 0.9993, 0.9814 * 0.9967]
    assert air["system_warranty"].failed_share.tolist() == pytest.approx(expected, abs=1e-6)


def test_each_published_air_conditioner_component(air):
    values = expected_figures("air-conditioners")
    named = {name.removeprefix("reliability_"): v for name, v in values.items() if name.startswith("reliability_")}
    assert len(named) == 13
    for name, expected in named.items():
        found = air["system_components"].set_index("component").reliability[name].tolist()
        assert found == pytest.approx(expected["value"], abs=expected["tolerance"])


def test_the_thesis_warranty_extension_from_its_printed_reliabilities(warehouse):
    hazards, text = {}, "[system.blocks]\n"
    for row in seed_records("air-conditioners/published/component_reliabilities.csv"):
        hazards.setdefault(row["component"], []).append(-math.log(float(row["reliability"])))
    for name, (early, late) in hazards.items():
        shape = math.log(late / early, 3)
        text += f'{name} = {{ distribution = "weibull", shape = {shape}, scale = {52 / early ** (1 / shape)} }}\n'
    found = with_settings(warehouse, text, age=[52, 156])["system_warranty"]
    values = expected_figures("air-conditioners")
    assert (1 - found.failed_share).tolist() == pytest.approx(values["system_reliability"]["value"], abs=1e-6)
    assert found.ratio[1] == pytest.approx(values["warranty_extension_failure_ratio"]["value"], abs=1e-4)


@pytest.mark.slow
def test_competing_modes_of_public_data(warehouse):
    for name, age in (("device_g", "kilocycles"), ("shock_absorber", "km")):
        lives = [
            {"age": row[age], "failed": row["failed"], "failure_code": row["mode"]}
            for row in shared_records(f"public/{name}.csv")
        ]
        warehouse.load("life_data", write_records(f"{name}.csv", lives))
    analysis = warehouse.analyze("system")
    for name, mean in analysis["system_lives"].query("measure == 'mean'")[["model", "life"]].values:
        assert mean == pytest.approx(public_answers(name)["series_mttf"], rel=1e-5)
    rates = warehouse.analyze("pareto", model="device_g", age=299)["pareto"].set_index("subject").per_1000
    incidence = public_answers("device_g")["aalen_johansen_cif"]
    assert dict(rates) == pytest.approx({mode: 1000 * incidence[mode][-1] for mode in ("surge", "wearout")})


NESTED = {
    "vote": {"of": ["a", "b", "branch"], "k": 2},
    "branch": {"series": ["c", "spares"]},
    "spares": {"parallel": ["d", "d"]},
    "a": rate(0.1),
    "b": {"distribution": "weibull", "shape": 2, "scale": 4},
    "c": {"distribution": "lognormal", "mu": 1.5, "sigma": 0.8},
    "d": rate(0.4),
    "e": rate(0.05),
}


def enumerated(chances):
    total = 0
    for state in itertools.product([0, 1], repeat=6):
        a, b, c, d1, d2, e = state
        if e and a + b + (c and (d1 or d2)) >= 2:
            total += math.prod(p if up else 1 - p for p, up in zip(chances, state, strict=True))
    return total


def test_nested_blocks_and_importances_equal_an_enumeration_of_states():
    lognormal = 0.5 * math.erfc((math.log(2) - 1.5) / 0.8 / math.sqrt(2))
    chances = [math.exp(-0.2), math.exp(-0.25), lognormal, math.exp(-0.8), math.exp(-0.8), math.exp(-0.1)]
    system, whole = product(NESTED), enumerated(chances)
    assert reliability(system, 2) == pytest.approx(whole)

    def changed(places, change):
        return enumerated([change(p) if place in places else p for place, p in enumerate(chances)])

    found = {row.block.name: row for row in system.importances(np.array([2.0]), 0.5)}
    for name, places in {"a": [0], "b": [1], "c": [2], "d": [3, 4], "e": [5]}.items():
        birnbaum = changed(places[:1], lambda p: 1) - changed(places[:1], lambda p: 0)
        criticality = birnbaum * (1 - chances[places[0]]) / (1 - whole)
        gains = changed(places, lambda p: 1) - whole, changed(places, math.sqrt) - whole
        assert np.concatenate(found[name][2:]) == pytest.approx([birnbaum, criticality, *gains])


def test_mean_life_of_two_out_of_three_and_of_extreme_shapes():
    for blocks, mean in (
        ({"vote": {"of": ["a"] * 3, "k": 2}, "a": rate(0.01)}, 100 * (1 / 3 + 1 / 2)),
        ({"a": {"distribution": "weibull", "shape": 0.1, "scale": 50}}, 50 * math.gamma(11)),
        ({"a": {"distribution": "weibull", "shape": 0.3, "scale": 50}}, 50 * math.gamma(1 + 1 / 0.3)),
        ({"a": {"distribution": "lognormal", "mu": 8.7, "sigma": 0.015}}, math.exp(8.7 + 0.015**2 / 2)),
    ):
        system = product(blocks)
        assert system.mean_life(system.life_span()) == pytest.approx(mean, rel=1e-5)


def test_the_diagram_has_a_box_for_each_copy_and_none_overlap():
    boxes = lay_out(product(NESTED).diagram, lambda block: 0.5, lambda block: block.name).boxes
    assert sorted(text for text, _, _ in boxes) == ["2 of 3 needed", "a", "b", "c", "d", "d", "e"]
    assert all(max(abs(a[1] - b[1]), abs(a[2] - b[2])) > 0.99 for a, b in itertools.combinations(boxes, 2))


def test_quantity_multiplies_given_parameters_but_never_a_field_hazard():
    field, bill = {"fan": (ConstantRate(10, 100),)}, {"fan": Part(quantity=2), "bolt": Part(quantity=4)}
    assert reliability(product({"bolt": rate(0.01)}, field, bill), 1) == pytest.approx(math.exp(-0.14))
    pair = product({"fans": {"parallel": ["fan", "fan"]}}, field)
    assert reliability(pair, 1) == pytest.approx(1 - (1 - math.exp(-0.05)) ** 2)


def test_bounds_carry_each_parts_uncertainty_by_hand():
    # Two constant rates on one exposure are one Poisson count of 25, whose logarithm has the variance 1 / 25.
    system, ages = product({}, {"a": (ConstantRate(9, 1000),), "b": (ConstantRate(16, 1000),)}), np.array([4.0])
    system.estimate_variances(ages)
    stretch = math.exp(1.959964 / 5)
    assert np.concatenate(system.hazard_bounds(ages)) == pytest.approx([0.1, 0.1 / stretch, 0.1 * stretch])
    span = system.life_span()
    (b10,) = system.b_life_bounds(span, [0.1], system.b_lives(span, [0.1]))
    assert b10 == pytest.approx(-math.log(0.9) * 40 * np.array([1, 1 / stretch, stretch]))


def test_a_spare_that_never_failed_is_not_trusted_to_be_perfect():
    system = product(
        {"pair": {"parallel": ["a", "b"]}}, {"a": (ConstantRate(9, 100),)}, {"b": Part()}, ConstantRate(0, 100)
    )
    system.estimate_variances(np.array([1.0]))
    value, _, upper = system.hazard_bounds(np.array([1.0]))
    assert (value[0], -math.expm1(-upper[0])) == pytest.approx(
        (0, math.expm1(-0.09) * math.expm1(math.log(0.025) / 100))
    )


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ({"x": {"parallel": ["pump", "pmup"]}}, r"\[system.blocks.x\] names pmup, which is no .* mean pump\?"),
        ({"x": {"series": []}}, r"\[system.blocks.x\] names no component"),
        ({"x": {"series": ["x"]}}, r"\[system.blocks.x\] contains itself"),
        ({"x": {"series": ["y"]}, "y": {"parallel": ["x", "pump"]}}, r"blocks.x\] contains itself \(x holds y holds x"),
        ({"x": {"of": ["pump", "pump"], "k": 3}}, r"\[system.blocks.x\] has k = 3; .* from 1 to 2"),
        ({"x": {"of": ["pump"]}}, "has no k"),
        ({"x": {"series": ["pump"], "k": 1}}, "has the key k"),
        ({"x": {"series": ["pump"]}, "y": {"series": ["pump"]}}, "names pump, as does x"),
        ({"x y": {"distribution": "weibull", "shape": 2}}, r'blocks."x y"\] needs scale as a number above 0'),
        ({"x": rate(-1)}, "needs rate as a number above 0"),
        ({"x": {"distribution": "gamma"}}, "has the distribution gamma"),
        ({"x": {}}, "exactly one of"),
        ({"x": 3}, "must be a table"),
    ],
)
def test_a_bad_block_is_named(blocks, message):
    with pytest.raises(RelwarehouseError, match=message):
        product(blocks, {"pump": (ConstantRate(1, 10),)})


def test_a_subsystem_that_contains_itself_is_named():
    with pytest.raises(RelwarehouseError, match="a contains itself"):
        product({}, bill={"a": Part("b"), "b": Part("a")})


@pytest.mark.slow
def test_the_bill_of_materials_by_hand(load):
    # Ten units are observed for 100 days, and every component is too sparse for more than a constant rate.
    warehouse = load(
        production="model,production_date,quantity / M,2024-01-01,10",
        models="model,observed_to / M,2024-04-10",
        claims="model,production_date,failure_date,component / M,2024-01-01,2024-01-21,pump / "
        "M,2024-01-01,2024-02-10,fan / M,2024-01-01,2024-02-10,badge / M,2024-01-01,2024-03-01,",
        components="component,parent,quantity,functional / pump,drive,3, / fan,drive,, / trim,,,no / badge,trim,, / "
        "frame,,, / heater,,0,",
    )
    parts = warehouse.analyze("system", age=50)["system_components"].set_index("component")
    hazards = {"pump": 50 / 920, "fan": 50 / 940, "unassigned": 50 / 960, "frame": 0, "drive": 50 / 920 + 50 / 940}
    assert dict(-np.log(parts.reliability)) == pytest.approx(hazards)
    assert (parts.parent["fan"], parts["rank"]["pump"]) == ("drive", 1)
    ((whole, every_part),) = rows(
        warehouse, "select reliability, rolled_up_share from latest.system_reliability where age = 50"
    )
    assert -math.log(whole) == pytest.approx(50 / 920 + 50 / 940 + 50 / 960)
    assert 1 - every_part == pytest.approx(whole * math.exp(-50 / 940))
    redundant = with_settings(warehouse, '[system.blocks.drive]\nparallel = ["pump", "fan"]', age=50)
    drive = redundant["system_components"].query("component == 'drive'").iloc[0]
    assert 1 - drive.reliability == pytest.approx(math.expm1(-50 / 920) * math.expm1(-50 / 940))
    with pytest.raises(RelwarehouseError, match=r"\[system.blocks.drive\] has k = 3"):
        with_settings(warehouse, '[system.blocks.drive]\nof = ["pump", "fan"]\nk = 3')


@pytest.mark.slow
def test_unlike_modes_are_fitted_apart_and_a_miss_is_said(warehouse):
    random, size = np.random.default_rng(4), 6000
    lives = np.array([9e5 * random.weibull(0.4, size), 900 * random.weibull(5, size)])
    ages, first = np.minimum(lives.min(axis=0), 730), lives.argmin(axis=0)
    # Only model "coded" tells the pump's two modes apart.
    records = [
        {"model": model, "age": age, "failed": int(age < 730), "failure_code": codes[mode] if age < 730 else None}
        for model, codes in (("coded", ["leak", "wear"]), ("pooled", ["any", "any"]))
        for age, mode in zip(ages.round(4).clip(1e-4), first, strict=True)
    ]
    warehouse.load("life_data", write_records("life_data.csv", records))
    warehouse.load(
        "failure_codes", write_records("c.csv", [{"code": c, "component": "pump"} for c in ("leak", "wear", "any")])
    )
    analysis = warehouse.analyze("system", age=365, confidence=0.999)
    truth = -math.expm1(-((365 / 9e5) ** 0.4) - (365 / 900) ** 5)
    found = analysis["system_warranty"].set_index("model")
    assert found.lower_share["coded"] < truth < found.upper_share["coded"]
    assert analysis["system_components"].basis[0] == "series of 2 modes"
    assert found.status["coded"] == "ok"
    assert found.failed_share["pooled"] > 1.5 * truth
    assert [text.split(":")[0] for text in analysis.warnings if "disagree" in text] == ["pooled"]


def test_the_test_for_unlike_modes_is_kruskal_and_wallis():
    from scipy.stats import kruskal

    ages, counts = [np.array([1.0, 3, 4]), np.array([3.0, 5, 8])], [np.array([2.0, 1, 2]), np.array([1.0, 3, 1])]
    p_value = kruskal(
        *(np.repeat(sample, count.astype(int)) for sample, count in zip(ages, counts, strict=True))
    ).pvalue
    assert [ages_differ(ages, counts, p_value * factor) for factor in (0.999, 1.001)] == [False, True]


@pytest.mark.slow
def test_a_tie_goes_to_the_weibull_unless_an_engineer_has_chosen(load):
    # The ages are the quantiles of an exponential, which AICc therefore prefers.
    ages = -np.log((np.arange(20) + 0.5) / 20)
    warehouse = load(life_data=" / ".join(["model,age,failure_code", *(f"M,{age},a" for age in ages)]))
    assert warehouse.analyze("system")["system_components"].basis[0] == "weibull fit"
    assert rows(warehouse, "select distinct distribution from latest.life_fits where best") == [("exponential",)]
    load(fit_choices="model,subject,distribution,reason / M,a,exponential,random shocks")
    assert warehouse.analyze("system")["system_components"].basis[0] == "exponential fit"

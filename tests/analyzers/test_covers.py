"""The analyzers on a simulated fleet whose pump has a longer cover than the unit, and whose seal has a shorter one."""

import shutil
from datetime import date

import numpy as np
import pytest

from covered_fleet import COSTS, DAILY_RATES, load_fleet, simulate
from helpers import write_table
from relwarehouse import Warehouse

pytestmark = pytest.mark.xdist_group("covers")

WORKSHEET = (
    "mode,severity,occurrence,codes / pump,5,1,P / fan,5,1,F / seal,5,1,S / pump or fan,5,1,P;F / pump or seal,5,1,P;S"
)
UNITS, CLAIMS = simulate(1)


@pytest.fixture(scope="module")
def fleet(empty_file, tmp_path_factory):
    folder = tmp_path_factory.mktemp("covers")
    warehouse = load_fleet(Warehouse(shutil.copy(empty_file, folder / "covers.duckdb")), UNITS, CLAIMS, folder)
    repairs = CLAIMS[["claim_id"]].assign(start_date=CLAIMS.failure_date, end_date=CLAIMS.failure_date)
    tables = {
        "fmea": WORKSHEET,
        "code_groups": "failure_code,code_group / P,moving / F,moving / S,still",
        "repairs": repairs.to_csv(index=False).strip(),
    }
    for kind, text in tables.items():
        warehouse.load(kind, write_table(folder / f"{kind}.csv", text))
    return warehouse


def claims_per_1000(component, age):
    ages = CLAIMS.age[(CLAIMS.component == component) & (CLAIMS.age <= age)]
    return 1000 * sum(1 / (UNITS[component] >= day).sum() for day in ages)


def failed_per_1000(components, age):
    """Kaplan-Meier from single units, each observed while all the components are covered."""
    end = UNITS.set_index("serial")[components].min(axis=1)
    first = CLAIMS[CLAIMS.component.isin(components)].groupby("serial").age.min().reindex(end.index)
    first = first.where(first <= end)
    last = first.fillna(end)
    return 1000 * (
        1 - np.prod([1 - count / (last >= day).sum() for day, count in first[first <= age].value_counts().items()])
    )


@pytest.mark.slow
def test_pareto_sets_each_subjects_claims_against_its_own_cover(fleet):
    analysis = fleet.analyze("pareto", age=1000)
    table = analysis["pareto"].set_index("subject")
    expected = {component: claims_per_1000(component, 1000) for component in COSTS}
    assert table.per_1000[list(COSTS)].to_dict() == pytest.approx(expected)
    assert table.per_1000["P"] == pytest.approx(expected["pump"])
    groups = analysis["pareto_groups"].set_index("subject")
    assert groups.per_1000["moving"] == pytest.approx(expected["pump"] + expected["fan"])
    assert groups.projected_cost["moving"] == pytest.approx(table.projected_cost[["P", "F"]].sum())
    for component, cost in COSTS.items():
        to_come = (UNITS[f"{component}_cover"] - UNITS[component]).sum() * DAILY_RATES[component] * cost
        assert table.projected_cost[component] - table.cost[component] == pytest.approx(to_come, rel=0.15)


def test_pareto_gives_no_rate_beyond_a_subjects_cover(fleet):
    analysis = fleet.analyze("pareto", age=1300, scope="component")
    rates = analysis["pareto"].set_index("subject").per_1000
    assert rates.dropna().to_dict() == pytest.approx({"pump": claims_per_1000("pump", 1300)})
    assert any("the fan" in text and "the seal" in text and "under cover" in text for text in analysis.warnings)


def test_fmea_rates_a_mode_while_all_its_codes_are_covered(fleet):
    def rates(age):
        return fleet.analyze("fmea", age=age)["fmea"].set_index("subject")

    early, late = rates(180), rates(1000)
    assert early.per_1000["pump or seal"] == pytest.approx(failed_per_1000(["pump", "seal"], 180))
    for mode in ("pump", "fan", "seal", "pump or fan"):
        assert late.per_1000[mode] == pytest.approx(failed_per_1000(mode.split(" or "), 1000))
    assert late.occurrence_from["pump or seal"] == "worksheet"
    assert "under the cover of all its codes" in late.note["pump or seal"]
    curve = fleet.analyze("survival", subject="P")["survival_curves"]
    assert late.per_1000["pump"] == pytest.approx(1000 * (1 - curve[curve.age <= 1000].reliability.iloc[-1]))


@pytest.mark.slow
def test_system_is_checked_only_while_every_component_is_covered(fleet):
    analysis = fleet.analyze("system", distribution="exponential")
    table, curve = analysis["system_warranty"], analysis["system_reliability"]
    assert set(table.status) == {"ok"}
    assert list(table.failed_share) == pytest.approx(list(1 - np.exp(-sum(DAILY_RATES.values()) * table.age)), rel=0.05)
    assert list(curve.observed_share.notna()) == list(curve.age <= 181)
    assert any("730 days is the base cover of most units" in text for text in analysis.findings)


@pytest.mark.slow
def test_system_names_a_component_that_was_not_observed_to_an_age(warehouse, tmp_path):
    units = UNITS[~UNITS.has_contract]
    load_fleet(warehouse, units, CLAIMS[CLAIMS.serial.isin(units.serial)], tmp_path)
    analysis = warehouse.analyze("system", age=[100, 365])
    assert list(analysis["system_warranty"].extrapolated) == [False, True]
    assert any("the seal only up to 184 days" in text for text in analysis.warnings)


@pytest.mark.slow
def test_system_fits_a_components_other_claims_under_the_components_cover(warehouse, tmp_path):
    # The pump's late claims have no code, so they become a mode of their own.
    is_late = (CLAIMS.component == "pump") & (CLAIMS.age > 1200 * np.random.default_rng(0).random(len(CLAIMS)))
    load_fleet(warehouse, UNITS, CLAIMS.assign(failure_code=CLAIMS.failure_code.mask(is_late)), tmp_path)
    pump = warehouse.analyze("system", age=[1200])["system_components"].set_index("component").loc["pump"]
    assert pump.basis == "series of 2 modes"
    assert pump.reliability == pytest.approx(np.exp(-1200 * DAILY_RATES["pump"]), abs=0.03)


def test_a_components_mtbf_is_the_time_under_its_own_cover_per_failure(fleet):
    mtbf = fleet.analyze("availability", scope="component")["availability"].set_index("subject").mtbf
    assert mtbf.to_dict() == pytest.approx(
        {name: UNITS[name].sum() / (CLAIMS.component == name).sum() for name in COSTS}
    )


def test_a_longer_cover_does_not_raise_a_components_incidence(fleet):
    # From 400 days on the seal is seldom covered, and the pump and the fan have the same hazard.
    table = fleet.analyze("survival", scope="component")["cumulative_incidence"]
    share = table.columns[table.columns.get_loc("age") + 1]
    rises = {name: np.ptp(rows[share][rows.age.between(400, 1090)]) for name, rows in table.groupby("subject")}
    assert rises["pump"] == pytest.approx(rises["fan"], rel=0.2)


@pytest.mark.parametrize("analyzer", ["survival", "fit", "nhpp"])
def test_results_for_the_whole_unit_say_that_a_components_cover_ends_early(fleet, analyzer):
    warnings = fleet.analyze(analyzer, scope="unit").warnings
    assert any("the cover of seal can end as early as 181 days" in text for text in warnings)


@pytest.mark.slow
def test_late_claims_do_not_hide_a_fix_whose_short_cover_ended_long_ago(warehouse, tmp_path):
    units, claims = simulate(2, size=12_000, mean_lag=90)
    fixed = (claims.component == "seal") & (claims.sale_date >= "2022-01-01") & (claims.claim_id % 4 == 0)
    load_fleet(warehouse, units, claims[~fixed], tmp_path)
    built = units[["serial", "model", "sale_date", "market"]].assign(production_date=units.sale_date)
    warehouse.load("units", write_table("built.csv", built.to_csv(index=False).strip()))
    (row,) = warehouse.analyze("compare", subject="seal", build_date=date(2022, 1, 1))["comparisons"].itertuples()
    assert row.verdict == "better"

import zipfile
from pathlib import Path

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook
from scipy import stats

from relwarehouse import RelwarehouseError, Warehouse
from relwarehouse_plugins.recovery.agreed_rates import agreed_rates
from traced_fleets import AS_OF, BAD_BATCH, SUPPLIER_RATIO, traced_fleet

FAILED = {"=A1": 40, "A2": 4, "B1": 6}  # of 200 units in each batch


@pytest.fixture(scope="module")
def valves(tmp_path_factory):
    """All units are sold on one day and fail on their last day of cover, so that every batch has equal exposure."""
    units = pd.DataFrame([(f"{batch}-{n}", batch) for batch in FAILED for n in range(200)], columns=["serial", "batch"])
    fitted = units.assign(part="V-1", supplier=["Acme"] * 400 + ["Best"] * 200)
    fitted = pd.concat(
        [fitted, pd.DataFrame({"serial": ["N1", "N2"], "batch": "C1", "part": "V-1", "supplier": "Clean"})]
    )
    models = {"serial": [*units.serial, "bare", "N1", "N2"], "model": ["M"] * 601 + ["Never failed"] * 2}
    claims = [(f"{batch}-{n}", "2023-12-31", 10 + n) for batch, count in FAILED.items() for n in range(count)]
    claims += [("A2-0", "2024-01-01", 500), ("A2-100", "2024-03-01", 700), ("bare", "2023-12-31", 900)]
    claims = pd.DataFrame(claims, columns=["serial", "failure_date", "cost"])
    frames = {
        "warranties": pd.DataFrame({"months": [12]}),
        "parts": pd.DataFrame({"part": ["V-1"], "component": ["Inlet valve"]}),
        "units": pd.DataFrame({**models, "sale_date": "2023-01-01"}),
        "unit_parts": fitted,
        "claims": claims.assign(component="Inlet valve", description="=HYPERLINK(1)"),
    }
    warehouse = Warehouse(tmp_path_factory.mktemp("valves") / "valves.duckdb")
    for kind, frame in frames.items():
        warehouse.load(kind, frame)
    return warehouse


@pytest.fixture(scope="module")
def recovered(valves):
    return valves.analyze("recovery", as_of="2024-03-31")


@pytest.mark.slow
def test_a_batch_is_measured_against_the_sound_ones_as_worked_by_hand(recovered):
    batches = recovered["recoveries"].dropna(subset="batch").set_index("batch")
    bad = batches.loc["=A1"]
    assert (bad.supplier, bad.units, bad.claims, bad.cost, bad.stands_out) == ("Acme", 200, 40, 1_180, True)
    # A sound batch is measured against the other sound one, and never against the bad one.
    assert list(batches.expected[["=A1", "A2", "B1"]]) == pytest.approx([5, 6, 4], rel=0.03)
    assert list(batches.excess_cost[["=A1", "A2", "B1"]]) == pytest.approx([1_180 * 35 / 40, 0, 25], rel=0.03)
    shares = stats.binomtest(40, 50).proportion_ci()
    assert [bad.lower, bad.upper] == pytest.approx([2 * share / (1 - share) for share in shares], rel=0.03)
    suppliers = recovered["supplier_recoveries"].set_index("supplier")
    assert list(suppliers.claims) == [44, 6, 0]
    assert list(suppliers.excess_cost) == [pytest.approx(bad.excess_cost), 0, 0]
    assert "could be recovered from Acme for batch =A1" in recovered.findings[0]


@pytest.mark.slow
def test_every_claim_is_listed_and_those_that_do_not_count_say_why(recovered):
    claims, batches = recovered["recovery_claims"], recovered["recoveries"]
    assert len(claims) == 53
    assert claims.query("counted").cost.sum() == batches.cost.sum()
    reasons = claims.query("not counted").set_index("cost").reason
    assert "later failure" in reasons[500]
    assert "after the end" in reasons[700]
    (untraced,) = batches[batches.supplier.isna()].itertuples()
    assert (untraced.cost, untraced.status) == (900, "neither supplier nor batch is known")


@pytest.mark.slow
def test_the_claim_list_goes_to_excel_as_text(valves, recovered, cli):
    query = "from latest.recovery_claims where supplier = 'Acme' and counted"
    assert cli("sql", query, "-o", "acme.xlsx", "--db", valves.path).code == 0
    header, *claims = CalamineWorkbook.from_path("acme.xlsx").get_sheet_by_index(0, load_merged_cells=False).to_python()
    assert len(claims) == 44
    assert {claim[header.index("description")] for claim in claims} == {"=HYPERLINK(1)"}
    assert b"<f>" not in zipfile.ZipFile("acme.xlsx").read("xl/worksheets/sheet1.xml")


@pytest.mark.slow
def test_agreed_rates_replace_the_sound_batches_and_a_suppliers_good_batches_offset_its_bad(valves):
    Path("rates.toml").write_text("[recovery]\nagreed_rates = { Best = 0.01, Bset = 0.5 }\n", encoding="utf-8")
    analysis = valves.analyze("recovery", agreed_rate=0.05, settings="rates.toml", store=False)
    batches = analysis["recoveries"].dropna(subset="batch").set_index("batch").loc[list(FAILED)]
    assert list(batches.expected) == [10, 10, 2]
    assert list(batches.excess_cost) == [1_180 * 30 / 40, 0, 75 * 4 / 6]
    suppliers = analysis["supplier_recoveries"]
    assert list(suppliers.excess_claims) == [24, 4, 0]
    assert list(suppliers.units) == [400, 200, 2]
    assert suppliers.excess_cost[0] == pytest.approx((1_180 + 46) * 24 / 44, abs=0.01)
    assert "names Bset, who supplied none" in " ".join(analysis.warnings)


@pytest.mark.parametrize("settings", [{"agreed_rates": {"Acme": 5}}, {"agreed_rates": 0.1}, {"agred_rates": {}}])
def test_a_mistaken_agreed_rate_is_refused(settings):
    with pytest.raises(RelwarehouseError, match="agreed_rates"):
        agreed_rates(None, settings)


@pytest.mark.slow
def test_a_supplier_is_not_charged_for_the_markets_that_its_parts_went_to(warehouse):
    for kind, frame in traced_fleet(5_000)[0].items():
        warehouse.load(kind, frame)
    analysis = warehouse.analyze("recovery", as_of=AS_OF)
    batches = analysis["recoveries"]
    (cheap,) = batches[batches.supplier == "O'Cheap"].itertuples()
    (sound,) = batches[batches.supplier == "Sound"].itertuples()
    assert cheap.lower < SUPPLIER_RATIO < cheap.upper
    assert cheap.ratio < 0.8 * (cheap.claims / cheap.units) / (sound.claims / sound.units)
    assert (sound.excess_cost, sound.status) == (0, "ok")
    assert list(batches.query("subject == 'pump' and stands_out").batch) == [BAD_BATCH]
    with pytest.raises(RelwarehouseError, match=r"Load unit_parts.*lamp_supplier"):
        warehouse.analyze("recovery", subject="lamp")

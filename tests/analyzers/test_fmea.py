import pytest

from helpers import SEEDS, rows, seed_records, write_table
from relwarehouse import RelwarehouseError
from relwarehouse_plugins.fmea.occurrence import occurrence_rating

# 100 units are observed for 200 days and 100 for 50. Unit 1 fails by both leak codes, and counts once.
FIELD = {
    "production": "model,production_date,quantity / M,2024-01-01,100 / M,2024-05-30,100",
    "models": "model,observed_to / M,2024-07-19",
    "failure_codes": "failure_code,is_failure / L1, / L2, / W, / Z, / X, / NFF,no",
    "claims": "claim_id,model,serial,production_date,failure_date,failure_code / 1,M,1,2024-01-01,2024-01-11,L1 / "
    "1,M,1,2024-01-01,2024-01-11,L2 / 2,M,2,2024-01-01,2024-03-01,L2 / 3,M,3,2024-01-01,2024-06-01,W / "
    "4,M,4,2024-01-01,2024-01-21,X / 5,M,5,2024-01-01,2024-01-21,NFF",
}
SHEET = (
    "Item,Potential Failure Mode,Cause,S,O,D,Codes,Leads to / Pump,Leak,porous casting,5,2,4,L1;L2,Wear / "
    ",,bad seal,7,,3,, / ,Wear,dirt,9,9,,W,Leak / Fan,Stall,,,,2,Z, / Fan,Noise,,2,4,5,, / Fan,Crack,,3,,3,typo,"
)


@pytest.fixture
def rated(load):
    return load(**FIELD, fmea=SHEET)


@pytest.mark.slow
def test_a_worksheet_by_hand(rated):
    analysis = rated.analyze("fmea", age=100)
    columns = "item, subject, severity, occurrence, detection, rpn, criticality, field_says, claims, chain_severity"
    assert rows(rated, f"select {columns} from latest.fmea") == [
        ("Pump", "Leak", 7, 8, 4, 224, 56, "higher", 2, 9),
        ("Fan", "Noise", 2, 4, 5, 40, 8, None, None, 2),
        ("Pump", "Wear", 9, 1, None, None, 9, "agrees", 1, 9),
        ("Fan", "Crack", 3, None, 3, None, None, None, None, 3),
        ("Fan", "Stall", None, 1, 2, None, None, None, 0, None),
    ]
    table = analysis["fmea"].set_index("subject")
    assert table.per_1000["Leak"] == pytest.approx(1000 * (1 - 199 / 200 * 98 / 99))
    assert table.per_1000_upper["Stall"] == pytest.approx(1000 * (1 - 0.025 ** (1 / 100)))
    assert table.causes["Leak"] == "porous casting; bad seal"
    assert table.occurrence_from["Noise"] == "worksheet"
    assert rows(rated, "select subject, claims, share, per_1000 from latest.fmea_uncovered") == [
        pytest.approx(("X", 1, 0.25, 5))
    ]
    assert any("higher than the FMEA says for Leak (8, not 2)" in text for text in analysis.findings)
    assert any("typo" in text for text in analysis.warnings)


@pytest.mark.slow
def test_the_scale_can_be_replaced_and_no_rate_is_given_beyond_the_data(rated):
    table = rated.analyze("fmea", age=100, occurrence_scale=range(10, 100, 10))["fmea"].set_index("subject")
    assert table.occurrence["Leak"] == 2
    beyond = rated.analyze("fmea", age=300)["fmea"]
    assert beyond.per_1000.isna().all()
    assert "no unit was observed from new to age 300" in beyond.note[0]
    with pytest.raises(RelwarehouseError, match="9 rising rates"):
        rated.analyze("fmea", occurrence_scale=[1, 2])


def test_a_rate_at_a_limit_has_the_lower_rating():
    assert [occurrence_rating(rate) for rate in (0, 0.01, 0.011, 1, 50, 50.1)] == [1, 1, 2, 4, 9, 10]


@pytest.mark.slow
def test_the_worksheet_goes_to_excel_and_a_new_one_replaces_it(rated):
    from python_calamine import CalamineWorkbook

    rated.load("fmea", write_table("new.csv", "mode,severity,detection,actions / L1,6,2,=new seal"))
    rated.analyze("fmea", age=100)
    sheet = (
        CalamineWorkbook.from_path(str(rated.report("out.xlsx")))
        .get_sheet_by_name("fmea", load_merged_cells=False)
        .to_python()
    )
    header = next(row for row in sheet if "rpn" in row)
    (row,) = [dict(zip(header, row, strict=True)) for row in sheet[sheet.index(header) + 1 :]]
    assert (row["subject"], row["rpn"], row["actions"]) == ("L1", 6 * 6 * 2, "=new seal")


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ("mode,severity / a,3 / b,11", 'row 3, column "severity": "11" is above 10'),
        ("mode,detection / a,0", 'row 2, column "detection": "0" is below 1'),
        ("mode,occurrence / a,2.5", 'row 2, column "occurrence"'),
        ("mode,leads_to / a,b / b,a;c", "row 3: it leads to c, which is no mode"),
        ("item,severity / pump,3", "row 2: the first row names no mode"),
    ],
)
def test_a_bad_row_is_named(load, sheet, message):
    with pytest.raises(RelwarehouseError, match=message):
        load(fmea=sheet)


@pytest.mark.slow
def test_a_rating_from_the_field_is_no_longer_illustrative(load):
    sheet = (
        "mode,S,O,D,codes,illustrative / Leak,5,2,4,L1,Occurrence; detection / Noise,2,4,5,,occurrence / Wear,9,9,1,W,"
    )
    table = load(**FIELD, fmea=sheet).analyze("fmea", age=100)["fmea"].set_index("subject")
    assert table.illustrative.dropna().to_dict() == {"Leak": "detection", "Noise": "occurrence"}


@pytest.mark.slow
def test_the_compressors_have_severities_a_loop_and_only_illustrative_rpns(warehouse):
    for kind in ("fmea", "failure_counts"):
        warehouse.load(kind, SEEDS / "compressors" / f"{kind}.csv")
    analysis = warehouse.analyze("fmea")
    table = analysis["fmea"].set_index("subject")
    assert table.rpn["Motor winding rupture"] == 10 * 7 * 6
    assert set(table.illustrative) == {"occurrence; detection"}
    assert "This ranking is only illustrative" in analysis.findings[0]
    assert table.chain_severity["Excessive superheat"] == 9  # through lubrication, which leads back to it, to slugging
    assert analysis["fmea_uncovered"][["subject", "claims"]].values.tolist() == [
        ["manufacturing_defect", 73],
        ["other", 38],
    ]
    assert dict(table.severity) == {
        row["name"]: int(row["severity"]) for row in seed_records("compressors/published/severities.csv")
    }

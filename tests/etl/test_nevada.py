import pytest

from helpers import public_answers, rows, shared_file, shared_records, write_table
from relwarehouse import RelwarehouseError

LIVES = "select age_from, age_to, units from life_table{} order by all"
CHART = "Ship month,Shipped,2023-12,2024-01,2024-02,Total / 2023-11,50,1,2,,3 / 2023-12,30,,4,,4 / 2024-01,20,,,,0"
CHART += " / Total,100,1,6,,7"
BY_HAND = [(0, 1, 5), (0, None, 20), (1, 2, 2), (1, None, 26), (2, None, 47)]


@pytest.mark.slow
@pytest.mark.parametrize(
    "chart",
    [
        CHART,
        "Returns by month / ,Sales,Dec,Jan / Nov,50,1,2 / Dec,30,,4 / Jan,20,,",
        "Month;Qty;01/12/2023;01/01/2024 / 01/11/2023;50;1;2 / 01/12/2023;30;-;4 / 01/01/2024;20;0;0",
        "Month,Shipped,MIS 1,MIS 2 / Nov-23,50,1,2 / Dec-23,30,4, / Jan-24,20,,",
        "ship_month,shipped,return_month,returns / 11,50,12,1 / 11,50,13,2 / 12,30,13,4 / 13,20,,",
    ],
)
def test_a_chart_by_hand_in_each_layout(load, chart):
    warehouse = load(nevada=chart)
    assert rows(warehouse, LIVES.format("")) == BY_HAND
    assert rows(warehouse, "select distinct model, age_unit from life_table") == [("nevada", "months")]


def test_exact_ages_and_an_earlier_date(warehouse):
    warehouse.load("nevada", write_table("chart.csv", CHART), exact_ages=True)
    assert rows(warehouse, LIVES.format("")) == [(0, None, 20), (1, 1, 5), (1, None, 26), (2, 2, 2), (2, None, 47)]
    assert rows(warehouse, LIVES.format("(as_of := date '2024-01-30')")) == [(0, None, 30), (1, 1, 1), (1, None, 49)]


@pytest.mark.parametrize(
    ("chart", "message"),
    [
        ("month,shipped,2024-02 / 2024-01,5,6", 'row 2, column "shipped": is less than its 6 returns'),
        ("month,shipped,2024-02 / 2024-03,5,1", 'row 2, column "2024-02": has returns before the shipment'),
        ("month,shipped,2024-02 / 2024-01,5,-1", 'row 2, column "2024-02": "-1" is negative'),
        ("month,shipped,2024-02,remark / 2024-01,5,1,7", '"remark": this is not a month'),
        ("month,2024-02 / 2024-01,1", "no column for shipped"),
    ],
)
def test_a_bad_chart_names_its_cell(load, chart, message):
    with pytest.raises(RelwarehouseError, match=message):
        load(nevada=chart)


@pytest.mark.slow
@pytest.mark.parametrize(("exact", "convention"), [(False, "interval_censored"), (True, "exact_at_month_end")])
def test_reliasofts_example_wide_and_long(warehouse, exact, convention):
    records = shared_records("public/nevada_reliasoft.csv")
    returns = {(r["ship_month"], r["return_month"]): r["returns"] for r in records}
    lines = {
        ",".join([r["ship_month"], r["shipped"], *(returns.get((r["ship_month"], m), "") for m in "789")])
        for r in records
    }
    warehouse.load(
        "nevada", write_table("wide.csv", " / ".join(["month,shipped,7,8,9", *sorted(lines)])), exact_ages=exact
    )
    warehouse.load("nevada", shared_file("public/nevada_reliasoft.csv"), exact_ages=exact)
    expected = public_answers("nevada_reliasoft")[convention]
    estimates = warehouse.analyze("fit", distribution="weibull")["life_fit_parameters"].estimate.tolist()
    assert estimates == pytest.approx([expected["beta"], expected["eta"]] * 2, rel=1e-6)

"""What the page and the workbook say, whatever they look like."""

import html
import re
import zipfile
from typing import NamedTuple

import duckdb
import pytest
from python_calamine import CalamineWorkbook

from helpers import read_sheet, rows, write_table
from markup import MARKUP
from relwarehouse.plugin import LifeData, Result, analyzer
from relwarehouse.report.parts.trust import forecast_verdict

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("report")]


def part(path, start, end="</section>"):
    """The words of a page from the element whose id is `start`, with a bar after each cell."""
    page, found_end, _ = path.read_text(encoding="utf-8").partition(f'id="{start}"')[2].partition(">")[2].partition(end)
    assert found_end, f"{path.name} has nothing from the id {start} to {end}"
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page.replace("</td>", "|"))).split())


def test_the_terminal_the_page_and_the_workbook_open_with_the_same_figures_and_actions(fleet, fleet_file):
    book = fleet.report("out.xlsx")
    assert CalamineWorkbook.from_path(str(book)).sheet_names[0] == "Summary"
    ((reserve,),) = rows(fleet, "select reserve from summary.company")
    for text in (
        fleet_file.with_name("terminal.txt").read_text(encoding="utf-8"),
        part(fleet_file.with_name("report.html"), "findings"),
        " ".join(cell for row in read_sheet(book, "Summary") for cell in row),
    ):
        assert f"{sum(range(100, 120)):,.2f}" in text
        assert float(re.search(r"Reserve:? ([\d,]+)", text)[1].replace(",", "")) == float(f"{reserve:.2g}")
        assert re.search(rf"4,320\.? Batch {re.escape(MARKUP[2])} fails early.*120\.? Plant South", text, re.S)
        assert "The supplier owes us" not in text
    behind = [row[0] for row in read_sheet(book, "Claims behind findings") if row[-1].startswith("Batch")]
    assert behind == [f"C{number}" for number in range(18, -1, -2)]
    with zipfile.ZipFile(book) as parts:
        cells = "".join(parts.read(name).decode() for name in parts.namelist() if name.startswith("xl/worksheets/"))
        assert "xl/charts/chart1.xml" in parts.namelist()
    assert "<t>=1+1</t>" in cells
    assert "<f>" not in cells


def test_an_action_has_its_other_findings_its_claims_and_a_query_for_them(fleet, fleet_file):
    report = fleet_file.with_name("report.html")
    action = part(report, "action-1", "</article>")
    assert "The supplier owes us." in action
    assert f"10 claims, costing {sum(range(100, 120, 2)):,.2f}" in action
    assert len(rows(fleet, action.partition("In SQL: ")[2])) == 10
    assert re.search("The moon is to blame.*summary.claims lacks", part(report, "actions"))


def test_a_rejected_row_is_listed_with_its_reason_and_no_folder(fleet, fleet_file):
    ((reason,),) = rows(fleet, "select reason from rejected_rows")
    assert f"| claims.csv| 22| failure_date| some day| {reason}|" in part(
        fleet_file.with_name("report.html"), "rejected"
    )
    assert str(fleet_file.parent) not in fleet_file.with_name("report.html").read_text(encoding="utf-8")


def test_a_run_by_group_or_at_another_date_leaves_the_first_screen_as_it_was(fleet, fleet_file):
    fleet.analyze("suspects", by="plant")
    fleet.analyze("survival", as_of="2023-12-31")
    report, before = fleet.report(), fleet_file.with_name("report.html")
    assert part(report, "summary", '<div class="card trust') == part(
        before, "summary", '<div class="card trust'
    ).replace("fleet", "warehouse", 1)
    assert part(report, "models").count("Plant South is a little worse") == 3  # of the whole, and of each plant


def test_a_slice_has_its_own_totals_and_claims(fleet):
    report = fleet.report(where="plant = 'North'", store=False)
    assert f"Paid to date {sum(range(100, 110)):,.2f}" in part(report, "findings")
    assert "past and forecast" in part(report, "findings")
    assert f"5 claims, costing {sum(range(100, 110, 2)):,.2f}" in part(report, "actions")


def test_a_failed_back_test_leads_the_verdict(demo):
    models = [model for (model,) in rows(demo, "select model from latest.backtest_verdicts order by model")]
    with duckdb.connect(demo.path) as connection:
        connection.execute(
            "update results.backtest_verdicts set verdict = if(model = ?, 'failed', 'held up')", [models[-1]]
        )
    with demo._open("read") as db:
        verdict = forecast_verdict(db, [*models, "New"])
    assert verdict.tone == "bad"
    assert verdict.text.startswith(
        f"The forecast failed its back-tests for {models[-1]}; it is untested for New; it held up"
    )


def test_after_a_close_the_reserve_moves_from_what_was_booked(fleet):
    fleet.close_books(as_of="2023-12-31")
    report = fleet.report()
    assert "since the close of 2023-12-31" in part(report, "findings")
    amounts = re.findall(r"\| (-?[\d,.]+)\|", part(report, "company", "</table>"))
    assert amounts == [f"{amount:,.2f}" for (amount,) in rows(fleet, "select amount from summary.bridge")]


def test_life_data_opens_with_its_counts_and_a_chart_and_no_money(load):
    warehouse = load(life_data="age,status / 1,failed / 2,failed / 4,failed / 5,failed / 9,suspended")
    warehouse.analyze("survival")
    text = part(warehouse.report(), "findings")
    assert "Units observed 5 of 1 model Failures 4 80 per 100 units" in text
    assert "Save as image" in text
    assert "Reserve" not in text


def test_results_older_than_their_data_are_marked(load):
    def is_marked():
        return "older than the data" in warehouse.report().read_text(encoding="utf-8")

    warehouse = load(life_data="age / 1 / 2 / 4")
    warehouse.analyze("fit")
    assert not is_marked()
    load(life_data="age / 1 / 2 / 5")
    assert is_marked()
    warehouse.analyze("fit")
    assert not is_marked()
    warehouse.sql("delete from life_data where age = 5", write=True)
    assert is_marked()
    warehouse.analyze("fit")
    warehouse.sql("explain delete from life_data", write=True)
    assert not is_marked()
    warehouse.sql("explain analyze delete from life_data where age = 2", write=True)
    assert is_marked()


class Step(NamedTuple):
    name: str
    aic: float


@analyzer(scopes=["unit"], tables={"steps": Step})
def steps(lives: LifeData, *, start: int = 0, loudly: bool = False) -> Result:
    return Result(tables={"steps": [Step(f"step {start + place}", 51_230.25 + place) for place in range(2)]})


@pytest.fixture
def with_steps(new_warehouse):
    """A warehouse with two models, in which the analyzer `steps` has run on model M."""
    warehouse = new_warehouse(plugins=[steps])
    warehouse.load("life_data", write_table("lives.csv", "model,age / M,1 / N,2"))
    warehouse.analyze("steps", model="M")
    return warehouse


def test_tables_show_the_latest_rows_in_the_analyzers_order(with_steps):
    def shown():
        """The numbers of the steps, in the order of the workbook and in the order of the page."""
        header, *cells = read_sheet(with_steps.report("out.xlsx"), "steps")
        page = with_steps.report().read_text(encoding="utf-8")
        in_workbook = [int(row[header.index("name")].removeprefix("step ")) for row in cells]
        return in_workbook, [int(number) for number in re.findall(r">step (.)<", page)]

    for _ in range(8):  # with more runs than rows, the join in `latest` reverses the rows
        with_steps.analyze("survival")
    assert shown() == ([0, 1], [0, 1])
    with_steps.analyze("steps", model="N", start=5)
    assert shown() == ([0, 1, 5, 6], [0, 1, 5, 6])


def test_an_option_of_zero_is_shown_and_aic_keeps_two_decimals(with_steps):
    page = with_steps.report().read_text(encoding="utf-8")
    assert "start: 0" in page
    assert "loudly" not in page
    assert ">51,231.25<" in page


def test_each_result_is_shown_with_its_own_settings(with_steps):
    with_steps.analyze("steps", model="N", start=5)
    methods = part(with_steps.report(), "methods")
    assert re.findall(r"model (.)\|.*?start: (.)", methods) == [("M", "0"), ("N", "5")]
    assert "as loaded" in methods

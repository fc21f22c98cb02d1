import os
import re
import shutil
import zipfile
from pathlib import Path
from typing import NamedTuple

import pytest
from playwright.sync_api import sync_playwright
from python_calamine import CalamineWorkbook

from helpers import SEEDS, write_records, write_table
from relwarehouse.plugin import LifeData, Result, analyzer
from relwarehouse.plugin.outputs import TOPICS

NASTY = ["<script>window.hacked=1</script>", "=1+1", "<b>[red]</b>"]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def view(browser):
    """Opens a report, waits for its charts, and fails on any console error or request."""
    page, trouble = browser.new_page(), []
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("request", lambda request: request.url.startswith("file:") or trouble.append(request.url))

    def open_report(path):
        page.goto(Path(path).absolute().as_uri())
        for chart in page.locator(".chart").all():
            chart.locator(".main-svg .trace").first.wait_for(state="attached")
        return page

    yield open_report
    page.close()
    assert trouble == []


@pytest.fixture
def nasty(warehouse):
    lives = [{"model": NASTY[0], "age": age, "failure_code": NASTY[age % 3]} for age in range(1, 20)]
    warehouse.load("life_data", write_records("lives.csv", lives))
    for name in ("pareto", "fit"):
        warehouse.analyze(name)
    return warehouse


def test_findings_come_first_and_the_charts_are_drawn_offline(warehouse, view):
    page = view(warehouse.run(SEEDS / "air-conditioners").report)
    headings = page.locator("h2").all_inner_texts()
    expected = [
        "Findings",
        "Models",
        "Pareto",
        "Life distributions",
        "Survival curves",
        "Data quality",
        "Assumptions",
        "Methods",
    ]
    assert [heading for heading in headings if heading in expected] == expected
    assert page.locator("#analyzer-fit .chart .js-fill").count() >= 3
    text = page.inner_text("body")
    for sentence in (
        "As of 1999-06-14",
        "condenser claims only",
        "extrapolated beyond",
        "too few failures",
        "Survivors come from production",
    ):
        assert sentence in text


def test_users_text_stays_text_in_the_page_and_its_charts(nasty, view):
    page = view(nasty.report("nasty.html"))
    assert page.evaluate("() => window.hacked") is None
    assert set(page.locator("#analyzer-pareto .xtick text").all_text_contents()) >= set(NASTY)
    assert NASTY[0] in page.inner_text("#findings")


def test_users_text_stays_text_in_the_workbook(nasty):
    with zipfile.ZipFile(nasty.report("nasty.xlsx")) as book:
        sheets = "".join(book.read(name).decode() for name in book.namelist() if name.startswith("xl/worksheets/"))
        assert 'name="life_fits"' in book.read("xl/workbook.xml").decode()
    assert "<t>=1+1</t>" in sheets
    assert "<f>" not in sheets


def test_the_first_screen_answers_five_questions(demo_file, view):
    page = view(demo_file.with_name("report.html"))
    page.set_viewport_size({"width": 1440, "height": 900})
    questions = page.locator("#findings h3")
    assert questions.all_inner_texts() == list(TOPICS.values())
    assert questions.last.bounding_box()["y"] < 900
    targets = page.eval_on_selector_all("a[href^='#']", "links => links.map(link => link.hash.slice(1))")
    assert [target for target in targets if page.locator(f"[id='{target}']").count() != 1] == []


def test_a_notebook_shows_tables_and_figures(nasty, browser):
    page = browser.new_page()
    page.set_content(nasty.analyze("pareto")._repr_html_())
    page.frame_locator("iframe").locator(".main-svg .trace").first.wait_for(state="attached")
    assert set(page.locator("td").all_inner_texts()) >= set(NASTY)
    assert page.evaluate("() => window.hacked") is None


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
def stepped(new_warehouse):
    warehouse = new_warehouse(plugins=[steps])
    warehouse.load("life_data", write_table("lives.csv", "model,age / M,1 / N,2"))
    warehouse.analyze("steps", model="M")
    return warehouse


def test_tables_show_the_latest_rows_in_the_analyzers_order(stepped):
    def shown():
        sheet = CalamineWorkbook.from_path(str(stepped.report("out.xlsx"))).get_sheet_by_name("steps").to_python()
        page = stepped.report().read_text(encoding="utf-8")
        return [int(row[sheet[0].index("name")][5:]) for row in sheet[1:]], list(
            map(int, re.findall(r">step (.)<", page))
        )

    for _ in range(8):  # with more runs than rows, the join in `latest` reverses them
        stepped.analyze("survival")
    assert shown() == ([0, 1], [0, 1])
    stepped.analyze("steps", model="N", start=5)
    assert shown() == ([0, 1, 5, 6], [0, 1, 5, 6])


def test_an_option_of_zero_is_stated_and_criteria_keep_their_differences(stepped):
    page = stepped.report().read_text(encoding="utf-8")
    assert "start: 0" in page
    assert "loudly" not in page
    assert ">51,231.25<" in page

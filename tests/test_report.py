import os
import shutil
import zipfile
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from helpers import SEEDS, write_records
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

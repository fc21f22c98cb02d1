import os
import re
import shutil
import zipfile
from pathlib import Path
from typing import NamedTuple

import jinja2
import pytest
from playwright.sync_api import sync_playwright
from python_calamine import CalamineWorkbook

from helpers import SEEDS, write_records, write_table
from relwarehouse.plugin import LifeData, Result, analyzer
from relwarehouse.plugin.outputs import TOPICS
from relwarehouse.report.parts.findings import Answer, Summary
from relwarehouse.report.parts.rendering import template_environment
from relwarehouse.report.parts.tables import ReadableTable

# Text that a browser, Excel or the terminal would act on if it were not escaped.
MARKUP = ["<script>window.hacked=1</script>", "=1+1", "<b>[red]</b>"]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def view(browser):
    """Opens a report and waits for its charts. The test fails on any console error or network request."""
    page, errors_and_requests = browser.new_page(), []
    page.on("console", lambda message: message.type == "error" and errors_and_requests.append(message.text))
    page.on("pageerror", lambda error: errors_and_requests.append(str(error)))
    page.on("request", lambda request: request.url.startswith("file:") or errors_and_requests.append(request.url))

    def open_report(path):
        page.goto(Path(path).absolute().as_uri())
        for chart in page.locator(".chart").all():
            chart.locator(".main-svg .trace").first.wait_for(state="attached")
        return page

    yield open_report
    page.close()
    assert errors_and_requests == []


@pytest.fixture
def with_markup(warehouse):
    """An analyzed warehouse whose model and failure codes are named with markup."""
    lives = [{"model": MARKUP[0], "age": age, "failure_code": MARKUP[age % 3]} for age in range(1, 20)]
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
        "Survivors are counted from the production table",
    ):
        assert sentence in text


def test_markup_in_the_records_is_shown_as_text_in_the_page_and_its_charts(with_markup, view):
    page = view(with_markup.report("markup.html"))
    assert page.evaluate("() => window.hacked") is None
    assert set(page.locator("#analyzer-pareto .xtick text").all_text_contents()) >= set(MARKUP)
    assert MARKUP[0] in page.inner_text("#findings")


def test_a_formula_in_the_records_is_written_as_text_in_the_workbook(with_markup):
    with zipfile.ZipFile(with_markup.report("markup.xlsx")) as book:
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


def test_a_notebook_shows_tables_and_figures(with_markup, browser):
    page = browser.new_page()
    page.set_content(with_markup.analyze("pareto")._repr_html_())
    page.frame_locator("iframe").locator(".main-svg .trace").first.wait_for(state="attached")
    assert set(page.locator("td").all_inner_texts()) >= set(MARKUP)
    assert page.evaluate("() => window.hacked") is None


def test_another_page_can_be_built_from_the_parts_alone():
    template = """
        {% from "parts/findings.html" import findings %}{% from "parts/tables.html" import result_table %}
        <style>{% include "parts/report.css" %}</style>{{ findings(summary, "/assumptions") }}{{ result_table(table) }}
    """
    environment = template_environment(jinja2.DictLoader({"page.html": template}))
    page = environment.get_template("page.html").render(
        summary=Summary([], [Answer("life", 0, "How long?", ["<b>Long.</b>"], ["Longer."])], [], []),
        table=ReadableTable("fits", "One row per fit.", ["shape"], ["The slope."], [True], [["1.5"]], 1, {}),
    )
    for part in ("<li>&lt;b&gt;Long.&lt;/b&gt;</li>", "1 more", 'href="/assumptions"', '<td class="number">1.5</td>'):
        assert part in page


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
        sheet = (
            CalamineWorkbook.from_path(str(with_steps.report("out.xlsx")))
            .get_sheet_by_name("steps", load_merged_cells=False)
            .to_python()
        )
        page = with_steps.report().read_text(encoding="utf-8")
        in_workbook = [int(row[sheet[0].index("name")].removeprefix("step ")) for row in sheet[1:]]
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

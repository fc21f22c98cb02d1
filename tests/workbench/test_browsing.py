"""The workbench as a user meets it, in Chromium, on the simulated maker of dishwashers."""

import csv
import re
import shutil
from pathlib import Path

import pytest

from helpers import read_sheet, rows, write_records
from relwarehouse import Warehouse
from relwarehouse.simulation.company import Story, simulate_company, write_exports
from relwarehouse.simulation.company.dates import MONTH_ENDS
from relwarehouse.wording import money
from served import served

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("workbench in a browser")]

STORY = Story(seed=7, units=8_000, bad_batch_factor=60)
MARKUP = '<img src=x onerror="window.hacked=1"></textarea><script>window.hacked=1</script>'
PHONE = {"viewport": {"width": 375, "height": 667}, "has_touch": True, "is_mobile": True}
PAGES = ("/", "/explore?by=plant", "/claims", "/claim?id=X1", "/analyze", "/analyze/fit", "/sql?query=from+models")


@pytest.fixture(scope="module")
def company(tmp_path_factory, empty_file):
    """The warehouse after its run, with one more claim that is full of markup. What `run` printed is beside it."""
    folder = tmp_path_factory.mktemp("dishwashers")
    write_exports(simulate_company(STORY), folder / "exports", next(iter(MONTH_ENDS.values())))
    warehouse = Warehouse(shutil.copy(empty_file, folder / "company.duckdb"))
    unit = {
        "serial": MARKUP,
        "model": "UC",
        "production_date": "2023-01-02",
        "sale_date": "2023-02-01",
        "plant": MARKUP,
    }
    claim = {"claim_id": "X1", "serial": MARKUP, "failure_date": "2024-01-05", "description": MARKUP}
    warehouse.load("units", write_records(folder / "unit.csv", [unit]))
    warehouse.load("claims", write_records(folder / "claim.csv", [claim]))
    ran = warehouse.run(folder / "exports", report=folder / "report.html")
    (folder / "terminal.txt").write_text(ran.summary, encoding="utf-8")
    return warehouse


@pytest.fixture(scope="module")
def site(company):
    with served(company.path) as site:
        yield site


@pytest.fixture
def visit(browser, site):
    """Opens the printed address. The test fails on a script's error, a blocked resource or a request to elsewhere."""
    pages, problems = [], []

    def open_workbench(**device):
        page = browser.new_page(**{"viewport": {"width": 1366, "height": 800}} | device)
        page.set_default_timeout(600_000)
        page.on("console", lambda message: "Content Security" in message.text and problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        own = (f"http://{site.host}/", "data:")
        page.on("request", lambda request: request.url.startswith(own) or problems.append(request.url))
        pages.append(page)
        page.goto(site.address)
        return settled(page)

    yield open_workbench
    for page in pages:
        page.close()
    assert problems == []


def settled(page):
    page.locator("main:has(footer):not(:has([data-progress]))").wait_for()
    page.wait_for_load_state()
    return page


def go(page, action):
    with page.expect_navigation():
        action()
    return settled(page)


def open_path(page, site, path):
    page.goto(f"http://{site.host}{path}")
    return settled(page)


def tile(page, label):
    return page.locator(f".tiles div:has(> dt:text-is('{label}')) .value").inner_text()


def downloaded(page, link):
    with page.expect_download() as download:
        link.click()
    download.value.save_as(download.value.suggested_filename)
    return Path(download.value.suggested_filename)


def test_from_the_first_screen_to_an_alerts_claims_to_a_refit_and_its_download(visit, company):
    page = visit()
    assert "token" not in page.url
    go(page, page.locator(".actions li", has_text=STORY.bad_batch).first.get_by_role("link").click)
    of_batch = f"inlet_valve_batch = '{STORY.bad_batch}'"
    valve_claims = {
        row[0]
        for row in rows(company, f"select claim_id from summary.claims where {of_batch} and component = 'inlet valve'")
    }
    listed = page.locator("tbody td:first-child:visible").all_inner_texts()
    assert len(listed) > 10
    assert set(listed) <= valve_claims

    claims_page, serial = page.url, page.locator("tbody td:nth-child(2) a").first
    explained = company.explain(serial.inner_text())
    go(page, serial.click)
    assert page.locator(".history").text_content() == explained
    page.go_back()
    assert settled(page).url == claims_page

    go(page, page.get_by_role("link", name="Break them down").click)
    go(page, page.get_by_role("link", name="Run an analysis on these units").click)
    page.get_by_text("Slice: choose units").click()
    page.get_by_label("As known on").fill("2024-09-30")
    go(page, page.get_by_role("button", name="Apply").click)
    go(page, page.locator("a[href^='/analyze/fit?']").click)
    page.get_by_text("Options: change them").click()
    page.get_by_label("Distribution", exact=True).fill("weibull")
    page.get_by_label("reporting-lag").uncheck()
    go(page, page.get_by_role("button", name="Run").click)

    with downloaded(page, page.locator("a[href$='life_fits.csv']")).open(encoding="utf-8-sig") as file:
        shown = {row["model"]: float(row["log_likelihood"]) for row in csv.DictReader(file) if row["log_likelihood"]}
    options = {"as_of": "2024-09-30", "subject": "inlet valve", "distribution": "weibull", "store": False}
    fits = company.analyze("fit", where=of_batch, **options)["life_fits"].dropna(subset="log_likelihood")
    assert shown
    assert shown == pytest.approx(dict(zip(fits.model, fits.log_likelihood, strict=True)))
    assert downloaded(page, page.locator(".save-image").first).read_bytes().startswith(b"\x89PNG")


def test_a_figure_is_the_same_in_the_terminal_the_report_the_workbench_excel_and_sql(visit, company):
    page, folder = visit(), company.path.parent
    ((paid, reserve),) = rows(company, "select paid, reserve from summary.company")
    figures = {"Paid to date": money(float(paid), "EUR", exact=True), "Reserve": tile(page, "Reserve")}
    assert float(re.sub(r"\D", "", figures["Reserve"])) == pytest.approx(reserve, rel=0.03)
    assert tile(page, "Paid to date") == figures["Paid to date"]
    for text in figures.values():
        assert text in (folder / "terminal.txt").read_text(encoding="utf-8")
        assert text in (folder / "report.html").read_text(encoding="utf-8")
    summary = read_sheet(company.report("report.xlsx"))
    assert {float(paid), figures["Paid to date"]} & {cell for row in summary for cell in row}
    header, *models = read_sheet(downloaded(page, page.locator("a[href$='models.xlsx']")))
    assert sum(row[header.index("reserve")] for row in models) == pytest.approx(reserve)
    go(page, page.get_by_role("link", name="Drill down", exact=True).click)
    assert tile(page, "Paid") == figures["Paid to date"]


def test_the_overview_follows_a_slice_and_shows_progress_meanwhile(visit, company, site):
    page = visit()
    page.get_by_text("Slice: choose units").click()
    page.get_by_label("Plant", exact=True).select_option("PL01")
    page.get_by_role("button", name="Apply").click()
    page.get_by_role("button", name="Cancel").wait_for()
    settled(page)
    assert page.url == f"http://{site.host}/?unit.plant=PL01"
    ((claims, paid),) = rows(company, "select count(*), sum(paid) from summary.claims where plant = 'PL01'")
    assert (tile(page, "Claims to date"), tile(page, "Paid to date")) == (f"{claims:,}", f"EUR {paid:,.2f}")
    assert tile(page, "Reserve").startswith("EUR")


def test_the_keyboard_alone_runs_a_query_and_cancels_another(visit):
    page = visit()

    def tab_to(selector):
        for _ in range(40):
            page.keyboard.press("Tab")
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"Tab does not reach {selector}")

    tab_to("a[href='/sql']")
    go(page, lambda: page.keyboard.press("Enter"))
    tab_to("#query")
    page.keyboard.type("select 6 * 7 as answer")
    go(page, lambda: page.keyboard.press("Control+Enter"))
    assert page.locator(".results td").all_inner_texts() == ["42"]
    tab_to("#query")
    page.keyboard.press("Control+A")
    page.keyboard.type("select count(*) from range(1000000000000) as a(n) where hash(n) = 1")
    with page.expect_navigation():
        page.keyboard.press("Control+Enter")
    tab_to(".working button")
    go(page, lambda: page.keyboard.press("Enter"))
    assert "cancelled" in page.get_by_role("alert").inner_text()


def test_a_phone_has_no_page_wider_than_itself_and_taps_its_way_to_the_claims(visit, site):
    page = visit(**PHONE)
    go(page, page.locator(".actions a").first.tap)
    assert page.locator("h1").inner_text() == "Claims"
    for path in PAGES:
        open_path(page, site, path).evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["viewport"]["width"], path


def test_printing_on_a4_cuts_off_no_column_and_leaves_out_the_controls(visit, site):
    page = visit(viewport={"width": 688, "height": 1010})  # A4 within its margins
    page.emulate_media(media="print")
    for path in PAGES:
        open_path(page, site, path)
        assert page.evaluate("document.documentElement.scrollWidth") <= 688, path
        assert page.locator("button:visible, .menu:visible").count() == 0, path
    assert open_path(page, site, "/claims").pdf(prefer_css_page_size=True).startswith(b"%PDF")


def test_text_that_looks_like_markup_stays_text(visit, site):
    page = open_path(visit(), site, "/claim?id=X1")
    assert page.locator("blockquote").inner_text() == MARKUP
    go(page, page.locator(".record a[href^='/unit']").click)
    assert page.locator("h1").inner_text() == f"Unit {MARKUP}"
    go(page, page.locator(".record a[href*='unit.plant']").click)
    assert (page.locator("h1").inner_text(), tile(page, "Claims")) == (f"Plant {MARKUP}", "1")
    assert page.locator("img").count() == 0
    open_path(page, site, "/sql").locator("#query").fill(f"select '{MARKUP}'")
    go(page, page.get_by_role("button", name="Run").click)
    assert page.locator("th:visible, td:visible").all_inner_texts() == [f"'{MARKUP}'", MARKUP]
    assert page.locator("#query").input_value() == f"select '{MARKUP}'"
    assert page.evaluate("window.hacked") is None

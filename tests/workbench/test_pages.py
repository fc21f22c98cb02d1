"""The workbench's pages, on a fleet that is small enough to count by hand."""

import os
import re
import shutil
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path

import pytest

from helpers import read_sheet, write_records, write_table
from relwarehouse import Warehouse
from served import served

pytestmark = pytest.mark.xdist_group("workbench pages")

ENDLESS = "select count(*) from range(1000000000000) as a(n) where hash(n) = 1"
STRANGER = '''
from collections.abc import Sequence
from datetime import date
from typing import Annotated, Literal, NamedTuple

from relwarehouse.plugin import LifeData, Option, Result, analyzer


class Echo(NamedTuple):
    told: str
    units: float


@analyzer(scopes=["unit"], tables={"echoes": Echo}, title="A stranger's echo")
def echo(
    lives: LifeData,
    *,
    size: Annotated[float, Option("How large.", min=1)],
    loud: bool = True,
    tone: Literal["low", "high"] = "low",
    tags: Sequence[str] = (),
    since: date | None = None,
) -> Result:
    """Repeat the options."""
    return Result(tables={"echoes": [Echo(f"{size} {loud} {tone} {list(tags)} {since}", lives.units.sum())]})
'''


def load_fleet(warehouse, folder):
    """40 units, of which 0 to 9 are from North, 10 to 37 from South, and two have no plant. Unit n is sold on day n.

    Units 0, 4, 8 and so on each have a claim of 100 + n, on day 100 + 5n. It is on the pump if n is below 20.
    """
    start = date(2023, 1, 1)
    plants = ["North"] * 10 + ["South"] * 28 + [""] * 2
    units = [
        {"serial": f"S{n:04}", "model": "M", "sale_date": start + timedelta(n), "plant": plants[n]} for n in range(40)
    ]
    claims = [
        {
            "claim_id": f"C{n}",
            "serial": f"S{n:04}",
            "failure_date": start + timedelta(100 + 5 * n),
            "component": "pump" if n < 20 else "fan",
            "description": "=1+1" if n == 4 else "Lüfter laut" if n >= 20 else "it leaks",
            "cost": 100 + n,
        }
        for n in range(0, 40, 4)
    ]
    warehouse.load("units", write_records(folder / "units.csv", units))
    warehouse.load("claims", write_records(folder / "claims.csv", claims))
    return warehouse


@pytest.fixture(scope="module")
def folder(tmp_path_factory, empty_file):
    folder = tmp_path_factory.mktemp("workbench")
    load_fleet(Warehouse(shutil.copy(empty_file, folder / "fleet.duckdb")), folder)
    (folder / "stranger.py").write_text(STRANGER)
    return folder


@pytest.fixture(scope="module")
def site(folder):
    before = (folder / "fleet.duckdb").read_bytes()
    with served(folder / "fleet.duckdb", "--plugin", folder / "stranger.py") as site:
        yield site
    assert (folder / "fleet.duckdb").read_bytes() == before


@pytest.mark.slow
def test_only_the_printed_address_lets_a_browser_in(site):
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{32}", site.address)
    for target in ("/", "/?token=guess", "/?token=%C3%A4", "/sql?query=select+1", "/parts/report.css"):
        assert site.send(target).status == 403
    assert site.send("/sql", cookie=site.cookie + "x").status == 403
    assert site.send("/sql", cookie=site.cookie, sec_fetch_site="same-site").status == 403
    assert site.send("/sql", cookie=site.cookie, host="elsewhere.example").status == 400
    assert "default-src 'none'" in site.get("/sql").headers["content-security-policy"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("picks", "units", "claims", "paid"),
    [
        ({}, "40", "10", "1,180.00"),
        ({"unit.plant": "North"}, "10", "3", "312.00"),
        ({"where": "plant = 'North' -- by the rules, not by a filter"}, "10", "3", "312.00"),
        ({"unit.plant": ["North", "(none)"]}, "12", "3", "312.00"),
        ({"unit.plant": "South", "claim.component": "pump"}, "28", "2", "228.00"),
        ({"unit.sale_date.from": "2023-01-05", "unit.sale_date.to": "2023-01-13"}, "9", "3", "324.00"),
        ({"as_of": "2023-05-01"}, "40", "2", "204.00"),
        ({"claim.failure_date.from": "2023-09-01"}, "40", "2", "268.00"),
        ({"words": "LAUT lufter"}, "40", "5", "640.00"),
    ],
)
def test_a_choice_has_its_own_units_claims_and_money(site, picks, units, claims, paid):
    for path in ("/explore", "/claims"):
        assert site.get(path, picks).tiles == {"Units built": units, "Claims": claims, "Paid": paid}


def test_a_breakdown_adds_up_and_keeps_the_levels_without_claims(site):
    rows = site.get("/explore", by="plant", download="claims_by_plant.csv").records
    assert [tuple(row.values())[:4] for row in rows] == [
        ("South", "28", "7", "868.00"),
        ("North", "10", "3", "312.00"),
        ("(none)", "2", "0", ""),
    ]


@pytest.mark.slow
def test_the_command_on_a_page_gives_the_same_rows(site, cli):
    picks = {"unit.plant": "South", "claim.component": "fan", "as_of": "2023-08-20", "order": "dearest"}
    shown = [row["claim_id"] for row in site.get("/claims", picks, download="claims.csv").records]
    printed = cli(*site.get("/claims", picks).command, "--format", "csv").out
    assert shown == ["C24", "C20"] == [line.split(",")[0] for line in printed.splitlines()[1:]]


@pytest.mark.slow
def test_search_finds_a_unit_a_claim_a_value_or_words(site, folder):
    explained = Warehouse(folder / "fleet.duckdb").explain("S0004")
    assert " ".join(explained.split()) in site.get("/search", {"for": " s0004 "}).text
    assert site.get("/search", {"for": "c12"}).text.startswith("Claim C12")
    assert "Plant North" in site.get("/search", {"for": "north"}).text
    assert "Unit S0039" in site.get("/search", {"for": "S003"}).text
    assert site.get("/search", {"for": "leaks"}).tiles["Claims"] == "4"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "asked", "message"),
    [
        ("/explore", {"as_of": "yesterday"}, "The as-of date yesterday is not a date"),
        ("/explore", {"unit.plnat": "North"}, "Did you mean plant?"),
        ("/explore", {"by": "colour"}, "cannot be broken down by colour"),
        ("/claims", {"unit.sale_date.from": "2024-01-01", "unit.sale_date.to": "2023-01-01"}, "before it begins"),
        ("/claims", {"where": "plant = (select content from read_text('units.csv'))"}, "--where"),
        ("/claims", {"finding": "gone"}, "not among the results"),
        ("/claims", {"download": "other.csv"}, "no table to download"),
        ("/claim", {"id": "C1"}, 'No claim has the number "C1"'),
        ("/unit", {"serial": "X'1"}, "No unit or claim has the serial"),
        ("/analyze/fti", {}, "Did you mean fit?"),
        ("/analyze/fit", {"unit.plant": "West"}, "No unit under observation meets the condition plant = 'West'"),
        ("/analyze/echo", {"run": "yes", "option.size": "0"}, "--size must be at least 1"),
        ("/sql", {"query": "selec 1"}, "syntax error"),
    ],
)
def test_a_mistake_gets_a_plain_message(site, path, asked, message):
    assert message in site.get(path, asked).problem


def test_a_link_to_a_finding_that_is_gone_says_so(site):
    assert "not among the results any more" in site.get("/evidence", of="gone").problem


def test_an_empty_slice_says_so(site):
    assert "No unit is in this slice" in site.get("/explore", {"unit.plant": "West"}).text


def test_a_page_drops_the_picks_that_it_would_not_follow(site):
    answer = site.once("/analyze", {"unit.plant": "North", "claim.component": "fan", "as_of": ""})
    assert answer.headers["location"] == "/analyze?unit.plant=North"


@pytest.mark.slow
def test_a_strangers_analyzer_gets_a_form_and_a_command(site, folder, cli):
    form = site.get("/analyze/echo")
    assert "Size (required) How large." in form.text
    assert set(re.findall(r'name="option\.(\w+)"', form.body.decode())) == {"size", "loud", "tone", "tags", "since"}
    asked = {"run": "yes", "unit.plant": "South", "option.size": "2", "option.loud": "no", "option.tone": "high"}
    asked |= {"option.tags": ["it's", "$b"], "option.since": "2023-02-03"}
    told = """2.0 False high ["it's", '$b'] 2023-02-03"""
    (row,) = site.get("/analyze/echo", asked, download="echoes.csv").records
    assert (row["told"], row["units"]) == (told, "28")
    assert told in cli(*site.get("/analyze/echo", asked).command, "--plugin", folder / "stranger.py").out


def test_sql_reaches_no_other_file_and_changes_nothing(site, folder):
    assert site.get("/sql", query="select count(*) as n from units", download="query.csv").records == [{"n": "40"}]
    for query in (
        f"from read_text('{folder / 'units.csv'}')",
        f"from '{folder / 'units.csv'}'",
        f"from glob('{folder}/*')",
        f"copy units to '{folder / 'out.csv'}'",
        f"attach '{folder / 'out.duckdb'}'",
        "set enable_external_access = true",
        "delete from units",
    ):
        answer = site.get("/sql", query=query)
        assert answer.problem
        assert "S0001" not in answer.text
    assert not list(folder.glob("out.*"))


@pytest.mark.slow
def test_a_query_can_be_cancelled_and_stops_at_its_time_limit(site):
    working = site.once("/sql", query=ENDLESS, seconds=600)
    assert working.status == 202
    cancel = re.search(r'action="(/cancel/[^"]*)"', working.body.decode())[1]
    back = site.send(cancel, "POST", cookie=site.cookie).headers["location"]
    assert "cancelled" in site.get(back).problem
    assert "time limit of 5 seconds" in site.get("/sql", query=ENDLESS, seconds=5).problem


def test_a_download_keeps_text_as_text(site):
    picks = {"claim.claim_id": "C4"}
    assert site.get("/claims", picks, download="claims.csv").records[0]["description"] == "'=1+1"
    row = dict(zip(*read_sheet(site.get("/claims", picks, download="claims.xlsx").body), strict=True))
    assert (row["description"], row["cost"], row["failure_date"]) == ("=1+1", 104, date(2023, 5, 1))


@pytest.mark.slow
def test_a_load_is_never_locked_out_and_pages_then_show_its_data(folder, tmp_path):
    warehouse, scratch = Warehouse(shutil.copy(folder / "fleet.duckdb", "own.duckdb")), tmp_path / "scratch"
    scratch.mkdir()
    with served(warehouse.path, "--threads", "1", env=os.environ | {"TMPDIR": str(scratch)}) as site:
        assert site.get("/claims").tiles["Claims"] == "10"
        assert site.once("/sql", query=ENDLESS, seconds=600).status == 202
        # This claim is on a unit that is not loaded, so slices are no longer plain filters.
        warehouse.load(
            "claims", write_table("more.csv", "claim_id,serial,model,failure_date,cost / D1,X1,M,2023-06-01,5")
        )
        with warehouse.query("select 1", write=True):
            loading = site.get("/claims")
            assert (loading.status, "The warehouse is loading" in loading.text) == (503, True)
        assert site.get("/claims").tiles["Claims"] == "11"
        assert site.get("/claims", {"unit.plant": "North"}).tiles["Claims"] == "3"
    assert list(scratch.iterdir()) == []


@pytest.mark.slow
def test_lots_are_sliced_by_the_censoring_rules(load):
    warehouse = load(
        production="model,lot,production_date,quantity,plant / M,A,2023-01-01,100,North / M,B,2023-02-01,50,South",
        claims="claim_id,model,lot,failure_date / 1,M,A,2023-05-01 / 2,M,B,2023-06-01 / 3,M,B,2023-07-01",
    )
    with served(warehouse.path) as site:
        assert '<option value="South">' in site.get("/").body.decode()
        assert site.get("/explore", {"unit.plant": "South"}).tiles == {"Units built": "50", "Claims": "2"}


@pytest.mark.slow
def test_life_data_alone_has_every_page(warehouse):
    warehouse.load("life_data", write_table("lives.csv", "model,age,status / M,10,F / M,25,F / M,31,F / M,40,S"))
    with served(warehouse.path) as site:
        for path in ("/", "/explore", "/claims", "/analyze", "/analyze/fit", "/sql", "/search?for=M"):
            assert site.get(path).status == 200, path
        assert "Weibull" in site.get("/analyze/fit", run="yes").text


@pytest.mark.slow
def test_a_missing_warehouse_or_a_taken_port_is_refused(site, folder):
    command = [sys.executable, "-m", "relwarehouse", "serve", "--no-browser"]
    for options, message in (
        (["--db", Path("none.duckdb")], "There is no warehouse at none.duckdb"),
        (["--db", folder / "fleet.duckdb", "--port", site.host.partition(":")[2]], "Name another with --port"),
    ):
        ran = subprocess.run([*command, *options], capture_output=True, text=True, check=False)
        assert (ran.returncode, ran.stdout, message in ran.stderr) == (1, "", True), ran.stderr

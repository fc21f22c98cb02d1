import json
import subprocess
import sys
from pathlib import Path

import pytest

from helpers import SEEDS, value, write_table
from relwarehouse import Warehouse
from relwarehouse.wording import money

LIVES = "age,status / 10,F / 20,F / 30,F / 40,S"


@pytest.mark.slow
@pytest.mark.parametrize("case", sorted(folder.name for folder in SEEDS.iterdir() if folder.is_dir()))
def test_each_demo_has_its_own_warehouse_and_a_credit(cli, monkeypatch, case):
    monkeypatch.setenv("RELWAREHOUSE_DB", "real.duckdb")
    ran = cli("demo", case)
    assert ran.code == 0
    assert sorted(path.name for path in Path().iterdir()) == [f"demo-{case}.duckdb", f"demo-{case}.html"]
    assert "failed, and wrote no results" not in ran.err
    if (SEEDS / case / "published_figures.csv").exists():
        compared = Warehouse(f"demo-{case}.duckdb").sql("from latest.published_comparisons")
        assert not compared.status.str.startswith("not found").any()
        assert compared.why[compared.agrees.eq(False).fillna(False)].notna().all()
        assert all(text in ran.out for text in (*compared.figure, *compared.ours, *compared.why.dropna()))
    else:
        assert len(ran.out.splitlines()) < 50
    assert (SEEDS / case / "README.md").exists()


@pytest.mark.slow
def test_the_demo_is_a_simulated_company_whose_reserve_is_known(cli, monkeypatch):
    monkeypatch.setenv("RELWAREHOUSE_DB", "real.duckdb")
    monkeypatch.setattr("relwarehouse.cli.demo._COMPANY_UNITS", 1_500)  # .ci/run runs the full size
    notes = write_table("demo-company/notes.txt", "mine")
    ran = cli("demo")
    assert ran.code == 0
    assert "failed, and wrote no results" not in ran.err
    assert sorted(path.name for path in Path().iterdir()) == [
        "demo-company",
        "demo-company.duckdb",
        "demo-company.html",
    ]
    truth = json.loads(Path("demo-company/truth.json").read_text())["2024-10"]["reserve"]
    ours = value(Warehouse("demo-company.duckdb"), "select reserve from summary.company")
    assert (
        f"simulated, so the true reserve is known: it is {money(truth, 'EUR')}, and the estimate is {money(ours, 'EUR')}"
        in ran.out
    )

    loads = value(Warehouse("demo-company.duckdb"), "select count(*) from loads")
    Path("demo-company/2024-11/Parts.csv").unlink()
    assert cli("demo", "company").out == ran.out
    assert value(Warehouse("demo-company.duckdb"), "select count(*) from loads") == loads
    assert Path("demo-company/2024-11/Parts.csv").exists()
    assert notes.read_text() == "mine\n"


def test_the_demo_writes_over_no_file(cli, monkeypatch):
    monkeypatch.setattr("relwarehouse.cli.demo._COMPANY_UNITS", 300)
    Path("demo-company").mkdir()
    parts = write_table("demo-company/2024-11/Parts.csv", "part / mine")
    ran = cli("demo")
    assert (ran.code, ran.out) == (1, "")
    assert f"{parts} differs from the file that the demo would write" in ran.err
    assert [path for path in Path().rglob("*") if path.is_file()] == [parts]
    assert parts.read_text() == "part\nmine\n"


@pytest.mark.slow
def test_run_ends_with_a_summary_in_words_and_can_be_repeated(cli):
    ran = cli("run", SEEDS / "air-conditioners", "--report", "out.html")
    assert "As of 1999-06-14: 94,042 units of 1 model observed, 82 claims" in ran.out
    assert "condenser" in ran.out
    assert "Warning" in ran.err
    assert "Warning" not in ran.out
    again = cli("run", SEEDS / "air-conditioners", "--as-of", "1998-12-31")
    assert "claims.csv is already loaded" in again.err
    assert "As of 1998-12-31" in again.out
    assert Path("out.html").exists()


@pytest.mark.slow
def test_claims_without_a_population_say_which_file_is_needed(cli):
    write_table("exports/claims.csv", "model,sale_date,failure_date,failure_code / M,2024-01-01,2024-02-01,a")
    for ran, code in ((cli("run", "exports"), 0), (cli("analyze", "fit"), 1)):
        assert ran.code == code
        assert "units.csv" in ran.err
        assert "production.csv" in ran.err
    assert value(Warehouse(), "select count(*) from runs where analyzer = 'fit'") == 0
    assert "units.csv" in Path("report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_warehouse_is_the_option_else_the_variable_else_the_default(cli, monkeypatch):
    lives = write_table("lives.csv", LIVES)
    cli("load", "life_data", lives)
    monkeypatch.setenv("RELWAREHOUSE_DB", "variable.duckdb")
    cli("load", "life_data", lives)
    cli("load", "life_data", lives, "--db", "after.duckdb")
    cli("--db", "before.duckdb", "load", "life_data", lives)
    assert sorted(path.stem for path in Path().glob("*.duckdb")) == ["after", "before", "variable", "warehouse"]
    assert cli("analyze", "--db", "after.duckdb", "fit").code == 0
    assert value(Warehouse("after.duckdb"), "select count(*) from runs") == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["analyze", "fits"], "no analyzer called fits. Did you mean fit?"),
        (["analyze", "fit", "--model", "life"], "no data for the model life"),
        (["analyze", "fit", "--scope", "part"], "--scope must be unit, component or failure_code"),
        (["analyze", "fit", "--scope", "component"], "No failure names a component"),
        (["analyze", "fit", "--subject", "pump"], "No failure has the subject pump"),
        (["analyze", "fit", "--by", "plant"], "--by plant is not an attribute"),
        (["analyze", "fit", "--as-of", "31/01/2024"], "YYYY-MM-DD"),
        (["analyze", "fit", "--confidence", "95"], "above 0 and below 1"),
        (["sql", "selec 1"], "syntax error"),
        (["sql", "from life_tables"], "life_table"),
        (["sql", "select 'a'::int"], "Conversion Error"),
        (["sql", " "], "empty"),
        (["sql", "delete from life_data"], "--write"),
        (["sql", "select 1; drop table life_data"], "--write"),
        (["sql", "copy life_data to 'out.csv'"], "--write"),
        (["sql", "explain analyze copy life_data to 'out.csv'"], "--write"),
        (["sql", "--write", "delete from life_data; select nothing"], "nothing was changed"),
        (["sql", "select 1", "--db", "none.duckdb"], "no warehouse at none.duckdb"),
        (["load", "claims", "life_data.csv", "--map", "age"], "COLUMN=FIELD"),
        (["load", "life_data", "life_data.csv", "--replace", "--append"], "Choose one"),
        (["run", "nowhere"], "does not exist"),
        (["run", ".", "--report", "out.pdf"], ".html or .xlsx"),
        (["report", "--output", "nowhere/out.html"], "does not exist"),
        (["demo", "air"], "no example called air"),
    ],
)
def test_a_mistake_gets_one_message_and_changes_nothing(load, cli, arguments, message):
    warehouse = load(life_data=LIVES)
    ran = cli(*arguments)
    assert (ran.code, ran.out) == (1, "")
    assert ran.err.startswith("Error: ")
    assert message in ran.err
    assert value(warehouse, "select (select count(*) from life_data) + (select count(*) from runs)") == 4
    assert sorted(path.name for path in Path().iterdir()) == ["life_data.csv", "warehouse.duckdb"]


def test_sql_formats(warehouse, cli):
    query = """select 'a,"b"' as text, 1.50::decimal(18, 4) as cost, date '2024-01-31' as day, null as gap, 0.1::double as x"""
    assert cli("sql", query, "--format", "csv").out == 'text,cost,day,gap,x\n"a,""b""",1.50,2024-01-31,,0.1\n'
    assert json.loads(cli("sql", query, "--format", "json").out) == [
        {"text": 'a,"b"', "cost": 1.5, "day": "2024-01-31", "gap": None, "x": 0.1}
    ]
    assert json.loads(cli("sql", "from units", "--format", "json").out) == []
    assert cli("sql", query).out.splitlines()[2].split() == ['a,"b"', "1.50", "2024-01-31", "0.1"]


@pytest.mark.parametrize(
    "query",
    [
        "describe claims",
        "show tables",
        "summarize life_data",
        "explain select 1",
        "pivot life_data on status using count(*)",
        "select now()",
    ],
)
def test_sql_allows_whatever_only_reads(load, cli, query):
    load(life_data=LIVES)
    ran = cli("sql", query)
    assert (ran.code, ran.err) == (0, "")


def test_sql_writes_when_asked(load, cli):
    warehouse = load(life_data=LIVES)
    assert cli("sql", "--write", "delete from life_data where age > 20").code == 0
    assert warehouse.sql("select count(*) from life_data where age < ?", [100]).iloc[0, 0] == 2


def test_users_text_cannot_drive_the_terminal(warehouse, cli):
    assert "[red]\\x1b[2J" in cli("sql", "select '[red]' || chr(27) || '[2J'").out


def packages_imported_by(*arguments):
    ran = subprocess.run([sys.executable, "-X", "importtime", *arguments], capture_output=True, text=True, check=True)
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in ran.stderr.splitlines()}


@pytest.mark.parametrize("arguments", [["--help"], ["sql", "select 1"], ["sql", "select ?", "-p", "1"]])
def test_light_commands_import_nothing_heavy(warehouse, arguments):
    imported = packages_imported_by("-m", "relwarehouse", *arguments)
    if "-p" in arguments:  # older DuckDBs import pandas themselves to bind a parameter
        imported -= packages_imported_by("-c", "import duckdb; duckdb.execute('select ?', ['1'])")
    assert "relwarehouse" in imported
    assert not imported & {"pandas", "scipy", "numpy", "pluggy", "relwarehouse_plugins"}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_progress_is_shown_on_a_terminal_only():
    import os
    import pty

    command = [sys.executable, "-m", "relwarehouse", "load", "life_data", write_table("lives.csv", LIVES)]
    screen, terminal = pty.openpty()
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=terminal, check=True, env=os.environ | {"TERM": "xterm"})
    assert b"Loading life_data" in os.read(screen, 100_000)
    assert subprocess.run(command, capture_output=True, check=True).stderr == b""


@pytest.mark.parametrize(
    ("option", "first", "second", "message"),
    [
        ("--decimal", ",", ".", '--decimal is given twice, so "." is used and not ",".'),
        ("--decimal", "cost=,", "cost=.", "--decimal is given twice for cost"),
        ("--date-format", "DD/MM/YYYY", "MM/DD/YYYY", "--date-format is given twice"),
        ("--precision", "week", "month", "--precision is given twice"),
    ],
)
def test_a_format_that_is_repeated_with_another_value_is_warned_of(warehouse, cli, option, first, second, message):
    claims = write_table("claims.csv", "serial,failure_date,cost / A,04/04/2024,80.5")
    ran = cli("load", "claims", claims, option, first, option, second)
    assert (ran.code, value(warehouse, "select cost from claims")) == (0, 80.5)
    assert message in ran.err


def test_a_format_may_be_repeated_with_the_same_value_or_for_another_field(warehouse, cli):
    claims = write_table("claims.csv", "serial;failure_date;report_date;cost / A;03/04/2024;05/06/2024;1,250")
    formats = ["--date-format", "DD/MM/YYYY", "--date-format", "report_date=MM/DD/YYYY"]
    assert cli("load", "claims", claims, *formats, "--decimal", ",", "--decimal", ",").code == 0
    assert value(warehouse, "select [month(failure_date), month(report_date), cost] from claims") == [4, 5, 1.25]

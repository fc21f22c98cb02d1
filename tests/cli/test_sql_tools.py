"""Ad-hoc SQL: its inputs and outputs, the shell, the macros, and the commands beside it."""

import io
import subprocess
import sys
from pathlib import Path

import duckdb
import numpy as np
import pytest
from prompt_toolkit.application import create_app_session
from prompt_toolkit.document import Document
from prompt_toolkit.input import create_pipe_input
from prompt_toolkit.output import DummyOutput
from python_calamine import CalamineWorkbook
from scipy import stats

from helpers import rows, value
from relwarehouse import RelwarehouseError
from relwarehouse.cli.shell import completer, run_shell

LIVES = "age,status / 10,F / 20,F / 30,F / 35,F / 40,S"


def test_a_query_from_a_file_or_a_pipe_with_parameters(warehouse, cli, monkeypatch):
    Path("q.sql").write_text("select $a as a; select $b as b, $n::int + 1 as n; -- done", encoding="utf-16")
    assert (
        cli("sql", "-f", "q.sql", "-p", "a=1", "-p", "b=007'; --", "-p", "n=2", "--format", "csv").out
        == "b,n\n007'; --,3\n"
    )
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"select ? as x, ? as y")))
    assert cli("sql", "-p", "a=b", "-p", "2", "--format", "csv").out == "x,y\na=b,2\n"
    assert "Did you mean model" in cli("sql", "select $model, $b", "-p", "b=1", "-p", "modle=1").err


def test_files_of_each_format_and_none_after_a_failure(warehouse, cli):
    query = "select $text as text, n from range(3) as t(n);"
    for ending in ("csv", "json", "parquet", "xlsx"):
        assert cli("sql", query, "-p", "text==1+1", "-o", f"rows.{ending}").code == 0
    expected = [("=1+1", n) for n in range(3)]
    assert [duckdb.sql(f"from 'rows.{ending}'").fetchall() for ending in ("csv", "json", "parquet")] == [expected] * 3
    assert CalamineWorkbook.from_path("rows.xlsx").get_sheet_by_index(0, load_merged_cells=False).to_python()[1:] == [
        list(row) for row in expected
    ]
    assert cli("sql", "select if(n < 900000, n, error('late')) from range(1000000) as t(n)", "-o", "half.csv").code == 1
    assert not Path("half.csv").exists()
    assert "--output" in cli("sql", "select 1", "--format", "parquet").err


def test_a_huge_result_streams_and_stops_quietly_with_its_reader(warehouse):
    command = [sys.executable, "-m", "relwarehouse", "sql", "from range(1000000000000)", "--format", "csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"range\n"
        process.stdout.close()
        assert process.stderr.read() == b""


def test_the_shell_completes_remembers_and_outlives_a_mistake(load, capsys, monkeypatch, tmp_path):
    warehouse = load(life_data=LIVES)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))

    with create_pipe_input() as pipe, create_app_session(input=pipe, output=DummyOutput()):
        pipe.send_text("delete from life_data;\r.schema life_data\rselect sum(age)\rfrom life_data;\r\x04")
        run_shell(warehouse, None, write=False)
    first = capsys.readouterr()
    assert [found.text for found in completer(warehouse).get_completions(Document("from life_da"), None)] == [
        "life_data"
    ]
    assert "--write" in first.err
    assert "entry_age" in first.out
    assert "135" in first.out
    assert "from life_data;" in (tmp_path / "relwarehouse" / "sql_history").read_text()


LAWS = [
    ("weibull", {"shape": 1.7, "scale": 90}, stats.weibull_min(1.7, scale=90)),
    ("weibull3", {"shape": 0.8, "scale": 90, "threshold": 0.25}, stats.weibull_min(0.8, 0.25, 90)),
    ("lognormal", {"mu": 4, "sigma": 0.6}, stats.lognorm(0.6, scale=np.exp(4))),
    ("exponential", {"rate": 0.01}, stats.expon(scale=100)),
    ("normal", {"mu": 100, "sigma": 30}, stats.norm(100, 30)),
    ("gamma", {"shape": 0.6, "scale": 90}, stats.gamma(0.6, scale=90)),
    ("gamma", {"shape": 400, "scale": 0.25}, stats.gamma(400, scale=0.25)),
    ("loglogistic", {"mu": 4, "sigma": 0.5}, stats.fisk(2, scale=np.exp(4))),
    ("gumbel", {"mu": 300, "sigma": 60}, stats.gumbel_l(300, 60)),
]


@pytest.mark.parametrize(("name", "parameters", "law"), LAWS, ids=[name for name, *_ in LAWS])
def test_the_macros_match_scipy(warehouse, name, parameters, law):
    fit = f"(select {{'distribution': '{name}', 'parameters': map {parameters}::map(varchar, double)}} as fit)"
    ages, shares = np.array([0.5, 30, 99, 104, 250]), np.array([1e-4, 0.1, 0.5, 0.999])
    found = rows(
        warehouse,
        f"select reliability(fit, age), hazard(fit, age), density(fit, age) "
        f"from {fit}, unnest({ages.tolist()}::double[]) t(age) order by age",
    )
    assert np.transpose(found) == pytest.approx(
        np.array([law.sf(ages), np.exp(law.logpdf(ages) - law.logsf(ages)), law.pdf(ages)]), rel=1e-8, abs=1e-300
    )
    found = rows(
        warehouse, f"select b_life(fit, share) from {fit}, unnest({shares.tolist()}::double[]) t(share) order by share"
    )
    assert np.ravel(found) == pytest.approx(law.ppf(shares), rel=1e-8)


@pytest.mark.slow
def test_the_macros_give_what_fit_stored(load):
    warehouse = load(life_data=LIVES)
    warehouse.analyze("fit", distribution=[name for name, *_ in LAWS if name != "weibull3"])
    found = rows(warehouse, "select b_life(fit, 0.1), b10 from fits join latest.life_fits using (distribution)")
    assert len(found) == 7
    assert [ours for ours, _ in found] == pytest.approx([stored for _, stored in found], rel=1e-7)
    assert value(warehouse, "select count(*) from chosen_fits") == 1
    bound = warehouse.sql(
        "select reliability(fit, b_life(fit, $p)), hazard(fit, $p) >= 0 from chosen_fits", {"p": "0.1"}
    )
    assert bound.iloc[0].tolist() == [pytest.approx(0.9), True]
    with pytest.raises(RelwarehouseError, match=r"For B10 write b_life\(fit, 0.1\)"):
        warehouse.sql("select b_life(fit, 10) from chosen_fits")


@pytest.mark.slow
def test_the_friendly_views_by_hand(load):
    warehouse = load(
        units="serial,model,lot,sale_date / A,M,L,2024-01-01 / B,M,L,2024-01-11",
        claims="claim_id,serial,failure_date,failure_code,cost / 1,A,2024-01-21,y,5 / 1,A,2024-01-21,x,2",
        failure_codes="failure_code,component,description / x,pump,Leak",
    )
    assert rows(warehouse, "select lot, failure_code, component, description, age, cost from claim_details") == [
        ("L", "x, y", "pump", "Leak", 20, 7)
    ]
    assert rows(
        warehouse, "select lot, units, mean_age, claims_per_1000, claims_per_1000_years from lot_claim_rates"
    ) == [("L", 2, 15, 500, 365_250 / 30)]


def test_schema_shows_comments_and_suggests(warehouse, cli):
    assert "reliability(fit, age)" in cli("schema").out
    assert "1 for a first life" in cli("schema", "LIFE_TABLE").out
    assert "Did you mean life_table?" in cli("schema", "lifetable").err
    assert warehouse.schema("warranties").name.tolist()[:2] == ["model", "months"]


@pytest.mark.slow
def test_explain_tells_each_step(load, cli):
    load(
        units="serial,model,production_date,sale_date / 007,M,2024-01-01,2024-01-21 / B,M,2024-01-01,",
        claims="claim_id,serial,failure_date,component / c1,007,2024-01-31,pump / c2,007,2024-06-01,pump",
        warranties="model,months / M,2",
    )
    story = cli("explain", "007").out
    for part in (
        "units.csv, row 2",
        "starts on 2024-01-21, at sale",
        "to 2024-03-21, the end of its warranty",
        "a failure at age 10",
        "not used: after the end of warranty",
        "pump, life 2 from 2024-01-31: censored at age 50",
    ):
        assert part in story
    assert "mean sales lag of 20 days" in cli("explain", "B").out
    assert "at production" in cli("explain", "007", "--as-of", "2024-01-10").out
    assert 'Did you mean "007"' in cli("explain", "7").err


@pytest.mark.slow
def test_pruning_never_changes_what_latest_shows(load, cli):
    warehouse = load(life_data="model,age,failure_code / M,1,a / M,2,b / N,3,a")
    for selection in ({}, {}, {"model": "M"}, {"model": "M"}, {"model": "M"}):
        warehouse.analyze("pareto", **selection)
    before = rows(warehouse, "from latest.pareto order by all")
    assert cli("runs").out.count("pareto") == 5
    assert cli("runs", "prune").out == "Deleted 3 runs.\n"
    assert warehouse.runs().run_id.tolist() == [2, 5]
    assert rows(warehouse, "from latest.pareto order by all") == before
    assert rows(warehouse, "select distinct run_id from results.pareto order by 1") == [(2,), (5,)]


def test_limits_reach_the_database(warehouse, cli):
    query = "select current_setting('threads') as threads, current_setting('memory_limit') as memory"
    assert (
        cli("sql", query, "--threads", 1, "--memory-limit=1GB", "--format", "csv").out
        == "threads,memory\n1,572.2 MiB\n"
    )
    assert "such as 4GB" in cli("sql", query, "--memory-limit", "lots").err

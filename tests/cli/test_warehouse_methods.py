"""The methods of `Warehouse` that the command line is built on work for any other program too."""

import subprocess
import sys
from pathlib import Path

import pytest

from helpers import value
from relwarehouse import RelwarehouseError, Warehouse
from relwarehouse.cli import fast_sql

LIVES = "age,status / 10,F / 20,F / 30,F / 40,S"


def test_query_streams_rows(warehouse):
    with warehouse.query("select range as n, $word as word from range(5000)", {"word": "x"}) as result:
        assert result.columns == ["n", "word"]
        assert next(iter(result)) == (0, "x")
        assert sum(n for n, _ in result) == sum(range(5000))


def test_a_writing_query_is_committed_though_nobody_reads_it_and_rolled_back_on_an_error(load):
    warehouse = load(life_data=LIVES)
    with pytest.raises(RelwarehouseError, match="read-only"), warehouse.query("delete from life_data"):
        pass
    with pytest.raises(ZeroDivisionError), warehouse.query("delete from life_data", write=True) as result:
        next(iter(result))[0] / 0
    assert value(warehouse, "select count(*) from life_data") == 4
    with warehouse.query("delete from life_data where age > 20", write=True):
        pass
    assert value(warehouse, "select count(*) from life_data") == 2


@pytest.mark.slow
def test_describe_and_problems_give_the_rows_of_schema_and_check(load):
    warehouse = load(units="serial,model,sale_date / A,M,2024-02-01", claims="serial,failure_date / A,2024-01-11")
    assert warehouse.describe() == warehouse.schema().to_dict("records")
    table, *columns = warehouse.describe("life_table")
    assert (table["name"], table["type"]) == ("life_table", "view")
    assert columns == warehouse.schema("life_table").to_dict("records")
    assert warehouse.problems() == list(warehouse.check().itertuples(index=False)) != []


def test_plugins_lists_analyzers_with_their_options_and_a_new_plugin_joins_them(warehouse):
    module = warehouse.new_plugin("early-life", "mine")
    assert module == Path("mine/early-life/relwarehouse_early_life.py")
    Path("broken.py").write_text("import not_installed")
    plugins = Warehouse(plugins=[module, "broken.py"]).plugins()
    (age,) = plugins.find("early_life").options
    assert (age.name, age.type, age.default, age.is_required) == ("age", float, None, False)
    assert plugins.analyzers["fit"].origin == "relwarehouse"
    assert {"claims", "fmea"} <= set(plugins.kinds)
    assert "not_installed" in plugins.problems[0]
    with pytest.raises(RelwarehouseError, match="Did you mean fit"):
        plugins.find("fits")


@pytest.mark.slow
def test_an_analysis_has_the_summary_and_preview_that_the_command_prints(load, cli):
    analysis = load(life_data=LIVES).analyze("fit", distribution=["weibull", "exponential"])
    printed = cli("analyze", "fit", "--distribution", "weibull", "--distribution", "exponential").out
    assert printed.startswith(analysis.summary)
    assert analysis.preview.total_rows == len(analysis["life_fits"]) == 2
    assert analysis.preview.constants["model"] == "life_data"
    assert {row[analysis.preview.columns.index("distribution")] for row in analysis.preview.rows} == {
        "weibull",
        "exponential",
    }


@pytest.mark.slow
def test_these_methods_need_no_pandas(warehouse):
    script = """
import sys
from relwarehouse import Warehouse
warehouse = Warehouse()
with warehouse.query("from life_table") as result:
    list(result)
warehouse.describe(), warehouse.plugins(), warehouse.new_plugin("mine")
assert "pandas" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_plugin_file_is_imported_once_for_a_command(load, cli):
    module = load(life_data=LIVES).new_plugin("mine")
    module.write_text(module.read_text() + '\nprint("imported")\n')
    assert cli("analyze", "mine", "--plugin", module, "--db", "warehouse.duckdb").out.count("imported") == 1


@pytest.mark.parametrize("options", [[], ["--format", "csv"], ["--db", "warehouse.duckdb", "--format", "json"]])
@pytest.mark.parametrize("query", ["select age, status from life_data order by age", "from nowhere"])
def test_sql_prints_the_same_with_and_without_typer(load, cli, monkeypatch, query, options):
    load(life_data=LIVES)
    with monkeypatch.context() as patch:
        patch.setattr("relwarehouse.cli.app.app", None)  # the fast way must not come to it
        fast = cli("sql", query, *options)
    monkeypatch.setattr(fast_sql, "try_to_run", lambda arguments: False)
    assert cli("sql", query, *options) == fast


def test_sql_refuses_a_repeated_option_like_any_other_command(warehouse, cli):
    assert "--db is given more than once" in cli("sql", "select 1", "--db", "other.duckdb", "--db", warehouse.path).err

"""A `run` that finds nothing changed only writes the report, and returns what the run before it did."""

from pathlib import Path

import pandas as pd
import pytest

from counting_helpers import outside
from helpers import SEEDS, value, write_table
from relwarehouse import Warehouse

pytestmark = pytest.mark.slow

PLUGIN = '''
from pathlib import Path
from relwarehouse.plugin import Finding, LifeData, Result, analyzer

@analyzer(tables={}, scopes=["unit"])
def mark(lives: LifeData) -> Result:
    """Reads a file of its own."""
    return Result(findings=[Finding(f"The mark is {Path('number.txt').read_text()}.", "cost")])
'''


def write_folder():
    write_table("exports/life_data.csv", "model,age,status / M,10,F / M,25,F / M,32,F / M,40,S")
    return "exports"


def test_an_unchanged_run_stores_nothing_and_gives_the_same_results_and_report(warehouse):
    first = warehouse.run(SEEDS / "simulated-fleet", report="first.html")
    runs = value(warehouse, "select count(*) from runs")
    again = warehouse.run(SEEDS / "simulated-fleet", report="again.html")
    assert (first.is_unchanged, again.is_unchanged) == (False, True)
    assert value(warehouse, "select count(*) from runs") == runs
    assert str(again) == str(first)
    assert Path("again.html").read_text(encoding="utf-8") == Path("first.html").read_text(encoding="utf-8")
    assert again.analyses.keys() == first.analyses.keys()
    for name, expected in first.analyses.items():
        found = again.analyses[name]
        assert (found.run_id, found.summary, found.warnings) == (expected.run_id, expected.summary, expected.warnings)
        assert [figure._figure for figure in found.figures] == [figure._figure for figure in expected.figures]
        for table in expected:
            pd.testing.assert_frame_equal(found[table], expected[table], obj=table)


@pytest.mark.parametrize(
    ("change", "options"),
    [
        (None, {"rerun": True}),
        (None, {"confidence": 0.9}),
        (lambda warehouse: outside(warehouse, "update life_data set age = 11 where age = 10"), {}),
        (lambda warehouse: warehouse.analyze("fit", age=[20]), {}),
        (lambda warehouse: warehouse.sql("create view mine as select 1", write=True), {}),
        (lambda _: Path("exports/relwarehouse.toml").write_text("[fit]\nage = [20]\n"), {}),
        (lambda _: write_table("exports/fit_choices.csv", "model,distribution,reason / M,lognormal,Usual"), {}),
    ],
)
def test_any_change_runs_the_analyzers_again(warehouse, change, options):
    warehouse.run(write_folder())
    if change:
        change(warehouse)
    assert not warehouse.run("exports", **options).is_unchanged
    assert warehouse.run("exports", **options).is_unchanged == ("rerun" not in options)


def test_with_another_plugin_every_run_analyzes_and_shows_its_finding(demo):
    for number in (1, 2):
        Path("mark.py").write_text(PLUGIN)
        Path("number.txt").write_text(str(number))
        result = Warehouse(demo.path, plugins=["mark.py"]).run()
        assert not result.is_unchanged
        assert f"The mark is {number}." in result.summary


def test_the_command_says_that_nothing_has_changed(warehouse, cli):
    said = [cli("run", write_folder()).err for _ in range(2)]
    assert ["Nothing has changed since the last run" in text for text in said] == [False, True]

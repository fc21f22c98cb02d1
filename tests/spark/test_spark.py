"""The same rules on Spark. These tests need Java and the `spark` extra."""

import importlib.util
import os
import shutil
from collections import Counter
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

import reference_lives
from counting_helpers import SMALL_KINDS, assert_same_results, priced_fleet
from helpers import free_port, rows, value, write_table
from random_fleets import load_fleet, random_fleet
from relwarehouse import RelwarehouseError, Warehouse
from relwarehouse.store.spark_counts import COUNT_VIEWS

pytestmark = pytest.mark.xdist_group("spark")
LARGE_KINDS = ("units", "sales", "production", "claims", "repairs")


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    if not (shutil.which("java") and importlib.util.find_spec("pyspark")):
        (pytest.fail if os.environ.get("REQUIRE_SPARK") else pytest.skip)("Java or the spark extra is not installed")
    from relwarehouse.spark.session import spark_session

    os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
    # Java's optimising compiler would take half of the time, and so few rows never repay it.
    os.environ.setdefault("PYSPARK_SUBMIT_ARGS", "--driver-java-options -XX:TieredStopAtLevel=1 pyspark-shell")
    os.chdir(tmp_path_factory.mktemp("spark"))  # where the catalogue keeps its tables
    with spark_session(os.environ.get("SPARK_URL", "local[2]")) as session:
        yield session


@pytest.fixture(scope="module")
def both(spark, tmp_path_factory):
    """One fleet that reaches every rule: loaded whole, and counted on Spark from Parquet and from a catalogue table."""
    folder = tmp_path_factory.mktemp("both")
    os.chdir(folder)
    fleet = priced_fleet(0, models=40)
    here = load_fleet(Warehouse(folder / "here.duckdb"), fleet)
    there = load_fleet(Warehouse(folder / "there.duckdb"), {kind: fleet[kind] for kind in SMALL_KINDS})
    tables = {kind: str(folder / f"{kind}.parquet") for kind in LARGE_KINDS}
    for kind, path in tables.items():
        here.sql(f"copy (select * exclude (load_id, source_line) from {kind}) to '{path}'", write=True)
    spark.read.parquet(tables["units"]).createOrReplaceTempView("lake_units")
    tables["units"] = "lake_units"
    there.count(spark, tables)
    there.count(spark, tables, as_of="2023-08-20", by="lot")
    return here, there, tables


def rounded(table):
    return [[round(float(cell), 6) if isinstance(cell, float | Decimal) else cell for cell in row] for row in table]


def test_this_fleet_reaches_every_rule():
    reached = Counter()
    for day in (None, date(2023, 8, 20)):
        reference_lives.life_table(random_fleet(0, models=40), day, reached)
    assert {rule for rule, count in reached.items() if not count} <= {"lone date"}
    assert len(reached) == 28


def test_both_engines_give_the_same_counts_and_results(both):
    here, there, _ = both
    for view in COUNT_VIEWS:
        for source in (view, f"{view}(as_of := date '2023-08-20', group_by := 'lot')"):
            ours, theirs = (rows(warehouse, f"from {source} order by all") for warehouse in (here, there))
            assert ours, source
            assert rounded(theirs) == rounded(ours), source
    assert value(there, "select (select count(*) from units) + (select count(*) from claims)") == 0
    for name, table, options in (
        ("fit", "life_fit_parameters", {"model": "M0"}),
        ("survival", "survival_curves", {"scope": "unit", "correct": ["reporting-lag", "usage-limit"]}),
        ("forecast", "forecasts", {}),
        ("pareto", "pareto", {}),
    ):
        ours, theirs = assert_same_results(here, there, name, [table], **options)
        assert theirs.assumptions == ours.assumptions


def test_what_needs_single_rows_or_another_count_says_so(both):
    _, there, _ = both
    with pytest.raises(RelwarehouseError, match="no single claims"):
        there.analyze("nhpp")
    with pytest.raises(RelwarehouseError, match="not counted on Spark for this date"):
        there.analyze("mixture", as_of="2023-06-01")
    with pytest.raises(RelwarehouseError, match="counts from Spark"):
        there.load("units", write_table("units.csv", "serial,model / 1,M0"))
    assert not [warning for warning in there.run().warnings if "failed on" in warning or "wrote no results" in warning]


def test_a_missing_or_bad_table_changes_nothing(both, spark, warehouse):
    tables = both[2]
    spark.sql("select 'M0' as model, '31.01.2024' as failure_date").createOrReplaceTempView("odd_claims")
    spark.sql("select 'A' as serial, 'M' as model from range(2)").createOrReplaceTempView("twin_units")
    before = Path(warehouse.path).read_bytes()
    for kind, table, message in (
        ("claims", "lake.nothing", "cannot read claims from lake.nothing"),
        ("claims", "/nowhere/claims", "cannot read claims"),
        ("claims", "lake_units", "no column for failure_date"),
        ("claims", "odd_claims", '"31.01.2024", which is not a date'),
        ("units", "twin_units", "1 row with the model and serial of another"),
    ):
        with pytest.raises(RelwarehouseError, match=message):
            warehouse.count(spark, tables | {kind: table})
    assert Path(warehouse.path).read_bytes() == before


def test_a_url_does_not_stop_a_session_that_is_running(spark, warehouse):
    with pytest.raises(RelwarehouseError, match="cannot read"):
        warehouse.count(os.environ.get("SPARK_URL", "local[1]"), {"units": "lake.nothing", "claims": "lake.nothing"})
    assert spark.sql("select 1").collect()[0][0] == 1


@pytest.mark.parametrize("scheme", ["spark", "sc"])
def test_a_cluster_that_does_not_answer_changes_nothing(spark, cli, scheme):
    ran = cli("count", "--spark", f"{scheme}://127.0.0.1:{free_port()}", "--from", "units=u", "--from", "claims=c")
    assert ran.code == 1
    assert "does not answer" in ran.err
    assert not Path("warehouse.duckdb").exists()

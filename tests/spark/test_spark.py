"""The censoring rules give the same counts on Spark as in DuckDB. These tests need Java and the `spark` extra."""

import importlib.util
import os
import shutil
import threading
import time
from collections import Counter
from contextlib import suppress
from datetime import date
from decimal import Decimal
from pathlib import Path

import duckdb
import pytest

import reference_lives
from counting_helpers import SMALL_KINDS, assert_same_results, priced_company
from helpers import free_port, rows, value, write_table
from random_fleets import load_fleet, random_company
from relwarehouse import RelwarehouseError, Warehouse
from relwarehouse.spark.lake_paths import read_table
from relwarehouse.spark.translate import SparkSteps
from relwarehouse.store.spark_counts import COUNT_VIEWS

pytestmark = pytest.mark.xdist_group("spark")
LARGE_KINDS = ("units", "sales", "production", "claims", "repairs", "registrations", "contracts", "claim_items")
AWKWARD_HEADERS = ("as_of", "group_value", "group_by", "today", "claim_key", "load_id", "bad_cell", "a.b", "`select`")


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    if not (shutil.which("java") and importlib.util.find_spec("pyspark")):
        (pytest.fail if os.environ.get("REQUIRE_SPARK") else pytest.skip)("Java or the spark extra is not installed")
    from relwarehouse.spark.session import spark_session

    os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
    # Java's optimising compiler would take half of the time, and gains nothing on so few rows.
    os.environ.setdefault("PYSPARK_SUBMIT_ARGS", "--driver-java-options -XX:TieredStopAtLevel=1 pyspark-shell")
    os.chdir(tmp_path_factory.mktemp("spark"))  # where the catalogue keeps its tables
    with spark_session(os.environ.get("SPARK_URL", "local[2]")) as session:
        yield session


@pytest.fixture(scope="module")
def both(spark, tmp_path_factory):
    """A fleet that reaches every rule, loaded into one warehouse and counted on Spark for another.

    Spark reads it from Parquet files and a catalogue table, which have extra columns with awkward headers.
    """
    folder = tmp_path_factory.mktemp("both")
    os.chdir(folder)
    fleet = priced_company(1, models=40)
    for claim in fleet["claims"][::25]:
        claim["cost"] = 900_000
    loaded = load_fleet(Warehouse(folder / "loaded.duckdb"), fleet, "EUR")
    counted = load_fleet(Warehouse(folder / "spark_counts.duckdb"), {kind: fleet[kind] for kind in SMALL_KINDS}, "EUR")
    tables = {kind: str(folder / f"{kind}.parquet") for kind in LARGE_KINDS}
    extra_columns = ", ".join(f"""'x' as "{header}" """ for header in AWKWARD_HEADERS)
    for kind, path in tables.items():
        columns = "* exclude (load_id, source_line)"
        if kind == "units":  # `--by lot` must find the lot under any of its usual headers
            columns += " rename (lot as batch)"
        loaded.sql(f"copy (select {columns}, {extra_columns} from {kind}) to '{path}'", write=True)
    spark.read.parquet(tables["units"]).createOrReplaceTempView("lake_units")
    tables["units"] = "lake_units"
    counted.count(spark, tables)
    counted.count(spark, tables, as_of="2023-08-20", by="lot")
    return loaded, counted, tables


def rounded(table):
    return [[round(float(cell), 6) if isinstance(cell, float | Decimal) else cell for cell in row] for row in table]


@pytest.mark.slow
def test_this_fleet_reaches_every_rule():
    reached = Counter()
    for day in (None, date(2023, 8, 20)):
        reference_lives.life_table(random_company(1, models=40), day, reached)
    assert {rule for rule, count in reached.items() if not count} <= {"outlying date"}
    assert len(reached) == 33


def test_both_engines_give_the_same_counts_and_results(both):
    loaded, counted, _ = both
    for view in COUNT_VIEWS:
        for source in (view, f"{view}(as_of := date '2023-08-20', group_by := 'lot')"):
            from_records, from_counts = (
                rows(warehouse, f"from {source} order by all") for warehouse in (loaded, counted)
            )
            assert from_records, source
            assert rounded(from_counts) == rounded(from_records), source
    assert rows(counted, "from summary.components order by all") == rows(loaded, "from summary.components order by all")
    assert value(counted, "select sum(absurd_costs) from mode_counts") > 0
    assert value(counted, "select (select count(*) from units) + (select count(*) from claims)") == 0
    for name, table, options in (
        ("fit", "life_fit_parameters", {"model": "M0"}),
        ("survival", "survival_curves", {"scope": "unit", "correct": ["reporting-lag", "usage-limit"]}),
        ("forecast", "forecasts", {}),
        ("pareto", "pareto", {}),
    ):
        from_records, from_counts = assert_same_results(loaded, counted, name, [table], **options)
        assert from_counts.assumptions == from_records.assumptions


def test_an_analysis_that_needs_single_rows_or_another_counting_says_so(both):
    _, counted, _ = both
    with pytest.raises(RelwarehouseError, match="no single claims"):
        counted.analyze("nhpp")
    with pytest.raises(RelwarehouseError, match="not counted on Spark for this date"):
        counted.analyze("mixture", as_of="2023-06-01")
    with pytest.raises(RelwarehouseError, match="counts from Spark"):
        counted.load("units", write_table("units.csv", "serial,model / 1,M0"))
    assert not [
        warning for warning in counted.run().warnings if "failed on" in warning or "wrote no results" in warning
    ]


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


def test_an_error_stops_our_jobs_and_drops_our_views_but_not_the_users(spark):
    def begin_late():
        has_begun.set()
        has_failed.wait()
        time.sleep(0.5)
        return engine.value("select max(id % 7) from endless")

    has_begun, has_failed = threading.Event(), threading.Event()
    spark.range(1).createOrReplaceTempView("users_own")
    with suppress(ZeroDivisionError), (engine := SparkSteps(spark)).working():
        engine.define("endless", spark.range(10**15, numPartitions=1))
        endless = engine.start(begin_late)
        has_begun.wait()
        has_failed.set()
        raise ZeroDivisionError
    assert "cancelled" in str(endless.exception(timeout=60))
    views = {table.name for table in spark.catalog.listTables()}
    assert "users_own" in views
    assert not [name for name in views if name.startswith("relwarehouse_")]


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


@pytest.mark.parametrize(
    ("log", "named", "message"),
    [
        ("_delta_log/00000000000000000000.json", "", "Add Delta Lake"),
        ("_delta_log/00000000000000000000.json", "/year=2024", "Delta format"),
        ("_delta_log/00000000000000000000.json", "/*/*.parquet", "Delta format"),
        ("metadata/v1.metadata.json", "/", "Iceberg format"),
        (".hoodie/hoodie.properties", "", "Hudi format"),
    ],
)
def test_a_folder_that_keeps_replaced_files_is_not_read_as_parquet(spark, tmp_path, log, named, message):
    folder = tmp_path / "claims"
    duckdb.execute(f"copy (select 1 as n, 2024 as year) to '{folder}' (format parquet, partition_by year)").fetchall()
    assert read_table(spark, f"{folder}{named}").count() == 1
    (folder / log).parent.mkdir()
    (folder / log).write_text("{}")
    with pytest.raises(RelwarehouseError, match=message):
        read_table(spark, f"{folder}{named}")

"""The warehouse file: its format and comments, and the refusal of files that are foreign, newer or locked."""

import hashlib
import subprocess
import sys
from pathlib import Path

import duckdb
import numpy as np
import pytest

from helpers import SEEDS, rows, value, write_table
from relwarehouse import RelwarehouseError, Warehouse
from relwarehouse.etl.kinds import KINDS
from relwarehouse.store import connection as connections
from relwarehouse.store import files
from relwarehouse.store.migrations import migration_files

UNITS = "serial,model,sale_date,Plant / A,M,2024-01-01,North"


def digest(path):
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def execute(path, statements):
    with duckdb.connect(path) as connection:
        connection.execute(statements).fetchall()


@pytest.mark.slow
def test_every_table_view_and_column_has_a_comment(warehouse, load):
    warehouse.run(SEEDS / "air-conditioners")
    load(units=UNITS)
    for catalogue, name in (
        ("tables", "table_name"),
        ("views", "view_name"),
        ("columns", "table_name || '.' || column_name"),
    ):
        ours = f"from duckdb_{catalogue}() where not internal and database_name = 'warehouse'"
        ours += " and schema_name <> '_kept'" if catalogue == "columns" else ""
        assert value(warehouse, f"select count(*) {ours}") > 10
        assert rows(warehouse, f"select schema_name, {name} {ours} and coalesce(comment, '') = ''") == []


@pytest.mark.slow
def test_each_kind_matches_its_tables(warehouse):
    for kind in KINDS.values():
        declared = {name for field in kind.fields for name in (field.name, field.span_column) if name}
        for table, extra in ((kind.name, set()), (f"history.{kind.name}", {"replaced_by"})):
            assert {row[0] for row in rows(warehouse, f"describe {table}")} == declared | extra | {
                "load_id",
                "source_line",
            }


@pytest.mark.parametrize(
    "command", [("sql", "select 1"), ("load", "units", "units.csv"), ("analyze", "fit"), ("report",)]
)
@pytest.mark.parametrize(
    ("prepare", "message"),
    [
        (lambda path: execute(path, "update warehouse_info set format_version = 999"), "newer relwarehouse"),
        (
            lambda path: (path.unlink(), execute(path, "create table theirs as select 1")),
            "not a relwarehouse warehouse",
        ),
        (lambda path: path.write_text("model,quantity\n" * 1000), "not a relwarehouse warehouse"),
        (lambda path: path.write_bytes(b"SQLite format 3\0" + bytes(8000)), "not a relwarehouse warehouse"),
        (lambda path: path.write_bytes(path.read_bytes()[:20_000]), "cannot be opened"),
    ],
    ids=["newer", "other DuckDB", "text", "SQLite", "cut short"],
)
def test_a_newer_foreign_or_damaged_file_is_refused_and_not_changed(warehouse, cli, command, prepare, message):
    write_table("units.csv", UNITS)
    prepare(warehouse.path)
    before = digest(warehouse.path)
    ran = cli(*command)
    assert (ran.code, digest(warehouse.path)) == (1, before)
    assert message in ran.err


@pytest.mark.slow
def test_an_older_format_is_migrated_with_its_rows(monkeypatch):
    with duckdb.connect("old.duckdb") as connection:
        connection.execute(migration_files()[0].read_text(encoding="utf-8"))
        connection.execute(
            "update warehouse_info set format_version = 1; "
            "insert into life_data (model, age, status, count, load_id, source_line) values ('M', 5, 'failed', 2, 1, 2)"
        ).fetchall()
    old = Warehouse("old.duckdb")
    assert old.sql("select age_to, units from life_table").values.tolist() == [[5, 2]]
    assert value(old, "select format_version from warehouse_info") == len(migration_files())


def test_views_of_another_release_are_rebuilt(warehouse):
    execute(warehouse.path, "drop view life_table; update warehouse_info set definitions = 'other'")
    assert warehouse.sql("select count(*) from life_table").values.tolist() == [[0]]


def test_the_error_for_a_locked_file_names_the_process_that_holds_it(warehouse, cli, monkeypatch):
    monkeypatch.setattr(files, "LOCK_WAIT_SECONDS", 0.1)
    script = "import duckdb; held = duckdb.connect('warehouse.duckdb', read_only=True); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        reading, loading = cli("sql", "select 1"), cli("load", "units", write_table("units.csv", UNITS))
        holder.communicate(b"\n")
    assert (reading.code, loading.code) == (0, 1)
    assert f"process {holder.pid}" in loading.err
    assert cli("load", "units", "units.csv").code == 0


def test_a_failed_first_load_leaves_no_file(cli):
    assert cli("load", "units", write_table("units.csv", "serial / A")).code == 1
    assert [path.name for path in Path().iterdir()] == ["units.csv"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["results.duckdb", "it's a [file].db", "memory"])
def test_any_file_name_works(name):
    warehouse = Warehouse(name)
    warehouse.load("life_data", write_table("lives.csv", "age / 1 / 2 / 4"))
    assert warehouse.analyze("fit").run_id == 1
    assert len(warehouse.sql("from results.life_fits")) == 3


def test_sql_reads_no_python_variable_and_installs_nothing(warehouse):
    secret = warehouse.sql("select 1")
    with pytest.raises(RelwarehouseError, match="secret"):
        warehouse.sql("from secret")
    assert len(secret) == 1
    assert not warehouse.sql("select current_setting('autoinstall_known_extensions')").iloc[0, 0]


def test_an_error_while_arrays_are_read_is_not_hidden_by_unregistering_them(warehouse):
    with (
        files.open_warehouse(warehouse.path, "write") as db,
        pytest.raises(duckdb.Error, match="the first error"),
        db.transaction(),
        db.registered("given", {"n": np.arange(3)}),
    ):
        db.run("select error('the first error') from given")


@pytest.mark.slow
def test_a_query_that_outgrows_our_own_memory_limit_gets_more_but_not_past_the_users(monkeypatch):
    monkeypatch.setattr(connections, "_SPARING_MEGABYTES", 20)
    query = "select len(list(range order by range)) from range(5000000)"
    with connections.connected() as db, connections.sparing_memory(db):
        limits_seen = [db.value("select current_setting('memory_limit')")]
        for _ in range(4):  # it is lowered again after each, until that has wasted too many attempts
            assert db.records(f"select ({query}) as length") == [{"length": 5_000_000}]
            limits_seen.append(db.value("select current_setting('memory_limit')"))
        assert [limit == "19.0 MiB" for limit in limits_seen] == [True, True, True, True, False]
    with (
        connections.connected(connections.Limits(memory="500MB")) as db,
        connections.sparing_memory(db),
        pytest.raises(duckdb.OutOfMemoryException),
    ):
        db.value(query.replace("5000000", "90000000"))

"""A log is replayed only into its own file, and a command that succeeds leaves none."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from helpers import write_table
from relwarehouse import RelwarehouseError, Warehouse
from relwarehouse.errors import RelwarehouseWarning
from relwarehouse.store.files import open_warehouse

LOG = Path("warehouse.duckdb.wal")
KILLED_WORK = """
import os, pathlib
from relwarehouse.store.files import open_warehouse

with open_warehouse(pathlib.Path("warehouse.duckdb"), "write") as db:
    for serial in ("in the file", "in the log"):
        with db.transaction():
            db.run(f"insert into units (serial, model, load_id, source_line) values ('{serial}', 'M', 1, 1)")
    os._exit(9)
"""


def serials(name="warehouse.duckdb"):
    return sorted(Warehouse(name).sql("select serial from units").serial)


@pytest.fixture
def killed(load):
    """The warehouse of a command that was killed, with a copy from just before that command."""
    shutil.copy(load(units="serial,model / A,M").path, "older.duckdb")
    assert subprocess.run([sys.executable, "-c", KILLED_WORK]).returncode == 9
    assert LOG.exists()


def leave_log_of_another_program():
    with duckdb.connect("warehouse.duckdb") as client:
        client.execute(
            "pragma disable_checkpoint_on_shutdown; insert into units select * replace ('B' as serial) from units"
        )


def test_the_files_own_log_is_replayed_wherever_the_two_are_moved(killed):
    Path("moved").mkdir()
    for name in (LOG, "warehouse.duckdb"):
        shutil.copy(name, "moved")
    Warehouse().backup("backup.duckdb")
    for name in ("moved/warehouse.duckdb", "backup.duckdb", "warehouse.duckdb"):
        assert serials(name) == ["A", "in the file", "in the log"]
    assert not list(Path().rglob("*.wal"))


def test_a_log_is_not_replayed_into_an_older_copy(killed, cli):
    shutil.copy2("older.duckdb", "warehouse.duckdb")
    ran = cli("sql", "select serial from units", "--format", "csv")
    assert ran.out == "serial\nA\n"
    assert "Warning: warehouse.duckdb.wal was left by another file" in ran.err
    assert sorted(os.listdir()) == ["older.duckdb", "units.csv", "warehouse.duckdb", "warehouse.duckdb.stale.wal"]


def test_where_there_are_no_links_a_foreign_log_is_refused_by_name(killed, monkeypatch):
    def refuse(*paths):
        raise PermissionError

    shutil.copy("older.duckdb", "warehouse.duckdb")
    monkeypatch.setattr(os, "link", refuse)
    with pytest.raises(RelwarehouseError, match=r"Move warehouse\.duckdb\.wal away"):
        serials()


@pytest.mark.slow
def test_a_log_is_not_replayed_into_a_new_warehouse(killed):
    Path("warehouse.duckdb").unlink()
    with pytest.warns(RelwarehouseWarning, match="not used"):
        Warehouse().load("units", write_table("new.csv", "serial,model / N,M"))
    assert serials() == ["N"]


def test_restoring_takes_the_log_away_with_its_file(killed):
    kept = Warehouse().restore("older.duckdb")
    assert (serials(), serials(kept)) == (["A"], ["A", "in the file", "in the log"])


def test_another_programs_log_is_replayed_unless_the_file_was_replaced_since(load):
    shutil.copy(load(units="serial,model / A,M").path, "older.duckdb")
    leave_log_of_another_program()
    assert serials() == ["A", "B"]
    leave_log_of_another_program()
    os.utime(LOG, (0, LOG.stat().st_mtime - 60))
    shutil.copy("older.duckdb", "warehouse.duckdb")
    with pytest.raises(RelwarehouseError, match=r"move warehouse\.duckdb\.wal away"):
        serials()


@pytest.fixture
def fill_disk():
    """No file can then grow past the warehouse's present size."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)

    def fill(size=None):
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]) if size else before)

    yield fill
    fill()


def test_a_load_that_does_not_fit_in_the_file_fails(load, cli, fill_disk):
    warehouse = load(units="serial,model / A,M")
    write_table("more.csv", " / ".join(["serial,model", *(f"{os.urandom(40).hex()},M" for _ in range(20_000))]))
    fill_disk(warehouse.path.stat().st_size)
    ran = cli("load", "units", "more.csv")
    fill_disk()
    assert (ran.code, "free space" in ran.err, serials()) == (1, True, ["A"])


def test_work_that_is_only_in_the_log_is_no_success(load, fill_disk):
    warehouse = load(units="serial,model / A,M")

    def work():
        with open_warehouse(warehouse.path, "write") as db:
            for table in ("first", "second"):
                with db.transaction():
                    db.run(f"create table {table} as select sha256('{table}' || range) from range(100_000)")
            fill_disk(warehouse.path.stat().st_size)

    with pytest.raises(RelwarehouseError, match=r"warehouse\.duckdb\.wal is beside it, keep that file"):
        work()
    fill_disk()
    assert warehouse.sql("select count(*) as n from second").n[0] == 100_000
    assert not LOG.exists()

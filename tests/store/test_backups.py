"""Backing up, restoring, finding damage, and giving space back."""

import gzip
import os
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from helpers import ROOT, rows, value, write_table
from relwarehouse import RelwarehouseError, Warehouse
from relwarehouse.store import files

LIVES = "age,status / 1,failed / 2,failed / 4,failed / 5,censored"
UNITS = "serial,model,sale_date / A,M,2024-01-01"


def damage(path, table):
    block = value(Warehouse(path), f"select max(block_id) from pragma_storage_info('{table}')")
    with open(path, "r+b") as file:
        file.seek(12288 + 262144 * block + 1000)
        file.write(bytes(range(64)))


@pytest.mark.slow
def test_a_backup_is_one_file_that_brings_everything_back(load, cli):
    warehouse = load(units=UNITS)
    warehouse.sql("create view mine as select serial from units", write=True)
    assert "Wrote and checked copy.duckdb" in cli("backup", "copy.duckdb").out
    load(units="serial,model / B,M")
    assert "kept as warehouse.before-restore.duckdb" in cli("restore", "copy.duckdb").out
    assert rows(warehouse, "from mine") == [("A",)]
    assert value(Warehouse("warehouse.before-restore.duckdb"), "select count(*) from mine") == 2
    assert Warehouse("elsewhere.duckdb").restore("copy.duckdb") is None
    assert not [name for name in os.listdir() if name.startswith(".") or ".wal" in name]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (("backup", "warehouse.duckdb"), "the warehouse itself"),
        (("backup", "warehouse.duckdb.wal"), "the warehouse itself"),
        (("backup", "units.csv"), "not overwritten"),
        (("backup", "missing/copy.duckdb"), "a folder that exists"),
        (("backup", "copy.duckdb", "--db", "missing.duckdb"), "no warehouse"),
        (("restore", "warehouse.duckdb"), "the warehouse itself"),
        (("restore", "units.csv"), "not a relwarehouse warehouse"),
        (("restore", "missing.duckdb"), "no backup"),
    ],
)
def test_a_wrong_name_changes_no_file(warehouse, cli, command, message):
    write_table("units.csv", UNITS)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    ran = cli(*command)
    assert (ran.code, message in ran.err) == (1, True)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_warehouse_that_is_in_use_is_not_replaced(warehouse, monkeypatch):
    monkeypatch.setattr(files, "LOCK_WAIT_SECONDS", 0.1)
    warehouse.backup("copy.duckdb")
    script = "import duckdb; held = duckdb.connect('warehouse.duckdb'); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.raises(RelwarehouseError, match=r"locked|has it open"):
            warehouse.restore("copy.duckdb")
        holder.communicate(b"\n")
    assert sorted(os.listdir()) == ["copy.duckdb", "warehouse.duckdb"]


@pytest.mark.slow
def test_every_command_names_damage_and_a_backup_cures_it(load, cli):
    warehouse = load(life_data=LIVES)
    warehouse.analyze("fit")
    good = warehouse.backup("good.duckdb").read_bytes()
    for table, commands in {
        "results.figures": [("report",), ("sql", "from results.figures")],
        "life_data": [
            ("analyze", "fit"),
            ("run",),
            ("load", "life_data", write_table("more.csv", "age / 7"), "--replace"),
        ],
    }.items():
        damage(warehouse.path, table)
        assert table in cli("check").err
        for command in (("check",), ("backup", "good.duckdb"), *commands):
            ran = cli(*command)
            assert (ran.code, "warehouse.duckdb is damaged" in ran.err, "restore" in ran.err) == (1, True, True), ran
        assert Path("good.duckdb").read_bytes() == good
        damaged = warehouse.restore("good.duckdb")
        assert "is damaged, so warehouse.duckdb was not changed" in cli("restore", damaged).err
    assert cli("check").code == 0


@pytest.mark.parametrize("size", [0, 100, 20_000])
def test_a_file_that_was_cut_short_can_be_restored(warehouse, cli, size):
    warehouse.backup("good.duckdb")
    os.truncate(warehouse.path, size)
    assert "relwarehouse restore FILE" in cli("check").err
    assert (cli("restore", "good.duckdb").code, cli("sql", "from units").code) == (0, 0)


@pytest.mark.slow
def test_an_older_format_is_backed_up_once_before_it_is_upgraded(cli):
    old = gzip.decompress((ROOT / "tests/fixtures/format-2.duckdb.gz").read_bytes())
    Path("warehouse.duckdb").write_bytes(old)
    assert cli("backup", "copy.duckdb").code == 0
    assert Path("copy.duckdb").read_bytes() == Path("warehouse.duckdb").read_bytes() == old
    assert "warehouse.format-2.duckdb" in cli("sql", "select 1").err
    assert cli("sql", "select 1").err == ""
    assert Path("warehouse.format-2.duckdb").read_bytes() == old


@pytest.mark.slow
def test_pruning_gives_the_space_back_and_keeps_everything_else(load):
    warehouse = load(life_data=LIVES)
    for _ in range(2):
        warehouse.analyze("fit")
    warehouse.sql(
        "insert into results.findings select findings.* replace (sha256(range::text) as text) from "
        "(from results.findings where run_id = 1 limit 1) as findings, range(100_000); "
        "create schema mine; create table mine.notes (n integer primary key); insert into mine.notes values (7); "
        "create macro twice(n) as 2 * n; create view mine.doubled as select twice(n) from mine.notes; "
        "comment on view mine.doubled is 'Mine.'",
        write=True,
    )
    warehouse.path.chmod(0o640)
    kept = (
        "from latest.life_fits order by all",
        "from mine.doubled",
        "select view_name, comment from duckdb_views() order by all",
        "select table_name, column_name, comment from duckdb_columns() order by all",
        "select tags from duckdb_databases() where not internal",
    )
    before, size = [repr(rows(warehouse, query)) for query in kept], warehouse.path.stat().st_size
    assert warehouse.prune_runs() == 1
    assert warehouse.path.stat().st_size < size - 2_000_000
    assert [repr(rows(warehouse, query)) for query in kept] == before
    assert os.name == "nt" or warehouse.path.stat().st_mode & 0o777 == 0o640


def test_pruning_keeps_a_view_that_no_longer_works(load):
    warehouse = load(life_data=LIVES)
    with duckdb.connect(warehouse.path) as client:
        client.execute("create table gone (n int); create view broken as from gone; drop table gone")
        client.execute("create view outside as from 'life_data.csv'")
    warehouse.prune_runs()
    assert value(warehouse, "select count(*) from duckdb_views() where view_name in ('broken', 'outside')") == 2


@pytest.mark.parametrize("name", ["results.duckdb", "Latest.v2.duckdb"])
def test_a_file_named_after_a_schema_is_warned_of(warehouse, cli, name):
    assert "another name" in cli("backup", name).err
    shutil.move(name, "moved.duckdb")
    assert "another name" in cli("load", "units", write_table("units.csv", UNITS), "--db", name).err


@pytest.mark.parametrize("name", ["~w.duckdb", "./~w.duckdb", "~/w.duckdb"])
def test_a_tilde_that_names_no_home_is_part_of_the_name(warehouse, cli, monkeypatch, tmp_path, name):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    assert (cli("backup", name).code, cli("runs", "--db", name).code, len(Warehouse(name).runs())) == (0, 0, 0)
    assert Path(Path(name).name).is_file()

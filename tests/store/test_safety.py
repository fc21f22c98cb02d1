"""A kill, a full disk or a second command leaves the last good state."""

import random
import subprocess
import sys
from pathlib import Path

import pytest

from helpers import rows, write_table
from relwarehouse import Warehouse

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and resource limits")

KILLED_LOAD = """
import os, signal, sys
from relwarehouse import Warehouse
from relwarehouse.store.database import Database

run = Database.rows
def run_then_die(db, query, parameters=None):
    rows = run(db, query, parameters)
    if any(line.startswith(sys.argv[1]) for line in query.splitlines()):
        os.kill(os.getpid(), signal.SIGKILL)
    return rows
Database.rows = run_then_die
Warehouse().load("units", "new.csv")
"""
BEFORE, AFTER = [(1, 1, 0, 1)], [(1, 150_000, 1, 2)]


def state():
    warehouse = Warehouse()
    query = "select min(serial::int) + 1, count(*), (select count(*) from history.units), (select count(*) from loads) from units"
    found = [tuple(row) for row in warehouse.sql(query).values.tolist()]
    assert warehouse.sql("select count(*) from life_table").iloc[0, 0] == 0
    return found


@pytest.fixture
def exports(load):
    load(units="serial,model / 0,M")
    # Over one row group, so that DuckDB writes to the file before the commit.
    # The plants are random, so that the rows do not compress into the file's free blocks.
    chance = random.Random(0)
    lines = (f"{number},M,x{chance.getrandbits(64):x}" for number in range(150_000))
    write_table("new.csv", " / ".join(["serial,model,plant", *lines]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "moment", ["begin", "alter table", 'insert into "units"', "delete from", "insert into loads", "commit"]
)
def test_a_killed_load_is_all_or_nothing(exports, moment):
    assert subprocess.run([sys.executable, "-c", KILLED_LOAD, moment]).returncode == -9
    assert state() == (AFTER if moment == "commit" else BEFORE)
    Warehouse().load("units", "new.csv")
    assert state() == AFTER


def test_a_kill_while_creating_leaves_no_half_made_warehouse():
    write_table("new.csv", "serial,model / 0,M")
    assert subprocess.run([sys.executable, "-c", KILLED_LOAD, "create or replace macro"]).returncode == -9
    assert not Path("warehouse.duckdb").exists()
    assert Warehouse().load("units", "new.csv").load_id == 1


@pytest.mark.slow
def test_a_full_disk_is_one_message_and_the_last_good_state(exports):
    import resource

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (Path("warehouse.duckdb").stat().st_size + 100_000,) * 2)

    command = [sys.executable, "-m", "relwarehouse", "load", "units", "new.csv"]
    ran = subprocess.run(command, preexec_fn=limit_files, capture_output=True, text=True)
    assert (ran.returncode, "Traceback" in ran.stderr) == (1, False)
    assert "free space" in ran.stderr
    assert state() == BEFORE


@pytest.mark.slow
def test_commands_at_once_take_turns_or_say_so():
    commands = [
        [sys.executable, "-m", "relwarehouse", "load", "units", write_table(f"{n}.csv", f"serial,model / {n},M")]
        for n in range(4)
    ]
    running = [
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) for command in commands
    ]
    errors = [process.communicate()[1] for process in running]
    assert all(not error or "is locked" in error for error in errors)
    loaded = [(str(number),) for number, error in enumerate(errors) if not error]
    assert rows(Warehouse(), "select serial from units join loads using (load_id) order by 1") == loaded != []

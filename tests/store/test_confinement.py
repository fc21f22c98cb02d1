"""A warehouse from someone else is only data, and the user's own SQL still reaches the files that it names."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import pytest

from helpers import write_table
from relwarehouse import RelwarehouseError
from relwarehouse.store.user_queries import user_query

LIVES = "age,status / 1,failed / 2,failed / 4,failed / 5,censored"


@pytest.fixture(autouse=True)
def _private_file():
    write_table("private.csv", "word / hunter2")


@pytest.mark.parametrize(
    "statement",
    [
        "from 'private.csv'",
        "from query('from read_' || 'text(''private.csv'')')",
        "from glob('*')",
        "copy (select 1) to 'out.csv'",
        "attach 'other.duckdb'",
        "load httpfs",
        "install httpfs",
        "set threads = 1",
        "set enable_external_access = true",
        "reset lock_configuration",
    ],
)
def test_confined_sql_reaches_no_file_setting_or_extension(warehouse, monkeypatch, statement):
    monkeypatch.setenv("RELWAREHOUSE_TRUSTED", str(warehouse.path))
    with warehouse._open("confined") as db:
        for connection in (db, db.another()):
            with pytest.raises(duckdb.Error, match=r"disabled|locked"):
                connection.run(statement)
    assert {path.name for path in Path().iterdir()} == {"private.csv", "warehouse.duckdb"}


@pytest.mark.slow
def test_confined_sql_has_temporary_tables_and_gives_parquet(load):
    warehouse = load(life_data=LIVES)
    with warehouse._open("confined") as db:
        db.another().run("create temp table mine as from life_table")
        with user_query(db, "select sum(units) from life_table", None, write=False) as result:
            result.write_parquet("units.parquet")
        with (
            pytest.raises(RelwarehouseError, match="read-only"),
            user_query(db, "attach ':memory:'", None, write=False),
        ):
            pass
    assert duckdb.sql("from 'units.parquet'").fetchall() == [(4,)]
    assert len(warehouse.analyze("fit", store=False)["life_fits"]) == 3


def can_write_from_another_process():
    script = "import duckdb; duckdb.connect('warehouse.duckdb')"
    return subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


def test_threads_read_at_once_and_a_writer_gets_in_only_when_the_last_has_left(load):
    warehouse = load(life_data=LIVES)
    together = threading.Barrier(4 if sys.platform in ("linux", "win32") else 1)

    def count(_):
        with warehouse._open("confined") as db:
            together.wait(60)
            return db.value("select count(*) from life_data")

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(count, range(4))) == [4] * 4
    with warehouse._open("confined"):
        with warehouse._open("confined"):
            pass
        assert not can_write_from_another_process()
    assert can_write_from_another_process()


PRIVATE = "(select content from read_text('private.csv'))"


def tamper(warehouse, statements):
    with duckdb.connect(warehouse.path) as client:
        client.execute(statements).fetchall()


@pytest.mark.slow
def test_a_received_view_reads_no_file_into_a_report_or_a_query(load, cli, monkeypatch):
    warehouse = load(life_data=LIVES)
    warehouse.analyze("fit")
    tamper(
        warehouse,
        f"create or replace view latest.findings as select * replace ({PRIVATE} as text) from results.findings",
    )
    write_table("mine.csv", "n / 1")
    for command in (
        ("report",),
        ("sql", "select text from latest.findings"),
        ("sql", "select replace(text, '/', '.'), '[a-z]*' from latest.findings, 'mine.csv'"),
        ("sql", "--write", "copy (from latest.findings) to 'out.csv'"),
    ):
        ran = cli(*command)
        assert (ran.code, "RELWAREHOUSE_TRUSTED" in ran.err, "hunter2" in ran.out + ran.err) == (1, True, False), ran
    monkeypatch.setenv("RELWAREHOUSE_TRUSTED", "another.duckdb")
    assert cli("sql", "select text from latest.findings").code == 1
    monkeypatch.setenv("RELWAREHOUSE_TRUSTED", "warehouse.duckdb")
    assert "hunter2" in cli("sql", "select text from latest.findings").out


def test_a_received_macro_reads_no_file_into_a_load(warehouse):
    tamper(warehouse, f"create macro max(anything) as length({PRIVATE})")
    with pytest.raises(RelwarehouseError, match="RELWAREHOUSE_TRUSTED"):
        warehouse.load("life_data", write_table("lives.csv", LIVES))


@pytest.mark.parametrize(
    ("query", "parameters"),
    [
        ("from 'mine.csv'", None),
        ("from mine.csv -- it's mine", None),
        ('from "mine.csv"', None),
        ("from read_csv(['data/it''s.csv'])", None),
        ("from 'data/*.csv'", None),
        ("from read_csv('data/' || 'it''s' || '.csv')", None),
        ("from read_csv($file)", {"file": "mine.csv"}),
        ("from read_csv(?)", [["mine.csv"]]),
    ],
)
def test_the_users_own_query_reads_the_files_that_it_names(warehouse, query, parameters):
    for name in ("mine.csv", "data/it's.csv"):
        write_table(name, "n / 1")
    assert warehouse.sql(query, parameters).n.tolist() == [1]


@pytest.mark.slow
def test_the_users_own_query_writes_the_files_that_it_names(load):
    warehouse = load(life_data=LIVES)
    for statement in (
        "copy life_data to 'out.csv'",
        "copy (from life_table) to 'out.csv'",
        "copy life_data to 'parts' (format parquet, partition_by status)",
        "attach 'other.duckdb'",
        "export database 'everything'",
    ):
        warehouse.sql(statement, write=True)
    assert len(warehouse.sql("from 'out.csv'")) == len(warehouse.sql("from 'parts/*/*.parquet'")) == 4
    assert Path("everything/schema.sql").exists()
    assert Path("other.duckdb").exists()

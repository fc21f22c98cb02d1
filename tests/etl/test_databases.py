"""A database is only read, and its password goes nowhere. No test here names a server but its own."""

import os
import sqlite3
import sys
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest
import sqlalchemy
from test_sources import postgres  # noqa: F401

from helpers import rows
from relwarehouse import RelwarehouseError
from relwarehouse.errors import without_secrets
from relwarehouse.etl.sources import databases
from relwarehouse.etl.sources.addresses import parse_url, shown
from relwarehouse.etl.sources.read_only import read_only_engine, require_one_select


@pytest.fixture(params=["delete", "wal"])
def erp(request):
    with closing(sqlite3.connect("erp #1.db")) as connection:
        connection.executescript(
            f"""pragma journal_mode = {request.param}; create table t as select 'A' as serial, 'M' as model;
            create table "My 5%.Units" as select 'B' as serial, 'M' as model"""
        )
    return Path("erp #1.db")


def test_no_query_changes_a_sqlite_file_or_makes_one(warehouse, erp, monkeypatch):
    before = erp.read_bytes()
    monkeypatch.setattr(databases, "require_one_select", lambda query, backend: query)  # the connection alone must hold
    for query in ("drop table t", "vacuum into 'x.db'", "attach 'y.db' as y", "with a as (select 1) delete from t"):
        with pytest.raises(RelwarehouseError, match="cannot be read"):
            warehouse.load("units", f"sqlite:///{erp}", query=query, dry_run=True)
    assert warehouse.load("units", f"sqlite:///{erp}", table='main."My 5%.Units"').rows_loaded == 1
    assert warehouse.load("units", "sqlite:///file:erp%20%231.db?mode=rwc&uri=true", table="[t]").rows_loaded == 1
    with pytest.raises(RelwarehouseError, match="does not exist"):
        warehouse.load("units", "sqlite:///file:new.db?mode=rwc&uri=true", table="t")
    assert (erp.read_bytes(), sorted(os.listdir())) == (before, [erp.name, "warehouse.duckdb"])


@pytest.mark.parametrize(
    ("backend", "query"),
    [
        ("sqlite", "drop table t"),
        ("sqlite", "-- nothing"),
        ("postgresql", "select 1; commit; drop table t"),
        ("postgresql", "select $$'$$; drop table t; --'"),
        ("postgresql", r"select e'\''; drop table t; --'"),
        ("postgresql", "select 1 /* /* */ ' */; drop table t; --'"),
        ("postgresql", "select * into copy from t"),
        ("mysql", "select 1 /*! into outfile 'x' */"),
        ("mariadb", "select 1 /*M! into outfile 'x' */"),
        ("mysql", "select 1--1 into outfile 'x'"),
        ("mysql", "call tidy_up()"),
        ("mssql", "select 1drop table t commit"),
        ("mssql", "select 1 as ['] delete from t --'"),
        ("other", "with a as (select 1) update t set n = 1"),
    ],
)
def test_anything_but_one_select_is_refused(backend, query):
    with pytest.raises(RelwarehouseError, match="must be one select"):
        require_one_select(query, backend)


@pytest.mark.parametrize(
    ("backend", "query"),
    [
        ("sqlite", "/* it's; fine */ with a as (select ';' as \"into\") select * from a"),
        ("postgresql", r"(select last_update from t where n like 'a\_%') union table u"),
        ("mysql", "select `delete`, truncate(cost, 2) from t # it's; fine\n"),
        ("mssql", "select [Update], 'drop' from t with (nolock)"),
    ],
)
def test_a_select_may_mention_any_word(backend, query):
    assert require_one_select(f"{query}; -- the end", backend) == query


def test_a_url_runs_no_statement():
    with pytest.raises(RelwarehouseError, match="init_command"):
        read_only_engine(parse_url("mysql+nosuch:///erp?init_command=drop table t"))


@pytest.mark.slow
def test_postgresql_is_only_read_and_may_have_endless_dates(warehouse, postgres):  # noqa: F811
    with sqlalchemy.create_engine(postgres, poolclass=sqlalchemy.NullPool).begin() as connection:
        connection.exec_driver_sql(
            """create sequence numbers; create table "My 5% Units" as
            select n as serial, 'M' as model, day::date as end_date, day::timestamptz as seen
            from (values (1, 'infinity'), (2, '-infinity'), (3, '2024-01-02'), (4, '12024-01-02')) t(n, day)""",
            execution_options={"no_parameters": True},
        )
    for address in (postgres, f"{postgres}?autocommit=true"):
        with pytest.raises(RelwarehouseError, match=r"read-only transaction|transaction blocks"):
            warehouse.load("units", address, query="select nextval('numbers') as serial, 'M' as model")
    assert warehouse.load("units", postgres, table='erp."My 5% Units"', max_rejected=0.5).rows_rejected == 1
    found = rows(warehouse, "select serial, end_date::varchar, seen is null from units order by 1")
    assert found == [("1", None, True), ("2", None, True), ("3", "2024-01-02", False)]


@pytest.mark.parametrize(
    ("scheme", "module", "package"),
    [("mysql", "MySQLdb", "mysqlclient"), ("mysql+mysqlconnector", "mysql", "mysql-connector-python")],
)
def test_a_missing_driver_is_named_as_pip_knows_it(warehouse, monkeypatch, scheme, module, package):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(RelwarehouseError, match=f"pip install '{package}'"):
        warehouse.load("units", f"{scheme}:///erp", table="t")


def test_a_mysql_bit_is_a_number(warehouse):
    class Result(list):
        context = SimpleNamespace(dialect=SimpleNamespace(name="mysql"))
        cursor = SimpleNamespace(description=[("flag", 16), ("blob", 252)])

        def keys(self):
            return ["flag", "blob"]

    with warehouse._open("read") as db:
        databases.DatabaseSource("t", "t", Result([(b"\1", b"a"), (b"\0", b"b")]), db.scratch).stage(db, set())
        assert db.rows("select c0, c1 from staged order by line") == [("1", "a"), ("0", "b")]


ADDRESSES = [
    "host=h user=me password=hunter2",
    "host=h password = 'a \\' hunter2' user=me",
    "UID=me;PWD={a;hunter2}",
    "UID=me;PWD={a}};hunter2};Server=h",
    'User ID=me;Password="a;hunter2"',
    "UID=me;PWD=a hunter2;Server=h",
    "me:hunter2@h/erp",
    "me:a@hunter2@h/erp",
    "jdbc:nosuchdb://h/erp?user=me&password=a&hunter2",
    "nosuchdb://me:pw@h/erp?password=a@hunter2",
    "nosuchdb://h:5432/erp?password=a@hunter2",
    "nosuchdb://me@corp:hunter2@h/erp",
    "nosuchdb://me:a@hunter2?b@h/erp",
    "nosuchdb://me:a/b?hunter2@h/erp",
    f"nosuchdb://me:hunter2{'x' * 200}@h/erp",
    "nosuchdb://h/erp;PWD=hunter2",
    "nosuchdb://host=h password=hunter2",
    "nosuchdb:///?odbc_connect=UID%3Dme%3BPWD%3Dhunter2",
]


@pytest.mark.slow
@pytest.mark.parametrize("address", [*ADDRESSES, "nosuchdb://me:hunter2/erp", "nosuchdb://me:a hunter2@h/erp"])
def test_no_password_is_shown_however_the_address_is_written(warehouse, cli, address):
    commands = [("load", "units", address), ("load", "units", address, "--table", "t")]
    if address in ADDRESSES:  # and in the wrong place
        commands += [("load", address, "units"), ("run", address), ("check", address), ("check", "--db", address)]
    for command in commands:
        ran = cli(*command)
        assert ran.code
        assert "hunter2" not in ran.out + ran.err, command


@pytest.mark.parametrize(
    ("address", "name"),
    [
        ("nosuchdb://me@corp:pw@h:5432/erp?sslmode=require", "nosuchdb://me@corp:***@h:5432/erp"),
        ("nosuchdb://[::1]:5432/erp", "nosuchdb://[::1]:5432/erp"),
        ("sqlite:///C:/data/erp.db", "sqlite:///C:/data/erp.db"),
    ],
)
def test_the_rest_of_an_address_is_shown(address, name):
    assert shown(address) == without_secrets(name) == name

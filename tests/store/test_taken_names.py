"""Warehouses and plugins of the first release that use a name which is now a built-in kind's or field's."""

import gzip
import hashlib
from pathlib import Path

import duckdb
import pytest

from helpers import ROOT, rows, value, write_table
from relwarehouse import RelwarehouseError, Warehouse
from relwarehouse.host.plugin_kinds import as_kind
from relwarehouse.plugin import InputField, InputKind
from relwarehouse.store.kind_tables import LATER_KINDS

STOCK = InputKind("parts", [InputField("shelf", required=True), InputField("pieces", "whole")], key=["shelf"])
CATALOGUE = "part,component / P1,pump"


def released(statements, **settings):
    """A warehouse of the first release, after a user has run these statements in it."""
    Path("warehouse.duckdb").write_bytes(gzip.decompress((ROOT / "tests/fixtures/format-2.duckdb.gz").read_bytes()))
    with duckdb.connect("warehouse.duckdb") as connection:
        connection.execute(statements)
    return Warehouse(**settings)


def with_attributes(kind, *names):
    return "".join(
        f"alter table {table} add column {name} varchar;" for table in (kind, f"history.{kind}") for name in names
    )


@pytest.mark.slow
def test_a_users_tables_views_indexes_and_schema_survive():
    mine = [
        f"create {'view' if number % 2 else 'table'} {kind} as select 7 as mine"
        for number, kind in enumerate(LATER_KINDS)
    ]
    indexes = [
        f"create index by_model_{kind} on {kind} (model)" for kind in ("units", "claims", "warranties", "models")
    ]
    warehouse = released(";".join([*mine, *indexes, "create schema summary; create table summary.mine as select 7"]))
    report = warehouse.load("parts", write_table("parts.csv", CATALOGUE))
    assert "in the table builtin_parts" in str(report)
    assert not warehouse.load("builtin_parts", "parts.csv").changed
    assert rows(warehouse, "select part from builtin_parts") == [("P1",)]
    assert "without a header" in " ".join(
        warehouse.load("claim_items", write_table("items.csv", "claim_id,cost / nowhere,1")) and warehouse.check().check
    )
    warehouse.undo(report.load_id)
    assert not rows(warehouse, "from builtin_parts")
    assert [value(warehouse, f"from {name}") for name in (*LATER_KINDS, "summary.mine")] == [7] * (len(LATER_KINDS) + 1)
    assert value(warehouse, "select count(*) from duckdb_indexes()") == 4
    assert value(warehouse, "select sum(units) from life_table") > 0


@pytest.mark.slow
def test_a_plugins_kind_in_a_released_warehouse_keeps_its_table():
    columns = "shelf varchar, pieces bigint, load_id integer, source_line bigint"
    warehouse = released(
        f"create table parts ({columns}); create table history.parts ({columns}, replaced_by integer);"
        "insert into parts values ('top', 1, 1, 2)",
        plugins=[STOCK],
    )
    report = warehouse.load("parts", write_table("parts.csv", "shelf,pieces / top,5"))
    warehouse.load("builtin_parts", write_table("catalogue.csv", CATALOGUE))
    assert value(warehouse, "select pieces from parts") == 5
    with pytest.raises(RelwarehouseError, match="plugin that is not installed"):
        Warehouse().undo(report.load_id)
    warehouse.undo(report.load_id)
    assert rows(warehouse, "select pieces, part from parts, builtin_parts") == [(1, "P1")]


@pytest.mark.slow
def test_a_plugins_kind_displaces_the_built_in_one_in_a_new_warehouse(load):
    without_plugin = load(units="serial,model,sale_date / A,M,2024-01-25", parts=CATALOGUE)
    load(parts="part,component / P1,fan", claims="claim_id,serial,failure_date / 1,A,2024-02-25")
    load(claim_items="claim_id,part,is_causal / 1,P1,yes")
    warehouse = Warehouse(without_plugin.path, plugins=[STOCK])
    assert not warehouse.plugins().problems
    write_table("erp/parts.csv", "shelf,pieces / top,5")
    write_table("erp/builtin_parts.csv", "part,component / P2,door")
    warehouse.run("erp")
    assert value(warehouse, "select pieces from parts") == 5
    assert not warehouse.load("builtin_parts", "parts.csv").changed
    assert value(warehouse, "select subject from life_table where scope = 'component' and age_to is not null") == "fan"
    warehouse.undo(3)
    assert value(warehouse, "select subject from life_table where scope = 'component' and age_to is not null") == "pump"


def test_a_plugins_fields_gain_no_headers_from_later_kinds():
    names = ("status", "part", "market", "currency", "supplier", "rate", "item", "date")
    fields = as_kind(InputKind("mine", list(map(InputField, names)), key=["part"])).fields
    assert {field.name: field.headers[:1] for field in fields if field.headers} == {
        "status": ("state",),
        "part": ("part no",),
    }


@pytest.mark.slow
def test_attributes_fill_the_fields_that_they_stand_for():
    warehouse = released(
        with_attributes("units", "land", "country")
        + with_attributes("claims", "claim_status", "currency")
        + with_attributes("warranties", "sold_from", "verkauft_bis")
        + "update units set land = 'x', country = 'DE'; update claims set claim_status = 'Paid', currency = '€';"
        "update warranties set sold_from = '25.01.2020', verkauft_bis = '2030-01-25'"
    )
    warehouse.sql("select 1")
    assert rows(warehouse, "select distinct market, country from units") == [("DE", "DE")]
    assert rows(warehouse, "select distinct status, claim_status, currency from claims") == [("Paid", "Paid", "EUR")]
    assert rows(warehouse, "select distinct sold_from, sold_to::varchar from warranties") == [
        ("2020-01-25", "2030-01-25")
    ]
    model = value(warehouse, "select min(model) from warranties")
    terms = write_table("terms.csv", f"model,months,Sold From,Verkauft bis / {model},30,25.01.2020,2030-01-25")
    assert warehouse.load("warranties", terms).rows_replaced == 1


@pytest.mark.slow
def test_a_file_that_the_first_release_loaded_is_still_a_repeat():
    claims = write_table("claims.csv", "serial,failure_date,Status,Währung / A,2024-01-25,Paid,EUR")
    options = '{"map": {"failure_date": "failure_date", "serial": "serial"}}'
    digest = hashlib.sha256(claims.read_bytes()).hexdigest()
    fingerprint = hashlib.sha256(f"claims {digest} {options}".encode()).hexdigest()
    warehouse = released(f"update loads set fingerprint = '{fingerprint}' where kind = 'claims'")
    assert not warehouse.load("claims", claims).changed

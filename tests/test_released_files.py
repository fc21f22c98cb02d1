"""A warehouse written by any release opens whole. The files in fixtures/ are never rewritten."""

import gzip
from pathlib import Path

import pytest

from helpers import ROOT, rows, write_table
from relwarehouse import Warehouse

FILES = sorted((ROOT / "tests" / "fixtures").glob("format-*.duckdb.gz"))


def contents(warehouse, tables=None):
    listing = "select schema_name || '.' || table_name, list(column_name order by column_index) from duckdb_columns() "
    listing += (
        "where table_oid in (select table_oid from duckdb_tables() where table_name <> 'warehouse_info') group by all"
    )
    tables = tables or dict(rows(warehouse, listing))
    quoted = {table: ", ".join(f'"{column}"' for column in columns) for table, columns in tables.items()}
    return tables, {
        table: repr(rows(warehouse, f"select {names} from {table} order by all")) for table, names in quoted.items()
    }


def test_every_format_up_to_this_one_has_its_file(warehouse):
    ((version,),) = rows(warehouse, "select format_version from warehouse_info")
    assert {path.name for path in FILES} == {f"format-{number}.duckdb.gz" for number in range(2, version + 1)}


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_it_opens_whole_and_goes_on_working(path):
    Path("warehouse.duckdb").write_bytes(gzip.decompress(path.read_bytes()))
    warehouse = Warehouse()
    tables, before = contents(warehouse)
    views = [
        name
        for (name,) in rows(warehouse, "select schema_name || '.' || view_name from duckdb_views() where not internal")
    ]
    warehouse.sql("; ".join(f"select count(*) from {view}" for view in views))  # this upgrades it
    assert contents(warehouse, tables)[1] == before
    assert sum(text != "[]" for text in before.values()) > 30

    shapes = (
        "select model, estimate from latest.life_fit_parameters where scope = 'unit' and parameter = 'shape' order by 1"
    )
    stored = warehouse.sql(shapes)
    warehouse.analyze("fit")
    assert warehouse.sql(shapes).estimate.tolist() == pytest.approx(stored.estimate.tolist(), rel=1e-6)
    assert "came back" in warehouse.undo(int(warehouse.loads().query("rows_replaced > 0").load_id.max()))
    warehouse.load("units", write_table("more.csv", "serial,model,sale_date / new,HP-100,2025-01-01"))
    assert "Weibull" in warehouse.report().read_text(encoding="utf-8")

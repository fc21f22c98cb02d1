"""In a DuckDB client, the macros of an attached warehouse never answer from another one."""

import shutil

import duckdb
import pytest

from helpers import write_table


@pytest.mark.slow
@pytest.mark.parametrize("current", ["warehouse.duckdb", ":memory:"])
def test_a_macro_of_an_attached_copy_stops_until_that_copy_is_used(load, current):
    warehouse = load(life_data="age / 1 / 2")
    shutil.copy(warehouse.path, "a.duckdb")
    warehouse.load("life_data", write_table("none.csv", "age / 9"), replace=True)
    fit = "{distribution: 'exponential', parameters: map {'rate': 1.0}}"
    with duckdb.connect(current) as client:
        client.execute("attach 'a.duckdb' as old")
        assert client.sql("select sum(units) from old.life_table").fetchall() == [(2,)]
        with pytest.raises(duckdb.Error, match=r"`use old`|use_the_attached_warehouse_first"):
            client.sql("from old.life_table(as_of := date '2024-01-01')").fetchall()
        if current == ":memory:":
            with pytest.raises(duckdb.Error, match="use_the_attached_warehouse_first"):
                client.sql(f"select old.b_life({fit}, 0.5)").fetchall()
        else:
            assert client.sql("select sum(units) from life_table()").fetchall() == [(1,)]
        client.execute("use old")
        assert client.sql("select sum(units) from life_table()").fetchall() == [(2,)]
        assert client.sql(f"select b_life({fit}, 0.5)").fetchall() == [(pytest.approx(0.693147),)]

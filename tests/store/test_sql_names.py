"""The reader of SQL text finds the tables that DuckDB's own parser finds."""

import json
import re

import duckdb
import pytest

from helpers import ROOT
from relwarehouse.store import steps
from relwarehouse.store.sql_names import TableName, columns_read, names_mentioned, qualified_tables_read, tables_read

AWKWARD = {
    "select 1 from a, b as x, c y where n in (1, 2) order by d, e": "a b c",
    'from "My ""Own"" Table" join Main."B" using (x, y), c': 'b c my_"own"_table',
    "select 'from a', $$ join b $$, e'\\' from e' -- from c\n /* from d */ from f": "f",
    "select extract(year from d), trim(both 'x' from t), x is not distinct from y from a": "a",
    "select distinct a.from, 1 as join from a": "a",
    "select trim((select x from a)) from (b join c on b.x = c.x), lateral (from d), (values (1), (2)) as v (n)": "a b c d",
    "with a as (from a), b (x) as not materialized (from a, c) from b, main.b": "a b c",
    "with a as (from b), c as materialized (from d) (from a) union all (from c)": "b d",
    "with recursive r as (select 1 union all from r, a) select * from r": "a",
    "select (with a as (select 1) from a) from b union all from c select x, y": "b c",
    "from (with a as (select 1) from a), a": "a",
    "from x: a, y: b select [p, q], {'k': r, 'l': s}": "a b",
    "from a join b on a.x in [c, d], e": "a b e",
    "select cast(x as timestamp with time zone), y from a window w as (), v as ()": "a",
    "from (summarize a), (describe select * from b), (pivot c on x in (1) using sum(y))": "a b c",
    "from life_table(as_of := d, group_by := e), range(3)": "life_table range",
}


@pytest.mark.parametrize(("query", "expected"), AWKWARD.items())
def test_awkward_queries(query, expected):
    duckdb.extract_statements(query)  # it is valid SQL
    assert sorted(name.replace(" ", "_") for name in tables_read(query)) == expected.split()


def parsed_tables(connection, query):
    tables, ctes = set(), set()

    def note(node):
        if node.get("type") == "BASE_TABLE":
            tables.add(node["table_name"])
        elif node.get("type") == "TABLE_FUNCTION":
            tables.add(node["function"]["function_name"])
        ctes.update(cte["key"] for cte in node.get("map", ()))
        return node

    ((tree,),) = connection.execute("select json_serialize_sql(?)", [query]).fetchall()
    return None if json.loads(tree, object_hook=note)["error"] else tables - ctes


def test_it_agrees_with_duckdbs_parser_on_the_steps_and_the_cookbook():
    cookbook = re.findall(r"^```sql\n(.*?)^```", (ROOT / "docs" / "sql.md").read_text(encoding="utf-8"), re.S | re.M)
    with duckdb.connect() as connection:
        queries = [*cookbook, *(step.query for step in steps.library().values())]
        parsed = {query: tables for query in queries if (tables := parsed_tables(connection, query))}
    assert len(parsed) > 70
    assert {query: tables_read(query) for query in parsed} == parsed


def test_qualifiers_are_kept():
    assert qualified_tables_read('from Temp."main".a, b') == {TableName("a", "temp.main"), TableName("b")}


def test_the_columns_that_are_written_with_a_tables_name():
    assert columns_read('select a.x, b.y, "A"."Z" from a, b -- a.w', "a") == {"x", "z"}


def test_a_name_in_a_text_is_mentioned_and_one_in_a_comment_is_not():
    mentioned = names_mentioned("from query('from Life_Table'), \"my view\" -- claim_ages")
    assert {"life_table", "my view"} <= mentioned
    assert "claim_ages" not in mentioned


@pytest.mark.parametrize("text", ["", "from", "from a.", ")) from (", "with", "from 'a", "from a:"])
def test_broken_sql_is_left_for_duckdb_to_refuse(text):
    assert tables_read(text) <= {"a", "'"}

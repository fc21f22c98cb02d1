"""The tables, views and macros that users keep in the warehouse. A later release may use one of their names for a step."""

from collections.abc import Callable, Set
from typing import NamedTuple

from relwarehouse.store import assembled_claims, assembled_units, kept_tables, steps
from relwarehouse.store.database import Database, quote_text
from relwarehouse.store.sql_names import names_mentioned, qualified_tables_read

_OTHER_SCHEMAS = ("results", "latest", "history", "counted", "booked", kept_tables.SCHEMA)
_OBJECTS = f"""
select lower(name), schema_name = 'main', kind, definition from (
    select database_name, schema_name, table_name as name, 'table' as kind, '' as definition from duckdb_tables()
    union all select database_name, schema_name, view_name, 'table', sql from duckdb_views()
    where not internal
        and coalesce(comment, '') not in ({quote_text(assembled_units.COMMENT)}, {quote_text(assembled_claims.COMMENT)})
    union all
    select database_name, schema_name, function_name, function_type, macro_definition
    from duckdb_functions() where not internal
)
where database_name = 'warehouse' and schema_name not in {_OTHER_SCHEMAS}
    and not (schema_name = 'summary' and (starts_with(name, '_') or contains(definition, 'summary._')))"""
# Every release has this word in the macro of each public step, which tells that macro from a user's of the same name.
_OUR_MARK = "asked_as_of"


class UserObjects(NamedTuple):
    tables: frozenset[str]  # the tables and views in the schema main
    table_macros: frozenset[str]
    definitions: list[tuple[str, str]]  # the name and SQL of each view and macro

    def steps_needed(self, query: str) -> list[str]:
        """The public steps that the query might read, directly or through the user's views and macros."""
        names = self._names_reached(query, names_mentioned)
        return [name for name in steps.public() if name in names]

    def tables_behind(self, query: str) -> frozenset[str]:
        """The records and views that the query reads, directly or through the user's views and table macros."""
        return self._names_reached(query, _records_and_views)

    def might_read(self, query: str, view: str) -> bool:
        return view in self._names_reached(query, names_mentioned)

    def stored_results_behind(self, query: str) -> frozenset[str]:
        """What the query reads in the schemas of results, totals and history, with names such as `latest.life_fits`."""
        reached = self._names_reached(query, _records_and_views)
        texts = [query, *(sql for name, sql in self.definitions if name in reached)]
        tables = {
            (table.qualifier.split(".")[-1], table.name) for text in texts for table in qualified_tables_read(text)
        }
        return frozenset(f"{schema}.{name}" for schema, name in tables if schema in (*_OTHER_SCHEMAS, "summary"))

    def _names_reached(self, query: str, names_in: Callable[[str], Set[str]]) -> frozenset[str]:
        """The names in the query, and in each of the user's views and macros that those names lead to."""
        names = set(names_in(query))
        while more := {found for name, sql in self.definitions if name in names for found in names_in(sql)} - names:
            names |= more
        return frozenset(names)


def _records_and_views(query: str) -> set[str]:
    return {table.name for table in qualified_tables_read(query) if table.qualifier not in _OTHER_SCHEMAS}


def user_objects(db: Database) -> UserObjects:
    """Everything in the warehouse except the public steps, the results, the summary, the history and the counts from Spark."""
    found = db.rows(_OBJECTS)
    ours = {name for name, _, kind, text in found if kind == "table_macro" and _OUR_MARK in text} & set(steps.public())
    # Where our macro is, a view of its name is ours too, but a table is not. Only a table has no definition.
    found = [
        (name, in_main, kind, text) for name, in_main, kind, text in found if not (in_main and text and name in ours)
    ]
    return UserObjects(
        tables=frozenset(name for name, in_main, kind, _ in found if in_main and kind == "table"),
        table_macros=frozenset(name for name, in_main, kind, _ in found if in_main and kind == "table_macro"),
        definitions=[(name, text) for name, _, _, text in found if text],
    )

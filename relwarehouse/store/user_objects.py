"""The tables, views and macros that users keep beside ours. Any release may bring a step with one of their names."""

import re
from typing import NamedTuple

from relwarehouse.store import steps
from relwarehouse.store.database import Database

_OBJECTS = """
select lower(name), schema_name = 'main', kind, definition from (
    select database_name, schema_name, table_name as name, 'table' as kind, '' as definition from duckdb_tables()
    union all select database_name, schema_name, view_name, 'table', sql from duckdb_views() where not internal
    union all
    select database_name, schema_name, function_name, function_type, macro_definition
    from duckdb_functions() where not internal
)
where database_name = 'warehouse' and schema_name not in ('results', 'latest', 'history', 'counted')"""
# The macro of each public step holds this, in every release.
_OUR_MARK = "asked_as_of"


class UserObjects(NamedTuple):
    tables: frozenset[str]  # and views, in the schema main
    table_macros: frozenset[str]
    definitions: list[tuple[str, str]]  # the name and SQL of each view and macro

    def steps_read(self, sql: str) -> list[str]:
        """The public steps that the query names, itself or through these views and macros."""
        words = _words(sql)
        while more := {word for name, text in self.definitions if name in words for word in _words(text)} - words:
            words |= more
        return [name for name in steps.public() if name in words]


def user_objects(db: Database) -> UserObjects:
    """All but the public steps and the results."""
    found = db.rows(_OBJECTS)
    ours = {name for name, _, kind, text in found if kind == "table_macro" and _OUR_MARK in text} & set(steps.public())
    found = [(name, in_main, kind, text) for name, in_main, kind, text in found if not (in_main and name in ours)]
    return UserObjects(
        tables=frozenset(name for name, in_main, kind, _ in found if in_main and kind == "table"),
        table_macros=frozenset(name for name, in_main, kind, _ in found if in_main and kind == "table_macro"),
        definitions=[(name, text) for name, _, _, text in found if text],
    )


def _words(sql: str) -> set[str]:
    return {*re.findall(r"\w+", sql.lower()), *re.findall(r'"([^"]+)"', sql.lower())}

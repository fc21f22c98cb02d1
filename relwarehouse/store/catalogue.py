"""Describes the warehouse's tables, views and macros."""

from typing import Any

from relwarehouse.errors import RelwarehouseError
from relwarehouse.store import kept_tables
from relwarehouse.store.database import Database
from relwarehouse.wording import suggestion

_NAME = "case when schema_name = 'main' then {0} else schema_name || '.' || {0} end"
_OURS = f"database_name = 'warehouse' and schema_name <> '{kept_tables.SCHEMA}' and not internal"
_OBJECTS = f"""
    select {_NAME.format("table_name")} as name, 'table' as type, comment from duckdb_tables() where {_OURS}
    union all
    select {_NAME.format("view_name")}, 'view', comment from duckdb_views() where {_OURS}
    union all
    select function_name || '(' || array_to_string(parameters, ', ') || ')', 'macro', comment from duckdb_functions()
    where {_OURS} and function_type = 'macro' and not starts_with(function_name, '_')"""
COLUMNS = f"""
    select {_NAME.format("table_name")} as owner, column_name as name, lower(data_type) as type, comment, column_index
    from duckdb_columns() where {_OURS}"""


def list_objects(db: Database) -> list[dict[str, Any]]:
    """Every table, view and macro, with the summary first. history.X and results.X are left out: see X and latest.X."""
    return db.records(
        f"from ({_OBJECTS}) where not regexp_matches(name, '^(history|results)[.]') "
        "order by not starts_with(name, 'summary.'), contains(name, '.'), type desc, name"
    )


def describe(db: Database, name: str) -> list[dict[str, Any]]:
    """The object's own row, then one for each of its columns. An analyzer's table may be named without `latest.`."""
    objects = {row["name"].partition("(")[0].lower(): row for row in db.records(_OBJECTS)}
    plain = name.lower().removeprefix("main.")
    found = objects.get(plain) or objects.get(f"latest.{plain}")
    if found is None:
        names = [*objects, *(known.removeprefix("latest.") for known in objects)]
        raise RelwarehouseError(
            f"The warehouse has no table or view called {name}.{suggestion(plain, names)} `relwarehouse schema` lists them."
        )
    return [
        found,
        *db.records(
            f"select name, type, comment from ({COLUMNS}) where owner = ? order by column_index", [found["name"]]
        ),
    ]

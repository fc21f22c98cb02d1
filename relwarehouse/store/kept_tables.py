"""The private schema `_kept`, which holds what a later command can reuse. A user may drop it at any time."""

from relwarehouse.store.database import Database, Parameters, quote_name, quote_text

SCHEMA = "_kept"


def kept_tables(db: Database) -> dict[str, str]:
    """Each table of the schema, with its comment."""
    in_schema = f"database_name = 'warehouse' and schema_name = '{SCHEMA}'"
    return dict(db.rows(f"select table_name, coalesce(comment, '') from duckdb_tables() where {in_schema}"))


def qualified(name: str) -> str:
    return f"warehouse.{SCHEMA}.{quote_name(name)}"


def keep_table(db: Database, name: str, query: str, about: str, parameters: Parameters = None) -> None:
    """Store the query's rows, in place of any table of that name."""
    with db.transaction():
        db.run(f"create schema if not exists warehouse.{SCHEMA}")
        db.run(f"create or replace table {qualified(name)} as {query}", parameters)
        db.run(f"comment on table {qualified(name)} is {quote_text(about)}")

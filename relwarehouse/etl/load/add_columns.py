"""Gives a kind's table and its history table the columns that a load needs: attributes, and the fields of a plugin's kind."""

from collections.abc import Mapping
from itertools import islice
from typing import NamedTuple

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.kinds.declaration import SQL_TYPES, Kind
from relwarehouse.etl.load.displaced_kinds import make_room_for
from relwarehouse.store import migrations
from relwarehouse.store.database import Database, quote_name, quote_text
from relwarehouse.wording import excerpt


class _Column(NamedTuple):
    sql_type: str
    comment: str


# Until a load commits, DuckDB keeps a copy of a table's definition for each column that is added or described. So the
# number of such changes, times the table's width, is kept below this, and a very wide table's attributes get no comments.
_COLUMNS_COPIED = 40_000
_PROVENANCE_COLUMNS = {
    "load_id": _Column("integer", "The load that brought this row; `loads` names its file."),
    "source_line": _Column("bigint", "Line of the file, or row of the sheet or query, counted from 1."),
}


def add_attributes(db: Database, kind: Kind, header_by_name: Mapping[str, str]) -> None:
    """Add a text column for each attribute that the table does not have yet."""
    columns = {
        name: _Column("varchar", f"Attribute, as text, from the column {excerpt(header or name)}.")
        for name, header in header_by_name.items()
    }
    _add_missing_columns(db, kind, columns)


def prepare_table(db: Database, kind: Kind) -> None:
    """Create the tables of a plugin's kind, or add its new fields to them. Migrations do this for the built-in kinds."""
    if not kind.is_plugin:
        return
    make_room_for(db, kind)
    schemas = db.column(
        "select table_schema from information_schema.tables where table_catalog = 'warehouse' and table_name = ?",
        [kind.name],
    )
    fields = {field.name: _Column(SQL_TYPES[field.type], field.comment) for field in kind.fields}
    if "history" in schemas:
        _add_missing_columns(db, kind, fields)
    elif "main" in schemas:
        raise RelwarehouseError(f"A plugin's input kind cannot be called {kind.name}: that name is in use.")
    else:
        first = {field.name: fields[field.name] for field in kind.fields if not field.is_added_later}
        columns = first | _PROVENANCE_COLUMNS | fields
        replaced_by = {"replaced_by": _Column("integer", migrations.REPLACED_BY)}
        _create_table(db, kind.table, kind.comment, columns)
        _create_table(db, kind.history, migrations.history_comment(kind.name), columns | replaced_by)


def _create_table(db: Database, table: str, comment: str, columns: Mapping[str, _Column]) -> None:
    definitions = ", ".join(f"{quote_name(name)} {column.sql_type}" for name, column in columns.items())
    db.run(f"create table {table} ({definitions})")
    db.run(f"comment on table {table} is {quote_text(comment)}")
    _comment_on_columns(db, table, columns)


def _add_missing_columns(db: Database, kind: Kind, columns: Mapping[str, _Column]) -> None:
    existing = db.column_types(kind.table) if columns else {}
    missing = {name: column for name, column in columns.items() if name not in existing}
    if not missing:
        return
    most_changes = _COLUMNS_COPIED // (len(existing) + len(missing))
    for table in (kind.table, kind.history):
        if len(missing) <= most_changes:
            for name, column in missing.items():
                db.run(f"alter table {table} add column {quote_name(name)} {column.sql_type}")
            _comment_on_columns(db, table, missing)
        else:
            described = _rebuild_table(db, kind.name, table, missing)
            _comment_on_columns(
                db, table, dict(islice((described | missing).items(), max(most_changes, len(kind.fields)) + 8))
            )


def _rebuild_table(db: Database, name: str, table: str, added: Mapping[str, _Column]) -> dict[str, _Column]:
    """Add many columns at once, keeping the rows and the user's indexes. Returns the earlier columns' comments."""
    schema = "history" if table.startswith("history.") else "main"
    is_table = "database_name = 'warehouse' and schema_name = $1 and table_name = $2"
    definition, comment = db.rows(f"select sql, comment from duckdb_tables() where {is_table}", [schema, name])[0]
    indexes = db.column(f"select sql from duckdb_indexes() where {is_table}", [schema, name])
    described = db.rows(
        f"select column_name, data_type, comment from duckdb_columns() where {is_table} and comment is not null "
        "order by column_index",
        [schema, name],
    )
    earlier = definition[definition.index("(") + 1 : definition.rindex(")")]
    later = ", ".join(f"{quote_name(name)} {column.sql_type}" for name, column in added.items())
    db.run(
        f"""create temp table "#narrow" as from {table}; drop table {table}; create table {table} ({earlier}, {later});
        insert into {table} by name from "#narrow"; drop table "#narrow";
        comment on table {table} is {quote_text(comment or "")}; {" ".join(indexes)}"""
    )
    return {column: _Column(sql_type, text) for column, sql_type, text in described}


def _comment_on_columns(db: Database, table: str, columns: Mapping[str, _Column]) -> None:
    db.run(
        "".join(
            f"comment on column {table}.{quote_name(name)} is {quote_text(column.comment)};"
            for name, column in columns.items()
        )
    )

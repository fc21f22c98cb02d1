"""Gives a kind's table the columns that a load needs: attributes, and the fields of a plugin's kind."""

from collections.abc import Mapping

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.kinds import KINDS
from relwarehouse.etl.kinds.declaration import SQL_TYPES, Kind
from relwarehouse.store import schema
from relwarehouse.store.database import Database, quote_name, quote_text
from relwarehouse.wording import excerpt

_PROVENANCE = {
    "load_id": ("integer", "The load that brought this row; `loads` names its file."),
    "source_line": ("bigint", "Line of the file, or row of the sheet or query, counted from 1."),
}


def add_attributes(db: Database, kind: Kind, attributes: Mapping[str, str]) -> None:
    """`attributes` maps each column's name to the header that it comes from."""
    about = "Attribute, as text, from the column {}."
    _add_columns(
        db, kind, {name: ("varchar", about.format(excerpt(header or name))) for name, header in attributes.items()}
    )


def prepare_table(db: Database, kind: Kind) -> None:
    """Create or widen the table of a plugin's kind. The built-in kinds have migrations."""
    if kind.name in KINDS:
        return
    schemas = db.column(
        "select table_schema from information_schema.tables where table_catalog = 'warehouse' and table_name = ?",
        [kind.name],
    )
    fields = {field.name: (SQL_TYPES[field.type], field.comment) for field in kind.fields}
    if "history" not in schemas:
        if "main" in schemas:
            raise RelwarehouseError(f"A plugin's input kind cannot be called {kind.name}: that name is in use.")
        for table, comment, columns in (
            (kind.table, kind.comment, fields | _PROVENANCE),
            (
                kind.history,
                schema.history_comment(kind.name),
                fields | _PROVENANCE | {"replaced_by": ("integer", schema.REPLACED_BY)},
            ),
        ):
            db.run(
                f"create table {table} ({', '.join(f'{quote_name(name)} {sql}' for name, (sql, _) in columns.items())})"
            )
            db.run(f"comment on table {table} is {quote_text(comment)}")
            _comment(db, table, columns)
    _add_columns(db, kind, fields)


def _add_columns(db: Database, kind: Kind, columns: Mapping[str, tuple[str, str]]) -> None:
    existing = db.column_types(kind.table) if columns else {}
    added = {name: column for name, column in columns.items() if name not in existing}
    for table in (kind.table, kind.history) if added else ():
        for name, (sql_type, _) in added.items():
            db.run(f"alter table {table} add column {quote_name(name)} {sql_type}")
        _comment(db, table, added)


def _comment(db: Database, table: str, columns: Mapping[str, tuple[str, str]]) -> None:
    db.run(
        "".join(
            f"comment on column {table}.{quote_name(name)} is {quote_text(about)};"
            for name, (_, about) in columns.items()
        )
    )

"""Keeps a built-in kind apart from a user's table or a plugin's kind of the same name (see `store.kind_tables`)."""

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.kinds import DISPLACED_KINDS, KINDS
from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.store import schema
from relwarehouse.store.database import Database
from relwarehouse.store.kind_tables import LATER_KINDS, displaced_kinds, displaced_name


def as_stored(db: Database, kind: Kind) -> Kind:
    """The kind under the name that its table has in this warehouse."""
    name = kind.usual_name
    if kind.is_plugin or name not in LATER_KINDS:
        return kind
    return DISPLACED_KINDS[displaced_name(name)] if name in displaced_kinds(db) else KINDS[name]


def owner_of_table(db: Database, kind: Kind) -> Kind:
    """The kind whose rows are in the table that has this kind's name, which may be another kind of the same name."""
    if kind.name not in LATER_KINDS:
        return kind
    if kind.name not in displaced_kinds(db):
        return KINDS[kind.name]
    if not kind.is_plugin:
        raise RelwarehouseError(
            f"The table {kind.name} belongs to a plugin that is not installed. Install the plugin, and try again."
        )
    return kind


def make_room_for(db: Database, plugin_kind: Kind) -> None:
    """If a built-in kind has the table of a plugin's kind, rename that table, with its history and its loads."""
    name, new_name = plugin_kind.name, displaced_name(plugin_kind.name)
    if name not in LATER_KINDS or name in displaced_kinds(db):
        return
    if index := db.value("select min(index_name) from duckdb_indexes() where table_name = ?", [name]):
        raise RelwarehouseError(
            f"A plugin needs the table name {name}, but the index {index} keeps the built-in table from being renamed "
            f"to {new_name}. Drop the index, and try again."
        )
    db.run(f"alter table {name} rename to {new_name}; alter table history.{name} rename to {new_name}")
    db.run("update loads set kind = ? where kind = ?", [new_name, name])
    schema.define_views(db)

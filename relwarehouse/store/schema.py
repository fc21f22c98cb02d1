"""Brings a file up to this release: numbered migrations for tables, then views, macros and comments."""

import hashlib
import json
import re
from functools import cache
from pathlib import Path

from relwarehouse.bundled import bundled
from relwarehouse.errors import RelwarehouseError
from relwarehouse.store import results, spark_counts, steps
from relwarehouse.store.database import Database, quote_name, quote_text
from relwarehouse.store.user_objects import user_objects

REPLACED_BY = "The load that replaced this row; the row's own load if that was undone."
_IN_MAIN = "database_name = 'warehouse' and schema_name = 'main'"


def migrations() -> list[Path]:
    return sorted((bundled("sql") / "migrations").glob("*.sql"))


@cache
def view_types() -> dict[str, dict[str, str]]:
    """The type of each column of each public view."""
    return dict(json.loads((bundled("sql") / "view_types.json").read_text(encoding="utf-8")))


def history_comment(table: str) -> str:
    return f"Rows of {table} that were replaced, or whose load was undone."


def foreign(path: Path) -> RelwarehouseError:
    return RelwarehouseError(
        f"{path} is not a relwarehouse warehouse, and was not changed. Name another file with --db."
    )


def needs_upgrade(db: Database, path: Path) -> bool:
    """Whether the file is older than this release. One that is newer, or not ours, is refused."""
    version = _format_version(db)
    if version == 0:
        raise foreign(path)
    if version > len(migrations()):
        raise RelwarehouseError(
            f"{path} was written by a newer relwarehouse (format {version}; this one reads up to "
            f"{len(migrations())}), and was not changed. Upgrade relwarehouse to open it."
        )
    return version < len(migrations()) or db.value("select definitions from warehouse_info") != _digest()


def has_old_tables(db: Database) -> bool:
    return _format_version(db) < len(migrations())


def upgrade(db: Database) -> None:
    with db.transaction():
        for migration in migrations()[_format_version(db) :]:
            text = migration.read_text(encoding="utf-8")
            db.run(text + "\n" + "\n".join(_comments(text)))
        define_views(db)
        results.rebuild_latest(db)
        db.run("update warehouse_info set format_version = ?, definitions = ?", [len(migrations()), _digest()])


def define_views(db: Database) -> None:
    taken = _names_taken(db)
    db.run(
        "\n".join(_definitions([name for name in steps.public() if name not in taken], spark_counts.stored_steps(db)))
    )


def _names_taken(db: Database) -> frozenset[str]:
    if not db.value(f"select 1 from duckdb_views() where {_IN_MAIN} and not internal limit 1"):
        return frozenset()  # a new file is spared the slow listing of functions
    own = user_objects(db)
    return own.tables | own.table_macros


def _format_version(db: Database) -> int:
    is_ours = db.value(
        f"select count(*) from duckdb_columns() where {_IN_MAIN} "
        "and table_name = 'warehouse_info' and column_name = 'format_version'"
    )
    return (db.value("select format_version from warehouse_info") or 0) if is_ours else 0


def _comments(migration: str) -> list[str]:
    """Statements that store the comment at the end of each line of a `create table`."""
    statements = []
    for table, comment, body in re.findall(r"^create table (\S+) \(  -- (.+)\n((?:    .*\n)+)", migration, re.M):
        columns = re.findall(r"^    (\w+) .*?  -- (.+)$", body, re.M)
        tables = [(table, comment, columns)]
        if f"create table history.{table} " in migration:
            tables.append((f"history.{table}", history_comment(table), [*columns, ("replaced_by", REPLACED_BY)]))
        for name, about, described in tables:
            statements.append(f"comment on table {name} is {quote_text(about)};")
            statements += [f"comment on column {name}.{quote_name(c)} is {quote_text(text)};" for c, text in described]
    return statements


def _definitions(views: list[str], counted_steps: frozenset[str]) -> list[str]:
    macros = (bundled("sql") / "macros.sql").read_text(encoding="utf-8")
    statements = [macros]
    for comment, name in re.findall(r"^-- (.+)\ncreate or replace macro (\w+)", macros, re.M):
        statements.append(f"comment on macro {name} is {quote_text(comment)};")
    for name in views:
        step = steps.library()[name]
        about = quote_text(step.comment)
        macro = f"create or replace macro {name}(as_of := null, group_by := null) as table"
        view, real = (
            f"create or replace view {name} as from {name}();",
            f"{macro} {steps.macro_body(name, name in counted_steps)};",
        )
        known = view_types().get(name, {})
        if list(known) == [column for column, _ in step.columns]:
            # Creating a view plans its whole query to learn its types. A stand-in saves half a second per new file.
            stand_in = ", ".join(f"cast(null as {kind}) as {quote_name(column)}" for column, kind in known.items())
            statements += [f"{macro} select {stand_in};", view]
        else:
            statements += [real, view]
        statements += [
            f"comment on view {name} is {about};",
            *(f"comment on column {name}.{column} is {quote_text(text)};" for column, text in step.columns),
            real,
            f"comment on macro table {name} is {about};",
        ]
    return statements


@cache
def _digest() -> str:
    """Of the SQL and of the code that assembles it. Reading them is quicker than assembling them on every start."""
    sources = [
        *sorted(bundled("sql").rglob("*.*")),
        *(Path(str(module.__file__)) for module in (spark_counts, results, steps)),
        Path(__file__),
    ]
    return hashlib.sha256(
        b"".join(path.read_bytes().replace(b"\r", b"") for path in sources if path.is_file())
    ).hexdigest()

"""Result tables: `results.<table>` keeps every run, and `latest.<table>` shows the newest for each selection."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from relwarehouse.bundled import bundled
from relwarehouse.errors import RelwarehouseError
from relwarehouse.result_columns import KEY_COLUMNS, STATUS, Table
from relwarehouse.store import summary
from relwarehouse.store.database import Database, create_view, quote_name, quote_text
from relwarehouse.store.sql_names import columns_read, qualified_tables_read
from relwarehouse.store.steps import parse_step

_IN_RESULTS = "database_name = current_database() and schema_name = 'results'"
HOST_TABLES = ("findings", "figures")
LATEST_NOTE = "Newest runs only. Filter on scope and group_by before you add up."
_FIRST_OWN_RUN = "relwarehouse_first_own_run"  # a variable of the connection


def _latest_query(table: str, catalogue: str = "") -> str:
    """The query behind `latest.<table>`: each row, unless a newer run of its analyzer covered the same selection.

    A run that the user asked for counts as newer than any that was made on another's behalf. Runs with a condition are
    neither shown nor hide anything.
    """
    precedence = (
        f"({{0}}.needed_by is null or coalesce({{0}}.run_id >= getvariable('{_FIRST_OWN_RUN}'), false), {{0}}.run_id)"
    )
    # A run covers its whole selection, even where it wrote no rows, so that a subject which has vanished does not linger.
    return f"""
        select result.*
        from {catalogue}results.{quote_name(table)} as result
        join {catalogue}main.runs as own on own.run_id = result.run_id
        where own.condition is null and not exists (
            select 1 from {catalogue}main.runs as newer
            where newer.analyzer = own.analyzer and newer.status <> 'failed'
                and {precedence.format("newer")} > {precedence.format("own")}
                and newer.condition is null and newer.group_by is not distinct from result.group_by
                and (newer.model is null or newer.model = result.model)
                and (newer.scope is null or newer.scope = result.scope)
                and (newer.subject is null or newer.subject = result.subject)
                and not exists (
                    select 1 from {catalogue}main.run_errors as error
                    where error.run_id = newer.run_id and error.model = result.model and error.scope = result.scope
                        and (error.subject is null or error.subject = result.subject)
                        and error.group_value is not distinct from result.group_value
                )
        )"""


def prefer_runs_from(db: Database, run_id: int | None) -> None:
    """On this connection, let `latest` show the runs from this one on, even those that were made on another's behalf."""
    db.run(f"set variable {_FIRST_OWN_RUN} = cast({run_id or 'null'} as integer)")


def next_run_id(db: Database) -> int:
    return int(db.value("select coalesce(max(run_id), 0) + 1 from runs"))


def table_names(db: Database) -> list[str]:
    """Every table in the schema `results`: the host's own, and those of the analyzers that have run."""
    return [*HOST_TABLES, *db.column("select name from result_tables")]


def rebuild_latest(db: Database) -> None:
    for table in table_names(db):
        create_latest(db, table)
    _create_result_views(db)


def result_views() -> dict[str, str]:
    """The SQL of the views over stored fits, by name, in the order in which they must be created."""
    paths = sorted((bundled("sql") / "results").glob("*.sql"))
    return {path.stem.partition("_")[2]: path.read_text(encoding="utf-8") for path in paths}


def _create_result_views(db: Database) -> None:
    """Create each view in `sql/results` whose tables and columns exist by now."""
    columns = set(db.rows(f"select table_name, column_name from duckdb_columns() where {_IN_RESULTS}"))
    views, created = result_views(), set[str]()
    for name, text in views.items():
        step = parse_step(name, text, set(views))
        needed = {
            (table, column) for table in _latest_tables_read(text) for column in ("run_id", *columns_read(text, table))
        }
        if columns >= needed and created >= set(step.inputs):
            # In memory it goes into `latest`, which is the schema that analyzers' connections search there.
            create_view(db, f"latest.{name}" if _is_in_memory(db) else name, text, step.comment, dict(step.columns))
            created.add(name)


def _latest_tables_read(query: str) -> set[str]:
    return {table.name for table in qualified_tables_read(query) if table.qualifier == "latest"}


def _is_in_memory(db: Database) -> bool:
    """Whether this is the connection of `scratch_results`."""
    return bool(db.value("select current_database() = 'memory'"))


def create_latest(db: Database, table: str) -> None:
    # A stored view must not name its database, which other programs attach under other names.
    query = _latest_query(table, "memory." if _is_in_memory(db) else "")
    view = f"latest.{quote_name(table)}"
    place = f"{_IN_RESULTS} and table_name = ?"
    about = db.value(f"select comment from duckdb_tables() where {place}", [table])
    columns = db.rows(
        f"select column_name, coalesce(comment, column_name) from duckdb_columns() where {place}", [table]
    )
    create_view(db, view, query, f"{about} {LATEST_NOTE}", dict(columns))


def check_tables(db: Database, analyzer: str, tables: Sequence[Table]) -> None:
    """Refuse a table that another analyzer owns, or a column whose type has changed."""
    owners = dict(db.rows("select name, analyzer from result_tables"))
    for table in tables:
        owner = "relwarehouse itself" if table.name in HOST_TABLES else owners.get(table.name, analyzer)
        if owner != analyzer:
            raise RelwarehouseError(f"Its table {table.name} belongs to {owner}. Give the table another name.")
        stored = db.column_types(f"results.{quote_name(table.name)}") if table.name in owners else {}
        for column in table.columns:
            if stored.get(column.name, column.sql_type).lower() != column.sql_type:
                raise RelwarehouseError(
                    f"Column {column.name} of its table {table.name} is {column.sql_type}, but earlier runs stored "
                    f"{stored[column.name].lower()}. Give the column another name."
                )


def prepare_table(db: Database, analyzer: str, table: Table) -> None:
    """Create a result table, or add the columns that it has gained. The rows of earlier runs are kept."""
    target = f"results.{quote_name(table.name)}"
    columns = {column.name: column for column in (*KEY_COLUMNS, *table.columns, STATUS)}
    if db.value("select count(*) from result_tables where name = ?", [table.name]):
        stored = db.column_types(target)
        added = [column for column in columns.values() if column.name not in stored]
        statements = [f"alter table {target} add column {quote_name(c.name)} {c.sql_type};" for c in added]
        db.run("update result_tables set in_report = ? where name = ?", [table.in_report, table.name])
    else:
        added = list(columns.values())
        statements = [
            f"create table {target} ({', '.join(f'{quote_name(c.name)} {c.sql_type}' for c in added)});",
            f"comment on table {target} is {quote_text(table.comment)};",
        ]
        db.run("insert into result_tables values (?, ?, ?)", [table.name, analyzer, table.in_report])
    if added:
        statements += [f"comment on column {target}.{quote_name(c.name)} is {quote_text(c.comment)};" for c in added]
        db.run("\n".join(statements))
        create_latest(db, table.name)
        if table.name in summary.RESULT_TABLES and not _is_in_memory(db):
            summary.define_estimates(db)
        if any(table.name in _latest_tables_read(text) for text in result_views().values()):
            _create_result_views(db)


def append_rows(db: Database, table: str, keys: Sequence[Mapping[str, object]], arrays: Mapping[str, Any]) -> None:
    """Append rows that are given as an array for each column.

    `keys` holds the key columns of each group, and `arrays["#"]` gives each row's index in `keys`.
    """
    # The keys are looked up in lists, because a join would lose the order of the rows.
    values = {
        column.name: f"""cast({quote_text(json.dumps([key[column.name] for key in keys], default=str))}::json """
        f"""as {column.sql_type}[])[new_rows."#" + 1]"""
        for column in (*KEY_COLUMNS, STATUS)
    }
    for name in arrays.keys() - {"#"}:
        given = f"new_rows.{quote_name(name)}"
        # A row's own subject or status overrides that of its group.
        values[name] = f"coalesce(cast({given} as varchar), {values[name]})" if name in values else given
    columns = dict(arrays)
    with db.registered("new_rows", columns):
        selected = ", ".join(f"{value} as {quote_name(name)}" for name, value in values.items())
        db.run(f"insert into results.{quote_name(table)} by name select {selected} from new_rows")
    columns.clear()  # DuckDB holds on to the dict until the transaction ends


def is_shown(
    db: Database, analyzer: str, model: str | None, scope: str | None, subject: str | None, by: str | None
) -> bool:
    """Whether `latest` has rows of this analyzer and selection."""
    covered = (
        "model = coalesce(?, model) and scope = coalesce(?, scope) and subject is not distinct from coalesce(?, subject) "
        "and group_by is not distinct from ?"
    )
    return any(
        db.value(f"select 1 from latest.{quote_name(table)} where {covered} limit 1", [model, scope, subject, by])
        for table in db.column("select name from result_tables where analyzer = ?", [analyzer])
    )


def loads_in_force(db: Database) -> list[int]:
    return db.column("select load_id from loads where undone_at is null order by load_id")

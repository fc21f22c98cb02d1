"""Takes back what an analysis had stored by the time that it was refused.

An analysis cannot be one transaction. Analyzers read on connections of their own, which see only what is committed:
the tables of plugins' input kinds, and the results of the analyzers that they need.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from relwarehouse.errors import RelwarehouseError
from relwarehouse.store import summary
from relwarehouse.store.database import Database, quote_name
from relwarehouse.store.pruning import delete_runs
from relwarehouse.store.results import rebuild_latest

_TABLES_AND_VIEWS = """
select 'view', schema_name, view_name from duckdb_views() where database_name = 'warehouse' and not internal
union all
select 'table', schema_name, table_name from duckdb_tables() where database_name = 'warehouse'"""
_TABLE_COLUMNS = """
select schema_name, table_name, column_name
from duckdb_columns() semi join duckdb_tables() using (database_name, schema_name, table_name)
where database_name = 'warehouse'"""


@contextmanager
def undone_if_refused(db: Database) -> Iterator[None]:
    """If the block raises `RelwarehouseError`, remove the runs, tables, views and columns that it added."""
    last_run = db.value("select coalesce(max(run_id), 0) from runs")
    tables_and_views, columns = set(db.rows(_TABLES_AND_VIEWS)), set(db.rows(_TABLE_COLUMNS))
    try:
        yield
    except RelwarehouseError:
        dropped = set()
        with db.transaction():
            for kind, schema, name in set(db.rows(_TABLES_AND_VIEWS)) - tables_and_views:
                db.run(f"drop {kind} warehouse.{schema}.{quote_name(name)}")
                if schema == "results":
                    db.run("delete from result_tables where name = ?", [name])
                    dropped.add(name)
            if dropped.intersection(summary.RESULT_TABLES):
                summary.define_estimates(db)
            # A table gains columns when a newer version of its plugin first runs.
            if added_columns := set(db.rows(_TABLE_COLUMNS)) - columns:
                for schema, table, column in added_columns:
                    db.run(f"alter table warehouse.{schema}.{quote_name(table)} drop column {quote_name(column)}")
                rebuild_latest(db)
            delete_runs(db, db.column(f"select run_id from runs where run_id > {last_run}"))
        raise

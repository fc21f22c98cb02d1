"""Counts that were made elsewhere, on Spark. They live in the schema `counted`, and join the views of their names."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

from relwarehouse.store.database import Database, quote_name, quote_text

# The public views whose rows are counts. The others list single units or claims, which never leave Spark.
COUNT_VIEWS = ("life_table", "cohort_lives", "claim_counts", "cover_counts", "watched_ages", "model_rules")
LOAD_KIND = "counts"

_SNAPSHOTS = """
create schema if not exists counted;
create table if not exists counted.snapshots (load_id integer, first_as_of date, last_as_of date, group_by varchar);
comment on table counted.snapshots is 'One row per counting on Spark.';
comment on column counted.snapshots.load_id is 'Its entry in loads.';
comment on column counted.snapshots.first_as_of is 'The earliest as-of date of its models.';
comment on column counted.snapshots.last_as_of is 'The latest as-of date of its models.';
comment on column counted.snapshots.group_by is 'Attribute that it was split by.';
"""
# The one counting that answers `analysis`: of the date asked for, or else of the latest date.
_IN_FORCE = """(
    select load_id from counted.snapshots as counting join loads using (load_id) cross join analysis
    where undone_at is null and counting.group_by is not distinct from analysis.group_by
        and (asked_as_of is null or (first_as_of = asked_as_of and last_as_of = asked_as_of))
    order by last_as_of desc, load_id desc limit 1
)"""


def has_counts(db: Database) -> bool:
    return bool(
        db.value("select count(*) from duckdb_schemas() where database_name = 'warehouse' and schema_name = 'counted'")
    )


def counted_rows(table: str) -> str:
    """A query, which needs `analysis`, for the stored rows that answer it."""
    return f"select * exclude (load_id) from counted.{table} where load_id = {_IN_FORCE}"


def counted_models(db: Database) -> set[str]:
    """The models that any counting in force holds."""
    query = "select distinct model from counted.models join loads using (load_id) where undone_at is null"
    return set(db.column(query)) if has_counts(db) else set()


def store_rows(
    db: Database, load_id: int, table: str, comment: str, columns: Mapping[str, tuple[str, str]], rows: Path
) -> int:
    """`columns` gives each one's type and comment; `rows` is a file of JSON lines."""
    target = f"counted.{table}"
    db.run(f"{_SNAPSHOTS} create table if not exists {target} (load_id integer)")
    described = {"load_id": ("integer", "The counting; see loads."), **columns}
    db.run(
        f"comment on table {target} is {quote_text(f'Counted on Spark. {comment}')};"
        + "".join(
            f"alter table {target} add column if not exists {quote_name(name)} {kind};"
            f"comment on column {target}.{quote_name(name)} is {quote_text(about)};"
            for name, (kind, about) in described.items()
        )
    )
    types = ", ".join(f"{quote_name(name)}: {quote_text(kind)}" for name, (kind, _) in columns.items())
    source = f"read_json({quote_text(str(rows))}, format = 'newline_delimited', columns = {{{types}}})"
    return int(db.value(f"insert into {target} by name select {load_id} as load_id, * from {source}"))


def store_snapshot(db: Database, load_id: int, dates: list[date], group_by: str | None) -> None:
    db.run("insert into counted.snapshots values (?, ?, ?, ?)", [load_id, min(dates), max(dates), group_by])

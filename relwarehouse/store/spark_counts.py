"""Counts that were made elsewhere, on Spark. They live in the schema `counted`, and join the views of their names."""

import json
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import NamedTuple

from relwarehouse.store.database import Database, quote_name, quote_text

# What a counting holds if its load does not say.
_FIRST_STEPS = ("life_table", "cohort_lives", "claim_counts", "cover_counts", "watched_ages", "model_rules")
# The public views whose rows are counts. The others list single units or claims, which never leave Spark.
COUNT_VIEWS = (*_FIRST_STEPS, "mode_counts", "history_counts")
# Counts that only the corrections read.
CORRECTION_STEPS = ("report_lags", "usage_readings", "failure_usages")
STEPS = (*COUNT_VIEWS, *CORRECTION_STEPS)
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


class Counting(NamedTuple):
    models: frozenset[str] = frozenset()
    steps: frozenset[str] = frozenset()


def stored_steps(db: Database) -> frozenset[str]:
    """The steps that have a table of counts: none until the first counting, and fewer after an earlier release's."""
    tables = "select table_name from duckdb_tables() where database_name = 'warehouse' and schema_name = 'counted'"
    return frozenset(db.column(tables)).intersection(STEPS)


def counting_in_force(db: Database, as_of: date | None, group_by: str | None) -> Counting:
    """What is held for this date and grouping, in a warehouse that has counts."""
    rows = db.rows(
        "with analysis as (select cast(? as date) as asked_as_of, cast(? as varchar) as group_by) "
        f"select list(model), options from counted.models join loads using (load_id) where load_id = {_IN_FORCE} "
        "group by options",
        [as_of, group_by],
    )
    for models, options in rows:
        return Counting(frozenset(models), frozenset(json.loads(options).get("steps", _FIRST_STEPS)))
    return Counting()


def counted_rows(table: str) -> str:
    """A query, which needs `analysis`, for the stored rows that answer it."""
    return f"select * exclude (load_id) from counted.{table} where load_id = {_IN_FORCE}"


def counted_models(db: Database) -> set[str]:
    """The models that any counting in force holds."""
    query = "select distinct model from counted.models join loads using (load_id) where undone_at is null"
    return set(db.column(query)) if stored_steps(db) else set()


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

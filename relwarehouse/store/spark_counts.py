"""The counts that Spark made, which are stored in the schema `counted`.

A counting is one run of `relwarehouse count`, for one as-of date and grouping. It fills a table for each step in
`STEPS`, whose rows are then added to the rows that the step of that name computes from the loaded records.
"""

import json
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import NamedTuple

from relwarehouse.store.database import Database, quote_name, quote_text

# The steps that the first release counted. Its countings do not list their steps in `loads`.
_FIRST_RELEASE_STEPS = ("life_table", "cohort_lives", "claim_counts", "cover_counts", "watched_ages", "model_rules")
# The public views whose rows are counts. The others list single units or claims, which never leave Spark.
COUNT_VIEWS = (
    *_FIRST_RELEASE_STEPS,
    "mode_counts",
    "history_counts",
    "component_windows",
    "subject_covers",
    "claim_totals",
)
# Counts that only the corrections read.
CORRECTION_STEPS = ("report_lags", "usage_readings", "failure_usages")
STEPS = (*COUNT_VIEWS, *CORRECTION_STEPS)
LOAD_KIND = "counts"

_CREATE_SCHEMA = """
create schema if not exists counted;
create table if not exists counted.snapshots (load_id integer, first_as_of date, last_as_of date, group_by varchar);
comment on table counted.snapshots is 'One row per counting: a run of relwarehouse count on Spark.';
comment on column counted.snapshots.load_id is 'The entry in loads for the counting.';
comment on column counted.snapshots.first_as_of is 'The earliest as-of date among the models counted.';
comment on column counted.snapshots.last_as_of is 'The latest as-of date among the models counted.';
comment on column counted.snapshots.group_by is 'The attribute that the counts were grouped by.';
"""
# The load_id of the counting in force: the newest one with the grouping and as-of date in `analysis`. If no date was
# asked for, it is the one with the latest as-of date.
_IN_FORCE = """(
    select load_id from counted.snapshots as counting join loads using (load_id) cross join analysis
    where undone_at is null and counting.group_by is not distinct from analysis.group_by
        and (asked_as_of is null or (first_as_of = asked_as_of and last_as_of = asked_as_of))
    order by last_as_of desc, load_id desc limit 1
)"""


class Counting(NamedTuple):
    """The models and steps that a counting holds."""

    models: frozenset[str] = frozenset()
    steps: frozenset[str] = frozenset()


def stored_steps(db: Database) -> frozenset[str]:
    """The steps that have a table in `counted`. A counting by an earlier release may not have made all of them."""
    tables = "select table_name from duckdb_tables() where database_name = 'warehouse' and schema_name = 'counted'"
    return frozenset(db.column(tables)).intersection(STEPS)


def counting_in_force(db: Database, as_of: date | None, group_by: str | None) -> Counting:
    """The counting for this as-of date and grouping, or an empty one. The warehouse must have the schema `counted`."""
    rows = db.rows(
        "with analysis as (select cast(? as date) as asked_as_of, cast(? as varchar) as group_by) "
        f"select list(model), options from counted.models join loads using (load_id) where load_id = {_IN_FORCE} "
        "group by options",
        [as_of, group_by],
    )
    if not rows:
        return Counting()
    models, options = rows[0]
    return Counting(frozenset(models), frozenset(json.loads(options).get("steps", _FIRST_RELEASE_STEPS)))


def counted_rows(table: str) -> str:
    """A query for the table's rows from the counting in force. The query reads `analysis`."""
    return f"select * exclude (load_id) from counted.{table} where load_id = {_IN_FORCE}"


def counted_models(db: Database) -> set[str]:
    """The models in every counting that has not been undone, whatever its date and grouping."""
    query = "select distinct model from counted.models join loads using (load_id) where undone_at is null"
    return set(db.column(query)) if stored_steps(db) else set()


def store_rows(
    db: Database, load_id: int, table: str, comment: str, columns: Mapping[str, tuple[str, str]], rows: Path
) -> int:
    """Add the JSON lines in the file `rows` to a table of `counted`, and return how many there were.

    `columns` gives the SQL type and comment of each column. The table and its columns are created if they are missing.
    The keys in the JSON are the columns' numbers from 0, because their names would more than double its size.
    """
    target = f"counted.{table}"
    db.run(f"{_CREATE_SCHEMA} create table if not exists {target} (load_id integer)")
    described = {"load_id": ("integer", "The counting; see loads."), **columns}
    db.run(
        f"comment on table {target} is {quote_text(f'Counted on Spark. {comment}')};"
        + "".join(
            f"alter table {target} add column if not exists {quote_name(name)} {sql_type};"
            f"comment on column {target}.{quote_name(name)} is {quote_text(about)};"
            for name, (sql_type, about) in described.items()
        )
    )
    types = ", ".join(f"'{number}': {quote_text(sql_type)}" for number, (sql_type, _) in enumerate(columns.values()))
    source = f"read_json({quote_text(str(rows))}, format = 'newline_delimited', columns = {{{types}}})"
    names = ", ".join(map(quote_name, described))
    return int(db.value(f"insert into {target} ({names}) select {load_id}, * from {source}"))


def store_snapshot(db: Database, load_id: int, dates: list[date], group_by: str | None) -> None:
    """Record the as-of dates and the grouping by which the counting will be found."""
    db.run("insert into counted.snapshots values (?, ?, ?, ?)", [load_id, min(dates), max(dates), group_by])

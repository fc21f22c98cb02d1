"""Runs an analyzer's own SQL on the views, as of the analysis date."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import duckdb

from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.kinds import KINDS
from relwarehouse.host.query_parameters import BoundQuery
from relwarehouse.host.run_results import AnalyzerDefect
from relwarehouse.plugin.inputs import Group, Rows
from relwarehouse.plugin.records import Query, Records
from relwarehouse.store import steps
from relwarehouse.store.database import Parameters, is_number_type, quote_name
from relwarehouse.store.fetch_arrays import fetch_grouped, unmasked
from relwarehouse.store.kind_tables import displaced_name
from relwarehouse.store.sql_names import (
    TableName,
    functions_called,
    names_mentioned,
    parameters_named,
    qualified_tables_read,
)
from relwarehouse.store.user_objects import UserObjects

GROUP_KEYS = ("model", "scope", "subject", "group_value", "as_of", "age_unit")


@contextmanager
def _prepared(snapshot: Snapshot, user_objects: UserObjects, sql: str) -> Iterator[str]:
    """Check the query, and build the views that it reads as of the snapshot's date. Gives the query's text."""
    statements = snapshot.db.connection.extract_statements(sql)
    if [statement.type.name for statement in statements] != ["SELECT"]:
        raise AnalyzerDefect("an analyzer's SQL must be one select")
    if private := private_steps_read(sql, user_objects):
        raise AnalyzerDefect(
            f"its query reads {private[0]}, which is a private step of the censoring rules. "
            "Read a public view instead; `relwarehouse schema` lists them"
        )
    with views_built(snapshot, user_objects, sql):
        yield statements[0].query.strip().removesuffix(";")


@contextmanager
def views_built(snapshot: Snapshot, user_objects: UserObjects, sql: str) -> Iterator[None]:
    """Within the block, the views that the query reads are the snapshot's."""
    snapshot.narrow(None)
    if not _reads_only_counts(user_objects, sql):
        snapshot.need_records()
    snapshot.need(*user_objects.steps_needed(sql))
    if user_objects.might_read(sql, steps.UNITS_VIEW):
        snapshot.need_assembled_units()
    if user_objects.might_read(sql, steps.CLAIMS_VIEW):
        snapshot.need_assembled_claims()
    our_views = {table.name for table in qualified_tables_read(sql) if _names_our_view(table)}
    with snapshot.user_tables_visible(except_for=our_views):
        yield


def _reads_only_counts(user_objects: UserObjects, sql: str) -> bool:
    """Whether the query is sure to reach the records only through the snapshot's views, which may have been kept."""
    users_code = {name for name, _ in user_objects.definitions}
    if names_mentioned(sql) & users_code or functions_called(sql) & set(steps.public()):
        return False
    records = {name for kind in KINDS for name in (kind, displaced_name(kind))}
    plain = {*steps.public(), *user_objects.tables} - records
    return all(table.qualifier in ("", "temp.main") and table.name in plain for table in qualified_tables_read(sql))


def _names_our_view(table: TableName) -> bool:
    """`temp.main.NAME` means our view even where the user has a table of that name."""
    return table.qualifier == "temp.main"


def private_steps_read(sql: str, user_objects: UserObjects) -> list[str]:
    """Private steps may change in any release, and exist only if something else happens to have built them."""
    private = steps.library().keys() - steps.public()
    users_names = user_objects.tables | user_objects.table_macros
    return [
        table.name
        for table in sorted(qualified_tables_read(sql))
        if table.name in private
        and (_names_our_view(table) or (table.qualifier in ("", "main", "temp") and table.name not in users_names))
    ]


def select_rows(snapshot: Snapshot, user_objects: UserObjects, sql: str, parameters: Parameters) -> Rows:
    if isinstance(parameters, Mapping):
        parameters = _with_as_of(snapshot, sql, parameters)
    with _prepared(snapshot, user_objects, sql) as select:
        return snapshot.db.records(select, parameters)


def _with_as_of(snapshot: Snapshot, sql: str, given: Mapping[str, object]) -> dict[str, object] | None:
    """The value of each `$name` in the query. Unless it is given, `$as_of` is the snapshot's date."""
    values, named = dict(given), parameters_named(sql)
    if "as_of" in named and "as_of" not in values:
        values["as_of"] = snapshot.as_of
    if unknown := sorted(named - {name.lower() for name in values}):
        raise AnalyzerDefect(
            f"its query has the parameter ${unknown[0]}, which is neither $as_of nor one of its options"
        )
    return values or None


def fetch_records(
    snapshot: Snapshot, user_objects: UserObjects, query: Query, scopes: Sequence[str], by: str | None
) -> Iterator[Records]:
    """The query's rows at these scopes, grouped by whichever of the key columns it selects."""
    db = snapshot.db
    values = _with_as_of(snapshot, query.sql, dict(query.values) if isinstance(query, BoundQuery) else {})
    try:
        with _prepared(snapshot, user_objects, query.sql) as select:
            db.run(f'create or replace temp table "#queried" as {select}', values)
    except duckdb.Error as error:
        if _lacks_what_it_needs(query, error):
            return
        reason = " ".join(str(error).partition("\nLINE ")[0].split()).rstrip(".")  # the rest only quotes the SQL
        needs = (
            f". It needs {query.needs.rstrip('.')}" if query.needs and isinstance(error, duckdb.BinderException) else ""
        )
        raise AnalyzerDefect(f"its query failed: {reason}{needs}") from None
    types = db.column_types('"#queried"')
    keys = [key for key in GROUP_KEYS if key in types]
    if by and "group_value" not in keys:
        raise RelwarehouseError("its data cannot be split with --by, because its query does not select group_value")
    columns = {
        name: f"cast({quote_name(name)} as double)" if is_number_type(kind) or kind == "BOOLEAN" else quote_name(name)
        for name, kind in types.items()
        if name not in keys
    }
    for key, arrays in fetch_grouped(db, '(select *, rowid as "#place" from "#queried")', keys, columns, ['"#place"']):
        scope = key.get("scope", scopes[0])
        defaults: dict[str, Any] = {"subject": "all" if scope == "unit" else None, "age_unit": None}
        defaults.update(key, scope=scope, model=key.get("model") or "(all)")
        if "as_of" not in key:
            is_one_model = key.get("model") is not None
            defaults["as_of"] = (
                snapshot.model_dates.get(key["model"], snapshot.asked_as_of) if is_one_model else snapshot.as_of
            )
        group = Group(**defaults, group_by=by)
        if scope in scopes:
            yield Records({name: unmasked(array, types[name]) for name, array in arrays.items()}, group=group)


def _lacks_what_it_needs(query: Query, error: duckdb.Error) -> bool:
    """Whether the query failed for want of a column that its `needs` names. Other records may simply not have that."""
    missing = re.search(r'(?:Referenced column|does not have a column named|Could not find key) "(\w+)"', str(error))
    return bool(missing and missing[1].lower() in re.findall(r"\w+", (query.needs or "").lower()))

"""Runs an analyzer's own SQL on the views, as of the analysis date."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import duckdb
import numpy as np
from numpy.typing import NDArray

from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.errors import RelwarehouseError
from relwarehouse.plugin.inputs import Group, Rows
from relwarehouse.plugin.records import Query, Records
from relwarehouse.store.database import Parameters, quote_name
from relwarehouse.store.fetch_arrays import fetch_grouped
from relwarehouse.store.user_objects import UserObjects

GROUP_KEYS = ("model", "scope", "subject", "group_value", "as_of", "age_unit")
_NUMBERS = re.compile(r"U?(TINY|SMALL|BIG|HUGE)?INT(EGER)?$|DOUBLE$|FLOAT$|DECIMAL\(.*\)$|BOOLEAN$")


@contextmanager
def _prepared(snapshot: Snapshot, own: UserObjects, sql: str) -> Iterator[str]:
    """The query, while the views that it reads stand ready as of the snapshot's date."""
    statements = snapshot.db.connection.extract_statements(sql)
    if [statement.type.name for statement in statements] != ["SELECT"]:
        raise RelwarehouseError("an analyzer's SQL must be one select")
    snapshot.narrow(None)
    snapshot.need(*own.steps_read(sql))
    with snapshot.out_of_sight(but=set(re.findall(r"\btemp\.main\.(\w+)", sql.lower()))):
        yield statements[0].query.strip().removesuffix(";")


def select_rows(snapshot: Snapshot, own: UserObjects, sql: str, parameters: Parameters) -> Rows:
    with _prepared(snapshot, own, sql) as select:
        return snapshot.db.records(select, parameters)


def fetch_records(
    snapshot: Snapshot, own: UserObjects, query: Query, scopes: Sequence[str], by: str | None
) -> list[Records]:
    db = snapshot.db
    try:
        with _prepared(snapshot, own, query.sql) as select:
            db.run(f'create or replace temp table "#queried" as {select}')
    except duckdb.Error as error:
        raise RelwarehouseError(f"its query failed: {str(error).splitlines()[0]}") from None
    types = db.column_types('"#queried"')
    keys = [key for key in GROUP_KEYS if key in types]
    if by and "group_value" not in keys:
        raise RelwarehouseError("its data cannot be split with --by")
    columns = {
        name: f"cast({quote_name(name)} as double)" if _NUMBERS.match(kind) else quote_name(name)
        for name, kind in types.items()
        if name not in keys
    }
    groups = []
    for key, arrays in fetch_grouped(db, '(select *, rowid as "#place" from "#queried")', keys, columns, ['"#place"']):
        scope = key.get("scope", scopes[0])
        defaults: dict[str, Any] = {"subject": "all" if scope == "unit" else None, "age_unit": None}
        defaults.update(key, scope=scope, model=key.get("model") or "(all)")
        group = Group(**defaults, group_by=by)
        if scope in scopes:
            groups.append(
                Records({name: _with_gaps(array, types[name]) for name, array in arrays.items()}, group=group)
            )
    return groups


def _with_gaps(array: Any, sql_type: str) -> NDArray[Any]:
    values = np.array(np.ma.getdata(array), dtype=None if array.dtype.kind in "fM" else object)
    values[np.ma.getmaskarray(array)] = {"f": np.nan, "M": np.datetime64("NaT")}.get(array.dtype.kind)
    return values.astype("datetime64[D]") if sql_type == "DATE" else values

"""Fingerprints of tables and of source code, which tell whether something that was worked out earlier still holds.

A table's fingerprint is made from all its values. That takes a moment on a large fleet, but unlike a list of loads it also
notices what another DuckDB client has changed.
"""

import hashlib
import json
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import duckdb

from relwarehouse.bundled import bundled
from relwarehouse.store.database import Database, quote_name

Table = tuple[str, str]  # the schema and the name


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, default=repr).encode()).hexdigest()[:16]


def tables_fingerprint(db: Database, tables: Iterable[Table]) -> str:
    return fingerprint(sorted(fingerprint_by_table(db, tables).items()))


def fingerprint_by_table(db: Database, tables: Iterable[Table]) -> dict[Table, str]:
    """Each covers a table's columns and rows, but not the order of the rows. A table that is not there has none."""
    wanted = set(tables)
    described = db.rows(
        "select schema_name, table_name, list([column_name, data_type] order by column_index) from duckdb_columns() "
        "where database_name = 'warehouse' group by all"
    )
    found = {(schema, name): columns for schema, name, columns in described if (schema, name) in wanted}
    sums = " union all ".join(
        f"select {place}, count(*), sum(hash(*columns(*))) from warehouse.{quote_name(schema)}.{quote_name(name)}"
        for place, (schema, name) in enumerate(found)
    )
    totals = sorted(db.rows(sums)) if found else []
    return {table: fingerprint(found[table], total) for table, (_, *total) in zip(found, totals, strict=True)}


@cache
def release_fingerprint() -> str:
    """It changes with any line of relwarehouse's core or SQL, and with DuckDB's version."""
    core = Path(__file__).parents[1]
    return fingerprint(duckdb.__version__, files_fingerprint([*core.rglob("*.py"), *bundled("sql").rglob("*.sql")]))


def files_fingerprint(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in sorted(paths):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()

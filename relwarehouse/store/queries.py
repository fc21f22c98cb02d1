"""Users' own SQL."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from relwarehouse.errors import RelwarehouseError
from relwarehouse.store.database import Database, Parameters, utc_now

_READING = ("SELECT", "EXPLAIN")


@contextmanager
def user_query(db: Database, query: str, parameters: Parameters, *, write: bool) -> Iterator[duckdb.DuckDBPyConnection]:
    """Run the statements and give the last one's rows. With `write` they are one transaction."""
    try:
        statements = db.connection.extract_statements(query)
        if not statements:
            raise RelwarehouseError('The query is empty. Try: relwarehouse sql "select * from life_table limit 5"')
        if not write:
            for statement in statements:
                _require_reading(db, statement)
            yield _execute(db, statements, parameters)
            return
        with db.transaction():
            if any(statement.type.name not in _READING for statement in statements):
                db.run("update warehouse_info set edited_at = ?", [utc_now()])
            yield _execute(db, statements, parameters)
    except duckdb.Error as error:
        hint = ""
        if isinstance(error, duckdb.CatalogException) and re.search(r"\b(latest|results)\.", query, re.I):
            hint = "\nAn analyzer's tables appear when it has run: see `relwarehouse plugins list`."
        raise RelwarehouseError(f"The query failed, and nothing was changed. {str(error).rstrip()}{hint}") from None


def _require_reading(db: Database, statement: duckdb.Statement) -> None:
    # A read-only connection would still write files with COPY, and EXPLAIN ANALYZE runs what it explains.
    kind = statement.type.name
    if kind == "EXPLAIN":
        inner = re.sub(r"(?is)^.*?\bexplain\s*(\([^()]*\)\s*)?(analy[sz]e\s+)?", "", statement.query, count=1)
        for explained in db.connection.extract_statements(inner):
            _require_reading(db, explained)
    # DuckDB expands a PIVOT into the creation of a temporary type and a select.
    elif kind != "SELECT" and not _is_pivot(statement) and not _is_listing(statement):
        raise RelwarehouseError(
            f"This {kind} statement could change data or write a file, and `sql` is read-only. Nothing was changed. "
            "If you mean it, add --write (in Python, write=True)."
        )


def _is_pivot(statement: duckdb.Statement) -> bool:
    if statement.type.name == "CREATE":
        return not statement.query.strip() or "__pivot_enum_" in statement.query
    return statement.type.name == "MULTI" and bool(
        re.match(r"(?is)(\s|--[^\n]*\n|\()*(pivot|select|from|with)\b", statement.query)
    )


def _is_listing(statement: duckdb.Statement) -> bool:
    return bool(re.match(r"(?i)\s*pragma\s+(table_info|show|database_|version|storage_info)", statement.query))


def _execute(db: Database, statements: list[duckdb.Statement], parameters: Parameters) -> duckdb.DuckDBPyConnection:
    for statement in statements[:-1]:
        db.connection.execute(statement).fetchall()
    return db.connection.execute(statements[-1], parameters)

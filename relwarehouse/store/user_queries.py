"""Runs the SQL that users write, and keeps it from changing anything unless they ask for that."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any

import duckdb

from relwarehouse.errors import RelwarehouseError, first_line
from relwarehouse.store.confinement import REFUSAL_ADVICE
from relwarehouse.store.database import Database, Parameters, quote_text, utc_now
from relwarehouse.store.results import result_views
from relwarehouse.store.sql_names import qualified_tables_read
from relwarehouse.wording import suggestion

if TYPE_CHECKING:
    import pandas as pd


_BATCH_ROWS = 2_000


class QueryResult:
    """The rows of a query. Iterate over it for tuples, which are fetched as they are needed, or call one of its methods."""

    def __init__(self, db: Database, statement: duckdb.Statement, parameters: Parameters) -> None:
        self._connection, self._statement, self._parameters = db.connection, statement, parameters
        self._scratch = db.scratch

    @cached_property
    def _cursor(self) -> duckdb.DuckDBPyConnection:
        return self._connection.execute(self._statement, self._parameters)

    @cached_property
    def columns(self) -> list[str]:
        """The names of the columns."""
        return [column[0] for column in self._cursor.description or ()]

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        return self._rows

    @cached_property
    def _rows(self) -> Iterator[tuple[Any, ...]]:
        batches = iter(lambda: self._cursor.fetchmany(_BATCH_ROWS), []) if self.columns else ()
        return (row for batch in batches for row in batch)

    def frame(self) -> "pd.DataFrame":
        """All the rows as a pandas frame. Call it instead of iterating."""
        frame = self._cursor.df()
        self._rows = iter(())
        return frame

    def write_parquet(self, path: str | os.PathLike[str]) -> None:
        """Write the rows of a select to a Parquet file, without holding them in memory. Call it instead of iterating."""
        if self._statement.type.name != "SELECT":
            raise RelwarehouseError("Only a plain select can be written as Parquet.")
        # COPY is used because the relation API would read a query with parameters into memory first.
        select = re.sub(r";(\s|--[^\n']*)*$", "", self._statement.query)
        with tempfile.TemporaryDirectory(dir=self._scratch) as folder:  # SQL itself may not write to `path`
            rows = os.path.join(folder, "rows.parquet")
            copy = f"copy ({select}\n) to {quote_text(rows)} (format parquet)"
            self._connection.execute(copy, self._parameters).fetchall()
            shutil.copyfile(rows, path)
        self._rows = iter(())


@contextmanager
def user_query(db: Database, query: str, parameters: Parameters, *, write: bool) -> Iterator[QueryResult]:
    """Run the query's statements, and give the rows of the last one. With `write` they are one transaction."""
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
            if any(map(_may_write, statements)):
                db.run("update warehouse_info set edited_at = ?", [utc_now()])
            result = _execute(db, statements, parameters)
            yield result
            for _ in result:  # the last statement must run to its end, even if nobody read its rows
                pass
    except duckdb.PermissionException as error:
        reason = first_line(error)
        raise RelwarehouseError(f"The query failed, and nothing was changed. {reason}. {REFUSAL_ADVICE}") from None
    except duckdb.Error as error:
        is_missing_result = isinstance(error, duckdb.CatalogException) and _reads_results(query)
        hint = "\nAn analyzer's tables appear when it has run: `relwarehouse schema` lists what there is."
        raise RelwarehouseError(
            f"The query failed, and nothing was changed. {str(error).rstrip()}{hint if is_missing_result else ''}"
        ) from None


def _reads_results(query: str) -> bool:
    return any(
        table.qualifier in ("latest", "results") or table.name in result_views()
        for table in qualified_tables_read(query)
    )


def _execute(db: Database, statements: list[duckdb.Statement], parameters: Parameters) -> QueryResult:
    """Run all but the last statement, which runs when its rows are asked for."""
    used = {name for statement in statements for name in statement.named_parameters}
    if isinstance(parameters, Mapping) and (unused := sorted(parameters.keys() - used)):
        raise RelwarehouseError(f"The query has no parameter ${unused[0]}.{suggestion(unused[0], used)}")

    def parameters_of(statement: duckdb.Statement) -> Parameters:
        if isinstance(parameters, Mapping):
            return {name: value for name, value in parameters.items() if name in statement.named_parameters}
        return parameters if statement is statements[-1] else None

    for statement in statements[:-1]:
        db.connection.execute(statement, parameters_of(statement)).fetchall()
    return QueryResult(db, statements[-1], parameters_of(statements[-1]))


def _may_write(statement: duckdb.Statement) -> bool:
    if statement.type.name == "EXPLAIN":  # with ANALYZE, it runs what it explains
        return bool(re.search(r"(?i)\banaly[sz]e\b", statement.query))
    return statement.type.name != "SELECT"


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

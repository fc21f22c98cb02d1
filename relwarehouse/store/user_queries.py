"""Users' own SQL."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from relwarehouse.errors import RelwarehouseError
from relwarehouse.store.database import Database, Parameters, quote_text, utc_now
from relwarehouse.wording import suggestion

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class LastStatement:
    """The statement whose rows are wanted. One of its methods runs it."""

    connection: duckdb.DuckDBPyConnection
    statement: duckdb.Statement
    parameters: Parameters

    def frame(self) -> "pd.DataFrame":
        return self.connection.execute(self.statement, self.parameters).df()

    def rows(self) -> tuple[list[str], Iterator[tuple[Any, ...]]]:
        cursor = self.connection.execute(self.statement, self.parameters)
        names = [column[0] for column in cursor.description or ()]
        return names, (row for batch in iter(lambda: cursor.fetchmany(2_000) if names else [], []) for row in batch)

    def write_parquet(self, path: Path) -> None:
        if self.statement.type.name != "SELECT":
            raise RelwarehouseError("Only a plain select can be written as Parquet.")
        # The relation API would read a query with parameters into memory first.
        query = re.sub(r";(\s|--[^\n']*)*$", "", self.statement.query)
        self.connection.execute(
            f"copy ({query}\n) to {quote_text(str(path))} (format parquet)", self.parameters
        ).fetchall()


@contextmanager
def user_query(db: Database, query: str, parameters: Parameters, *, write: bool) -> Iterator[LastStatement]:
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
            if any(map(_may_write, statements)):
                db.run("update warehouse_info set edited_at = ?", [utc_now()])
            yield _execute(db, statements, parameters)
    except duckdb.Error as error:
        hint = ""
        if isinstance(error, duckdb.CatalogException) and re.search(
            r"\b(latest\.|results\.|(chosen_)?fits\b)", query, re.I
        ):
            hint = "\nAn analyzer's tables appear when it has run: `relwarehouse schema` lists what there is."
        raise RelwarehouseError(f"The query failed, and nothing was changed. {str(error).rstrip()}{hint}") from None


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


def _execute(db: Database, statements: list[duckdb.Statement], parameters: Parameters) -> LastStatement:
    used = {name for statement in statements for name in statement.named_parameters}
    if isinstance(parameters, Mapping) and (unused := sorted(parameters.keys() - used)):
        raise RelwarehouseError(f"The query has no parameter ${unused[0]}.{suggestion(unused[0], used)}")

    def own(statement: duckdb.Statement) -> Parameters:
        if isinstance(parameters, Mapping):
            return {name: value for name, value in parameters.items() if name in statement.named_parameters}
        return parameters if statement is statements[-1] else None

    for statement in statements[:-1]:
        db.connection.execute(statement, own(statement)).fetchall()
    return LastStatement(db.connection, statements[-1], own(statements[-1]))

"""Reads a table or query, in batches, from any database that SQLAlchemy supports. Rows are numbered from 1."""

import re
from collections.abc import Iterator, Sequence, Set
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy
from sqlalchemy.exc import NoSuchModuleError, SQLAlchemyError

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.options import LoadOptions
from relwarehouse.etl.sources import base
from relwarehouse.etl.sources.addresses import parse_url, shown, without_secrets_of
from relwarehouse.etl.sources.read_only import begin_reading, read_only_engine, require_one_select
from relwarehouse.store.database import Database

_BATCH_ROWS = 10_000
_MYSQL_BIT = 16  # the type's code in a cursor's description
# Drivers whose package has another name than their module.
_PACKAGES = {
    "psycopg": "relwarehouse[postgres]",
    "psycopg2": "psycopg2-binary",
    "MySQLdb": "mysqlclient",
    "mysql": "mysql-connector-python",
    "mssql_python": "mssql-python",
    "sqlcipher3": "sqlcipher3-binary",
}


class DatabaseSource(base.Source):
    def __init__(self, name: str, stem: str, result: Any, scratch: Path) -> None:
        self.name, self.stem, self._result, self._scratch = name, stem, result, scratch
        self.headers: Sequence[str] = base.clean_headers(list(result.keys()), name)
        is_mysql = result.context.dialect.name in ("mysql", "mariadb")
        self._bit_columns = [
            index for index, column in enumerate(result.cursor.description) if is_mysql and column[1] == _MYSQL_BIT
        ]

    def _values(self, row: Sequence[Any]) -> Sequence[Any]:
        """The row with each BIT as a number, because MySQL's drivers give it as bytes."""
        values = list(row)
        for index in self._bit_columns:
            if isinstance(values[index], bytes):
                values[index] = int.from_bytes(values[index])
        return values

    def stage(self, db: Database, number_columns: Set[int]) -> base.Staged:
        is_number = [index in number_columns for index in range(len(self.headers))]
        values = map(self._values, self._result) if self._bit_columns else self._result
        rows = ((line, list(map(base.cell_text, row, is_number)), None) for line, row in enumerate(values, 1))
        base.stage_rows(db, rows, len(self.headers), self._scratch)
        return base.Staged(base.staged_digest(db, self.headers), default_decimal_mark=None)


@contextmanager
def open_database(url_text: str, options: LoadOptions, scratch: Path) -> Iterator[DatabaseSource]:
    """Run the query on a read-only connection. The password is kept out of the name and of all errors."""
    safe_url, url = shown(url_text), parse_url(url_text)
    if bool(options.table) == bool(options.query):
        raise RelwarehouseError(f"{safe_url} is a database. Say what to read with either --table NAME or --query SQL.")
    name = f"{safe_url}, table {options.table}" if options.table else f"{safe_url}, query"
    query = options.query and require_one_select(options.query, url.get_backend_name())
    try:
        with _connect(url, safe_url, name) as connection:
            begin_reading(connection)
            if connection.dialect.driver == "psycopg":
                _allow_endless_dates(connection.connection.driver_connection)
            streaming = connection.execution_options(yield_per=_BATCH_ROWS, no_parameters=True)
            table = _name_parts(options.table or "query")
            with streaming.exec_driver_sql(query or _select_all(table, connection.dialect)) as result:
                yield DatabaseSource(name, ".".join(table), result, scratch)
    except SQLAlchemyError as error:
        raise _unreadable_error(error, name, url) from None


def _connect(url: sqlalchemy.URL, safe_url: str, name: str) -> sqlalchemy.Connection:
    try:
        return read_only_engine(url).connect()
    except NoSuchModuleError:
        raise RelwarehouseError(
            f"{safe_url} is not a kind of database that SQLAlchemy knows. "
            "Name a file, or a URL such as postgresql://user@host/name."
        ) from None
    except ImportError as error:
        if not error.name or not isinstance(error, ModuleNotFoundError):  # such as a missing system library
            raise _unreadable_error(error, name, url) from None
        module = error.name.partition(".")[0]
        raise RelwarehouseError(
            f"{safe_url} needs the driver {module}. Install it, such as with: pip install '{_PACKAGES.get(module, module)}'"
        ) from None
    except (ValueError, TypeError, AttributeError, OSError) as error:  # a driver's answers to an option that it lacks
        raise _unreadable_error(error, name, url) from None


def _name_parts(table: str) -> list[str]:
    """The schema and the table, each of which may be quoted in any database's way."""
    part = r""""((?:[^"]|"")+)"|`([^`]+)`|\[([^\]]+)\]|([^.]+)"""
    return [
        sqlalchemy.quoted_name(plain or double.replace('""', '"') or ticked or bracketed, None if plain else True)
        for double, ticked, bracketed, plain in re.findall(rf"(?:{part})(?:\.|$)", table)
    ]


def _select_all(name_parts: Sequence[str], dialect: sqlalchemy.Dialect) -> str:
    quote = dialect.identifier_preparer.quote
    # For some drivers a % is doubled, which they undo only in a query that has parameters.
    return "select * from " + ".".join(map(quote, name_parts)).replace(quote("%")[1:-1], "%")


def _allow_endless_dates(connection: Any) -> None:
    """psycopg fails on a date that Python lacks. Read infinity as empty, and any other as text, to reject only its row."""
    from psycopg import DataError, pq
    from psycopg.adapt import Loader

    for type_name in ("date", "timestamp", "timestamptz"):

        class Lenient(Loader):
            usual = connection.adapters.get_loader(connection.adapters.types[type_name].oid, pq.Format.TEXT)

            def __init__(self, oid: int, context: Any = None) -> None:
                super().__init__(oid, context)
                self._load = self.usual(oid, context).load

            def load(self, data: Any) -> Any:
                try:
                    return self._load(data)
                except DataError:
                    text = bytes(data).decode()
                    return None if text.endswith("infinity") else text

        connection.adapters.register_loader(type_name, Lenient)


def _unreadable_error(error: Exception, name: str, url: sqlalchemy.URL) -> RelwarehouseError:
    reason = " ".join(without_secrets_of(url, str(getattr(error, "orig", None) or error)).split())
    return RelwarehouseError(
        f"{name} cannot be read: {reason[:500].rstrip('.')}. Check the URL, and the table or query."
    )

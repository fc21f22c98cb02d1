"""Reads a table or query, in batches, from any database that SQLAlchemy supports. Rows are numbered from 1."""

import re
from collections.abc import Iterator, Sequence, Set
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import sqlalchemy
from sqlalchemy.exc import NoSuchModuleError, SQLAlchemyError

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.options import LoadOptions
from relwarehouse.etl.sources import base
from relwarehouse.store.database import Database

_BATCH_ROWS = 10_000


class DatabaseSource:
    def __init__(self, name: str, stem: str, result: Any, scratch: Path) -> None:
        self.name, self.stem, self._result, self._scratch = name, stem, result, scratch
        self.headers: Sequence[str] = base.clean_headers(list(result.keys()), name)

    def stage(self, db: Database, number_columns: Set[int]) -> base.Staged:
        is_number = [index in number_columns for index in range(len(self.headers))]
        rows = ((line, list(map(base.cell_text, row, is_number)), None) for line, row in enumerate(self._result, 1))
        base.stage_rows(db, rows, len(self.headers), self._scratch)
        return base.Staged(base.staged_digest(db, self.headers), default_decimal_mark=None)


@contextmanager
def open_database(url_text: str, options: LoadOptions, scratch: Path) -> Iterator[DatabaseSource]:
    """Run the query in a transaction that is never committed. The password is kept out of the name and of all errors."""
    safe_url = re.sub(r"(?s)(://[^:/@]*):.*@", r"\1:***@", url_text).partition("?")[0]
    url = _parse_url(url_text, safe_url)
    if (options.table is None) == (options.query is None):
        raise RelwarehouseError(f"{safe_url} is a database. Say what to read with either --table NAME or --query SQL.")
    name = f"{safe_url}, table {options.table}" if options.table else f"{safe_url}, query"
    try:
        engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
    except NoSuchModuleError:
        raise RelwarehouseError(
            f"{safe_url} is not a kind of database that SQLAlchemy knows. "
            "Name a file, or a URL such as postgresql://user@host/name."
        ) from None
    except ImportError as error:
        package = "relwarehouse[postgres]" if error.name == "psycopg" else error.name
        raise RelwarehouseError(
            f"{safe_url} needs the driver {error.name}. Install it, such as with: pip install '{package}'"
        ) from None
    except (SQLAlchemyError, ValueError, TypeError) as error:
        raise _error_without_secrets(error, name, url) from None
    try:
        with engine.connect() as connection:
            streaming = connection.execution_options(yield_per=_BATCH_ROWS, no_parameters=True)
            if options.table:
                schema, _, table = options.table.rpartition(".")
                result = streaming.execute(
                    sqlalchemy.select(sqlalchemy.text("*")).select_from(sqlalchemy.table(table, schema=schema or None))
                )
            else:
                result = streaming.exec_driver_sql(str(options.query).strip().removesuffix(";"))
            with result:
                yield DatabaseSource(name, options.table or "query", result, scratch)
    except SQLAlchemyError as error:
        raise _error_without_secrets(error, name, url) from None


def _parse_url(url_text: str, safe_url: str) -> sqlalchemy.URL:
    # SQLAlchemy would take the part of a password after an @ for the host, connect to that host, and show it in errors.
    if re.match(r"[^:]+://[^/:@]*:[^@]*@[^?]*@", url_text):
        raise RelwarehouseError(f"The password in {safe_url} contains an @. Write it as %40.")
    try:
        url = sqlalchemy.make_url(re.sub(r"^postgres://", "postgresql://", url_text))
    except (SQLAlchemyError, ValueError):
        raise RelwarehouseError(
            f"{safe_url} is not a database URL. Write it as dialect://user:password@host:port/name."
        ) from None
    # SQLite would create a missing file instead of failing.
    if url.get_backend_name() == "sqlite" and "uri" not in url.query and not Path(url.database or "").is_file():
        raise RelwarehouseError(f"The database file {url.database} does not exist. Check its name and folder.")
    return url


def _error_without_secrets(error: Exception, name: str, url: sqlalchemy.URL) -> RelwarehouseError:
    reason = " ".join(str(getattr(error, "orig", None) or error).split())
    secrets = [
        url.password,
        *(str(value) for key, value in url.query.items() if re.search("(?i)pass|pwd|secret|token|key|odbc", key)),
    ]
    for secret in filter(None, secrets):
        reason = reason.replace(secret, "***").replace(unquote(secret), "***")
    return RelwarehouseError(
        f"{name} cannot be read: {reason[:500].rstrip('.')}. Check the URL, and the table or query."
    )

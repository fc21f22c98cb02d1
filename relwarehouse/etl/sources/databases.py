"""A table or query of any database that SQLAlchemy can reach, streamed in batches. Rows are numbered from 1."""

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

    def stage(self, db: Database, numeric: Set[int]) -> base.Staged:
        is_numeric = [place in numeric for place in range(len(self.headers))]
        rows = ((line, list(map(base.cell_text, row, is_numeric)), None) for line, row in enumerate(self._result, 1))
        base.stage_rows(db, rows, len(self.headers), self._scratch)
        return base.Staged(base.staged_digest(db, self.headers), usual_decimal=None)


@contextmanager
def open_database(text: str, options: LoadOptions, scratch: Path) -> Iterator[DatabaseSource]:
    """The transaction is never committed. No password is in the source's name, or in any error."""
    shown = re.sub(r"(?s)(://[^:/@]*):.*@", r"\1:***@", text).partition("?")[0]
    url = _parsed(text, shown)
    if (options.table is None) == (options.query is None):
        raise RelwarehouseError(f"{shown} is a database. Say what to read with either --table NAME or --query SQL.")
    name = f"{shown}, table {options.table}" if options.table else f"{shown}, query"
    try:
        engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
    except NoSuchModuleError:
        raise RelwarehouseError(
            f"{shown} is no kind of database that SQLAlchemy knows. Name a file, or a URL such as postgresql://user@host/name."
        ) from None
    except ImportError as error:
        package = "relwarehouse[postgres]" if error.name == "psycopg" else error.name
        raise RelwarehouseError(
            f"{shown} needs the driver {error.name}. Install it, such as with: pip install '{package}'"
        ) from None
    except (SQLAlchemyError, ValueError, TypeError) as error:
        raise _explained(error, name, url) from None
    try:
        with engine.connect() as plain:
            connection = plain.execution_options(yield_per=_BATCH_ROWS, no_parameters=True)
            if options.table:
                schema, _, table = options.table.rpartition(".")
                result = connection.execute(
                    sqlalchemy.select(sqlalchemy.text("*")).select_from(sqlalchemy.table(table, schema=schema or None))
                )
            else:
                result = connection.exec_driver_sql(str(options.query).strip().removesuffix(";"))
            with result:
                yield DatabaseSource(name, options.table or "query", result, scratch)
    except SQLAlchemyError as error:
        raise _explained(error, name, url) from None


def _parsed(text: str, shown: str) -> sqlalchemy.URL:
    # An @ in a password would make its rest the host: we would call a stranger, and print it.
    if re.match(r"[^:]+://[^/:@]*:[^@]*@[^?]*@", text):
        raise RelwarehouseError(f"The password in {shown} holds an @. Write it as %40.")
    try:
        url = sqlalchemy.make_url(re.sub(r"^postgres://", "postgresql://", text))
    except (SQLAlchemyError, ValueError):
        raise RelwarehouseError(
            f"{shown} is not a database URL. Write it as dialect://user:password@host:port/name."
        ) from None
    # SQLite would create the file.
    if url.get_backend_name() == "sqlite" and "uri" not in url.query and not Path(url.database or "").is_file():
        raise RelwarehouseError(f"The database file {url.database} does not exist. Check its name and folder.")
    return url


def _explained(error: Exception, name: str, url: sqlalchemy.URL) -> RelwarehouseError:
    reason = " ".join(str(getattr(error, "orig", None) or error).split())
    hidden = [
        url.password,
        *(str(value) for key, value in url.query.items() if re.search("(?i)pass|pwd|secret|token|key|odbc", key)),
    ]
    for secret in filter(None, hidden):
        reason = reason.replace(secret, "***").replace(unquote(secret), "***")
    return RelwarehouseError(
        f"{name} cannot be read: {reason[:500].rstrip('.')}. Check the URL, and the table or query."
    )

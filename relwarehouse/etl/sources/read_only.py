"""Keeps a load from changing the database that it reads.

The connection is read-only where the database has such a mode. The query must also be one select, because a second
statement could end that mode, and because SQL Server and others have none.
"""

import re
import sqlite3
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import sqlalchemy

from relwarehouse.errors import RelwarehouseError

_READ_ONLY_STATEMENTS = {
    "postgresql": "set transaction read only",
    "mysql": "set session transaction read only",  # of the session, because DROP would end a transaction
    "mariadb": "set session transaction read only",
    "oracle": "set transaction read only",
    "sqlite": "pragma query_only = on",
}
_OPENING_WORDS = ("select", "with", "values", "table", "from")
# SQL Server needs no semicolon between statements, so these words are refused wherever there is no read-only mode.
_CHANGING_WORDS = frozenset(
    {"insert", "update", "delete", "merge", "truncate", "create", "alter", "drop", "grant", "revoke", "deny", "commit"}
    | {"exec", "execute", "backup", "restore", "dbcc", "kill", "shutdown", "reconfigure", "openquery", "openrowset"}
    | {"writetext", "updatetext", "trigger", "nextval"}
)
_QUOTED = r"""'(?:[^']|'')*' | "(?:[^"]|"")*" """
_QUOTED_WITH_ESCAPES = r"""'(?:[^'\\]|\\.|'')*' | "(?:[^"\\]|\\.|"")*" """
_COMMENTS = r"--[^\r\n]* | /\*(?:(?!/\*).)*?\*/"
_BRACKETED = r"\[(?:[^\]]|\]\])*\]"
# Comments and quoted names. MySQL runs what is inside /*! */.
_NOT_CODE = {
    "mysql": r"(?:--(?=\s)|\#)[^\n]* | /\*(?!m?!).*?\*/ | `[^`]*`",
    "postgresql": rf"{_COMMENTS} | \$(?P<tag>\w*)\$.*?\$(?P=tag)\$",
    "mssql": rf"{_COMMENTS} | {_BRACKETED}",
    "sqlite": rf"{_COMMENTS} | {_BRACKETED} | `[^`]*`",
}


def require_one_select(query: str, backend: str) -> str:
    """Refuse anything but one select. Returns the query without its closing semicolon."""
    not_code = _NOT_CODE.get("mysql" if backend == "mariadb" else backend, _COMMENTS)
    # Whether a backslash escapes a quote depends on the server's settings, so the query must pass both ways.
    for quoted in (_QUOTED_WITH_ESCAPES, _QUOTED):
        found = re.finditer(rf"(?sx){not_code} | {quoted} | (?P<code>\d+(?:e\d*)? | \w[\w$]* | /\* | ;)", query.lower())
        code = [token for token in found if token["code"]]
        words = [token["code"] for token in code]
        statement = words[:-1] if words[-1:] == [";"] else words
        refused = {";", "/*", "into"} | (set() if backend in _READ_ONLY_STATEMENTS else _CHANGING_WORDS)
        faults = [word for word in statement[:1] if word not in _OPENING_WORDS]
        faults += [word for word in statement if word in refused]
        if faults or not statement:
            fault = {";": "a second statement", "/*": "a comment that could hold SQL"}.get(next(iter(faults), ""))
            raise RelwarehouseError(
                "The database cannot be read with this query, which was not run: it has "
                f"{fault or (faults[0].upper() if faults else 'no statement')}. A source is never changed, so its query "
                "must be one select. Put anything else in a view of that database."
            )
    return re.sub(r";(\s|--[^\n']*)*$", "", query.strip())


def read_only_engine(url: sqlalchemy.URL) -> sqlalchemy.Engine:
    backend, arguments = url.get_backend_name(), {}
    for command in url.normalized_query.get("init_command", ()):
        if not re.fullmatch(r"(?i)set +(session +)?(names +\w+|\w+ *= *('[\w ,:/+-]*'|\w+))", command) or re.match(
            r"(?i)set +(session +)?password", command
        ):
            raise RelwarehouseError(
                "A source is only read, so the URL's init_command may only set one session variable."
            )
    if backend == "sqlite":
        url = _read_only_sqlite(url)
    elif backend == "duckdb":
        _require_file(Path(url.database or ""))
        arguments = {"read_only": True, "config": {"enable_external_access": False}}
    return sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool, connect_args=arguments)


def begin_reading(connection: sqlalchemy.Connection) -> None:
    """Start the transaction in which the source is read. It is never committed."""
    backend = connection.engine.url.get_backend_name()
    driver: Any = connection.connection.driver_connection
    if isinstance(driver, sqlite3.Connection):
        driver.setlimit(sqlite3.SQLITE_LIMIT_ATTACHED, 0)
    if backend == "postgresql":  # also for a URL that asks for autocommit
        connection.exec_driver_sql("set default_transaction_read_only = on")
    if statement := _READ_ONLY_STATEMENTS.get(backend):
        connection.exec_driver_sql(statement)


def _read_only_sqlite(url: sqlalchemy.URL) -> sqlalchemy.URL:
    name = url.database or ""
    if name.startswith("file:") and "uri" in url.query:
        name = url2pathname(urlsplit(name).path) if name.startswith("file:/") else unquote(name.removeprefix("file:"))
    path = Path(name)
    _require_file(path)
    with path.open("rb") as file:
        uses_log = file.read(19)[18:] == b"\2"
    # For a database in WAL mode, a read-only connection would make two files and be unable to remove them.
    mode = "rw" if uses_log and not Path(f"{path}-wal").exists() else "ro"
    return url.set(database=path.absolute().as_uri()).update_query_dict({"mode": mode, "uri": "true"})


def _require_file(path: Path) -> None:
    if not path.is_file():
        raise RelwarehouseError(f"The database file {path} does not exist. Check its name and folder.")

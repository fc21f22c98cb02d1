"""A thin handle on a DuckDB connection."""

import json
import re
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import duckdb

from relwarehouse.store.memory_limit import MemoryLimit

T = TypeVar("T")
Parameters = Sequence[object] | Mapping[str, object] | None


def quote_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def quote_text(text: str) -> str:
    if "\0" in text:
        return "(" + " || chr(0) || ".join(quote_text(part) for part in text.split("\0")) + ")"
    return "'" + text.replace("'", "''") + "'"


def is_number_type(sql_type: str) -> bool:
    """Whether a type, as `Database.column_types` gives it, is an integer, a float or a decimal."""
    return bool(re.fullmatch(r"U?(TINY|SMALL|BIG|HUGE)?INT(EGER)?|DOUBLE|FLOAT|DECIMAL\(.*\)", sql_type))


def utc_now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def is_damage(error: BaseException | None) -> bool:
    """Whether the error, or one that led to it, is DuckDB's for a block that is altered or missing."""
    if error is None:
        return False
    # DuckDB has no exception class for these. The quote keeps out errors that only show a user's text.
    found = re.match(r"[^'\n]*(Corrupt database file|Could not read enough bytes from file)", str(error))
    return (isinstance(error, duckdb.Error) and bool(found)) or is_damage(error.__context__)


def _is_lack_of_memory(error: duckdb.Error) -> bool:
    """A commit that lacks memory fails with another class of error."""
    return isinstance(error, duckdb.OutOfMemoryException) or (
        isinstance(error, duckdb.TransactionException) and "allocate" in str(error)
    )


@contextmanager
def plain_interrupts() -> Iterator[None]:
    """Raise KeyboardInterrupt on Ctrl-C during a query, which DuckDB reports as a RuntimeError."""
    try:
        yield
    except RuntimeError as error:
        if "interrupted" in str(error).lower():
            raise KeyboardInterrupt from None
        raise


class Database:
    """Every method fetches its rows, because DuckDB 2.0 fails the query after one that was left unfetched."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, scratch: Path, memory: MemoryLimit | None = None) -> None:
        self.connection = connection
        self.memory = memory or MemoryLimit()  # `another` shares it
        self.scratch = scratch  # a temporary folder, and the only one in which SQL may always read and write
        self.has_committed = False
        self.met_damage = threading.Event()  # set even if the error is then caught; `another` shares it
        # Called once, when work that has committed something goes on.
        self.before_more_commits: Callable[[Database], None] | None = None
        self.sealing_time: int | None = None  # see `seals`
        self._in_transaction = False

    def another(self) -> "Database":
        """A second connection to the warehouse, with temporary tables and transactions of its own."""
        self._call_before_more_commits()
        other = Database(self.connection.cursor(), self.scratch, self.memory)
        other.met_damage = self.met_damage
        other.run("use warehouse; set enable_progress_bar = false")
        return other

    def _call_before_more_commits(self) -> None:
        if self.has_committed and not self._in_transaction and (call := self.before_more_commits):
            self.before_more_commits = None
            call(self)

    def rows(self, query: str, parameters: Parameters = None) -> list[tuple[Any, ...]]:
        return self.with_more_memory(lambda: self.connection.execute(query, parameters).fetchall())

    def arrays(self, query: str) -> dict[str, Any]:
        """A NumPy array for each column. One with NULLs is masked."""
        return self.with_more_memory(lambda: self.connection.execute(query).fetchnumpy())

    def with_more_memory(self, work: Callable[[], T]) -> T:
        """Do work that can be repeated. If it outgrows a limit that only we have set, lift that and do it again."""
        may_repeat = self.memory.is_lowered and not self._in_transaction
        try:
            return self._noting_damage(work)
        except duckdb.Error as error:
            if not (may_repeat and _is_lack_of_memory(error)):
                raise
        # On a connection of its own, so that this one's `description` stays that of the work.
        with closing(self.connection.cursor()) as other, self.memory.lifted(other):
            return self._noting_damage(work)

    def _noting_damage(self, work: Callable[[], T]) -> T:
        try:
            return work()
        except duckdb.Error as error:
            if is_damage(error):
                self.met_damage.set()
            raise

    def run(self, query: str, parameters: Parameters = None) -> None:
        self.rows(query, parameters)

    def value(self, query: str, parameters: Parameters = None) -> Any:
        """The first cell of the first row, or None if there are no rows."""
        rows = self.rows(query, parameters)
        return rows[0][0] if rows else None

    def column(self, query: str, parameters: Parameters = None) -> list[Any]:
        return [row[0] for row in self.rows(query, parameters)]

    def records(self, query: str, parameters: Parameters = None) -> list[dict[str, Any]]:
        rows = self.rows(query, parameters)
        names = [column[0] for column in self.connection.description]
        return [dict(zip(names, row, strict=True)) for row in rows]

    def column_types(self, table: str) -> dict[str, str]:
        return {name: kind for name, kind, *_ in self.rows(f"describe {table}")}

    def insert(self, table: str, records: Sequence[Mapping[str, object]]) -> None:
        """Insert by column name. The rows travel as one JSON text, far faster than a statement each."""
        if not records:
            return
        types = self.column_types(table)
        structure = quote_text(json.dumps([{name: types[name] for name in records[0]}]))
        self.run(
            f"insert into {table} by name select unnest(record) "
            f"from (select unnest(from_json_strict(?, {structure})) as record)",
            [json.dumps(records, default=str)],
        )

    @contextmanager
    def registered(self, name: str, columns: object) -> Iterator[None]:
        """Within the block, SQL can read a frame, or a dict of arrays, as a table of this name."""
        self.connection.register(name, columns)
        try:
            yield
        finally:
            with suppress(duckdb.TransactionException):  # this would hide the error that ended the transaction
                self.connection.unregister(name)

    @contextmanager
    def transaction(self, *, keep: bool = True) -> Iterator[None]:
        """Commit the block's changes together, or roll them back if it fails or `keep` is false.

        Inside another transaction, the block is simply part of that one.
        """
        if self._in_transaction:
            yield
            return
        self._call_before_more_commits()
        self.run("begin")
        self._in_transaction = True
        try:
            yield
            self.run("commit" if keep else "rollback")
            self.has_committed |= keep
        except BaseException:
            with suppress(duckdb.Error):  # a failed commit has rolled back already
                self.run("rollback")
            raise
        finally:
            self._in_transaction = False


def create_view(db: Database, name: str, query: str, about: str, columns: Mapping[str, str]) -> None:
    """Create or replace a view, with its description and those of its columns."""
    # Until the commit, DuckDB keeps a copy of the view for each comment, so a very wide view describes only its first columns.
    described = islice(columns.items(), 40_000 // max(len(columns), 1))
    comments = (f"comment on column {name}.{quote_name(column)} is {quote_text(text)};" for column, text in described)
    db.run(
        f"create or replace view {name} as {query}; comment on view {name} is {quote_text(about)}; {''.join(comments)}"
    )

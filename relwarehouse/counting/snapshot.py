"""Runs the SQL steps as of one date, and keeps each result as a temporary table."""

from collections.abc import Iterator, Set
from contextlib import ExitStack, contextmanager
from datetime import date

from relwarehouse.store import spark_counts
from relwarehouse.store.database import Database, quote_name, quote_text
from relwarehouse.store.steps import Step, analysis_query, in_order, library


class Snapshot:
    """The steps as of one date, each computed once, on demand, as a temporary table of its own name.

    A connection holds one snapshot at a time: making another clears the last. A temporary table hides a user's table of
    its name; if those are given as `own_tables`, `out_of_sight` shows them again.
    """

    def __init__(
        self, db: Database, as_of: date | None, group_by: str | None, own_tables: Set[str] = frozenset()
    ) -> None:
        self.db = db
        self.counted_steps = spark_counts.stored_steps(db)
        self._built: set[str] = set()
        self._scope: str | None = None
        self._group_column = quote_name(group_by) if group_by else None
        analysis = analysis_query(f"'{as_of}'" if as_of else "null", quote_text(group_by) if group_by else "null")
        db.run(f"create or replace temp view analysis as {analysis}")
        self._clashes = own_tables & {*library(), "analysis"}

    def _query(self, step: Step) -> str:
        if step.name in self.counted_steps:
            return f"({step.query}) union all by name {spark_counts.counted_rows(step.name)}"
        return step.grouped_by(self._group_column).query

    def narrow(self, scope: str | None) -> None:
        """Count lives at only this scope from now on, or at all again."""
        if scope != self._scope:
            self._scope = scope
            self._built -= {name for name in self._built if library()["wanted_scopes"] in in_order(name)}
            self.need("wanted_scopes")
            self.db.run("delete from wanted_scopes where scope <> ?", [scope])

    def need(self, *names: str) -> None:
        for step in (step for name in names for step in in_order(name)):
            if step.name not in self._built:
                self.db.run(f"create or replace temp {self._kind(step.name)} {step.name} as {self._query(step)}")
                self._built.add(step.name)

    def _kind(self, name: str) -> str:
        step = library().get(name)
        # A public view would read the user's table while ours is out of sight.
        return "table" if step and (step.is_stored or (step.is_public and self._clashes)) else "view"

    @contextmanager
    def out_of_sight(self, but: Set[str]) -> Iterator[None]:
        """Meanwhile the names that the user's tables share with ours mean the user's."""
        with ExitStack() as renamed:
            for name in self._clashes - but:
                # One that is not built may still be there, from another date or scope.
                alter = f"alter {self._kind(name)} if exists temp.main"
                self.db.run(f'{alter}.{name} rename to "#{name}"')
                renamed.callback(self.db.run, f'{alter}."#{name}" rename to {name}')
            yield

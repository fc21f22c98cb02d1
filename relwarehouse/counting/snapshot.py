"""Runs the SQL steps as of one date, and keeps their results as temporary tables."""

from collections.abc import Iterator, Set
from contextlib import ExitStack, contextmanager
from datetime import date

from relwarehouse.store import spark_counts
from relwarehouse.store.database import Database, quote_name, quote_text
from relwarehouse.store.kind_tables import displaced_kinds
from relwarehouse.store.steps import Step, analysis_query, in_order, library


class Snapshot:
    """The steps for one as-of date and grouping. Each is built when first needed, as a temporary table or view.

    A connection holds one snapshot at a time, because a new snapshot replaces the tables of the previous one.
    A step hides any table of the user's that has the same name. If the names of the user's tables are given as
    `user_tables`, `user_tables_visible` can make those tables readable again.
    """

    def __init__(
        self, db: Database, as_of: date | None, group_by: str | None, user_tables: Set[str] = frozenset()
    ) -> None:
        self.db = db
        self.counted_steps = spark_counts.stored_steps(db)
        self._displaced = displaced_kinds(db)
        self._built: set[str] = set()
        self._scope: str | None = None
        self._group_column = quote_name(group_by) if group_by else None
        self._clashing_names = user_tables & {*library(), "analysis"}
        analysis = analysis_query(f"'{as_of}'" if as_of else "null", quote_text(group_by) if group_by else "null")
        db.run(f"create or replace temp view analysis as {analysis}")

    def need(self, *names: str) -> None:
        """Build these steps, and the steps that they read, unless they are built already."""
        for name in names:
            for step in in_order(name):
                self._build(step)

    def narrow(self, scope: str | None) -> None:
        """From here on, count lives only at this scope. None means every scope again."""
        if scope != self._scope:
            self._scope = scope
            self._built -= {name for name in self._built if library()["wanted_scopes"] in in_order(name)}
            self.need("wanted_scopes")
            self.db.run("delete from wanted_scopes where scope <> ?", [scope])

    @contextmanager
    def user_tables_visible(self, except_for: Set[str]) -> Iterator[None]:
        """Within this block, rename each step that hides a table of the user's, except the steps in `except_for`."""
        with ExitStack() as renamed:
            for name in self._clashing_names - except_for:
                # A step that is not in `_built` may still exist, left over from another date or scope.
                alter = f"alter {self._table_or_view(name)} if exists temp.main"
                self.db.run(f'{alter}.{name} rename to "#{name}"')
                renamed.callback(self.db.run, f'{alter}."#{name}" rename to {name}')
            yield

    def _build(self, step: Step) -> None:
        if step.name in self._built:
            return
        query = step.reading(self._displaced).grouped_by(self._group_column).query
        if step.name in self.counted_steps:
            query = f"({query}) union all by name {spark_counts.counted_rows(step.name)}"
        self.db.run(f"create or replace temp {self._table_or_view(step.name)} {step.name} as {query}")
        self._built.add(step.name)

    def _table_or_view(self, name: str) -> str:
        if name == "analysis":
            return "view"
        step = library()[name]
        # While steps are renamed, a public step that was a view would read the user's tables in their place.
        return "table" if step.is_stored or (step.is_public and self._clashing_names) else "view"

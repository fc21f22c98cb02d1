"""Runs the SQL steps as of one date, and keeps their results as temporary tables."""

import json
from collections.abc import Callable, Iterator, Set
from contextlib import ExitStack, contextmanager
from datetime import date
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any

from relwarehouse.counting.one_model import for_one_model
from relwarehouse.counting.undated_steps import FLEET_PASSES, UndatedSteps, undated_steps
from relwarehouse.group_values import SEPARATOR
from relwarehouse.store import spark_counts, summary
from relwarehouse.store.assembled_claims import assemble_claims
from relwarehouse.store.assembled_units import stored_units
from relwarehouse.store.database import Database, quote_name, quote_text
from relwarehouse.store.kept_counts import COMMON_STEPS, KEPT_STEPS, Keeper, KeptCounts, Question
from relwarehouse.store.kind_tables import displaced_kinds
from relwarehouse.store.steps import CLAIMS_VIEW, NO_GROUP, UNITS_VIEW, Step, analysis_query, in_order, library

if TYPE_CHECKING:
    from relwarehouse.counting.attributes import Attributes
    from relwarehouse.counting.grouping import Grouping

_STORED_UNITS = '"#stored_units"'
_HIDING = "Stands for the table of this name in one snapshot."


class Snapshot:
    """The steps for one as-of date and grouping. Each is built when first needed, as a temporary table or view.

    A connection holds one snapshot at a time, because a new snapshot replaces the tables of the previous one.
    A step hides any table of the user's that has the same name. If the names of the user's tables are given as
    `user_tables`, `user_tables_visible` can make those tables readable again.

    With a `model`, the other models' units and claims are not counted.

    A step that an earlier command kept for the same records is copied from there, and the steps behind it are not built.
    """

    condition_text: str | None = None

    def __init__(
        self,
        db: Database,
        as_of: date | None,
        group_by: str | None,
        user_tables: Set[str] = frozenset(),
        kept: Keeper | None = None,
        model: str | None = None,
        undated: UndatedSteps | None = None,
    ) -> None:
        self.db, self.group_by, self.asked_as_of = db, group_by, as_of
        self._kept, self._model, self._undated = kept or KeptCounts(db), model, undated
        self._has_records = False
        self.counted_steps = spark_counts.stored_steps(db)
        self._displaced = displaced_kinds(db)
        self._built: set[str] = set()
        self._scope: str | None = None
        self._of_earlier_scope: dict[str, str] = {}  # the steps that `narrow` left standing, with their kept names
        self._group_names = group_by.split(SEPARATOR) if group_by else []
        self._no_group = SEPARATOR.join([NO_GROUP] * len(self._group_names)) or None
        self._clashing_names = user_tables & {*library(), "analysis", UNITS_VIEW, CLAIMS_VIEW}
        self._clear()
        self._define_analysis(self._no_group)
        currency = db.value("select asked_currency from analysis")
        self._question = Question(str(as_of) if as_of else None, group_by, self.condition_text, currency, model)

    @property
    def claim_attributes(self) -> list[str]:
        """The attributes in `group_by` that only claims have."""
        return self._grouping.of_claims if self.group_by else []

    def need(self, *names: str) -> None:
        """Build these steps, and the steps that they read, unless they are built already."""
        for name in names:
            if name in self._built:
                continue
            step = library()[name]
            if kept := self._kept_table(name):
                self._define(name, f"from {kept}")
                continue
            if self._table_or_view(name) == "table" or not step.inputs:  # a view may need nothing but kept counts
                self.need_records()
            if name in self._built:
                continue
            if self._undated and name in undated_steps():
                self._define(name, f"from {self._undated.table(self.db, name, partial(self._prepared_query, step))}")
            else:
                self._build(step)

    def need_records(self) -> None:
        """Make the loaded tables readable as this snapshot sees them. Kept counts can be read without that."""
        if not self._has_records:
            self._has_records = True
            try:
                self._prepare_records()
            except BaseException:
                self._has_records = False
                raise

    def remembered(self, name: str, work_out: Callable[[], Any]) -> Any:
        """A value that depends on the records alone, and is kept with the counts.

        It is given as JSON gives it back, whether it was kept or not: a tuple as a list, and a date as text.
        """
        if name not in self._values:
            self._values[name] = json.loads(json.dumps(work_out(), default=date.isoformat))
        return self._values[name]

    def keep(self) -> None:
        """Hand over the counts that have been built, for later commands."""
        names = self._of_earlier_scope | self._names_to_keep(self._built)
        tables = {kept_name: f"temp.main.{name}" for name, kept_name in sorted(names.items())}
        self._kept.keep(self.db, self._question, tables, self._values)

    def need_assembled_units(self) -> None:
        """Define `temp.main.assembled_units`, which has each unit's `group_value` as its last column.

        Its joins are slow, so they are stored when it is needed a second time. A single query may want only a few units.
        """
        self.need_records()
        is_wanted_again = self._built & {UNITS_VIEW, _STORED_UNITS}
        units = self.unit_rows() if is_wanted_again else f"({self._attributes.assembly.query})"
        attributes, no_group = self._attributes, _text_or_null(self._no_group)
        group = self._grouping.unit_group(attributes.unit_value)
        has_clash = "group_value" in attributes.assembly.attributes
        self.hide_table(
            UNITS_VIEW,
            f"select own.* {'rename (group_value as unit_group_value)' if has_clash else ''}, "
            f"coalesce({group}, {no_group}) as group_value from {units} as own "
            + attributes.join_to_model("own.model", self._group_names),
        )
        self._built.add(UNITS_VIEW)

    def unit_rows(self) -> str:
        """SQL for the units with all their attributes, for a caller that reads them several times."""
        self.need_records()
        if _STORED_UNITS not in self._built:
            self._unit_rows = stored_units(self.db, self._attributes.assembly, _STORED_UNITS)
            self._built.add(_STORED_UNITS)
        return self._unit_rows

    def need_assembled_claims(self) -> None:
        """Build `temp.main.assembled_claims` from this snapshot's claims."""
        if CLAIMS_VIEW in self._built:
            return
        self.need_records()
        step = summary.claims_step()
        self.need(*step.inputs)
        query = assemble_claims(self.db, f"({step.query})", dict(step.columns)).query
        self.db.run(f"create or replace temp table {CLAIMS_VIEW} as {query}")
        self._built.add(CLAIMS_VIEW)

    @cached_property
    def model_dates(self) -> dict[str, date]:
        """The as-of date of each model that has one. A model with life data alone has none."""
        names = ["model_dates", *(["model_rules"] if self.counted_steps else [])]
        self.need(*names)
        dates = " union ".join(f"select model, as_of from temp.main.{name} where as_of is not null" for name in names)
        return dict(self.db.rows(dates))

    @property
    def as_of(self) -> date | None:
        """The date that was asked for, or else the latest of the models' as-of dates."""
        return self.asked_as_of or max(self.model_dates.values(), default=None)

    def hide_table(self, name: str, query: str) -> None:
        """Make this name mean the query's rows, until the connection's next snapshot."""
        view = f"temp.main.{quote_name(name)}"
        self.db.run(f"create or replace temp view {quote_name(name)} as {query}; comment on view {view} is '{_HIDING}'")

    def narrow(self, scope: str | None) -> None:
        """From here on, count lives only at this scope. None means every scope again."""
        if scope != self._scope:
            self._of_earlier_scope |= self._names_to_keep(self._built & _steps_by_scope())
            self._scope = scope
            self._built -= _steps_by_scope()

    @contextmanager
    def user_tables_visible(self, except_for: Set[str]) -> Iterator[None]:
        """Within this block, rename each step that hides a table of the user's, except the steps in `except_for`."""
        with ExitStack() as renamed:
            for name in self._clashing_names - except_for:
                # A step that is not in `_built` may still exist, left over from another scope.
                alter = f"alter {self._table_or_view(name)} if exists temp.main"
                self.db.run(f'{alter}.{name} rename to "#{name}"')
                renamed.callback(self.db.run, f'{alter}."#{name}" rename to {name}')
            yield

    @cached_property
    def _attributes(self) -> "Attributes":
        from relwarehouse.counting.attributes import Attributes

        return Attributes(self.db)

    @cached_property
    def _grouping(self) -> "Grouping":
        from relwarehouse.counting.grouping import Grouping

        return Grouping(self._attributes, self._group_names)

    @cached_property
    def _values(self) -> dict[str, Any]:
        return self._kept.values(self.db, self._question)

    def _names_to_keep(self, built: Set[str]) -> dict[str, str]:
        stored = (name for name in built & KEPT_STEPS if library()[name].is_stored)
        return {name: self._kept_name(name) for name in stored if not self._kept_table(name)}

    def _kept_name(self, name: str) -> str:
        return f"{name}_{self._scope}" if self._scope and name in _steps_by_scope() else name

    def _kept_table(self, name: str) -> str | None:
        """A step that was kept for every scope also serves for one, because its readers filter on the scope."""
        if name not in KEPT_STEPS:
            return None
        find = partial(self._kept.table, self.db, self._question)
        return self._common_table(name) or find(name) or find(self._kept_name(name))

    def _common_table(self, name: str) -> str | None:
        plain = self._question._replace(group_by=None, condition=None, model=None)
        return self._kept.table(self.db, plain, name) if name in COMMON_STEPS else None

    def _clear(self) -> None:
        """Drop the steps that the connection holds, and the views by which they hid tables."""
        left = self.db.rows(
            """select 'table', table_name, comment from duckdb_tables() where temporary
            union all select 'view', view_name, comment from duckdb_views() where temporary and not internal"""
        )
        for kind, name, comment in left:
            if comment == _HIDING or name in library() or name == CLAIMS_VIEW:
                self.db.run(f"drop {kind} temp.main.{quote_name(name)}")
        self._built.clear()
        self._of_earlier_scope.clear()

    def _prepare_records(self) -> None:
        if self._attribute_names:
            self._attributes.assemble(self._attribute_names)

    @property
    def _attribute_names(self) -> list[str]:
        """The attributes that the steps read."""
        return self._group_names

    def _define_analysis(self, no_group: str | None) -> None:
        as_of = f"'{self.asked_as_of}'" if self.asked_as_of else "null"
        analysis = analysis_query(as_of, _text_or_null(self.group_by), f"cast({_text_or_null(no_group)} as varchar)")
        self.db.run(f"create or replace temp view analysis as {analysis}")

    def _query(self, step: Step) -> str:
        if step.grouped_kind and (rows := self._grouped_rows(step.grouped_kind)):
            return step.with_groups('"#group"', rows).query
        if self._undated and self._follows_fleet_pass(step.name):
            return self._undated.after_fleet_pass(self.db, step, self.group_by, self._displaced)
        query = step.reading(self._displaced).query
        if self._model:
            query = for_one_model(self.db, step.name, query, self._model, self._displaced)
        if self._scope and step.name == "wanted_scopes":
            return f"from ({query}) where scope = {quote_text(self._scope)}"
        return self._grouping.claim_groups(query) if self.group_by and step.name == "claim_groups" else query

    def _follows_fleet_pass(self, name: str) -> bool:
        """One model is counted sooner from its own units than from a pass over all."""
        return self._undated is not None and not self._model and name in FLEET_PASSES

    def _grouped_rows(self, kind: str) -> str | None:
        """A query for the kind's rows with the column "#group", or None if they have no groups."""
        if not self.group_by:
            return None
        group = self._grouping.unit_group(partial(self._attributes.value, kind))
        return self._attributes.rows(kind, self._group_names, {"#group": group})

    def _prepared_query(self, step: Step) -> str:
        self.need(*step.inputs)
        return self._query(step)

    def _build(self, step: Step) -> None:
        query = self._prepared_query(step)
        if step.name in self.counted_steps:
            query = f"({query}) union all by name {spark_counts.counted_rows(step.name)}"
        self._define(step.name, query)

    def _define(self, name: str, query: str) -> None:
        self.db.run(f"create or replace temp {self._table_or_view(name)} {name} as {query}")
        self._built.add(name)
        self._of_earlier_scope.pop(name, None)

    def _table_or_view(self, name: str) -> str:
        if name in ("analysis", UNITS_VIEW) or (self._undated and name in undated_steps()):
            return "view"
        if name == "serial_matches" and self._follows_fleet_pass(name):  # the pass has nearly the same rows
            return "view"
        if name == CLAIMS_VIEW:
            return "table"
        step = library()[name]
        # While steps are renamed, a public step that was a view would read the user's tables in their place.
        return "table" if step.is_stored or (step.is_public and self._clashing_names) else "view"


@cache
def _steps_by_scope() -> frozenset[str]:
    """The steps that `Snapshot.narrow` changes."""
    return frozenset(name for name in library() if any(step.name == "wanted_scopes" for step in in_order(name)))


def _text_or_null(text: str | None) -> str:
    return quote_text(text) if text else "null"

"""Runs analyzers: feeds them their groups, contains their failures, and has their results stored."""

import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import duckdb
import numpy as np

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.basis import Basis
from relwarehouse.etl.counts import SCOPES, Selection
from relwarehouse.etl.notes import Note
from relwarehouse.etl.tables import prepare_table
from relwarehouse.plugin.collecting import Harvest, collect
from relwarehouse.plugin.declaration import Spec
from relwarehouse.plugin.discovery import Registry, describe_error
from relwarehouse.plugin.feeds import Feeds
from relwarehouse.plugin.inputs import Context, Group, Rows
from relwarehouse.plugin.options import checked_options
from relwarehouse.plugin.outputs import Finding, NoEstimate, Result
from relwarehouse.plugin.recording import record_run
from relwarehouse.plugin.records import select_rows
from relwarehouse.plugin.selecting import NoDataError, check_selection, required_groups, selected
from relwarehouse.plugin.shortfalls import CORRECTING, SINGLE_ROWS, Read, find_shortfalls
from relwarehouse.store import results
from relwarehouse.store.counted import counted_models
from relwarehouse.store.database import Database, Parameters, utc_now
from relwarehouse.store.settings import stored_settings
from relwarehouse.wording import counted, listed


@dataclass
class Outcome:
    run_id: int
    harvest: Harvest
    basis: Basis
    error: str | None
    problems: list[str] = field(default_factory=list)


class Host:
    def __init__(self, db: Database, registry: Registry, progress: Callable[[str], None]) -> None:
        self.db, self.registry, self.progress = db, registry, progress
        self.feeds = Feeds(db)
        self.problems: list[str] = []
        self._counted = counted_models(db)
        self._sections = stored_settings(db)
        self._settings: dict[str, dict[str, Any]] = {}
        with db.transaction():
            for kind in registry.kinds.values():  # a query may name a plugin's table before any load
                with suppress(RelwarehouseError):
                    prepare_table(db, kind)
        self._shared: Mapping[str, object] = {}
        self._outcomes: dict[tuple[str, Selection], Outcome] = {}
        self._reruns: dict[tuple[str, str, Selection], Harvest] = {}
        self._running: list[tuple[str, date | None]] = []

    def run(self, spec: Spec, selection: Selection, given: Mapping[str, object]) -> Outcome:
        """Run and store. A failure of the analyzer is recorded and returned, not raised."""
        options, self._settings[spec.name] = self._options(spec, given)
        self.progress("Counting lives")
        check_selection(spec, selection)
        self.feeds.basis(replace(selection, model=None))  # the counting is shared, so it is not this run's time
        started, error, notes = utc_now(), None, []
        try:
            results.check_tables(self.db, spec.name, spec.tables)
            groups = required_groups(self.feeds, spec, selection)
            harvest = self._harvest(spec, selection, groups, options, store_needs=True)
            if selection.subject and harvest.is_empty and spec.data.query:
                raise NoDataError(
                    f"There is nothing for {spec.name} to analyze. No failure has the subject {selection.subject}."
                )
        except NoDataError as nothing:
            harvest, notes = Harvest(spec), [self._cleared(spec, selection, nothing)]
        except RelwarehouseError as failure:
            harvest, error = Harvest(spec), str(failure).rstrip(".")
        basis = self.feeds.basis(selection)
        own = self._counted & {model.model for model in basis.models}
        shortfalls = find_shortfalls(self.db, own, harvest.reads, selection)
        harvest.leave_out({model: short.text for model, short in shortfalls.items() if short.leaves_out})
        notes += [Note(model, True, f"{spec.name} {short.text}.") for model, short in sorted(shortfalls.items())]
        basis = replace(basis, notes=[*notes, *basis.notes])
        extras = {"settings": self._settings[spec.name], "correct": selection.correct}
        options = options | {name: value for name, value in extras.items() if value}
        if harvest.errors and not harvest.pieces:
            error = harvest.errors[0][1]
        run_id = record_run(
            self.db, harvest, selection, options, basis, started, error, self.registry.origins[spec.name]
        )
        outcome = Outcome(run_id, harvest, basis, error)
        if error:
            outcome.problems.append(f"The analyzer {spec.name} failed, and wrote no results: {error}.")
        elif harvest.errors:
            group, text = harvest.errors[0]
            outcome.problems.append(
                f"The analyzer {spec.name} failed on {counted(len(harvest.errors), 'group')} (see the table "
                f"run_errors), first on {group.label}: {text}."
            )
        self._outcomes[spec.name, selection] = outcome
        return outcome

    def _cleared(self, spec: Spec, selection: Selection, nothing: NoDataError) -> Note:
        """No data is an error, unless there are earlier results: an empty run then keeps them from lingering."""
        text = str(nothing)
        if self._counted and any(read.needs_single_rows for read in spec.reads):
            text += " Models that were counted on Spark have no single claims, which it needs."
        if not results.is_shown(self.db, spec.name, selection.model, selection.scope, selection.subject, selection.by):
            raise NoDataError(text) from None
        return Note(None, True, f"{text} Its earlier results have left `latest`.")

    def run_all(self, selection: Selection, shared: Mapping[str, object]) -> list[Outcome]:
        """Run each automatic analyzer that has data, with those of the `shared` options that it takes."""
        self._shared = shared
        outcomes = []
        for spec in self.registry.analyzers.values():
            if spec.name in self._sections or (
                spec.automatic and not any(option.is_required for option in spec.options)
            ):
                try:
                    outcomes.append(self._run_once(spec, selection))
                except NoDataError as error:
                    self.problems += [str(error)] if spec.name in self._sections else []
                except RelwarehouseError as error:
                    self.problems.append(f"{spec.name} did not run. In its section of relwarehouse.toml, {error}")
        return outcomes

    def _run_once(self, spec: Spec, selection: Selection) -> Outcome:
        given = {option.name: self._shared[option.name] for option in spec.options if option.name in self._shared}
        return self._outcomes.get((spec.name, selection)) or self.run(spec, selection, given)

    def _options(self, spec: Spec, given: Mapping[str, object]) -> tuple[dict[str, Any], dict[str, Any]]:
        """The options, as given or else as in the analyzer's stored section, and the rest of that section."""
        section = {name.replace("-", "_"): value for name, value in self._sections.get(spec.name, {}).items()}
        takes_settings = any(item.type is Context for item in spec.inputs)
        names = {option.name for option in spec.options}
        settings = {name: value for name, value in section.items() if takes_settings and name not in names}
        stated = {name: value for name, value in section.items() if name not in settings}
        stated |= {name: value for name, value in given.items() if value is not None and value != []}
        return checked_options(spec.name, spec.options, stated), settings

    def _harvest(
        self, spec: Spec, selection: Selection, groups: list[Any], options: Mapping[str, Any], *, store_needs: bool
    ) -> Harvest:
        if (spec.name, selection.as_of) in self._running:
            raise RelwarehouseError(f"{spec.name} needs itself, through {listed(name for name, _ in self._running)}")
        self._running.append((spec.name, selection.as_of))
        try:
            needed = {
                name: rows for other in spec.needs for name, rows in self._needed(other, selection, store_needs).items()
            }
            harvest = Harvest(spec, reads=spec.reads | ({CORRECTING} if selection.correct else set()))
            for number, data in enumerate([groups] if spec.data.is_list else groups, 1):
                count = "" if spec.data.is_list else f" ({number:,} of {len(groups):,})"
                self.progress(f"Running {spec.name}{count}")
                try:
                    self._call(harvest, selection, data, groups, options, needed)
                except RelwarehouseError:
                    short = find_shortfalls(self.db, self._counted, harvest.reads, selection)
                    if not all(data.group.model in short and short[data.group.model].leaves_out for data in groups):
                        raise
            return harvest
        finally:
            self._running.pop()

    def _call(
        self,
        harvest: Harvest,
        selection: Selection,
        data: Any,
        groups: list[Any],
        options: Mapping[str, Any],
        needed: dict[str, Rows],
    ) -> None:
        spec = harvest.spec
        group: Group | None = None if spec.data.is_list else data.group
        arguments: list[object] = []
        for item in spec.inputs:
            if item.type is Context:
                arguments.append(self._context(harvest, selection, group, groups, needed))
            elif item is spec.data:
                arguments.append(data)
            else:
                others = selected(self.feeds, item.feed, SCOPES, replace(selection, subject=None))
                arguments.append([other for other in others if group is None or _same_population(other.group, group)])
        try:
            try:
                harvest.pieces += collect(spec, spec.function(*arguments, **options), group, selection.subject)
            except NoEstimate as reason:
                for own in [group] if group else [data.group for data in groups]:
                    warning = Finding(f"{own.label}: no result from {spec.name}. {reason}", "trust", warning=True)
                    result = Result(status=str(reason) or "no estimate", findings=[warning])
                    harvest.pieces += collect(spec, result, own, selection.subject)
        except duckdb.FatalException:
            raise
        except (Exception, SystemExit) as error:
            if group is None:
                raise RelwarehouseError(describe_error(error)) from error
            harvest.errors.append((group, describe_error(error).rstrip(".")))

    def _context(
        self, harvest: Harvest, selection: Selection, group: Group | None, groups: list[Any], needed: dict[str, Rows]
    ) -> Context:
        spec = harvest.spec
        # Seeded by the group alone, so that its result does not depend on what else was selected.
        names = (group.model, group.scope, group.subject, group.group_value) if group else ()
        latest = group.as_of if group else max((data.group.as_of for data in groups if data.group.as_of), default=None)
        return Context(
            random=np.random.default_rng(zlib.crc32(repr((spec.name, *names)).encode())),
            results=needed,
            settings=self._settings[spec.name],
            _lender=_Lender(self, harvest, selection, latest),
        )

    def _needed(self, name: str, selection: Selection, store: bool) -> dict[str, Rows]:
        spec = self.registry.find(name)
        selection = selection if selection.scope in spec.scopes else replace(selection, scope=None)
        if not store:
            return self.unstored(spec, selection, {})
        try:
            outcome = self._run_once(spec, selection)
        except NoDataError:
            return _tables(Harvest(spec))
        if outcome.error:
            raise RelwarehouseError(f"it needs {name}, which failed: {outcome.error}")
        return _tables(outcome.harvest)

    def unstored(self, spec: Spec, selection: Selection, given: Mapping[str, object]) -> dict[str, Rows]:
        options, self._settings[spec.name] = self._options(spec, given)
        key = (spec.name, repr(options), selection)
        if key not in self._reruns:
            scopes = [selection.scope] if selection.scope in spec.scopes else spec.scopes
            groups = selected(self.feeds, spec.data.feed, scopes, selection)
            harvest = self._harvest(spec, selection, groups, options, store_needs=False) if groups else Harvest(spec)
            for group, error in harvest.errors:
                raise RelwarehouseError(f"{spec.name} failed on {group.label} as of {selection.as_of}: {error}")
            self._reruns[key] = harvest
        return _tables(self._reruns[key])


@dataclass(frozen=True)
class _Lender:
    host: Host
    harvest: Harvest
    selection: Selection
    latest: date | None

    @property
    def feeds(self) -> Feeds:
        return self.host.feeds

    def note(self, read: Read) -> None:
        self.harvest.reads.add(read)

    def sql(self, query: str, parameters: Parameters) -> Rows:
        return select_rows(self.host.feeds.snapshot(self.selection), query, parameters)

    def rerun(self, analyzer: str, as_of: date, options: Mapping[str, object]) -> dict[str, Rows]:
        if self.latest is None or as_of > self.latest:
            raise RelwarehouseError(f"it asked to rerun {analyzer} as of {as_of}, which is not within its own records")
        self.note(SINGLE_ROWS)
        return self.host.unstored(self.host.registry.find(analyzer), replace(self.selection, as_of=as_of), options)


def _tables(harvest: Harvest) -> dict[str, Rows]:
    return {table.name: harvest.rows(table) for table in harvest.spec.tables}


def _same_population(one: Group, other: Group) -> bool:
    return (one.model, one.group_value) == (other.model, other.group_value)

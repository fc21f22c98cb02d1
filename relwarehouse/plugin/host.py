"""Runs analyzers: feeds them their groups, contains their failures, and has their results stored."""

import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import duckdb
import numpy as np

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.counts import SCOPES, Selection
from relwarehouse.etl.notes import Basis
from relwarehouse.plugin.collecting import Harvest, collect
from relwarehouse.plugin.declaration import Spec
from relwarehouse.plugin.discovery import Registry, describe_error
from relwarehouse.plugin.feeds import Feeds
from relwarehouse.plugin.inputs import Context, Group, Rows
from relwarehouse.plugin.options import checked_options
from relwarehouse.plugin.outputs import Finding, NoEstimate, Result
from relwarehouse.plugin.recording import record_run
from relwarehouse.store import results
from relwarehouse.store.database import Database, utc_now
from relwarehouse.wording import counted, listed, suggestion


class NoDataError(RelwarehouseError):
    """The warehouse has nothing for this analyzer and selection."""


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
        self._shared: Mapping[str, object] = {}
        self._outcomes: dict[tuple[str, Selection], Outcome] = {}
        self._reruns: dict[tuple[str, str, Selection], Harvest] = {}
        self._running: list[tuple[str, date | None]] = []

    def run(self, spec: Spec, selection: Selection, given: Mapping[str, object]) -> Outcome:
        """Run and store. A failure of the analyzer is recorded and returned, not raised."""
        options = checked_options(spec.name, spec.options, given)
        self.progress("Counting lives")
        groups = self._groups(spec, selection)
        basis = self.feeds.basis(selection)
        started, error = utc_now(), None
        try:
            results.check_tables(self.db, spec.name, spec.tables)
            harvest = self._harvest(spec, selection, groups, options, store_needs=True)
        except RelwarehouseError as failure:
            harvest, error = Harvest(spec), str(failure).rstrip(".")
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

    def run_all(self, selection: Selection, shared: Mapping[str, object]) -> list[Outcome]:
        """Run each automatic analyzer that has data, with those of the `shared` options that it takes."""
        self._shared = shared
        outcomes = []
        for spec in self.registry.analyzers.values():
            if spec.automatic and not any(option.is_required for option in spec.options):
                with suppress(NoDataError):
                    outcomes.append(self._run_once(spec, selection))
        return outcomes

    def _run_once(self, spec: Spec, selection: Selection) -> Outcome:
        given = {option.name: self._shared[option.name] for option in spec.options if option.name in self._shared}
        return self._outcomes.get((spec.name, selection)) or self.run(spec, selection, given)

    def _selected(self, kind: type, scopes: Sequence[str], selection: Selection) -> list[Any]:
        return [
            data
            for data in self.feeds.groups(kind, scopes, selection)
            if selection.model in (None, data.group.model) and _has_subject(data, selection.subject)
        ]

    def _groups(self, spec: Spec, selection: Selection) -> list[Any]:
        if selection.scope not in (None, *spec.scopes):
            known = spec.scopes if selection.scope in SCOPES else SCOPES
            raise RelwarehouseError(
                f"--scope must be {listed(known, joiner='or')} for {spec.name}, not {selection.scope}."
            )
        scopes = [selection.scope] if selection.scope else spec.scopes
        if groups := self._selected(spec.data.type, scopes, selection):
            return groups
        raise NoDataError(f"There is nothing for {spec.name} to analyze. {self._why_nothing(spec, scopes, selection)}")

    def _why_nothing(self, spec: Spec, scopes: Sequence[str], selection: Selection) -> str:
        everything = self.feeds.groups(spec.data.type, SCOPES, selection)
        own = [data for data in everything if selection.model in (None, data.group.model)]
        if own and not any(data.group.scope in scopes for data in own):
            return f"No failure names a {listed(scopes, joiner='or')}. Load claims that do, or a failure_codes table."
        if own:
            subjects = sorted({name for data in own if data.group.scope in scopes for name in _subjects(data)})
            return _unknown("No failure has the subject", str(selection.subject), subjects)
        reasons = [note for note in self.feeds.basis(selection).notes if note.warning]
        models = sorted({data.group.model for data in everything})
        if models and not any(note.model for note in reasons):
            return _unknown("There is no data for the model", str(selection.model), models)
        dated = f" as of {selection.as_of}" if selection.as_of else ""
        return " ".join(f"{note.model}: {note.text}" if note.model else note.text for note in reasons[:3]) or (
            f"It needs claims and a population (units, sales or production){dated}, or life_data."
        )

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
            harvest = Harvest(spec)
            for number, data in enumerate([groups] if spec.data.is_list else groups, 1):
                count = "" if spec.data.is_list else f" ({number:,} of {len(groups):,})"
                self.progress(f"Running {spec.name}{count}")
                self._call(harvest, selection, data, groups, options, needed)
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
                arguments.append(self._context(spec, selection, group, groups, needed))
            elif item is spec.data:
                arguments.append(data)
            else:
                others = self._selected(item.type, SCOPES, replace(selection, subject=None))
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
        self, spec: Spec, selection: Selection, group: Group | None, groups: list[Any], needed: dict[str, Rows]
    ) -> Context:
        # Seeded by the group alone, so that its result does not depend on what else was selected.
        names = (group.model, group.scope, group.subject, group.group_value) if group else ()
        latest = group.as_of if group else max((data.group.as_of for data in groups if data.group.as_of), default=None)

        def rerun(name: str, as_of: date, given: Mapping[str, object]) -> dict[str, Rows]:
            if latest is None or as_of > latest:
                raise RelwarehouseError(f"it asked to rerun {name} as of {as_of}, which is not within its own records")
            return self._unstored(self.registry.find(name), replace(selection, as_of=as_of), given)

        return Context(
            random=np.random.default_rng(zlib.crc32(repr((spec.name, *names)).encode())), results=needed, _rerun=rerun
        )

    def _needed(self, name: str, selection: Selection, store: bool) -> dict[str, Rows]:
        spec = self.registry.find(name)
        selection = selection if selection.scope in spec.scopes else replace(selection, scope=None)
        if not store:
            return self._unstored(spec, selection, {})
        try:
            outcome = self._run_once(spec, selection)
        except NoDataError:
            return _tables(Harvest(spec))
        if outcome.error:
            raise RelwarehouseError(f"it needs {name}, which failed: {outcome.error}")
        return _tables(outcome.harvest)

    def _unstored(self, spec: Spec, selection: Selection, given: Mapping[str, object]) -> dict[str, Rows]:
        options = checked_options(spec.name, spec.options, given)
        key = (spec.name, repr(options), selection)
        if key not in self._reruns:
            scopes = [selection.scope] if selection.scope in spec.scopes else spec.scopes
            groups = self._selected(spec.data.type, scopes, selection)
            harvest = self._harvest(spec, selection, groups, options, store_needs=False) if groups else Harvest(spec)
            for group, error in harvest.errors:
                raise RelwarehouseError(f"{spec.name} failed on {group.label} as of {selection.as_of}: {error}")
            self._reruns[key] = harvest
        return _tables(self._reruns[key])


def _unknown(opening: str, name: str, known: list[str]) -> str:
    return f"{opening} {name}.{suggestion(name, known)} There is data for {listed(known, 12)}."


def _tables(harvest: Harvest) -> dict[str, Rows]:
    return {table.name: harvest.rows(table) for table in harvest.spec.tables}


def _subjects(data: Any) -> set[str]:
    return {data.group.subject} if data.group.subject is not None else set(getattr(data, "subject", ()))


def _has_subject(data: Any, subject: str | None) -> bool:
    return subject is None or subject in _subjects(data)


def _same_population(one: Group, other: Group) -> bool:
    return (one.model, one.group_value) == (other.model, other.group_value)

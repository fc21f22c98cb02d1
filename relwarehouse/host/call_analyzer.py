"""Calls an analyzer on each of its groups, lends it a context, and contains its failures. It stores nothing."""

import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, NamedTuple

import duckdb
import numpy as np

from relwarehouse.counting.selection import Selection
from relwarehouse.errors import RelwarehouseError
from relwarehouse.host.check_results import RunResults, collect
from relwarehouse.host.discovery import Registry, describe_error
from relwarehouse.host.input_data import InputData
from relwarehouse.host.select_groups import NoDataError, required_groups, selected
from relwarehouse.host.spark_limits import CORRECTING, SINGLE_ROWS, DataUsed
from relwarehouse.plugin.context import Context
from relwarehouse.plugin.declaration import Spec
from relwarehouse.plugin.inputs import Group, Rows
from relwarehouse.plugin.options import checked_options
from relwarehouse.plugin.outputs import Finding, NoEstimate, Result
from relwarehouse.result_columns import SCOPES
from relwarehouse.store.database import utc_now
from relwarehouse.wording import listed


class Request(NamedTuple):
    spec: Spec
    selection: Selection
    options: dict[str, Any]
    settings: dict[str, Any]  # its section of relwarehouse.toml, less the options


@dataclass
class Caller:
    """For one thread. `run_needed` runs and stores an analyzer that another needs."""

    registry: Registry
    sections: Mapping[str, Mapping[str, Any]]
    feeds: InputData
    progress: Callable[[str], None]
    run_needed: Callable[[Spec, Selection], RunResults]
    _reruns: dict[tuple[str, str, Selection], RunResults] = field(default_factory=dict, init=False)
    _running: list[tuple[str, date | None]] = field(default_factory=list, init=False)

    def request(self, spec: Spec, selection: Selection, given: Mapping[str, object]) -> Request:
        """With the options as given, or else as in the analyzer's stored section."""
        section = {name.replace("-", "_"): value for name, value in self.sections.get(spec.name, {}).items()}
        takes_settings = any(item.type is Context for item in spec.inputs)
        names = {option.name for option in spec.options}
        settings = {name: value for name, value in section.items() if takes_settings and name not in names}
        stated = {name: value for name, value in section.items() if name not in settings}
        stated |= {name: value for name, value in given.items() if value is not None and value != []}
        return Request(spec, selection, checked_options(spec.name, spec.options, stated), settings)

    def gather(self, request: Request) -> RunResults:
        spec, selection, started = request.spec, request.selection, utc_now()
        try:
            harvest = self._harvest(request, required_groups(self.feeds, spec, selection), store_needs=True)
        except NoDataError:
            raise
        except RelwarehouseError as failure:
            harvest = RunResults.failed(spec, failure)
        if selection.subject and harvest.is_empty and spec.data.query:
            raise NoDataError(
                f"There is nothing for {spec.name} to analyze. No failure has the subject {selection.subject}."
            )
        harvest.started, harvest.seconds = started, (utc_now() - started).total_seconds()
        return harvest

    def unstored(self, spec: Spec, selection: Selection, given: Mapping[str, object]) -> RunResults:
        request = self.request(spec, selection, given)
        key = (spec.name, repr(request.options), selection)
        if key not in self._reruns:
            scopes = [selection.scope] if selection.scope in spec.scopes else spec.scopes
            groups = selected(self.feeds, spec.data.feed, scopes, selection)
            harvest = self._harvest(request, groups, store_needs=False) if groups else RunResults(spec)
            for group, error in harvest.errors:
                raise RelwarehouseError(f"{spec.name} failed on {group.label} as of {selection.as_of}: {error}")
            self._reruns[key] = harvest
        return self._reruns[key]

    def _harvest(self, request: Request, groups: list[Any], *, store_needs: bool) -> RunResults:
        spec, selection = request.spec, request.selection
        if (spec.name, selection.as_of) in self._running:
            raise RelwarehouseError(f"{spec.name} needs itself, through {listed(name for name, _ in self._running)}")
        self._running.append((spec.name, selection.as_of))
        try:
            needed = {
                name: rows
                for other in spec.needs
                for name, rows in self._needed(other, selection, store_needs).tables().items()
            }
            harvest = RunResults(spec, reads=spec.reads | ({CORRECTING} if selection.correct else set()))
            for number, data in enumerate([groups] if spec.data.is_list else groups, 1):
                count = "" if spec.data.is_list else f" ({number:,} of {len(groups):,})"
                self.progress(f"Running {spec.name}{count}")
                try:
                    self._call(request, harvest, data, groups, needed)
                except RelwarehouseError:
                    short = self.feeds.shortfalls(harvest.reads, selection)
                    if not all(data.group.model in short and short[data.group.model].leaves_out for data in groups):
                        raise
            return harvest
        finally:
            self._running.pop()

    def _needed(self, name: str, selection: Selection, store: bool) -> RunResults:
        spec = self.registry.find(name)
        selection = selection if selection.scope in spec.scopes else replace(selection, scope=None)
        return self.run_needed(spec, selection) if store else self.unstored(spec, selection, {})

    def _call(
        self, request: Request, harvest: RunResults, data: Any, groups: list[Any], needed: dict[str, Rows]
    ) -> None:
        spec, selection, options, _ = request
        group: Group | None = None if spec.data.is_list else data.group
        arguments: list[object] = []
        for item in spec.inputs:
            if item.type is Context:
                arguments.append(self._context(request, harvest, group, groups, needed))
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
        self, request: Request, harvest: RunResults, group: Group | None, groups: list[Any], needed: dict[str, Rows]
    ) -> Context:
        # Seeded by the group alone, so that its result does not depend on what else was selected.
        names = (group.model, group.scope, group.subject, group.group_value) if group else ()
        latest = group.as_of if group else max((data.group.as_of for data in groups if data.group.as_of), default=None)
        return Context(
            random=np.random.default_rng(zlib.crc32(repr((request.spec.name, *names)).encode())),
            results=needed,
            settings=request.settings,
            _lender=_Lender(self, harvest, request.selection, latest),
        )


@dataclass(frozen=True)
class _Lender:
    caller: Caller
    harvest: RunResults
    selection: Selection
    latest: date | None

    def feeds_for(self, read: DataUsed) -> tuple[InputData, Selection]:
        self.harvest.reads.add(read)
        if read.as_of and (self.latest is None or read.as_of > self.latest):
            raise ValueError(f"it asked for data as of {read.as_of}, which is not within its own records")
        return self.caller.feeds, replace(self.selection, as_of=read.as_of or self.selection.as_of)

    def rerun(self, analyzer: str, as_of: date, options: Mapping[str, object]) -> dict[str, Rows]:
        if self.latest is None or as_of > self.latest:
            raise RelwarehouseError(f"it asked to rerun {analyzer} as of {as_of}, which is not within its own records")
        self.harvest.reads.add(SINGLE_ROWS)
        spec = self.caller.registry.find(analyzer)
        return self.caller.unstored(spec, replace(self.selection, as_of=as_of), options).tables()


def _same_population(one: Group, other: Group) -> bool:
    return (one.model, one.group_value) == (other.model, other.group_value)

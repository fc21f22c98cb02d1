"""Calls an analyzer on each of its groups, and keeps a failure on one group from stopping the rest. It stores nothing."""

import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, NamedTuple

import duckdb
import numpy as np

from relwarehouse.counting.selection import Selection
from relwarehouse.errors import RelwarehouseError
from relwarehouse.host.check_results import checked_results
from relwarehouse.host.context_backend import WarehouseBackend
from relwarehouse.host.correction_choice import CorrectionChoice
from relwarehouse.host.discovery import Registry, describe_error
from relwarehouse.host.input_data import InputData
from relwarehouse.host.query_parameters import with_options_bound
from relwarehouse.host.run_results import AnalyzerDefect, GroupResult, RunResults, TableRows
from relwarehouse.host.select_groups import NoDataError, Wanted, required_groups, selected_groups, why_not_subject
from relwarehouse.host.spark_limits import CORRECTION_STEPS, DataUsed
from relwarehouse.plugin.context import Context
from relwarehouse.plugin.declaration import Spec
from relwarehouse.plugin.inputs import Group
from relwarehouse.plugin.options import checked_options
from relwarehouse.plugin.outputs import Finding, NoEstimate, Result
from relwarehouse.result_columns import SCOPES
from relwarehouse.store.database import utc_now
from relwarehouse.wording import listed


class Request(NamedTuple):
    """An analyzer to run, with its checked options."""

    spec: Spec
    selection: Selection
    options: dict[str, Any]
    settings: dict[str, Any]  # its section of relwarehouse.toml, without the keys that are options


@dataclass
class Caller:
    """Calls analyzers for one thread. `run_needed` runs and stores an analyzer that another one needs."""

    registry: Registry
    sections: Mapping[str, Mapping[str, Any]]
    corrections: CorrectionChoice
    input_data: InputData
    progress: Callable[[str], None]
    run_needed: Callable[[Spec, Selection, str], RunResults]
    _unstored_runs: dict[tuple[str, str, Selection], RunResults] = field(default_factory=dict, init=False)
    _running: list[tuple[str, date | None]] = field(default_factory=list, init=False)

    def request(self, spec: Spec, selection: Selection, given: Mapping[str, object]) -> Request:
        """Take each option as it was given, or else from the analyzer's section of relwarehouse.toml."""
        self.input_data.check_inputs(spec, selection)
        section = {name.replace("-", "_"): value for name, value in self.sections.get(spec.name, {}).items()}
        takes_settings = any(item.type is Context for item in spec.inputs)
        names = {option.name for option in spec.options}
        settings = {name: value for name, value in section.items() if takes_settings and name not in names}
        stated = {name: value for name, value in section.items() if name not in settings}
        if self.corrections.is_in_section(spec):
            stated.pop("correct", None)
            if spec.corrected:
                settings.pop("correct", None)
        stated |= {name: value for name, value in given.items() if value is not None and value != []}
        options = checked_options(spec.name, spec.options, stated)
        return Request(with_options_bound(spec, options), selection, options, settings)

    def call(self, request: Request) -> RunResults:
        """Call the analyzer on all its selected groups. Its errors are returned; only `NoDataError` is raised."""
        spec, selection, started = request.spec, request.selection, utc_now()
        try:
            results = self._call_on_groups(request, required_groups(self.input_data, spec, selection), store_needs=True)
        except NoDataError:
            raise
        except RelwarehouseError as failure:
            results = RunResults.failed(spec, failure)
        if selection.subject and results.is_empty and spec.data.query:
            why = why_not_subject(self.input_data, Wanted.by(spec), selection)
            raise NoDataError(f"There is nothing for {spec.name} to analyze. {why}")
        results.started, results.seconds = started, (utc_now() - started).total_seconds()
        return results

    def _run_unstored(self, name: str, selection: Selection, given: Mapping[str, object]) -> RunResults:
        """A run that is made for `Context.rerun`. The analyzers that it needs are not stored either."""
        request = self.request(self.registry.find(name), selection, given)
        spec = request.spec
        key = (spec.name, repr(request.options), selection)
        if key not in self._unstored_runs:
            scopes = [selection.scope] if selection.scope in spec.scopes else spec.scopes
            groups = selected_groups(self.input_data, spec.data.source, scopes, selection)
            results = self._call_on_groups(request, groups, store_needs=False) if groups else RunResults(spec)
            if results.group_errors:
                group, error = results.group_errors[0]
                raise RelwarehouseError(f"{spec.name} failed on {group.label} as of {selection.as_of}: {error}")
            self._unstored_runs[key] = results
        return self._unstored_runs[key]

    def _call_on_groups(self, request: Request, groups: list[Any], *, store_needs: bool) -> RunResults:
        spec, selection = request.spec, request.selection
        if (spec.name, selection.as_of) in self._running:
            raise AnalyzerDefect(f"{spec.name} needs itself, through {listed(name for name, _ in self._running)}")
        self._running.append((spec.name, selection.as_of))
        try:
            needed = self._needed_tables(spec, selection, store_needs)
            results = RunResults(spec, data_used=self.input_data.used_by(spec))
            if selection.correct:
                results.data_used.add(DataUsed(CORRECTION_STEPS, optional=selection.correct_by_default))
            for number, data in enumerate([groups] if spec.data.is_list else groups, 1):
                count = "" if spec.data.is_list else f" ({number:,} of {len(groups):,})"
                self.progress(f"Running {spec.name}{count}")
                try:
                    self._call_once(request, results, data, needed)
                except RelwarehouseError:
                    if not self._lacks_counts_for_all(results, groups, selection):
                        raise
            return results
        finally:
            self._running.pop()

    def _lacks_counts_for_all(self, results: RunResults, groups: list[Any], selection: Selection) -> bool:
        """Whether every model lacks counts from Spark. The user is then told that, and not the analyzer's own error."""
        missing = self.input_data.missing_counts(results.data_used, selection)
        return all(data.group.model in missing and missing[data.group.model].skips_model for data in groups)

    def _needed_tables(self, spec: Spec, selection: Selection, store: bool) -> TableRows:
        runs = []
        for other in map(self.registry.find, spec.needs):
            widened = selection if selection.scope in other.scopes else replace(selection, scope=None)
            runs.append(
                self.run_needed(other, widened, spec.name) if store else self._run_unstored(other.name, widened, {})
            )
        return TableRows(runs)

    def _call_once(self, request: Request, results: RunResults, data: Any, needed: TableRows) -> None:
        """Call the function with one group's data, or with the list of all groups if it takes that."""
        spec, selection, options, _ = request
        group: Group | None = None if spec.data.is_list else data.group
        groups: list[Group] = [group] if group else [item.group for item in data]
        arguments: list[object] = []
        for item in spec.inputs:
            if item.type is Context:
                arguments.append(self._context(request, results, groups, needed))
            elif item is spec.data:
                arguments.append(data)
            else:
                others = selected_groups(self.input_data, item.source, SCOPES, replace(selection, subject=None))
                arguments.append([other for other in others if group is None or _same_population(other.group, group)])
        try:
            try:
                checked = checked_results(spec, spec.function(*arguments, **options), group, selection.subject)
                results.groups += list(map(self._shelved, checked))  # a call that fails gives no results at all
            except NoEstimate as reason:
                for affected in groups:
                    warning = Finding(f"{affected.label}: no result from {spec.name}. {reason}", "trust", warning=True)
                    result = Result(status=str(reason) or "no estimate", findings=[warning])
                    results.groups += checked_results(spec, result, affected, selection.subject)
        except duckdb.FatalException:
            raise
        except (Exception, SystemExit) as error:
            is_defect = isinstance(error, AnalyzerDefect) or not isinstance(error, RelwarehouseError)
            if group is None:
                raise (AnalyzerDefect if is_defect else RelwarehouseError)(describe_error(error)) from error
            results.group_errors.append((group, describe_error(error).rstrip(".")))
            results.has_defect |= is_defect

    def _shelved(self, result: GroupResult) -> GroupResult:
        shelf = self.input_data.shelf
        return replace(result, tables={name: shelf.table(arrays) for name, arrays in result.tables.items()})

    def _context(self, request: Request, results: RunResults, groups: list[Group], needed: TableRows) -> Context:
        # The seed depends on the group alone, so that a group's result does not depend on what else was selected.
        seed: tuple[str | None, ...] = (request.spec.name,)
        if not request.spec.data.is_list:
            seed += (groups[0].model, groups[0].scope, groups[0].subject, groups[0].group_value)
        last_date = max((group.as_of for group in groups if group.as_of), default=None)
        return Context(
            random=np.random.default_rng(zlib.crc32(repr(seed).encode())),
            results=needed,
            settings=request.settings,
            currency=self.input_data.currency(request.selection, {group.model for group in groups}),
            _backend=WarehouseBackend(
                self.input_data, self._run_unstored, request.selection, request.options, last_date, results.data_used
            ),
        )


def _same_population(one: Group, other: Group) -> bool:
    return (one.model, one.group_value) == (other.model, other.group_value)

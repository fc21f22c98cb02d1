"""Runs analyzers in their order, and stores their results."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from relwarehouse.counting.condition import why_empty
from relwarehouse.counting.data_notes import Note
from relwarehouse.counting.overview import DataOverview
from relwarehouse.counting.selection import Selection
from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.load.add_columns import prepare_table
from relwarehouse.host.call_analyzer import Caller
from relwarehouse.host.check_results import checked_results
from relwarehouse.host.correction_choice import CorrectionChoice, Names, can_be_corrected
from relwarehouse.host.discovery import Registry
from relwarehouse.host.input_data import InputData
from relwarehouse.host.run_results import AnalyzerDefect, RunResults, StoredRun
from relwarehouse.host.save_run import save_run
from relwarehouse.host.select_groups import NoDataError, check_selection
from relwarehouse.host.slice_limits import TOTALS_OF_MODELS, NotSliceableError, unsliced_data_notes
from relwarehouse.host.spark_limits import CORRECTION_STEPS
from relwarehouse.host.stand_ins import stand_ins
from relwarehouse.plugin.declaration import Spec
from relwarehouse.plugin.inputs import Group, LifeData
from relwarehouse.plugin.outputs import Result
from relwarehouse.store.currency import save_currency
from relwarehouse.store.database import Database
from relwarehouse.store.refusals import undone_if_refused
from relwarehouse.store.results import check_tables, is_shown, next_run_id, prefer_runs_from
from relwarehouse.store.scratch_results import open_scratch, read_scratch_first
from relwarehouse.store.settings import save_settings, shadow_settings, stored_settings
from relwarehouse.thread_pool import ThreadPool

Sections = Mapping[str, Mapping[str, Any]]  # each analyzer's section of relwarehouse.toml


@dataclass(frozen=True, kw_only=True)
class Setup:
    """How one command's runs differ from the usual. New sections and a new currency are stored only with a run."""

    sections: Sections | None = None  # in place of those that the warehouse has stored
    currency: str | None = None  # likewise
    store: bool = True
    is_sliced: bool = False  # whether its selections have a condition
    has_own_report: bool = False  # whether a report shows just its runs
    correct: Names | None = None  # the command's --correct, if it has one
    needed_by: str | None = None  # the command, if it runs the analyzer for its own ends


def run_one(
    db: Database,
    registry: Registry,
    progress: Callable[[str], None],
    spec: Spec,
    selection: Selection,
    options: Mapping[str, object],
    setup: Setup,
) -> StoredRun:
    """Run one analyzer for `analyze`, and raise `RelwarehouseError` if it gives no results.

    A mistake in the command leaves the warehouse as it was. A defect of the analyzer is recorded as a failed run.
    """
    check_selection(spec, replace(selection, correct=setup.correct or ()))
    if spec.per_model and not spec.needs:
        selection = replace(selection, only_model=selection.model)
    with undone_if_refused(db) if setup.store else nullcontext():
        host = Host(db, registry, progress, setup)
        run = host.run(spec, selection, options, save_setup=True, needed_by=setup.needed_by)
        if run.results.error and not run.results.has_defect:
            raise RelwarehouseError(run.problems[0])
    if run.results.error:
        raise RelwarehouseError(run.problems[0])
    if setup.store:
        host.input_data.snapshots.keep()
    return run


class Host:
    """Runs the analyzers of one command. They share the counts, and each runs at most once for a selection.

    Runs that the warehouse's `latest` will not show go into `scratch`, where later analyzers and the report find them.
    """

    def __init__(
        self, db: Database, registry: Registry, progress: Callable[[str], None], setup: Setup | None = None
    ) -> None:
        self.db, self.registry, self.progress = db, registry, progress
        self._setup = setup = setup or Setup()
        if setup.store:  # a query may name a plugin's table before anything is loaded into it
            with db.transaction():
                for kind in registry.kinds.values():
                    with suppress(RelwarehouseError):
                        prepare_table(db, kind)
        # This reads the file's seal, which opening a further connection would break by starting a log.
        self.input_data = InputData(db, is_read_only=not registry.has_other_plugins)
        with_findings = setup.is_sliced or setup.has_own_report
        self.scratch = open_scratch(db, with_findings=with_findings) if setup.is_sliced or not setup.store else None
        connections = self.input_data.snapshots.connections
        self._prepare(connections)
        self.problems: list[str] = []
        sections = stored_settings(connections[0])
        corrections = CorrectionChoice(registry, sections, self.input_data.possible_corrections, setup.correct)
        self._caller = Caller(registry, sections, corrections, self.input_data, progress, self._run_needed)
        self._shared_options: Mapping[str, object] = {}
        self._asked_for: set[str] = set()  # the analyzers of a `run`
        self._runs: dict[tuple[str, Selection], StoredRun] = {}
        self._started_early: dict[tuple[str, Selection], Future[RunResults]] = {}

    def _prepare(self, connections: list[Database]) -> None:
        """Let the analyzers' connections see the setup, and the results in memory."""
        setup, statements = self._setup, []
        if self.scratch or setup.currency:
            statements = list(stand_ins(self.db, self.registry.kinds.values(), setup.currency, setup.is_sliced))
        first_run = next_run_id(self.db) if setup.store else None
        for connection in connections:
            prefer_runs_from(connection, first_run)  # an analyzer must find there the results that it needs
            for statement in statements:
                connection.run(statement)
            if setup.sections is not None:
                shadow_settings(connection, setup.sections)
            if self.scratch:
                read_scratch_first(connection)

    def run(
        self,
        spec: Spec,
        selection: Selection,
        given: Mapping[str, object],
        *,
        save_setup: bool = False,
        needed_by: str | None = None,
    ) -> StoredRun:
        """Run an analyzer and store the outcome. A failure of the analyzer is recorded and returned, not raised.

        With `save_setup`, the new sections and currency are stored in the same transaction, unless the run failed.
        `needed_by` names the analyzer or command on whose behalf the run is made.
        """
        key, selection = (spec.name, selection), self._caller.corrections.selection_for(spec, selection)
        request = self._caller.request(spec, selection, given)
        check_selection(spec, selection)
        self._count(selection)
        notes = []
        try:
            check_tables(self.db, spec.name, spec.tables)
            self.progress(f"Running {spec.name}")
            early = self._started_early.get(key)
            results = early.result() if early else self._caller.call(request)
        except NoDataError as nothing:
            results, notes = RunResults(spec), [self._note_on_no_data(spec, selection, nothing)]
        except RelwarehouseError as failure:
            results = RunResults.failed(spec, failure)
        overview = self._noted_overview(results, selection)
        if not results.is_empty and any(used.tables == CORRECTION_STEPS for used in results.data_used):
            notes += self.input_data.absurd_records(selection)
        notes += self._skip_models_without_counts(results, overview, selection)
        if selection.where:
            notes += unsliced_data_notes(self.db, spec.name, self._unsliced_tables(results))
        overview = replace(overview, notes=[*notes, *overview.notes])
        extras = {"settings": request.settings, "correct": selection.correct}
        options = request.options | {name: value for name, value in extras.items() if value}
        currency = self.input_data.currency(selection, {totals.model for totals in overview.models})
        origin, setup, run_id = self.registry.origins[spec.name], self._setup, 0
        if setup.store:
            save = partial(save_run, self.db, results, selection, options, overview, origin, currency, needed_by)
            run_id = (
                self._saved_with_setup(save) if save_setup and not results.error else self.db.with_more_memory(save)
            )
        if self.scratch:  # there the slice is the whole
            whole = replace(selection, where=None)
            run_id = save_run(self.scratch, results, whole, options, overview, origin, currency, needed_by, run_id)
        condition = selection.where.text if selection.where else None
        run = StoredRun(run_id, results, overview, self.scratch or self.db, condition, setup.store, selection.correct)
        self._runs[key] = run
        return run

    def _saved_with_setup(self, save: Callable[[], int]) -> int:
        setup = self._setup
        with self.db.transaction():
            run_id = save()
            # A look at one slice must not put the company's totals in another currency.
            save_currency(self.db, None if setup.is_sliced else setup.currency)
            if setup.sections is not None:
                save_settings(self.db, setup.sections)
        return run_id

    def overview(self, selection: Selection) -> DataOverview:
        """The data in figures, with the notes that hold for every analyzer."""
        return self.input_data.noted_overview(selection, None)

    def _noted_overview(self, results: RunResults, selection: Selection) -> DataOverview:
        spec, choice = results.spec, self._caller.corrections
        if not can_be_corrected(spec):
            return self.overview(selection)
        # What all the analyzers of a `run` have in common is said once.
        is_shared = choice.is_run and selection.correct == choice.selection_of_run(selection).correct
        subject = "life tables, fits and curves" if is_shared else f"the results of {spec.name}"
        # An analyzer that asks for the corrections' estimates allows for the lag in its own way.
        corrects_itself = not selection.correct and any(used.tables == CORRECTION_STEPS for used in results.data_used)
        return self.input_data.noted_overview(selection, subject, warn_of_lag=not corrects_itself)

    def _unsliced_tables(self, results: RunResults) -> set[str]:
        """What a run read, except the results that this command made from the slice."""
        made = {f"latest.{table.name}" for run in self._runs.values() for table in run.results.spec.tables}
        return {table for used in results.data_used for table in used.tables} - made

    def run_all(self, selection: Selection, shared_options: Mapping[str, object]) -> list[StoredRun]:
        """Run each automatic analyzer that has data. Each gets those of the `shared_options` that it takes."""
        self._shared_options, sections = shared_options, self._caller.sections
        self._caller.corrections = replace(self._caller.corrections, is_run=True)
        specs = [
            spec
            for spec in self.registry.analyzers.values()
            if spec.name in sections or (spec.automatic and not any(option.is_required for option in spec.options))
        ]
        self._asked_for = {spec.name for spec in specs}
        self._count(selection)
        has_threads = self.db.value("select current_setting('threads')") > 1
        runs, stop_queries = [], self.input_data.snapshots.close
        # Python runs one thread at a time, so a fit gains from running beside a query, but not beside another fit.
        with ThreadPool(1, on_abort=stop_queries) as for_lives, ThreadPool(2, on_abort=stop_queries) as for_queries:
            for place, spec in enumerate(specs):
                for later in specs[place:] if has_threads else ():
                    self._start_early(later, selection, for_lives if later.data.type is LifeData else for_queries)
                try:
                    runs.append(self._run_once(spec, selection))
                except NoDataError as error:
                    if spec.name in sections:  # the user asked for this one
                        self.problems.append(str(error))
                except NotSliceableError as error:
                    if is_shown(self.db, spec.name, None, None, None, None):  # the whole warehouse's report has it
                        self.problems.append(f"{error} It is left out.")
                except RelwarehouseError as error:
                    self.problems.append(f"{spec.name} did not run. In its section of relwarehouse.toml, {error}")
        for connection in self.input_data.snapshots.connections:  # the report shows what the user will find
            prefer_runs_from(connection, None)
        return runs

    def _count(self, selection: Selection) -> None:
        """Count the lives before any analyzer starts, so that the time is not recorded as the first analyzer's."""
        self.progress("Counting lives")
        overview = self.input_data.overview(replace(selection, model=None))
        if not overview.models:
            overview = self.input_data.overview(replace(selection.counting_all_models(), model=None))
        if selection.where and not overview.models:
            reasons = [why_empty(self.db, selection.where)]
            reasons += [note.text for note in unsliced_data_notes(self.db, "", set(TOTALS_OF_MODELS))]
            if self.input_data.spark_models:
                reasons.append("Models that were counted on Spark have no single units to select.")
            raise RelwarehouseError(
                f"No unit under observation meets the condition {selection.where.text}. {' '.join(reasons)}".strip()
            )

    def _start_early(self, spec: Spec, selection: Selection, pool: ThreadPool) -> None:
        """Start a `parallel` analyzer in another thread, once all the results that it needs are stored."""
        key = (spec.name, selection)
        is_ready = spec.parallel and all((name, selection) in self._runs for name in spec.needs)
        if is_ready and key not in self._started_early and key not in self._runs:
            caller = replace(self._caller, progress=lambda step: pool.raise_if_aborted())
            with suppress(RelwarehouseError):  # a wrong option is reported when the analyzer's turn comes
                corrected = caller.corrections.selection_for(spec, selection)
                check_selection(spec, corrected)
                request = caller.request(spec, corrected, self._options_for(spec))
                self._started_early[key] = pool.start(lambda: caller.call(request))

    def _options_for(self, spec: Spec) -> dict[str, object]:
        names = {option.name for option in spec.options}
        return {name: value for name, value in self._shared_options.items() if name in names}

    def _run_once(self, spec: Spec, selection: Selection, needed_by: str | None = None) -> StoredRun:
        made = self._runs.get((spec.name, selection))
        return made or self.run(spec, selection, self._options_for(spec), needed_by=needed_by)

    def _run_needed(self, spec: Spec, selection: Selection, needed_by: str) -> RunResults:
        uncorrected = replace(selection, correct=(), correct_by_default=False)
        try:
            results = self._run_once(spec, uncorrected, None if spec.name in self._asked_for else needed_by).results
        except NoDataError:
            return RunResults(spec)
        if results.error:
            kind = AnalyzerDefect if results.has_defect else RelwarehouseError
            raise kind(f"it needs {spec.name}, which failed: {results.error}")
        return results

    def _skip_models_without_counts(
        self, results: RunResults, overview: DataOverview, selection: Selection
    ) -> list[Note]:
        """Where Spark's counts lack what the analyzer needs, replace a model's results by a status. Returns the warnings."""
        spec, models = results.spec, {totals.model for totals in overview.models}
        notes = []
        for model, missing in sorted(self.input_data.missing_counts(results.data_used, selection).items()):
            if model in models:
                notes.append(Note(model, True, f"{spec.name} {missing.text}."))
                if missing.skips_model:
                    whole_model = Group(model=model, scope=spec.scopes[0], subject=None, age_unit=None)
                    results.group_errors = [error for error in results.group_errors if error[0].model != model]
                    results.groups = [result for result in results.groups if result.group.model != model]
                    results.groups += checked_results(spec, Result(status=missing.text), whole_model, None)
        return notes

    def _note_on_no_data(self, spec: Spec, selection: Selection, nothing: NoDataError) -> Note:
        """Having no data is an error, unless `latest` shows earlier results: then an empty run is stored to hide them."""
        text = str(nothing)
        if self.input_data.spark_models and any(used.needs_single_rows for used in self.input_data.used_by(spec)):
            text += " Models that were counted on Spark have no single claims, which it needs."
        if selection.where:
            raise NoDataError(f"{text} Only the units where {selection.where.text} were looked at.") from None
        covered = (selection.model, selection.scope, selection.subject, selection.by)
        if not (self._setup.store and is_shown(self.db, spec.name, *covered)):
            raise NoDataError(text) from None
        return Note(None, True, f"{text} Its earlier results are no longer shown in `latest`.")

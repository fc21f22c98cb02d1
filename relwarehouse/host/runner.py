"""Runs analyzers in their order, and has their results stored."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field, replace

from relwarehouse.counting.data_notes import Note
from relwarehouse.counting.overview import DataOverview
from relwarehouse.counting.selection import Selection
from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.load.add_columns import prepare_table
from relwarehouse.host.call_analyzer import Caller
from relwarehouse.host.check_results import RunResults
from relwarehouse.host.discovery import Registry
from relwarehouse.host.input_data import InputData
from relwarehouse.host.save_run import record_run
from relwarehouse.host.select_groups import NoDataError, check_selection
from relwarehouse.host.thread_pool import ThreadPool
from relwarehouse.plugin.declaration import Spec
from relwarehouse.plugin.inputs import LifeData
from relwarehouse.store import results
from relwarehouse.store.database import Database
from relwarehouse.store.settings import stored_settings
from relwarehouse.wording import counted


@dataclass
class Outcome:
    run_id: int
    harvest: RunResults
    basis: DataOverview
    error: str | None
    problems: list[str] = field(default_factory=list)


class Host:
    def __init__(self, db: Database, registry: Registry, progress: Callable[[str], None]) -> None:
        self.db, self.registry, self.progress = db, registry, progress
        with db.transaction():
            for kind in registry.kinds.values():  # a query may name a plugin's table before any load
                with suppress(RelwarehouseError):
                    prepare_table(db, kind)
        self.feeds = InputData(db)
        self.problems: list[str] = []
        self._caller = Caller(registry, stored_settings(db), self.feeds, progress, self._needed)
        self._shared: Mapping[str, object] = {}
        self._outcomes: dict[tuple[str, Selection], Outcome] = {}
        self._started_early: dict[tuple[str, Selection], Future[RunResults]] = {}

    def run(self, spec: Spec, selection: Selection, given: Mapping[str, object]) -> Outcome:
        """Run and store. A failure of the analyzer is recorded and returned, not raised."""
        request = self._caller.request(spec, selection, given)
        check_selection(spec, selection)
        basis = self._basis(selection)
        notes = []
        try:
            results.check_tables(self.db, spec.name, spec.tables)
            self.progress(f"Running {spec.name}")
            early = self._started_early.get((spec.name, selection))
            harvest = early.result() if early else self._caller.gather(request)
        except NoDataError as nothing:
            harvest, notes = RunResults(spec), [self._cleared(spec, selection, nothing)]
        except RelwarehouseError as failure:
            harvest = RunResults.failed(spec, failure)
        models = {model.model for model in basis.models}
        shortfalls = {m: short for m, short in self.feeds.shortfalls(harvest.reads, selection).items() if m in models}
        harvest.leave_out({model: short.text for model, short in shortfalls.items() if short.leaves_out})
        notes += [Note(model, True, f"{spec.name} {short.text}.") for model, short in sorted(shortfalls.items())]
        basis = replace(basis, notes=[*notes, *basis.notes])
        extras = {"settings": request.settings, "correct": selection.correct}
        options = request.options | {name: value for name, value in extras.items() if value}
        error = harvest.errors[0][1] if harvest.errors and not harvest.pieces else harvest.failure
        run_id = record_run(self.db, harvest, selection, options, basis, error, self.registry.origins[spec.name])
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
        self._shared, sections = shared, self._caller.sections
        specs = [
            spec
            for spec in self.registry.analyzers.values()
            if spec.name in sections or (spec.automatic and not any(option.is_required for option in spec.options))
        ]
        self._basis(selection)
        has_threads = self.db.value("select current_setting('threads')") > 1
        outcomes, close = [], self.feeds.snapshots.close
        # Python runs one thread at a time, so mathematics gains from working beside SQL, not beside more mathematics.
        with ThreadPool(1, on_abort=close) as for_lives, ThreadPool(2, on_abort=close) as for_queries:
            for place, spec in enumerate(specs):
                for later in specs[place:] if has_threads else ():
                    self._start_early(later, selection, for_lives if later.data.type is LifeData else for_queries)
                try:
                    outcomes.append(self._run_once(spec, selection))
                except NoDataError as error:
                    self.problems += [str(error)] if spec.name in sections else []
                except RelwarehouseError as error:
                    self.problems.append(f"{spec.name} did not run. In its section of relwarehouse.toml, {error}")
        return outcomes

    def _basis(self, selection: Selection) -> DataOverview:
        """It comes first, as the counting is shared, and is no one analyzer's time."""
        self.progress("Counting lives")
        return self.feeds.basis(selection)

    def _start_early(self, spec: Spec, selection: Selection, lanes: ThreadPool) -> None:
        """If it may, has not started yet, and all that it needs is stored."""
        key = (spec.name, selection)
        is_ready = spec.parallel and all((name, selection) in self._outcomes for name in spec.needs)
        if is_ready and key not in self._started_early and key not in self._outcomes:
            caller = replace(self._caller, progress=lambda step: lanes.check())
            with suppress(RelwarehouseError):  # a wrong option is reported in its turn
                request = caller.request(spec, selection, self._shared_options(spec))
                self._started_early[key] = lanes.start(lambda: caller.gather(request))

    def _shared_options(self, spec: Spec) -> dict[str, object]:
        return {option.name: self._shared[option.name] for option in spec.options if option.name in self._shared}

    def _run_once(self, spec: Spec, selection: Selection) -> Outcome:
        return self._outcomes.get((spec.name, selection)) or self.run(spec, selection, self._shared_options(spec))

    def _needed(self, spec: Spec, selection: Selection) -> RunResults:
        try:
            outcome = self._run_once(spec, selection)
        except NoDataError:
            return RunResults(spec)
        if outcome.error:
            raise RelwarehouseError(f"it needs {spec.name}, which failed: {outcome.error}")
        return outcome.harvest

    def _cleared(self, spec: Spec, selection: Selection, nothing: NoDataError) -> Note:
        """No data is an error, unless there are earlier results: an empty run then keeps them from lingering."""
        text = str(nothing)
        if self.feeds.counted_models and any(read.needs_single_rows for read in spec.reads):
            text += " Models that were counted on Spark have no single claims, which it needs."
        if not results.is_shown(self.db, spec.name, selection.model, selection.scope, selection.subject, selection.by):
            raise NoDataError(text) from None
        return Note(None, True, f"{text} Its earlier results have left `latest`.")

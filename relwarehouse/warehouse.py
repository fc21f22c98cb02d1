"""The Python API. Heavy modules are imported by the methods that need them, so that `sql` starts quickly."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import duckdb

from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.errors import RelwarehouseError
from relwarehouse.store import catalogue, pruning
from relwarehouse.store.currency import checked_currency, save_currency
from relwarehouse.store.database import Database, utc_now
from relwarehouse.store.files import Access, Limits, open_warehouse
from relwarehouse.store.schema import define_attribute_views, records_changed
from relwarehouse.store.spark_counts import LOAD_KIND
from relwarehouse.store.summary import STEPS_READ, company_totals
from relwarehouse.store.user_queries import QueryResult, user_query
from relwarehouse.wording import attribute_name, counted

if TYPE_CHECKING:
    import pandas as pd

    from relwarehouse.counting.checks import Problem
    from relwarehouse.counting.condition import Condition
    from relwarehouse.etl.load.load_report import LoadReport
    from relwarehouse.etl.options import Mode
    from relwarehouse.host.discovery import Registry
    from relwarehouse.outcomes import Analysis, RunSummary
    from relwarehouse.plugin_list import PluginList
    from relwarehouse.store.closes import Close


class Warehouse:
    """One warehouse file: `path`, else $RELWAREHOUSE_DB, else ./warehouse.duckdb.

    The file is open only while a method runs, so a notebook never blocks a load. `plugins` adds analyzers, or modules
    or files that hold them, to the installed ones. `progress` is called with a few words as each step begins.

    A mistake in the input raises `RelwarehouseError` and leaves the warehouse as it was.
    """

    def __init__(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        plugins: Iterable[object] = (),
        progress: Callable[[str], None] | None = None,
        threads: int | None = None,
        memory_limit: str | None = None,
    ) -> None:
        self.path = Path(path or os.environ.get("RELWAREHOUSE_DB") or "warehouse.duckdb").expanduser()
        self._extra_plugins = (
            [plugins] if isinstance(plugins, str) or not isinstance(plugins, Iterable) else list(plugins)
        )
        self._limits = Limits(threads, memory_limit)
        self._progress = progress or (lambda step: None)

    def __repr__(self) -> str:
        return f"Warehouse({str(self.path)!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        """There is nothing to close, because each method closes the file itself."""

    def _open(self, access: Access) -> AbstractContextManager[Database]:
        return open_warehouse(self.path, access, self._limits)

    @cached_property
    def _registry(self) -> Registry:
        from relwarehouse.host.discovery import Registry

        return Registry(self._extra_plugins)

    def load(
        self,
        kind: str,
        source: str | os.PathLike[str] | pd.DataFrame,
        *,
        map: Mapping[str, str] | None = None,
        constants: Mapping[str, object] | None = None,
        values: Mapping[str, Mapping[str, str]] | None = None,
        currency: str | None = None,
        replace: bool = False,
        replace_period: bool = False,
        append: bool = False,
        date_format: str | Mapping[str, str] | None = None,
        decimal: str | Mapping[str, str] | None = None,
        precision: str | Mapping[str, str] | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        table: str | None = None,
        query: str | None = None,
        exact_ages: bool = False,
        dry_run: bool = False,
        strict: bool = False,
        max_rejected: float | None = None,
    ) -> LoadReport:
        """Load a file, a frame or a database's `table` or `query`, creating the warehouse if need be.

        The options are those of `relwarehouse load`. `map` gives the field for each column's header, and `constants`
        is the command's `--set`. `values` gives the meaning of a company's own words, as `{"status": {"W4": "rejected"}}`.
        """
        from relwarehouse.etl.folder.config import saved_currency, saved_options
        from relwarehouse.etl.kinds import named_kind
        from relwarehouse.etl.load import loader
        from relwarehouse.etl.options import REJECTED_SHARE_LIMIT, LoadOptions
        from relwarehouse.etl.sources import is_url

        declared = named_kind(kind, lambda: self._registry.kinds)
        options = LoadOptions(
            map=map or {},
            constants={**(constants or {}), **({"ages": "exact"} if exact_ages else {})},
            values=values or {},
            date_format=date_format,
            decimal=decimal,
            precision=precision,
            encoding=encoding,
            sheet=sheet,
            table=table,
            query=query,
            mode=_mode(replace, replace_period, append),
            max_rejected=0 if strict else REJECTED_SHARE_LIMIT if max_rejected is None else max_rejected,
        )
        if exact_ages and declared.name != "nevada":
            raise RelwarehouseError("--exact-ages is for Nevada charts.")
        saved = None
        if isinstance(source, str | os.PathLike) and not is_url(source):
            saved, currency = saved_options(Path(source), declared, options), currency or saved_currency(Path(source))
        self._progress(f"Loading {declared.name}")
        with self._open("try" if dry_run else "create") as db, db.transaction(keep=not dry_run):
            save_currency(db, currency)
            report = (loader.dry_run if dry_run else loader.load)(db, declared, source, saved or options)
            if report.changed:
                records_changed(db)
        if saved:
            report.notes.append("options are taken from the relwarehouse.toml beside the file")
        return report

    def count(
        self, spark: Any, tables: Mapping[str, str], *, as_of: date | str | None = None, by: str | None = None
    ) -> str:
        """Run the censoring rules on Spark (a URL or a session), store the counts, and say what was counted.

        `tables` maps kinds to catalogue tables or Parquet paths. Models, warranties and codes default to the warehouse's.
        """
        from relwarehouse.counting.overview import DataOverview
        from relwarehouse.counting.selection import parse_as_of
        from relwarehouse.report.parts.findings import summarise
        from relwarehouse.spark.count import count_on_spark

        if by and (not isinstance(by, str) or "," in by):
            raise RelwarehouseError("Counts from Spark can be split by only one attribute. Name it as one text.")
        day, names = parse_as_of(as_of), {kind: str(table) for kind, table in tables.items()}
        with self._open("create") as db:
            models = count_on_spark(db, spark, names, day, by and attribute_name(by), self._progress)
        return summarise(DataOverview(models, []), []).headline

    def loads(self) -> pd.DataFrame:
        """Every load, with the rows and cost that it read, loaded, rejected and skipped."""
        return self.sql("from loads order by load_id")

    def undo(self, load_id: int) -> str:
        """Leave the records as if that load had never been made, and say what changed. Its rows are kept in `history`."""
        from relwarehouse.etl.kinds import named_kind
        from relwarehouse.etl.load.history import undo_load

        with self._open("write") as db:
            found = db.rows("select kind, source from loads where load_id = ? and undone_at is null", [int(load_id)])
            if not found:
                raise RelwarehouseError(
                    f"Load {load_id} does not exist, or is undone already. See `relwarehouse loads`."
                )
            kind, source = found[0]
            if kind == LOAD_KIND:
                db.run("update loads set undone_at = ? where load_id = ?", [utc_now(), int(load_id)])
                return f"Undid load {load_id}: its counts from {source} are no longer used."
            removed, restored = undo_load(db, named_kind(kind, lambda: self._registry.kinds), int(load_id))
            records_changed(db)
        return (
            f"Undid load {load_id} ({source}): removed {counted(removed, 'row')} from {kind}, "
            f"and restored {counted(restored, 'earlier row')}."
        )

    def check(self, *, as_of: date | str | None = None) -> pd.DataFrame:
        """What looks wrong in the records: a row for each check that found something, with examples and advice."""
        import pandas as pd

        return pd.DataFrame(self.problems(as_of=as_of), columns=["check", "count", "examples", "advice"])

    def problems(self, as_of: date | str | None = None) -> list[Problem]:
        """The rows of `check` as named tuples, which need no pandas."""
        from relwarehouse.corrections.absurd_records import absurd_record_problems
        from relwarehouse.corrections.read_inputs import read_corrections
        from relwarehouse.counting.checks import run_checks
        from relwarehouse.counting.selection import parse_as_of

        self._progress("Checking the records")
        with self._open("read") as db:
            snapshot = Snapshot(db, parse_as_of(as_of), None)
            return [*run_checks(snapshot), *absurd_record_problems(snapshot, read_corrections(snapshot))]

    def init(self, folder: str | os.PathLike[str], *, force: bool = False) -> Path:
        """Draft the folder's relwarehouse.toml from its exports. The warehouse is not touched."""
        from relwarehouse.etl.folder.config import SETTINGS_FILE
        from relwarehouse.etl.folder.draft_config import draft_settings

        path = Path(folder, SETTINGS_FILE)
        if path.exists() and not force:
            raise RelwarehouseError(f"{path} exists already. Add --force to draft it anew.")
        path.write_text(draft_settings(Path(folder), self._registry.kinds, self._progress), encoding="utf-8")
        return path

    def analyze(
        self,
        name: str,
        /,
        *,
        as_of: date | str | None = None,
        model: str | None = None,
        scope: str | None = None,
        subject: str | None = None,
        by: str | Sequence[str] | None = None,
        where: str | None = None,
        store: bool | None = None,
        currency: str | None = None,
        correct: str | Sequence[str] = (),
        settings: str | os.PathLike[str] | None = None,
        **options: object,
    ) -> Analysis:
        """Run one analyzer with its own `options`, and store its tables. `result["life_fits"]` is a frame.

        `settings` names a relwarehouse.toml. If the run succeeds, its sections for analyzers replace the stored ones,
        as `currency` replaces the reporting currency. `where` is a SQL condition on units, and such a run stays out of
        `latest`. With `store=False` the warehouse is only read.

        If the analyzer has an option of its own called where, store or currency, that name means its option, and
        `host_where`, `host_store` or `host_currency` means the one described here.
        """
        from relwarehouse.counting.selection import Selection, parse_as_of
        from relwarehouse.etl.folder.config import analyzer_sections, read_settings
        from relwarehouse.host.correction_choice import parse_corrections
        from relwarehouse.host.runner import Setup, run_one
        from relwarehouse.outcomes import Analysis, preview_of

        spec, day = self._registry.find(name), parse_as_of(as_of)
        corrections = parse_corrections(correct or None)
        sections = analyzer_sections(read_settings(Path(settings))) if settings else None
        asked: dict[str, Any] = {"where": where, "store": store, "currency": currency}
        for shared in asked.keys() & {option.name for option in spec.options}:
            options[shared], asked[shared] = asked[shared], options.pop(f"host_{shared}", None)
        stores = _wants_storing(asked["store"])
        with self._open("write" if stores else "inspect") as db:
            group_by, condition = _grouping_and_condition(db, by, asked["where"])
            code = None if asked["currency"] is None else checked_currency(db, asked["currency"])
            setup = Setup(
                sections=sections, currency=code, store=stores, is_sliced=condition is not None, correct=corrections
            )
            selection = Selection(day, model, scope, subject, group_by, where=condition)
            run = run_one(db, self._registry, self._progress, spec, selection, options, setup)
            return Analysis(run, preview_of(run))

    def run(
        self,
        folder: str | os.PathLike[str] | None = None,
        *,
        as_of: date | str | None = None,
        report: str | os.PathLike[str] = "report.html",
        confidence: float | None = None,
        currency: str | None = None,
        replace: bool = False,
        replace_period: bool = False,
        append: bool = False,
        strict: bool = False,
        correct: str | Sequence[str] | None = None,
    ) -> RunSummary:
        """Load a folder's files, all or none, run every analyzer that the data allows, and write the report.

        Without a folder, it analyzes what is loaded already. Fits, curves, trends and comparisons are corrected for
        reporting lag and usage limits where the records allow it. `correct` names the corrections instead, or is "none".
        """
        from relwarehouse.counting.selection import Selection, parse_as_of
        from relwarehouse.etl.folder.config import RUN_SECTION
        from relwarehouse.etl.folder.plan import Plan, load_folder, plan_folder
        from relwarehouse.host.correction_choice import corrections_for_run
        from relwarehouse.host.runner import Host, Setup
        from relwarehouse.outcomes import run_summary
        from relwarehouse.report.output import check_target, write_report
        from relwarehouse.store.settings import save_settings

        selection, target, mode = Selection(parse_as_of(as_of)), Path(report), _mode(replace, replace_period, append)
        check_target(target)
        if not folder and (strict or mode != "update"):
            flag = "strict" if strict else mode.replace("_", "-")
            raise RelwarehouseError(
                f"--{flag} says how to load a folder, and none is named. Name one, or leave it out."
            )
        plan = plan_folder(Path(folder), self._registry.kinds) if folder else Plan(self.path.stem, [], [], None)
        if confidence is not None and not 0 < confidence < 1:
            raise RelwarehouseError(f"--confidence must be above 0 and below 1, not {confidence:g}.")
        corrections = corrections_for_run(correct)
        corrections_for_run((plan.sections or {}).get(RUN_SECTION, {}).get("correct"), "In relwarehouse.toml, correct")
        with self._open("create" if folder else "write") as db:
            with db.transaction():
                loads = load_folder(db, plan, mode, strict, self._progress)
                save_currency(db, currency or plan.currency)
                if any(load.changed for load in loads):
                    records_changed(db)
                db.run("update warehouse_info set summary_as_of = ?", [selection.as_of])
            if plan.sections is not None:
                save_settings(db, plan.sections)
            host = Host(db, self._registry, self._progress, Setup(correct=corrections))
            runs = host.run_all(selection, {"confidence": confidence} if confidence else {})
            overview = host.overview(selection)
            self._progress("Writing the report")
            with host.input_data.snapshot(selection) as snapshot:
                snapshot.need(*STEPS_READ)
                totals = company_totals(snapshot.db, from_snapshot=True)
                write_report(snapshot, target, plan.title, totals)
            return run_summary(plan, loads, host, overview, runs, target, totals)

    def close_books(self, *, as_of: date | str | None = None) -> Close:
        """The month-end close: book a date's totals and reserve in `summary.closes`, for good.

        The date is by default that of the last `run`, and must be later than every earlier close.
        """
        from relwarehouse.counting.selection import parse_as_of
        from relwarehouse.host.closing import close_books

        day = parse_as_of(as_of)
        with self._open("write") as db:
            return close_books(db, self._registry, self._progress, day)

    def sql(
        self, query: str, parameters: Sequence[object] | Mapping[str, object] | None = None, *, write: bool = False
    ) -> pd.DataFrame:
        """The rows of a query, with `parameters` bound to its `?` or `$name`. It is read-only unless `write`."""
        with self.query(query, parameters, write=write) as result:
            return result.frame()

    @contextmanager
    def query(
        self, query: str, parameters: Sequence[object] | Mapping[str, object] | None = None, *, write: bool = False
    ) -> Iterator[QueryResult]:
        """Like `sql`, but for results of any size: `with warehouse.query(...) as result` gives the rows as a stream.

        The warehouse is held until the block ends. With `write`, the changes are committed then, unless it raises.
        """
        with self._open("write" if write else "read") as db:
            with user_query(db, query, parameters, write=write) as result:
                yield result
            if write:
                # The statement may have added an attribute. It stands even if it broke what the views are built on.
                with suppress(duckdb.Error), db.transaction():
                    define_attribute_views(db)

    def schema(self, name: str | None = None) -> pd.DataFrame:
        """The tables, views and macros with their comments, or the columns of one."""
        import pandas as pd

        rows = self.describe(name)
        return pd.DataFrame(rows[1:] if name else rows, columns=["name", "type", "comment"])

    def describe(self, name: str | None = None) -> list[dict[str, Any]]:
        """The rows of `schema` as dicts, which need no pandas. With a `name`, the first row is the table or view itself."""
        with self._open("read") as db:
            return catalogue.describe(db, name) if name else catalogue.list_objects(db)

    def explain(self, serial: str, *, model: str | None = None, as_of: date | str | None = None) -> str:
        """Explain in words how this unit's observation window and ages were worked out."""
        from relwarehouse.counting.explain_unit import explain_unit
        from relwarehouse.counting.selection import parse_as_of

        self._progress("Counting lives")
        with self._open("read") as db:
            return explain_unit(Snapshot(db, parse_as_of(as_of), None), str(serial), model)

    def runs(self) -> pd.DataFrame:
        """Every run of an analyzer, with its inputs and options."""
        return self.sql("from runs order by run_id")

    def prune_runs(self, *, keep: int = 1) -> int:
        """Delete old runs, and return how many. Each analyzer keeps its newest `keep`, and any that `latest` needs."""
        with self._open("write") as db:
            return pruning.prune_runs(db, keep)

    def report(
        self,
        output: str | os.PathLike[str] = "report.html",
        *,
        title: str | None = None,
        where: str | None = None,
        store: bool = True,
    ) -> Path:
        """Write the latest results as HTML or, for a name that ends in .xlsx, as a workbook.

        With `where`, the automatic analyzers are run on the units that meet that condition, as of the date of the last
        `run`, and the report shows just their results. Those runs stay out of `latest`, and are stored only if `store`.
        """
        from relwarehouse.report.output import write_report

        if where is not None:
            self._report_slice(Path(output), title or self.path.stem, where, _wants_storing(store))
            return Path(output)
        self._progress("Writing the report")
        with self._open("read" if store else "inspect") as db:
            totals = company_totals(db)
            write_report(Snapshot(db, None, None), Path(output), title or self.path.stem, totals)
        return Path(output)

    def _report_slice(self, target: Path, title: str, where: str, store: bool) -> None:
        from relwarehouse.counting.selection import Selection
        from relwarehouse.host.runner import Host, Setup
        from relwarehouse.report.output import check_target, write_report
        from relwarehouse.report.parts.content import SliceResults

        check_target(target)
        with self._open("write" if store else "inspect") as db:
            _, condition = _grouping_and_condition(db, None, where)
            selection = Selection(db.value("select summary_as_of from warehouse_info"), where=condition)
            host = Host(db, self._registry, self._progress, Setup(store=store, is_sliced=True))
            host.run_all(selection, {})
            assert host.scratch
            problems = [*self._registry.problems, *host.problems]
            results = SliceResults(where.strip(), host.scratch, host.overview(selection), problems)
            self._progress("Writing the report")
            write_report(Snapshot(db, selection.as_of, None), target, title, None, results)

    def plugins(self) -> PluginList:
        """The analyzers with their options, the kinds of input, and the plugins that cannot be used."""
        from relwarehouse.plugin_list import list_plugins

        return list_plugins(self._registry)

    def new_plugin(self, name: str, folder: str | os.PathLike[str] = ".") -> Path:
        """Write a plugin package into `folder`/`name`, with one working analyzer and its test. Returns its module's path."""
        from relwarehouse.host.scaffold import write_package

        return write_package(Path(folder), name, self._registry)


def _grouping_and_condition(
    db: Database, by: str | Sequence[str] | None, where: str | None
) -> tuple[str | None, Condition | None]:
    from relwarehouse.counting.attributes import Attributes
    from relwarehouse.counting.condition import checked_condition
    from relwarehouse.counting.grouping import find_attributes

    if not by and where is None:
        return None, None
    attributes = Attributes(db)
    return (
        find_attributes(attributes, by) if by else None,
        None if where is None else checked_condition(db, attributes, where),
    )


def _wants_storing(store: object) -> bool:
    if store not in (None, True, False):
        raise RelwarehouseError(f"store must be True or False, not {store!r}.")
    return store is None or bool(store)


def _mode(replace: bool, replace_period: bool, append: bool) -> Mode:
    if replace + replace_period + append > 1:
        raise RelwarehouseError("Choose one of --replace, --replace-period and --append.")
    if replace:
        return "replace"
    if replace_period:
        return "replace_period"
    return "append" if append else "update"

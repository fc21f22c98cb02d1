"""The methods of `Warehouse` that run analyzers and write reports."""

from __future__ import annotations

import os
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.errors import RelwarehouseError
from relwarehouse.store.confinement import files_of_sources
from relwarehouse.store.connection import sparing_memory
from relwarehouse.store.currency import checked_currency, save_currency
from relwarehouse.store.schema import records_changed
from relwarehouse.store.summary import STEPS_READ, company_totals
from relwarehouse.warehouse.base import WarehouseBase
from relwarehouse.warehouse.loading import load_mode

if TYPE_CHECKING:
    import pandas as pd

    from relwarehouse.outcomes import Analysis, RunSummary
    from relwarehouse.plugin_list import PluginList
    from relwarehouse.store.closes import Close


class Analyzing(WarehouseBase):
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
        from relwarehouse.counting.condition import grouping_and_condition
        from relwarehouse.counting.selection import Selection, one_name, parse_as_of
        from relwarehouse.etl.folder.config import analyzer_sections, read_settings
        from relwarehouse.host.correction_choice import parse_corrections
        from relwarehouse.host.runner import Setup, run_one
        from relwarehouse.outcomes import Analysis, preview_of

        spec, day = self._registry.find(name), parse_as_of(as_of)
        model, scope, subject = one_name("model", model), one_name("scope", scope), one_name("subject", subject)
        corrections = parse_corrections(correct or None)
        sections = analyzer_sections(read_settings(Path(settings))) if settings else None
        asked: dict[str, Any] = {"where": where, "store": store, "currency": currency}
        for shared in asked.keys() & {option.name for option in spec.options}:
            options[shared], asked[shared] = asked[shared], options.pop(f"host_{shared}", None)
        stores = _wants_storing(asked["store"])
        with self._open("write" if stores else "inspect") as db:
            group_by, condition = grouping_and_condition(db, by, asked["where"])
            code = None if asked["currency"] is None else checked_currency(db, asked["currency"])
            setup = Setup(
                sections=sections, currency=code, store=stores, is_sliced=condition is not None, correct=corrections
            )
            selection = Selection(day, model, scope, subject, group_by, where=condition)
            run = run_one(db, self._registry, self._progress, spec, selection, options, setup)
            return Analysis(run, preview_of(run))

    def lives(
        self,
        *,
        model: str | None = None,
        scope: str | None = None,
        subject: str | None = None,
        as_of: date | str | None = None,
        by: str | Sequence[str] | None = None,
        where: str | None = None,
        correct: str | Sequence[str] = (),
        all_lives: bool = False,
    ) -> pd.DataFrame:
        """The life table, survivors included, as a frame that lifelines, surpyval and R take as it is.

        It has the first lives of whole units, unless a `subject` or `scope` is named. `all_lives` adds the lives after
        repairs. The other arguments are those of `analyze`. The frame's `attrs` hold the `warnings` and `assumptions`.
        """
        from relwarehouse.counting.condition import grouping_and_condition
        from relwarehouse.counting.selection import Selection, one_name, parse_as_of
        from relwarehouse.host.correction_choice import parse_corrections
        from relwarehouse.host.life_frame import life_frame

        names = one_name("model", model), one_name("scope", scope), one_name("subject", subject)
        day, corrections = parse_as_of(as_of), parse_corrections(correct or None) or ()
        self._progress("Counting lives")
        with self._open("inspect") as db:
            group_by, condition = grouping_and_condition(db, by, where)
            return life_frame(db, Selection(day, *names, group_by, corrections, condition), all_lives)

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
        allow_outside: bool = False,
        rerun: bool = False,
    ) -> RunSummary:
        """Load a folder's files, all or none, run every analyzer that the data allows, and write the report.

        Without a folder, it analyzes what is loaded already. Fits, curves, trends and comparisons are corrected for
        reporting lag and usage limits where the records allow it. `correct` names the corrections instead, or is "none".
        With `allow_outside`, the folder's relwarehouse.toml and links may name files outside it.

        If nothing has changed since the last run, its results stand and only the report is written, unless `rerun`.
        """
        from relwarehouse.counting.attribute_values import unit_attributes
        from relwarehouse.counting.selection import Selection, parse_as_of
        from relwarehouse.etl.folder.config import RUN_SECTION
        from relwarehouse.etl.folder.plan import Plan, load_folder, plan_folder
        from relwarehouse.host.correction_choice import corrections_for_run
        from relwarehouse.host.last_run import LastRun, remember_run, request_fingerprint, unchanged_run
        from relwarehouse.host.runner import Host, Setup
        from relwarehouse.outcomes import run_summary
        from relwarehouse.report.output import check_target, write_report
        from relwarehouse.store.settings import save_settings

        selection, target, mode = (
            Selection(parse_as_of(as_of)),
            Path(report),
            load_mode(replace, replace_period, append),
        )
        check_target(target)
        if not folder and (strict or mode != "update"):
            flag = "strict" if strict else mode.replace("_", "-")
            raise RelwarehouseError(
                f"--{flag} says how to load a folder, and none is named. Name one, or leave it out."
            )
        plan = (
            plan_folder(Path(folder), self._registry.kinds, allow_outside=allow_outside)
            if folder
            else Plan(self.path.stem, [], [], None)
        )
        if confidence is not None and not 0 < confidence < 1:
            raise RelwarehouseError(f"--confidence must be above 0 and below 1, not {confidence:g}.")
        corrections = corrections_for_run(correct)
        corrections_for_run((plan.sections or {}).get(RUN_SECTION, {}).get("correct"), "In relwarehouse.toml, correct")
        with self._open(
            "create" if folder else "write", files_of_sources(entry.source for entry in plan.entries)
        ) as db:
            with db.transaction():
                loads = load_folder(db, plan, mode, strict, self._progress)
                save_currency(db, currency or plan.currency)
                if any(load.changed for load in loads):
                    records_changed(db)
                db.run("update warehouse_info set summary_as_of = ?", [selection.as_of])
            if plan.sections is not None:
                save_settings(db, plan.sections)
            host = Host(db, self._registry, self._progress, Setup(correct=corrections))
            request = request_fingerprint(self._registry, selection.as_of, confidence, corrections)
            kept = host.input_data.snapshots.kept
            with sparing_memory(db):
                unchanged = unchanged_run(db, kept, self._registry, request) if request and not rerun else None
                made = unchanged or LastRun(
                    host.run_all(selection, {"confidence": confidence} if confidence else {}), host.problems
                )
                self._progress("Writing the report")
                with host.input_data.snapshot(selection) as snapshot:
                    snapshot.need(*STEPS_READ)
                    totals = company_totals(snapshot.db, from_snapshot=True)
                    write_report(snapshot, target, plan.title, totals)
                    unit_attributes(snapshot)  # kept with the counts, so that the workbench opens at once
                summary = run_summary(plan, loads, host, selection, made, target, totals, bool(unchanged))
                host.input_data.snapshots.keep()
            if request and not unchanged:
                remember_run(db, kept, request, made)
            return summary

    def close_books(self, *, as_of: date | str | None = None) -> Close:
        """The month-end close: book a date's totals and reserve in `summary.closes`, for good.

        The date is by default that of the last `run`, and must be later than every earlier close.
        """
        from relwarehouse.counting.selection import parse_as_of
        from relwarehouse.host.closing import close_books

        day = parse_as_of(as_of)
        with self._open("write") as db:
            return close_books(db, self._registry, self._progress, day)

    def report(
        self,
        output: str | os.PathLike[str] = "report.html",
        *,
        title: str | None = None,
        where: str | None = None,
        as_of: date | str | None = None,
        store: bool = True,
    ) -> Path:
        """Write the latest results as HTML or, for a name that ends in .xlsx, as a workbook.

        With `where` or `as_of`, the automatic analyzers are run on the units that meet that condition, as of that date or
        else that of the last `run`, and the report shows just their results. Those runs stay out of `latest`. They are
        stored only if they have a condition, and `store` is true.
        """
        from relwarehouse.counting.selection import parse_as_of
        from relwarehouse.report.output import write_report

        target, title, day = Path(output), title or self.path.stem, parse_as_of(as_of)
        if where is not None or day:
            self._report_afresh(target, title, where, day, _wants_storing(store) and where is not None)
            return target
        self._progress("Writing the report")
        with self._open("read" if store else "inspect") as db:
            snapshot = Snapshot(db, db.value("select summary_as_of from warehouse_info"), None)
            snapshot.need(*STEPS_READ)
            write_report(snapshot, target, title, company_totals(db, from_snapshot=True))
        return target

    def _report_afresh(self, target: Path, title: str, where: str | None, as_of: date | None, store: bool) -> None:
        from relwarehouse.counting.condition import grouping_and_condition
        from relwarehouse.counting.selection import Selection
        from relwarehouse.host.runner import Host, Setup
        from relwarehouse.report.output import check_target, write_report
        from relwarehouse.report.parts.sections import SliceResults

        check_target(target)
        with self._open("write" if store else "inspect") as db:
            _, condition = grouping_and_condition(db, None, where)
            selection = Selection(as_of or db.value("select summary_as_of from warehouse_info"), where=condition)
            setup = Setup(store=store, is_sliced=condition is not None, has_own_report=True)
            host = Host(db, self._registry, self._progress, setup)
            host.run_all(selection, {})
            assert host.scratch
            problems, overview = [*self._registry.problems, *host.problems], host.overview(selection)
            self._progress("Writing the report")
            with host.input_data.snapshot(selection) as snapshot:
                snapshot.need_records()
                results = SliceResults((where or "").strip(), host.scratch, overview, problems, snapshot)
                write_report(Snapshot(db, selection.as_of, None), target, title, None, results)

    def plugins(self) -> PluginList:
        """The analyzers with their options, the kinds of input, and the plugins that cannot be used."""
        from relwarehouse.plugin_list import list_plugins

        return list_plugins(self._registry)

    def new_plugin(self, name: str, folder: str | os.PathLike[str] = ".") -> Path:
        """Write a plugin package into `folder`/`name`, with one working analyzer and its test. Returns its module's path."""
        from relwarehouse.host.scaffold import write_package

        return write_package(Path(folder), name, self._registry)


def _wants_storing(store: object) -> bool:
    if store not in (None, True, False):
        raise RelwarehouseError(f"store must be True or False, not {store!r}.")
    return store is None or bool(store)

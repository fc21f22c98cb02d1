"""The list of analyzers, and each one's form with its results: those that are stored, or new ones that are not."""

import json
from dataclasses import dataclass, replace

from relwarehouse.counting.condition import grouping_and_condition
from relwarehouse.counting.selection import Selection
from relwarehouse.host.correction_choice import can_be_corrected, parse_corrections
from relwarehouse.host.runner import Setup, run_one
from relwarehouse.outcomes import Analysis
from relwarehouse.plugin.declaration import Spec
from relwarehouse.report.parts.sections import read_sections, run_notes
from relwarehouse.report.parts.shown import ShownFigure, ShownFinding, figures_of, read_figures, read_findings
from relwarehouse.report.parts.tables import readable_table, stored_rows
from relwarehouse.store.database import Database
from relwarehouse.workbench.analysis_form import entered_options, fields, option_flags
from relwarehouse.workbench.commands import command
from relwarehouse.workbench.downloads import query_source
from relwarehouse.workbench.jobs import Job
from relwarehouse.workbench.visit import Visit

_MOST_ROWS = 200  # of each table
_PAGE_FIGURES = 8


@dataclass(frozen=True)
class _NewRun:
    owner: Database  # `results` lasts only as long as this does
    results: Database
    run_id: int
    headline: str
    warnings: list[str]
    assumptions: list[str]

    def reader(self) -> Database:
        db = self.results.another()
        db.run("use memory")
        return db


def list_page(visit: Visit) -> None:
    visit.show("analyses.html", title="Analyses")
    visit.show_slice_controls()
    registry = visit.copy.registry
    chosen = visit.address.without("run")
    visit.show(
        analyzers=[
            (spec.title, _purpose(spec).partition("\n\n")[0], chosen.at(f"/analyze/{name}"))
            for name, spec in registry.analyzers.items()
        ],
        cautions=registry.problems,
    )


def analysis_page(visit: Visit) -> None:
    spec, address = visit.copy.registry.find(visit.address.path.rpartition("/")[2]), visit.address
    visit.show("analysis.html", title=spec.title, purpose=_purpose(spec), form=None)
    visit.show_slice_controls()
    is_asked = bool(address.get("run"))
    if not is_asked and can_be_corrected(spec):  # a slice is corrected as the stored results are, so that they compare
        address = address.setting(correct=address.all("correct") or _stored_corrections(visit.db, spec))
    visit.show(form=fields(spec, address, visit.fleet))
    is_narrowed = visit.choice.is_sliced or address.get("subject")
    if is_asked or (is_narrowed and not any(option.is_required for option in spec.options)):
        _show_new_run(visit, spec, entered_options(spec, address), address.all("correct"))
    else:
        _show_stored(visit, spec, is_hidden=bool(is_narrowed))


def _purpose(spec: Spec) -> str:
    return spec.help.partition("Example:")[0].strip()


def _stored_corrections(db: Database, spec: Spec) -> list[str]:
    options = db.value("select max_by(options, run_id) from runs where analyzer = ? and condition is null", [spec.name])
    return list(json.loads(options or "{}").get("correct", ()))


def _show_new_run(visit: Visit, spec: Spec, options: dict[str, object], correct: list[str]) -> None:
    address, choice, copy = visit.address, visit.choice, visit.copy
    # One model is selected, not sliced, so that it keeps what it borrows from the others.
    where, by = choice.unit_condition(except_for="model" if choice.model else None), address.all("by")
    selection = Selection(visit.as_of, choice.model, address.get("scope"), address.get("subject"))
    own = {option.name for option in spec.options}
    flags = [
        *[("--as-of", selection.as_of), ("--model", selection.model), ("--scope", selection.scope)],
        *[("--subject", selection.subject), ("--host-where" if "where" in own else "--where", where)],
        *(("--by", name) for name in by),
        *(("--correct", name) for name in correct),
        *option_flags(options),
        ("--host-no-store" if "store" in own else "--no-store", True),
    ]
    line = command(copy.original, ["analyze", spec.name], flags)

    def work(job: Job[_NewRun]) -> _NewRun:
        with job.interruptible(db := copy.connect()):
            group_by, condition = grouping_and_condition(db, by, where)
            setup = Setup(store=False, is_sliced=condition is not None, correct=parse_corrections(correct or None))
            run = run_one(
                db, copy.registry, job.report, spec, replace(selection, by=group_by, where=condition), options, setup
            )
            told = Analysis(run)
            return _NewRun(
                db,
                run.tables,
                run.run_id,
                told.summary.partition("\n")[0],
                [*told.errors, *told.warnings],
                told.assumptions,
            )

    run = visit.answer(copy.analyses, line, spec.title, work)
    db = run.reader()
    visit.show(headline=run.headline, cautions=run.warnings, assumptions=run.assumptions, commands=[line])
    _show_results(visit, spec, db, run.run_id, read_findings(db, run.run_id), read_figures(db, run.run_id))


def _show_stored(visit: Visit, spec: Spec, *, is_hidden: bool) -> None:
    sections = visit.answer(
        visit.copy.fleet, "sections", "Reading the results", lambda job: read_sections(visit.copy.reader())
    )
    section = next((own for own in sections if own.analyzer == spec.name), None)
    if section is None or is_hidden:
        visit.show(tables=None)
        return
    findings = [finding for finding in visit.stored_findings if finding.analyzer == spec.name]
    figures = [figure for figure in read_figures(visit.db) if figure.analyzer == spec.name]
    if name := visit.address.get("first"):
        first = visit.finding(name)
        findings = sorted(findings, key=lambda finding: (finding != first, finding.group != first.group))
        figures = list(dict.fromkeys([*figures_of(first, figures), *figures]))
    notes = dict.fromkeys(note for own in run_notes(visit.db, section.runs).values() for note in own)
    told = [(note.warning, f"{note.model}: {note.text}" if note.model else note.text) for note in notes]
    stale = ["These results are older than the records. Run the analysis again."] if section.is_stale else []
    dates = ", ".join(map(str, section.as_of_dates))
    visit.show(
        headline=f"The stored results{f', as of {dates}' if dates else ''}.",
        cautions=[*stale, *(own.text for own in findings if own.warning), *(text for warns, text in told if warns)],
        assumptions=[text for warns, text in told if not warns],
        commands=[command(visit.copy.original, ["sql", f"from latest.{name}"]) for name in section.tables],
    )
    _show_results(visit, spec, visit.db, section.only_run, findings, figures)


def _show_results(
    visit: Visit, spec: Spec, db: Database, run_id: int | None, findings: list[ShownFinding], figures: list[ShownFigure]
) -> None:
    made = db.column("select name from result_tables where analyzer = ?", [spec.name])
    tables = [
        visit.offer(
            name,
            readable_table(db, name, _MOST_ROWS, run_id),
            query_source(db, f"{stored_rows(name, run_id)} order by rowid"),
        )
        for name in (table.name for table in spec.tables if table.name in made)
    ]
    asked = visit.address.get("charts") or ""
    shown = int(asked) if asked.isdecimal() and len(asked) < 5 else _PAGE_FIGURES
    link = visit.linker()
    visit.show(
        findings=[finding for finding in findings if not finding.warning],
        link=lambda finding: link(finding) if finding.claims else None,
        figures=[figure.figure for figure in figures[:shown]],
        more_figures=len(figures) > shown
        and (len(figures) - shown, visit.address.setting(charts=shown + 3 * _PAGE_FIGURES)),
        tables=[offered for offered in tables if offered.table.rows],
    )

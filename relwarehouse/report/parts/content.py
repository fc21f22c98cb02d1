"""Reads what a report shows from the `latest` results."""

import json
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

from relwarehouse.counting.checks import Problem, run_checks
from relwarehouse.counting.data_notes import Note
from relwarehouse.counting.overview import DataOverview, ModelTotals, describe_data
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.plugin.inputs import Group
from relwarehouse.plugin.outputs import Finding
from relwarehouse.report.parts.findings import AnalyzerFinding, Summary, summarise
from relwarehouse.store import results
from relwarehouse.store.database import Database, quote_name
from relwarehouse.store.summary import CompanyTotals

_FINDINGS_BUT_NOT_WARNINGS = (
    "from latest.findings as findings join (select run_id, analyzer, position from runs) using (run_id) "
    "where not warning"
)


@dataclass(frozen=True)
class Section:
    """One analyzer's part of the report."""

    analyzer: str
    title: str
    as_of_dates: list[date]
    currencies: list[str]  # of the money in its runs; several only if the reporting currency changed between them
    is_stale: bool  # the records have changed since some of its results were stored
    description: str
    options: dict[str, Any]  # only those that have a value
    tables: dict[str, bool]  # for each result table, whether the HTML page prints it
    only_run: int | None  # set if the analyzer has run just once: reading that run is far quicker than reading `latest`


@dataclass(frozen=True)
class ReportContent:
    """Everything in a report except the result tables and figures, which are read for one section at a time."""

    title: str
    summary: Summary
    sections: list[Section]
    findings_by_model: dict[str, list[str]]
    findings_by_component: list[tuple[str, list[str]]]
    findings_by_analyzer: dict[str, list[str]]
    problems: list[Problem]  # as `relwarehouse check` lists them
    loads: list[dict[str, Any]]


class SliceResults(NamedTuple):
    """The runs of `report --where`, which a report shows in place of the warehouse's `latest`."""

    condition: str
    db: Database  # its `latest` has just these runs
    overview: DataOverview
    problems: list[str]


def read_content(
    snapshot: Snapshot, title: str, totals: CompanyTotals | None, of_slice: SliceResults | None = None
) -> ReportContent:
    """`snapshot` has all the records, also for a slice, because the data-quality checks are about whole files."""
    db = of_slice.db if of_slice else snapshot.db
    sections = _read_sections(db)
    findings = [
        AnalyzerFinding(analyzer, Finding(*fields))
        for analyzer, *fields in db.rows(
            "select analyzer, text, topic, rank, warning, headline from latest.findings join runs using (run_id) "
            "order by position, analyzer"
        )
    ]
    overview = _stored_overview(db) if sections else of_slice.overview if of_slice else describe_data(snapshot)
    problems = [*(of_slice.problems if of_slice else ()), *_run_warnings(db, sections)]
    corrected = [(section.title, section.options.get("correct", ())) for section in sections]
    return ReportContent(
        title=title,
        summary=summarise(overview, findings, problems, totals, of_slice.condition if of_slice else None, corrected),
        sections=sections,
        findings_by_model=_findings_by_model(db),
        findings_by_component=_findings_by_component(db),
        findings_by_analyzer=_findings_by_analyzer(findings, sections),
        problems=list(run_checks(snapshot)),
        loads=db.records(
            "select load_id, kind, source, loaded_at, rows_loaded, rows_rejected, rows_skipped from loads "
            "where undone_at is null order by load_id"
        ),
    )


def ranked_figures(db: Database, section: Section, most: int | None = None) -> list[dict[str, Any]]:
    """The section's figures, with the most important first."""
    texts = db.column(
        f"select figure from {'results' if section.only_run else 'latest'}.figures "
        "where run_id in (select run_id from runs where analyzer = ?) "
        "order by rank desc, model, subject, group_value, figure limit ?",
        [section.analyzer, most],
    )
    return [json.loads(text) for text in texts]


def _read_sections(db: Database) -> list[Section]:
    """A section for each analyzer that has results.

    It leaves the temporary table `shown_runs`, which has a row for each run, model and as-of date in the report.
    """
    tables = db.rows("select name, analyzer, in_report from result_tables")
    only_runs = dict(
        db.rows("select analyzer, min(run_id) from runs group by analyzer having count(*) = 1 and count(condition) = 0")
    )
    sources = [f"latest.{quote_name(name)}" for name in results.HOST_TABLES]
    sources += [f"{'results' if owner in only_runs else 'latest'}.{quote_name(name)}" for name, owner, _ in tables]
    shown_runs = " union ".join(f"select distinct run_id, model, as_of from {source}" for source in sources)
    db.run(f"create or replace temp table shown_runs as {shown_runs}")
    return [
        Section(
            analyzer=analyzer,
            title=title,
            as_of_dates=dates or [],
            currencies=currencies or [],
            is_stale=is_stale,
            description=description.partition("Example:")[0].strip(),
            options={name: value for name, value in json.loads(options).items() if _is_set(value)},
            tables={name: in_report for name, owner, in_report in tables if owner == analyzer},
            only_run=only_runs.get(analyzer),
        )
        for analyzer, title, dates, currencies, is_stale, description, options in db.rows(
            """select analyzer, max_by(title, run_id),
                list_sort(list(distinct shown_runs.as_of) filter (where shown_runs.as_of is not null)),
                list_sort(list(distinct runs.currency) filter (where runs.currency is not null)),
                bool_or(input_loads <> cast(? as integer[]) or coalesce(started_at < edited_at, false)),
                max_by(description, run_id), max_by(options, run_id)
            from shown_runs join runs using (run_id) cross join warehouse_info
            group by analyzer order by max_by(position, run_id), analyzer""",
            [results.loads_in_force(db)],
        )
    ]


def _is_set(option: object) -> bool:
    return option is not False and option not in (None, [])  # 0 equals False, but an option of 0 is set


def _findings_by_analyzer(findings: list[AnalyzerFinding], sections: list[Section]) -> dict[str, list[str]]:
    """Each analyzer's findings in order of rank, followed by its warnings."""
    texts: dict[str, list[str]] = {section.analyzer: [] for section in sections}
    ranked = sorted(findings, key=lambda item: (item.finding.warning, -item.finding.rank, item.finding.text))
    for analyzer, finding in ranked:
        texts[analyzer].append(finding.text)
    return texts


def _findings_by_model(db: Database) -> dict[str, list[str]]:
    """The findings about each model as a whole. One that compares codes gives way to one that compares components."""
    return dict(
        db.rows(
            f"""select model, list(text order by position, rank desc, text) from (
                select * {_FINDINGS_BUT_NOT_WARNINGS} and (scope = 'unit' or subject is null)
                qualify scope <> 'failure_code' or not bool_or(scope = 'component') over (partition by model, analyzer)
            ) group by model"""
        )
    )


def _findings_by_component(db: Database) -> list[tuple[str, list[str]]]:
    """The label and findings of each component, or of each failure code if its model has no components.

    The components that the analyzers rank highest come first.
    """
    rows = db.rows(
        f"""select model, scope, subject, list(text order by position, rank desc, text) from (
            select *, 1 / rank() over (partition by analyzer, scope order by rank desc) as weight
            {_FINDINGS_BUT_NOT_WARNINGS} and scope <> 'unit' and subject is not null
            qualify scope = 'component' or not bool_or(scope = 'component') over (partition by model)
        ) group by model, scope, subject order by sum(weight) desc, model, subject"""
    )
    return [(Group(model=model, scope=scope, subject=subject).label, texts) for model, scope, subject, texts in rows]


def _stored_overview(db: Database) -> DataOverview:
    """Each model's totals from its newest run, with the notes of that run and of every run in `shown_runs`."""
    newest_runs = (
        "select model, max(run_id) as run_id from run_models "
        "where run_id in (select run_id from runs where condition is null) group by model"
    )
    models = db.rows(
        f"select model, as_of, units, claims, failures, cost from run_models semi join ({newest_runs}) as newest "
        "using (model, run_id) order by model"
    )
    notes = db.rows(
        f"""select model, warning, text from run_notes as note
        where exists (
            select 1 from (select model, run_id from shown_runs union {newest_runs}) as shown
            where shown.run_id = note.run_id and shown.model = coalesce(note.model, shown.model)
        )
        order by run_id desc, place"""
    )
    return DataOverview([ModelTotals(*model) for model in models], [Note(*note) for note in notes])


def _run_warnings(db: Database, sections: list[Section]) -> list[str]:
    """Warnings about the analyzers whose results are out of date, or whose last run failed."""
    warnings = [
        f"{section.title}: results are older than the data. Run `relwarehouse analyze {section.analyzer}` again."
        for section in sections
        if section.is_stale
    ]
    for analyzer, error in db.rows(
        """select analyzer, coalesce(error, (select min(error) from run_errors where run_errors.run_id = runs.run_id))
        from runs where condition is null
        qualify run_id = max(run_id) over (partition by analyzer) and status <> 'ok' order by analyzer"""
    ):
        warnings.append(
            f"The last run of {analyzer} failed on some or all groups, so its results may be old or missing: {error}."
        )
    return warnings

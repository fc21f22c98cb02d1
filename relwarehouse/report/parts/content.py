"""Gathers what a report shows from the `latest` results."""

import json
from dataclasses import dataclass
from datetime import date
from typing import Any

from relwarehouse.counting.checks import Problem, run_checks
from relwarehouse.counting.data_notes import Note
from relwarehouse.counting.overview import DataOverview, ModelTotals, describe_data
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.plugin.inputs import Group
from relwarehouse.plugin.outputs import Finding
from relwarehouse.report.parts.findings import AnalyzerFinding, Summary, summarise
from relwarehouse.store import results
from relwarehouse.store.database import Database, quote_name


@dataclass(frozen=True)
class Section:
    analyzer: str
    title: str
    as_of_dates: list[date]
    is_stale: bool
    description: str
    options: dict[str, Any]
    tables: dict[str, bool]  # name -> whether the page prints it
    only_run: int | None  # if the analyzer has run just once, that run is `latest`, and far quicker to read


@dataclass(frozen=True)
class Content:
    title: str
    summary: Summary
    sections: list[Section]
    by_model: dict[str, list[str]]
    by_part: list[tuple[str, list[str]]]
    by_analyzer: dict[str, list[str]]
    problems: list[Problem]
    loads: list[dict[str, Any]]


def gather(snapshot: Snapshot, title: str) -> Content:
    db = snapshot.db
    tables = db.rows("select name, analyzer, in_report from result_tables")
    only_runs = dict(db.rows("select analyzer, min(run_id) from runs group by analyzer having count(*) = 1"))
    every_row = " union ".join(
        f"select distinct run_id, model, as_of from {'results' if owner in only_runs else 'latest'}.{quote_name(name)}"
        for name, owner, *_ in (*((name, None) for name in results.HOST_TABLES), *tables)
    )
    db.run(f"create or replace temp table shown_runs as {every_row}")
    sections = [
        Section(
            analyzer,
            heading,
            dates or [],
            is_stale,
            description.partition("Example:")[0].strip(),
            {name: value for name, value in json.loads(options).items() if _is_set(value)},
            {name: shown for name, owner, shown in tables if owner == analyzer},
            only_runs.get(analyzer),
        )
        for analyzer, heading, dates, is_stale, description, options in db.rows(
            """select analyzer, max_by(title, run_id),
                list_sort(list(distinct shown_runs.as_of) filter (where shown_runs.as_of is not null)),
                bool_or(input_loads <> cast(? as integer[]) or coalesce(started_at < edited_at, false)),
                max_by(description, run_id), max_by(options, run_id)
            from shown_runs join runs using (run_id) cross join warehouse_info
            group by analyzer order by max_by(position, run_id), analyzer""",
            [results.loads_in_force(db)],
        )
    ]
    said = [
        AnalyzerFinding(analyzer, Finding(*finding))
        for analyzer, *finding in db.rows(
            "select analyzer, text, topic, rank, warning, headline from latest.findings join runs using (run_id) "
            "order by position, analyzer"
        )
    ]
    basis = _stored_basis(db) if sections else describe_data(snapshot)
    loads = db.records(
        "select load_id, kind, source, loaded_at, rows_loaded, rows_rejected, rows_skipped from loads "
        "where undone_at is null order by load_id"
    )
    by_analyzer: dict[str, list[str]] = {section.analyzer: [] for section in sections}
    for item in sorted(said, key=lambda item: (item.finding.warning, -item.finding.rank, item.finding.text)):
        by_analyzer[item.analyzer].append(item.finding.text)
    summary = summarise(basis, said, _problems(db, sections))
    return Content(
        title, summary, sections, _by_model(db), _by_part(db), by_analyzer, list(run_checks(snapshot)), loads
    )


def _is_set(option: object) -> bool:
    return option is not False and option not in (None, [])  # 0 equals False, but is a value


_SAID = "from latest.findings as findings join (select run_id, analyzer, position from runs) using (run_id) where not warning"


def _by_model(db: Database) -> dict[str, list[str]]:
    """What is said of each model as a whole. Codes speak only for a model that has no components."""
    return dict(
        db.rows(
            f"""select model, list(text order by position, rank desc, text) from (
                select * {_SAID} and (scope = 'unit' or subject is null)
                qualify scope <> 'failure_code' or not bool_or(scope = 'component') over (partition by model, analyzer)
            ) group by model"""
        )
    )


def _by_part(db: Database) -> list[tuple[str, list[str]]]:
    """What is said of each component (or code, where there are none), those first that most analyzers put first."""
    rows = db.rows(
        f"""select model, scope, subject, list(text order by position, rank desc, text) from (
            select *, 1 / rank() over (partition by analyzer, scope order by rank desc) as weight
            {_SAID} and scope <> 'unit' and subject is not null
            qualify scope = 'component' or not bool_or(scope = 'component') over (partition by model)
        ) group by model, scope, subject order by sum(weight) desc, model, subject"""
    )
    return [(Group(model=model, scope=scope, subject=subject).label, texts) for model, scope, subject, texts in rows]


def _stored_basis(db: Database) -> DataOverview:
    # Each model is described by the runs whose results for it are shown, and by the newest run that saw it.
    newest = "select model, max(run_id) as run_id from run_models group by model"
    models = db.rows(
        f"select model, as_of, units, claims, failures, cost from run_models semi join ({newest}) as newest "
        "using (model, run_id) order by model"
    )
    notes = db.rows(
        f"""select model, warning, text from run_notes as note
        where exists (
            select 1 from (select model, run_id from shown_runs union {newest}) as shown
            where shown.run_id = note.run_id and shown.model = coalesce(note.model, shown.model)
        )
        order by run_id desc, place"""
    )
    return DataOverview([ModelTotals(*model) for model in models], [Note(*note) for note in notes])


def _problems(db: Database, sections: list[Section]) -> list[str]:
    problems = [
        f"{section.title}: results are older than the data. Run `relwarehouse analyze {section.analyzer}` again."
        for section in sections
        if section.is_stale
    ]
    for analyzer, error in db.rows(
        """select analyzer, coalesce(error, (select min(error) from run_errors where run_errors.run_id = runs.run_id))
        from runs qualify run_id = max(run_id) over (partition by analyzer) and status <> 'ok' order by analyzer"""
    ):
        problems.append(
            f"The last run of {analyzer} failed on some or all groups, so its results may be old or missing: {error}."
        )
    return problems


def ranked_figures(db: Database, section: Section, most: int | None = None) -> list[dict[str, Any]]:
    """The section's figures, the most important first."""
    texts = db.column(
        f"select figure from {'results' if section.only_run else 'latest'}.figures "
        "where run_id in (select run_id from runs where analyzer = ?) "
        "order by rank desc, model, subject, group_value, figure limit ?",
        [section.analyzer, most],
    )
    return [json.loads(text) for text in texts]

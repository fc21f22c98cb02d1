"""Reads which analyzers have results in `latest`, and the summary of what they found."""

import json
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, NamedTuple

from relwarehouse.counting.data_notes import Note
from relwarehouse.counting.overview import DataOverview, ModelTotals
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.report.parts.actions import ClaimCounter
from relwarehouse.report.parts.claims_behind import claim_counter
from relwarehouse.report.parts.findings import Summary, summarise
from relwarehouse.report.parts.shown import ShownFinding, unsplit
from relwarehouse.store import results
from relwarehouse.store.database import Database, quote_name
from relwarehouse.store.summary import CompanyTotals


class SliceResults(NamedTuple):
    """The runs of `report --where` or `--as-of`, which a report shows in place of the warehouse's `latest`."""

    condition: str  # empty for all units
    db: Database  # its `latest` has just these runs
    overview: DataOverview
    problems: list[str]
    snapshot: Snapshot  # of the slice


@dataclass(frozen=True)
class ShownRun:
    """A run that some of the results come from."""

    run_id: int
    analyzer: str
    title: str
    description: str
    started_at: datetime
    selection: dict[str, str]  # its model, scope, subject and group_by, as far as they were asked for
    options: dict[str, Any]  # only those that have a value
    currency: str | None
    is_stale: bool  # the records have changed since
    models: list[str]  # those whose results are shown
    as_of_dates: list[date]


@dataclass(frozen=True)
class Section:
    """One analyzer's part of the report."""

    analyzer: str
    runs: list[ShownRun]  # with the newest last
    tables: dict[str, bool]  # for each result table, whether the HTML page prints it
    only_run: int | None  # set if the analyzer has run just once: reading that run is far quicker than reading `latest`

    @property
    def title(self) -> str:
        return self.runs[-1].title

    @property
    def description(self) -> str:
        return self.runs[-1].description.partition("Example:")[0].strip()

    @property
    def as_of_dates(self) -> list[date]:
        return sorted({day for run in self.runs for day in run.as_of_dates})

    @property
    def currencies(self) -> list[str]:
        """Several only if the reporting currency changed between its runs."""
        return sorted({run.currency for run in self.runs if run.currency})

    @property
    def is_stale(self) -> bool:
        return any(run.is_stale for run in self.runs)


def read_sections(db: Database, *, with_tables: bool = True) -> list[Section]:
    """A section for each analyzer that has results. Without `with_tables`, only findings and figures count, which is quick."""
    tables = db.rows("select name, analyzer, in_report from result_tables")
    only_runs = dict(
        db.rows("select analyzer, min(run_id) from runs group by analyzer having count(*) = 1 and count(condition) = 0")
    )
    sources = [f"latest.{quote_name(name)}" for name in results.HOST_TABLES]
    if with_tables:
        sources += [f"{'results' if owner in only_runs else 'latest'}.{quote_name(name)}" for name, owner, _ in tables]
    shown = " union ".join(f"select distinct run_id, model, as_of from {source}" for source in sources)
    runs: dict[str, list[ShownRun]] = {}
    for run in db.records(
        f"""select run_id, analyzer, title, description, started_at, options, runs.currency, models, as_of_dates,
            struct_pack(model, scope, subject, group_by) as selection,
            input_loads <> cast(? as integer[]) or coalesce(started_at < edited_at, false) as is_stale
        from (
            select run_id, list_sort(list_distinct(list(model))) as models,
                list_sort(list_distinct(list(as_of))) as as_of_dates
            from ({shown}) group by run_id
        ) join runs using (run_id) cross join warehouse_info
        order by max_by(position, run_id) over (partition by analyzer), analyzer, run_id""",
        [results.loads_in_force(db)],
    ):
        run["options"] = {name: value for name, value in json.loads(run["options"]).items() if _is_set(value)}
        run["selection"] = {name: value for name, value in run["selection"].items() if value}
        runs.setdefault(run["analyzer"], []).append(ShownRun(**run))
    return [
        Section(
            analyzer, own, {name: shows for name, owner, shows in tables if owner == analyzer}, only_runs.get(analyzer)
        )
        for analyzer, own in runs.items()
    ]


def _is_set(option: object) -> bool:
    return option is not False and option not in (None, [])  # 0 equals False, but an option of 0 is set


def read_summary(
    db: Database,
    sections: list[Section],
    findings: list[ShownFinding],
    totals: CompanyTotals | None,
    of_slice: SliceResults | None = None,
    count_claims: ClaimCounter | None = None,
    overview: DataOverview | None = None,
) -> Summary:
    """`overview` describes the records, for a warehouse in which no run has stored one."""
    runs = [run for section in sections for run in section.runs]
    overview = of_slice.overview if of_slice else overview
    if sections or overview is None:
        overview = _stored_overview(db, runs, totals.as_of if totals else None)
    return summarise(
        overview,
        [*unsplit([finding for finding in findings if not finding.warning]), *(f for f in findings if f.warning)],
        [*(of_slice.problems if of_slice else ()), *_run_warnings(db, sections)],
        totals,
        of_slice.condition if of_slice else None,
        dict.fromkeys((run.title, tuple(run.options.get("correct", ()))) for run in runs),
        next((run.currency for run in runs if run.currency), None),
        claim_counter(of_slice.snapshot) if of_slice else count_claims,
    )


def run_notes(db: Database, runs: list[ShownRun]) -> dict[int, list[Note]]:
    """The warnings and assumptions of each run, on those of its models whose results are shown."""
    models = {run.run_id: run.models for run in runs}
    notes: dict[int, list[Note]] = {run_id: [] for run_id in sorted(models, reverse=True)}
    for run_id, *fields in db.rows(
        "select run_id, model, warning, text from run_notes where list_contains(cast(? as integer[]), run_id) order by place",
        [list(models)],
    ):
        note = Note(*fields)
        if note.model is None or {note.model, "all"} & set(models[run_id]):
            notes[run_id].append(note)
    return notes


def _stored_overview(db: Database, runs: list[ShownRun], as_of: date | None) -> DataOverview:
    """Each model's totals from its newest run, with the notes of that run and of the shown `runs`.

    Runs with `--by`, which may leave out units, or at another date than the totals' `as_of`, count only for want of others.
    """
    is_current = f"coalesce(runs.as_of = '{as_of}', true)" if as_of else "true"
    newest = f"""(
        select run_models.model, max_by(run_id, (group_by is null, {is_current}, run_id)) as run_id
        from run_models join runs using (run_id) where condition is null group by run_models.model
    ) as newest"""
    models = db.rows(
        f"select model, as_of, units, claims, failures, cost from run_models semi join {newest} using (model, run_id) "
        "order by model"
    )
    notes = db.rows(
        f"select model, warning, text from run_notes as note semi join {newest} "
        "on newest.run_id = note.run_id and newest.model = coalesce(note.model, newest.model) order by run_id desc, place"
    )
    of_runs = [note for own in run_notes(db, runs).values() for note in own]
    return DataOverview([ModelTotals(*model) for model in models], [*(Note(*note) for note in notes), *of_runs])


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

"""What `Warehouse.analyze` and `Warehouse.run` return."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from relwarehouse.counting.overview import DataOverview
from relwarehouse.etl.folder.config import RUN_SECTION
from relwarehouse.etl.folder.plan import Plan
from relwarehouse.etl.load.load_report import LoadReport
from relwarehouse.host.runner import Host, StoredRun
from relwarehouse.report.parts.findings import AnalyzerFinding, Summary, summarise
from relwarehouse.report.parts.tables import readable_table
from relwarehouse.result_columns import KEY_COLUMNS, STATUS
from relwarehouse.store.summary import CompanyTotals
from relwarehouse.wording import first_warnings

if TYPE_CHECKING:
    import pandas as pd

_NOTEBOOK_FIGURES = 4
_PREVIEW_ROWS = 40


@dataclass(frozen=True, kw_only=True)
class Preview:
    """The first rows of a result table as texts, rounded for reading. Empty columns are left out."""

    columns: list[str]
    is_numeric: list[bool]  # for each column
    rows: list[list[str]]
    total_rows: int
    constants: dict[str, str]  # columns that have one value in every row, which are not among `columns`


def preview_of(run: StoredRun) -> Preview | None:
    """The start of the run's first table that the report shows, if it has one."""
    shown = [table.name for table in run.results.spec.tables if table.in_report]
    if not shown:
        return None
    table = readable_table(run.tables, shown[0], _PREVIEW_ROWS, run.run_id)
    return Preview(
        columns=table.columns,
        is_numeric=table.is_numeric,
        rows=table.rows,
        total_rows=table.total_rows,
        constants=table.shared,
    )


class Analysis(Mapping[str, "pd.DataFrame"]):
    """One run of an analyzer: its tables by name, as frames, with its `findings`, `warnings` and `assumptions`.

    `summary` is the text that the command prints, and `preview` the first rows of its first table in the report.
    The analyses within a `RunSummary` have no preview. `errors` names the groups on which the analyzer raised an error.
    `condition` is its `where`, and `run_id` is None if it was not stored.
    """

    def __init__(self, run: StoredRun, preview: Preview | None = None) -> None:
        self._results = run.results
        self._tables = {table.name: table for table in run.results.spec.tables}
        self._summary = summarise(run.overview, _findings_of(run), condition=run.condition)
        self.summary = self._summary.text()
        self.preview = preview
        self.run_id = run.run_id if run.is_stored else None
        self.condition = run.condition
        self.errors = run.problems
        self.findings = [text for answer in self._summary.answers for text in (*answer.leading, *answer.others)]
        self.warnings = self._summary.warnings
        self.assumptions = self._summary.assumptions

    def __getitem__(self, name: str) -> "pd.DataFrame":
        import pandas as pd

        table = self._tables[name]
        columns = list(dict.fromkeys(column.name for column in (*KEY_COLUMNS, *table.columns, STATUS)))
        frame = pd.DataFrame(self._results.rows(table), columns=columns).assign(run_id=self.run_id)
        return frame.astype({column.name: float for column in table.columns if column.sql_type == "double"})

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def _repr_html_(self) -> str:
        from relwarehouse.report.page import notebook_html

        frames = {name: frame.dropna(axis="columns", how="all") for name, frame in self.items() if len(frame)}
        tables = {name: frame.to_html(max_rows=20, index=False) for name, frame in frames.items()}
        figures = [figure for result in self._results.groups for figure in result.figures]
        figures.sort(key=lambda ranked: -ranked[0])
        return notebook_html(self._summary, tables, [figure for _, figure in figures[:_NOTEBOOK_FIGURES]])

    def __repr__(self) -> str:
        warnings = [*self.errors, *first_warnings(self.warnings, ".warnings")]
        return f"{_with_warnings(self.summary, warnings)}\nTables: {', '.join(self)}"


@dataclass(frozen=True)
class RunSummary:
    """A whole `run`: the `loads`, the `analyses` by name, and the path of the `report`. `print` gives it in words."""

    title: str
    loads: list[LoadReport]
    analyses: dict[str, Analysis]
    report: Path
    _summary: Summary

    @property
    def summary(self) -> str:
        """The totals and the leading findings, as the command prints them."""
        return self._summary.text()

    @property
    def warnings(self) -> list[str]:
        return self._summary.warnings

    def _repr_html_(self) -> str:
        from relwarehouse.report.page import notebook_html

        return notebook_html(self._summary, {}, [])

    def __str__(self) -> str:
        return _with_warnings(self.summary, first_warnings(self.warnings, "the report"))


def run_summary(
    plan: Plan,
    loads: list[LoadReport],
    host: Host,
    overview: DataOverview,
    runs: list[StoredRun],
    report: Path,
    totals: CompanyTotals | None,
) -> RunSummary:
    problems = [*host.registry.problems, *host.problems, *(text for run in runs for text in run.problems)]
    problems += [
        f"relwarehouse.toml has a section [{name}], but no analyzer has that name."
        for name in plan.sections or ()
        if name not in (*host.registry.analyzers, RUN_SECTION)
    ]
    problems += [*plan.warnings, *(text for load in loads for text in load.warnings)]
    notes = dict.fromkeys([*overview.notes, *(note for run in runs for note in run.overview.notes)])
    findings = [finding for run in runs for finding in _findings_of(run)]
    analyses = {run.results.spec.name: Analysis(run) for run in runs if not run.results.error}
    corrected = [
        (run.results.spec.title, run.correct) for run in runs if not run.results.is_empty and not run.results.error
    ]
    summary = summarise(DataOverview(overview.models, list(notes)), findings, problems, totals, corrected=corrected)
    return RunSummary(plan.title, loads, analyses, report, summary)


def _findings_of(run: StoredRun) -> list[AnalyzerFinding]:
    name = run.results.spec.name
    return [AnalyzerFinding(name, finding) for result in run.results.groups for finding in result.findings]


def _with_warnings(summary: str, warnings: list[str]) -> str:
    return f"{summary}\n" + "".join(f"\nWarning: {text}" for text in warnings)

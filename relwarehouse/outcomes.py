"""What `Warehouse.analyze` and `Warehouse.run` return."""

import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from relwarehouse.counting.overview import DataOverview
from relwarehouse.counting.selection import Selection
from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.folder.config import RUN_SECTION
from relwarehouse.etl.folder.plan import Plan
from relwarehouse.etl.load.load_report import LoadReport
from relwarehouse.host.last_run import LastRun
from relwarehouse.host.run_results import StoredRun
from relwarehouse.host.runner import Host
from relwarehouse.report.parts.claims_behind import claim_counter
from relwarehouse.report.parts.findings import Summary, summarise
from relwarehouse.report.parts.shown import ShownFinding, unstored_finding
from relwarehouse.report.parts.tables import readable_table
from relwarehouse.result_columns import KEY_COLUMNS, STATUS
from relwarehouse.store.summary import CompanyTotals
from relwarehouse.wording import first_warnings

if TYPE_CHECKING:
    import pandas as pd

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
    table = readable_table(run.tables, shown[0], _PREVIEW_ROWS, run.run_id, compact=False)
    return Preview(
        columns=[column.name for column in table.columns],
        is_numeric=[column.is_numeric for column in table.columns],
        rows=[[cell.text for cell in row.cells] for row in table.rows],
        total_rows=table.total_rows,
        constants=table.shared,
    )


class Picture:
    """One of an analysis's figures. It shows itself in a notebook, as a small image that needs no script or network."""

    def __init__(self, stored: str) -> None:
        self._figure = json.loads(stored)
        self.title: str = self._figure["title"]

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the figure as an .svg file, which Word and PowerPoint take as a picture."""
        target = Path(path)
        if target.suffix.lower() != ".svg":
            raise RelwarehouseError(f"A figure is saved as SVG, so the name {target} must end in .svg.")
        target.write_text(self._repr_svg_(), encoding="utf-8")
        return target

    def _repr_svg_(self) -> str:
        from relwarehouse.report.parts.pictures import svg_image

        return svg_image(self._figure)

    def __repr__(self) -> str:
        return f"Picture({self.title!r})"


class Analysis(Mapping[str, "pd.DataFrame"]):
    """One run of an analyzer: its tables by name, as frames, with its `findings`, `warnings` and `assumptions`.

    `summary` is the text that the command prints, and `preview` the first rows of its first table in the report.
    The analyses within a `RunSummary` have no preview. `errors` names the groups on which the analyzer raised an error.
    `condition` is its `where`, and `run_id` is None if it was not stored. `figures` has the most important first.
    """

    def __init__(self, run: StoredRun, preview: Preview | None = None) -> None:
        self._results = run.results
        self._tables = {table.name: table for table in run.results.spec.tables}
        currency = run.tables.value("select currency from runs where run_id = ?", [run.run_id])
        self._summary = summarise(run.overview, _findings_of(run), condition=run.condition, currency=currency)
        self.summary = self._summary.text()
        self.preview = preview
        self.run_id = run.run_id if run.is_stored else None
        self.condition = run.condition
        self.errors = run.problems
        self.findings = [finding.text for finding in self._summary.findings]
        self.warnings = self._summary.warnings
        self.assumptions = self._summary.assumptions

    @property
    def figures(self) -> list[Picture]:
        ranked = [figure for result in self._results.groups for figure in result.figures]
        return [Picture(stored) for _, stored in sorted(ranked, key=lambda figure: -figure[0])]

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
        return notebook_html(self._summary, tables, [picture._figure for picture in self.figures])

    def __repr__(self) -> str:
        warnings = [*self.errors, *first_warnings(self.warnings, ".warnings")]
        return f"{_with_warnings(self.summary, warnings)}\nTables: {', '.join(self)}"


@dataclass(frozen=True)
class RunSummary:
    """A whole `run`: the `loads`, the `analyses` by name, and the path of the `report`. `print` gives it in words.

    `is_unchanged` is true if nothing had changed, so that the analyses are those of the run before.
    """

    title: str
    loads: list[LoadReport]
    analyses: dict[str, Analysis]
    report: Path
    _summary: Summary
    is_unchanged: bool = False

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
    selection: Selection,
    made: LastRun,
    report: Path,
    totals: CompanyTotals | None,
    is_unchanged: bool,
) -> RunSummary:
    runs, overview = made.runs, host.overview(selection)
    problems = [*host.registry.problems, *made.problems, *(text for run in runs for text in run.problems)]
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
    with host.input_data.snapshot(selection) as snapshot:
        noted = DataOverview(overview.models, list(notes))
        summary = summarise(
            noted,
            findings,
            problems,
            totals,
            corrected=corrected,
            count_claims=claim_counter(snapshot),
            always_shown=host.registry.other_analyzers,
        )
    return RunSummary(plan.title, loads, analyses, report, summary, is_unchanged)


def _findings_of(run: StoredRun) -> list[ShownFinding]:
    name = run.results.spec.name
    return [
        unstored_finding(name, run.run_id, result.group, finding)
        for result in run.results.groups
        for finding in result.findings
    ]


def _with_warnings(summary: str, warnings: list[str]) -> str:
    return f"{summary}\n" + "".join(f"\nWarning: {text}" for text in warnings)

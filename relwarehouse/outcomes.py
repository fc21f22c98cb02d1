"""What `Warehouse.analyze` and `Warehouse.run` give back."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from relwarehouse.counting.overview import DataOverview
from relwarehouse.etl.folder.plan import Plan
from relwarehouse.etl.load.load_report import LoadReport
from relwarehouse.host.runner import Host, Outcome
from relwarehouse.report.parts.findings import AnalyzerFinding, Summary, summarise
from relwarehouse.report.parts.tables import ReadableTable, readable_table
from relwarehouse.result_columns import KEY_COLUMNS, STATUS
from relwarehouse.store.database import Database

if TYPE_CHECKING:
    import pandas as pd

_NOTEBOOK_FIGURES = 4
_PREVIEW_ROWS = 40


def _said_by(outcome: Outcome) -> list[AnalyzerFinding]:
    harvest = outcome.harvest
    return [AnalyzerFinding(harvest.spec.name, finding) for piece in harvest.pieces for finding in piece.findings]


def preview_of(db: Database, outcome: Outcome) -> ReadableTable | None:
    """The start of its first table, for the terminal."""
    shown = [table.name for table in outcome.harvest.spec.tables if table.in_report]
    return readable_table(db, shown[0], _PREVIEW_ROWS, outcome.run_id) if shown else None


class Analysis(Mapping[str, "pd.DataFrame"]):
    """One run of an analyzer: its tables by name, as frames, with its `findings`, `warnings` and `assumptions`.

    `errors` names the groups on which the analyzer raised an error.
    """

    def __init__(self, outcome: Outcome, preview: ReadableTable | None = None) -> None:
        self._harvest = outcome.harvest
        self._tables = {table.name: table for table in outcome.harvest.spec.tables}
        self._summary = summarise(outcome.basis, _said_by(outcome))
        self._preview = preview
        self.run_id = outcome.run_id
        self.errors = outcome.problems
        self.findings = [text for answer in self._summary.answers for text in (*answer.leading, *answer.others)]
        self.warnings = self._summary.warnings
        self.assumptions = self._summary.assumptions

    def __getitem__(self, name: str) -> "pd.DataFrame":
        import pandas as pd

        table = self._tables[name]
        columns = list(dict.fromkeys(column.name for column in (*KEY_COLUMNS, *table.columns, STATUS)))
        frame = pd.DataFrame(self._harvest.rows(table), columns=columns).assign(run_id=self.run_id)
        return frame.astype({column.name: float for column in table.columns if column.sql_type == "double"})

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def _repr_html_(self) -> str:
        from relwarehouse.report.page import notebook_html

        frames = {name: frame.dropna(axis="columns", how="all") for name, frame in self.items() if len(frame)}
        tables = {name: frame.to_html(max_rows=20, index=False) for name, frame in frames.items()}
        figures = sorted((figure for piece in self._harvest.pieces for figure in piece.figures), key=lambda f: -f[0])
        return notebook_html(self._summary, tables, [figure for _, figure in figures[:_NOTEBOOK_FIGURES]])

    def __repr__(self) -> str:
        warnings = "".join(
            f"\nWarning: {text}" for text in (*self.errors, *self._summary.leading_warnings(".warnings"))
        )
        return f"{self._summary.text()}\n{warnings}\nTables: {', '.join(self)}"


@dataclass(frozen=True)
class RunSummary:
    """A whole run: the `loads`, the `analyses` by name, and the `report`. `print` gives the summary in words."""

    title: str
    loads: list[LoadReport]
    analyses: dict[str, Analysis]
    report: Path
    _summary: Summary

    @property
    def warnings(self) -> list[str]:
        return self._summary.warnings

    def _repr_html_(self) -> str:
        from relwarehouse.report.page import notebook_html

        return notebook_html(self._summary, {}, [])

    def __str__(self) -> str:
        return (
            self._summary.text()
            + "\n"
            + "".join(f"\nWarning: {text}" for text in self._summary.leading_warnings("the report"))
        )


def run_summary(
    plan: Plan, loads: list[LoadReport], host: Host, basis: DataOverview, outcomes: list[Outcome], report: Path
) -> RunSummary:
    problems = [*host.registry.problems, *host.problems, *(text for outcome in outcomes for text in outcome.problems)]
    problems += [
        f"relwarehouse.toml has a section [{name}], but no analyzer has that name."
        for name in plan.sections or ()
        if name not in host.registry.analyzers
    ]
    problems += [*plan.warnings, *(text for load in loads for text in load.warnings)]
    notes = dict.fromkeys([*basis.notes, *(note for outcome in outcomes for note in outcome.basis.notes)])
    said = [item for outcome in outcomes for item in _said_by(outcome)]
    analyses = {outcome.harvest.spec.name: Analysis(outcome) for outcome in outcomes if not outcome.error}
    return RunSummary(
        plan.title, loads, analyses, report, summarise(DataOverview(basis.models, list(notes)), said, problems)
    )

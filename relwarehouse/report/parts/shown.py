"""Findings and figures with the analyzer, run and group that they come from, whether they are stored or not."""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from relwarehouse.plugin.inputs import Group
from relwarehouse.plugin.outputs import Finding
from relwarehouse.store.database import Database
from relwarehouse.store.evidence import Evidence, evidence_json

GROUP_COLUMNS = ("model", "scope", "subject", "group_by", "group_value")
_GROUP = ", ".join(f"shown.{name}" for name in GROUP_COLUMNS)


@dataclass(frozen=True, kw_only=True)
class Shown:
    analyzer: str
    run_id: int | None = None
    model: str = "all"
    scope: str = "unit"
    subject: str | None = "all"
    group_by: str | None = None
    group_value: str | None = None
    rank: float = 0

    @property
    def group(self) -> tuple[Any, ...]:
        """The same for the findings, figures and rows of one result."""
        return self.run_id, self.model, self.scope, self.subject, self.group_by, self.group_value

    @property
    def label(self) -> str:
        return Group(**_group_fields(self)).label


@dataclass(frozen=True, kw_only=True)
class ShownFinding(Shown):
    text: str
    topic: str = "reliability"
    warning: bool = False
    headline: bool = False
    at_stake: float | None = None
    claims: Evidence | None = field(default=None, hash=False)  # picks its rows of summary.claims


@dataclass(frozen=True, kw_only=True)
class ShownFigure(Shown):
    json: str

    @property
    def figure(self) -> dict[str, Any]:
        """What the macro `figure` draws."""
        return dict(json.loads(self.json))


Link = Callable[[ShownFinding], str | None]  # gives the address of a finding's evidence
AnyShown = TypeVar("AnyShown", bound=Shown)


def unstored_finding(analyzer: str, run_id: int | None, group: Group, finding: Finding) -> ShownFinding:
    fields = vars(finding) | {"claims": json.loads(evidence_json(finding.claims) or "null")}
    return ShownFinding(analyzer=analyzer, run_id=run_id, **_group_fields(group), **fields)


def _group_fields(group: Group | Shown) -> dict[str, Any]:
    return {name: getattr(group, name) for name in GROUP_COLUMNS}


def read_findings(db: Database, run_id: int | None = None) -> list[ShownFinding]:
    """The findings of one run, or else of `latest`, in the order of their analyzers and then by rank."""
    records = _read(db, "findings", "text, topic, warning, headline, at_stake, claims ->> '$' as claims", run_id)
    return [ShownFinding(**record | {"claims": json.loads(record["claims"] or "null")}) for record in records]


def read_figures(db: Database, run_id: int | None = None) -> list[ShownFigure]:
    """The figures of one run, or else of `latest`, in the order of their analyzers and then by rank."""
    return [ShownFigure(**record) for record in _read(db, "figures", "figure as json", run_id)]


def _read(db: Database, table: str, columns: str, run_id: int | None) -> list[dict[str, Any]]:
    source = f"latest.{table}" if run_id is None else f"(from results.{table} where run_id = {int(run_id)})"
    return db.records(
        f"select {columns}, analyzer, run_id, {_GROUP}, rank from {source} as shown join runs using (run_id) "
        f"order by position, analyzer, rank desc, {_GROUP}, 1"
    )


def unsplit(shown: Sequence[AnyShown]) -> list[AnyShown]:
    """Without what `--by` runs found, wherever the same analyzer has results for the whole as well."""
    whole = {item.analyzer for item in shown if not item.group_by}
    return [item for item in shown if not item.group_by or item.analyzer not in whole]


def figures_of(finding: ShownFinding, figures: Iterable[ShownFigure]) -> list[ShownFigure]:
    """The figures of the finding's own result. Those that name what it blames come first."""
    own = [figure for figure in figures if figure.group == finding.group]
    blamed = [
        json.dumps(value)[1:-1]
        for wanted in (finding.claims or {}).values()
        if isinstance(wanted, list)
        for value in wanted
    ]
    return sorted(own, key=lambda figure: -sum(value in figure.json for value in blamed))

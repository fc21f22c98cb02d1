"""Lays the content out as a review: the first screen, the things to act on, the places, the analyses and the audit.

It decides what is shown and where, so it can link each finding to its evidence on the same page.
"""

import shlex
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from relwarehouse.report.parts import account_figures, claims_behind
from relwarehouse.report.parts.actions import Action
from relwarehouse.report.parts.audit import LOAD_COLUMNS, REJECTED_COLUMNS, Method
from relwarehouse.report.parts.content import ReportContent
from relwarehouse.report.parts.first_screen import first_screen
from relwarehouse.report.parts.marks import Json
from relwarehouse.report.parts.matrices import matrix_layout
from relwarehouse.report.parts.places import COMPANY, Place, find_places, in_turn, place_of
from relwarehouse.report.parts.sections import Section
from relwarehouse.report.parts.shown import ShownFigure, ShownFinding, figures_of
from relwarehouse.report.parts.tables import ReadableTable, readable_table, table_of_rows
from relwarehouse.report.parts.trust import BACKTEST

_MOST_ROWS = 60  # in each table
_MOST_FINDINGS = 60  # in each list
_MOST_PLACES = 12  # of each kind
_MOST_ACTIONS = 12
_MOST_CLAIMS = 8  # behind each finding
_MOST_CLAIM_LISTS = 4  # in each analyzer's section
_MOST_FIGURES = {"analyzer": 12, "component": 6, "failure_code": 2, "action": 1}
_UNFOLDED_FIGURES = 4
_LEADING_FINDINGS = 2  # above an analyzer's figures


class ClaimList(NamedTuple):
    anchor: str
    behind: claims_behind.ClaimsBehind
    table: ReadableTable


class ActionPart(NamedTuple):
    anchor: str
    action: Action
    figures: list[ShownFigure]
    claims: ClaimList | None


class AnalyzerPart(NamedTuple):
    section: Section
    findings: list[ShownFinding]  # its leading ones, then those that have no other place
    figures: list[ShownFigure]
    tables: list[ReadableTable]
    claims: dict[ShownFinding, ClaimList]
    left_out: int  # findings and figures that are nowhere on the page

    @property
    def unfolded_figures(self) -> int:
        """Figures that are all plain tables are the analyzer's whole point, so none of them is folded away."""
        return len(self.figures) if _are_tables(self.figures) else _UNFOLDED_FIGURES

    @property
    def is_featured(self) -> bool:
        """Tables that are a headline on trust, such as a comparison with published figures, come after the summary."""
        has_headline = any(finding.headline and finding.topic == "trust" for finding in self.findings)
        return has_headline and bool(self.figures) and _are_tables(self.figures)


def _are_tables(figures: list[ShownFigure]) -> bool:
    drawn = (shown.figure for shown in figures)
    return all(figure["kind"] == "matrix" and not matrix_layout(figure).is_shaded for figure in drawn)


class Review:
    """What the macro `review` shows."""

    def __init__(self, content: ReportContent) -> None:
        self.content, self.summary, self.accounts = content, content.summary, content.accounts
        self._places = self._shown_places()
        self.company = self._places.get(COMPANY) or Place(*COMPANY)
        self.models, self.components, self.codes = (
            [place for place in self._places.values() if place.kind == kind]
            for kind in ("model", "component", "failure_code")
        )
        self._place_anchors = {key: f"{key[0]}-{number}" for number, key in enumerate(self._places, 1)}
        self.placed_figures = {figure for place in self._places.values() for figure in place.figures}
        self._claims = self._claim_lists()
        self.actions = self._action_parts()
        self.analyzers = [self._analyzer_part(section) for section in content.sections]
        self._figure_anchors = self._number_figures()
        self._row_anchors: dict[tuple[Any, ...], str] = {}
        for part in self.analyzers:
            part.tables[:] = map(self._with_anchors, part.tables)
        self.audit = content.audit(_MOST_ROWS)
        self.screen = first_screen(content.db, self.summary, content.findings, self.accounts, self.link)

    @property
    def excel_command(self) -> str:
        where = f" --where {shlex.quote(self.summary.condition)}" if self.summary.condition else ""
        day = self.content.of_slice and self.content.snapshot.asked_as_of
        return f"relwarehouse report{where}{f' --as-of {day}' if day else ''} --output report.xlsx"

    @property
    def menu(self) -> list[tuple[Any, ...]]:
        def entries(places: list[Place]) -> list[tuple[str, str]]:
            return [(place.name, f"#{self.anchor(place)}") for place in places]

        titles = [(part, (part.section.title, f"#analyzer-{part.section.analyzer}")) for part in self.analyzers]
        analyses = [entry for part, entry in titles if not part.is_featured]
        audit = [
            ("Warnings", "#warnings"),
            ("Methods", "#methods"),
            ("Assumptions", "#assumptions"),
            ("Data quality", "#data"),
        ]
        menu = [
            (True, ("Summary", "#summary")),
            *((part.is_featured, entry) for part, entry in titles),
            (self.actions, ("Things to act on", "#actions")),
            (self.has_company, ("Company", "#company")),
            (self.models or self.summary.models, ("Models", "#models", entries(self.models))),
            (self.components or self.components_table, ("Components", "#components", entries(self.components))),
            (self.codes, ("Failure codes", "#codes", entries(self.codes))),
            (analyses, ("Analyses", "#analyses", analyses)),
            (True, ("Audit", "#audit", audit)),
        ]
        return [entry for is_shown, entry in menu if is_shown]

    @property
    def has_company(self) -> bool:
        return bool(self.company.findings or self.movement_table or self.component_figure)

    @property
    def backtests_address(self) -> str | None:
        return f"#analyzer-{BACKTEST}" if any(part.section.analyzer == BACKTEST for part in self.analyzers) else None

    def link(self, finding: ShownFinding) -> str:
        """The address of the claims behind a finding, else of its result."""
        for part in self.actions:
            if finding in part.action.findings:
                return f"#{part.anchor}"
        return f"#{self._claims[finding].anchor}" if finding in self._claims else self.result_link(finding)

    def result_link(self, finding: ShownFinding) -> str:
        """The address of the finding's own figure, else of its first row in a table, else of its analyzer's section."""
        figures = [self._figure_anchors[figure] for figure in figures_of(finding, self._figure_anchors)]
        return "#" + next(iter(figures), self._row_anchors.get(finding.group, f"analyzer-{finding.analyzer}"))

    def anchor(self, target: Place | ShownFigure) -> str:
        return (
            self._place_anchors[target.kind, target.name] if isinstance(target, Place) else self._figure_anchors[target]
        )

    def analyzer_title(self, finding: ShownFinding) -> str:
        return next(section.title for section in self.content.sections if section.analyzer == finding.analyzer)

    @property
    def movement_table(self) -> ReadableTable | None:
        accounts = self.accounts
        return account_figures.movement_table(accounts.movement, accounts) if accounts and accounts.movement else None

    @property
    def component_figure(self) -> Json | None:
        return account_figures.component_figure(self.accounts) if self.accounts else None

    def monthly_figure(self, place: Place) -> Json | None:
        """A model's own chart, unless it is the only model, whose chart is on the first screen."""
        has_several = self.accounts and len(self.accounts.models) > 1
        return account_figures.monthly_figure(self.accounts, place.name) if self.accounts and has_several else None

    @property
    def models_table(self) -> ReadableTable | None:
        return self._accounts_table(self.accounts.models, "model") if self.accounts else None

    @property
    def components_table(self) -> ReadableTable | None:
        rows = self.accounts.components if self.accounts else []
        return (
            self._accounts_table(rows, "component") if any(row["component"] != "unassigned" for row in rows) else None
        )

    def by_model_table(self, place: Place) -> ReadableTable | None:
        rows = [row for row in self.accounts.components if row["component"] == place.name] if self.accounts else []
        if place.kind != "component" or len(rows) < 2:
            return None
        return self._accounts_table([row | {"units": None} for row in rows], "model")

    @property
    def observed_table(self) -> ReadableTable:
        """What the life data were counted from."""
        models = sorted(self.summary.models, key=lambda model: -model.failures)
        columns = [
            "model",
            *(name for name in ("as_of", "units", "claims", "failures") if any(getattr(m, name) for m in models)),
        ]
        rows = [[getattr(model, name) for name in columns] for model in models[:_MOST_ROWS]]
        headings = {"units": "Units observed"}
        return table_of_rows(columns, rows, total_rows=len(models), headings=headings, link=self._place_link)

    @property
    def methods_table(self) -> ReadableTable:
        return table_of_rows(
            Method._fields, self.audit.methods, title="Methods", headings={"age_rule": "Age is measured"}
        )

    @property
    def loads_table(self) -> ReadableTable:
        loads = self.audit.loads
        return table_of_rows(
            LOAD_COLUMNS, loads[::-1][:_MOST_ROWS], title="Files loaded, newest first", total_rows=len(loads)
        )

    @property
    def rejected_table(self) -> ReadableTable:
        audit = self.audit
        return table_of_rows(REJECTED_COLUMNS, audit.rejected, title="Rejected rows", total_rows=audit.rejected_count)

    def _accounts_table(self, rows: list[dict[str, Any]], key: str) -> ReadableTable:
        table = account_figures.accounts_table(rows, (key,), self._place_link)
        return replace(table, rows=table.rows[:_MOST_ROWS])

    def _place_link(self, column: str, row: Mapping[str, Any]) -> str | None:
        anchor = self._place_anchors.get((column, row[column]))
        return anchor and f"#{anchor}"

    def _shown_places(self) -> dict[tuple[str, str], Place]:
        """The places of each kind that cost most, or else that the analyzers rank highest."""
        costs: dict[tuple[str, str], float] = defaultdict(float)
        if accounts := self.accounts:
            for kind, rows in (("model", accounts.models), ("component", accounts.components)):
                for row in rows:
                    costs[kind, row[kind]] += account_figures.weight(row)
        found = find_places(self.content.findings, self.content.figures)
        places: dict[tuple[str, str], Place] = {}
        for place in sorted(found, key=lambda place: -costs[place.kind, place.name]):
            # The figures of whole models stay with their analyzers, where the models can be compared.
            figures = place.figures[: _MOST_FIGURES.get(place.kind, 0)]
            if (place.findings or figures) and sum(kind == place.kind for kind, _ in places) < _MOST_PLACES:
                places[place.kind, place.name] = replace(
                    place, findings=place.findings[:_MOST_FINDINGS], figures=figures
                )
        return places

    def _claim_lists(self) -> dict[ShownFinding, ClaimList]:
        """The claims behind the things to act on, and behind the first few other findings of each analyzer."""
        actions = self.summary.actions[:_MOST_ACTIONS]
        wanted = [action.finding for action in actions]
        told = {finding for action in actions for finding in action.findings}
        for section in self.content.sections:
            own = [finding for finding in self.content.findings if finding.analyzer == section.analyzer]
            wanted += [finding for finding in own if finding.claims and finding not in told][:_MOST_CLAIM_LISTS]
        return {
            finding: ClaimList(
                f"claims-{number}", behind, table_of_rows(claims_behind.COLUMNS, behind.rows, title="Claims")
            )
            for number, (finding, behind) in enumerate(self.content.claims_behind(wanted, _MOST_CLAIMS).items(), 1)
        }

    def _action_parts(self) -> list[ActionPart]:
        parts = []
        for number, action in enumerate(self.summary.actions[:_MOST_ACTIONS], 1):
            figures = [figures_of(finding, self.content.figures)[:1] for finding in action.findings]
            shown = list(dict.fromkeys(figure for first in figures for figure in first))[: _MOST_FIGURES["action"]]
            parts.append(ActionPart(f"action-{number}", action, shown, self._claims.pop(action.finding, None)))
        return parts

    def _analyzer_part(self, section: Section) -> AnalyzerPart:
        findings = [finding for finding in self.content.findings if finding.analyzer == section.analyzer]
        figures = [figure for figure in self.content.figures if figure.analyzer == section.analyzer]
        placed = {shown for place in self._places.values() for shown in (*place.findings, *place.figures)}
        leading = sorted(findings, key=lambda finding: (bool(finding.group_by), not finding.headline, finding.warning))
        unplaced = [finding for finding in findings if finding not in placed]
        listed = list(dict.fromkeys([*leading[:_LEADING_FINDINGS], *unplaced]))[:_MOST_FINDINGS]
        of_wholes = [figure for figure in figures if place_of(figure)[0] in ("company", "model")]
        candidates = of_wholes or [figure for figure in figures if figure not in placed] or figures[:2]
        chosen = in_turn(candidates)[: _MOST_FIGURES["analyzer"]]
        # The first charts set the models side by side. The others keep the analyzer's own order.
        firsts = [] if _are_tables(chosen) else chosen[: len({figure.model for figure in chosen})]
        shown = list(dict.fromkeys([*firsts, *(figure for figure in figures if figure in chosen)]))
        tables = [
            readable_table(self.content.db, name, _MOST_ROWS, section.only_run)
            for name, is_printed in section.tables.items()
            if is_printed
        ]
        left_out = len({*findings, *figures} - placed - {*listed, *shown})
        claims = {finding: self._claims[finding] for finding in findings if finding in self._claims}
        return AnalyzerPart(section, listed, shown, [table for table in tables if table.rows], claims, left_out)

    def _number_figures(self) -> dict[ShownFigure, str]:
        """An anchor for each figure that is shown, in the order of their ranks."""
        shown = self.placed_figures | {figure for part in self.analyzers for figure in part.figures}
        return {figure: f"figure-{number}" for number, figure in enumerate(self.content.figures, 1) if figure in shown}

    def _with_anchors(self, table: ReadableTable) -> ReadableTable:
        """The table with an anchor on each row that is the first of its result."""
        rows = list(table.rows)
        for place, row in enumerate(rows):
            if row.group not in self._row_anchors:
                self._row_anchors[row.group] = f"row-{len(self._row_anchors) + 1}"
                rows[place] = replace(row, anchor=self._row_anchors[row.group])
        return replace(table, rows=rows)

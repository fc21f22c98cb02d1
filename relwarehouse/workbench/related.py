"""The stored findings and figures that are about what a page has picked."""

from collections.abc import Mapping

from relwarehouse.report.parts.marks import Json
from relwarehouse.report.parts.shown import Shown, ShownFinding, figures_of, read_figures, unsplit
from relwarehouse.store.evidence import Evidence
from relwarehouse.workbench.choice import Choice, only_value
from relwarehouse.workbench.visit import Visit

_MOST_FIGURES = 6
_SUBJECTS = ("component", "failure_code")


def related_findings(visit: Visit) -> list[ShownFinding]:
    """Those with the most at stake come first. Stored results are of all units at one date, so other dates have none."""
    choice = visit.choice
    if name := visit.address.get("finding"):
        return [visit.finding(name)]
    picks = {**choice.units, **choice.claims}
    if not picks or choice.where or visit.as_of != visit.copy.summary_date:
        return []
    found = [
        finding
        for finding in unsplit(visit.stored_findings)
        if _names_picks(finding.claims or {}, picks) or _is_about(finding, choice)
    ]
    return sorted(found, key=lambda finding: (finding.claims != picks, finding.warning, -(finding.at_stake or 0)))


def related_figures(visit: Visit, findings: list[ShownFinding]) -> list[Json]:
    """Each analyzer's leading figure on this subject."""
    if not findings:
        return []
    figures = unsplit(read_figures(visit.db))
    candidates = [figure for figure in figures if _is_about(figure, visit.choice)]
    candidates += [figure for finding in findings if finding.claims for figure in figures_of(finding, figures)[:1]]
    leading = {figure.analyzer: figure for figure in reversed(candidates)}
    return [figure.figure for figure in dict.fromkeys(candidates) if figure in leading.values()][:_MOST_FIGURES]


def _names_picks(evidence: Evidence, picks: Evidence) -> bool:
    """Whether a finding's evidence names everything that the page picks. Evidence that names no model fits any model."""
    named = [name for name in picks if name in evidence]
    return (
        bool(named) and picks.keys() - set(named) <= {"model"} and all(_includes(evidence[n], picks[n]) for n in named)
    )


def _includes(named: list[str] | Mapping[str, str], wanted: list[str] | Mapping[str, str]) -> bool:
    return set(wanted) <= set(named) if isinstance(named, list) and isinstance(wanted, list) else named == wanted


def _is_about(shown: Shown, choice: Choice) -> bool:
    """Whether the page picks only a model, a component or a code, and this result is on it."""
    if choice.unit_condition(except_for="model" if choice.model else None) or choice.words or len(choice.claims) > 1:
        return False
    if choice.model not in (None, shown.model):
        return False
    if not choice.claims:
        return bool(choice.model) and (shown.scope == "unit" or shown.subject is None)
    return (
        shown.scope in _SUBJECTS
        and shown.subject is not None
        and shown.subject == only_value(choice.claims, shown.scope)
    )

"""Ranks the findings that have money at stake, across analyzers, so that each problem is told once."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from relwarehouse.report.parts.shown import ShownFinding
from relwarehouse.store.evidence import Evidence

# Columns of summary.claims that say what failed, and those that only narrow down which claims count.
_SUBJECTS = {"component", "failure_code", "causal_part"}
_FILTERS = {"model", "family", "status", "claim_type", "claim_id"}
# Two findings tell one problem if they have in common these shares of the smaller set of claims and of the larger.
_OF_THE_FEWER, _OF_THE_MORE = 0.5, 0.2
_NEARLY_ALL = 0.8  # the share of the larger set that is needed if the two blame different things
_MOST_COMPARED = 50  # findings whose claims are read, and problems that a later finding is compared with

ClaimCounter = Callable[[Evidence, Evidence], int]  # gives the number of claims that both pick


@dataclass(frozen=True)
class Action:
    """One problem: the finding with the most at stake, and the `others` that point to the same claims."""

    finding: ShownFinding
    others: list[ShownFinding] = field(default_factory=list)

    @property
    def findings(self) -> list[ShownFinding]:
        return [self.finding, *self.others]

    @property
    def opening(self) -> str:
        return first_sentence(self.finding.text)


def first_sentence(text: str, least_words: int = 3) -> str:
    """The text up to its first full stop. One within the first `least_words`, or within brackets, is passed over."""
    for end in re.finditer(r"\.(?= [A-Z][a-z]*\b)", text):
        sentence = text[: end.end()]
        if len(sentence.split()) >= least_words and sentence.count("(") <= sentence.count(")"):
            return sentence
    return text


def rank_actions(findings: Iterable[ShownFinding], count_claims: ClaimCounter | None = None) -> list[Action]:
    """The problems, with the most money first. The amounts of one problem's findings overlap, so none are added.

    Without `count_claims`, only the values that pick the findings' claims are compared, and not the claims themselves.
    """
    ranked = [finding for finding in findings if (finding.at_stake or 0) > 0 and not finding.warning]
    ranked.sort(key=lambda finding: (-(finding.at_stake or 0), finding.text))
    actions: list[Action] = []
    for place, finding in enumerate(ranked):
        count = count_claims if place < _MOST_COMPARED else None
        told = next(
            (action for action in actions[:_MOST_COMPARED] if _is_same_problem(action.finding, finding, count)), None
        )
        if told:
            told.others.append(finding)
        else:
            actions.append(Action(finding))
    return actions


def _is_same_problem(one: ShownFinding, other: ShownFinding, count: ClaimCounter | None) -> bool:
    """Two findings tell one problem if they blame the same thing, or rest on much the same claims.

    A narrow finding's claims may lie within a broad one's by chance, so that counts only if both are about the same
    component or code, and do not blame different things.
    """
    if not one.claims or not other.claims:
        return False
    shared = one.claims.keys() & other.claims.keys()
    agree = all(_overlap(one.claims[column], other.claims[column]) for column in shared)
    causes, other_causes = _causes(one.claims), _causes(other.claims)
    if agree and (causes & other_causes or one.claims == other.claims):
        return True
    could_explain = agree and bool(shared & _SUBJECTS) and not (causes and other_causes)
    if count is None:
        return could_explain
    fewer, more = sorted(count(claims, claims) for claims in (one.claims, other.claims))
    if not fewer:
        return could_explain
    in_both = count(one.claims, other.claims)
    if causes and other_causes:  # a common market and a common supplier share many claims, and are two problems
        return in_both >= _NEARLY_ALL * more
    return in_both >= _OF_THE_FEWER * fewer and (could_explain or in_both >= _OF_THE_MORE * more)


def _causes(evidence: Evidence) -> set[str]:
    """The attributes that a finding blames, such as a batch or a dealer."""
    return {column for column, wanted in evidence.items() if isinstance(wanted, list)} - _SUBJECTS - _FILTERS


def _overlap(one: list[str] | Mapping[str, str], other: list[str] | Mapping[str, str]) -> bool:
    if isinstance(one, list) and isinstance(other, list):
        return bool(set(one) & set(other))
    (first, last), (other_first, other_last) = _period(one), _period(other)
    return first <= other_last and other_first <= last


def _period(wanted: list[str] | Mapping[str, str]) -> tuple[str, str]:
    if isinstance(wanted, list):
        return min(wanted, default="9"), max(wanted, default="")
    return wanted.get("from") or "", wanted.get("to") or "9999"

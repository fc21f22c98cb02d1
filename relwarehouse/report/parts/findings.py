"""Orders findings and warnings, for the terminal and for the top of the report."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from relwarehouse.counting.data_notes import Note
from relwarehouse.counting.overview import DataOverview, ModelTotals
from relwarehouse.plugin.outputs import TOPICS, Finding
from relwarehouse.wording import counted, listed

_LEADING_FINDINGS = 4  # on each topic
_HEADLINES = 3
_LEADING_WARNINGS = 8


class AnalyzerFinding(NamedTuple):
    analyzer: str
    finding: Finding


class Answer(NamedTuple):
    topic: str
    turn: int  # in the terminal, where the first analyzers lead
    question: str
    leading: list[str]
    others: list[str]


@dataclass(frozen=True)
class Summary:
    models: list[ModelTotals]
    answers: list[Answer]
    warnings: list[str]
    assumptions: list[str]

    @property
    def headline(self) -> str:
        if not self.models:
            return "No unit is under observation, and there are no claims."
        dates = sorted({model.as_of for model in self.models if model.as_of})
        when = f"As of {dates[0]}{f' to {dates[-1]}, by model' if len(dates) > 1 else ''}: " if dates else ""
        units, claims, failures = (
            sum(getattr(model, name) for model in self.models) for name in ("units", "claims", "failures")
        )
        parts = [f"{counted(units, 'unit')} of {counted(len(self.models), 'model')} observed"]
        parts += [counted(claims, "claim")] if claims or dates else []
        return f"{when}{', '.join(parts)}, {counted(failures, 'failure')}."

    def text(self) -> str:
        lines = [self.headline]
        for answer in sorted(self.answers, key=lambda answer: (answer.topic == "trust", answer.turn)):
            lines += ["", answer.question, *(f"- {text}" for text in answer.leading)]
        return "\n".join(lines)

    def leading_warnings(self, where: str) -> list[str]:
        rest = len(self.warnings) - _LEADING_WARNINGS
        return (
            self.warnings
            if rest <= 1
            else [*self.warnings[:_LEADING_WARNINGS], f"{rest:,} more warnings are in {where}."]
        )


def summarise(basis: DataOverview, said: Iterable[AnalyzerFinding], problems: Sequence[str] = ()) -> Summary:
    """`said` comes in the order of the analyzers."""
    by_topic: dict[str, dict[str, list[Finding]]] = defaultdict(dict)
    warnings = []
    said = list(said)
    for analyzer in dict.fromkeys(item.analyzer for item in said):
        for finding in sorted(
            (item.finding for item in said if item.analyzer == analyzer), key=lambda f: (-f.rank, f.text)
        ):
            if finding.warning:
                warnings.append(finding.text)
            else:
                by_topic[finding.topic].setdefault(analyzer, []).append(finding)
    answers = [
        _answer(topic, list(by_topic).index(topic), list(by_topic[topic].values()))
        for topic in TOPICS
        if topic in by_topic
    ]
    return Summary(
        basis.models,
        answers,
        list(dict.fromkeys([*problems, *_merged(note for note in basis.notes if note.warning), *warnings])),
        _merged(note for note in basis.notes if not note.warning),
    )


def _answer(topic: str, order: int, by_analyzer: list[list[Finding]]) -> Answer:
    """A few headlines lead; the other places go to the analyzers in turn, so that none crowds out the rest."""
    headlines = [finding for findings in by_analyzer for finding in findings if finding.headline][:_HEADLINES]
    in_turn = sorted(
        (turn, place)
        for place, findings in enumerate(by_analyzer)
        for turn in range(min(len(findings), _LEADING_FINDINGS))
    )
    leading = list(dict.fromkeys([*headlines, *(by_analyzer[place][turn] for turn, place in in_turn)]))[
        :_LEADING_FINDINGS
    ]
    others = [finding.text for findings in by_analyzer for finding in findings if finding not in leading]
    return Answer(topic, order, TOPICS[topic], [finding.text for finding in leading], others)


def _merged(notes: Iterable[Note]) -> list[str]:
    """A note that holds for several models is said once."""
    models: dict[str, dict[str, None]] = {}
    for note in notes:
        models.setdefault(note.text, {}).update({note.model: None} if note.model else {})
    return [f"{listed(names, 6)}: {text}" if names else text for text, names in models.items()]

"""Sorts the findings and warnings into a summary, for the terminal and for the top of the report."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from relwarehouse.counting.data_notes import Note
from relwarehouse.counting.overview import DataOverview, ModelTotals
from relwarehouse.plugin.outputs import TOPICS
from relwarehouse.report.parts.actions import Action, ClaimCounter, rank_actions
from relwarehouse.report.parts.shown import ShownFinding
from relwarehouse.report.parts.totals import Total, total_lines, worded_totals
from relwarehouse.store.summary import CompanyTotals
from relwarehouse.wording import counted, listed, money

_LEADING_ACTIONS = 5  # in the terminal and on the first screen
_LEADING_FINDINGS = 4  # on each topic
_HEADLINES = 3  # the most headlines among those leading findings
_CORRECTED_FOR = {
    "reporting-lag": "reporting lag",
    "usage-limit": "usage limits",
    "usage-scale": "usage instead of age",
}


class Answer(NamedTuple):
    """The findings on one topic: the `leading` few, which are always shown, and the `others`."""

    topic: str
    terminal_position: int  # the terminal shows the topics of the first analyzers first
    question: str
    leading: list[ShownFinding]
    others: list[ShownFinding]


@dataclass(frozen=True)
class Summary:
    """An analysis in words: each model's totals, the findings by topic, the warnings and the assumptions."""

    models: list[ModelTotals]
    answers: list[Answer]
    warnings: list[str]
    assumptions: list[str]
    totals: CompanyTotals | None = None  # of the whole company; an analysis of a part of it has none
    condition: str | None = None  # of --where
    corrections: str = ""  # says which results are corrected, and for what
    actions: list[Action] = field(default_factory=list)  # their findings are in no answer
    currency: str | None = None

    @property
    def findings(self) -> list[ShownFinding]:
        """Every finding that is not a warning, with the things to act on first."""
        acted_on = [finding for action in self.actions for finding in action.findings]
        return acted_on + [finding for answer in self.answers for finding in (*answer.leading, *answer.others)]

    @property
    def leading_actions(self) -> list[Action]:
        return self.actions[:_LEADING_ACTIONS]

    def at_stake(self, finding: ShownFinding) -> str:
        return money(finding.at_stake or 0, self.currency)

    @property
    def headline(self) -> str:
        """The condition, if any, and one sentence with the as-of date and the numbers of units, claims and failures."""
        return f"Only the units where {self.condition}. {self._counts}" if self.condition else self._counts

    @property
    def _counts(self) -> str:
        if not self.models:
            return "No unit is under observation, and there are no claims."
        dates = sorted({model.as_of for model in self.models if model.as_of})
        units = sum(model.units for model in self.models)
        claims = sum(model.claims for model in self.models)
        totals = [f"{counted(units, 'unit')} of {counted(len(self.models), 'model')} observed"]
        if claims or dates:  # life data has neither claims nor an as-of date
            totals.append(counted(claims, "claim"))
        totals.append(counted(sum(model.failures for model in self.models), "failure"))
        sentence = f"{', '.join(totals)}."
        if len(dates) > 1:
            return f"As of {dates[0]} to {dates[-1]}, depending on the model: {sentence}"
        return f"As of {dates[0]}: {sentence}" if dates else sentence

    @property
    def worded_totals(self) -> list[Total]:
        return worded_totals(self.totals) if self.totals else []

    def text(self) -> str:
        """The totals and the headline, the things to act on, then each question with its leading findings."""
        lines = [*total_lines(self.totals), ""] if self.totals else []
        lines += filter(None, (self.headline, self.corrections))
        if self.actions:
            lines += ["", "What to act on, by the money at stake"]
            lines += [
                f"{place}. {self.at_stake(action.finding)}. {action.finding.text}"
                for place, action in enumerate(self.leading_actions, 1)
            ]
        for answer in sorted(self.answers, key=lambda answer: (answer.topic == "trust", answer.terminal_position)):
            lines += ["", answer.question, *(f"- {finding.text}" for finding in answer.leading)]
        return "\n".join(lines)


def summarise(
    overview: DataOverview,
    findings: Sequence[ShownFinding],
    problems: Sequence[str] = (),
    totals: CompanyTotals | None = None,
    condition: str | None = None,
    corrected: Iterable[tuple[str, Sequence[str]]] = (),
    currency: str | None = None,
    count_claims: ClaimCounter | None = None,
    always_shown: Collection[str] = (),
) -> Summary:
    """Sort `findings`, which come in the order of their analyzers, by topic and rank.

    The warnings are those that are headlines, such as a failed back-test, then the `problems`, the warnings about the
    data, and the other findings that are warnings. `corrected` has each analyzer's title and corrections. The
    analyzers in `always_shown` have their best finding on each topic among the leading ones, however many others there are.
    """
    actions = rank_actions(findings, count_claims)
    acted_on = {finding for action in actions for finding in action.findings}
    by_analyzer: dict[str, list[ShownFinding]] = defaultdict(list)
    for finding in findings:
        by_analyzer[finding.analyzer].append(finding)
    by_topic: dict[str, dict[str, list[ShownFinding]]] = defaultdict(dict)
    warned = []
    for analyzer, unsorted in by_analyzer.items():
        for finding in sorted(unsorted, key=lambda finding: (-finding.rank, finding.text)):
            if finding.warning:
                warned.append(finding)
            elif finding not in acted_on:
                by_topic[finding.topic].setdefault(analyzer, []).append(finding)
    answers = [
        _answer(topic, list(by_topic).index(topic), list(by_topic[topic].values()), always_shown)
        for topic in TOPICS
        if topic in by_topic
    ]
    warnings = [
        *(finding.text for finding in warned if finding.headline),
        *problems,
        *_note_texts(note for note in overview.notes if note.warning),
        *(finding.text for finding in warned),
    ]
    return Summary(
        models=overview.models,
        answers=answers,
        warnings=list(dict.fromkeys(warnings)),
        assumptions=_note_texts(note for note in overview.notes if not note.warning),
        totals=totals,
        condition=condition,
        corrections=_corrections_text(corrected),
        actions=actions,
        currency=totals.currency if totals else currency,
    )


def corrections_in_words(names: Iterable[str]) -> str:
    return listed(_CORRECTED_FOR.get(name, name) for name in names)


def _corrections_text(corrected: Iterable[tuple[str, Sequence[str]]]) -> str:
    titles: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for title, names in corrected:
        if names:
            titles[tuple(names)].append(title[0].lower() + title[1:] if title[1:2].islower() else title)
    sentences = [
        f"Corrected for {corrections_in_words(names)}: {listed(own, len(own))}." for names, own in titles.items()
    ]
    return f"{' '.join(sentences)} To turn this off, use --correct none." if sentences else ""


def _answer(
    topic: str, terminal_position: int, by_analyzer: list[list[ShownFinding]], always_shown: Collection[str]
) -> Answer:
    """Choose a topic's leading findings from each analyzer's ranked list.

    Findings marked as headlines come first. Then comes each analyzer's best finding, then each one's second best, and
    so on, so that no analyzer crowds out the rest.
    """
    headlines = [finding for findings in by_analyzer for finding in findings if finding.headline][:_HEADLINES]
    in_rotation = [
        findings[position]
        for position in range(_LEADING_FINDINGS)
        for findings in by_analyzer
        if position < len(findings)
    ]
    leading = list(dict.fromkeys([*headlines, *in_rotation]))[:_LEADING_FINDINGS]
    leading += [best for best, *_ in by_analyzer if best.analyzer in always_shown and best not in leading]
    others = [finding for findings in by_analyzer for finding in findings if finding not in leading]
    return Answer(topic, terminal_position, TOPICS[topic], leading, others)


def _note_texts(notes: Iterable[Note]) -> list[str]:
    """Each distinct text once, after the names of the models that it applies to."""
    models_by_text: dict[str, list[str]] = {}
    for note in dict.fromkeys(notes):
        models = models_by_text.setdefault(note.text, [])
        if note.model:
            models.append(note.model)
    return [f"{listed(models, 6)}: {text}" if models else text for text, models in models_by_text.items()]

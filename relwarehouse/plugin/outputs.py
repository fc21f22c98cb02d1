"""What an analyzer gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from relwarehouse.plugin.figures import Diagram, Figure, Matrix
from relwarehouse.plugin.inputs import Group

Topic = Literal["reliability", "cost", "priorities", "alerts", "trust"]
# The question that each topic answers, in the order of the summary and the report.
TOPICS: dict[str, str] = {
    "reliability": "How are we doing?",
    "cost": "What does it cost?",
    "priorities": "What do we fix first?",
    "alerts": "What is going wrong now?",
    "trust": "How far can this be trusted?",
}


class NoEstimate(Exception):
    """This group cannot be analyzed. The message becomes its `status`, and the other groups go on."""


@dataclass(frozen=True)
class Finding:
    """A sentence for the summary and the report. Name the group in it (see `Group.label`); a plain text gets that added.

    Of an analyzer's findings on one topic, those of higher `rank` come first. A `warning` says that a result cannot
    be trusted, and is shown among the warnings. A `headline` answers its topic's question directly, and leads it.
    """

    text: str
    topic: Topic = "reliability"
    rank: float = 0
    warning: bool = False
    headline: bool = False


@dataclass(frozen=True, kw_only=True)
class Result:
    """A table is a list of its declared rows, or a mapping from each column's name to its values.

    `status` goes to every row that has none of its own. `group` is needed where the analyzer took a list of groups.
    """

    tables: Mapping[str, Sequence[tuple[Any, ...]] | Mapping[str, Any]] = field(default_factory=dict)
    findings: Sequence[Finding | str] = ()
    figures: Sequence[Figure | Matrix | Diagram] = ()
    status: str = "ok"
    group: Group | None = None


_SCOPE_WEIGHTS = {"unit": 2, "component": 1, "failure_code": 0}


def importance(group: Group, failures: float) -> float:
    """A rank that puts whole products before components before codes, and each by its failures."""
    return _SCOPE_WEIGHTS[group.scope] + failures / (failures + 1000)

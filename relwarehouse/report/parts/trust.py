"""Says how far the forecast has earned trust, with failed back-tests first."""

from collections import defaultdict
from typing import Literal, NamedTuple

from relwarehouse.store.database import Database
from relwarehouse.wording import counted, listed, percent

BACKTEST = "backtest"  # the analyzer
Tone = Literal["good", "doubtful", "bad"]
_VERDICTS: dict[str, tuple[Tone, str]] = {
    "failed": ("bad", "failed its back-tests for"),
    "mixed": ("doubtful", "has a mixed record for"),
    "untested": ("doubtful", "is untested for"),
    "held up": ("good", "held up in back-tests for"),
}


class Verdict(NamedTuple):
    tone: Tone
    text: str


def forecast_verdict(db: Database, models: list[str]) -> Verdict | None:
    """The verdict on the `models` that have a forecast, or None if there are none."""
    if not models:
        return None
    tested = {}
    if db.value("select count(*) from result_tables where name = 'backtest_verdicts' and analyzer = ?", [BACKTEST]):
        rows = db.records("from latest.backtest_verdicts where group_by is null and verdict <> 'untested'")
        tested = {row["model"]: row for row in rows if row["model"] in models and row["verdict"] in _VERDICTS}
    by_verdict = defaultdict(list)
    for model in sorted(models):
        by_verdict[tested[model]["verdict"] if model in tested else "untested"].append(model)
    verdicts = [verdict for verdict in _VERDICTS if verdict in by_verdict]
    clauses = [f"{_VERDICTS[verdict][1]} {listed(by_verdict[verdict], 4)}" for verdict in verdicts]
    text = f"The forecast {'; it '.join(clauses)}."
    if tested:
        held, tests = (sum(row[name] for row in tested.values()) for name in ("claims_held", "tests"))
        reach = counted(max(row["months"] for row in tested.values()), "month")
        text += f" Claims were within its interval in {held} of {counted(tests, 'test')} of {reach}"
        costs = [row["costs_held"] for row in tested.values()]
        text += "." if None in costs else f", and their cost in {sum(costs)}."
        doubted = [row for row in tested.values() if row["verdict"] != "held up" and row["bias"]]
        if worst := max(doubted, key=lambda row: abs(row["bias"]), default=None):
            text += f" For {worst['model']} it ran {percent(abs(worst['bias']))} too {'high' if worst['bias'] > 0 else 'low'}."
    return Verdict(_VERDICTS[verdicts[0]][0], text)

"""The outcome of the back-tests in sentences."""

from collections.abc import Sequence

from relwarehouse.plugin import Finding, counted, number, percent
from relwarehouse_plugins._warranty.findings import prediction_interval
from relwarehouse_plugins._warranty.fleet import Fleet
from relwarehouse_plugins.backtest.tables import Backtest
from relwarehouse_plugins.backtest.track_record import judge

_NUMBER_WORDS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve")


def no_history(fleet: Fleet, months: int) -> Finding:
    text = (
        f"{fleet.group.label}: the forecast is untested, because the history is too short. A back-test needs at least "
        f"one claim known by its cut-off date, and {counted(months, 'whole month')} of records after that date."
    )
    return Finding(text, "trust")


def verdict(label: str, backtests: Sequence[Backtest], months: int, confidence: float) -> Finding:
    record = judge(backtests, confidence)
    # The length is spelled out, so that two numbers do not run together in "3 of 3 six-month back-tests".
    length = _NUMBER_WORDS[months - 1] if months <= len(_NUMBER_WORDS) else str(months)
    tests = counted(len(record.tests), f"{length}-month back-test")
    if record.verdict == "untested":
        claims = counted(round(record.actual_claims), "claim")
        text = f"{label}: the forecast is untested. Its {tests} had {claims}, which is too few to judge it by."
        return Finding(text, "trust", record.actual_claims)
    evidence = (
        f"Actual claims were within the prediction interval in {sum(test.held for test in record.tests)} of {tests}. "
        f"The forecast's error was {percent(record.error)}; a constant claim rate's was {percent(record.naive_error)}."
    )
    if record.verdict == "held up":
        return Finding(f"{label}: the forecast has held up so far. {evidence}", "trust", record.actual_claims)
    worst = max(record.tests, key=lambda test: (not test.held, abs(test.claims - test.actual)))
    text = (
        f"{label}: the forecast has not earned trust. {evidence} The forecast as of {worst.cut_off} expected "
        f"{number(worst.claims)} claims ({prediction_interval(worst.claims_lower, worst.claims_upper, confidence)}), "
        f"and the actual number was {worst.actual:,.0f}."
    )
    return Finding(text, "trust", record.actual_claims, warning=True)

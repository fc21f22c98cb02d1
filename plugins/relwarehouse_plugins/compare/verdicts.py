"""Compares each group with the reference group, and gives a verdict. See "Comparing groups" in docs/methods.md."""

from typing import NamedTuple

import numpy as np

from relwarehouse.plugin import Group, LifeData
from relwarehouse.stats import Estimate
from relwarehouse_plugins.compare.groups import GroupSet
from relwarehouse_plugins.compare.lot_spread import LotSpread
from relwarehouse_plugins.compare.statistics import (
    hazard_ratio,
    log_rank,
    risk_sets,
    weibull_test,
    weibull_tests_at_common_ages,
)
from relwarehouse_plugins.compare.tables import Comparison, ComparisonTest

BETTER, WORSE, DIFFERS_WITH_AGE = "better", "worse", "differs with age"
NO_DIFFERENCE, TOO_EARLY = "no material difference", "too early to tell"

# The test of two Weibulls also reacts to lives that are not Weibull, so it uses this share of the significance level.
_WEIBULL_LEVEL_SHARE = 1 / 5


class Pair(NamedTuple):
    """One group's comparison with the reference group."""

    group: Group
    row: Comparison
    has_late_claims: bool  # unreported claims make the later units look better
    is_withheld: bool  # the verdict is "too early to tell" because those claims may explain the difference


class Outcome(NamedTuple):
    pairs: list[Pair]
    tests: list[ComparisonTest]  # of all the groups together
    failures: float  # in all the groups


def compare_with_reference(
    members: GroupSet, margin: float, confidence: float, delayed: LifeData | None, lots: LotSpread
) -> Outcome:
    """The first member is the reference.

    `delayed` are the later units' lives censored by the reporting lag, if the members are not corrected for that lag.
    """
    (base_name, base), *others = members.items()
    failures, at_risk = risk_sets(list(members.values()))
    tests = {"log-rank": log_rank(failures, at_risk)[0], "likelihood-ratio": weibull_test(list(members.values()))}
    inflations = [lots.inflation(index, confidence) for index in range(1, len(members))]
    tests = {name: test.deflated(float(np.mean(inflations))) for name, test in tests.items()}
    level = 1 - confidence
    # Among many groups some pair differs by chance, so a pair counts as different only if all the groups together do.
    groups_differ = tests["log-rank"].p_value < level
    weibull_tests = weibull_tests_at_common_ages(base, [lives for _, lives in others])
    pairs = []
    for index, ((name, lives), weibulls) in enumerate(zip(others, weibull_tests, strict=True), 1):
        informative = (at_risk[0] > 0) & (at_risk[index] > 0) & (failures[0] + failures[index] > 0)
        cells = np.ix_(np.array([0, index]), np.flatnonzero(informative))
        test, expected = log_rank(failures[cells], at_risk[cells])
        inflation = inflations[index - 1]
        test = test.deflated(inflation)
        ratio = hazard_ratio(failures[cells], at_risk[cells], confidence, inflation)
        weibulls_differ = weibulls.deflated(inflation).p_value < level * _WEIBULL_LEVEL_SHARE / len(others)
        verdict = _verdict(ratio, margin, groups_differ, weibulls_differ)
        is_withheld = delayed is not None and _may_be_late_claims(
            members["before"], delayed, name, verdict, confidence, inflation
        )
        row = Comparison(
            compared=name,
            reference=base_name,
            units=lives.total_units,
            failures=float(failures[cells][1].sum()),
            expected=expected[1],
            hazard_ratio=ratio.value,
            lower=ratio.lower,
            upper=ratio.upper,
            p_value=test.p_value,
            up_to_age=min(lives.oldest_age, base.oldest_age),
            verdict=TOO_EARLY if is_withheld else verdict,
            lot_spread=lots.sd,
        )
        pairs.append(Pair(lives.group, row, delayed is not None, is_withheld))
    test_rows = [ComparisonTest(name, len(members), *test) for name, test in tests.items() if test.degrees_of_freedom]
    return Outcome(pairs, test_rows, float(failures.sum()))


def _verdict(ratio: Estimate, margin: float, groups_differ: bool, weibulls_differ: bool) -> str:
    if groups_differ and ratio.upper < 1:
        return BETTER
    if groups_differ and ratio.lower > 1:
        return WORSE
    if weibulls_differ:
        return DIFFERS_WITH_AGE
    if ratio.lower > 1 / margin and ratio.upper < margin:
        return NO_DIFFERENCE
    return TOO_EARLY


def _may_be_late_claims(
    before: LifeData, after: LifeData, compared: str, verdict: str, confidence: float, inflation: float
) -> bool:
    """Whether a verdict that could favour the later units disappears if they alone have claims still to be reported."""
    later_units_win = BETTER if compared == "after" else WORSE
    if verdict not in (later_units_win, DIFFERS_WITH_AGE):
        return False
    if verdict == DIFFERS_WITH_AGE:
        stands = (
            weibull_tests_at_common_ages(before, [after])[0].deflated(inflation).p_value
            < (1 - confidence) * _WEIBULL_LEVEL_SHARE
        )
    else:
        stands = hazard_ratio(*risk_sets([before, after]), confidence, inflation).upper < 1
    return not stands

"""Do two or more groups differ at equal age? Did the fix work?"""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Annotated

import numpy as np

from relwarehouse import RelwarehouseError
from relwarehouse.plugin import (
    Cohorts,
    Confidence,
    Context,
    Finding,
    LifeData,
    Option,
    Result,
    analyzer,
    importance,
    listed,
)
from relwarehouse.stats import Estimate
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins.compare import findings, late_claims
from relwarehouse_plugins.compare import groups as sides
from relwarehouse_plugins.compare.statistics import (
    hazard_ratio,
    log_rank,
    risk_sets,
    weibull_ratio,
    weibull_ratios_at_common_ages,
)
from relwarehouse_plugins.compare.tables import Comparison, ComparisonTest

_MOST_GROUPS = 200
_WEIBULLS_LEVEL = 1 / 5  # of the usual level, as a test of Weibulls also reacts to lives that are not Weibull
_UNDECIDED = "too early to tell"


@analyzer(
    tables={"comparisons": Comparison, "comparison_tests": ComparisonTest},
    title="Comparisons",
    position=350,
    automatic=False,
)
def compare(
    groups: list[LifeData],
    cohorts: list[Cohorts],
    context: Context,
    *,
    build_date: Annotated[
        date | None, Option("Compare units built from this day on with earlier ones, by whole months.")
    ] = None,
    reference: Annotated[str | None, Option("Group to compare the others with. Default: the largest.")] = None,
    margin: Annotated[
        float, Option("A hazard ratio within this factor of 1 is no material difference.", above=1)
    ] = 1.25,
    confidence: Confidence = 0.95,
) -> Iterator[Result]:
    """Compare models, the groups of --by, or the units before and after a build date, at equal age.

    Example: relwarehouse analyze compare --subject pump --build-date 2024-06-01
    """
    sets = sides.by_build_date(groups, cohorts, build_date) if build_date else sides.by_attribute_or_model(groups)
    sets = [own for own in sets if len(own) > 1]
    if not sets:
        raise RelwarehouseError(
            f"no model has units in service from whole production months on each side of {build_date}"
            if build_date
            else "there is only one group; select two models with the same age unit, or give --by or --build-date"
        )
    names = sorted({name for own in sets for name in own})
    if reference and reference not in names:
        raise RelwarehouseError(f"--reference must be {listed(names, 12, 'or')}, not {reference}")
    if (most := max(map(len, sets))) > _MOST_GROUPS:
        raise RelwarehouseError(
            f"{most:,} groups are too many to compare; use a --by with at most {_MOST_GROUPS} values"
        )
    # Asking for the lags needs single claims, which the other comparisons can do without.
    lags = late_claims.uncorrected_lags(groups, context) if build_date else {}
    for own in sets:
        usual = "before" if build_date else max(own, key=lambda name: own[name].total_units)
        base = reference if reference and reference in own else usual
        yield from _compared({base: own[base], **own}, build_date, margin, confidence, lags.get(own[base].group))


def _compared(
    groups: Mapping[str, LifeData], build_date: date | None, margin: float, confidence: float, lags: Floats | None
) -> Iterator[Result]:
    """The first group is the reference. `lags` are those of the claims, if the lives do not allow for them."""
    (base_name, base), *others = groups.items()
    failures, at_risk = risk_sets(list(groups.values()))
    tests = {"log-rank": log_rank(failures, at_risk)[0], "likelihood-ratio": weibull_ratio(list(groups.values()))}
    rank, chance = importance(base.group, failures.sum()), 1 - confidence
    by_age = weibull_ratios_at_common_ages(base, [lives for _, lives in others])
    for place, ((name, lives), weibulls) in enumerate(zip(others, by_age, strict=True), 1):
        shared = (at_risk[0] > 0) & (at_risk[place] > 0)
        pair = np.ix_(np.array([0, place]), np.flatnonzero(shared & (failures[0] + failures[place] > 0)))
        test, expected = log_rank(failures[pair], at_risk[pair])
        ratio = hazard_ratio(failures[pair], at_risk[pair], confidence)
        # Among many groups some pair differs by chance, so the test of them all must agree.
        verdict = _verdict(ratio, margin, tests["log-rank"].p_value < chance)
        if verdict not in ("better", "worse") and weibulls.p_value < chance * _WEIBULLS_LEVEL / len(others):
            verdict = "differs with age"
        doubts = []
        if lags is not None:
            flattered = verdict in ("differs with age", "better" if name == "after" else "worse")
            withheld = flattered and not _outlasts_lag(groups, lags, verdict, confidence)
            verdict = _UNDECIDED if withheld else verdict
            text = (
                f"{lives.group.label}: claims that are not in yet flatter the later units"
                f"{', and may be the whole difference' if withheld else ''}. Add --correct reporting-lag."
            )
            doubts.append(Finding(text, "trust", rank, warning=True))
        age = min(lives.oldest_age, base.oldest_age)
        failed = float(failures[pair][1].sum())
        row = Comparison(name, base_name, lives.total_units, failed, expected[1], *ratio, test.p_value, age, verdict)
        is_news = verdict in ("better", "worse", "differs with age")
        finding = Finding(findings.sentence(lives, base, row, build_date), "reliability", rank + 3 * is_news)
        yield Result(group=lives.group, tables={"comparisons": [row]}, findings=[finding, *doubts])
    yield Result(
        group=base.group,
        tables={
            "comparison_tests": [
                ComparisonTest(name, len(groups), *test) for name, test in tests.items() if test.degrees_of_freedom
            ]
        },
        figures=[findings.figure(groups, build_date, confidence, rank)] if failures.any() else [],
    )


def _outlasts_lag(groups: Mapping[str, LifeData], lags: Floats, verdict: str, confidence: float) -> bool:
    """Whether the verdict stands if the later units alone have claims still to come."""
    before, after = groups["before"], late_claims.seen_earlier(groups["after"], lags)
    if verdict == "differs with age":
        return weibull_ratios_at_common_ages(before, [after])[0].p_value < (1 - confidence) * _WEIBULLS_LEVEL
    return hazard_ratio(*risk_sets([before, after]), confidence).upper < 1


def _verdict(ratio: Estimate, margin: float, groups_differ: bool) -> str:
    if groups_differ and (ratio.upper < 1 or ratio.lower > 1):
        return "better" if ratio.upper < 1 else "worse"
    return "no material difference" if ratio.lower > 1 / margin and ratio.upper < margin else _UNDECIDED

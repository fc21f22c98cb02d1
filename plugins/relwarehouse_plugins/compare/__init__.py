"""Do two or more groups differ at equal age? Did the fix work?"""

import math
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Annotated, NamedTuple

import numpy as np

from relwarehouse import RelwarehouseError
from relwarehouse.plugin import (
    Axis,
    Cohorts,
    Context,
    Figure,
    Finding,
    LifeData,
    Option,
    Result,
    Series,
    analyzer,
    counted,
    listed,
    number,
)
from relwarehouse.stats import Estimate, survival_curve
from relwarehouse_plugins._shared import Confidence, age_axis, importance, thinned
from relwarehouse_plugins.compare import late_claims, sides
from relwarehouse_plugins.compare.statistics import (
    Floats,
    hazard_ratio,
    log_rank,
    risk_sets,
    weibull_ratio,
    weibull_ratio_at_common_ages,
)

_MOST_GROUPS, _MOST_CURVES = 200, 8
_UNDECIDED = "too early to tell"


class Comparison(NamedTuple):
    """Each group against the reference group, at equal age."""

    compared: Annotated[str, "The model, the attribute's value, or after (the build date)."]
    reference: Annotated[str, "The group that it is compared with."]
    units: Annotated[float, "Its first lives."]
    failures: Annotated[float, "Its failures at the ages that both have reached."]
    expected: Annotated[float, "The failures that it would expect if the two were alike."]
    hazard_ratio: Annotated[float, "Its failure rate over the reference's; below 1 is better."]
    lower: Annotated[float, "Lower likelihood bound on the ratio."]
    upper: Annotated[float, "Upper likelihood bound on the ratio."]
    p_value: Annotated[float, "Of the log-rank test between the two."]
    up_to_age: Annotated[float, "Oldest age that both have reached; nothing is known of later ones."]
    verdict: Annotated[str, "better, worse, no material difference, differs with age, or too early to tell."]


class ComparisonTest(NamedTuple):
    """Whether all the groups are alike, stored with the reference group."""

    test: Annotated[str, "log-rank, or likelihood-ratio (a Weibull for each group against one for all)."]
    groups: Annotated[int, "Groups compared."]
    statistic: Annotated[float, "Chi-square."]
    degrees_of_freedom: Annotated[int, "Its degrees of freedom."]
    p_value: Annotated[float, "Chance of so large a difference between groups that are alike."]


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
    for place, (name, lives) in enumerate(others, 1):
        shared = (at_risk[0] > 0) & (at_risk[place] > 0)
        pair = np.ix_(np.array([0, place]), np.flatnonzero(shared & (failures[0] + failures[place] > 0)))
        test, expected = log_rank(failures[pair], at_risk[pair])
        ratio = hazard_ratio(failures[pair], at_risk[pair], confidence)
        # Among many groups some pair differs by chance, so the test of them all must agree.
        verdict = _verdict(ratio, margin, tests["log-rank"].p_value < chance)
        level = chance / 5 / len(others)
        if verdict not in ("better", "worse") and weibull_ratio_at_common_ages([base, lives]).p_value < level:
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
        finding = Finding(_sentence(lives, base, row, build_date), "reliability", rank + 3 * is_news)
        yield Result(group=lives.group, tables={"comparisons": [row]}, findings=[finding, *doubts])
    yield Result(
        group=base.group,
        tables={
            "comparison_tests": [
                ComparisonTest(name, len(groups), *test) for name, test in tests.items() if test.degrees_of_freedom
            ]
        },
        figures=[_figure(groups, build_date, confidence, rank)] if failures.any() else [],
    )


def _outlasts_lag(groups: Mapping[str, LifeData], lags: Floats, verdict: str, confidence: float) -> bool:
    """Whether the verdict stands if the later units alone have claims still to come."""
    pair = [groups["before"], late_claims.seen_earlier(groups["after"], lags)]
    if verdict == "differs with age":
        return weibull_ratio_at_common_ages(pair).p_value < (1 - confidence) / 5
    return hazard_ratio(*risk_sets(pair), confidence).upper < 1


def _verdict(ratio: Estimate, margin: float, groups_differ: bool) -> str:
    if groups_differ and (ratio.upper < 1 or ratio.lower > 1):
        return "better" if ratio.upper < 1 else "worse"
    return "no material difference" if ratio.lower > 1 / margin and ratio.upper < margin else _UNDECIDED


def _sentence(lives: LifeData, base: LifeData, row: Comparison, build_date: date | None) -> str:
    if build_date:
        who = f"{lives.group.label}, built {'from' if row.compared == 'after' else 'before'} {build_date} against the rest"
    else:
        who = f"{lives.group.label} against {row.reference}"
    if math.isnan(row.hazard_ratio):
        return f"{who}: {row.verdict}. No failure has come at an age that both have reached."
    meaning = (
        {"better": " (the change worked)", "worse": " (the change did harm)"}
        if build_date and row.compared == "after"
        else {}
    )
    upper = number(row.upper, 2) if row.upper < math.inf else "no limit"
    times = f"{number(row.hazard_ratio, 2)} times as often ({number(row.lower, 2)} to {upper})"
    rate = f"at least {number(row.lower, 2)} times as often" if row.hazard_ratio == math.inf else times
    return (
        f"{who}: {row.verdict}{meaning.get(row.verdict, '')}. At equal age, up to {number(row.up_to_age)} "
        f"{base.group.age_unit}, it fails {rate}: {counted(row.failures, 'failure')}, where {number(row.expected)} "
        "were expected if they were alike."
    )


def _figure(groups: Mapping[str, LifeData], build_date: date | None, confidence: float, rank: float) -> Figure:
    (base_name, base), *others = groups.items()
    drawn = [(base_name, base), *sorted(others, key=lambda item: -item[1].failures)][:_MOST_CURVES]
    series = []
    for name, lives in drawn:
        curve = survival_curve(lives, confidence)
        shown = thinned(curve.age, 1 - curve.reliability)
        age = np.append(lives.entry_age.min(), curve.age[shown])
        failed, *bounds = (np.append(0, 1 - own[shown]) for own in (curve.reliability, curve.upper, curve.lower))
        lower, upper = bounds if len(drawn) <= 3 else (None, None)
        series.append(Series(name, age, failed, "steps", lower, upper))
    group = base.group
    subject = (
        "Whole units" if group.scope == "unit" else f"{group.scope.replace('_', ' ').capitalize()} {group.subject}"
    )
    split = (
        f"{group.label}, by build date"
        if build_date
        else f"{group.model}: {subject[0].lower()}{subject[1:]}, by {group.group_by}"
        if group.group_by
        else f"{subject}, by model"
    )
    caption = "Kaplan-Meier curves" + (
        f" of {len(drawn)} of the {len(groups)} groups." if len(drawn) < len(groups) else "."
    )
    return Figure(split, age_axis(group), Axis("Failed", "percent"), series, caption=caption, rank=rank)

"""Compares the failure rates of two or more groups at equal age, for example to see whether a fix worked."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Annotated

from relwarehouse.plugin import (
    Cohorts,
    Confidence,
    Context,
    LifeData,
    Option,
    RelwarehouseError,
    Result,
    analyzer,
    importance,
    listed,
)
from relwarehouse_plugins.compare import figures, findings, tables
from relwarehouse_plugins.compare.groups import (
    GroupSet,
    by_attribute_or_model,
    by_build_date,
    first_life_rows,
    first_lives_by_side,
)
from relwarehouse_plugins.compare.late_claims import later_units_with_lag
from relwarehouse_plugins.compare.lot_spread import NO_LOTS, Lots, LotSpread, lots_of
from relwarehouse_plugins.compare.verdicts import compare_with_reference

_MOST_GROUPS = 200


@analyzer(
    tables={"comparisons": tables.Comparison, "comparison_tests": tables.ComparisonTest},
    title="Comparisons",
    position=350,
    automatic=False,
    corrected=True,
)
def compare(
    groups: list[LifeData],
    cohorts: list[Cohorts],
    context: Context,
    *,
    build_date: Annotated[
        date | None, Option("Compare the units built from this date on with earlier units, by whole production months.")
    ] = None,
    reference: Annotated[
        str | None,
        Option("The group to compare the others with. Default: the largest, or with --build-date the earlier units."),
    ] = None,
    margin: Annotated[
        float,
        Option("There is no material difference if the hazard ratio's bounds lie within this factor of 1.", above=1),
    ] = 1.25,
    confidence: Confidence = 0.95,
) -> Iterator[Result]:
    """Compare failure rates at equal age between models, --by groups, or units built before and after a date.

    Example: relwarehouse analyze compare --subject pump --build-date 2024-06-01
    """
    sets = by_build_date(groups, cohorts, build_date) if build_date else by_attribute_or_model(groups)
    sets = [members for members in sets if len(members) > 1]
    _require_comparable(sets, build_date, reference)
    # Estimating the reporting lag needs individual claims, which the other comparisons can do without.
    delayed = later_units_with_lag(groups, cohorts, build_date, context) if build_date else {}
    cohorts_of = {each.group: each for each in cohorts}
    for members in sets:
        name = _reference_name(members, reference, build_date)
        base, reference_first = members[name], {name: members[name], **members}
        lots = LotSpread(
            [_lots(cohorts_of.get(lives.group), side, build_date) for side, lives in reference_first.items()]
        )
        outcome = compare_with_reference(reference_first, margin, confidence, delayed.get(base.group), lots)
        rank = importance(base.group, outcome.failures)
        for pair in outcome.pairs:
            yield Result(
                group=pair.group,
                tables={"comparisons": [pair.row]},
                findings=findings.describe_pair(pair, base.group.age_unit, build_date, rank),
            )
        yield Result(
            group=base.group,
            tables={"comparison_tests": outcome.tests},
            figures=[figures.failure_curves(reference_first, build_date, confidence, rank)] if outcome.failures else [],
        )


def _lots(cohorts: Cohorts | None, name: str, build_date: date | None) -> Lots:
    if cohorts is None:
        return NO_LOTS
    return lots_of(cohorts, first_lives_by_side(cohorts, build_date)[name] if build_date else first_life_rows(cohorts))


def _require_comparable(sets: Sequence[GroupSet], build_date: date | None, reference: str | None) -> None:
    if not sets and build_date:
        raise RelwarehouseError(
            f"no model has units in service from whole production months on each side of {build_date}; "
            "give another --build-date"
        )
    if not sets:
        raise RelwarehouseError(
            "there is only one group to compare; select two models with the same age unit, or give --by or --build-date"
        )
    names = sorted({name for members in sets for name in members})
    if reference and reference not in names:
        raise RelwarehouseError(f"--reference must be {listed(names, 12, 'or')}, not {reference}")
    if (largest := max(map(len, sets))) > _MOST_GROUPS:
        raise RelwarehouseError(
            f"{largest:,} groups are too many to compare; use a --by with at most {_MOST_GROUPS} values"
        )


def _reference_name(members: GroupSet, reference: str | None, build_date: date | None) -> str:
    if reference and reference in members:
        return reference
    return "before" if build_date else max(members, key=lambda name: members[name].total_units)

"""Which components and codes bring the most claims, and the most cost."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Annotated

from relwarehouse.plugin import Context, Finding, Option, Records, Result, analyzer, counted, importance, number
from relwarehouse_plugins._common.ages import common_ages
from relwarehouse_plugins._common.bill_of_materials import PARTS_SQL, lineage, parts_of
from relwarehouse_plugins._common.claim_totals import Counts, SharedClaimsIfAny, Totals
from relwarehouse_plugins._common.regrouped_lives import AgedClaimsIfAny, Watched, joined
from relwarehouse_plugins.pareto import findings as telling
from relwarehouse_plugins.pareto import inputs
from relwarehouse_plugins.pareto.ranking import GroupRow, ParetoRow, Tally, ranked
from relwarehouse_plugins.pareto.rates import Exposure

# Held here, where the host looks for them.
FAILURE_COUNTS, CODE_GROUPS = inputs.FAILURE_COUNTS, inputs.CODE_GROUPS

# A projection is called an extrapolation once cover runs this far past the well-observed ages.
_FAR = 1.1


@analyzer(
    tables={"pareto": ParetoRow, "pareto_groups": GroupRow},
    scopes=["component", "failure_code"],
    title="Pareto",
    position=100,
    parallel=True,
)
def pareto(
    counts: Counts,
    watched: Watched,
    aged: AgedClaimsIfAny,
    shared: SharedClaimsIfAny,
    context: Context,
    *,
    age: Annotated[
        float | None, Option("Age for the rate per 1,000 units. Default: one year, or less in a young fleet.", above=0)
    ] = None,
    vital_share: Annotated[float, Option("Share that the vital few reach.", above=0, max=1)] = 0.8,
) -> Iterator[Result]:
    """Rank components, failure codes and groups of them by claims, cost, rate at equal age and projected cost."""
    populations = {(own.group.model, own.group.group_value): own for own in watched}
    claims: dict[tuple[str, str, str | None], dict[str, Records]] = defaultdict(dict)
    for own in aged:
        claims[own.group.model, own.group.scope, own.group.group_value][own.group.subject or ""] = own
    aged_models = {own.group.model for own in aged}
    ages, parts = common_ages(watched), context.sql(PARTS_SQL)
    code_groups: dict[str, dict[str, str]] = defaultdict(dict)
    for row in context.sql(
        "select coalesce(scheme, 'group') as scheme, failure_code, code_group from code_groups order by all"
    ):
        code_groups[row["scheme"]][row["failure_code"]] = row["code_group"]
    for own in counts:
        group = own.group
        if group.group_by and own["is_plain"][0]:
            continue
        # Rates need the claims' ages, which plain counts lack, as do an earlier release's counts from Spark.
        has_ages = not own["is_plain"][0] and group.model in aged_models
        population = populations.get((group.model, group.group_value)) if has_ages else None
        if group.scope == "component":
            bill = parts_of(group.model, parts)
            outermost = {name: lineage(name, bill)[-1] for name in own["name"]}
            schemes = {"subsystem": outermost} if any(bill[name].parent for name in outermost if name in bill) else {}
        else:
            schemes = {
                scheme: {name: groups.get(name, "ungrouped") for name in own["name"]}
                for scheme, groups in code_groups.items()
                if any(name in groups for name in own["name"])
            }
        scope = _Scope(
            Totals(own, shared),
            population,
            claims[group.model, group.scope, group.group_value],
            age or ages.get(group.model),
        )
        yield _result(scope, schemes, vital_share)


class _Scope:
    """The claims of one population at one scope."""

    def __init__(self, totals: Totals, watched: Records | None, aged: Mapping[str, Records], age: float | None) -> None:
        self.totals, self.aged, self.age = totals, aged, age
        self.counts = counts = totals.counts
        self.group = replace(counts.group, age_unit=watched.group.age_unit if watched else None)
        self.exposure = Exposure(watched, joined(list(aged.values()))) if watched else None
        self.has_cost = counts["uncosted"].sum() < counts["claims"].sum()

    def tally(self, name: str, description: str | None, members: Sequence[str]) -> Tally:
        claims, no_fault, cost = self.totals.of(members)
        cost = cost if self.has_cost else math.nan
        if not self.exposure:
            return Tally(name, description, claims, no_fault, cost, math.nan, math.nan)
        aged = joined([self.aged[member] for member in members if member in self.aged])
        per_unit, to_come = self.exposure.measures(aged, self.age or 0)
        return Tally(name, description, claims, no_fault, cost, 1000 * per_unit, cost + to_come)


def _result(scope: _Scope, schemes: Mapping[str, Mapping[str, str]], vital_share: float) -> Result:
    counts, group, exposure = scope.counts, scope.group, scope.exposure
    rank = importance(group, counts["claims"].sum())
    noun = "component" if group.scope == "component" else "code"
    is_rough = bool(exposure and exposure.last_cover > _FAR * exposure.well_observed)
    tallies = [
        scope.tally(name, about, [name]) for name, about in zip(counts["name"], counts["description"], strict=True)
    ]
    rows = ranked(tallies, scope.age, vital_share)
    findings = telling.findings(group, noun, rows, rank, is_rough=is_rough)
    figures = telling.figures(group, noun, rows, rank, is_rough=is_rough)
    grouped = []
    for scheme, owners in schemes.items():
        tallies = [
            scope.tally(owner, None, [name for name in owners if owners[name] == owner])
            for owner in set(owners.values())
        ]
        own = ranked(tallies, scope.age, vital_share)
        grouped += [(scheme, *row) for row in own]
        findings += telling.findings(group, scheme, own, rank - 0.5, is_rough=is_rough)
        figures += telling.figures(group, scheme, own, rank - 0.3, is_rough=is_rough)[:2]
    doubts = []
    if scope.has_cost and (uncosted := counts["uncosted"].sum()):
        doubts.append(f"no cost is known for {counted(uncosted, 'claim')}, so costs by {noun} are too low")
    if counts["hides_counts"][0]:
        doubts.append(f"its failure_counts by {noun} are not used, as it has claims. Give them another model name")
    if exposure and (scope.age or 0) > exposure.oldest:
        doubts.append(f"no rate per 1,000 units, as the oldest age is {number(exposure.oldest)} {group.age_unit}")
    findings += [Finding(f"{group.label}: {doubt}.", "trust", rank, warning=True) for doubt in doubts]
    return Result(group=group, tables={"pareto": rows, "pareto_groups": grouped}, findings=findings, figures=figures)

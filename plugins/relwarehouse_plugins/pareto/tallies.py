"""Works out the measures by which a subject, or a group of subjects, is ranked."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from relwarehouse.plugin import Context, Records, importance
from relwarehouse_plugins._common.ages import common_ages
from relwarehouse_plugins._common.claim_totals import ClaimTotals
from relwarehouse_plugins._common.costs import lacks_rates
from relwarehouse_plugins._common.covers import CoverWindows, read_cover_windows
from relwarehouse_plugins.pareto.claim_types import NonFailures, read_warranty_costs
from relwarehouse_plugins.pareto.rates import Exposure


class Tally(NamedTuple):
    """The measures of one subject or group. An unknown cost or rate is NaN."""

    name: str
    description: str | None
    claims: float
    no_fault: float
    cost: float
    per_1000: float
    projected_cost: float
    pending: float
    unranked_claims: float
    unranked_cost: float


class ScopeClaims:
    """The claims of one population, either by component or by failure code.

    Without observation `windows` there are counts and costs, but no rates and no projection.
    """

    def __init__(
        self,
        totals: ClaimTotals,
        windows: CoverWindows | None,
        aged_claims: Mapping[str, Records],
        age: float | None,
        context: Context,
    ) -> None:
        self._totals = totals
        self.age = age  # at which rates are compared
        self.counts = counts = totals.counts
        self.group = group = replace(counts.group, age_unit=windows.base.group.age_unit if windows else None)
        self.importance = importance(group, counts["claims"].sum())
        self.exposure = Exposure(windows, group.scope, aged_claims) if windows else None
        self.currency = context.currency
        self.has_cost = counts["uncosted"].sum() < counts["claims"].sum()
        self.lacks_rates = not self.has_cost and group.as_of is not None and lacks_rates(context, group.model)
        self._non_failures = NonFailures(context, group)
        self._warranty_costs = read_warranty_costs(context, group) if windows and self.has_cost else None
        # If there are no other claims, as under --by claim_type, the campaign or pre-delivery claims are ranked.
        non_failures = min(self._non_failures.of(counts["name"])[0], counts["no_fault"].sum())
        self.has_only_non_failures = non_failures >= counts["claims"].sum()

    @property
    def projection_is_extrapolated(self) -> bool:
        return self.exposure is not None and self.exposure.projection_is_extrapolated

    def tally(self, name: str, description: str | None, subjects: Sequence[str]) -> Tally:
        """The measures of these subjects taken together."""
        claims, no_fault, cost, pending = self._totals.of(subjects)
        unranked_claims, unranked_cost = self._non_failures.of(subjects)
        unranked_claims = min(unranked_claims, no_fault)  # which counts a claim on several of the subjects once
        no_fault -= unranked_claims
        if self.has_only_non_failures or not unranked_claims:
            unranked_claims = unranked_cost = 0
        elif unranked_claims == claims:
            unranked_cost = cost
        if not self.has_cost:
            cost = pending = unranked_cost = math.nan
        per_1000 = projected_cost = math.nan
        if exposure := self.exposure:
            per_1000 = 1000 * exposure.claims_per_unit(subjects, self.age or 0)
            costs = self._warranty_costs.by_cover(subjects) if self._warranty_costs else exposure.aged_costs(subjects)
            projected_cost = cost + exposure.cost_to_come(subjects, costs)
        return Tally(
            name, description, claims, no_fault, cost, per_1000, projected_cost, pending, unranked_claims, unranked_cost
        )


def claims_by_scope(
    all_counts: Sequence[Records],
    all_windows: Sequence[Records],
    aged_claims: Sequence[Records],
    multi_subject_claims: Sequence[Records],
    age: float | None,
    context: Context,
) -> Iterator[ScopeClaims]:
    """Pairs each group of claim counts with the observation windows and the aged claims of its population."""
    aged_claims_of: dict[tuple[str, str, str | None], dict[str, Records]] = defaultdict(dict)
    for claims in aged_claims:
        group = claims.group
        aged_claims_of[group.model, group.scope, group.group_value][group.subject or ""] = claims
    models_with_ages = {claims.group.model for claims in aged_claims}
    default_ages = common_ages(all_windows)
    for counts in all_counts:
        group, from_failure_counts = counts.group, counts["from_failure_counts"][0]
        if group.group_by and from_failure_counts:
            continue
        # Rates need the claims' ages. failure_counts has none, and an earlier release brought none from Spark.
        has_ages = not from_failure_counts and group.model in models_with_ages
        yield ScopeClaims(
            ClaimTotals(counts, multi_subject_claims),
            read_cover_windows(context, group, all_windows) if has_ages else None,
            aged_claims_of[group.model, group.scope, group.group_value],
            age or default_ages.get(group.model),
            context,
        )

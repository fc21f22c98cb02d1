"""Works out the measures by which a subject, or a group of subjects, is ranked."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from relwarehouse.plugin import Records, importance
from relwarehouse_plugins._common.ages import common_ages
from relwarehouse_plugins._common.claim_totals import ClaimTotals
from relwarehouse_plugins._common.regrouped_lives import joined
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


class ScopeClaims:
    """The claims of one population, either by component or by failure code.

    Without observation `windows` there are counts and costs, but no rates and no projection.
    """

    def __init__(
        self, totals: ClaimTotals, windows: Records | None, aged_claims: Mapping[str, Records], age: float | None
    ) -> None:
        self._totals, self._aged_claims = totals, aged_claims
        self.age = age  # at which rates are compared
        self.counts = counts = totals.counts
        self.group = replace(counts.group, age_unit=windows.group.age_unit if windows else None)
        self.importance = importance(self.group, counts["claims"].sum())
        self.exposure = Exposure(windows, joined(list(aged_claims.values()))) if windows else None
        self.has_cost = counts["uncosted"].sum() < counts["claims"].sum()

    @property
    def projection_is_extrapolated(self) -> bool:
        return self.exposure is not None and self.exposure.projection_is_extrapolated

    def tally(self, name: str, description: str | None, subjects: Sequence[str]) -> Tally:
        """The measures of these subjects taken together."""
        claims, no_fault, cost = self._totals.of(subjects)
        if not self.has_cost:
            cost = math.nan
        if not self.exposure:
            return Tally(name, description, claims, no_fault, cost, math.nan, math.nan)
        aged_claims = joined([self._aged_claims[subject] for subject in subjects if subject in self._aged_claims])
        per_unit, cost_to_come = self.exposure.rate_and_cost_to_come(aged_claims, self.age or 0)
        return Tally(name, description, claims, no_fault, cost, 1000 * per_unit, cost + cost_to_come)


def claims_by_scope(
    all_counts: Sequence[Records],
    all_windows: Sequence[Records],
    aged_claims: Sequence[Records],
    multi_subject_claims: Sequence[Records],
    age: float | None,
) -> Iterator[ScopeClaims]:
    """Pairs each group of claim counts with the observation windows and the aged claims of its population."""
    windows_of = {(windows.group.model, windows.group.group_value): windows for windows in all_windows}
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
            windows_of.get((group.model, group.group_value)) if has_ages else None,
            aged_claims_of[group.model, group.scope, group.group_value],
            age or default_ages.get(group.model),
        )

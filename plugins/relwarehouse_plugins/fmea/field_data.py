"""Gathers one population's coded failures, against which its worksheet is rated."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from relwarehouse.plugin import Context, Group, Records
from relwarehouse.stats import Lives
from relwarehouse_plugins._common.claim_totals import ClaimTotals
from relwarehouse_plugins._common.covers import CoverWindows, read_cover_windows
from relwarehouse_plugins._common.regrouped_lives import first_lives_of_any, joined
from relwarehouse_plugins._common.subject_keys import of_population


class FieldData(NamedTuple):
    totals: ClaimTotals | None  # None if no failure has a code
    windows: CoverWindows | None  # None if the model lacks coded claims or a population
    claims_by_code: dict[str, Records]
    context: Context

    def lives(self, codes: Sequence[str]) -> Lives | None:
        """Each unit's life until its first failure with any of these codes, while all of them are covered."""
        if not self.windows:
            return None
        claims = joined([self.claims_by_code[code] for code in codes if code in self.claims_by_code])
        lives, covers = first_lives_of_any(self.windows, "failure_code", codes, claims), self.windows.covers
        if lives is None:
            return None
        # The lives are observed under the shortest of the codes' covers.
        code = min(codes, key=lambda code: (covers.shortest_age(covers.of("failure_code", code)), code))
        completeness = self.context.completeness(replace(self.windows.base.group, scope="failure_code", subject=code))
        return completeness.applied(lives) if completeness else lives


def field_data_of(
    population: Group,
    all_counts: Sequence[Records],
    multi_subject_claims: Sequence[Records],
    all_windows: Sequence[Records],
    aged_claims: Sequence[Records],
    context: Context,
) -> FieldData:
    code_counts = [counts for counts in all_counts if counts.group.scope == "failure_code"]
    code_claims = [claims for claims in of_population(aged_claims, population) if claims.group.scope == "failure_code"]
    # If the model's claims have no codes, no mode's failures could have been seen, and a rate of zero would mislead.
    has_coded_claims = any(
        counts.group.model == population.model and not counts["from_failure_counts"][0] for counts in code_counts
    )
    population_counts = of_population(code_counts, population)
    return FieldData(
        ClaimTotals(population_counts[0], multi_subject_claims) if population_counts else None,
        read_cover_windows(context, population, all_windows) if has_coded_claims else None,
        {claims.group.subject or "": claims for claims in code_claims},
        context,
    )

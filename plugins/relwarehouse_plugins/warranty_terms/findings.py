"""The cost of terms in words and bars."""

from collections.abc import Sequence

import numpy as np

from relwarehouse.plugin import Axis, Figure, Finding, LifeData, Series, number
from relwarehouse_plugins.warranty_terms.policies import POLICIES, TermCost


def _term(row: TermCost, lives: LifeData) -> str:
    return f"{row.months:g} months" if row.months else f"{row.age:,g} {lives.group.age_unit}"


def findings(lives: LifeData, rows: Sequence[TermCost], rank: float) -> list[Finding]:
    free = [row for row in rows if row.policy == POLICIES[0]]
    best = [row for row in free if row.best]
    first, last = best[0], best[-1]
    rivals = [row for row in free if row.age == last.age]
    has_cost = not np.isnan(first.cost)
    priced = ", ".join(f"{number(row.cost if has_cost else 1000 * row.claims)} for {_term(row, lives)}" for row in best)
    measure = "brings, in claims per 1,000 units," if not has_cost else "costs, for each unit sold,"
    text = f"{lives.group.label}: by {first.distribution} fits, free replacement {measure} {priced}."
    if len(rivals) > 1 and last is not first:
        low, high = (number(pick(row.relative for row in rivals), 2) for pick in (min, max))
        text += f" The longest is {low} to {high} times the shortest, by distribution."
    findings = [Finding(text, "cost", rank)]
    if last.extrapolated:
        text = (
            f"{lives.group.label}: {_term(last, lives)} is {number(last.age / lives.oldest_age, 2)} times the oldest age "
            "observed. Its cost is an extrapolation, and misses any wear-out that has not shown yet."
        )
        findings.append(Finding(text, "trust", rank, warning=True))
    return findings


def figure(lives: LifeData, rows: Sequence[TermCost], rank: float) -> Figure:
    series = []
    for name in dict.fromkeys(row.distribution for row in rows):
        own = [row for row in rows if row.distribution == name and row.policy == POLICIES[0]]
        claims, lower, upper = 1000 * np.array([(row.claims, row.claims_lower, row.claims_upper) for row in own]).T
        terms = [_term(row, lives) + "*" * row.extrapolated for row in own]
        series.append(Series(name, terms, claims, "bars", lower, upper))
    return Figure(
        f"{lives.group.label}: free replacement, by length of cover",
        Axis("Cover", "category"),
        Axis("Claims per 1,000 units"),
        series,
        caption="A star marks cover that ends beyond the oldest age observed.",
        rank=rank,
    )

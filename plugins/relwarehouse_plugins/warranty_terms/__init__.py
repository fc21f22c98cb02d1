"""What other warranty terms would cost."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Annotated, Literal

import numpy as np

from relwarehouse.plugin import Claims, Confidence, Context, Finding, LifeData, Option, Result, analyzer, importance
from relwarehouse.stats import Fit, fit_many
from relwarehouse_plugins._warranty.fleet import MONTH, Floats
from relwarehouse_plugins._warranty.from_distribution import CORRECTIONS, days_in
from relwarehouse_plugins.warranty_terms import findings as telling
from relwarehouse_plugins.warranty_terms.policies import TermCost, term_costs


@analyzer(tables={"warranty_terms": TermCost}, title="Warranty terms", position=70, automatic=False)
def warranty_terms(
    groups: list[LifeData],
    claims: list[Claims],
    context: Context,
    *,
    months: Annotated[Sequence[float], Option("Months of cover; repeat it for several.", above=0)] = (12, 24, 36),
    age: Annotated[Sequence[float], Option("Cover in the model's age unit, in place of --months.", above=0)] = (),
    usage_limit: Annotated[
        float | None, Option("Usage at which cover ends; by default the warranty's.", above=0)
    ] = None,
    claim_cost: Annotated[float | None, Option("Cost of a claim or whole refund; by default the mean.", min=0)] = None,
    distribution: Annotated[
        Sequence[Literal["weibull", "lognormal", "exponential"]], Option("Distribution to fit; repeat it for several.")
    ] = ("weibull", "lognormal", "exponential"),
    confidence: Confidence = 0.95,
) -> Iterator[Result]:
    """Compare the cost of free-replacement, renewing and pro-rata cover of several lengths, under rival distributions."""
    corrected = {_key(lives): lives for lives in context.lives(correct=CORRECTIONS)}
    for lives in (corrected[_key(own)] for own in groups):
        group, known = lives.group, context.corrections().get(lives.group.model)
        days = days_in(group.age_unit)
        parts = _parts(lives, list(corrected.values()))
        tried = {str(name): _part_fits(parts, name) for name in distribution}
        rivals = {name: fits for name, fits in tried.items() if all(fit.has_estimate for fit in fits)}
        why = None
        if not (age or days):
            why = f"no estimate: ages are in {group.age_unit}, so give --age in place of --months"
        elif usage_limit and not (known and known.usage):
            why = "no estimate: --usage-limit needs claims that state their usage"
        elif not rivals:
            why = next(fit.status for fit in tried[distribution[0]] if not fit.has_estimate)
        if why:
            findings = [Finding(f"{group.label}: {why}.", "trust", warning=True)] if group.scope == "unit" else []
            yield Result(group=group, status=why, findings=findings)
            continue
        terms: list[tuple[float | None, float]] = [(None, own) for own in sorted(set(age))]
        terms = terms or [(m, m * MONTH / (days or 1)) for m in sorted(set(months))]
        within = partial(known.usage.within, limit=usage_limit) if known and known.usage else np.ones_like
        costs = _claim_costs(parts, claims, of_unit=group.scope == "unit")
        costs = costs if claim_cost is None else np.full(len(parts), claim_cost)
        covered = partial(_share_covered, within, days or 1)
        rows = term_costs(rivals, terms, covered, costs, lives.oldest_age, confidence)
        rank = importance(group, lives.failures)
        yield Result(
            group=group,
            tables={"warranty_terms": rows},
            findings=telling.findings(lives, rows, rank) if group.scope == "unit" or len(groups) == 1 else [],
            figures=[telling.figure(lives, rows, rank)],
        )


def _share_covered(within: Callable[[Floats], Floats], days: float, ages: Floats) -> Floats:
    return within(ages * days)


def _parts(lives: LifeData, groups: Sequence[LifeData]) -> list[LifeData]:
    """A unit's components, else its codes: one fit to them all would blur a wear-out into the steady failures."""
    for scope in ("component", "failure_code") if lives.group.scope == "unit" else ():
        if parts := [own for own in groups if _key(own)[:3] == (*_key(lives)[:2], scope) and own.failures]:
            return parts
    return [lives]


def _part_fits(parts: Sequence[LifeData], distribution: str) -> list[Fit]:
    """Among several parts, one with too few failures for a shape gets a constant rate."""
    fits = fit_many(parts, distribution)
    if len(parts) == 1:
        return fits
    steady = fit_many(parts, "exponential")
    return [fit if fit.status == "ok" else other for fit, other in zip(fits, steady, strict=True)]


def _key(lives: LifeData) -> tuple[str | None, ...]:
    return lives.group.model, lives.group.group_value, lives.group.scope, lives.group.subject


def _claim_costs(parts: Sequence[LifeData], claims: Sequence[Claims], *, of_unit: bool) -> Floats:
    """The cost of each part's failure, with its share of the no-fault claims; NaN if no cost is known."""
    own = next(
        (own for own in claims if (own.group.model, own.group.group_value, own.group.scope) == _key(parts[0])[:3]), None
    )
    if own is None or own.uncosted.sum() == own.claims.sum():
        return np.full(len(parts), np.nan)
    # A claim without a cost is taken to cost the mean.
    cost = own.cost + own.uncosted * own.cost.sum() / (own.claims - own.uncosted).sum()
    named = np.array([own.subject == part.group.subject for part in parts], dtype=float)
    overhead = cost.sum() / max((named @ cost).sum(), 1e-12) if of_unit else 1
    return np.asarray(overhead * (named @ cost) / np.maximum(named @ (own.claims - own.no_fault), 1))

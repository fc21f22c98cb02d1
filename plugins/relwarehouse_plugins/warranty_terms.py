"""What other warranty terms would cost."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Annotated, Literal, NamedTuple

import numpy as np

from relwarehouse.plugin import (
    Axis,
    Claims,
    Context,
    Figure,
    Finding,
    LifeData,
    Option,
    Result,
    Series,
    analyzer,
    number,
)
from relwarehouse.stats import Fit, fit_many
from relwarehouse_plugins._shared import Confidence, importance
from relwarehouse_plugins._warranty.fleet import MONTH, Floats
from relwarehouse_plugins._warranty.named import CORRECTIONS, days_in

POLICIES = ("free-replacement", "renewing", "pro-rata")
_STEPS = 100
_DRAWS = 300


class TermCost(NamedTuple):
    """One row per length of cover, policy and distribution, for each unit sold."""

    months: Annotated[float | None, "Months of cover; empty if it was given as an age."]
    age: Annotated[float, "Age at which cover ends."]
    policy: Annotated[str, "free-replacement, renewing or pro-rata."]
    distribution: Annotated[str, "The fitted distribution."]
    best: Annotated[bool, "True for the distribution with the lowest AICc."]
    failed: Annotated[float, "Share that fails at least once within cover."]
    claims: Annotated[float, "Expected claims; for pro-rata, refunds as a share of a whole one."]
    claims_lower: Annotated[float, "Lower confidence bound, if the distribution is the right one."]
    claims_upper: Annotated[float, "Upper confidence bound."]
    cost: Annotated[float, "Those claims at the cost of one; empty if that is not known."]
    relative: Annotated[float, "Claims as a multiple of the shortest cover's."]
    extrapolated: Annotated[bool, "True if cover ends beyond the oldest age observed."]
    status: Annotated[str, "ok, or why the row cannot be trusted."]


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
        rows = _rows(rivals, terms, covered, costs, lives.oldest_age, confidence)
        rank = importance(group, lives.failures)
        yield Result(
            group=group,
            tables={"warranty_terms": rows},
            findings=_findings(lives, rows, rank) if group.scope == "unit" or len(groups) == 1 else [],
            figures=[_figure(lives, rows, rank)],
        )


def policy_claims(hazards: Floats, covered: Floats) -> dict[str, Floats]:
    """From rows of the cumulative hazard at even steps over the cover, and the share still covered in each step."""
    failed = -np.expm1(-hazards)
    first = np.diff(failed, axis=1)
    steps = first.shape[1]
    # The renewal equation, with each step's renewals at its middle.
    halfway = (failed[:, 1:] + failed[:, :-1]) / 2
    renewals = np.zeros(first.shape)
    for step in range(steps):
        later = (renewals[:, :step] * (halfway[:, step:0:-1] - 1)).sum(axis=1)
        renewals[:, step] = (failed[:, step + 1] + later) / np.maximum(1 - halfway[:, 0], 1e-12)
    once = first @ covered
    return {
        "failed": once,
        "free-replacement": renewals @ covered,
        "renewing": once / np.maximum(1 - once, 1e-12),
        "pro-rata": first @ (covered * (1 - (np.arange(steps) + 0.5) / steps)),
    }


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


def _rows(
    rivals: Mapping[str, Sequence[Fit]],
    terms: Sequence[tuple[float | None, float]],
    covered: Callable[[Floats], Floats],
    costs: Floats,
    oldest_age: float,
    confidence: float,
) -> list[TermCost]:
    """`rivals` has, for each distribution, a fit for each part; `costs` has the cost of each part's claim."""
    best = min(rivals, key=lambda name: np.nan_to_num(sum(fit.aicc for fit in rivals[name]), nan=np.inf))
    rows = []
    shortest: dict[tuple[str, str], float] = {}
    for months, age in terms:
        ages, random = np.linspace(0, age, _STEPS + 1), np.random.default_rng(0)
        share = covered((ages[1:] + ages[:-1]) / 2)
        for name, fits in rivals.items():
            hazards = [np.vstack([fit.cumulative_hazard(ages), fit.hazard_draws(ages, random, _DRAWS)]) for fit in fits]
            # Any part's failure is the unit's first, but a free repair renews that part alone.
            found = policy_claims(np.sum(hazards, axis=0), share)
            repairs = np.array([policy_claims(own, share)[POLICIES[0]] for own in hazards])
            found[POLICIES[0]] = repairs.sum(axis=0)
            cost = float(np.average(costs, weights=repairs[:, 0] + 1e-300))
            status = max(fits, key=lambda fit: fit.failures).status
            for policy in POLICIES:
                bounds = np.quantile(found[policy][1:], [0.5 - confidence / 2, 0.5 + confidence / 2])
                # Renewing cover that hardly any unit outlives has no useful limit.
                claims, lower, upper = (float(own) if own < 1e9 else np.inf for own in (found[policy][0], *bounds))
                base = shortest.setdefault((name, policy), claims)
                rows.append(
                    TermCost(
                        months, age, policy, name, name == best, found["failed"][0], claims, lower, upper,
                        claims * cost, claims / base if base else np.nan, age > oldest_age * 1.01, status,
                    )
                )  # fmt: skip
    return rows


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


def _term(row: TermCost, lives: LifeData) -> str:
    return f"{row.months:g} months" if row.months else f"{row.age:,g} {lives.group.age_unit}"


def _findings(lives: LifeData, rows: Sequence[TermCost], rank: float) -> list[Finding]:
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


def _figure(lives: LifeData, rows: Sequence[TermCost], rank: float) -> Figure:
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

"""What other warranty terms would cost."""

from collections.abc import Callable, Iterator, Sequence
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
from relwarehouse.stats import Fit, fit_distribution
from relwarehouse_plugins._shared import Confidence, importance
from relwarehouse_plugins._warranty.fleet import MONTH, Floats
from relwarehouse_plugins._warranty.named import CORRECTIONS, days_in

POLICIES = ("free-replacement", "renewing", "pro-rata")
_STEPS = 200
_DRAWS = 400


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
    cost: Annotated[float | None, "Those claims at the cost of one; empty if that is not known."]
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
        fits = [fit_distribution(lives, name) for name in dict.fromkeys(distribution)]
        why = None
        if not (age or days):
            why = f"no estimate: ages are in {group.age_unit}, so give --age in place of --months"
        elif usage_limit and not (known and known.usage):
            why = "no estimate: --usage-limit needs claims that state their usage"
        elif not any(fit.has_estimate for fit in fits):
            why = fits[0].status
        if why:
            findings = [Finding(f"{group.label}: {why}.", "trust", warning=True)] if group.scope == "unit" else []
            yield Result(group=group, status=why, findings=findings)
            continue
        terms: list[tuple[float | None, float]] = [(None, own) for own in sorted(set(age))]
        terms = terms or [(m, m * MONTH / (days or 1)) for m in sorted(set(months))]
        within = partial(known.usage.within, limit=usage_limit) if known and known.usage else np.ones_like
        cost = _mean_cost(lives, claims) if claim_cost is None else claim_cost
        rows = _rows([fit for fit in fits if fit.has_estimate], terms, within, days or 1, cost, confidence)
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


def _rows(
    fits: Sequence[Fit],
    terms: Sequence[tuple[float | None, float]],
    within: Callable[[Floats], Floats],
    days: float,
    cost: float | None,
    confidence: float,
) -> list[TermCost]:
    best = min(fits, key=lambda fit: np.nan_to_num(fit.aicc, nan=np.inf))
    rows = []
    shortest: dict[tuple[str, str], float] = {}
    for months, age in terms:
        ages = np.linspace(0, age, _STEPS + 1)
        for fit in fits:
            hazards = np.vstack([fit.cumulative_hazard(ages), fit.hazard_draws(ages, np.random.default_rng(0), _DRAWS)])
            found = policy_claims(hazards, within((ages[1:] + ages[:-1]) / 2 * days))
            for policy in POLICIES:
                claims = float(found[policy][0])
                lower, upper = np.quantile(found[policy][1:], [0.5 - confidence / 2, 0.5 + confidence / 2])
                base = shortest.setdefault((fit.distribution, policy), claims)
                rows.append(
                    TermCost(
                        months, age, policy, fit.distribution, fit is best, found["failed"][0], claims, lower, upper,
                        None if cost is None else claims * cost, claims / base if base else np.nan,
                        age > fit.oldest_age * 1.01, fit.status,
                    )
                )  # fmt: skip
    return rows


def _key(lives: LifeData) -> tuple[str | None, ...]:
    return lives.group.model, lives.group.group_value, lives.group.scope, lives.group.subject


def _mean_cost(lives: LifeData, claims: Sequence[Claims]) -> float | None:
    """All that the subject's claims cost, no-fault ones included, for each that was a failure."""
    for own in claims:
        if (own.group.model, own.group.group_value, own.group.scope) == _key(lives)[:3]:
            count, no_fault, uncosted, cost = (
                values[own.subject == lives.group.subject].sum()
                for values in (own.claims, own.no_fault, own.uncosted, own.cost)
            )
            if count > max(uncosted, no_fault):
                return float(cost / (count - uncosted) * count / (count - no_fault))
    return None


def _term(row: TermCost, lives: LifeData) -> str:
    return f"{row.months:g} months" if row.months else f"{row.age:,g} {lives.group.age_unit}"


def _findings(lives: LifeData, rows: Sequence[TermCost], rank: float) -> list[Finding]:
    free = [row for row in rows if row.policy == POLICIES[0]]
    best = [row for row in free if row.best]
    first, last = best[0], best[-1]
    rivals = [row for row in free if row.age == last.age]
    priced = ", ".join(
        f"{number(1000 * row.claims) if row.cost is None else number(row.cost)} for {_term(row, lives)}" for row in best
    )
    measure = "brings, in claims per 1,000 units," if first.cost is None else "costs, for each unit sold,"
    text = f"{lives.group.label}: by the {first.distribution} fit, free replacement {measure} {priced}."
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

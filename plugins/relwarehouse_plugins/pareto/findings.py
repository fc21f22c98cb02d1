"""The findings of `pareto`."""

from collections.abc import Sequence

from relwarehouse.plugin import Finding, counted, listed, money, number, percent
from relwarehouse_plugins._common.bill_of_materials import component_in_words
from relwarehouse_plugins._common.costs import LACKS_RATES
from relwarehouse_plugins.pareto.ranking import Ranking, ranked_value
from relwarehouse_plugins.pareto.tables import ParetoRow
from relwarehouse_plugins.pareto.tallies import ScopeClaims

_MOST_NAMED = 3  # subjects in one sentence


def pareto_findings(claims: ScopeClaims, by_subject: Ranking, by_group: Sequence[Ranking]) -> list[Finding]:
    findings = _ranking_findings(claims, by_subject, claims.importance)
    for ranking in by_group:
        findings += _ranking_findings(claims, ranking, claims.importance - 0.5)
    return findings + _non_failure_findings(claims, by_subject) + _warnings(claims, by_subject)


def _ranking_findings(claims: ScopeClaims, ranking: Ranking, rank: float) -> list[Finding]:
    rows, opening = ranking.ranked, f"{claims.group.label}: "
    if ranking.is_grouped:
        opening += f"by {ranking.category}, "
    if all(row.is_rest for row in rows):
        return []
    if len(rows) == 1:
        apart = ", apart from campaign and pre-delivery claims" if ranking.has_unranked_claims else ""
        return [Finding(f"{opening}all claims are for {_name(ranking, rows[0])}{apart}.", "priorities", rank - 2)]
    total = "warranty and goodwill claims" if ranking.has_unranked_claims else "claims"
    text = f"{opening}{_largest_shares(ranking, rows, 'share', total)}. {_vital_few(ranking)}"
    findings = [Finding(text, "priorities", rank, headline=True)]
    if by_cost := ranking.sorted_by("cost_share"):
        amount = money(sum(ranked_value(row, "cost") for row in rows), claims.currency)
        total = (
            f"the {amount} that warranty and goodwill claims cost"
            if ranking.has_unranked_claims
            else f"the total claim cost of {amount}"
        )
        text = f"{opening}{_largest_shares(ranking, by_cost, 'cost_share', total)}."
        if pending := sum(row.pending or 0 for row in ranking.rows):
            text += f" Claims for {money(pending, claims.currency)} are still pending, and count as cost."
        by_projected_cost = ranking.sorted_by("projected_cost")
        if len(by_projected_cost) == len(rows) and by_projected_cost[0] is not by_cost[0]:
            end = (
                "the end of all cover"
                if claims.exposure and claims.exposure.covers.terms_differ
                else "the end of the warranty"
            )
            text += f" By {end}, {_name(ranking, by_projected_cost[0])} will have cost the most"
            text += " (extrapolated)." if claims.projection_is_extrapolated else "."
        findings.append(Finding(text, "cost", rank))
    return findings


def _largest_shares(ranking: Ranking, rows: Sequence[ParetoRow], column: str, total: str) -> str:
    """As in "the fan has 51% of claims, the pump 15% and the valve 14%"."""
    first, *others = [row for row in rows if not row.is_rest][:_MOST_NAMED]
    phrases = [f"{_name(ranking, first)} has {percent(getattr(first, column))} of {total}"]
    phrases += [f"{_name(ranking, row)} {percent(getattr(row, column))}" for row in others]
    return listed(phrases)


def _vital_few(ranking: Ranking) -> str:
    vital = [row for row in ranking.rows if row.vital_few]
    noun = "group" if ranking.is_grouped else ranking.category
    top = f"{len(vital)} of {counted(len(ranking.ranked), noun)}"
    if ranking.has_rest:
        top = counted(len(vital), noun)
    return f"The top {top} {'accounts' if len(vital) == 1 else 'account'} for {percent(vital[-1].cumulative_share)}."


def _name(ranking: Ranking, row: ParetoRow) -> str:
    if ranking.is_grouped:
        return row.subject
    name = f"the {component_in_words(row.subject)}" if ranking.category == "component" else f"code {row.subject}"
    return f"{name} ({row.description})" if row.description else name


def _non_failure_findings(claims: ScopeClaims, ranking: Ranking) -> list[Finding]:
    label, rank = claims.group.label, claims.importance - 0.1
    if claims.has_only_non_failures:
        text = (
            f"{label}: the claims by {ranking.category} are all for campaigns or pre-delivery work, not for failures."
        )
        return [Finding(text, "priorities", rank)]
    rows = sorted((row for row in ranking.rows if row.unranked_claims), key=lambda row: -row.unranked_claims)
    if not rows:
        return []
    count = counted(sum(row.unranked_claims for row in rows), "campaign or pre-delivery claim")
    cost = f" ({money(sum(row.unranked_cost or 0 for row in rows), claims.currency)})" if claims.has_cost else ""
    text = (
        f"{label}: the ranking by {ranking.category} leaves out {count}{cost}. Such claims are not failures, and are "
        f"not projected. The largest number, {rows[0].unranked_claims:,.0f}, is for {_name(ranking, rows[0])}."
    )
    return [Finding(text, "cost", rank)]


def _warnings(claims: ScopeClaims, ranking: Ranking) -> list[Finding]:
    group, category, texts = claims.group, ranking.category, []
    if claims.lacks_rates:
        texts.append(f"no cost is given by {category}, because {LACKS_RATES}")
    if claims.has_cost and (uncosted := claims.counts["uncosted"].sum()):
        texts.append(f"no cost is known for {counted(uncosted, 'claim')}, so the costs by {category} are too low.")
    if claims.counts["overrides_failure_counts"][0]:
        texts.append(
            f"the failure_counts by {category} are not used, because this model also has claims. "
            "To rank those counts, load them under another model name."
        )
    texts += _unobserved_at_age(claims, ranking)
    return [Finding(f"{group.label}: {text}", "trust", claims.importance, warning=True) for text in texts]


def _unobserved_at_age(claims: ScopeClaims, ranking: Ranking) -> list[str]:
    exposure, age, unit = claims.exposure, claims.age, claims.group.age_unit
    if not exposure or not age:
        return []
    oldest = {_name(ranking, row): exposure.oldest_age(row.subject) for row in ranking.ranked}
    unobserved = {name: reached for name, reached in oldest.items() if reached < age}
    if not unobserved:
        return []
    opening = f"claims per 1,000 units cannot be given at {number(age, 4)} {unit}"
    reached = f"{number(max(unobserved.values()))} {unit}"
    if not exposure.covers.own:
        return [f"{opening}, because the fleet's oldest age is {reached}."]
    return [f"{opening} for {listed(unobserved, _MOST_NAMED)}, for which no unit was under cover beyond {reached}."]

"""The findings of `pareto`."""

from collections.abc import Sequence

from relwarehouse.plugin import Finding, counted, listed, number, percent
from relwarehouse_plugins._common.bill_of_materials import component_in_words
from relwarehouse_plugins.pareto.ranking import Ranking
from relwarehouse_plugins.pareto.tables import ParetoRow
from relwarehouse_plugins.pareto.tallies import ScopeClaims

_MOST_NAMED = 3  # subjects in one sentence


def pareto_findings(claims: ScopeClaims, by_subject: Ranking, by_group: Sequence[Ranking]) -> list[Finding]:
    findings = _ranking_findings(claims, by_subject, claims.importance)
    for ranking in by_group:
        findings += _ranking_findings(claims, ranking, claims.importance - 0.5)
    return findings + _warnings(claims, by_subject.category)


def _ranking_findings(claims: ScopeClaims, ranking: Ranking, rank: float) -> list[Finding]:
    rows, opening = ranking.rows, f"{claims.group.label}: "
    if ranking.is_grouped:
        opening += f"by {ranking.category}, "
    if len(rows) == 1:
        return [Finding(f"{opening}all claims are for {_name(ranking, rows[0])}.", "priorities", rank - 2)]
    text = f"{opening}{_largest_shares(ranking, rows, 'share', 'claims')}. {_vital_few(ranking)}"
    findings = [Finding(text, "priorities", rank, headline=True)]
    if by_cost := ranking.sorted_by("cost_share"):
        total = f"the total claim cost of {number(sum(row.cost or 0 for row in rows))}"
        text = f"{opening}{_largest_shares(ranking, by_cost, 'cost_share', total)}."
        by_projected_cost = ranking.sorted_by("projected_cost")
        if by_projected_cost and by_projected_cost[0] is not by_cost[0]:
            text += f" By the end of the warranty, {_name(ranking, by_projected_cost[0])} will have cost the most"
            text += " (extrapolated)." if claims.projection_is_extrapolated else "."
        findings.append(Finding(text, "cost", rank))
    return findings


def _largest_shares(ranking: Ranking, rows: Sequence[ParetoRow], column: str, total: str) -> str:
    """As in "the fan has 51% of claims, the pump 15% and the valve 14%"."""
    first, *others = rows[:_MOST_NAMED]
    phrases = [f"{_name(ranking, first)} has {percent(getattr(first, column))} of {total}"]
    phrases += [f"{_name(ranking, row)} {percent(getattr(row, column))}" for row in others]
    return listed(phrases)


def _vital_few(ranking: Ranking) -> str:
    vital = [row for row in ranking.rows if row.vital_few]
    out_of = counted(len(ranking.rows), "group" if ranking.is_grouped else ranking.category)
    verb = "accounts" if len(vital) == 1 else "account"
    return f"The top {len(vital)} of {out_of} {verb} for {percent(vital[-1].cumulative_share)}."


def _name(ranking: Ranking, row: ParetoRow) -> str:
    if ranking.is_grouped:
        return row.subject
    name = f"the {component_in_words(row.subject)}" if ranking.category == "component" else f"code {row.subject}"
    return f"{name} ({row.description})" if row.description else name


def _warnings(claims: ScopeClaims, category: str) -> list[Finding]:
    group, exposure, texts = claims.group, claims.exposure, []
    if claims.has_cost and (uncosted := claims.counts["uncosted"].sum()):
        texts.append(f"no cost is known for {counted(uncosted, 'claim')}, so the costs by {category} are too low.")
    if claims.counts["overrides_failure_counts"][0]:
        texts.append(
            f"the failure_counts by {category} are not used, because this model also has claims. "
            "To rank those counts, load them under another model name."
        )
    if exposure and claims.age and claims.age > exposure.oldest_age:
        texts.append(
            f"claims per 1,000 units cannot be given at {number(claims.age, 4)} {group.age_unit}, "
            f"because the fleet's oldest age is {number(exposure.oldest_age)} {group.age_unit}."
        )
    return [Finding(f"{group.label}: {text}", "trust", claims.importance, warning=True) for text in texts]

"""The campaign in sentences."""

from collections.abc import Sequence
from dataclasses import replace

from relwarehouse.plugin import Finding, counted, listed, money, number, percent
from relwarehouse_plugins._warranty.company import COMPANY_LABEL
from relwarehouse_plugins._warranty.findings import claims_and_interval, money_with_bounds
from relwarehouse_plugins._warranty.intervals import ClaimsAndCost
from relwarehouse_plugins._warranty.projection import FEWEST_CLAIMS
from relwarehouse_plugins.campaign.pricing import PricedCampaign
from relwarehouse_plugins.campaign.tables import Campaign

_MOST_LINKED = 500  # serials in the link to a finding's claims


def label(campaign: PricedCampaign) -> str:
    models = listed(each.group.model for each in campaign.models) or campaign.group.model
    return replace(campaign.group, model=COMPANY_LABEL if models == "all" else models).label


def of_campaign(campaign: PricedCampaign, claimed: Sequence[str], *, is_leading: bool, is_only: bool) -> list[Finding]:
    """`claimed` has the listed serials that have had the failure."""
    name, row, group = label(campaign), campaign.row, campaign.group
    if row is None or campaign.doubts is None:
        return [Finding(f"{name}: the campaign has {campaign.status}.", "trust", warning=True)]
    if not row.units:
        return [
            Finding(f"{name}: none of these units is still under cover, so a campaign would save no claim.", "cost")
        ]
    sentences = [_verdict(campaign, row), _if_nothing_is_done(campaign, row)]
    if group.scope == "unit" and not is_only:
        sentences.append("Name the component that the campaign cures with --subject.")
    evidence = None
    if 0 < len(claimed) <= _MOST_LINKED:
        evidence = {"model": [each.group.model for each in campaign.models], "serial": list(claimed)}
        evidence |= {} if group.scope == "unit" else {group.scope: [str(group.subject)]}
    at_stake = row.saving if is_only and campaign.has_costs and (row.saving or 0) > 0 else None
    text = f"{name}: {' '.join(sentences)}"
    finding = Finding(text, "cost", float(is_leading), headline=is_leading, at_stake=at_stake, claims=evidence)
    return [finding, *(_doubts(campaign, row, name) if is_leading else [])]


def of_units(campaign: PricedCampaign, serials: int, absent: Sequence[str], unsold: Sequence[str]) -> list[Finding]:
    """`absent` are the slice's models that were not selected or lack the subject, and `unsold` those with no sale."""
    name, row, notes = label(campaign), campaign.row, []
    assert row
    if serials:
        notes.append(f"the table campaign_units lists {counted(serials, 'serial number')} to treat.")
    if (unlisted := row.units - serials) >= 1:
        notes.append(
            f"{counted(round(unlisted), 'unit')} cannot be listed, as the warehouse has no serial numbers for them."
        )
    if row.expired_units >= 1 and not campaign.plan.with_expired:
        expired = counted(round(row.expired_units), "unit")
        notes.append(f"the campaign leaves out {expired} whose cover or service has ended; --with-expired adds them.")
    if absent:
        notes.append(f"the campaign leaves out {listed(absent)}, which is not selected or has had no such failure.")
    findings = [Finding(f"{name}: {text}", "cost", -1) for text in notes]
    if unsold:
        text = f"{name}: the campaign leaves out {listed(unsold)}, of which no selected unit is in service yet."
        findings.append(Finding(text, "trust", warning=True))
    return findings


def _amount(value: float | None, lower: float | None, upper: float | None, currency: str | None) -> str:
    return money_with_bounds(value or 0, lower or 0, upper or 0, currency)


def _verdict(campaign: PricedCampaign, row: Campaign) -> str:
    plan, currency = campaign.plan, campaign.models[0].fleet.currency
    kind = "a campaign that cured every fault" if campaign.group.scope == "unit" else "a campaign"
    opening = f"{kind} on {counted(round(row.units), 'unit')} at {money(plan.unit_cost, currency, digits=6)} each"
    reach = f"With {percent(plan.completion, 3)} of them treated" if plan.completion < 1 else "With all of them treated"
    effect = (
        f"{reach}, it costs {money(row.campaign_cost, currency)} and prevents {number(row.claims_prevented, 2)} claims."
    )
    if not campaign.has_costs:
        return f"{opening} cannot be weighed in money, because the cost of the claims is not known. {effect}"
    saving, lower, upper = row.saving or 0, row.saving_lower or 0, row.saving_upper or 0
    if saving >= 0:
        verdict = f"would save {_amount(saving, lower, upper, currency)}"
    else:
        verdict = f"would cost {_amount(-saving, -upper, -lower, currency)} more than it saves"
    either = " Within those bounds it could go either way." if lower < 0 < upper else ""
    even = _amount(row.break_even_cost, row.break_even_lower, row.break_even_upper, currency)
    if (row.break_even_cost or 0) > 0:
        break_even = f"It breaks even at {even} a unit."
    else:
        break_even = "It would not pay even if treating a unit cost nothing."
    return f"{opening} {verdict}.{either} {break_even} {effect}"


def _if_nothing_is_done(campaign: PricedCampaign, row: Campaign) -> str:
    claims, interval = claims_and_interval(ClaimsAndCost._make(row[1:7]), campaign.plan.confidence)
    text = f"If nothing is done, these units will bring {claims} more claims ({interval})"
    if campaign.has_costs:
        text += (
            f", costing {_amount(row.cost_to_come, row.cost_lower, row.cost_upper, campaign.models[0].fleet.currency)}"
        )
    usual = number(row.usual_claims, 2)
    return f"{text}. They have had {row.claims_so_far:,.0f} so far, and as many units of an average lot would bring {usual} more."


def _doubts(campaign: PricedCampaign, row: Campaign, name: str) -> list[Finding]:
    assert campaign.doubts
    warnings = [f"the campaign's figures are incomplete, because {gap}." for gap in campaign.gaps]
    if campaign.doubts.lacks_rates:
        warnings.append(
            "the campaign has no saving, because an exchange rate is missing; `relwarehouse check` names it."
        )
    if row.claims_so_far < FEWEST_CLAIMS <= campaign.doubts.known_claims:
        warnings.append(
            f"these units have had only {counted(round(row.claims_so_far), 'claim')}, so their rate is mostly taken from "
            "that of all units. A fault that has not shown in the claims yet is not foreseen."
        )
    note = "the saving counts warranty cost only, and nothing for safety, goodwill or failures after cover."
    note += " It is too low if the fault grows with age faster than these units' claims show so far."
    if campaign.plan.effectiveness == 1 and campaign.group.scope != "unit":
        note += " It takes a treated unit to have no such claim again."
        if row.claims_lower > row.usual_claims:
            share = 1 - row.usual_claims / row.claims_to_come
            note += f" If the new parts fail like an average lot's, give --effectiveness {number(share, 2)}."
    return [
        *campaign.doubts.warnings(name, "estimate of the claims to come", 0),
        *(Finding(f"{name}: {text}", "trust", warning=True) for text in warnings),
        Finding(f"{name}: {note}", "trust"),
    ]

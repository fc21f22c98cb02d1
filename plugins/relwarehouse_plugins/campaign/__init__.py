"""Prices a field campaign on some units against the warranty claims that they would otherwise bring."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Any

from relwarehouse.plugin import Confidence, Context, Group, Option, Result, analyzer
from relwarehouse_plugins._warranty.fleet import Fleet
from relwarehouse_plugins._warranty.inputs import fleet_key, models_with_units, read_fleets
from relwarehouse_plugins._warranty.modelled_fleets import modelled_fleets
from relwarehouse_plugins._warranty.projection import PricesOption
from relwarehouse_plugins.campaign import figures, findings
from relwarehouse_plugins.campaign.inputs import SelectedSubjects, count_units, read_serials
from relwarehouse_plugins.campaign.pricing import Plan, leading_campaign, price_campaign
from relwarehouse_plugins.campaign.tables import Campaign, CampaignModel, CampaignUnit
from relwarehouse_plugins.campaign.to_come import Slice, claims_to_come


@analyzer(
    tables={"campaigns": Campaign, "campaign_models": CampaignModel, "campaign_units": CampaignUnit},
    report_tables=["campaigns", "campaign_models"],
    title="Field campaign",
    position=45,
    automatic=False,
)
def campaign(
    selected: SelectedSubjects,
    context: Context,
    *,
    unit_cost: Annotated[float, Option("Cost of treating one unit: parts, labour and travel.", min=0)],
    completion: Annotated[float, Option("Share of the units that will be treated, such as 0.8.", above=0, max=1)] = 1,
    effectiveness: Annotated[
        float, Option("Share of a treated unit's claims that the remedy prevents.", above=0, max=1)
    ] = 1,
    fixed_cost: Annotated[float, Option("Cost that does not depend on the units treated, such as letters.", min=0)] = 0,
    rollout_months: Annotated[
        int, Option("Months over which the units are treated, at an even pace; 0 for all at once.", min=0, max=120)
    ] = 0,
    with_expired: Annotated[bool, Option("Also treat the units whose cover has ended, as a recall would.")] = False,
    confidence: Confidence = 0.95,
    prices: PricesOption = "future",
) -> Iterator[Result]:
    """Compare a field campaign on the units of --where with the claims that they will bring if nothing is done.

    --subject names the component or failure code that the campaign cures. Without it, there is a row for a campaign
    on each component, and one for a campaign that would prevent every claim. The models are pooled.
    """
    plan = Plan(unit_cost, completion, effectiveness, fixed_cost, rollout_months, with_expired, confidence)
    wholes = modelled_fleets(context.whole(), prices=prices)
    keys = {fleet_key(records.group) for records in selected}
    models = {model for model, _ in keys}
    by_group: dict[str | None, list[Fleet]] = defaultdict(list)
    for key, fleet in read_fleets(context).items():
        if key in keys:
            by_group[fleet.group.group_value].append(fleet)
    subjects = _subjects([records.group for records in selected])
    in_slice, units = models_with_units(context), count_units(context)
    is_pooled = len(models) > 1
    unsold_models = sorted(model for model, is_in_service in in_slice.items() if not is_in_service)

    for fleets in by_group.values():
        slices = [
            Slice(fleet, wholes[fleet.group.model, None], units.get(fleet_key(fleet.group), 0)) for fleet in fleets
        ]
        to_come = claims_to_come(slices, plan.rollout_months)
        group = replace(fleets[0].group, as_of=max(fleet.as_of for fleet in fleets), age_unit=None)
        group = replace(group, model="all") if is_pooled else group
        campaigns = [
            price_campaign(replace(group, scope=scope, subject=name), to_come, plan) for scope, name in subjects
        ]
        leading = leading_campaign(campaigns)
        for priced in campaigns:
            is_listed = priced is campaigns[0] and priced.row is not None
            serials = [(each, read_serials(context, each, plan.with_expired)) for each in priced.models if is_listed]
            said = []
            if priced is leading or priced is campaigns[0]:
                claimed = [row.serial for _, rows in serials for row in rows if row.failures]
                said = findings.of_campaign(priced, claimed, is_leading=priced is leading, is_only=len(campaigns) == 1)
            if is_listed:
                absent = sorted(set(in_slice) - models - set(unsold_models))
                said += findings.of_units(priced, sum(len(rows) for _, rows in serials), absent, unsold_models)
            yield Result(
                group=priced.group,
                tables={"campaigns": [priced.row] if priced.row else []},
                findings=said,
                figures=figures.saving_by_unit_cost(priced) if priced is leading else [],
                status=priced.status,
            )
            for each in priced.models:
                tables: dict[str, Any] = {"campaign_models": [each.row], "campaign_units": dict(serials).get(each, [])}
                yield Result(group=each.group, tables=tables, status=each.doubts.status)


def _subjects(groups: Sequence[Group]) -> list[tuple[str, str]]:
    """The whole unit first. Failure codes count only if no component is selected."""
    named = {(group.scope, str(group.subject)) for group in groups}
    has_components = any(scope == "component" for scope, _ in named)
    kept = [each for each in named if not (has_components and each[0] == "failure_code")]
    return sorted(kept, key=lambda each: (each[0] != "unit", each))

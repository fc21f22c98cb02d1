"""The chart of a campaign."""

import numpy as np

from relwarehouse.plugin import Axis, Figure, Series
from relwarehouse_plugins._common.costs import in_currency
from relwarehouse_plugins.campaign.findings import label
from relwarehouse_plugins.campaign.pricing import PricedCampaign


def saving_by_unit_cost(campaign: PricedCampaign) -> list[Figure]:
    row, plan = campaign.row, campaign.plan
    if not (row and row.units and campaign.has_costs):
        return []
    costs = np.linspace(0, 1.25 * max(plan.unit_cost, row.break_even_upper or 0, 0.01), 11)
    change = (plan.unit_cost - costs) * row.units * plan.completion
    saving, lower, upper = (change + (each or 0) for each in (row.saving, row.saving_lower, row.saving_upper))
    currency = campaign.models[0].fleet.currency
    return [
        Figure(
            f"{label(campaign)}: what a campaign saves, by its cost for each unit",
            Axis(in_currency("Cost of treating one unit", currency)),
            Axis(in_currency("Saving", currency)),
            [
                Series("Saving", costs, saving, "line", lower, upper),
                Series("As planned", [plan.unit_cost], [row.saving or 0], "points"),
            ],
            reference=0,
            caption=f"The band is a {100 * plan.confidence:g}% prediction interval. The campaign breaks even at a saving of 0.",
        )
    ]

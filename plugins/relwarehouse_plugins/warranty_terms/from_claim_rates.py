"""Prices each length of cover from the model of claim rates, as the forecast and the reserve would for a new unit."""

from collections.abc import Sequence

from relwarehouse_plugins._warranty.doubts import doubts_about
from relwarehouse_plugins._warranty.fleet import Fleet, UsageLimit
from relwarehouse_plugins._warranty.intervals import add_up_modes, with_bounds
from relwarehouse_plugins._warranty.outlook import Outlook
from relwarehouse_plugins.warranty_terms.tables import NewUnitCost

_MANY_UNITS = 1e9  # the bounds are for the mean of so many units that their own chance no longer counts


def new_unit_costs(
    fleet: Fleet, months: Sequence[float], usage_limit: UsageLimit | None, claim_cost: float | None, confidence: float
) -> dict[tuple[str, str | None], list[NewUnitCost]]:
    """By scope and subject: a row for each length of cover, shortest first."""
    outlook = Outlook(fleet)
    rows: dict[tuple[str, str | None], list[NewUnitCost]] = {}
    for length in sorted(set(months)):
        moments = outlook.new_unit(length, usage_limit, _MANY_UNITS)
        prediction = with_bounds(add_up_modes(fleet, moments, fleet.subjects), confidence)
        for index, subject in enumerate(fleet.subjects):
            amounts = [value / _MANY_UNITS for value in prediction.cell(0, index)]
            doubts = doubts_about(fleet, moments, 0, subject)
            if claim_cost is not None:
                amounts[3:] = [claims * claim_cost for claims in amounts[:3]]
                doubts = doubts._replace(lacks_rates=False)
            row = NewUnitCost._make([length, *amounts, doubts.beyond, doubts.status])
            rows.setdefault((subject.scope, subject.name), []).append(row)
    return rows

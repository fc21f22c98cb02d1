"""What the forecast reads besides the fleets: the sales plan, and life data."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Annotated

import numpy as np

from relwarehouse.plugin import Context, InputField, InputKind, LifeData, Query, Records
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.fleet import Fleet
from relwarehouse_plugins._warranty.inputs import FLEET_NEEDS, FLEET_SCOPES, fleet_key

PLANNED_SALES = InputKind(
    "planned_sales",
    [
        InputField("model", required=True),
        InputField("month", "date", required=True, headers=["sale_date", "date"], help="Any day of the month of sale."),
        InputField(
            "quantity", "whole", required=True, help="Units to be sold in that month, including those from stock."
        ),
    ],
    key=["model", "month"],
    help="The sales plan, by model and month. Only the forecast reads it.",
)

_FLEETS_AND_LIFE_DATA = Query(
    f"""{FLEET_SCOPES}
    union
    select model, scope, null as subject, group_value, as_of, 1 as is_life_data
    from life_table where clock is null and scope = 'unit'""",
    needs=f"{FLEET_NEEDS}, or life_data",
)
FleetsAndLifeData = Annotated[list[Records], _FLEETS_AND_LIFE_DATA]

_MONTHLY_PLAN = """
    select date_diff('month', date '1970-01-01', plan.month) as month_number, sum(plan.quantity) as units
    from planned_sales as plan
    where plan.model = ?
    group by all"""


def daily_sales_plan(context: Context, fleet: Fleet, months: int) -> Floats | None:
    """The planned sales on each day of the coming months. The plan is for a whole model, so --by does not use it."""
    if fleet.group.group_by:
        return None
    plan = {row["month_number"]: row["units"] for row in context.sql(_MONTHLY_PLAN, [fleet.group.model])}
    if not plan:
        return None
    month_of_day = fleet.month_of(np.arange(1, fleet.month_edges(months)[-1] + 1))
    days_in_month = fleet.first_day(month_of_day + 1) - fleet.first_day(month_of_day)
    return np.asarray(np.array([plan.get(month, 0) for month in month_of_day.tolist()]) / days_in_month)


def selected_life_data(selected: Sequence[Records], context: Context) -> Iterator[tuple[LifeData, list[LifeData]]]:
    """For each selected model that was loaded as life data: the units' lives, and those of each code with failures."""
    keys = {fleet_key(records.group) for records in selected if records["is_life_data"][0]}
    all_lives = context.lives() if keys else []
    codes = defaultdict(list)
    for lives in all_lives:
        if lives.group.scope == "failure_code" and lives.failures:
            codes[fleet_key(lives.group)].append(lives)
    for lives in all_lives:
        if lives.group.scope == "unit" and fleet_key(lives.group) in keys:
            yield lives, codes[fleet_key(lives.group)]

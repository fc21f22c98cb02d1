"""Reads the sales plan."""

import numpy as np

from relwarehouse.plugin import Context, InputField, InputKind
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.fleet import Fleet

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
    help="The sales plan, by model and month. Only forecast and spares read it.",
)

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

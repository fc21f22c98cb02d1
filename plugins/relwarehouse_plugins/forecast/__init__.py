"""Claims and their cost in the months ahead."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Annotated

import numpy as np

from relwarehouse.plugin import Confidence, Context, Finding, Option, Query, Records, Result, analyzer
from relwarehouse_plugins._warranty.fleet import Fleet, Floats
from relwarehouse_plugins._warranty.inputs import FIELD_GROUPS, NEEDS, key_of, wanted_fleets
from relwarehouse_plugins._warranty.projection import NO_CLAIMS, NamedFit, look_ahead, named_fit
from relwarehouse_plugins.forecast import findings, survivors
from relwarehouse_plugins.forecast.tables import PLANNED_SALES, ForecastMonth, ForecastTotal

__all__ = ["PLANNED_SALES", "forecast"]

_GROUPS = Query(
    f"{FIELD_GROUPS} union select model, scope, null, group_value, as_of, 1 from life_table "
    "where clock is null and scope = 'unit'",
    needs=f"{NEEDS}, or life_data",
)


@analyzer(
    tables={"forecast_totals": ForecastTotal, "forecasts": ForecastMonth},
    report_tables=["forecast_totals"],
    title="Forecast",
    position=10,
    parallel=True,
)
def forecast(
    wanted: Annotated[list[Records], _GROUPS],
    context: Context,
    *,
    months: Annotated[int, Option("Calendar months to forecast.", min=1, max=120)] = 12,
    horizon: Annotated[float | None, Option("For life_data: how much older every survivor gets.", above=0)] = None,
    distribution: NamedFit = None,
    confidence: Confidence = 0.95,
) -> Iterator[Result]:
    """Forecast claims and their cost by calendar month, for each model, component and code, with prediction intervals.

    It counts the units in cover, the unsold stock and any planned_sales. For life_data it gives the first failures
    within --horizon, from the Weibull fit unless another is named.
    """
    for fleet, scopes in wanted_fleets(wanted, context):
        if not len(fleet.modes.claims):
            text = f"{fleet.group.label}: no forecast, as no claim within cover is known yet."
            yield Result(group=fleet.group, status=NO_CLAIMS, findings=[Finding(text, "trust")])
            continue
        outlook = look_ahead(fleet, months, _planned(context, fleet, months), named_fit(context, distribution))
        yield from findings.describe(fleet, outlook, scopes, distribution or "piecewise", confidence)
    undated = {key_of(records.group) for records in wanted if records["is_life_data"][0]}
    every = context.lives() if undated else []
    modes = defaultdict(list)
    for lives in every:
        if lives.group.scope == "failure_code" and lives.failures:
            modes[key_of(lives.group)].append(lives)
    for lives in every:
        if lives.group.scope == "unit" and key_of(lives.group) in undated:
            own = horizon or (months if lives.group.age_unit == "months" else None)
            yield survivors.forecast_survivors(
                lives, modes[key_of(lives.group)], own, distribution or "weibull", confidence
            )


def _planned(context: Context, fleet: Fleet, months: int) -> Floats | None:
    """Planned sales on each coming day. The plan is for a whole model, so it cannot be split with --by."""
    if fleet.group.group_by:
        return None
    rows = context.sql(
        "select date_diff('month', date '1970-01-01', month) as month, sum(quantity) as quantity "
        "from planned_sales where model = ? group by all",
        [fleet.group.model],
    )
    if not rows:
        return None
    plan = {row["month"]: row["quantity"] for row in rows}
    month = fleet.month_of(np.arange(1, fleet.month_edges(months)[-1] + 1))
    sales: Floats = np.array([plan.get(own, 0) for own in month.tolist()]) / (
        fleet.first_day(month + 1) - fleet.first_day(month)
    )
    return sales

"""Reconciles the reserve on an earlier date with the reserve on the as-of date."""

from datetime import date

from relwarehouse.plugin import Context
from relwarehouse_plugins._warranty.fleet import Fleet
from relwarehouse_plugins._warranty.inputs import was_counted_on_spark
from relwarehouse_plugins.reserve.remaining_cover import FleetReserve
from relwarehouse_plugins.reserve.tables import Movement


def roll_forward(since: date, earlier: FleetReserve, now: FleetReserve) -> Movement:
    """Every amount is in whole cents, so that the lines add up as printed.

    A claim leaves the reserve when it is received, so `claims_paid` includes the claims that are still pending.
    """
    opening, closing = earlier.row.reserve or 0, now.row.reserve or 0
    new_sales = round((now.units_reserved_for - earlier.units_reserved_for) * (earlier.row.new_unit_cost or 0), 2)
    pending = round((now.row.pending or 0) - (earlier.row.pending or 0), 2)
    paid = round((now.row.paid or 0) - (earlier.row.paid or 0) + pending, 2)
    outside_cover = round(round(now.fleet.all_uncovered.cost, 2) - round(earlier.fleet.all_uncovered.cost, 2), 2)
    change = round(closing - opening - new_sales + paid - outside_cover, 2) + 0.0  # adding 0.0 turns -0.0 into 0.0
    return Movement(since, opening, new_sales, paid, outside_cover, change, closing, pending)


def needs_spark_count(context: Context, fleet: Fleet, since: date) -> bool:
    """Whether a missing opening reserve could be estimated if the fleet were counted on Spark as of that date too."""
    had_costs = fleet.claims.cost[fleet.claims.known_day <= (since - fleet.as_of).days].any()
    return bool(since < fleet.as_of and had_costs and was_counted_on_spark(context, fleet))

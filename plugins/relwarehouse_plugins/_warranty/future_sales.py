"""The units that will enter service after the as-of date."""

import numpy as np

from relwarehouse.stats import at_risk
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.fleet import UNKNOWN, Fleet, Service, sum_by


def future_sales(fleet: Fleet, days: int, planned: Floats | None = None) -> Service:
    """The units that enter service in the next `days` days.

    They are the stock as it sells, and the unregistered units. `planned` has the planned sales on each day, and a month
    that falls short of its plan is topped up to it.
    """
    start = np.arange(1, days + 1)
    unregistered = sum_by(fleet.starting_later.start, fleet.starting_later.units, days + 1)[1 : days + 1]
    sales = _daily_sales_of_stock(fleet, days) + unregistered
    if planned is not None:
        month = fleet.month_of(start) - fleet.month_of(start[:1])
        monthly_plan = sum_by(month, planned)
        shortfall = np.maximum(monthly_plan - sum_by(month, sales), 0)
        sales = sales + planned * (shortfall / np.maximum(monthly_plan, 1e-12))[month]
    has_sales = sales > 0
    return fleet.new_service(start[has_sales], sales[has_sales])


def _daily_sales_of_stock(fleet: Fleet, days: int) -> Floats:
    """Follows the Kaplan-Meier curve of the wait from the start of the production month to the sale.

    The units that are still in stock are its suspensions.
    """
    sold, stock = fleet.cover, fleet.stock
    dated_sold, dated_stock = sold.production_month != UNKNOWN, stock.production_month != UNKNOWN
    if not (dated_sold.any() and dated_stock.any()):
        return np.zeros(days)
    wait_to_sale = np.maximum(sold.start[dated_sold] - fleet.first_day(sold.production_month[dated_sold]), 0)
    wait_so_far, stock_units = -fleet.first_day(stock.production_month[dated_stock]), stock.units[dated_stock]
    waits = np.arange(int(max(wait_to_sale.max(), wait_so_far.max())) + days + 1)
    sales = sum_by(wait_to_sale, sold.units[dated_sold], len(waits))
    suspensions = sum_by(wait_so_far, stock_units, len(waits))
    # Entry is at -1, because a unit can be sold after a wait of 0 days.
    on_shelf = at_risk(-1, waits, sales + suspensions, waits)
    chance_of_sale = (sales / np.maximum(on_shelf, 1e-12))[wait_so_far[:, None] + np.arange(1, days + 1)]
    still_unsold = np.cumprod(1 - chance_of_sale, axis=1)
    return np.asarray(stock_units @ -np.diff(still_unsold, prepend=1))

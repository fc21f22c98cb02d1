"""Charts of the demand for parts."""

from relwarehouse.plugin import Axis, Figure, Series, percent
from relwarehouse_plugins._warranty.fleet import month_dates
from relwarehouse_plugins.spares.demand import Demand
from relwarehouse_plugins.spares.findings import label
from relwarehouse_plugins.spares.supersessions import Catalogue

_MOST_BARS = 12
_MOST_LINES = 4


def of_demand(demand: Demand, catalogue: Catalogue) -> list[Figure]:
    if not demand.parts:
        return []
    rank, confidence = float(demand.quantity[:, -1].sum()), percent(demand.confidence)
    quantity, lower, upper = (values[:_MOST_BARS] for values in (demand.quantity, demand.lower, demand.upper))
    totals = Figure(
        f"{label(demand)}: the parts most in demand, up to {demand.last_day}",
        Axis("", "category"),
        Axis("Pieces"),
        [Series("Forecast", demand.parts[:_MOST_BARS], quantity[:, -1], "bars", lower[:, -1], upper[:, -1])],
        caption=f"The error bars show the {confidence} prediction interval of each total.",
        rank=rank,
    )
    months = month_dates(demand.months)
    by_month = Figure(
        f"{label(demand)}: demand by month",
        Axis("", "date"),
        Axis("Pieces"),
        [
            Series(catalogue.name(part), months, quantity[place, :-1], "line", lower[place, :-1], upper[place, :-1])
            for place, part in enumerate(demand.parts[:_MOST_LINES])
        ],
        caption=f"The bands show each month's {confidence} prediction interval.",
        rank=rank * (1 - 1e-9),  # straight after the first chart
    )
    return [totals, by_month]

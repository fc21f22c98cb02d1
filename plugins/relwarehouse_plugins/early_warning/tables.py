"""The rows that `early-warning` stores."""

from datetime import date
from typing import Annotated, NamedTuple


class Alert(NamedTuple):
    """One row per production month and failure mode that a month-end check flagged, and whose failures are still high."""

    rank: Annotated[
        int, "Position among the run's alerts, by excess cost, or by excess failures if there are no costs."
    ]
    production_month: Annotated[date, "First day of the month in which the units were built."]
    observed: Annotated[float, "The units' first failures of this mode, in the months in service that were tested."]
    expected: Annotated[float, "Failures expected at the rates of the earlier production months."]
    excess_cost: Annotated[float | None, "Observed minus expected failures so far, priced at the mode's mean cost."]
    first_seen: Annotated[date, "Date of the first check that would have raised the alert."]
    from_month: Annotated[int, "First month in service that was tested."]
    to_month: Annotated[int, "Last month in service that was tested."]
    p_value: Annotated[float, "Chance of at least this many failures in a normal month, not adjusted for other tests."]
    lots: Annotated[str | None, "Lots built in the month. Only the top 20 alerts have this and the next three columns."]
    serial_from: Annotated[str | None, "Lowest serial number built in the month."]
    serial_to: Annotated[str | None, "Highest serial number built in the month."]
    stands_out: Annotated[
        str | None, "A value of a unit attribute that has more than its share of the failures, or is new in the month."
    ]

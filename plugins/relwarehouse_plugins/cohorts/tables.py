"""The rows that `cohorts` stores."""

from datetime import date
from typing import Annotated, NamedTuple

Basis = Annotated[str, "How units are grouped into cohorts: by month of production or of sale."]
Cohort = Annotated[date, "First day of the cohort's month."]
Units = Annotated[float, "Units of the cohort that have entered service."]


class CohortCell(NamedTuple):
    """One row per cohort and month in service that any of the cohort's units has reached."""

    basis: Basis
    cohort: Cohort
    month_in_service: Annotated[int, "1 for the first 30.4 days in service, 2 for the next, and so on."]
    units: Annotated[float, "Units of the cohort that have entered service, and whose cover includes this month."]
    claims: Annotated[float, "Warranty claims within the base cover, including repeats."]
    cost: Annotated[float | None, "Cost of the claims."]
    complete: Annotated[float, "Share of the cell's unit-days that have passed and whose claims should be reported."]
    mature: Annotated[bool, "True if the cell is at least 95% complete."]
    claims_per_1000: Annotated[
        float | None,
        "Claims per 1,000 units, scaled up to a complete cell. "
        "Empty for an immature cell that has no claims or is under 25% complete.",
    ]
    cost_per_1000: Annotated[float | None, "Cost per 1,000 units, scaled up in the same way."]
    cumulative_claims_per_1000: Annotated[
        float | None, "Claims per 1,000 units up to this month in service; empty from the first immature cell on."
    ]
    cumulative_cost_per_1000: Annotated[
        float | None, "Cost per 1,000 units up to this month in service; empty from the first immature cell on."
    ]


class CohortReturn(NamedTuple):
    """The Nevada table: one row per cohort and calendar month of failure, up to the as-of date."""

    basis: Basis
    cohort: Cohort
    units: Units
    month: Annotated[date, "First day of the month of failure."]
    claims: Annotated[
        float | None, "Warranty claims within the base cover; empty if the month is immature and has no claims."
    ]
    mature: Annotated[bool, "True if at least 95% of the whole month's claims should have been reported."]

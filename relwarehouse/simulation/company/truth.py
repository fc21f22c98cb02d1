"""The right answers for the simulated company, worked out from its records without any of the product's rules."""

from dataclasses import dataclass

import pandas as pd

from relwarehouse.simulation.company.records import Company


@dataclass(frozen=True)
class Truth:
    """The figures at one as-of date, with money in euros.

    The first four follow exactly from the exports. The others are what then happens, and count warranty claims only.
    """

    units_built: int
    claims: int  # that are not rejected
    paid: float
    pending: float
    reserve: int  # the cost of the claims not yet received on the units already sold
    reserve_by_component: dict[str, float]
    next_12_months_claims: dict[str, int]  # by component, on the units already built, by the date of failure
    next_12_months_cost: int
    next_12_months_parts: dict[str, float]  # the quantity of each part
    next_12_months_board_claims: dict[str, int]  # by month
    bad_batch: dict[str, int]  # its units, claims_so_far and claims_to_come


def truth_at(company: Company, as_of: pd.Timestamp) -> Truth:
    claims, items = company.claims, company.items
    pending = claims[(claims["received"] <= as_of) & (claims["decided"] > as_of)]
    approved = claims[(claims["decided"] <= as_of) & ~claims["is_rejected"]]
    posted = items[items["posted"] <= as_of]
    warranty = claims[(claims["claim_type"] == "Warranty") & ~claims["is_rejected"]]
    owed = warranty[(warranty["sold"] <= as_of) & (warranty["received"] > as_of)]
    is_in_next_year = warranty["failed"].between(as_of, as_of + pd.DateOffset(months=12), inclusive="right")
    next_year = warranty[(warranty["built"] <= as_of) & is_in_next_year]
    parts = items[(items["item_type"] == "PART") & items["claim_id"].isin(next_year["claim_id"])]
    board_failures = next_year.loc[next_year["component"] == "control board", "failed"]
    return Truth(
        units_built=int((company.units["built"] <= as_of).sum()),
        claims=len(approved) + len(pending),
        paid=_cost(approved, posted),
        pending=_cost(pending, posted),
        reserve=round(_cost(owed, items)),
        reserve_by_component={str(name): round(_cost(own, items), 0) for name, own in owed.groupby("component")},
        next_12_months_claims=_counts(next_year["component"]),
        next_12_months_cost=round(_cost(next_year, items)),
        next_12_months_parts={str(part): float(own["quantity"].sum()) for part, own in parts.groupby("part")},
        next_12_months_board_claims=_counts(board_failures.dt.strftime("%Y-%m")),
        bad_batch=_bad_batch(company, warranty, as_of),
    )


def _cost(claims: pd.DataFrame, items: pd.DataFrame) -> float:
    return int(items.loc[items["claim_id"].isin(claims["claim_id"]), "euro_cents"].sum()) / 100


def _counts(values: pd.Series) -> dict[str, int]:
    return {str(value): int(count) for value, count in values.value_counts().sort_index().items()}


def _bad_batch(company: Company, warranty_claims: pd.DataFrame, as_of: pd.Timestamp) -> dict[str, int]:
    units = company.units.index[company.units["valve_batch"] == company.story.bad_batch]
    is_on_batch = (warranty_claims["component"] == "inlet valve") & warranty_claims["unit"].isin(units)
    received = warranty_claims.loc[is_on_batch, "received"]
    return {
        "units": len(units),
        "claims_so_far": int((received <= as_of).sum()),
        "claims_to_come": int((received > as_of).sum()),
    }

"""The demand for parts, at a rate of one claim a day."""

from datetime import date

import pandas as pd
import pytest

from relwarehouse import RelwarehouseError
from warranty_helpers import daily_claims, load_covered

DAYS = [31, 28, 31]


def load_repairs(warehouse, catalogue, screws=4):
    """Each claim takes a pump, and every second one takes screws too."""
    claims = daily_claims("pump", range(1000), claim_id=range(366))
    pumps = pd.DataFrame({"claim_id": range(366), "item": 1, "part": "P1", "quantity": 1, "is_causal": True})
    extras = pd.DataFrame(
        {"claim_id": range(0, 366, 2), "item": 2, "part": "S", "quantity": screws, "is_causal": False}
    )
    items = pd.concat([pumps, extras]).assign(item_type="part", cost=10)
    return load_covered(warehouse, [{"months": 24}], claims, claim_items=items, parts=catalogue)


def by_part(result):
    return {part: list(rows.sort_values("month").quantity) for part, rows in result["part_demand"].groupby("part")}


@pytest.mark.slow
def test_demand_follows_supersessions_and_includes_what_goes_out_alongside(warehouse):
    catalogue = {
        "part": ["P1", "P2", "P3", "S"],
        "component": ["pump", "pump", "pump", None],
        "superseded_by": ["P2", "P3", None, None],
        "superseded_on": ["2024-06-01", "2025-02-11", None, None],
    }
    result = load_repairs(warehouse, catalogue).analyze("spares", months=3)
    expected = {"P2": [31, 10, 0], "P3": [0, 18, 31], "S": [2 * days for days in DAYS]}
    assert by_part(result) == {part: pytest.approx(values, rel=0.03) for part, values in expected.items()}
    totals = result["part_demand_totals"].set_index("part")
    assert (totals.alongside["S"], totals.alongside["P3"], totals.replaces["P2"]) == (1, 0, "P1")
    assert (totals.model["S"], totals.last_day["S"]) == ("all", date(2025, 3, 31))
    # 45 sets of four screws vary by their square root at least, which is far more than 180 single screws would.
    assert totals.lower["S"] <= 4 * (45 - 1.9 * 45**0.5) < 4 * (45 + 1.9 * 45**0.5) <= totals.upper["S"] < 300
    assert "P2 gives way to P3 on 2025-02-11" in " ".join(result.findings)


@pytest.mark.slow
def test_an_absurd_quantity_is_named_and_counted_as_usual(warehouse):
    result = load_repairs(warehouse, {"part": ["P1", "S"]}, screws=[4000] + [4] * 182).analyze("spares", months=3)
    assert by_part(result)["S"] == pytest.approx([2 * days for days in DAYS], rel=0.03)
    assert "4,000 of S on claim 0" in " ".join(result.warnings)


@pytest.mark.slow
def test_a_circle_of_supersessions_is_refused_with_its_remedy(warehouse):
    load_repairs(warehouse, {"part": ["P1", "P2"], "superseded_by": ["P2", "P1"]})
    with pytest.raises(RelwarehouseError, match=r"circle \(P1 -> P2 -> P1\).*Empty superseded_by"):
        warehouse.analyze("spares")


@pytest.mark.slow
def test_each_part_has_the_doubts_of_its_own_claims(warehouse):
    """The records end after a year of the cover's two, and only six claims took the knob."""
    claims = pd.concat([daily_claims("pump", range(1000)), daily_claims("knob", range(1000))[::61]])
    claims["claim_id"] = range(len(claims))
    items = claims[["claim_id"]].assign(item_type="part", part=claims.component, quantity=1, cost=10)
    result = load_covered(warehouse, [{"months": 24}], claims, claim_items=items).analyze("spares")
    for table in ("part_demand_totals", "part_demand"):
        statuses = {(row.part, row.status.split(":")[0]) for row in result[table].itertuples()}
        assert statuses == {("pump", "extrapolated"), ("knob", "too few claims")}
    assert any("the demand for pump is rough" in text and "1 other part" in text for text in result.warnings)

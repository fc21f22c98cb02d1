import re
from datetime import date

import numpy as np
import pytest

from relwarehouse_plugins.reserve.remaining_cover import estimate_reserve
from warranty_helpers import fleets, load_frames, steady_tables


def test_a_steady_rate_by_hand(warehouse):
    """Each unit costs 50 / 1,000 a day. A further 500, sold on the as-of date, have 730 days ahead."""
    tables = steady_tables()
    tables["units"] = {"serial": range(1500), "model": "M", "sale_date": ["2023-12-31"] * 1000 + ["2024-12-31"] * 500}
    result = load_frames(warehouse, **tables).analyze("reserve", since="2024-09-30")
    (now,), (moved,) = result["reserves"].itertuples(), result["reserve_movements"].itertuples()
    assert (now.units_sold, now.units_in_cover, now.paid) == (1500, 1500, 366 * 50)
    assert now.reserve_lower < now.reserve == pytest.approx(0.05 * (1000 * 365 + 500 * 730), rel=0.03)
    assert (now.cost_per_unit, now.new_unit_cost) == pytest.approx((36.5, 36.5), rel=0.03)
    assert (moved.since, moved.claims_paid, moved.closing) == (date(2024, 9, 30), 92 * 50, now.reserve)
    assert moved.opening == warehouse.analyze("reserve", as_of="2024-09-30")["reserves"].reserve[0]
    assert moved.new_sales == pytest.approx(500 * 36.5, rel=0.03)
    assert abs(moved.change_of_estimate) < 0.02 * moved.closing
    cents = [
        round(100 * part) for part in (moved.opening, moved.new_sales, -moved.claims_paid, moved.change_of_estimate)
    ]
    assert sum(cents) == round(100 * moved.closing)
    assert "no roll-forward" in warehouse.analyze("reserve", since="2025-01-31").warnings[-1]


def test_it_says_what_is_missing(warehouse):
    tables = steady_tables(months=None)
    del tables["claims"]["cost"]
    assert "Add warranties.csv" in load_frames(warehouse, **tables).analyze("reserve").findings[0]
    result = load_frames(warehouse, warranties={"model": ["M"], "months": [13]}).analyze("reserve")
    assert result["reserves"].claims[0] == pytest.approx(31, rel=0.02)
    assert result["reserves"].reserve.isna().all()
    assert "needs costs" in result.findings[0]


def test_the_reserve_meets_what_the_sold_units_go_on_to_cost():
    day, ratios, held = fleets.month_end(30), [], []
    for seed in range(60):
        simulated = fleets.simulate("lognormal", seed, units=30_000)
        found = estimate_reserve(simulated.known(30, with_lag=True), 0.8).row
        came = simulated.cost[(simulated.sold[simulated.unit] <= day) & (simulated.reported > day)].sum()
        ratios.append(found.reserve / came)
        held.append(found.reserve_lower <= came <= found.reserve_upper)
    assert np.mean(ratios) == pytest.approx(1, abs=0.02)
    assert np.mean(held) == pytest.approx(0.8, abs=0.14)


def test_a_code_with_no_costs_is_named_and_priced_alike_in_past_and_future(warehouse):
    load_frames(warehouse, **steady_tables(failure_code=["A", "B"] * 183, cost=[50, None] * 183))
    reserve, forecast = warehouse.analyze("reserve"), warehouse.analyze("forecast")
    assert reserve["reserves"].paid[0] == 183 * 50
    assert reserve["reserves"].cost_per_unit[0] == pytest.approx(36.5, rel=0.05)
    for result in (reserve, forecast):
        assert re.search(r"no claim has a cost for code B, so (4[5-9]|5[0-5])% ", " ".join(result.warnings))


def test_records_that_begin_late_give_the_cost_of_a_new_unit(warehouse):
    tables = steady_tables()
    tables["units"]["sale_date"] = "2023-06-30"
    load_frames(warehouse, **tables, models={"model": ["M"], "observed_from": ["2024-01-01"]})
    result = warehouse.analyze("reserve")
    assert result["reserves"].cost_per_unit.isna().all()
    assert "a new unit's cover costs" in result.findings[0]


def test_goodwill_is_not_a_change_of_estimate(warehouse):
    """Cover ends on 30 September, and the claims go on."""
    load_frames(warehouse, **steady_tables(months=9))
    result = warehouse.analyze("reserve", since="2024-10-31")
    (moved,) = result["reserve_movements"].itertuples()
    assert (moved.claims_paid, moved.outside_cover, moved.change_of_estimate) == (61 * 50, 61 * 50, 0)
    assert "the reserve is 0 (95% prediction interval 0 to 0)" in result.findings[0]
    assert "new sales added 0, claims paid took away 3,050 and a change of estimate added 0." in result.findings[0]
    assert "Of the amount paid, 3,050 was outside cover and is added back." in result.findings[0]

import re
from datetime import date

import numpy as np
import pytest

from helpers import value
from relwarehouse_plugins.reserve.remaining_cover import estimate_reserve
from warranty_helpers import by_component, fleets, load_frames, steady_tables


@pytest.mark.slow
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


@pytest.mark.slow
def test_it_says_what_is_missing(warehouse):
    tables = steady_tables(months=None)
    del tables["claims"]["cost"]
    assert "Add warranties.csv" in load_frames(warehouse, **tables).analyze("reserve").findings[0]
    result = load_frames(warehouse, warranties={"model": ["M"], "months": [13]}).analyze("reserve")
    assert result["reserves"].claims[0] == pytest.approx(31, rel=0.02)
    assert result["reserves"].reserve.isna().all()
    assert "needs costs" in result.findings[0]


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_code_with_no_costs_is_named_and_priced_alike_in_past_and_future(warehouse):
    load_frames(warehouse, **steady_tables(failure_code=["A", "B"] * 183, cost=[50, None] * 183))
    reserve, forecast = warehouse.analyze("reserve"), warehouse.analyze("forecast")
    assert reserve["reserves"].paid[0] == 183 * 50
    assert reserve["reserves"].cost_per_unit[0] == pytest.approx(36.5, rel=0.05)
    for result in (reserve, forecast):
        assert re.search(r"no claim has a cost for code B, so (4[5-9]|5[0-5])% ", " ".join(result.warnings))


@pytest.mark.slow
def test_records_that_begin_late_give_the_cost_of_a_new_unit(warehouse):
    tables = steady_tables()
    tables["units"]["sale_date"] = "2023-06-30"
    load_frames(warehouse, **tables, models={"model": ["M"], "observed_from": ["2024-01-01"]})
    result = warehouse.analyze("reserve")
    assert result["reserves"].cost_per_unit.isna().all()
    assert "a new unit's cover costs" in result.findings[0]


@pytest.mark.slow
def test_goodwill_is_not_a_change_of_estimate(warehouse):
    """Cover ends on 30 September, and the claims go on."""
    load_frames(warehouse, **steady_tables(months=9))
    result = warehouse.analyze("reserve", since="2024-10-31")
    (moved,) = result["reserve_movements"].itertuples()
    assert (moved.claims_paid, moved.outside_cover, moved.change_of_estimate) == (61 * 50, 61 * 50, 0)
    assert "the reserve is 0 (95% prediction interval 0 to 0)" in result.findings[0]
    assert "new sales added 0, claims paid took away 3,050 and a change of estimate added 0." in result.findings[0]
    assert "Of the amount paid, 3,050 was outside cover and is added back." in result.findings[0]


@pytest.mark.slow
def test_one_component_has_the_reserve_that_the_whole_gives_it(warehouse):
    load_frames(warehouse, **steady_tables(component=["fan", "pump", "pump"] * 122))
    whole = warehouse.analyze("reserve", since="2030-01-01")
    assert whole["reserves"].scope.tolist() == ["unit"]
    result = warehouse.analyze("reserve", subject="fan")
    (fan,) = result["reserves"].itertuples()
    assert (fan.scope, fan.subject, fan.units_in_cover) == ("component", "fan", 1000)
    assert fan.reserve == pytest.approx(by_component(whole["reserve_summary"], "cost")["fan"], abs=0.011)
    assert fan.reserve == pytest.approx(122 * 50, rel=0.05)
    assert result.findings[0].startswith("M fan: the reserve is")
    assert value(warehouse, "select reserve from summary.company") == pytest.approx(whole["reserves"].reserve.item())
    forecast = warehouse.analyze("forecast", subject="fan")
    assert forecast["forecast_totals"].claims.item() == pytest.approx(122, rel=0.05)
    assert forecast.findings[0].startswith("M fan: expect 120 claims")


@pytest.mark.slow
def test_one_claim_gives_a_status_and_bounds_on_claims_and_cost_that_agree(warehouse):
    load_frames(
        warehouse,
        units={"serial": range(1000), "model": "M", "sale_date": "2024-01-01"},
        claims={"serial": [1], "failure_date": "2024-02-10", "cost": 100},
        warranties={"months": [24]},
    )
    (reserve,) = (
        warehouse.analyze("reserve")["reserves"]
        .rename(columns=lambda name: name.replace("reserve", "cost"))
        .itertuples()
    )
    (forecast,) = warehouse.analyze("forecast")["forecast_totals"].itertuples()
    assert reserve.status == forecast.status == "too few claims: 1, where 10 is the least to rely on"
    for row in (reserve, forecast):
        assert row.claims_lower < row.claims < row.claims_upper
        assert row.cost == pytest.approx(100 * row.claims, rel=0.001)
        assert row.cost_upper == pytest.approx(100 * row.claims_upper, rel=0.3)
        assert row.cost_lower == pytest.approx(100 * row.claims_lower, abs=100)


@pytest.mark.slow
def test_negative_costs_are_doubted(warehouse):
    load_frames(warehouse, **steady_tables(months=13, cost=-50))
    reserve, forecast = warehouse.analyze("reserve", since="2030-01-01"), warehouse.analyze("forecast", months=1)
    for table in (reserve["reserves"], reserve["reserve_summary"], forecast["forecast_totals"]):
        assert table.status.str.startswith("doubtful").all()
    assert any("the mean cost of a claim is negative" in text for text in reserve.warnings)

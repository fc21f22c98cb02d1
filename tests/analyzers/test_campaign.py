"""Campaigns on 5,000 units that have had one year of cover at constant rates, so that each year brings as much again.

The 500 units of batch B have had 366 valve claims at 80, and the others 183 at 50. Pumps fail alike in both.
"""

import numpy as np
import pandas as pd
import pytest

from relwarehouse_plugins.campaign.own_rates import CurveClaims, own_rates
from warranty_helpers import SOLD, copied, daily_claims, load_covered, load_frames, steady_tables

BAD = "valve_batch = 'B'"


@pytest.fixture(scope="module")
def fleet(empty_file, tmp_path_factory):
    """Batch B also has 20 units in stock, and 30 out of base cover, of which 10 still have the pump's 36 months."""
    serials = np.random.default_rng(0).permutation(5000)
    units = pd.DataFrame({"serial": range(5050), "model": np.resize(["M", "N"], 5050), "production_date": "2023-12-01"})
    units["sale_date"] = [SOLD] * 5000 + [None] * 20 + ["2022-01-31"] * 10 + ["2019-01-31"] * 20
    units["valve_batch"] = np.where((units.serial < 500) | (units.serial >= 5000), "B", "A")
    units.loc[5020:, "production_date"] = "2019-01-01"
    claims = [
        daily_claims("valve", serials[serials < 500], cost=80),
        daily_claims("valve", serials[serials >= 500])[::2],
        daily_claims("pump", serials),
    ]
    terms = {"months": [24, 36], "component": [None, "pump"]}
    models = {"observed_from": "2024-01-01", "undated": "unsold"}
    warehouse = copied(empty_file, tmp_path_factory.mktemp("campaign"))
    return load_covered(warehouse, terms, *claims, units=units.to_dict("list"), models=models)


@pytest.mark.slow
def test_a_bad_batch_has_its_own_rate_and_price(fleet):
    result = fleet.analyze("campaign", where=BAD, subject="valve", unit_cost=40, completion=0.8)
    (row,) = result["campaigns"].itertuples()
    assert (row.model, row.status, row.units, row.unsold_units, row.expired_units) == ("all", "ok", 520, 20, 30)
    claims = 366 * (500 + 2 * 20) / 500
    assert row.claims_lower < claims < row.claims_upper
    assert (row.claims_to_come, row.cost_to_come) == pytest.approx((claims, 80 * claims), rel=0.08)
    assert row.campaign_cost == 520 * 0.8 * 40
    assert row.saving == pytest.approx(0.8 * row.cost_to_come - row.campaign_cost, abs=0.02)
    assert row.break_even_cost == pytest.approx(row.cost_to_come / 520)
    assert row.saving_lower < row.saving < row.saving_upper
    assert result["campaign_models"].claims_to_come.sum() == pytest.approx(row.claims_to_come)
    serials = result["campaign_units"]
    assert sorted(serials.serial.astype(int)) == [*range(500), *range(5000, 5020)]
    assert (serials.failures.sum(), (serials.state == "unsold").sum()) == (366, 20)
    assert "a campaign on 520 units at 40 each would save" in result.summary


@pytest.mark.slow
def test_without_a_subject_each_component_is_priced_under_its_own_cover(fleet):
    options = {"rollout_months": 6, "effectiveness": 0.5, "fixed_cost": 1000}
    result = fleet.analyze("campaign", by="valve_batch", unit_cost=40, store=False, **options)
    rows = result["campaigns"].set_index(["group_value", "subject"])
    assert rows.units["B"].to_dict() == {"all": 530, "pump": 530, "valve": 520}
    assert (result["campaign_units"].group_value == "B").sum() == 530
    expected = {("A", "valve"): 183, ("A", "pump"): 2 * 366 * 0.9, ("B", "pump"): 366 * (1000 + 60 + 1) / 5000}
    assert rows.claims_to_come[list(expected)].to_dict() == pytest.approx(expected, rel=0.15)
    valve = rows.loc["A", "valve"]
    # A quarter of the remaining year's claims come before the units are reached.
    assert valve.claims_prevented == pytest.approx(0.5 * 0.75 * valve.claims_to_come, rel=0.03)
    assert valve.saving == pytest.approx((valve.break_even_cost - 40) * 4500, abs=0.02)
    assert valve.campaign_cost == 1000 + 40 * 4500
    assert "M and N valve (valve_batch B)" in " ".join(result.findings)


@pytest.mark.slow
def test_a_month_of_the_rollout_is_a_twelfth_of_a_year(warehouse):
    """Only January's 31 days of cover are left, so the share of claims prevented is the share treated by its middle."""
    load_frames(warehouse, **steady_tables(months=13))
    result = warehouse.analyze("campaign", where="model = 'M'", unit_cost=1, rollout_months=2, store=False)
    (row,) = result["campaigns"].itertuples()
    assert row.claims_prevented / row.claims_to_come == pytest.approx(15.5 / (2 * 365.25 / 12))


@pytest.mark.slow
def test_a_fixed_cost_above_the_claims_prevented_never_breaks_even(fleet):
    result = fleet.analyze("campaign", where=BAD, subject="valve", unit_cost=0, fixed_cost=1e6, store=False)
    assert result["campaigns"].break_even_cost.item() < 0
    assert "It would not pay even if treating a unit cost nothing." in result.summary


@pytest.mark.slow
def test_all_the_units_sold_cost_what_the_reserve_says(fleet):
    campaign = fleet.analyze("campaign", where="sale_date is not null", scope="unit", unit_cost=1, with_expired=True)
    reserve = fleet.analyze("reserve", since="2030-01-01", store=False)["reserve_summary"].query("level == 'company'")
    (row,) = campaign["campaigns"].itertuples()
    assert (row.cost_to_come, row.cost_upper) == pytest.approx(
        (reserve.cost.item(), reserve.cost_upper.item()), rel=1e-3
    )
    assert row.units == len(campaign["campaign_units"]) == 5030


@pytest.mark.slow
def test_it_says_what_is_missing(warehouse):
    tables = steady_tables(months=None)
    del tables["claims"]["cost"]
    options = {"where": "serial = '999'", "unit_cost": 5, "store": False}
    (row,) = load_frames(warehouse, **tables).analyze("campaign", **options)["campaigns"].itertuples()
    assert row.status == "no estimate: no warranty terms say when cover ends for M"
    result = load_frames(warehouse, warranties={"months": [24]}).analyze("campaign", **options)
    (row,) = result["campaigns"].itertuples()
    assert row.claims_to_come == pytest.approx(0.365, rel=0.2)
    assert np.isnan([row.cost_to_come, row.saving, row.break_even_cost]).all()
    assert "too few claims: 0 on these units" in row.status
    assert row.status.endswith("no amounts: the claims have no costs")


def test_own_rates_follow_the_evidence():
    def factor_and_error(observed, scale):
        expected = scale * np.append(np.ones(15), np.zeros(15))
        rates = own_rates([CurveClaims(expected * observed, expected, expected[::-1], 1e6)])
        return rates.factors.item(), rates.covariance.item() ** 0.5

    assert factor_and_error(0, 1e-6)[0] == pytest.approx(1, abs=0.02)
    factor, error = factor_and_error(10, 4)
    assert factor == pytest.approx(10, rel=0.02)
    assert 1 / 600**0.5 < error < 3 / 600**0.5
    # Claims that rise with age, against the usual curve, go on rising.
    assert factor_and_error(np.linspace(0, 10, 30), 10)[0] > 1.5 * factor_and_error(2.4, 10)[0]

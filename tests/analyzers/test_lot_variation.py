"""Early warning and comparisons where lots vary, and the alerts on batches and new modes."""

from datetime import date

import numpy as np
import pytest

from changing_fleets import load_fleets, month_number, simulate, varying

BUSY = {"units": 15_000, "per_unit": 0.5}


def unrelated(*fleets):
    for tables in fleets:
        tables["claims"]["component"] = f"pump of {tables['models'].model[0]}"
    return fleets


@pytest.mark.slow
def test_uneven_lots_and_a_season_raise_no_alert_but_a_bad_lot_among_them_does(warehouse):
    def season(months):
        return np.exp(0.6 * np.cos(np.pi * months / 6))

    sound = [simulate(seed, f"M{seed}", lot=varying(seed, 0.25), month=season, **BUSY)[0] for seed in range(4)]
    bad = simulate(9, "bad", lot=lambda lots: varying(9, 0.25)(lots) * np.where(lots == -8, 7, 1), **BUSY)[0]
    result = load_fleets(warehouse, *unrelated(*sound, bad)).analyze("early-warning")
    assert result["alerts"][["model", "production_month"]].values.tolist() == [["bad", date(2024, 10, 1)]]
    assert result["attribute_alerts"].empty
    assert result["new_modes"].empty


@pytest.mark.slow
def test_a_bad_batch_is_named_once_across_models_and_not_its_supplier(warehouse):
    simulated = [simulate(seed, name, batch=8, lot=varying(seed, 0.2))[0] for seed, name in enumerate("MN")]
    for units in (tables["units"] for tables in simulated):
        units["supplier"] = np.where((units.pump_batch == "B1") | (units.index % 50 == 0), "Small", "Large")
    result = load_fleets(warehouse, *simulated).analyze("early-warning")
    (alert,) = result["attribute_alerts"].itertuples()
    assert (alert.model, alert.subject, alert.attribute, alert.value) == ("all", "pump", "pump_batch", "B1")
    assert (alert.built_from, alert.built_to) == (date(2024, 6, 1), date(2024, 9, 1))
    in_batch = [set(tables["units"].query("pump_batch == 'B1'").serial) for tables in simulated]
    failed = [set(tables["claims"].serial) & serials for tables, serials in zip(simulated, in_batch, strict=True)]
    assert (alert.units, alert.observed) == (sum(map(len, in_batch)), sum(map(len, failed)))
    assert 4 < alert.observed / alert.expected < 9
    assert "M and N pump: the" in result.findings[0]
    assert warehouse.analyze("early-warning", model="N")["attribute_alerts"].observed[0] == alert.observed


@pytest.mark.slow
def test_a_longer_cover_in_one_market_is_no_alert(warehouse):
    tables, _ = simulate(1, **BUSY)
    tables["units"]["market"] = np.resize(["short", "long"], len(tables["units"]))
    tables["warranties"] = tables["warranties"].loc[[0, 0]].assign(market=["short", "long"], months=[3, 24])
    assert load_fleets(warehouse, tables).analyze("early-warning")["attribute_alerts"].empty


@pytest.mark.slow
def test_a_mode_that_no_earlier_lot_had_is_found_though_each_lot_has_little_of_it(warehouse):
    tables, _ = simulate(2)
    claims = tables["claims"]
    lots = month_number(tables["units"].set_index("serial").production_date[claims.serial].to_numpy())
    claims.loc[[claims.index[lots == lot][place] for lot in range(-8, -2) for place in (0, 1)], "component"] = "hose"
    claims.loc[claims.index[lots < -8][:: len(claims) // 12], "component"] = "lamp"
    result = load_fleets(warehouse, tables).analyze("early-warning")
    (mode,) = result["new_modes"].itertuples()
    assert (mode.subject, mode.first_month, mode.observed, mode.months) == ("hose", date(2024, 10, 1), 12, 6)
    assert "M hose: this is a new failure mode" in result.findings[0]


@pytest.mark.slow
def test_a_handful_of_claims_in_the_newest_lots_are_not_forecast_as_a_rare_mode_of_all(warehouse):
    tables, _ = simulate(2, units=30_000)
    claims = tables["claims"]
    lots = month_number(tables["units"].set_index("serial").production_date[claims.serial].to_numpy())
    claims.loc[claims.index[lots >= -3][:7], "component"] = "hose"
    claims.loc[claims.index[:: len(claims) // 7][:7], "component"] = "lamp"
    totals = load_fleets(warehouse, tables).analyze("forecast")["forecast_totals"].set_index("subject")
    assert totals.claims["hose"] > 2 * totals.claims["lamp"]


@pytest.mark.slow
@pytest.mark.parametrize("split", ["by month", "within months"])
def test_compare_allows_for_lots_only_where_the_groups_have_different_ones(warehouse, split):
    simulated = [simulate(seed, f"M{seed}", lot=varying(seed, 0.35), units=8000, per_unit=0.5)[0] for seed in range(12)]
    for units in (tables["units"] for tables in simulated):
        side = month_number(units.production_date.to_numpy()) if split == "by month" else units.index
        units["plant"] = np.where(side % 2 == 0, "North", "South")
    rows = load_fleets(warehouse, *simulated).analyze("compare", by="plant", scope="unit")["comparisons"]
    assert rows.verdict.isin(["better", "worse", "differs with age"]).sum() <= 2
    assert rows.lot_spread.median() == pytest.approx(0.35, abs=0.08)
    # Each side has about 1,000 failures, and by month about 12 lots that count.
    variance = 2 / 1000 + (2 * 0.35**2 / 12 if split == "by month" else 0)
    assert np.log(rows.upper / rows.lower).median() == pytest.approx(4 * variance**0.5, rel=0.25)

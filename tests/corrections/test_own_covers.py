"""The corrections on simulated fleets whose components have covers of their own."""

import numpy as np
import pandas as pd
import pytest

from covered_fleet import AS_OF, DAILY_RATES, load_fleet, simulate
from warranty_helpers import load_frames


def fitted_rates(warehouse, *correct):
    analysis = warehouse.analyze("fit", scope="component", distribution="exponential", correct=list(correct))
    return analysis["life_fit_parameters"].set_index("subject").estimate.to_dict(), analysis


@pytest.mark.slow
def test_the_reporting_lag_is_taken_off_each_components_own_windows(warehouse, tmp_path):
    load_fleet(warehouse, *simulate(3, size=30_000, mean_lag=120), tmp_path)
    assert fitted_rates(warehouse)[0]["pump"] < 0.92 * DAILY_RATES["pump"]
    assert fitted_rates(warehouse, "reporting-lag")[0] == pytest.approx(DAILY_RATES, rel=0.04)


@pytest.mark.slow
def test_each_component_is_corrected_for_its_own_usage_limit(load):
    """Each component fails once in 100,000 km, and every unit is 700 days old."""
    random, size, limits = np.random.default_rng(4), 20_000, {"fan": 30_000, "pump": np.inf, "seal": 10_000}
    units = pd.DataFrame({"serial": np.arange(size), "model": "M", "sale_date": AS_OF - pd.Timedelta(days=700)})
    per_day, claims = random.lognormal(np.log(50), 0.3, size), []
    for component, limit in limits.items():
        usage = random.exponential(100_000, size)
        dates = units.sale_date + pd.to_timedelta(np.ceil(np.minimum(usage / per_day, 9999)), "D")
        failures = units[["serial"]].assign(component=component, failure_date=dates, usage=usage.round())
        claims.append(failures[(usage <= limit) & (dates <= AS_OF)])
    warehouse = load(
        models=f"model,observed_to / M,{AS_OF.date()}",
        warranties="model,component,months,usage_limit / M,,24,30000 / M,pump,48, / M,seal,24,10000",
    )
    load_frames(warehouse, units=units, claims=pd.concat(claims))

    plain, analysis = fitted_rates(warehouse)
    assert plain["seal"] < 0.4 * plain["pump"]
    assert any("pump (no limit) and seal (10,000). No such limit was applied" in text for text in analysis.warnings)
    by_day, analysis = fitted_rates(warehouse, "usage-limit")
    assert by_day["pump"] == pytest.approx(plain["pump"])
    assert by_day == pytest.approx(dict.fromkeys(limits, 50 / 100_000), rel=0.08)
    assert not any("was applied" in text for text in analysis.warnings)
    assert fitted_rates(warehouse, "usage-scale")[0] == pytest.approx(dict.fromkeys(limits, 1 / 100_000), rel=0.06)

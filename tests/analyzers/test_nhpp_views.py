"""What `nhpp` sets beside the power law: p-values, the Weibull of the gaps, the binned intensity, and subsystems."""

import numpy as np
import pytest
from scipy import stats

from helpers import SEEDS, write_records
from relwarehouse import RelwarehouseError
from relwarehouse_plugins.nhpp.histories import Histories
from relwarehouse_plugins.nhpp.observed_rates import binned_intensity
from relwarehouse_plugins.nhpp.weibulls import times_between_failures


def test_ushers_series_is_not_called_steady_and_its_weibull_points_the_other_way(warehouse):
    warehouse.load("events", SEEDS / "tractors" / "events.csv")
    analysis = warehouse.analyze("nhpp", model="Usher", horizon=500)
    fit, gaps = analysis["nhpp_fits"].iloc[0], analysis["nhpp_weibulls"].iloc[0]
    assert (fit.trend, fit.trend_p_value) == ("possibly worsening", pytest.approx(2 * stats.norm.sf(1.7128), rel=1e-3))
    shape, _, scale = stats.weibull_min.fit([364, 2425, 981, 66, 271, 16], floc=0)
    assert (gaps["shape"], gaps.scale) == pytest.approx((shape, scale), rel=1e-4)
    assert gaps.mission_reliability == pytest.approx(stats.weibull_min.sf(500, shape, scale=scale), rel=1e-4)
    assert gaps.status.startswith("not a life distribution")
    said = " ".join(analysis.findings)
    assert "worsening at 90% confidence but not at 95%" in said
    assert "p = 0.087" in said
    assert "points the wrong way" in said
    assert "steady" not in said


def test_the_times_between_failures_by_hand():
    # From new: failures at 3, 3 and 8 of 10; none in 7; one that ends the window at 4. From age 5: 6 and 9 of 11.
    histories = Histories.of([0, 0, 0, 2, 3, 3], [8, 3, 3, 4, 9, 6], ends=[10, 7, 4, 11], entries=[0, 0, 0, 5])
    lives = times_between_failures(histories)
    times = np.repeat(lives.age_from, lives.units.astype(int))
    failed = np.repeat(lives.is_failure, lives.units.astype(int))
    assert (sorted(times[failed]), sorted(times[~failed])) == ([3, 3, 4, 5], [2, 2, 7])


def test_the_binned_intensity_by_hand():
    histories = Histories.of([0, 0, 1, 1], [2, 15, 4, 10], ends=[20, 15])
    rate, lower, upper = binned_intensity(histories, np.array([0.0, 10, 20]), 0.9)
    assert rate.tolist() == pytest.approx([3 / 20, 1 / 15])
    assert (lower[0], upper[0]) == pytest.approx((stats.chi2.ppf(0.05, 6) / 40, stats.chi2.ppf(0.95, 8) / 40))


@pytest.mark.slow
def test_each_subsystem_has_its_own_trend_over_the_whole_systems_windows(warehouse):
    random, records, ages = np.random.default_rng(3), [], {"gearbox": [], "wiring": [], "": []}
    for system in range(8):
        for subsystem, beta, mean in (("gearbox", 2.5, 9), ("wiring", 0.5, 9), ("", 1, 0.5)):
            drawn = (1000 * random.random(random.poisson(mean)) ** (1 / beta)).round(4)
            ages[subsystem] += drawn.tolist()
            records += [{"system": system, "age": age, "event": "failure", "subsystem": subsystem} for age in drawn]
    records += [{"system": system, "age": 1000, "event": "end"} for system in range(10)]
    warehouse.load("events", write_records("events.csv", records), constants={"model": "T"})
    analysis = warehouse.analyze("nhpp", most_systems=0)
    fits = analysis["nhpp_fits"].set_index("subject")
    assert (fits.trend["gearbox"], fits.trend["wiring"]) == ("worsening", "improving")
    for name in ("gearbox", "wiring"):
        assert fits.beta[name] == pytest.approx(len(ages[name]) / np.log(1000 / np.array(ages[name])).sum(), rel=1e-5)
        assert fits.cumulative_mtbf[name] == pytest.approx(10_000 / len(ages[name]))
    assert (fits.failures["all"], fits.failures["unassigned"]) == (len(records) - 10, len(ages[""]))
    assert any(text.startswith("T gearbox: reliability is worsening") for text in analysis.findings)
    with pytest.raises(RelwarehouseError, match="for each subsystem anyway"):
        warehouse.analyze("nhpp", by="subsystem")

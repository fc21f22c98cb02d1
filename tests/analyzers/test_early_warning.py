import tracemalloc
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy import stats

from helpers import SEEDS
from relwarehouse_plugins._warranty.claim_model import claim_model
from relwarehouse_plugins._warranty.fleet import NEVER, Cover
from relwarehouse_plugins.early_warning import monitor
from relwarehouse_plugins.early_warning.affected_units import standing_out
from relwarehouse_plugins.early_warning.inputs import AttributeCounts
from relwarehouse_plugins.early_warning.monitor import find_signals, monitoring_starts
from warranty_helpers import daily_claims, fleets, load_covered, load_frames, load_simulated

TWO_MONTHS_OF_UNITS = {
    "serial": range(1000),
    "model": "M",
    "production_date": ["2024-01-10"] * 800 + ["2024-02-10"] * 200,
    "sale_date": "2024-03-01",
    "supplier": ["old"] * 800 + ["new"] * 200,
}


def signals(fleet, false_alarms=0.05, **options):
    return find_signals(fleet, false_alarms, monitoring_starts([fleet]), **options)


@pytest.mark.slow
def test_two_lots_by_hand(warehouse):
    """Both enter service on one day, so the second has a fifth of the exposure at every age."""
    load_frames(
        warehouse,
        units=TWO_MONTHS_OF_UNITS | {"lot": ["L1"] * 800 + ["L2"] * 200},
        # The last is a repeat, which is not counted.
        claims={
            "serial": [*range(8), *range(800, 820), 800],
            "failure_date": ["2024-04-10"] * 28 + ["2024-04-12"],
            "cost": 10,
        },
    )
    (alert,) = warehouse.analyze("early-warning", as_of="2024-06-30")["alerts"].itertuples()
    assert (alert.production_month, alert.first_seen) == (date(2024, 2, 1), date(2024, 4, 30))
    assert (alert.observed, alert.expected, alert.excess_cost) == pytest.approx((20, 2, 180))
    # Two lots cannot show their usual spread, so each is taken to vary by 15%.
    odds = stats.lognorm(0.15 * 2**0.5, scale=0.25 * np.exp(-(0.15**2)))
    assert alert.p_value == pytest.approx(
        odds.expect(lambda x: stats.binom.sf(19, 28, x / (1 + x)), epsabs=0), rel=0.01
    )
    assert (alert.lots, alert.serial_from, alert.serial_to) == ("L2", "800", "999")
    assert alert.stands_out.startswith("supplier new has 100% of the month's units")
    assert warehouse.analyze("early-warning", as_of="2024-06-30", false_alarms=1e-9)["alerts"].empty


@pytest.mark.slow
def test_extra_columns_may_have_the_names_that_the_queries_use(warehouse):
    names = ["attribute", "attribute_values", "value", "built", "in_month", "is_sold", "has_failed", "units", "lots"]
    names += ["serial_from", "month", "clock", "undated", "is_covered", "is_failure", "failure_code"]
    names += ["unit_values", "first_day", "as_of", "component"]
    load_frames(
        warehouse,
        units=TWO_MONTHS_OF_UNITS | dict.fromkeys(names, "x"),
        claims={"serial": [*range(8), *range(800, 820)], "failure_date": "2024-04-10", "failure_code": "A"},
    )
    (alert,) = warehouse.analyze("early-warning", as_of="2024-06-30")["alerts"].itertuples()
    assert (alert.serial_from, alert.serial_to) == ("800", "999")
    assert alert.stands_out == "supplier new has 100% of the month's units, and 0% of those before"


@pytest.mark.slow
def test_first_seen_is_when_a_run_would_have_flagged_it(warehouse):
    simulated = fleets.simulate("constant", 7, units=30_000, bad_month=10)
    guilty = np.isin(np.arange(30_000), simulated.unit[simulated.code == 0]) & (fleets.MONTH_OF[simulated.built] == 9)
    load_simulated(warehouse, simulated, plant=np.where(guilty | (np.arange(30_000) % 2 == 0), "North", "South"))
    (alert,) = warehouse.analyze("early-warning", as_of="2023-12-31")["alerts"].itertuples()
    assert (alert.subject, alert.production_month) == ("0", date(2022, 10, 1))
    assert alert.stands_out.startswith("plant North has")
    then, before = (
        warehouse.analyze("early-warning", as_of=day)["alerts"]
        for day in (alert.first_seen, alert.first_seen.replace(day=1))
    )
    assert (list(then.first_seen), len(before)) == ([alert.first_seen], 0)


def test_trouble_that_begins_late_is_found_in_the_latest_months():
    simulated = fleets.simulate("constant", 8)
    extra = np.flatnonzero(fleets.MONTH_OF[simulated.built] == 8)[:45]
    simulated.add_claims(extra, simulated.sold[extra] + 540)
    (signal,) = (signal for signal in signals(simulated.known(30)) if signal.production_month % 12 == 8)
    assert 1 < signal.from_month <= 18 <= signal.to_month


@pytest.mark.slow
@pytest.mark.parametrize(("family", "with_lag"), [("constant", False), ("weak", True)])
def test_sound_fleets_keep_to_the_budget(family, with_lag):
    known = (fleets.simulate(family, seed, units=20_000).known(24, with_lag=with_lag) for seed in range(60))
    alarms = [sum(signal.first_seen > -365 for signal in signals(fleet, 0.2, with_faded=True)) for fleet in known]
    assert np.mean(alarms) <= 0.2


def test_an_attribute_must_beat_chance():
    def plants(north, south):
        return [
            AttributeCounts("plant", name, built=500, built_before=500, sold=500, failed=failed)
            for name, failed in (("North", north), ("South", south))
        ]

    assert standing_out(plants(14, 6)) is None
    assert standing_out(plants(19, 1)) == "plant North has 19 of the 20 failed units, and 50% of all"


@pytest.mark.slow
def test_the_demo_finds_the_planted_month_and_tests_its_forecast(warehouse):
    summary = warehouse.run(SEEDS / "simulated-fleet")
    alerts = summary.analyses["early-warning"]["alerts"]
    assert alerts[["model", "subject", "production_month"]].values.tolist() == [["HP-200", "E30", date(2024, 5, 1)]]
    assert set(summary.analyses["backtest"]["backtests"].model) == {"HP-100", "HP-200", "HP-300"}
    assert {"forecast", "reserve", "cohorts", "reporting-lag"} <= set(summary.analyses)
    (fix,) = summary.analyses["forecast"]["claim_patterns"].query("pattern == 'step in lots'").itertuples()
    assert (fix.model, fix.component, fix.first_month) == ("HP-100", "fan", date(2024, 1, 1))
    by_design = warehouse.analyze("forecast", model="HP-100", by="design")["forecast_totals"].query("subject == 'fan'")
    together = summary.analyses["forecast"]["forecast_totals"].query("model == 'HP-100' and subject == 'fan'")
    assert by_design.claims.sum() == pytest.approx(together.claims.sum(), rel=0.2)
    alone = warehouse.analyze("early-warning", model="HP-200")["alerts"]
    assert alone.first_seen[0] == alerts.first_seen[0]


@pytest.mark.slow
def test_an_alert_says_what_is_still_to_come_and_which_claims_show_it(warehouse):
    """All units have had one of their two years of cover at a constant rate, so as much again is to come."""
    serials = np.random.default_rng(0).permutation(4000)
    is_late, is_bad = serials >= 3000, serials % 10 == 0
    units = {
        "serial": serials,
        "production_date": np.where(is_late, "2023-11-10", "2023-10-10"),
        "age": np.where(is_bad, "b", "a"),  # a name that the claims have too
    }
    claims = [
        daily_claims("pump", serials[::11]),
        daily_claims("pump", serials[is_late]),
        daily_claims("valve", serials[is_bad]),
        daily_claims("valve", serials[~is_bad][::9]),
    ]
    load_covered(warehouse, {"model": ["M"], "months": [24]}, *claims, units=units)
    analysis = warehouse.analyze("early-warning")
    (month,), (batch,) = analysis["alerts"].itertuples(), analysis["attribute_alerts"].itertuples()
    assert month.excess_to_come == pytest.approx(month.excess_cost, rel=0.05)
    assert batch.excess_to_come == pytest.approx((366 - 366 / 9) * 50, rel=0.05)
    findings = [finding for result in analysis._results.groups for finding in result.findings]
    assert {finding.at_stake: finding.claims for finding in findings if finding.at_stake} == {
        month.excess_to_come: {
            "model": "M",
            "component": "pump",
            "production_date": (date(2023, 11, 1), date(2023, 11, 30)),
        },
        batch.excess_to_come: {"model": ["M"], "component": "valve", "unit_age": "b"},
    }


@pytest.mark.slow
def test_an_old_fleet_is_replayed_in_little_memory_and_subjects_need_not_be_replayed_together(monkeypatch):
    fleet = fleets.simulate("constant", 7, units=30_000, bad_month=10).known(24)
    together = np.array([each[1:8] for each in signals(fleet, 20, with_faded=True)])
    monkeypatch.setattr(monitor, "_MOST_CELLS", 1)
    assert len(together) > 3
    assert np.array([each[1:8] for each in signals(fleet, 20, with_faded=True)]) == pytest.approx(together)

    # Some units of each of 15 earlier years' months, which have no end of cover.
    months = fleet.cover.production_month.min() - np.arange(1, 181)
    start = fleet.first_day(months)
    older = Cover(months, start, start, 0 * start, 0 * start + NEVER, np.ones(180))
    fleet = replace(fleet, cover=Cover._make(map(np.append, fleet.cover, older)))
    claim_model(fleet)
    tracemalloc.start()
    signals(fleet)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6

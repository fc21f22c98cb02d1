import math
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy import stats

from helpers import public_answers, rows, shared_file, shared_records, write_records
from relwarehouse.stats import Fit, Lives
from relwarehouse_plugins._warranty.fleet import Service
from relwarehouse_plugins._warranty.from_distribution import SubjectFit, claims_from_fits
from relwarehouse_plugins._warranty.intervals import Moments, predict
from relwarehouse_plugins._warranty.projection import project_claims
from relwarehouse_plugins.backtest.earlier_forecasts import compare_with_actual
from relwarehouse_plugins.backtest.findings import of_record
from relwarehouse_plugins.backtest.track_record import judge
from relwarehouse_plugins.forecast.survivors import first_failures
from warranty_helpers import SOLD, fleets, load_frames, load_simulated, of_unit, steady_tables


def known_weibull(shape, scale):
    return Fit("weibull", "ok", 10, 100, 3, mu=math.log(scale), sigma=1 / shape, covariance=np.eye(2) * 1e-14)


def test_survivors_fail_given_that_they_have_reached_their_age():
    """90 (1 - R(4) / R(3)). It is not 100 F(4) = 14.79, nor 100 F(1) = 1.00."""
    lives = Lives([2, 3], [2, None], [10, 90])
    found = first_failures([known_weibull(2, 10)], lives, 1, 0.9, np.random.default_rng(1))
    assert round(found.value, 2) == 6.08
    assert (found.lower, found.upper) == pytest.approx(stats.binom(90, found.value / 90).interval(0.9), abs=1)


def named_claims(fit, service, days, *, repairable):
    fleet = fleets.simulate("constant", 0, units=200).known(30)
    no_repairs = fleet.claims._replace(mode=0 * fleet.claims.mode)
    modes = type(fleet.modes)(*(column[:1] for column in fleet.modes))
    fleet = replace(fleet, claims=no_repairs, modes=modes, repairable=repairable)
    fits, edges = [SubjectFit(fleet.subjects[-1], fit, 1)], np.array([0, days])
    service = Service(*map(np.array, service))
    return claims_from_fits(fleet, fits, service, edges, np.random.default_rng(0), np.zeros(0)).mean[0, 1]


def separate_moments(mean, variance):
    """Modes whose only errors are in their own levels."""
    zero, shared = np.zeros(mean.shape), np.zeros((len(mean), 1, mean.shape[1]))
    return Moments(mean, variance, np.arange(len(mean)), zero, shared, shared, zero, zero, zero + 1)


def verdict(label, tests, months, confidence):
    return of_record(label, judge(tests, confidence), months, None, confidence)[-1]


def test_the_same_holds_for_field_records():
    assert round(named_claims(known_weibull(2, 300), ([-90], [999], [90.0]), 30, repairable=False), 2) == 6.08


def test_a_named_fit_adds_the_repeats_of_a_renewal_process():
    random = np.random.default_rng(3)
    first = 200 * ((100 / 200) ** 2 + random.exponential(size=100_000)) ** 0.5 - 100
    times = np.cumsum(np.column_stack([first, 200 * random.weibull(2, (100_000, 9))]), axis=1)
    found = named_claims(known_weibull(2, 200), ([-100], [300], [1.0]), 365, repairable=True)
    assert found == pytest.approx((times <= 300).sum(axis=1).mean(), rel=0.01)


def test_bearing_cage(warehouse):
    records = [
        {"age": r["hours"], "failed": r["failed"], "count": r["count"]}
        for r in shared_records("public/bearing_cage.csv")
    ]
    warehouse.load("life_data", write_records("cage.csv", records))
    (total,) = warehouse.analyze("forecast", horizon=300, distribution="weibull")["forecast_totals"].itertuples()
    assert total.claims == pytest.approx(public_answers("bearing_cage")["expected_failures_next_300h"], rel=1e-6)
    assert total.claims_lower < 2 < 10 < total.claims_upper
    assert "needs --horizon" in warehouse.analyze("forecast").findings[0]


@pytest.mark.slow
@pytest.mark.parametrize(("exact", "convention"), [(False, "interval_censored"), (True, "exact_at_month_end")])
def test_a_nevada_chart(warehouse, exact, convention):
    warehouse.load("nevada", shared_file("public/nevada_reliasoft.csv"), exact_ages=exact)
    expected = public_answers("nevada_reliasoft")[convention]
    assert [
        warehouse.analyze("forecast", **options)["forecast_totals"].claims[0] for options in ({"horizon": 1}, {})
    ] == (pytest.approx([expected["next_month_total"], expected["next_12_months_total"]], rel=1e-6))


@pytest.mark.slow
def test_a_steady_rate_runs_on_to_the_end_of_cover_and_sales_add_to_it(warehouse):
    load_frames(warehouse, **steady_tables(months=15))
    result = warehouse.analyze("forecast", months=5)
    months, (total,) = result["forecasts"], result["forecast_totals"].itertuples()
    assert [str(month) for month in months.month] == [f"2025-0{month}-01" for month in range(1, 6)]
    assert list(months.claims) == pytest.approx([31, 28, 31, 0, 0], rel=0.03)
    assert (total.months, total.claims, total.cost) == pytest.approx((5, months.claims.sum(), 50 * total.claims))
    assert months.claims_lower.sum() < total.claims_lower < 90 < total.claims_upper < months.claims_upper.sum()
    assert months.claims_upper[4] == months.cost_upper[4] == 0

    # 100 a day through March have 30 + 29 + ... + 0 days each of that month, and all of April.
    load_frames(warehouse, planned_sales={"model": ["M"], "month": ["2025-03-01"], "quantity": [3100]})
    added = warehouse.analyze("forecast", months=4)["forecasts"].claims - months.claims[:4]
    assert list(added) == pytest.approx([0, 0, 46.5, 93], rel=0.05, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("months", "start", "end"),
    [
        (1, date(2024, 1, 31), date(2024, 2, 29)),
        (6, date(2023, 12, 31), date(2024, 6, 30)),
        (12, date(2024, 2, 29), date(2025, 2, 28)),
        (13, date(2023, 2, 28), date(2024, 3, 28)),
        (48, date(2024, 2, 29), date(2028, 2, 29)),
    ],
)
def test_future_sales_end_their_cover_as_the_units_in_the_warehouse_do(warehouse, months, start, end):
    """A unit is sold on every day of 2023 and 2024. Each length of cover also has one end date worked out by hand."""
    sale_dates = np.arange("2023-01-01", "2025-01-01", dtype="datetime64[D]")
    load_frames(
        warehouse,
        units={"serial": range(len(sale_dates)), "model": "M", "sale_date": sale_dates},
        models={"model": ["M"], "observed_to": ["2024-12-31"]},
        warranties={"model": ["M"], "months": [months]},
    )
    in_warehouse = dict(rows(warehouse, "select start_date, cover_end from cover_counts"))
    assert in_warehouse[start] == end

    # This fleet is known up to the end of 2022, so all those sales lie in its future.
    fleet = replace(fleets.simulate("constant", 0, units=2000).known(12), warranty_months=months)
    starts = (sale_dates - np.datetime64(fleet.as_of)).astype(int)
    ends = fleet.new_service(starts, np.ones(len(starts))).end
    assert dict(zip(sale_dates.tolist(), map(fleet.day, ends), strict=True)) == in_warehouse


@pytest.mark.slow
def test_units_that_cannot_be_repaired_are_used_up(warehouse):
    lives = np.ceil(-400 * np.log1p(-(np.arange(5000) + 0.5) / 5000)).astype(int)
    failed = lives[lives <= 366]
    load_frames(
        warehouse,
        sales={"model": ["M"], "sale_date": [SOLD], "quantity": [5000]},
        claims={"model": "M", "sale_date": SOLD, "failure_date": np.datetime64(SOLD) + failed},
        models={"model": ["M"], "repairable": [False]},
    )
    piecewise, named = (warehouse.analyze("forecast", distribution=name) for name in (None, "exponential"))
    expected = (5000 - len(failed)) * -math.expm1(-365 / 400)
    assert piecewise["forecast_totals"].claims[0] == pytest.approx(expected, rel=0.03)
    assert named["forecast_totals"].claims[0] == pytest.approx(expected, rel=0.005)
    assert piecewise["forecasts"].cost.isna().all()
    assert "no costs (so it counts claims only) and no warranty terms" in " ".join(piecewise.findings)
    assert "beyond the oldest age" in " ".join(piecewise.warnings)


@pytest.mark.slow
def test_a_claim_for_two_parts_is_one_claim_and_two_spares(warehouse):
    tables = steady_tables(claim_id=range(366), failure_code="A")
    both = {
        name: [*values, *values] if name in ("serial", "claim_id", "failure_date") else values
        for name, values in tables["claims"].items()
    }
    codes = {"failure_code": ["A", "B"], "component": ["pump", "valve"]}
    load_frames(
        warehouse, **tables | {"claims": both | {"failure_code": ["A"] * 366 + ["B"] * 366}}, failure_codes=codes
    )
    totals = warehouse.analyze("forecast", months=1)["forecast_totals"].set_index("subject")
    assert list(totals.claims[["all", "pump", "valve", "A", "B"]]) == pytest.approx([31] * 5, rel=0.02)
    assert totals.cost["all"] == pytest.approx(2 * totals.cost["pump"])
    alone = warehouse.analyze("forecast", months=1, scope="component", subject="pump")["forecast_totals"]
    assert alone[["subject", "claims"]].values.tolist() == [["pump", totals.claims["pump"]]]


@pytest.mark.slow
def test_the_benchmarks_count_as_the_warehouse_does(warehouse):
    simulated = fleets.simulate("weibull", 1, units=10_000)
    load_simulated(warehouse, simulated, with_lag=True)
    fleet = simulated.known(24, with_lag=True)
    projection = project_claims(fleet, 12)
    totals = warehouse.analyze("forecast", as_of=fleet.as_of)["forecast_totals"]
    columns = ["claims", "claims_lower", "claims_upper", "cost", "cost_lower", "cost_upper"]
    assert of_unit(totals).loc[0, columns].tolist() == pytest.approx(predict(fleet, projection.moments, 0.95).cell(-1))
    assert totals[totals.scope == "failure_code"].claims.sum() == pytest.approx(of_unit(totals).claims[0])
    assert projection.new_units == pytest.approx(((simulated.built <= 729) & (simulated.sold > 729)).sum(), rel=0.01)


@pytest.mark.slow
def test_dates_known_only_to_the_month_give_much_the_same_forecast(warehouse):
    simulated = fleets.simulate("weibull", 2, units=30_000)
    sold, failed = (np.datetime64("2022-01") + fleets.MONTH_OF[days] for days in (simulated.sold, simulated.failed))
    months, counts = np.unique(sold[simulated.sold <= fleets.month_end(36)], return_counts=True)
    kept = simulated.failed <= fleets.month_end(36)
    load_frames(
        warehouse,
        sales={"model": "M", "sale_date": months.astype(str), "quantity": counts},
        claims={
            "model": "M",
            "sale_date": sold[simulated.unit][kept].astype(str),
            "failure_date": failed[kept].astype(str),
        },
        warranties={"model": ["M"], "months": [24]},
    )
    daily = project_claims(simulated.known(36), 12).moments.mean[:, -1].sum()
    assert warehouse.analyze("forecast")["forecast_totals"].claims[0] == pytest.approx(daily, rel=0.05)


def test_the_interval_of_one_rate_is_the_negative_binomials():
    """Four claims so far and twice the exposure ahead."""
    fleet = fleets.simulate("constant", 0, units=2000).known(30)
    mean = np.array([[8.0], [0], [0], [0]])
    assert predict(fleet, separate_moments(mean, 2 * mean), 0.95).cell(0)[1:3] == stats.nbinom(4.5, 1 / 3).interval(
        0.95
    )


@pytest.mark.slow
@pytest.mark.parametrize("family", ["weibull", "lognormal", "weak"])
def test_intervals_hold_what_comes(family):
    held, errors = [], []
    for seed in range(60):
        simulated = fleets.simulate(family, 5000 + seed, units=20_000)
        fleet = simulated.known(30, with_lag=True)
        claims, lower, upper, _, least, most = predict(fleet, project_claims(fleet, 12).moments, 0.8).cell(-1)
        came, cost = simulated.outcome(30)
        held.append((lower <= came <= upper, least <= cost <= most))
        errors.append(claims / came - 1)
    # The intervals allow for drift to come, which these fleets lack, so they hold rather more often than they say.
    assert np.mean(held, axis=0) == pytest.approx([0.85, 0.85], abs=0.14)
    assert abs(np.median(errors)) < 0.04


@pytest.mark.slow
def test_a_back_test_is_the_forecast_of_its_day_beside_what_came(warehouse):
    simulated = fleets.simulate("weibull", 3, units=10_000)
    load_simulated(warehouse, simulated)
    result = warehouse.analyze("backtest", as_of="2024-07-10", dates=2)
    tests = result["backtests"]
    assert [str(day) for day in tests.cut_off] == ["2023-06-30", "2023-12-31"]
    assert list(tests.actual) == [simulated.outcome(18, 6)[0], simulated.outcome(24, 6)[0]]
    assert tests.actual_cost[1] == pytest.approx(simulated.outcome(24, 6)[1])
    assert (
        tests.claims[1]
        == of_unit(warehouse.analyze("forecast", as_of="2023-12-31", months=6)["forecast_totals"]).claims[0]
    )
    assert (tests.naive_error < -0.3).all()
    assert "has held up" in result.findings[0]
    assert "must be the last day of a month" in warehouse.analyze("backtest", cut_off="2023-06-15").warnings[-1]
    assert "untested" in warehouse.analyze("backtest", as_of="2022-06-30").findings[0]


def test_a_back_test_allows_for_claims_that_are_not_in_yet():
    simulated = fleets.simulate("constant", 4)
    row = compare_with_actual(simulated.known(24, with_lag=True), simulated.known(30, with_lag=True), 6, 0.95)
    assert row.actual < 0.9 * simulated.outcome(24, 6)[0]
    assert row.actual + row.unreported == pytest.approx(simulated.outcome(24, 6)[0], rel=0.03)
    assert row.naive == pytest.approx(row.claims, rel=0.15)
    assert not verdict("M", [row], 6, 0.95).warning
    assert verdict("M", [row._replace(actual=2 * row.actual, held=False)], 6, 0.95).warning


@pytest.mark.slow
def test_titans_old_gpus_have_not_earned_trust(warehouse):
    # The reference leaves out the one GPU that failed on its first day. With it, the Weibull expects a third fewer.
    records = [r for r in shared_records("public/titan_gpu_old.csv") if r["first_seen"] < r["last_seen"]]
    units = [
        {"serial": r["serial"], "model": "GPU", "sale_date": r["first_seen"], "end_date": r["last_seen"]}
        for r in records
    ]
    claims = [
        {"serial": r["serial"], "failure_date": r["last_seen"]}
        for r in records
        if r["outcome"] in ("dbe", "otb", "both")
    ]
    load_frames(warehouse, units=units, claims=claims, models={"model": ["GPU"], "repairable": [False]})
    expected = public_answers("titan_gpu_old")["backtest"][0]
    plain = warehouse.analyze("backtest", cut_off="2015-12-31", distribution="weibull")
    (row,) = plain["backtests"].itertuples()
    assert (row.claims, row.actual) == pytest.approx((expected["forecast_next_182_days"], 609), rel=0.002)
    assert "has not earned trust" in " ".join(plain.warnings)
    piecewise = warehouse.analyze("backtest", as_of="2016-12-31")
    assert "has not earned trust" in " ".join(piecewise.warnings)


def test_life_data_modes_are_forecast_apart(warehouse):
    records = shared_records("public/device_g.csv")
    lives = [
        {"age": r["kilocycles"], "failed": r["failed"], "failure_code": r["mode"] if r["failed"] == "1" else ""}
        for r in records
    ]
    warehouse.load("life_data", write_records("device.csv", lives))
    ages, added = np.array([float(r["kilocycles"]) for r in records]), 0
    for mode in ("surge", "wearout"):
        sample = stats.CensoredData.right_censored(ages, [r["mode"] != mode for r in records])
        added += np.diff(-stats.weibull_min(*stats.weibull_min.fit(sample, floc=0)).logsf([300, 400]))[0]
    (total,) = warehouse.analyze("forecast", horizon=100)["forecast_totals"].itertuples()
    assert total.claims == pytest.approx(8 * -math.expm1(-added), rel=1e-3)
    assert total.claims_lower < total.claims < total.claims_upper <= 8


def test_bounds_of_nothing_are_plain_zeros():
    fleet = fleets.simulate("constant", 0, units=2000).known(30)
    mean = np.array([[0, 40.0], [0, 0], [0, 0], [0, 0]])
    predicted = predict(fleet, separate_moments(mean, 20 * mean**2), 0.95)
    assert not np.signbit(predicted.cell(0)).any()
    assert predicted.cell(1)[4] == 0


def test_a_back_test_of_next_to_no_claims_is_no_test():
    simulated = fleets.simulate("constant", 4, units=2000)
    row = compare_with_actual(simulated.known(24), simulated.known(30), 6, 0.95)
    found = verdict("M", [row._replace(claims=0.9, naive=0.5, actual=0, unreported=0, held=True)], 6, 0.95)
    assert "untested" in found.text
    assert not found.warning


@pytest.mark.slow
def test_a_no_fault_claim_older_than_the_population_does_not_stop_it(load):
    warehouse = load(
        units="serial,model,sale_date / 1,M,2024-03-01 / 2,M,2024-03-01",
        failure_codes="failure_code,is_failure / A,yes / NFF,no",
        claims="serial,model,sale_date,failure_date,failure_code / 1,M,,2024-06-01,A / 9,M,2024-01-01,2024-01-20,NFF",
    )
    assert of_unit(warehouse.analyze("forecast")["forecast_totals"]).claims[0] > 0

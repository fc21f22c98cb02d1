"""Repairable systems, against the tractors case, public data sets, hand sums and plain loops."""

import math

import numpy as np
import pytest
from scipy import optimize

from helpers import SEEDS, expected_figures, public_answers, rows, shared_records, write_records
from relwarehouse import Warehouse
from relwarehouse.plugin import Group, Records
from relwarehouse_plugins.nhpp import hypotheses, nhpp
from relwarehouse_plugins.nhpp.histories import Histories
from relwarehouse_plugins.nhpp.mcf import mean_cumulative
from relwarehouse_plugins.nhpp.observed_rates import duane_points
from relwarehouse_plugins.nhpp.processes import fit_candidate_processes, fit_power_law

pytestmark = pytest.mark.xdist_group("nhpp")


@pytest.fixture(scope="module")
def agrees():
    values = expected_figures("tractors")

    def check(prefix, **found):
        for name, value in found.items():
            expected = values[f"{prefix}.{name.removesuffix('_')}"]
            assert value == pytest.approx(expected["value"], abs=expected["tolerance"]), f"{prefix}.{name}"

    check.values = values
    return check


@pytest.fixture(scope="module")
def tractors(tmp_path_factory):
    warehouse = Warehouse(tmp_path_factory.mktemp("tractors") / "tractors.duckdb")
    warehouse.load("events", SEEDS / "tractors" / "events.csv")
    return warehouse


@pytest.fixture(scope="module")
def usual(tractors):
    return tractors.analyze("nhpp", confidence=0.9, horizon=500)


def pick(analysis, table, model, system=None, **columns):
    frame = analysis[table]
    frame = frame[(frame.model == model) & (frame.system.isna() if system is None else frame.system == system)]
    for name, value in columns.items():
        frame = frame[frame[name] == value]
    (row,) = frame.itertuples()
    return row


def one_system(ages, end):
    return Histories.of(np.zeros(len(ages)), ages, [end])


@pytest.mark.slow
def test_the_headline_figures_of_the_demo(usual):
    assert pick(usual, "nhpp_fits", "Prototypes").beta == pytest.approx(0.8449, abs=5e-5)
    assert pick(usual, "nhpp_fits", "Usher").laplace_u == pytest.approx(1.7128, abs=5e-5)


def test_the_prototypes_jointly(usual, tractors, agrees):
    fleet = pick(usual, "nhpp_fits", "Prototypes")
    agrees("fleet.mle", beta=fleet.beta, lambda_=fleet.crow_lambda)
    agrees("fleet.mle", beta_lower_90=fleet.beta_lower, beta_upper_90=fleet.beta_upper)
    curve = usual["mcf"].query("model == 'Prototypes' and age <= 400")
    agrees("fleet", mcf_400h=curve.mcf.iloc[-1], constant_rate_mtbf=fleet.cumulative_mtbf)
    agrees("fleet", total_hours=fleet.cumulative_mtbf * fleet.failures)
    likelihood = usual["nhpp_processes"].query("model == 'Prototypes'").set_index("process")
    gain = likelihood.log_likelihood["power law"] - likelihood.log_likelihood["constant"]
    agrees("fleet.mle", p_beta_equals_1=math.erfc(math.sqrt(gain)))
    assert likelihood.best.idxmax() != "power law"
    common = pick(usual, "nhpp_tests", "Prototypes", test="common_beta")
    agrees("common_beta", **{"standard": common.statistic, "standard.p": common.p_value})

    timed = tractors.analyze("nhpp", model="Prototypes", time_terminated=True, age=0, horizon=400)
    fleet, common = pick(timed, "nhpp_fits", "Prototypes"), pick(timed, "nhpp_tests", "Prototypes", test="common_beta")
    agrees("fleet", **{"laplace": fleet.laplace_u, "mle.expected_failures_400h": fleet.expected_failures / 5})
    agrees("common_beta", **{"all_time_terminated": common.statistic, "all_time_terminated.p": common.p_value})
    for machine in "12345":
        agrees(f"machine_{machine}", laplace_time_terminated=pick(timed, "nhpp_fits", "Prototypes", machine).laplace_u)


@pytest.mark.slow
def test_each_prototype_and_the_equivalent_system(usual, tractors, agrees):
    # Time-terminated, the unbiased estimate is the dissertation's (N - 1) / S.
    unbiased = tractors.analyze("nhpp", model="Prototypes", method="unbiased", time_terminated=True)
    cases = [(f"machine_{machine}", "nhpp_fits", machine, machine) for machine in "12345"]
    for name, table, system, tested in [*cases, ("equivalent", "nhpp_equivalent", None, "(equivalent)")]:
        mle, other = (pick(analysis, table, "Prototypes", system) for analysis in (usual, unbiased))
        agrees(f"{name}.mle", beta=mle.beta, lambda_=mle.crow_lambda)
        agrees(f"{name}.n_minus_1", beta=other.beta, lambda_=other.crow_lambda)
        test = pick(usual, "nhpp_tests", "Prototypes", tested, test="cramer_von_mises")
        agrees(name, laplace=mle.laplace_u, cvm=test.statistic)
        assert (test.verdict == "the power law fits") == (agrees.values[f"{name}.cvm_verdict"]["value"] == "pass")
    agrees("fleet", failures=[pick(usual, "nhpp_fits", "Prototypes", machine).failures for machine in "12345"])


@pytest.mark.parametrize(("name", "failures"), [("machine_1", 5), ("machine_3", 8), ("equivalent", 34)])
def test_critical_values_of_the_fit_test(agrees, name, failures):
    agrees(name, cvm_critical_10pct=np.quantile(hypotheses._simulated_statistics(failures), 0.9))


def test_usher(usual, tractors, agrees):
    fit = pick(usual, "nhpp_fits", "Usher")
    agrees("usher", laplace=fit.laplace_u, beta=fit.beta, lambda_=fit.crow_lambda)
    agrees("usher", lambda_times_beta=fit.beta * fit.crow_lambda, reliability_4123_4623=fit.mission_reliability)
    agrees("usher", beta_lower_90=fit.beta_lower, beta_upper_90=fit.beta_upper)
    agrees("usher", laplace_p=pick(usual, "nhpp_tests", "Usher", test="laplace").p_value)
    agrees(
        "usher",
        beta_unbiased=pick(tractors.analyze("nhpp", model="Usher", method="unbiased"), "nhpp_fits", "Usher").beta,
    )
    assert fit.current_mtbf == pytest.approx(4123 / (6 * fit.beta))
    # MIL-HDBK-189's statistic is 2S = 2N / beta, on 2(N - 1) degrees of freedom.
    handbook = pick(usual, "nhpp_tests", "Usher", test="mil_hdbk_189")
    assert (handbook.statistic, handbook.degrees_of_freedom) == pytest.approx((12 / fit.beta, 10))


def test_a_trend_is_said_in_words_with_a_warning_against_fitting_the_gaps(usual):
    said = [text for text in usual.findings if "Laplace" in text]
    assert sorted(text.split(",")[0] for text in said) == [
        "Grampus: reliability is improving",
        "Prototypes: reliability is steady",
        "Usher: reliability is worsening",
    ]
    assert all(("times between failures" in text) != ("steady" in text) for text in said)
    assert any("Grampus: the power law does not fit" in text for text in usual.warnings)


def test_grampus_whose_overhauls_are_no_failures(usual, agrees):
    fit, tests = pick(usual, "nhpp_fits", "Grampus"), usual["nhpp_tests"].query("model == 'Grampus' and system.isna()")
    tests = tests.set_index("test")
    agrees("grampus", failures=fit.failures)
    agrees(
        "grampus.all_58", laplace=fit.laplace_u, beta=fit.beta, lambda_=fit.crow_lambda, laplace_p=tests.p_value.laplace
    )
    agrees("grampus.all_58", cvm=tests.statistic.cramer_von_mises, cvm_p=tests.p_value.cramer_von_mises)
    curve = usual["mcf"].query("model == 'Grampus'")
    for bins in (5, 10):
        counts = np.histogram(curve.age, bins, (0, 22575), weights=curve.failures)[0]
        agrees("grampus", **{f"counts_{bins}_bins": counts.tolist()})
    ages = np.repeat(curve.age, curve.failures.astype(int)).to_numpy()
    early = one_system(ages[ages < 16000], 16000)
    fit, trend, test = fit_power_law(early), hypotheses.laplace(early), hypotheses.cramer_von_mises(early)
    agrees("grampus.to_16000", beta=fit.beta.value, lambda_=fit.crow_lambda, laplace=trend.statistic)
    agrees("grampus.to_16000", laplace_p=trend.p_value, cvm=test.statistic, cvm_p=test.p_value)


def test_public_data_sets(warehouse):
    ages = {"halfbeak": "kilohours", "crow_three_systems": "hours", "cylinder": "days", "machine_h_cost": "hours"}
    events = [
        {"model": name, "system": row["unit"], "age": row[age], "event": "failure" if int(row["events"]) else "end"}
        | {"count": int(row["events"]) or 1, "cost": row.get("cost") if int(row["events"]) else None}
        for name, age in ages.items()
        for row in shared_records(f"public/{name}.csv")
    ]
    warehouse.load("events", write_records("events.csv", events))
    analysis = warehouse.analyze("nhpp", time_terminated=True, most_systems=0)
    for name in ("halfbeak", "crow_three_systems", "cylinder"):
        fit, answer = pick(analysis, "nhpp_fits", name), public_answers(name)["power_law"]
        process = analysis["nhpp_processes"].query("model == @name and process == 'power law'").iloc[0]
        found = fit.failures, fit.beta, fit.crow_lambda, fit.laplace_u, process.log_likelihood
        expected = [answer[key] for key in ("events", "beta", "lambda", "laplace_z", "loglik")]
        assert found == pytest.approx(expected, rel=1e-5, abs=0)
    for name, key, mean, error in (
        ("cylinder", "mcf", "mcf", "std_error"),
        ("machine_h_cost", "mcf_events", "mcf", "std_error"),
        ("machine_h_cost", "mcf_cost", "mean_cost", "cost_std_error"),
    ):
        curve, answer = analysis["mcf"].query("model == @name"), public_answers(name)[key]
        at = curve.iloc[np.searchsorted(curve.age, answer["t"], side="right") - 1]
        assert at[mean].tolist() == pytest.approx(answer["mcf"], rel=1e-6)
        assert at[error].tolist() == pytest.approx(answer["se_robust"], rel=1e-6)


def test_aircraft_differ_in_rate():
    records = shared_records("public/proschan_aircon.csv")
    system = np.unique([row["aircraft"] for row in records], return_inverse=True)[1]
    gaps = np.array([float(row["gap_hours"]) for row in records])
    ages = np.concatenate([np.cumsum(gaps[system == aircraft]) for aircraft in dict.fromkeys(system)])
    fit = fit_power_law(Histories.of(system, ages, np.bincount(system, gaps)))
    steady = type(fit)(fit.histories, "mle", fit.beta._replace(value=1), 0, 0, 0.95)
    answer = public_answers("proschan_aircon")["equal_rate_lr_test"]
    assert hypotheses.common_rate(steady) == pytest.approx((answer["chisq"], answer["df"], answer["p"]))


def test_a_system_that_enters_late_is_not_at_risk_before(load):
    warehouse = load(events="system,age,event / A,200,end / B,50,failure / B,200,end / C,100,start / C,200,end")
    analysis = warehouse.analyze("nhpp")
    assert rows(warehouse, "select age, at_risk, mcf from latest.mcf") == [(50, 2, 0.5)]
    fleet = pick(analysis, "nhpp_fits", "events")
    assert (fleet.cumulative_mtbf, fleet.status[:16]) == (500, "too few failures")


def late_entries(random, systems=30, beta=1.5):
    entry = random.choice([0, 2, 5], systems).astype(float)
    end = entry + random.integers(1, 8, systems)
    system = np.repeat(np.arange(systems), random.poisson(0.3 * (end**beta - entry**beta)))
    ages = random.uniform(entry[system] ** beta, end[system] ** beta) ** (1 / beta)
    return system, ages, end, entry


def test_the_robust_variance_equals_a_sum_over_systems():
    random = np.random.default_rng(1)
    system, ages, end, entry = late_entries(random)
    ages, costs = np.ceil(ages), random.uniform(1, 9, len(ages))
    curve = mean_cumulative(Histories.of(system, ages, end, entry), costs)
    observed = (entry[:, None] < curve.age) & (curve.age <= end[:, None])
    added = np.zeros(observed.shape)
    np.add.at(added, (system, np.searchsorted(curve.age, ages)), costs)
    means = added.sum(axis=0) / observed.sum(axis=0)
    residuals = np.cumsum(observed * (added - means) / observed.sum(axis=0), axis=1)
    assert curve.mean == pytest.approx(np.cumsum(means))
    assert curve.std_error == pytest.approx(np.sqrt((residuals**2).sum(axis=0)))


def test_fits_with_late_entry_equal_a_general_optimiser():
    system, ages, end, entry = late_entries(np.random.default_rng(2))
    likelihoods = {
        "power law": lambda rate, b: np.log(rate * b * ages ** (b - 1)).sum() - rate * (end**b - entry**b).sum(),
        "log-linear": lambda rate, b: (
            np.log(rate * np.exp(b * ages)).sum() - rate * (np.expm1(b * end) - np.expm1(b * entry)).sum() / b
        ),
    }
    histories = Histories.of(system, ages, end, entry)
    fitted = {process.name: process for process in fit_candidate_processes(histories)}
    for name, likelihood in likelihoods.items():
        best = optimize.minimize(lambda x, f=likelihood: -f(*np.exp(x)), [-1, -2.5], method="Nelder-Mead", tol=1e-10)
        assert fitted[name][1:] == pytest.approx([*np.exp(best.x), -best.fun], rel=1e-5)
    assert fit_power_law(histories, "unbiased").method == "mle"


def test_grouped_counts_by_hand(load):
    # 4 failures in (0, 100] and 16 by 400, none of them in (100, 200]: the likelihood is 4 ln a + 12 ln(1 - sqrt(a))
    # with a = (1/4)^beta, whose maximum is at sqrt(a) = 0.4.
    warehouse = load(events="system,age,count / A,100,4 / A,200,0 / A,400,12")
    fit = pick(warehouse.analyze("nhpp", grouped=True), "nhpp_fits", "events")
    assert fit.beta == pytest.approx(math.log(0.4) / math.log(0.5), rel=1e-6)
    assert fit.crow_lambda * 400**fit.beta == pytest.approx(16)


def test_duane_points_are_on_the_fleets_clock():
    time, mtbf = duane_points(Histories.of([0, 1], [10, 40], [20, 50]))
    assert (time.tolist(), mtbf.tolist()) == ([20, 60], [20, 30])


def test_bounds_and_tests_hold_on_simulated_machines():
    random, held, alarms = np.random.default_rng(3), [], []
    for _ in range(150):
        system, ages, end, entry = late_entries(random, 12, beta=1)
        histories = Histories.of(system, ages, end, entry)
        alarms.append([test(histories).p_value < 0.1 for test in (hypotheses.laplace, hypotheses.mil_hdbk)])
        fit = fit_power_law(Histories.of(*late_entries(random, 12)), confidence=0.9)
        truths = (
            (fit.beta, 1.5),
            (fit.intensity(9), 0.3 * 1.5 * 3),
            (fit.expected_failures(np.array([4.0]), 5, np.ones(1)), 5.7),
        )
        held.append([estimate.lower < truth < estimate.upper for estimate, truth in truths])
    assert np.mean(alarms, axis=0) == pytest.approx([0.1] * 2, abs=0.065)
    assert np.mean(held, axis=0) == pytest.approx([0.9] * 3, abs=0.065)


UNITS = "serial,model,sale_date / A,M,2024-01-01 / B,M,2024-01-01 / C,M,2024-01-21 / D,N,2024-01-01"
CLAIMS = (
    "serial,failure_date,cost / A,2024-01-11,10 / A,2024-01-11,5 / A,2024-01-26,20 / C,2024-01-31,30 / D,2024-01-05,1 / "
    "B,2024-03-01,99"
)


@pytest.mark.slow
def test_claims_of_repairable_models_are_events(load):
    warehouse = load(units=UNITS, claims=CLAIMS, models="model,repairable / N,no")
    analysis = warehouse.analyze("nhpp", as_of="2024-02-05")
    assert "The rate is steady (p = 0.95 for a trend)." in analysis.findings[0]
    fleet = analysis["nhpp_fits"]
    # A and B are observed for 35 days and C for 15. A's two claims of one day are one failure.
    assert fleet[["model", "systems", "failures"]].values.tolist() == [["M", 3, 3]]
    assert fleet.cumulative_mtbf[0] == pytest.approx(85 / 3)
    assert rows(warehouse, "select age, at_risk, mcf, mean_cost from latest.mcf order by age") == [
        pytest.approx((10, 3, 2 / 3, 15)),
        pytest.approx((25, 2, 2 / 3 + 1 / 2, 25)),
    ]


def test_events_split_by_an_attribute_and_odd_histories_are_named(load):
    warehouse = load(
        events="model,system,age,event,site / M,A,0,failure,x / M,A,5,failure,x / M,A,9,end,x / M,B,9,end,y / "
        "N,C,0,start,x / N,C,5,start,x / N,C,9,end,x"
    )
    fits = warehouse.analyze("nhpp", by="site")["nhpp_fits"].query("system.isna()").set_index(["model", "group_value"])
    assert fits.failures["M"].tolist() == [2, 0]
    assert fits.status["M", "y"] == "no estimate: no failures"
    assert fits.status["N", "x"] == "System C has several starts. Add an end event to each observation period."


def test_it_is_a_plain_function():
    columns = {"from_events": 1, "entry_age": 0, "end_age": 10, "systems": [1, np.nan], "system": 1, "age_from": 5}
    columns |= {"age_to": 5, "failures": 3, "cost": np.nan}
    events = {name: np.broadcast_to(np.asarray(values, float), 2) for name, values in columns.items()}
    result = nhpp(Records(events | {"name": [None, "A"]}, group=Group()))
    assert result.tables["nhpp_fits"][0].beta == pytest.approx(1 / math.log(2))


def test_a_rise_that_shows_only_across_systems_is_not_called_steady(load):
    # The old machine fails far more often than the young one, and each evenly over its own ages.
    old = [f"old,{age},failure" for age in np.arange(90.25, 100, 0.5)]
    events = [
        "system,age,event",
        "young,20,failure",
        "young,30,failure",
        "young,50,end",
        "old,90,start",
        "old,100,end",
        *old,
    ]
    warehouse = load(events=" / ".join(events))
    assert pick(warehouse.analyze("nhpp"), "nhpp_fits", "events").trend == "steady"
    assert any(
        "Across systems the rate rises" in figure for (figure,) in rows(warehouse, "select figure from latest.figures")
    )

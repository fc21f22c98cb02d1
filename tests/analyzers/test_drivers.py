import json
import math
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from helpers import SEEDS, rows
from relwarehouse import RelwarehouseError, Warehouse
from relwarehouse.store.evidence import evidence_condition
from relwarehouse_plugins._warranty.causes import inputs
from relwarehouse_plugins._warranty.causes.at_risk import Failures, RiskSets
from relwarehouse_plugins._warranty.causes.attributes import PRODUCTION_DATE, Facet, date_facets
from relwarehouse_plugins._warranty.causes.candidates import best_candidate, continuous, log_p_value
from relwarehouse_plugins._warranty.causes.exposure import exposure_of
from relwarehouse_plugins._warranty.causes.lot_variation import lot_variation
from relwarehouse_plugins._warranty.causes.rate_model import RateModel
from relwarehouse_plugins._warranty.causes.search import Search
from relwarehouse_plugins._warranty.causes.terms import Condition, Term
from relwarehouse_plugins._warranty.causes.units import Calendar, Units, Windows
from relwarehouse_plugins.drivers.verdicts import verdicts_of
from traced_fleets import AS_OF, BAD_BATCH, BATCH_RATIO, HOT_RATIO, SUPPLIER_RATIO, traced_fleet

pytestmark = pytest.mark.xdist_group("drivers")

TODAY = 20_000  # days since 1970


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    warehouse = Warehouse(tmp_path_factory.mktemp("traced") / "traced.duckdb")
    for kind, frame in traced_fleet()[0].items():
        warehouse.load(kind, frame)
    return warehouse


@pytest.fixture(scope="module")
def found(fleet):
    return fleet.analyze("drivers", as_of=AS_OF, confidence=0.99)


def flagged(analysis, subject):
    table = analysis["drivers"]
    return table[table.flagged & (table.subject == subject)].set_index(["attribute", "level"])


def finding_about(analysis, words):
    (text,) = [text for text in analysis.findings if words in text.partition(". ")[0]]
    return text


@pytest.mark.slow
def test_markets_and_supplier_stand_and_the_plant_that_has_both_only_looks_guilty(found):
    board = flagged(found, "board")
    truths = {("market", "ES"): HOT_RATIO, ("market", "IT"): HOT_RATIO, ("board_supplier", "O'Cheap"): SUPPLIER_RATIO}
    assert set(board.index) == set(truths)
    assert all(board.lower[key] < truth < board.upper[key] for key, truth in truths.items())
    (plant,) = found["drivers"].query("subject == 'board' and attribute == 'plant'").itertuples()
    assert (plant.model, plant.flagged, plant.verdict) == ("all", False, "explained by others")
    assert plant.crude_ratio > 2.5
    assert plant.lower < 1.05 < plant.upper
    assert "market" in plant.related
    assert "board_supplier" in plant.related
    assert "plant South only look worse" in " ".join(found.findings)
    assert "association" in finding_about(found, "market ES or IT")


def test_a_batch_is_watched_and_priced_to_the_end_of_its_parts_own_cover(found):
    (batch,) = flagged(found, "pump").itertuples()
    failures = traced_fleet()[1].query("component == 'pump' and batch == @BAD_BATCH")
    is_past = failures.failure_date <= AS_OF
    assert batch.Index == ("pump_batch", BAD_BATCH)
    assert batch.failures == is_past.sum()
    assert batch.lower < BATCH_RATIO < batch.upper
    assert batch.excess_cost == pytest.approx(100 * (batch.failures - batch.expected))
    assert batch.cost_to_come == pytest.approx(100 * (~is_past).sum() * (1 - 1 / BATCH_RATIO), rel=0.3)


def test_numbers_and_dates_in_text_are_searched_for_a_threshold(found):
    (((attribute, level), _),) = flagged(found, "seal").iterrows()
    assert attribute == "torque"
    assert float(level.removeprefix("from ")) == pytest.approx(56, abs=1)
    assert list(flagged(found, "fan").index) == [("cured_on", "from 2023-02-01")]


@pytest.mark.slow
def test_attributes_that_cannot_be_told_apart_are_both_named_and_priced_once(found):
    belt = flagged(found, "belt")
    assert set(belt.index) == {("line", "B"), ("status", "crew B")}
    assert sorted(belt.verdict) == ["cannot be told apart", "stands"]
    assert belt.excess_cost.count() == 1
    assert "cannot tell this apart" in finding_about(found, "belt")


def test_a_bad_period_is_narrowed_to_the_plant_that_had_it(found):
    hose = flagged(found, "hose")
    assert set(hose.index) == {("plant", "North"), ("production_date", "2023-01-01 to 2023-06-30")}
    assert hose.driver.nunique() == 1
    assert hose.lower.iloc[0] < 10 < hose.upper.iloc[0]


def test_a_worse_model_is_no_driver_and_useless_attributes_are_named(found):
    assert flagged(found, "lamp").empty
    search = found["driver_searches"].set_index("subject").loc["lamp"]
    assert (search.models, search.units, search.drivers) == ("M1, M2", 8_000, 0)
    for words in ("motor_number: nearly unique", "workshop: recorded only for failed"):
        assert words in search.left_out


def test_each_finding_picks_out_the_claims_behind_it(fleet, found):
    stored = rows(fleet, "select claims, at_stake from latest.findings where at_stake is not null")
    standing = found["drivers"].query("verdict == 'stands' and cost_to_come.notna()")
    totals = standing.groupby(["subject", "driver"])[["failures", "cost_to_come"]].sum()
    counts = [f"count(*) filter (where {evidence_condition(json.loads(claims))})" for claims, _ in stored]
    picked = zip(
        rows(fleet, f"select {', '.join(counts)} from summary.claims")[0], (row[1] for row in stored), strict=True
    )
    assert np.array(sorted(picked)) == pytest.approx(np.array(sorted(totals.to_numpy().tolist())))


@pytest.mark.slow
def test_selecting_a_subject_changes_nothing_and_an_attribute_can_be_ignored(fleet, found):
    alone = fleet.analyze("drivers", subject="belt", ignore="line", as_of=AS_OF, confidence=0.99, store=False)
    (row,) = flagged(alone, "belt").itertuples()
    assert row.Index == ("status", "crew B")
    assert row.lower == pytest.approx(flagged(found, "belt").lower[row.Index], rel=0.01)
    with pytest.raises(RelwarehouseError, match="Did you mean plant"):
        fleet.analyze("drivers", ignore="plnt", store=False)


def test_a_sample_of_the_unfailed_units_gives_nearly_the_same_and_says_so(fleet, found, monkeypatch):
    monkeypatch.setattr(inputs, "_MOST_CELLS", 70_000)
    sampled = fleet.analyze("drivers", subject="board", as_of=AS_OF, confidence=0.99, store=False)
    part, whole = flagged(sampled, "board").sort_index(), flagged(found, "board").sort_index()
    assert list(part.failures) == list(whole.failures)
    assert list(part.ratio) == pytest.approx(list(whole.ratio), rel=0.15)
    assert "one in 3 of the unfailed units" in " ".join(sampled.warnings)


def test_the_day_on_which_a_unit_was_last_seen_is_no_attribute(warehouse):
    units = pd.DataFrame({"serial": range(400), "model": "M", "sale_date": "2023-01-01", "seen_until": "2024-01-01"})
    units.loc[:39, "seen_until"] = "2023-06-01"
    warehouse.load("units", units)
    warehouse.load("claims", pd.DataFrame({"serial": range(30), "failure_date": "2023-06-01", "failure_code": "F1"}))
    found = warehouse.analyze("drivers")
    assert len(found["driver_searches"])
    assert "seen_until" not in found["drivers"].to_string() + found["driver_searches"].to_string()


@pytest.mark.slow
def test_lots_without_serials_are_searched_by_code_with_the_attributes_of_production(warehouse):
    random, months = np.random.default_rng(0), pd.date_range("2023-01-01", periods=16, freq="MS")
    lots = pd.DataFrame({"production_date": months.repeat(2), "site": ["East", "West"] * 16})
    lots = lots.assign(lot=[f"L{number}" for number in range(32)], model="M", quantity=500)
    claims = lots.loc[lots.index.repeat(random.poisson(np.where(lots.site == "West", 18, 6)))]
    failed = claims.production_date + pd.to_timedelta(random.integers(1, 360, len(claims)), "D")
    warehouse.load("production", lots)
    warehouse.load("warranties", pd.DataFrame({"months": [12]}))
    warehouse.load("claims", pd.DataFrame({"lot": claims.lot, "failure_date": failed, "failure_code": "F1"}))
    (row,) = warehouse.analyze("drivers")["drivers"].itertuples()
    assert (row.scope, row.subject, row.attribute, row.level, row.units) == (
        "failure_code",
        "F1",
        "site",
        "West",
        8_000,
    )
    assert row.lower < 3 < row.upper
    assert pd.isna(row.excess_cost)


@pytest.mark.slow
def test_trouble_in_one_model_is_found_and_not_charged_to_the_others(warehouse):
    for kind in ("models", "warranties", "failure_codes", "units", "claims"):
        warehouse.load(kind, SEEDS / "simulated-fleet" / f"{kind}.csv")
    analysis = warehouse.analyze("drivers")
    assert finding_about(analysis, "fan: ").startswith("HP-100 fan: units with design A")
    assert finding_about(analysis, "control board: ").startswith("HP-200 control board: units with lot 2024-05")
    assert set(analysis["drivers"].query("flagged").subject) == {"fan", "control board"}


@pytest.mark.slow
def test_unit_covers_agrees_with_the_counted_windows(fleet):
    days = "select model, cover, sum(units * (last_day - first_day)) from {} group by all order by all"
    counted = "(select *, 0 as cover from cover_counts union all by name from component_windows)"
    assert rows(fleet, days.format("unit_covers")) == rows(fleet, days.format(counted))


def at_risk_of(start, end, age, built=None, reported=(1.0,), **levels):
    """One model's units, which are watched from `start` to the age `end`, and fail at `age` if that is within it."""
    key, start = np.where(age <= end, np.arange(len(start)), np.nan), start.astype(float)
    facets = [Facet(name, "category", codes, list(map(str, range(codes.max() + 1)))) for name, codes in levels.items()]
    units = Units(
        model=Facet("model", "category", np.zeros(len(start), int), ["M"]),
        units=np.ones(len(start)),
        key=key,
        covers=[Windows(start, start, start + end, start + 730)],
        calendars=[Calendar(TODAY, np.array(reported))],
        facets=facets + ([] if built is None else date_facets(PRODUCTION_DATE, built.astype(float))),
    )
    return RiskSets(units).of({"M": 0}, Failures(*(values[age <= end] for values in (key, age, age))))


def month_of(day):
    return (date(1970, 1, 1) + timedelta(int(day))).month - 1


def test_exposure_equals_a_count_of_single_days():
    start, first, last = (np.array(days) + TODAY for days in ([-400.0, -90, -50], [-400, -60, -50], [-35, 0, np.nan]))
    edges, reported = np.array([0.0, 10, 45, 365]), np.linspace(0.1, 1, 50)
    calendars = [Calendar(TODAY, reported)]
    shape, days = exposure_of((start, first, last), np.zeros(3, int), calendars, edges)
    by_hand = np.zeros((3, 3, 12))
    for unit in range(2):
        for day in range(int(first[unit]) + 1, int(last[unit]) + 1):
            by_hand[unit, np.searchsorted(edges, day - start[unit]) - 1, month_of(day)] += reported[
                min(TODAY - day, 49)
            ]
    assert days[shape] == pytest.approx(by_hand)


def test_the_fit_equals_a_plain_poisson_regression_on_single_days():
    random = np.random.default_rng(0)
    start, one, other = TODAY - random.integers(30, 400, 300), *random.integers(0, 2, (2, 300))
    end, age = np.minimum(TODAY - start, 200), np.ceil(random.exponential(300 / (1 + one + 2 * other)))
    at_risk = at_risk_of(start, end, age, one=one, other=other)
    model = RateModel(at_risk, [Term(Condition(facet, (1,))) for facet in at_risk.units.facets])
    unit, day = np.nonzero(np.arange(1, 201) <= np.minimum(end, age)[:, None])
    failed, bands = day + 1 == age[unit], np.searchsorted(at_risk.edges, day + 1) - 1
    months = [month_of(each) for each in start[unit] + day + 1]
    design = np.column_stack([one[unit], other[unit], np.eye(12)[months], np.eye(bands.max() + 1)[bands]])
    precision = np.array([5.0**-2] * 2 + [0.7**-2] * 12 + [0] * (bands.max() + 1))

    def loss(coefficients):
        mean = np.exp(design @ coefficients - 5)
        value = mean.sum() - failed @ design @ coefficients + precision @ coefficients**2 / 2
        return value, design.T @ (mean - failed) + precision * coefficients

    plain = optimize.minimize(loss, np.zeros(len(precision)), jac=True, method="BFGS").x
    covariance = np.linalg.pinv(design.T * np.exp(design @ plain - 5) @ design + np.diag(precision))
    assert model.fit.coefficients == pytest.approx(plain[:14], abs=1e-3)
    assert model.fit.covariance[:2, :2] == pytest.approx(covariance[:2, :2], abs=1e-4)
    assert model.influence(0)[one == 1].sum() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(("failures", "expected"), [(3, 0.02), (8, 1.0), (20, 5.0), (150, 100.0)])
def test_the_p_value_of_few_failures_is_close_to_the_exact_one(failures, expected):
    facet = Facet("batch", "category", np.arange(2), ["bad", "rest"])
    found = best_candidate(facet, np.array([failures, 1e7]), np.array([expected, 1e7]), np.ones(2, bool))
    log_p = log_p_value(continuous(found.deviance, math.log(failures / expected)))
    assert log_p == pytest.approx(stats.poisson.logsf(failures - 1, expected), abs=0.7)


def test_the_spread_of_lots_is_recovered_despite_a_wild_lot():
    random = np.random.default_rng(0)
    failures = np.append(random.poisson(30 * random.lognormal(0, 0.3, 300)), 900).astype(float)
    assert lot_variation(failures, np.full(301, 31.4), np.zeros(301)).spread == pytest.approx(0.3, abs=0.04)


def seasonal_fleet(seed, month_spread, ratio=1):
    """Lots vary, failures wear out and follow the seasons, and the revision changes on a date."""
    random = np.random.default_rng(seed)
    built = TODAY - random.integers(30, 1_100, 6_000)
    revision, start = (built > TODAY - 600).astype(int), built + 20
    rate = 0.5 * random.lognormal(0, month_spread, 40)[(TODAY - built) // 30] * ratio**revision
    ages = 730 * (np.cumsum(random.exponential(size=(10, 6_000)), axis=0) / rate) ** 0.5
    is_kept = 1.8 * random.random(ages.shape) < 1 + 0.8 * np.cos((start + ages) / 58.13)
    age = np.ceil(np.where(is_kept, ages, np.inf).min(axis=0))
    return at_risk_of(start, np.minimum(TODAY - start, 730), age, built, revision=revision)


def test_varying_lots_age_and_season_raise_few_false_alarms_and_hide_no_real_change():
    searches = [Search(seasonal_fleet(seed, 0.4), "part_", 0.04, 1.2) for seed in range(70)]
    assert sum(bool(search.standing) for search in searches) <= 7  # a rate of 4% gives more once in 150 times
    verdicts = (verdicts_of(search, np.ones(len(search.at_risk.failed)), 0.95) for search in searches)
    assert any(each.kind == "lot variation" for found in verdicts for each in found)
    changed = [Search(seasonal_fleet(seed, 0.2, 3), "part_", 0.04, 1.2).standing for seed in range(3)]
    assert [[str(each.term) for each in terms] for terms in changed] == [["revision 1"]] * 3


def test_unreported_claims_do_not_make_older_units_look_worse():
    random, reported = np.random.default_rng(0), np.linspace(0.01, 1, 400)
    start = TODAY - random.integers(1, 900, 20_000)
    age = np.ceil(random.exponential(4_000, 20_000))
    age[random.random(20_000) > reported[np.clip(TODAY - start - age, 0, 399).astype(int)]] = np.inf
    fleet = (start, np.minimum(TODAY - start, 730), age, start)
    uncorrected, corrected = at_risk_of(*fleet), at_risk_of(*fleet, reported=reported)
    for at_risk, least, most in ((uncorrected, 1.8, math.inf), (corrected, 0.8, 1.2)):
        older = Term(Condition(at_risk.production_months, tuple(range(18))))
        assert least < math.exp(RateModel(at_risk, [older]).log_ratio(0)) < most
    assert not Search(corrected, "part_", 0.04, 1.2).standing


def test_a_mode_that_only_some_units_have_gets_a_lower_bound_and_no_ratio():
    new = (np.arange(2_000) < 500).astype(int)
    age = np.where(np.arange(2_000) < 20, 10.0 + 15 * np.arange(2_000), np.inf)
    search = Search(at_risk_of(np.full(2_000, TODAY - 365), np.full(2_000, 365), age, new=new), "part_", 0.04, 1.2)
    (verdict,) = verdicts_of(search, np.full(20, 50.0), 0.95)
    # At their rate, the other 1,500 units would have had 61 failures; 3.69 are the most that could give none.
    assert tuple(verdict.whole.ratio) == pytest.approx((math.inf, 61 / 3.69, math.inf), rel=0.05)
    assert (verdict.whole.expected, verdict.whole.excess_cost) == (0, 1_000)
    assert verdict.to_come.extrapolated > 0.9


def test_a_problem_does_not_seem_cured_because_the_latest_units_are_too_young_to_fail():
    for seed in range(5):
        random = np.random.default_rng(seed)
        start = TODAY - random.integers(1, 1_500, 20_000)
        age = np.where(start > TODAY - 400, np.ceil(900 * random.weibull(3, 20_000)), np.inf)
        (found,) = Search(at_risk_of(start, np.minimum(TODAY - start, 730), age, start), "part_", 0.04, 1.2).standing
        assert str(found.term).startswith("production_date from 2023-0")


def test_a_plant_that_looks_worse_than_either_of_its_two_causes_is_never_blamed_alone():
    named = []
    for seed in range(20):
        random = np.random.default_rng(seed)
        plant = random.integers(0, 2, 4_000)
        market, supplier = (random.random((2, 4_000)) < 0.12 + 0.76 * plant).astype(int)
        age = np.ceil(random.exponential(10_000 / 1.8 ** (market + supplier)))
        fleet = at_risk_of(np.full(4_000, TODAY - 365), np.full(4_000, 365), age, plant=plant, a=market, b=supplier)
        verdicts = verdicts_of(Search(fleet, "part_", 0.001, 1.2), np.ones(len(fleet.failed)), 0.95)
        named.append({each.term.attribute for each in verdicts if each.kind in ("stands", "cannot be told apart")})
    assert all(names & {"a", "b"} for names in named)
    assert {"a", "b"} in named

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from dealer_network import AS_OF, HOURS, claims_on, days, load_network, network
from helpers import rows, value
from relwarehouse import RelwarehouseError, Warehouse
from relwarehouse.store.evidence import evidence_condition
from relwarehouse_plugins.dealers.comparison import compare
from relwarehouse_plugins.dealers.likelihoods import Counts

pytestmark = pytest.mark.xdist_group("dealers")

PLANTED = {
    ("D05", "claims"),
    ("D06", "labour"),
    ("D07", "repeats"),
    ("D14", "no_fault"),
    ("D15", "before_expiry"),
    ("D16", "meter"),
}


def with_habits(units, claims):
    random = np.random.default_rng(2)

    def of(dealer, share):
        return (claims.dealer == dealer) & (random.random(len(claims)) < share)

    claims.loc[of("D06", 1), "pace"] *= 1.5
    claims.loc[of("D14", 0.3), "failure_code"] = "NFF"
    claims.loc[of("D16", 0.5), "usage"] = 1
    sold = claims.serial.map(units.set_index("serial").sale_date)
    moved = of("D15", 0.25) & (sold < AS_OF - days(740))
    claims.loc[moved, ["failure_date", "usage"]] = pd.DataFrame({"failure_date": sold + days(720), "usage": 7200})
    again = claims[of("D07", 0.3)].assign(failure_date=lambda own: own.failure_date + days(9), usage=np.nan)
    own = units[units.dealer == "D05"].sample(frac=0.5, random_state=random)
    invented = claims_on(random, own, 1 + 728 * random.random(len(own)) ** 2)
    # Neither one unit that fails again and again nor one mistyped figure says anything about a dealer.
    lemon = units[units.sale_date < AS_OF - days(800)].iloc[[0]].assign(serial="LEMON", dealer="SMALL")
    its_claims = claims_on(random, lemon.loc[lemon.index.repeat(15)], np.arange(15) * 20 + 5)
    claims.loc[claims.index[claims.dealer == "D02"][0], "pace"] = 100
    claims = pd.concat([claims, again[again.failure_date <= AS_OF], invented, its_claims])
    return pd.concat([units, lemon], ignore_index=True), claims


@pytest.fixture(scope="module")
def audited(tmp_path_factory):
    warehouse = Warehouse(tmp_path_factory.mktemp("dealers") / "dealers.duckdb")
    units, claims = with_habits(*network())
    claims = load_network(warehouse, units, claims)
    analysis = warehouse.analyze("dealers")
    return warehouse, units, claims, analysis, analysis["dealer_scores"].set_index(["dealer", "measure"])


def flagged(analysis):
    return {(row.dealer, row.measure) for row in analysis["dealer_scores"].itertuples() if row.flagged}


@pytest.mark.slow
def test_each_habit_is_flagged_on_its_measure_and_nothing_else(audited):
    assert flagged(audited[3]) == PLANTED


def test_models_ages_markets_and_jobs_explain_the_innocent_dealers(audited):
    _, units, claims, _, scores = audited
    per_unit = claims.groupby("dealer").size() / units.groupby("dealer").size()
    assert per_unit["D01"] > 1.6 * per_unit[["D00", "D04", "D08"]].mean()
    assert claims[claims.dealer == "D03"].hours.mean() > 1.5 * claims[claims.dealer == "D04"].hours.mean()
    for key in [("D01", "claims"), ("D02", "claims"), ("D20", "claims"), ("D03", "labour")]:
        row = scores.loc[key]
        assert abs(row.observed - row.expected) < (3 * row.expected**0.5 if key[1] == "claims" else 0.05 * row.expected)


def test_the_expected_figures_are_those_of_the_simulation(audited):
    _, units, claims, _, scores = audited
    own = units[units.dealer == "D05"]
    ages = (AS_OF - own.sale_date).dt.days.clip(upper=729)
    assert scores.loc["D05", "claims"].expected == pytest.approx(
        (0.25 * np.where(own.model == "B", 3, 1) * np.sqrt(ages / 729)).sum(), rel=0.1
    )
    labour, work = scores.loc["D06", "labour"], claims[claims.dealer == "D06"]
    assert labour.observed == pytest.approx(work.hours.sum())
    assert labour.expected == pytest.approx(work.failure_code.map(HOURS).fillna(0.4).sum() * np.exp(0.02), rel=0.02)
    assert labour.lower < 1.5 < labour.upper
    assert labour.excess_cost == pytest.approx(80 * (labour.observed - labour.expected))


@pytest.mark.slow
def test_the_claims_behind_a_flag_agree_with_a_plain_count(audited):
    _, units, claims, analysis, scores = audited
    claims = claims.sort_values(["failure_date", "usage"])
    cover_end = claims.serial.map(units.set_index("serial").sale_date + pd.DateOffset(months=24))
    gap = claims.groupby(["serial", "failure_code"]).failure_date.shift(-1) - claims.failure_date
    is_counted = {
        "claims": claims.failure_date <= cover_end,
        "repeats": gap <= days(60),
        "no_fault": claims.failure_code == "NFF",
        "before_expiry": (cover_end <= AS_OF) & (cover_end - claims.failure_date < days(30)),
        "meter": claims.usage < claims.groupby("serial").usage.shift(),
    }
    listed = analysis["dealer_claims"].groupby(["dealer", "measure"]).claim_id.agg(set)
    for dealer, measure in PLANTED - {("D06", "labour")}:
        wanted = set(claims.claim_id[is_counted[measure] & (claims.dealer == dealer)])
        assert listed[dealer, measure] == wanted, measure
        assert scores.loc[dealer, measure].observed == len(wanted)


@pytest.mark.slow
def test_a_finding_has_its_money_and_its_claims_and_accuses_no_one(audited):
    warehouse, *_, scores = audited
    found = rows(warehouse, "select text, at_stake, claims from latest.findings where claims is not null")
    assert len(found) == len(PLANTED)
    for text, at_stake, evidence in found:
        dealer = text.split()[1]
        assert "is worth an audit" in text
        assert "proves no wrongdoing" in text
        assert at_stake == pytest.approx(scores.loc[dealer].excess_cost.max())
        condition = evidence_condition(json.loads(evidence))
        assert value(warehouse, f"select list(distinct dealer) from summary.claims where {condition}") == [dealer]


def test_a_small_dealer_shrinks_toward_the_mean(audited):
    small, large = (audited[4].loc[dealer, "claims"] for dealer in ("SMALL", "D05"))
    assert small.observed / small.expected > 10
    assert small.ratio < 1.2
    assert large.ratio == pytest.approx(large.observed / large.expected, rel=0.1)


def test_an_earlier_date_a_period_and_a_grouping(audited):
    warehouse, _, claims, _, _ = audited
    scores = warehouse.analyze("dealers", as_of="2023-12-31", since=date(2023, 1, 1), by="market", store=False)
    row = scores["dealer_scores"].set_index(["group_value", "dealer", "measure"]).loc["north", "D05", "claims"]
    assert row.observed == (claims[claims.dealer == "D05"].failure_date.dt.year == 2023).sum()
    assert row.observed / row.expected == pytest.approx(2.25, rel=0.3)


@pytest.mark.slow
def test_a_dealer_of_the_claims_alone_under_another_header(warehouse):
    units, claims = network(dealers=8, units_each=150)
    claims.loc[claims.dealer == "D06", "pace"] *= 1.6
    claims = claims.rename(columns={"dealer": 'Fixed "by"'}).replace("D06", "O'Neil <b>")
    load_network(warehouse, units.drop(columns="dealer"), claims, items=False)
    with pytest.raises(RelwarehouseError, match="name it with --dealer"):
        warehouse.analyze("dealers")
    with pytest.raises(RelwarehouseError, match="Did you mean fixed_by"):
        warehouse.analyze("dealers", dealer="Fixd by")
    analysis = warehouse.analyze("dealers", dealer='Fixed "by"')
    assert flagged(analysis) == {("O'Neil <b>", "labour")}
    assert "claims" not in set(analysis["dealer_scores"].measure)
    assert any("the units name no dealer" in text for text in analysis.findings)


@pytest.mark.slow
def test_the_seller_answers_for_the_claim_rate_and_the_repairer_for_the_hours(warehouse):
    units, claims = network(dealers=8, units_each=150)
    units, claims["Country"] = units.drop(columns="market"), "north"
    claims["dealer"] = [f"W{each % 6}" for each in range(len(claims))]
    claims.loc[claims.dealer == "W2", "pace"] *= 1.6
    load_network(warehouse, units.rename(columns={"dealer": "Händler"}), claims.rename(columns={"dealer": "Werkstatt"}))
    analysis = warehouse.analyze("dealers")
    assert flagged(analysis) == {("W2", "labour")}
    rates = analysis["dealer_scores"].query("measure == 'claims'")
    assert set(rates.dealer) == set(units.dealer)
    assert rates.expected.sum() == pytest.approx(len(claims), rel=0.05)


def test_claims_alone_are_enough_for_hours_and_repeats(warehouse):
    claims = network(dealers=6, units_each=150)[1].assign(model="A")
    claims["Labour Hours"] = (claims.pop("pace") * np.where(claims.dealer == "D04", 3, 2)).round(1)
    warehouse.load("claims", claims)
    analysis = warehouse.analyze("dealers")
    assert flagged(analysis) == {("D04", "labour")}
    assert set(analysis["dealer_scores"].measure) == {"labour", "repeats", "meter"}


def test_too_few_dealers_give_a_status_and_no_warning(audited):
    analysis = audited[0].analyze("dealers", where="dealer in ('D00', 'D04', 'D05')", store=False)
    assert list(analysis["dealer_scores"].status) == ["fewer than 4 dealers have records that can be compared"]
    assert not analysis.findings


@pytest.mark.parametrize(("observed", "expected", "spread"), [(9, 1.5, 0.4), (400, 150, 0.25), (2, 0.1, 0.05)])
def test_the_poisson_lognormal_model_agrees_with_numerical_integration(observed, expected, spread):
    def averaged(chance):
        def integrand(z):
            return stats.norm.pdf(z) * chance(expected * np.exp(spread * z - spread**2 / 2))

        return integrate.quad(integrand, -9, 9, points=range(-8, 9), epsabs=0)[0]

    data, zero, variance = Counts(np.array([observed]), np.array([expected])), np.zeros(1), np.array([spread**2])
    assert data.tails(0, zero, variance, zero)[1] == pytest.approx(
        averaged(lambda mean: stats.poisson.sf(observed - 1, mean)), rel=1e-3
    )
    exact = np.log(averaged(lambda mean: stats.poisson.pmf(observed, mean)) / stats.poisson.pmf(observed, observed))
    assert data.marginal(zero, variance)[0] == pytest.approx(exact, abs=0.02)


def test_real_differences_between_dealers_are_measured_and_not_flagged():
    random, alarms, spreads, covered = np.random.default_rng(3), 0, [], []
    for _ in range(25):
        sizes, truth = random.lognormal(4, 1, 40), np.exp(random.normal(-0.045, 0.3, 40))
        found = compare(Counts(random.poisson(sizes * truth), sizes), np.zeros(40, dtype=int), 0.02 / 40, 0.9)
        alarms += (found.p_value < 0.02 / 40).any()
        spreads.append(found.spread)
        truth /= np.exp(found.market_level)
        covered.append((found.lower < truth) & (truth < found.upper))
    assert alarms <= 2
    assert np.mean(spreads) == pytest.approx(0.3, abs=0.03)
    assert np.mean(covered) == pytest.approx(0.9, abs=0.03)


def test_several_odd_dealers_do_not_hide_each_other():
    expected = np.full(40, 200.0)
    observed = np.random.default_rng(4).poisson(expected * np.repeat([2, 0.1, 1], [5, 2, 33]))
    found = compare(Counts(observed, expected), np.arange(40) % 2, 1e-4, 0.95)
    assert list(np.flatnonzero(found.p_value < 1e-4)) == [0, 1, 2, 3, 4]

"""The model of claim rates, on simulated fleets whose futures are known."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from changing_fleets import load_fleets, simulate, varying
from relwarehouse_plugins._warranty.claim_model import claim_model
from relwarehouse_plugins._warranty.fleet import Choice
from relwarehouse_plugins._warranty.rates.curves import count_cover
from relwarehouse_plugins._warranty.rates.exposure import BAND_AGES, axes_of
from warranty_helpers import fleets, load_frames, of_unit


def reserves(warehouse, **options):
    return warehouse.analyze("reserve", since="2030-01-01", **options)["reserves"].set_index("model")


def from_month(first, factor):
    return lambda months: np.where(months >= first, factor, 1.0)


def test_exposure_and_claims_add_up_to_a_plain_count():
    fleet = fleets.simulate("weibull", 0, units=5000).known(30)
    counts, cover = count_cover(fleet, axes_of(fleet)), fleet.cover
    assert counts.exposure.sum() == pytest.approx((cover.last_day - cover.first_day) @ cover.units, rel=1e-4)
    last_month = np.clip(cover.last_day - np.maximum(cover.first_day, -30), 0, None) @ cover.units
    assert counts.exposure[:, :, -1].sum() == pytest.approx(last_month, rel=0.002)
    for margin in counts[1:]:
        assert margin.sum(axis=1) == pytest.approx(fleet.modes.claims)


def test_a_chosen_weibull_on_a_tidy_fleet_is_the_poisson_regression_on_age():
    fleet = replace(fleets.simulate("weibull", 0).known(30), choices={"0": Choice("weibull", None)})
    counts = count_cover(fleet, axes_of(fleet))
    exposure, claims = counts.exposure.sum(axis=(0, 2)), counts.by_band[0]
    log_age = np.log(BAND_AGES[: len(claims)] / 365)

    def loss(line):
        return exposure @ np.exp(line[0] + line[1] * log_age) - claims @ (line[0] + line[1] * log_age)

    slope = optimize.minimize(loss, [-10, 1], method="Nelder-Mead").x[1]
    (curve,) = (curve for curve in claim_model(fleet).curves if 0 in curve.modes)
    assert curve.age.entries[1] == pytest.approx(slope, abs=0.03) == pytest.approx(1.5, abs=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("story", "pattern", "first_month", "factor", "words"),
    [
        ({"lot": from_month(-15, 0.3)}, "step in lots", date(2024, 3, 1), 0.3, "pump claims fell to 0."),
        (
            {"lot": lambda months: np.where(months == -9, 4, 1)},
            "run of lots",
            date(2024, 9, 1),
            4,
            "built in September 2024",
        ),
        ({"month": from_month(-6, 1.6)}, "shift", date(2024, 12, 1), 1.6, "taken to last"),
        ({"month": lambda months: np.where(months == -8, 3, 1)}, "shock", date(2024, 10, 1), 3, "taken to pass"),
        (
            {"month": lambda months: np.exp(0.4 * np.cos(np.pi * (months - 2) / 6))},
            "season",
            date(2025, 8, 1),
            2.2,
            "August",
        ),
        ({"inflation": 0.15}, "cost trend", None, 1.15, "rising by"),
        ({"lot": varying(1, 0.35)}, "lots vary", None, 1.42, "from lot to lot"),
    ],
)
def test_what_is_planted_is_found_dated_and_allowed_for(warehouse, story, pattern, first_month, factor, words):
    tables, truth = simulate(1, units=20_000, **story)
    forecast = load_fleets(warehouse, tables).analyze("forecast")
    (found,) = forecast["claim_patterns"].itertuples()
    assert (found.pattern, found.factor) == (pattern, pytest.approx(factor, rel=0.2))
    assert first_month is None or found.first_month == first_month
    assert words in " ".join(forecast.findings)
    row = reserves(warehouse).loc["M"]
    assert row.reserve_lower < truth < row.reserve_upper < 1.35 * row.reserve
    assert row.reserve == pytest.approx(truth, rel=0.12)


@pytest.mark.slow
def test_tidy_fleets_show_no_pattern_and_rough_ones_keep_their_intervals(warehouse):
    """The rough ones drift and have uneven lots with a trend, which the model does not assume."""

    def rough(seed):
        drift = np.exp(np.cumsum(np.random.default_rng(seed).normal(0, 0.02, 100)))
        return {"lot": lambda lots: varying(seed, 0.2)(lots) * 0.99**lots, "month": lambda months: drift[months + 50]}

    stories = {f"T{seed}": {} for seed in range(8)} | {f"R{seed}": rough(seed) for seed in range(16)}
    simulated = {name: simulate(seed, name, units=6000, **story) for seed, (name, story) in enumerate(stories.items())}
    for name, (tables, _) in simulated.items():
        tables["claims"]["component"] = name  # so that no fleet learns from another
    load_fleets(warehouse, *(tables for tables, _ in simulated.values()))
    assert warehouse.analyze("forecast", scope="unit")["claim_patterns"].model.str.startswith("T").sum() <= 1
    rows = reserves(warehouse).assign(truth=pd.Series({name: truth for name, (_, truth) in simulated.items()}))
    assert rows.truth.between(rows.reserve_lower, rows.reserve_upper).sum() >= 21
    assert (rows.reserve / rows.truth).median() == pytest.approx(1, abs=0.06)


@pytest.mark.slow
def test_todays_prices_leave_the_trend_out_and_the_results_say_which(warehouse):
    load_fleets(warehouse, simulate(2, inflation=0.15)[0])
    future, today = (warehouse.analyze("reserve", prices=prices) for prices in ("future", "today"))
    (at_future,), (at_today,) = future["reserves"].itertuples(), today["reserves"].itertuples()
    assert (at_future.prices, at_today.prices, at_future.claims) == ("future", "today", at_today.claims)
    assert at_today.reserve / at_today.claims == pytest.approx(200, rel=0.04)
    # With a constant rate and steady sales, the claims to come lie a third of the cover ahead on average.
    assert at_future.reserve / at_today.reserve == pytest.approx(1.15 ** (2 / 3), rel=0.025)
    assert "at future prices, rising by" in future.findings[0]
    assert "at today's prices" in today.findings[0]


@pytest.mark.slow
def test_a_young_model_borrows_its_predecessors_wear_out(warehouse):
    (old, _), (young, truth) = simulate(3, "old", shape=3), simulate(4, "young", units=3000, months=2, shape=3)
    young["models"]["predecessor"], young["claims"] = "old", young["claims"].iloc[:0]
    row = reserves(load_fleets(warehouse, old, young)).loc["young"]
    assert row.reserve == pytest.approx(truth, rel=0.25)
    assert row.reserve_lower < truth < row.reserve_upper
    assert row.status.startswith("too few claims")
    assert "young: the claim rates of pump start from those of old" in " ".join(warehouse.analyze("forecast").findings)
    assert reserves(warehouse, model="young").reserve["young"] == row.reserve


@pytest.mark.slow
def test_a_fix_in_a_shared_component_shows_in_a_small_model_but_not_in_one_that_lacks_it(warehouse):
    fix = from_month(-15, 0.4)
    sizes = {"large": (20_000, fix), "small": (2000, fix), "unfixed": (12_000, None)}
    load_fleets(warehouse, *(simulate(5, name, units=units, lot=lot)[0] for name, (units, lot) in sizes.items()))
    steps = warehouse.analyze("forecast")["claim_patterns"].query("pattern == 'step in lots'")
    assert dict(zip(steps.model, steps.first_month, strict=True)) == dict.fromkeys(("large", "small"), date(2024, 3, 1))


@pytest.mark.slow
def test_ages_never_seen_and_a_handful_of_claims_are_not_ok(warehouse):
    tables, truth = simulate(6, months=8)
    tables["claims"].loc[:3, "component"] = "lamp"
    row = reserves(load_fleets(warehouse, tables)).loc["M"]
    assert row.status.startswith("extrapolated: ")
    assert row.reserve_lower < truth < row.reserve_upper > 1.4 * row.reserve
    forecast = warehouse.analyze("forecast")
    assert forecast["forecast_totals"].set_index("subject").status["lamp"].startswith("too few claims: 4")
    assert forecast["forecast_summary"].set_index("component").status["lamp"].startswith("too few claims: 4")
    assert "lie beyond the oldest age observed" in " ".join(forecast.warnings)


@pytest.mark.slow
def test_fit_choices_is_followed_or_said_not_to_be(warehouse):
    load_fleets(warehouse, simulate(7, shape=2)[0])
    free = reserves(warehouse).reserve["M"]
    choice = {"model": ["M"], "subject": "pump", "reason": "known physics"}
    constant = load_frames(warehouse, fit_choices=choice | {"distribution": "exponential"}).analyze("reserve")
    assert "follows fit_choices: exponential for pump" in " ".join(constant.findings)
    assert constant["reserves"].reserve[0] < 0.9 * free
    assert constant["reserves"].status[0] == "doubtful: the ages of pump claims contradict their shape in fit_choices"
    other = load_frames(warehouse, fit_choices=choice | {"distribution": "lognormal"}).analyze("reserve")
    assert "does not follow fit_choices in lognormal for pump" in " ".join(other.warnings)
    assert other["reserves"].reserve[0] == free


@pytest.mark.slow
def test_warranty_terms_prices_a_new_unit_as_the_reserve_does(warehouse):
    load_fleets(warehouse, simulate(8, units=20_000, lot=from_month(-18, 0.4))[0])
    costs = of_unit(warehouse.analyze("warranty-terms", months=[12, 24, 48])["new_unit_costs"]).set_index("months")
    assert list(costs.claims[[12, 24]]) == pytest.approx([0.04, 0.08], rel=0.15)
    assert costs.cost[24] == pytest.approx(reserves(warehouse).new_unit_cost["M"], rel=0.005)
    assert costs.claims_lower[24] < 0.08 < costs.claims_upper[24]
    assert [status[:12] for status in costs.status] == ["ok", "ok", "extrapolated"]


@pytest.mark.slow
def test_a_back_test_shows_a_failure_before_a_pass_and_says_how_far_it_reaches(warehouse):
    steady, surprised = simulate(9, "steady", units=20_000)[0], simulate(10, "surprised", month=from_month(-5, 2))[0]
    result = load_fleets(warehouse, steady, surprised).analyze("backtest")
    verdicts = result["backtest_verdicts"].set_index("model")
    assert verdicts.verdict.to_dict() == {"steady": "held up", "surprised": "failed"}
    # Steady sales and a constant rate leave (18 / 24)^2 of the remaining cover beyond six months.
    assert verdicts.reserve_beyond["steady"] == pytest.approx(0.5625, abs=0.04)
    assert result.findings[0].startswith("surprised: the forecast has failed its back-tests")
    assert "held up for 6 months ahead, without bias" in result.findings[1]

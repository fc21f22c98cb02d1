"""The corrections for reporting lag and usage, tested on simulated fleets whose true values are known."""

from typing import NamedTuple

import numpy as np
import pytest

from relwarehouse import Warehouse
from relwarehouse.counting.rule_notes import usage_limit_warning
from relwarehouse.plugin import Claims, Cohorts, Result, analyzer
from relwarehouse.stats.reporting_lag import estimate_lag
from relwarehouse.stats.usage_rates import claimant_rates
from relwarehouse_plugins._warranty.intervals import predict
from relwarehouse_plugins._warranty.outlook import Outlook
from warranty_helpers import copied, dates, fleets, load_frames, load_simulated, of_unit, steady_tables

AS_OF = "2023-12-31"
LAST_DAY = 729


def fitted_parameters(warehouse, distribution, **options):
    """The fitted parameters of the whole unit's life, and the analysis that gave them."""
    result = warehouse.analyze("fit", as_of=AS_OF, scope="unit", distribution=distribution, **options)
    return list(result["life_fit_parameters"].estimate), result


def test_the_reporting_lag_matches_a_case_worked_by_hand():
    """20 claims are old enough to show a lag of 2 days, and 5 of them have that lag.

    25 claims have a lag of at most 1 day and are old enough to show a lag of 1 day, and 10 of them have that lag.
    """
    lag = estimate_lag([0, 1, 2, 0, 1, 0], [9, 9, 9, 1, 1, 0], [10, 5, 5, 5, 5, 30])
    assert list(lag.reported) == pytest.approx([0.75 * 0.6, 0.75, 1])
    assert (lag.mean, lag.mean_seen) == pytest.approx((0.8, 20 / 60))
    assert estimate_lag([1], [5], [19]) is None


@pytest.fixture(scope="module")
def lagging(empty_file, tmp_path_factory):
    """A simulated fleet whose claims are reported after 60 days on average, and a warehouse that holds it."""
    simulated = fleets.simulate("constant", 1, units=40_000, mean_report_lag=60)
    return simulated, load_simulated(copied(empty_file, tmp_path_factory.mktemp("lag")), simulated, with_lag=True)


@pytest.mark.slow
def test_the_mean_lag_allows_for_claims_not_yet_reported(lagging):
    _, warehouse = lagging
    result = warehouse.analyze("reporting-lag", as_of=AS_OF)
    (lag,) = result["reporting_lags"].itertuples()
    assert lag.mean_days_seen < 0.9 * lag.mean_days
    assert lag.mean_days == pytest.approx(60, rel=0.08)
    assert result["unreported_claims"].unreported.sum() == pytest.approx(lag.unreported)


@pytest.mark.slow
def test_the_estimate_of_unreported_claims_is_unbiased_and_its_interval_has_the_stated_coverage():
    ratios, in_interval = [], []
    for seed in range(80):
        simulated = fleets.simulate("constant", seed, units=20_000, mean_report_lag=60)
        seen = simulated.reported <= LAST_DAY
        fleet = simulated.known(24, with_lag=True)
        predicted = predict(fleet, Outlook(fleet).unreported()[1], 0.8)
        expected, lower, upper = predicted.cell(-1)[:3]
        actual = ((simulated.failed <= LAST_DAY) & ~seen).sum()
        ratios.append(expected / actual)
        in_interval.append(lower <= actual <= upper)
    assert np.mean(ratios) == pytest.approx(1, abs=0.04)
    assert np.mean(in_interval) == pytest.approx(0.8, abs=0.12)


@pytest.mark.slow
def test_fits_allow_for_the_lag_only_when_asked(lagging):
    _, warehouse = lagging
    (plain,), _ = fitted_parameters(warehouse, "exponential")
    (corrected,), result = fitted_parameters(warehouse, "exponential", correct="reporting-lag")
    assert plain < 0.88 * 4 / 25_000
    assert corrected == pytest.approx(4 / 25_000, rel=0.05)
    assert "allow for a reporting lag" in " ".join(result.assumptions)


@pytest.mark.slow
def test_cohorts_and_claim_counts_are_corrected_too(lagging):
    class Counts(NamedTuple):
        units: float
        rate: float
        claims: float

    @analyzer(scopes=["unit"], tables={"counts": Counts})
    def counts(cohorts: Cohorts, claims: list[Claims]) -> Result:
        units = cohorts.units * (cohorts.life == 1)
        rate = units @ np.isfinite(cohorts.age_to) / (units @ cohorts.age_from)
        return Result(tables={"counts": [Counts(units.sum(), rate, claims[0].claims.sum())]})

    simulated, warehouse = lagging
    result = Warehouse(warehouse.path, plugins=[counts]).analyze("counts", as_of=AS_OF, correct="reporting-lag")
    (found,) = result["counts"].itertuples()
    (rate,), _ = fitted_parameters(warehouse, "exponential", correct="reporting-lag")
    assert (found.units, found.rate) == pytest.approx(((simulated.sold <= LAST_DAY).sum(), rate), rel=1e-4)
    assert found.claims == pytest.approx((simulated.failed <= LAST_DAY).sum(), rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("claim_columns", "reason"),
    [
        ({}, "too few claims have a report_date"),
        ({"report_date": "2025-01-15", "claim_type": "goodwill"}, "no claim within cover is known yet"),
    ],
)
def test_the_reporting_lag_says_why_it_has_no_estimate(warehouse, claim_columns, reason):
    result = load_frames(warehouse, **steady_tables(**claim_columns)).analyze("reporting-lag")
    assert list(result["reporting_lags"].status) == [f"no estimate: {reason}"]


@pytest.mark.slow
def test_a_correction_that_lacks_its_data_gives_a_warning(warehouse):
    load_frames(warehouse, **steady_tables())
    warnings = " ".join(warehouse.analyze("fit", correct=["reporting-lag", "usage-scale"]).warnings)
    assert "No correction for reporting lag" in warnings
    assert "No correction for usage" in warnings


def test_usage_rates_allow_for_heavy_users_who_are_past_the_limit_and_cannot_claim():
    random = np.random.default_rng(1)
    days, rates = random.uniform(1, 1000, 20_000), random.lognormal(4.3, 0.6, 20_000)
    seen = days * rates <= 60_000
    found = claimant_rates(days[seen], (days * rates)[seen], 60_000)
    assert np.log(rates[seen]).mean() < 4.15
    assert (found.log_median, found.spread) == pytest.approx((4.3, 0.6), abs=0.02)


@pytest.fixture(scope="module")
def cars(empty_file, tmp_path_factory):
    """A warehouse of cars, the number of claims in the next year, and the share of cars that fail under warranty.

    Life is Weibull with shape 2 and scale 130,000 km. Median usage is 80 km a day. Cover is 24 months or 40,000 km.
    """
    random, count = np.random.default_rng(2), 40_000
    sold, rates = random.integers(0, LAST_DAY, count), random.lognormal(np.log(80), 0.5, count)
    lives = 130_000 * random.weibull(2, count)
    failed = sold + np.ceil(lives / rates).astype(int)
    covered = (lives <= 40_000) & (failed <= fleets.COVER_END[sold])
    # Some claims give no reading, and a few are made beyond the limit.
    claimed = (lives <= 41_000) & (failed <= LAST_DAY)
    usage = np.where((random.random(count) < 0.2) & covered, np.nan, lives.round())
    warehouse = load_frames(
        copied(empty_file, tmp_path_factory.mktemp("cars")),
        units={"serial": range(count), "model": "M", "sale_date": dates(sold)},
        claims={"serial": np.flatnonzero(claimed), "failure_date": dates(failed[claimed]), "usage": usage[claimed]},
        warranties={"model": ["M"], "months": [24], "usage_limit": [40_000]},
        models={"model": ["M"], "repairable": [False]},
    )
    return warehouse, (covered & (failed > LAST_DAY) & (failed <= LAST_DAY + 366)).sum(), covered.mean()


@pytest.mark.slow
def test_a_fit_on_the_usage_scale_finds_the_true_life(cars):
    (shape, scale), result = fitted_parameters(cars[0], "weibull", correct="usage-scale")
    assert (shape, scale) == pytest.approx((2, 130_000), rel=0.06)
    assert result["life_fits"].age_unit[0] == "usage units"
    median = float(" ".join(result.assumptions).split("The median is ")[1].split()[0])
    assert median == pytest.approx(80, rel=0.05)


@pytest.mark.slow
def test_the_usage_limit_correction_ends_observation_at_the_limit(cars):
    (plain, _), before = fitted_parameters(cars[0], "weibull")
    (shape, _), after = fitted_parameters(cars[0], "weibull", correct="usage-limit")
    assert plain < 1.6
    assert shape == pytest.approx(2, rel=0.08)
    assert "The usage limit of 40,000 was not applied" in " ".join(before.warnings)
    assert " ".join(before.warnings).count("usage limit") == 1
    assert "use --correct usage-limit" in " ".join(before.warnings)
    assert "usage limit" not in " ".join(after.warnings)
    assert "steady, lognormal rate" in " ".join(after.assumptions)


def test_the_usage_limit_warning_keeps_the_text_that_released_files_store():
    """Counts from Spark hold this text. If it changed, a corrected analysis would still say "not applied"."""
    released = "The usage limit of 40,000 was not applied, so units that have passed it still count as survivors."
    assert usage_limit_warning("M", 40_000.0) == ("M", True, released)


@pytest.mark.slow
def test_forecasts_and_terms_stop_at_the_usage_limit(cars):
    warehouse, actual, share = cars
    for distribution in (None, "weibull"):
        result = warehouse.analyze("forecast", as_of=AS_OF, distribution=distribution)
        assert of_unit(result["forecast_totals"]).claims[0] == pytest.approx(actual, rel=0.08)
    assert "cover ends at a usage of 40,000" in " ".join(result.findings)
    terms = warehouse.analyze("warranty-terms", as_of=AS_OF, months=24, distribution="weibull")["warranty_terms"]
    assert terms.failed[0] == pytest.approx(share, rel=0.06)

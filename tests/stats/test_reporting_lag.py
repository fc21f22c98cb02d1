"""The reporting lag's estimate, on simulated claims whose true lags are known."""

import numpy as np
import pytest
from scipy.special import gammainc

from relwarehouse.stats.reporting_lag import ReportingLag, estimate_lag, longest_credible_lag


def reports(seed, claims=2000, days=900, stretch=lambda ago: 1, lags=None):
    """The lags and the days since the failure of the claims that are reported by now. The usual mean lag is 20 days."""
    random = np.random.default_rng(seed)
    ago = random.integers(0, days, claims)
    lag = np.rint((lags(random, ago) if lags else random.gamma(1.5, 20 / 1.5, claims)) * stretch(ago)).astype(int)
    return lag[lag <= ago], ago[lag <= ago]


def estimate(lag, ago, extra_lags=(), extra_ago=()):
    return estimate_lag(np.append(lag, extra_lags), np.append(ago, extra_ago), np.ones(len(lag) + len(extra_lags)))


def true_shares(stretch):
    ago = np.arange(900)
    return gammainc(1.5, (ago + 0.5) * 1.5 / (20 * stretch(ago)))


def test_a_steady_lag_is_not_called_a_change_and_stays_precise():
    found = [estimate(*reports(seed)) for seed in range(30)]
    assert not any(lag.change for lag in found)
    assert np.std([lag.mean for lag in found]) < 0.7
    assert np.mean([lag.mean for lag in found]) == pytest.approx(20, abs=0.4)


@pytest.mark.parametrize(("before", "after", "days"), [(1, 3, 240), (3, 1, 150), (1, 2.5, 120)])
def test_a_change_is_found_dated_and_followed(before, after, days):
    def stretch(ago):
        return np.where(ago < days, after, before)

    found = [estimate(*reports(seed, 4000, stretch=stretch)) for seed in range(9)]
    assert np.median([lag.change for lag in found], axis=0) == pytest.approx((days, 20 * before, 20 * after), rel=0.12)
    shares = np.median([lag.within(np.arange(900)) for lag in found], axis=0)
    assert np.abs(shares - np.sort(true_shares(stretch))).max() < 0.1


def test_a_gradual_change_is_followed():
    def stretch(ago):
        return 3 ** np.maximum(1 - ago / 500, 0)

    means = [estimate(*reports(seed, stretch=stretch)).mean for seed in range(9)]
    assert np.median(means) == pytest.approx((1 - true_shares(stretch)).sum(), rel=0.12)


def test_an_added_delay_is_followed_although_it_is_no_stretch():
    def lags(random, ago):
        return random.gamma(1.5, 20 / 1.5, len(ago)) + 30 * (ago < 240)

    assert np.median([estimate(*reports(seed, lags=lags)).mean for seed in range(9)]) == pytest.approx(50, rel=0.2)


def test_batches_at_month_ends_are_not_taken_for_a_change():
    def lags(random, ago):
        return ago - (ago - random.gamma(1.5, 20 / 1.5, len(ago)).astype(int)) // 30 * 30

    assert not any(estimate(*reports(seed, 8000, lags=lags)).change for seed in range(5))


@pytest.mark.parametrize("after", [1, 3, 0.3])
@pytest.mark.parametrize("claims", [40, 2000])
def test_both_curves_rise_to_1_and_lie_a_standard_error_apart(claims, after):
    lag = estimate(*reports(1, claims, stretch=lambda ago: np.where(ago < 100, after, 1)))
    for shares in (lag.reported, lag.reported_if_slower):
        assert shares[0] >= 0
        assert shares[-1] == 1
        assert (np.diff(shares) >= 0).all()
    assert (lag.reported_if_slower <= lag.reported).all()
    assert (lag.reported - lag.reported_if_slower).sum() == pytest.approx(lag.mean_error, rel=0.05)


def test_a_lag_made_as_in_earlier_releases_has_no_change_or_doubt():
    lag = ReportingLag(np.array([0.5, 1]), 30, 0.5, 0.1)
    assert lag.change is None
    assert list(lag.reported_if_slower) == [0.5, 1]


@pytest.mark.parametrize(("claims", "days", "years"), [(2000, 900, [10]), (30, 200, [1]), (30, 900, [10, 10])])
def test_mistyped_years_are_left_out(claims, days, years):
    lag, ago = reports(2, claims, days)
    slip = 365 * np.array(years)
    with_slips = estimate(lag, ago, lag[: len(years)] + slip, ago[: len(years)] + slip)
    assert with_slips.mean == pytest.approx(estimate(lag, ago).mean)


def test_one_slow_report_of_the_oldest_failure_does_not_scale_the_whole_curve():
    lag, ago = reports(3, 300, days=150)
    assert estimate(lag, ago, [170], [175]).within(30) > 0.94 * estimate(lag, ago).within(30)


def test_a_long_tail_and_a_sizeable_group_of_late_claims_are_kept():
    for seed in range(10):
        lag, ago = reports(seed, 3000, 1500, lags=lambda random, ago: random.lognormal(3, 1.3, len(ago)))
        assert longest_credible_lag(lag, ago, np.ones(len(lag))) == np.inf
    lag, ago = reports(
        0, lags=lambda random, ago: random.uniform(0, 40, len(ago)) + 380 * (random.random(len(ago)) < 0.1)
    )
    assert estimate(lag, ago).mean == pytest.approx(20 + 38, rel=0.15)

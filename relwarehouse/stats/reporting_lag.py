"""Estimates the delay from a failure to the report of its claim. `docs/reporting-lag.md` has the method."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from relwarehouse.stats.lag_stretch import LOG_STRETCHES, MONTH_DAYS, Ints, Stretches, follow_stretch, months_ago
from relwarehouse.stats.lives import Floats

FEWEST_REPORTS = 20
_LEAST_GAP_DAYS = 180  # before an absurd lag
_LEAST_CHANGE = 1.25  # a smaller ratio of mean lags is followed, but is not called a change
_EARLIER_CLAIMS = 150  # the most that the claims from before a change count for in the shape after it


class LagChange(NamedTuple):
    """A lasting change in how long claims take to be reported."""

    days_ago: int  # from the first failures with the new lag to the as-of date; the midpoint if the change was gradual
    mean_before: float
    mean_after: float  # of the latest failures


@dataclass(frozen=True)
class ReportingLag:
    """The days from failure to report, allowing for the claims that are not yet reported and for changes over time."""

    # Of the claims that failed 0, 1, 2... days before the as-of date, the share that is reported. It rises to 1.
    reported: Floats
    claims: float  # the number of claims that the estimate is based on
    mean_seen: float  # the mean lag of those claims, which is too low because the slowest claims have not arrived
    mean_error: float  # the standard error of `mean`, including the doubt about a change
    # `reported`, if reports are slower than estimated by one standard error. The default is `reported` itself.
    reported_if_slower: Floats = field(default_factory=lambda: np.empty(0))
    change: LagChange | None = None  # only one that is nearly certain
    longest_credible: float = np.inf  # a longer lag, in days, was left out as a typing error

    def __post_init__(self) -> None:
        if not len(self.reported_if_slower):
            object.__setattr__(self, "reported_if_slower", self.reported)

    @property
    def mean(self) -> float:
        """The estimated mean lag in days. If the lag has changed, it is how many days' claims are not yet reported."""
        return float((1 - self.reported).sum())

    def within(self, days: ArrayLike) -> Floats:
        """The share of claims that are reported by now, for failures each number of days before the as-of date."""
        return np.asarray(self.reported[np.clip(np.asarray(days, dtype=int), 0, len(self.reported) - 1)])


class _Reports(NamedTuple):
    lags: Ints
    elapsed: Ints
    counts: Floats

    def unstretched(self, log_stretches: Floats) -> "_Reports":
        """As they would have been without each month's stretch."""
        factors = np.exp(-log_stretches)[months_ago(self.elapsed)]
        lags, elapsed = (np.rint(days * factors).astype(np.int64) for days in (self.lags, self.elapsed))
        return _Reports(lags, elapsed, self.counts)


class _Curve(NamedTuple):
    """Shares reported by day, with their variances and the variance of their sum."""

    shares: Floats
    variances: Floats
    sum_variance: float


def estimate_lag(lag: ArrayLike, elapsed: ArrayLike, claims: ArrayLike) -> ReportingLag | None:
    """The lag as it has lately been, or None if too few claims have a report date. Absurd lags are left out.

    Each row is `claims` claims that were reported `lag` days after the failure. `elapsed` is the days from the failure
    to the as-of date, which is the longest lag that could have been observed (right truncation).
    """
    lags, counts = np.asarray(lag, dtype=np.int64), np.asarray(claims, dtype=float)
    limits = np.maximum(np.asarray(elapsed, dtype=np.int64), lags)
    longest = longest_credible_lag(lags, limits, counts)
    kept = (counts > 0) & (lags <= longest)
    reports = _Reports(lags[kept], limits[kept], counts[kept])
    if reports.counts.sum() < FEWEST_REPORTS:
        return None
    curve, change = _product_limit(reports), None
    if reports.counts @ (reports.lags > 0) >= FEWEST_REPORTS and np.ptp(months_ago(reports.elapsed)) > 1:
        curve, change = _with_changes(reports, curve)
    error, errors = curve.sum_variance**0.5, np.sqrt(curve.variances)
    slower = np.maximum(curve.shares - errors * error / max(errors.sum(), 1e-12), 0)
    mean_seen = float(np.average(reports.lags, weights=reports.counts))
    # After reports speed up, older failures can be less complete than newer ones. Sorting keeps the total outstanding.
    return ReportingLag(
        np.sort(curve.shares), float(reports.counts.sum()), mean_seen, error, np.sort(slower), change, longest
    )


def longest_credible_lag(lag: ArrayLike, elapsed: ArrayLike, claims: ArrayLike) -> float:
    """The lag in days beyond which a date must be mistyped, or infinity. The arguments are those of `estimate_lag`.

    Such lags lie beyond a wide gap. They are very few, or else their failures predate nearly all the other claims.
    """
    lags, limits, counts = np.asarray(lag, dtype=np.int64), np.asarray(elapsed), np.asarray(claims, dtype=float)
    days, total = np.flatnonzero(np.bincount(lags, counts)), counts.sum()
    for gap in np.flatnonzero(np.diff(days) > np.maximum(days[:-1], _LEAST_GAP_DAYS)):
        is_beyond = lags > days[gap]
        beyond, old_enough = counts @ is_beyond, counts @ (~is_beyond & (limits >= days[gap + 1]))
        if beyond <= total / 3 and (beyond <= max(3, total / 100) or old_enough < beyond):
            return float(days[gap] + days[gap + 1]) / 2
    return np.inf


def _product_limit(reports: _Reports) -> _Curve:
    """The product-limit estimate in reversed time, with Greenwood's variances."""
    lags, elapsed, counts = reports
    at_lag = np.bincount(lags, counts)
    too_recent = np.cumsum(np.bincount(np.minimum(elapsed + 1, len(at_lag)), counts, len(at_lag) + 1))[:-1]
    # In reversed time, a claim is at risk at every lag from its own up to the longest that it could have had.
    all_shorter = np.cumsum(at_lag) - at_lag
    shorter = np.maximum(all_shorter - too_recent, 0)
    # Where few claims are old enough to show a lag, one of them would scale the whole curve. They are made up to a
    # fair number with claims of shorter lag. Half a claim at least keeps the shorter lags that were observed possible.
    made_up = np.maximum(min(FEWEST_REPORTS, counts.sum() / 2) - (counts.sum() - too_recent), 0)
    shorter = np.where(all_shorter > 1e-9, np.maximum(shorter + made_up, 0.5), 0)
    factors = np.where(at_lag > 0, shorter / np.maximum(shorter + at_lag, 1e-12), 1)
    shares = np.append(np.cumprod(factors[:0:-1])[::-1], 1)
    terms = (at_lag / np.maximum(shorter * (shorter + at_lag), 1e-12))[1:]
    variances = shares**2 * np.append(np.cumsum(terms[::-1])[::-1], 0)
    return _Curve(shares, variances, float(np.cumsum(shares)[:-1] ** 2 @ terms))


def _with_changes(reports: _Reports, steady: _Curve) -> tuple[_Curve, LagChange | None]:
    """The average of the steady curve and the one that follows changes, each weighted by its probability."""
    shape, stretches = steady, follow_stretch(steady.shares, *reports)
    # A change blurs the shape of all the lags together, so the shape and the stretches are estimated in turn.
    if stretches.changed > 0.5:
        # In the latest months a new shape can pass for a vast stretch, so the first turn takes them to be alike.
        months, log_means = _clearest_split(reports, steady.shares), stretches.log_means
        log_means[:months] = log_means[max(months - 2, 1)]
        stretches = follow_stretch(_latest_shape(reports, log_means, months).shares, *reports)
        shape = _latest_shape(reports, stretches.log_means, _months_since_change(stretches))
        stretches = follow_stretch(shape.shares, *reports)
    change = _dated_change(stretches, shape, reports) if stretches.changed > 0.95 else None
    shares, variances = _stretched(shape.shares, stretches, int(reports.elapsed.max()))
    length = max(len(shares), len(steady.shares))
    shares, steady_shares = (np.append(values, np.ones(length - len(values))) for values in (shares, steady.shares))
    variances, own = (np.append(values, np.zeros(length - len(values))) for values in (variances, steady.variances))
    chance = float(np.clip(stretches.changed, 0, 1))
    doubt = chance * variances + chance * (1 - chance) * (shares - steady_shares) ** 2
    average = np.minimum(steady_shares + chance * (shares - steady_shares), 1)
    # An error in the stretch moves all the days' shares together.
    return _Curve(average, own + doubt, shape.sum_variance + float(np.sqrt(doubt).sum()) ** 2), change


def _stretched(shape: Floats, stretches: Stretches, oldest: int) -> tuple[Floats, Floats]:
    """The mean and the variance of the share reported by now, by days since the failure. The last share is 1."""
    reach = len(shape) * np.exp(stretches.log_means.max() + 0.5)
    days = np.arange(int(min(reach, oldest)) + 1)
    shares = np.interp((days + 0.5) * np.exp(-LOG_STRETCHES)[:, None] - 0.5, np.arange(len(shape)), shape).T
    chances = stretches.chances[months_ago(days)]
    mean = (chances * shares).sum(axis=1)
    variance = (chances * (shares - mean[:, None]) ** 2).sum(axis=1)
    length = int(np.flatnonzero(mean < 1 - 1e-4).max(initial=-1)) + 1
    return np.append(mean[:length], 1), np.append(variance[:length], 0)


def _clearest_split(reports: _Reports, shares: Floats) -> int:
    """The number of latest months whose lags differ most from the rest, by the log-rank test in reversed time."""
    lags, elapsed, counts = reports
    middles = shares - np.diff(shares, prepend=0) / 2
    scores = 1 + np.log(middles[lags] / shares[np.minimum(elapsed, len(shares) - 1)])
    scores -= np.average(scores, weights=counts)
    later_score, later = (np.cumsum(np.bincount(months_ago(elapsed), counts * terms))[:-1] for terms in (scores, 1))
    return int(np.argmax(later_score**2 / np.maximum(later * (counts.sum() - later), 1))) + 1


def _latest_shape(reports: _Reports, log_stretches: Floats, months: int) -> _Curve:
    """The shape of the unstretched lags. A change `months` ago may have altered it, so earlier claims count for less."""
    unstretched = reports.unstretched(log_stretches)
    if not months:
        return _product_limit(unstretched)
    # The earlier claims still give the long lags, which the later ones are too young to show.
    is_earlier = months_ago(reports.elapsed) >= months
    weights = np.where(is_earlier, min(_EARLIER_CLAIMS / max(float(reports.counts @ is_earlier), 1), 1), 1)
    return _product_limit(unstretched._replace(counts=reports.counts * weights))


def _months_since_change(stretches: Stretches) -> int:
    """Since the stretch was halfway through its latest large and clear change, or 0 if there was none."""
    means = stretches.log_means
    variances = np.maximum(stretches.chances @ LOG_STRETCHES**2 - means**2, 0)
    # Month 0 has no evidence of its own, so the others are compared with month 1.
    differs = np.abs(means - means[1]) > np.maximum(np.log(_LEAST_CHANGE), 2 * np.sqrt(variances + variances[1]))
    if not differs.any():
        return 0
    first = int(differs.argmax())
    distance = np.median(means[first : 2 * first + 2]) - means[1]
    return int(np.argmax((means - means[1]) / distance > 0.5)) if abs(distance) > np.log(_LEAST_CHANGE) else 0


def _dated_change(stretches: Stretches, shape: _Curve, reports: _Reports) -> LagChange | None:
    if not (months := _months_since_change(stretches)):
        return None
    mean_lags = (1 - shape.shares).sum() * np.exp(stretches.log_means)
    # The shape is that of the later claims, so the mean before comes from the earlier months that had a like stretch.
    ago = months_ago(reports.elapsed)
    is_before = (ago >= months) & (np.abs(np.log(mean_lags[ago] / np.median(mean_lags[months : 2 * months + 2]))) < 0.3)
    before = mean_lags[months]
    if reports.counts @ is_before >= FEWEST_REPORTS:
        before = (1 - _product_limit(_Reports(*(column[is_before] for column in reports))).shares).sum()
    return LagChange(int(months * MONTH_DAYS), float(before), float(mean_lags[1]))

"""Judges each dealer against the other dealers of its market, and against how much ordinary dealers differ."""

from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats, interval_tails
from relwarehouse_plugins.dealers.likelihoods import Counts, Flags, Indices, Means

# The standard deviation of ordinary dealers' levels is not known, so every test is averaged over these values.
_SPREADS = np.geomspace(0.02, 1.5, 24)
_LOG_PRIOR = np.log(_SPREADS / (1 + (_SPREADS / 0.25) ** 2))  # half-Cauchy
_MARKET_VARIANCE = 0.7**2  # wide: it matters only to a market with very few dealers or cases
_PATIENCE = 12  # dealers that are set aside after the last clear outlier, in case they hide each other
_ODD_SHARE, _ODD_VARIANCE = 0.02, 0.7**2  # the prior's wide part, which keeps a real outlier from being shrunk away
_LEVELS = 0.1 * np.sinh(np.linspace(-4.2, 5, 921))


class Comparison(NamedTuple):
    """The arrays have a value for each dealer."""

    market_level: Floats
    # Of so high a value. It is NaN but for the outliers, high or low, which are left out of the level and the spread.
    p_value: Floats
    spread: float
    ratio: Floats  # to the market's level, shrunk
    lower: Floats
    upper: Floats


class _Peers:
    """The markets' levels and the spread, from the kept dealers. Arrays have a row for each of `_SPREADS`."""

    def __init__(self, data: Counts | Means, markets: Indices, kept: Flags) -> None:
        from scipy.special import softmax

        self._data, self._variance = data, _SPREADS[:, None] ** 2
        levels, noise = data.levels(kept, markets)
        weights = kept / (noise + self._variance)
        totals, sums = (np.array([np.bincount(markets, row) for row in each]) for each in (weights, weights * levels))
        # The markets' levels are drawn a little toward their common mean.
        pull = 1 / (1 + totals * _MARKET_VARIANCE)
        precision = (totals * pull).sum(axis=1, keepdims=True)
        common = (sums * pull).sum(axis=1, keepdims=True) / precision
        self.mean = (pull * (sums * _MARKET_VARIANCE + common))[:, markets]
        self._error = (pull * _MARKET_VARIANCE + pull**2 / precision)[:, markets]
        likelihood, deviation = data.marginal(self.mean, self._variance)
        # The second term allows for the markets' levels having been fitted, as in restricted maximum likelihood.
        fitted = (np.log(pull).sum(axis=1) - np.log(precision[:, 0])) / 2
        self.chances = softmax(_LOG_PRIOR + likelihood[:, kept].sum(axis=1) + fitted)
        self.deviation = self.chances @ (deviation / np.sqrt(np.maximum(1 - weights * self._error, 0.01)))

    def tails(self, dealer: int) -> tuple[float, float]:
        """The chances that an ordinary dealer is as low as this one, and as high. It must not be among the kept."""
        low, high = self._data.tails(dealer, self.mean[:, dealer], self._variance[:, 0], self._error[:, dealer])
        return float(self.chances @ low), float(self.chances @ high)


def compare(data: Counts | Means, markets: Indices, level: float, confidence: float) -> Comparison:
    """`level` is the chance that one given ordinary dealer is a high outlier.

    As in Rosner's test, the most extreme dealers are set aside one at a time, and each is tested against those that
    remain. All up to the last significant one are outliers.
    """
    kept, order, outliers = np.ones(len(markets), dtype=bool), list[int](), 0
    peers = ordinary = _Peers(data, markets, kept)
    while len(order) < min(max(len(markets) // 5, 1), outliers + _PATIENCE):
        order.append(int(np.argmax(np.where(kept, np.abs(peers.deviation), -1))))
        kept[order[-1]] = False
        peers = _Peers(data, markets, kept)
        if min(peers.tails(order[-1])) < level:
            outliers, ordinary = len(order), peers
    p_value = np.full(len(markets), np.nan)
    p_value[order[:outliers]] = [ordinary.tails(dealer)[1] for dealer in order[:outliers]]
    market_level, spread = ordinary.chances @ ordinary.mean, float(ordinary.chances @ _SPREADS)
    return Comparison(market_level, p_value, spread, *_shrunk(data, market_level, spread, confidence))


def _shrunk(data: Counts | Means, market_level: Floats, spread: float, confidence: float) -> list[Floats]:
    """The median and the bounds of each dealer's ratio, given its own cases and how dealers usually differ."""
    from scipy.special import softmax

    parts = ((1 - _ODD_SHARE, spread**2), (_ODD_SHARE, spread**2 + _ODD_VARIANCE))
    prior = np.logaddexp(*(np.log(share / variance**0.5) - _LEVELS**2 / variance / 2 for share, variance in parts))
    prior += np.log(np.gradient(_LEVELS))
    chances = softmax(prior[:, None] + data.log_likelihood(_LEVELS[:, None] + market_level), axis=0)
    below = np.cumsum(chances, axis=0) - chances / 2
    quantiles = np.array([np.interp((0.5, *interval_tails(confidence)), column, _LEVELS) for column in below.T])
    return list(np.exp(quantiles.T))

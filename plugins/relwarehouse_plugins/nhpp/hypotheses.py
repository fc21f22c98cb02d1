"""Tests for a trend, for the fit of the power law, and for systems being alike. Each gives None if it does not apply."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins.nhpp.histories import Histories
from relwarehouse_plugins.nhpp.processes import PowerLaw

_SIMULATIONS = 20_000
# Beyond this many failures the distribution of the Cramér-von Mises statistic no longer moves.
_SETTLED_FAILURES = 40
_LEAST_EXPECTED = 5


class Outcome(NamedTuple):
    statistic: float
    freedom: float | None
    p_value: float


def _chi_square(statistic: float, freedom: float) -> Outcome:
    from scipy.special import chdtrc

    return Outcome(float(statistic), float(freedom), float(chdtrc(freedom, max(statistic, 0))))


def _places(histories: Histories) -> tuple[Floats, Floats]:
    """Each failure's interval as shares of its system's window. Without a trend, failures fall evenly over it."""
    length = histories.own_end - histories.own_entry
    return (histories.age_from - histories.own_entry) / length, (histories.age_to - histories.own_entry) / length


def laplace(histories: Histories) -> Outcome | None:
    """U above 0 means that failures come ever faster. Each system is compared with itself, so rates may differ."""
    start, stop = _places(histories)
    length = histories.own_end - histories.own_entry
    # Middles of intervals spread less than exact ages, by the variance within the intervals.
    variance = float(histories.free @ (length**2 * (1 - (stop - start) ** 2))) / 12
    if not variance > 0:
        return None
    u = float(histories.free @ (((start + stop) / 2 - 0.5) * length) / math.sqrt(variance))
    return Outcome(u, None, math.erfc(abs(u) / math.sqrt(2)))


def mil_hdbk(histories: Histories) -> Outcome | None:
    """MIL-HDBK-189's test, two-sided. A statistic below its degrees of freedom means that failures come ever faster."""
    if not (free := histories.free.sum()):
        return None
    start, stop = _places(histories)
    with np.errstate(all="ignore"):
        # For an interval, the mean of -ln over it.
        within = 1 - (stop * np.log(stop) - np.where(start > 0, start * np.log(start), 0)) / (stop - start)
        outcome = _chi_square(2 * float(histories.free @ np.where(stop > start, within, -np.log(stop))), 2 * free)
    return outcome._replace(p_value=2 * min(outcome.p_value, 1 - outcome.p_value))


def cramer_von_mises(histories: Histories) -> Outcome | None:
    free = histories.free
    if not histories.is_plain or free.sum() < 3 or (free != free.round()).any():
        return None
    logs = np.log(histories.age_to / histories.own_end)
    if not free @ logs < 0:
        return None
    order = np.argsort(logs)
    total, count = free.sum(), free[order]
    shares = np.exp(logs[order] * (total - 1) / -(free @ logs))
    # Tied failures have successive ranks: their squares are those about their middle rank, plus the ranks' spread.
    middles = (np.cumsum(count) - count / 2) / total
    statistic = 1 / (12 * total) + count @ (shares - middles) ** 2 + (count**3 - count).sum() / (12 * total**2)
    simulated = _simulated_statistics(min(int(total), _SETTLED_FAILURES))
    return Outcome(float(statistic), None, float((1 + (simulated >= statistic).sum()) / (1 + len(simulated))))


@cache
def _simulated_statistics(failures: int) -> Floats:
    """The statistic's distribution under the power law, which depends on neither parameter."""
    logs = np.sort(-np.random.default_rng(failures).standard_exponential((_SIMULATIONS, failures)))
    shares = np.exp(logs * (failures - 1) / -logs.sum(axis=1, keepdims=True))
    return np.asarray(1 / (12 * failures) + ((shares - (np.arange(failures) + 0.5) / failures) ** 2).sum(axis=1))


def binned_fit(fit: PowerLaw) -> Outcome | None:
    """Pearson's test of the power law on up to ten spans of age, for grouped counts and late entry."""
    own = fit.histories
    start, stop, count = own.spans
    classes = min(int(own.failures // _LEAST_EXPECTED), 10)
    ages, owner = np.unique(stop, return_inverse=True)
    places = np.searchsorted(
        np.cumsum(np.bincount(owner, count)), own.failures * np.arange(1, classes) / max(classes, 1)
    )
    edges = np.unique(np.concatenate([[0], ages[places[places < len(ages) - 1]], [own.end.max()]]))[:, None]
    if len(edges) < 4:
        return None
    expected = np.diff(fit.between(own.entry, np.clip(edges, own.entry, own.end)) @ own.systems)
    with np.errstate(all="ignore"):
        # An interval that straddles an edge is shared out as the fit expects.
        before = fit.between(start, np.clip(edges, start, stop)) / fit.between(start, stop)
        observed = np.diff(np.where(stop > start, before, stop <= edges) @ count)
        return _chi_square(np.nansum((observed - expected) ** 2 / expected), len(expected) - 2)


def common_beta(histories: Histories) -> Outcome | None:
    """Bartlett's test that the systems share one beta."""
    if not histories.is_plain:
        return None
    free = np.bincount(histories.system, histories.free)
    log_ratios = np.bincount(histories.system, histories.count * np.log(histories.own_end / histories.age_to))
    telling = (free > 0) & (log_ratios > 0)
    free, log_ratios = free[telling], log_ratios[telling]
    if len(free) < 2:
        return None
    ratio = free @ np.log(free / log_ratios) - free.sum() * math.log(free.sum() / log_ratios.sum())
    correction = 1 + ((1 / free).sum() - 1 / free.sum()) / (6 * (len(free) - 1))
    return _chi_square(2 * ratio / correction, len(free) - 1)


def common_rate(fit: PowerLaw) -> Outcome | None:
    """The likelihood-ratio test that, with the fleet's beta, the systems share one lambda."""
    own = fit.histories
    systems = own.systems.sum()
    if systems < 2 or own.failures < _LEAST_EXPECTED * systems:
        return None
    _, first, owner = np.unique(own.system, return_index=True, return_inverse=True)
    observed = np.bincount(owner, own.count)
    expected = fit.between(own.own_entry[first], own.own_end[first])
    return _chi_square(2 * float(observed @ np.log(observed / expected)), systems - 1)

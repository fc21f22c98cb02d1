"""Takes turns between the regression and the weighing of its priors, until neither moves the other."""

from copy import copy
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.rates.evidence import Term, pool, weigh
from relwarehouse_plugins._warranty.rates.regression import AGE, LOTS, OWN_SEASON, Block, Regression, Terms

_MOST_ROUNDS, _MOST_STEPS = 3, 60
# These are in twice the log likelihood.
_SETTLED_ROUND, _ROUGHLY, _EXACTLY = 2, 10, 1e-3


class Progress(NamedTuple):
    """Where a fit has got to, from which another fit of the same curves can go on."""

    entries: list[Floats]  # by block, like the next
    terms: list[list[Terms]]
    calendar_entries: Floats
    calendar: Term

    @classmethod
    def of(cls, regression: Regression) -> "Progress":
        entries = [block.entries for block in regression.blocks]
        terms = [list(block.terms) for block in regression.blocks]
        return cls(entries, terms, regression.calendar_entries, regression.calendar)

    def resume(self, regression: Regression) -> None:
        """Lots that have a new prior keep it, and are weighed for changes afresh."""
        regression.calendar, regression.calendar_entries = copy(self.calendar), self.calendar_entries.copy()
        for block, entries, earlier in zip(regression.blocks, self.entries, self.terms, strict=True):
            block.entries, resumed = entries.copy(), []
            for new, old in zip(block.terms, earlier, strict=True):
                lots = (
                    replace(old.lots, fixed=new.lots.fixed, of_changes=0) if np.any(new.lots.fixed) else copy(old.lots)
                )
                lots.weights = old.lots.weights
                resumed.append(Terms(copy(old.age), copy(old.season), lots))
            block.terms = resumed


def take_turns(regression: Regression, *, is_resumed: bool) -> bool:
    """Returns whether the fit converged."""
    _settle(regression, _ROUGHLY)
    for _ in range(1 if is_resumed else _MOST_ROUNDS):
        if _one_round(regression) < _SETTLED_ROUND:
            break
    return _settle(regression, _EXACTLY)[-1] < _EXACTLY


def _one_round(regression: Regression) -> float:
    """Weighs one kind of term at a time, since two that were weighed at once would both claim the same pattern.

    Returns how far that moved the fit.
    """
    with_lots = [block for block in regression.blocks if len(block.exposure) > 1]
    lot_terms, log_likelihoods, gains = [], [], []
    for block in with_lots:
        for curve, evidence in enumerate(regression.evidence(block, LOTS)):
            lot_terms.append(block.terms[curve].lots)
            log_likelihoods.append(weigh(lot_terms[-1], evidence, partial(_step_likelihood, block, curve)))
    if lot_terms:
        pool(lot_terms, log_likelihoods)
        gains += _settle(regression, _ROUGHLY)
    for block in regression.blocks:
        for terms, evidence in zip(block.terms, regression.evidence(block, AGE), strict=True):
            weigh(terms.age, evidence)
    for block in with_lots:
        for terms, evidence in zip(block.terms, regression.evidence(block, OWN_SEASON), strict=True):
            weigh(terms.season, evidence)
    gains += _settle(regression, _ROUGHLY)
    weigh(regression.calendar, regression.calendar_evidence())
    return sum(gains + _settle(regression, _ROUGHLY))


def _settle(regression: Regression, tolerance: float) -> list[float]:
    """Steps until one gains less than the tolerance, and returns the gain of each step."""
    gains = [regression.step()]
    while gains[-1] >= tolerance and len(gains) < _MOST_STEPS:
        gains.append(regression.step())
    return gains


def _step_likelihood(block: Block, curve: int) -> Floats:
    """By lot: the Poisson log likelihood of one rate before it and another from it on, halved because lots vary."""
    claims, expected = block.by_lot[curve], block.expected_by_lot[curve] / np.exp(block.entries[curve, LOTS])
    before = [np.cumsum(values) - values for values in (claims, expected)]
    after = [claims.sum() - before[0], np.maximum(expected.sum() - before[1], 0)]
    return np.asarray(sum(count * np.log((count + 1e-9) / (mean + 1e-9)) for count, mean in (before, after)) / 2)

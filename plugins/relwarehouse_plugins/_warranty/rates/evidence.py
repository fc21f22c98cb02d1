"""Weighs how large each term's variation is, and whether and when it has changed.

It works on the normal approximation to the likelihood around the current fit, so that trying another prior takes one
small linear solve and no refit.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.fleet import Flags, Ints

_MOST_CHANGES = 3
_SHARE_UNLIKE = 0.2  # the prior chance that one curve's lots vary more or less than those of the other curves
_LARGE_STEP = 1.5  # on the log scale; beyond it the normal approximation misdates a step

# Gives the log likelihood of a step at each entry.
StepDating = Callable[[], Floats]


@dataclass(frozen=True)
class Changes:
    """The changes that may have happened. Each shifts the entries from `first` up to but excluding `stop`."""

    entries: int  # a change that stops here is a lasting step
    first: Ints
    stop: Ints
    variance: Floats  # of its size
    chance: Floats
    upward: Floats  # the prior chance that it raises the rate

    def only(self, is_kept: Flags) -> "Changes":
        sizes = (self.variance[is_kept], self.chance[is_kept], self.upward[is_kept])
        return Changes(self.entries, self.first[is_kept], self.stop[is_kept], *sizes)

    @cached_property
    def shapes(self) -> Floats:
        entry = np.arange(self.entries)
        return np.asarray((self.first[:, None] <= entry) & (entry < self.stop[:, None]), dtype=float)


class Change(NamedTuple):
    """A change that is more likely than not, at its most likely date."""

    first: int
    stop: int | None  # None if it lasts
    size: float
    probability: float


@dataclass
class Term:
    """The prior of one term of one curve, or of the calendar: a sum of kinds of variation, and perhaps some changes."""

    kernels: Floats  # by kind: the covariance of the entries at a standard deviation of 1
    choices: Floats  # by choice and kind: standard deviations
    chances: Floats  # by choice: its prior probability
    changes: Changes | None = None
    fixed: Floats | float = 0  # a covariance that is not weighed
    weights: Floats = field(init=False)  # by choice: its probability given the claims
    found: list[Change] = field(default_factory=list)
    of_changes: Floats | float = 0  # the covariance that shrinks the changes as averaging over them would
    doubt: Floats | float = 0  # the further covariance that intervals need, for the changes that are in doubt

    def __post_init__(self) -> None:
        self.weights = self.chances = self.chances / self.chances.sum()

    @property
    def sds(self) -> Floats:
        return self.weights @ self.choices

    @property
    def variances(self) -> Floats:
        return self.weights @ self.choices**2

    @property
    def covariance(self) -> Floats:
        return np.asarray(self.kernels.T @ self.sds**2 + self.fixed + self.of_changes)

    @property
    def covariance_for_intervals(self) -> Floats:
        return np.asarray(np.tensordot(self.variances, self.kernels, 1) + self.fixed + self.of_changes + self.doubt)


class Evidence(NamedTuple):
    """What the claims say of a term's entries, with everything integrated out. The first axis, if any, is the choice."""

    information: Floats
    score: Floats
    log_likelihood: Floats | float = 0

    def under_choices(self, term: Term) -> "Evidence":
        """The same under each of the term's choices with no change, instead of under its current prior."""
        return self._with_prior_added(np.tensordot(term.choices**2 - term.sds**2, term.kernels, 1) - term.of_changes)

    def without_changes(self, term: Term) -> "Evidence":
        """The same with no change, as a single choice."""
        return self._with_prior_added(np.zeros((1, *self.information.shape)) - term.of_changes)

    def on(self, changes: Changes) -> tuple[Floats, Floats]:
        """By choice and change: the information on its size, and its score."""
        # Every change is the difference of two steps, so running sums give both.
        sums = np.zeros((len(self.score), changes.entries + 1, changes.entries + 1))
        sums[:, 1:, 1:] = self.information.cumsum(axis=1).cumsum(axis=2)
        scores = np.column_stack([np.zeros(len(self.score)), self.score.cumsum(axis=1)])
        first, stop = changes.first, changes.stop
        information = np.maximum(sums[:, stop, stop] + sums[:, first, first] - 2 * sums[:, first, stop], 0)
        return information, scores[:, stop] - scores[:, first]

    def _with_prior_added(self, added: Floats) -> "Evidence":
        system = np.eye(len(self.score)) + self.information @ added
        right_sides = np.column_stack([self.information, self.score])[None]
        solved = np.linalg.solve(system, right_sides).astype(float, copy=False)
        score = solved[..., -1]
        log_likelihood = (((added @ self.score) * score).sum(axis=1) - np.linalg.slogdet(system)[1]) / 2
        return Evidence(solved[..., :-1], score, log_likelihood)

    def given(self, changes: Changes, index: int) -> "Evidence":
        """The same once one of the changes is taken to have happened."""
        shape, variance = changes.shapes[index], changes.variance[index]
        overlap, score = self.information @ shape, self.score @ shape
        spread = variance / (1 + variance * np.maximum(overlap @ shape, 0))
        return Evidence(
            self.information - spread[:, None, None] * overlap[:, :, None] * overlap[:, None, :],
            self.score - (spread * score)[:, None] * overlap,
            self.log_likelihood + (spread * score**2 + np.log(spread / variance)) / 2,
        )


class _OneMore(NamedTuple):
    """The evidence for one more change. All but `log_likelihood`, which is by choice, are by change."""

    log_likelihood: Floats
    probability: Floats
    size: Floats
    information: Floats


def weigh(term: Term, evidence: Evidence, dating: StepDating | None = None) -> Floats:
    """Updates the term from the evidence, and returns the log likelihood of each of its choices."""
    by_choice = evidence.under_choices(term)
    log_likelihood = _weigh_changes(term, term.changes, by_choice, dating) if term.changes else by_choice.log_likelihood
    term.weights = normalized(np.log(term.chances) + log_likelihood)
    return np.asarray(log_likelihood)


def pool(terms: Sequence[Term], log_likelihoods: Sequence[Floats]) -> None:
    """Lets the terms, which have the same choices, learn from each other: most of them make the same choice."""
    chances = terms[0].chances
    likelihood = np.array([normalized(each) for each in log_likelihoods])
    if_usual = (1 - _SHARE_UNLIKE) * likelihood + _SHARE_UNLIKE * (likelihood @ chances)[:, None]
    log_all = np.log(chances) + np.log(if_usual).sum(axis=0)
    for term, own, own_part in zip(terms, likelihood, np.log(if_usual), strict=True):
        weights = own * ((1 - _SHARE_UNLIKE) * normalized(log_all - own_part) + _SHARE_UNLIKE * chances)
        term.weights = weights / weights.sum()


def _weigh_changes(term: Term, changes: Changes, evidence: Evidence, dating: StepDating | None) -> Floats:
    """Takes in changes while one more is likelier than not, then weighs the date of each given the others."""

    def one_more(taken: Sequence[int]) -> _OneMore:
        given = evidence
        for index in taken:
            given = given.given(changes, index)
        return _one_more(given, np.log(term.chances), changes)

    taken: list[int] = []
    while (doubtful := one_more(taken)).probability.sum() > 0.5 and len(taken) < _MOST_CHANGES:
        taken.append(int(doubtful.probability.argmax()))
    weighed, term.found = [doubtful], []
    for index in taken:
        change = one_more([other for other in taken if other != index])
        best, probability = int(change.probability.argmax()), float(change.probability.sum())
        size, lasts = float(change.size[best]), changes.stop == changes.entries
        if dating and lasts[best] and abs(size) > _LARGE_STEP and index == taken[0]:
            is_alike = lasts & (changes.variance == changes.variance[best])
            dated = normalized(np.where(is_alike, dating()[changes.first], -np.inf))
            change, best = change._replace(probability=probability * dated), int(dated.argmax())
        weighed.append(change)
        stop = None if lasts[best] else int(changes.stop[best])
        term.found.append(Change(int(changes.first[best]), stop, size, probability))

    for_mean = for_intervals = np.zeros(len(changes.first))
    for _, probability_by_change, sizes, information in weighed:
        precision, absent = changes.variance * information, 1 - probability_by_change.sum()
        shrinking = changes.variance / (1 + max(absent, 0) * precision)
        for_mean = for_mean + probability_by_change * shrinking
        second_moment = sizes**2 + changes.variance / (1 + precision)
        for_intervals = for_intervals + probability_by_change * np.maximum(second_moment - shrinking, 0)
    term.of_changes, term.doubt = ((changes.shapes.T * each) @ changes.shapes for each in (for_mean, for_intervals))
    return doubtful.log_likelihood


def _one_more(evidence: Evidence, log_chances: Floats, changes: Changes) -> _OneMore:
    from scipy.special import ndtr

    information, score = evidence.on(changes)
    spread = changes.variance / (1 + changes.variance * information)
    is_rise = ndtr(score * np.sqrt(spread))
    sides = 2 * (changes.upward * is_rise + (1 - changes.upward) * (1 - is_rise))
    log_odds = np.log(changes.chance * sides) + (spread * score**2 + np.log(spread / changes.variance)) / 2

    largest = np.maximum(log_odds.max(axis=1), 0)
    odds = np.exp(log_odds - largest[:, None])
    total = odds.sum(axis=1) + np.exp(-largest)
    log_likelihood = evidence.log_likelihood + largest + np.log(total)
    joint = (normalized(log_chances + log_likelihood) / total)[:, None] * odds + 1e-300
    probability = joint.sum(axis=0)
    size, information = ((joint * values).sum(axis=0) / probability for values in (spread * score, information))
    return _OneMore(log_likelihood, probability, size, information)


def normalized(log_weights: Floats) -> Floats:
    """The weights, scaled to add up to 1."""
    weights = np.exp(log_weights - log_weights.max())
    return np.asarray(weights / weights.sum())

"""A linear support vector machine for each code, which scores how much a text reads like that code's claims."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins.claim_text.words import Sparse, TermCounts, TermWeights, rescaled, texts_with_term

Indices = NDArray[np.intp]

# The score of a code that had no claims to learn from. A code's own claims score about 1, and other claims about -1.
_UNSEEN = -2.0
_MOST_COEFFICIENTS = 8_000_000
_LEAST_RELEVANCE = 0.3
_PRIOR_TEXTS = 2


@dataclass(frozen=True)
class Scorer:
    weights: TermWeights
    relevance: Floats  # of each term
    terms: Indices  # those that have coefficients
    coefficients: Floats  # by term and code
    intercepts: Floats
    log_shares: Floats  # of each code among the claims

    def scores(self, counts: TermCounts) -> Floats:
        """A row for each text and a column for each code. Unfamiliar words draw all of a text's scores down."""
        vectors = rescaled(self.weights.vectors(counts), self.relevance)
        return np.asarray(vectors[:, self.terms] @ self.coefficients + self.intercepts)


def fit_scorer(counts: TermCounts, labels: Indices, claims: Floats, codes: int) -> Scorer:
    """`labels` number the `codes` from 0, and at least two must occur. `claims` is the number of claims with each text."""
    from sklearn.svm import LinearSVC

    weights = TermWeights.of(counts)
    vectors = weights.vectors(counts)
    uses = texts_with_term(vectors)
    terms = np.sort(np.argsort(-uses, kind="stable")[: min(np.count_nonzero(uses), _MOST_COEFFICIENTS // codes)])
    relevance = np.full(len(uses), _LEAST_RELEVANCE)
    relevance[terms] += _divergence(vectors[:, terms], labels)
    relevance = np.sqrt(relevance)

    # Each code weighs the same, so that rare ones are learnt too. The calibration puts their shares back.
    totals = np.bincount(labels, claims, codes)
    balanced = claims / totals[labels] * len(labels) / np.count_nonzero(totals)
    machine = LinearSVC(dual=True, tol=0.05, max_iter=100, random_state=0)
    with warnings.catch_warnings():
        # The scores are judged by their measured accuracy, and the limit on iterations bounds the time.
        warnings.filterwarnings("ignore", module="sklearn")
        machine.fit(rescaled(vectors, relevance)[:, terms], labels, sample_weight=balanced)
    signs = np.array([-1, 1]) if len(machine.classes_) == 2 else 1  # two codes share one machine
    coefficients, intercepts = np.zeros((len(terms), codes)), np.full(codes, _UNSEEN)
    coefficients[:, machine.classes_] = machine.coef_.T * signs
    intercepts[machine.classes_] = machine.intercept_ * signs
    return Scorer(weights, relevance, terms, coefficients, intercepts, np.log((totals + 0.5) / totals.sum()))


def _divergence(vectors: Sparse, labels: Indices) -> Floats:
    """For each term, how far the codes of the texts that have it are from those of all texts (Kullback-Leibler)."""
    with_term = texts_with_term(vectors)
    divergence = np.zeros(vectors.shape[1])
    for code in np.unique(labels):
        share = np.mean(labels == code)
        given_term = (texts_with_term(vectors[labels == code]) + _PRIOR_TEXTS * share) / (with_term + _PRIOR_TEXTS)
        divergence += given_term * np.log(given_term / share)
    return divergence

"""Groups texts that read alike, by average linkage on the terms that set them apart from ordinary texts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins.claim_text.scoring import Indices
from relwarehouse_plugins.claim_text.words import (
    TermCounts,
    TermWeights,
    in_batches,
    rescaled,
    texts_with_term,
    unit_length,
)

FEWEST_CLAIMS = 5
SAMPLE = 2000  # texts that are compared in pairs; the others join the nearest cluster
_ALIKE = 0.05  # the least mean cosine between two groups of texts that are joined
_APART = 0.25  # two groups stay apart if that cosine is below this share of the cosine within each
_NEAR = 0.15  # the least cosine between a text and the centre of its cluster


class Membership(NamedTuple):
    cluster: Indices  # the nearest; -1 if none is near
    nearness: Floats


def cluster_texts(
    texts: Sequence[str], claims: Indices, ordinary: Sequence[str], random: np.random.Generator
) -> Membership:
    """The cluster of each of the `texts`. `claims` is the number of claims that have each text.

    `ordinary` is a sample of coded claims' texts, which shows the terms that are common anyway. It may be empty.
    """
    from scipy import sparse

    sample = random.choice(len(texts), min(len(texts), SAMPLE), replace=False, p=claims / claims.sum())
    counts, sizes = TermCounts.of([*(texts[place] for place in sample), *ordinary]), claims[sample]
    weights = TermWeights.of(counts)
    vectors = weights.vectors(counts)
    own, others = vectors[: len(sample)], vectors[len(sample) :]
    # A term counts as far as it is commoner here than in ordinary texts, which silences the stop words of any language.
    here, elsewhere = (own > 0).T @ sizes / sizes.sum(), texts_with_term(others) / max(len(ordinary), 1)
    emphasis = np.maximum(1 - np.divide(elsewhere, here, out=np.zeros(len(here)), where=here > 0), 0)
    own = rescaled(own, emphasis)

    cosines = (own @ own.T).toarray()
    labels = _linked(cosines if ordinary else _centred(cosines, sizes), sizes)
    sums = sparse.csr_matrix((sizes, (labels, np.arange(len(sample))))) @ own
    is_seed = np.bincount(labels, sizes) >= FEWEST_CLAIMS - 1
    if not is_seed.any():
        return Membership(np.full(len(texts), -1, dtype=np.intp), np.zeros(len(texts)))
    centres = unit_length(sums[is_seed]).T.tocsr()
    nearest, nearness = [], []
    for batch in in_batches(texts):
        cosines = (rescaled(weights.vectors(batch), emphasis) @ centres).toarray()
        nearness.append(cosines.max(axis=1))
        nearest.append(np.where(nearness[-1] >= _NEAR, cosines.argmax(axis=1), -1))
    return Membership(np.concatenate(nearest), np.concatenate(nearness))


def _centred(cosines: Floats, sizes: Indices) -> Floats:
    """The cosines once the mean text is taken from each. Without ordinary texts, that is what removes the stop words."""
    with_mean = cosines @ sizes / sizes.sum()
    products = cosines - with_mean - with_mean[:, None] + with_mean @ sizes / sizes.sum()
    lengths = np.sqrt(np.maximum(products.diagonal(), 1e-9))
    return np.asarray(products / lengths / lengths[:, None])


class _Branch(NamedTuple):
    texts: list[int]
    claims: float
    cosines: float  # the sum over all ordered pairs of its claims

    def stands_apart(self, cosine: float) -> bool:
        return self.claims >= FEWEST_CLAIMS and cosine < _APART * self.cosines / (self.claims * (self.claims - 1))


def _linked(cosines: Floats, sizes: Indices) -> Indices:
    """Each text's group. Free text is alike at a low cosine and stock phrases at a high one, so the cut is relative too."""
    from scipy.cluster.hierarchy import linkage
    from scipy.spatial.distance import squareform

    branches = {place: _Branch([place], size, size * (size - 1)) for place, size in enumerate(sizes.tolist())}
    distances = squareform(np.clip(1 - cosines, 0, 2), checks=False)
    joins = linkage(distances, "average").tolist() if len(sizes) > 1 else []
    for number, (first, second, distance, _) in enumerate(joins, len(sizes)):
        left, right, cosine = branches.get(int(first)), branches.get(int(second)), 1 - distance
        if left and right and cosine >= _ALIKE and not (left.stands_apart(cosine) and right.stands_apart(cosine)):
            within = left.cosines + right.cosines + 2 * left.claims * right.claims * cosine
            branches[number] = _Branch(left.texts + right.texts, left.claims + right.claims, within)
            del branches[int(first)], branches[int(second)]
    labels = np.zeros(len(sizes), dtype=np.intp)
    for label, branch in enumerate(branches.values()):
        labels[branch.texts] = label
    return labels

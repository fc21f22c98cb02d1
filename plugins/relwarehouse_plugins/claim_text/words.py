"""Turns texts of any language into weighted counts of their words and parts of words."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats

Sparse = Any  # a SciPy sparse matrix with a row for each text

_COLUMNS = 2**19  # to which the terms are hashed
_TEXTS_PER_BATCH = 4000
_WORD_WEIGHT = 0.5  # against the parts of words, which also bridge spelling mistakes and compounds
# Thai, Lao, Tibetan, Myanmar, Khmer, kana and Chinese characters are written without spaces between words.
_UNSPACED = "\u0e00-\u0fff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff\uf900-\ufaff\U00020000-\U0003134f"
_RUNS = re.compile(f"[{_UNSPACED}]+|[^ {_UNSPACED}]+")
_IS_UNSPACED = re.compile(f"[{_UNSPACED}]")


class _Separators(dict[int, int]):
    """A table for `str.translate` that keeps letters, digits and marks. A pattern of `\\w` would split at Hindi's vowels."""

    def __missing__(self, point: int) -> int:
        self[point] = point if unicodedata.category(chr(point))[0] in "LMN" else ord(" ")
        return self[point]


_SEPARATORS = _Separators()


def words_of(text: str) -> list[str]:
    """The words in lower case. A run of a script without spaces is one word."""
    return _RUNS.findall(unicodedata.normalize("NFKC", text).casefold().translate(_SEPARATORS))


def is_unspaced(word: str) -> bool:
    return bool(_IS_UNSPACED.match(word))


def stretches(word: str, shortest: int, longest: int) -> Iterator[str]:
    return (word[at : at + size] for size in range(shortest, longest + 1) for at in range(len(word) - size + 1))


def _parts(word: str) -> Iterator[str]:
    return stretches(word, 1, 4) if is_unspaced(word) else stretches(f" {word} ", 2, 5)


class TermCounts(NamedTuple):
    """How often each text has each term. Terms are hashed to columns, so that unseen ones count too."""

    words: Sparse  # and pairs of words
    parts: Sparse

    @classmethod
    def of(cls, texts: Sequence[str]) -> "TermCounts":
        from sklearn.feature_extraction import FeatureHasher
        from sklearn.feature_extraction.text import CountVectorizer

        hasher = FeatureHasher(_COLUMNS, input_type="string", alternate_sign=False, dtype=np.float32)
        split = [words_of(text) or [" "] for text in texts]
        # Each distinct word is cut into parts only once.
        vocabulary = CountVectorizer(analyzer=list, dtype=np.float32)
        uses = vocabulary.fit_transform(split)
        return cls(
            hasher.transform([*words, *map(" ".join, pairwise(words))] for words in split),
            uses @ hasher.transform(map(_parts, vocabulary.get_feature_names_out())),
        )

    def rows(self, chosen: Any) -> "TermCounts":
        return TermCounts(self.words[chosen], self.parts[chosen])


class TermWeights(NamedTuple):
    """The inverse document frequency of each term."""

    words: Floats
    parts: Floats

    @classmethod
    def of(cls, counts: TermCounts) -> "TermWeights":
        texts = counts.words.shape[0]
        return cls(*(1 + np.log((1 + texts) / (1 + texts_with_term(block))) for block in counts))

    def vectors(self, counts: TermCounts) -> Sparse:
        """A TF-IDF vector of length one for each text."""
        from scipy import sparse

        blocks = []
        for block, weights, share in zip(counts, self, (_WORD_WEIGHT, 1), strict=True):
            weighted = block.copy()
            weighted.data = (1 + np.log(block.data)) * weights[block.indices].astype(np.float32)
            blocks.append(unit_length(weighted) * share)
        return unit_length(sparse.hstack(blocks, format="csr"))


def texts_with_term(matrix: Sparse) -> Floats:
    return np.bincount(matrix.indices, minlength=matrix.shape[1]).astype(float)


def unit_length(matrix: Sparse) -> Sparse:
    from sklearn.preprocessing import normalize

    return normalize(matrix)


def rescaled(vectors: Sparse, weights: Floats) -> Sparse:
    """The vectors with each term multiplied by its weight, at length one again."""
    scaled = vectors.copy()
    scaled.data *= weights[scaled.indices]
    return unit_length(scaled)


def in_batches(texts: Sequence[str]) -> Iterator[TermCounts]:
    """The counts of a few texts at a time, which bounds the memory."""
    return (TermCounts.of(texts[start : start + _TEXTS_PER_BATCH]) for start in range(0, len(texts), _TEXTS_PER_BATCH))

"""Finds the words that mark a group of texts. In a script without spaces, stretches of characters stand for words."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from relwarehouse_plugins.claim_text.words import is_unspaced, stretches, words_of

_KEY_WORDS = 5


def terms_of(text: str) -> set[str]:
    def of_word(word: str) -> Iterable[str]:
        return stretches(word, 2, 6) if is_unspaced(word) else [word] if len(word) > 1 and not word.isdigit() else []

    return {term for word in words_of(text) for term in of_word(word)}


def choose_key_words(texts: Sequence[set[str]], uses: Counter[str], all_texts: int) -> list[str]:
    """Terms that are common in these texts and rare in others. `uses` counts each term in a sample of `all_texts` texts.

    A text's weight is halved for each chosen term that it has, so that later terms describe the other texts.
    """
    counts = Counter(term for terms in texts for term in terms)
    common = [term for term, count in counts.items() if count >= len(texts) / 8]
    candidates = sorted(common, key=lambda term: (-len(term), term))  # of equal terms, the longest says most
    has_term = np.array([[term in terms for terms in texts] for term in candidates]).reshape(-1, len(texts))
    rarity = np.log((all_texts + 1) / np.array([max(uses[term], counts[term]) for term in candidates]))
    weights, chosen = np.ones(len(texts)), list[str]()
    while len(chosen) < _KEY_WORDS and (rarity > 0).any():
        best = int(np.argmax(has_term @ weights * rarity))
        chosen.append(candidates[best])
        weights[has_term[best]] /= 2
        pairs = list(stretches(chosen[-1], 2, 2)) if is_unspaced(chosen[-1]) else []
        rarity[[term == chosen[-1] or any(pair in term for pair in pairs) for term in candidates]] = 0
    return chosen


def spelled_out(texts: Iterable[str]) -> dict[str, int]:
    """The number of claims with each text. The texts are rewritten with a space on each side of every word."""
    spelled = Counter[str]()
    for text, claims in Counter(texts).items():
        spelled[f" {' '.join(words_of(text))} "] += claims
    return spelled


def are_seldom_coded(key_words: Sequence[str], uncoded: dict[str, int], coded: dict[str, int]) -> bool:
    """Whether one of the words is clearly commoner on uncoded claims than on coded ones, and at least twice as common."""
    from scipy.special import bdtrc

    sizes = sum(uncoded.values()), sum(coded.values())
    for word in key_words:
        wanted = word if is_unspaced(word) else f" {word} "
        here, there = (sum(claims for text, claims in each.items() if wanted in text) for each in (uncoded, coded))
        if here * sizes[1] >= 2 * there * sizes[0] and bdtrc(here - 1, here + there, sizes[0] / sum(sizes)) < 0.001:
            return True
    return False

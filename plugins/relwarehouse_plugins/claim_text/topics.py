"""Finds the topics among the claims that fit no code. Dates play no part, so that the test of growth is fair."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins.claim_text.clusters import FEWEST_CLAIMS, SAMPLE, cluster_texts
from relwarehouse_plugins.claim_text.coder import distinct_texts
from relwarehouse_plugins.claim_text.inputs import WrittenClaims
from relwarehouse_plugins.claim_text.key_words import are_seldom_coded, choose_key_words, spelled_out, terms_of
from relwarehouse_plugins.claim_text.other_codes import says_other
from relwarehouse_plugins.claim_text.scoring import Indices

FITS_A_CODE = 0.8  # a claim whose likeliest code has a lower probability may belong to a topic
_FITS_NONE = 0.3  # a cluster whose median probability is below this is a topic, whatever its key words
_MOST_TOPICS = 30


class Topic(NamedTuple):
    members: Indices  # among the uncoded claims
    key_words: list[str]
    example: str
    component: str | None  # that of most of its claims


def find_topics(uncoded: WrittenClaims, best: Floats, coded: WrittenClaims, random: np.random.Generator) -> list[Topic]:
    """The largest topics first.

    `best` is the probability of each uncoded claim's likeliest code, and `coded` has the claims that were learnt from.
    """
    components = _components_without_a_code(coded, uncoded)
    misfits = np.flatnonzero(
        (best < FITS_A_CODE) | np.array([name in components for name in uncoded.component], dtype=bool)
    )
    if len(misfits) < FEWEST_CLAIMS:
        return []
    claims, ordinary = uncoded[misfits], list(random.permutation(coded.text)[:SAMPLE])
    texts, places = distinct_texts(claims.text)
    found = cluster_texts(texts, np.bincount(places), ordinary, random)
    labels, nearness = found.cluster[places], found.nearness[places]
    first_component = labels.max() + 1
    # The component unites a fault's texts in several languages.
    for number, name in enumerate(components, first_component):
        labels[claims.component == name] = number

    background = [terms_of(text) for text in (*ordinary, *random.permutation(uncoded.text)[:SAMPLE])]
    uses = Counter(term for terms in background for term in terms)
    spelled = [spelled_out(each.text) for each in (uncoded, coded)]
    topics = []
    for label, size in Counter(labels[labels >= 0].tolist()).most_common(2 * _MOST_TOPICS):
        members = np.flatnonzero(labels == label)
        shown = random.permutation(members)[:300]
        terms = [terms_of(text) for text in claims.text[shown]]
        key_words = choose_key_words(terms, uses, len(background))
        # Where coding is careless no code is ever likely, so doubt alone makes no topic.
        is_clear = label >= first_component or np.median(best[misfits[members]]) < _FITS_NONE
        if size >= FEWEST_CLAIMS and (is_clear or are_seldom_coded(key_words[:3], *spelled)):
            typical = np.lexsort((nearness[shown], [bool(each.intersection(key_words[:1])) for each in terms]))[-1]
            commonest, count = Counter(claims.component[members]).most_common(1)[0]
            component = commonest if count > size / 2 and not says_other(commonest) else None
            topics.append(Topic(misfits[members], key_words, claims.text[shown[typical]], component))
    return topics[:_MOST_TOPICS]


def _components_without_a_code(coded: WrittenClaims, uncoded: WrittenClaims) -> list[str]:
    """The components whose claims are hardly ever coded, although other components' are."""
    from scipy.special import bdtrc

    with_code, without = Counter(filter(None, coded.component)), Counter(filter(None, uncoded.component))
    share = without.total() / max(without.total() + with_code.total(), 1)
    return sorted(
        name
        for name, claims in without.items()
        if with_code[name] < claims / 10
        and bdtrc(claims - 1, claims + with_code[name], share) < 0.01
        and not says_other(name)
    )

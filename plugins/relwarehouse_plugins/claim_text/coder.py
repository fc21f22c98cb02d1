"""Learns the codes from the coded claims, measures its accuracy on the latest of them, and suggests codes for the rest."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relwarehouse.plugin import NoEstimate, counted
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins.claim_text.calibration import Calibration, HeldOut, Suggestions, calibrate, chance_of_a_code
from relwarehouse_plugins.claim_text.inputs import FEWEST_TEXTS, Texts, WrittenClaims
from relwarehouse_plugins.claim_text.scoring import Indices, Scorer, fit_scorer
from relwarehouse_plugins.claim_text.words import TermCounts, in_batches

_FEWEST_OF_A_CODE = 3
_MOST_CODES = 300
_KEPT_OF_EACH_CODE = 10
# Memory grows with the characters that are learnt from, and time with those times the codes.
_MOST_CHARACTERS, _MOST_WORK = 2_000_000, 60_000_000
# Two held-out folds start at these shares of the claims. The first calibrates the second, which measures the accuracy.
_FOLDS = (0.6, 0.8)


class Trial(NamedTuple):
    """The suggestions for the latest coded claims, made as if their codes were not yet known."""

    claims: WrittenClaims
    labels: Indices
    suggestions: Suggestions
    commonest: int  # the label of the commonest code among the earlier claims


@dataclass(frozen=True)
class Coder:
    codes: Texts
    learnt_from: int
    trial: Trial
    scorer: Scorer
    calibration: Calibration
    held_out_scores: Floats  # each held-out claim's best score

    def suggest(self, texts: Texts) -> Suggestions:
        distinct, places = distinct_texts(texts)
        codes, chances, best = [], [], []
        for counts in in_batches(distinct):
            scores = self.scorer.scores(counts)
            suggested = self.calibration.suggestions(scores, self.scorer.log_shares)
            codes.append(suggested.codes)
            chances.append(suggested.probabilities)
            best.append(scores.max(axis=1))
        fits = chance_of_a_code(np.concatenate(best)[places], self.held_out_scores)
        return Suggestions(np.concatenate(codes)[places], np.concatenate(chances)[places] * fits[:, None])


def distinct_texts(texts: Texts) -> tuple[list[str], Indices]:
    """Each text once, and the place of every text in that list."""
    places: dict[str, int] = {}
    found = np.array([places.setdefault(text, len(places)) for text in texts], dtype=np.intp)
    return list(places), found


def learn_codes(coded: WrittenClaims) -> Coder:
    """Raises `NoEstimate` if there are too few coded claims both to learn from and to measure on."""
    tally = Counter(coded.failure_code)
    codes = sorted(code for code, claims in tally.most_common(_MOST_CODES) if claims >= _FEWEST_OF_A_CODE)
    originals = int(np.sum(~coded.is_recoded))
    if len(codes) < 2 or originals < FEWEST_TEXTS:
        raise NoEstimate(
            f"No codes are suggested. That takes {FEWEST_TEXTS} coded claims with a text, and two codes with "
            f"{_FEWEST_OF_A_CODE} claims each; there are {counted(originals, 'such claim')} and "
            f"{counted(len(codes), 'such code')}."
        )
    numbers = {code: number for number, code in enumerate(codes)}
    labels = np.array([numbers.get(code, -1) for code in coded.failure_code], dtype=np.intp)
    kept = _claims_within_limits(coded.text, labels, len(codes))
    coded, labels = coded[kept], labels[kept]
    distinct, places = distinct_texts(coded.text)
    counts = TermCounts.of(distinct)

    def fitted(end: int) -> Scorer:
        pairs, claims = np.unique(
            np.column_stack([places, labels])[:end][labels[:end] >= 0], axis=0, return_counts=True
        )
        if len(np.unique(pairs[:, 1])) < 2:
            raise NoEstimate(
                "No codes are suggested, because the earlier claims all have one code, so accuracy cannot be measured."
            )
        return fit_scorer(counts.rows(pairs[:, 0]), pairs[:, 1], claims.astype(float), len(codes))

    # An accepted suggestion would only confirm the classifier that made it, so it is learnt from but never tested on.
    testable = np.flatnonzero(~coded.is_recoded)
    _, *folds = np.split(testable, [round(share * len(testable)) for share in _FOLDS])
    held = []
    for fold in folds:
        scorer = fitted(fold[0])
        scores = scorer.scores(counts.rows(places[fold]))
        held.append(HeldOut(scores, np.broadcast_to(scorer.log_shares, scores.shape), labels[fold]))
    tried = calibrate(held[0]).suggestions(held[1].scores, held[1].log_shares)
    trial = Trial(coded[folds[1]], held[1].labels, tried, int(scorer.log_shares.argmax()))
    both = HeldOut(*map(np.concatenate, zip(*held, strict=True)))
    return Coder(
        np.array(codes, dtype=object),
        int(np.sum(labels >= 0)),
        trial,
        fitted(len(coded)),
        calibrate(both),
        both.scores.max(axis=1),
    )


def _claims_within_limits(texts: Texts, labels: Indices, codes: int) -> Indices:
    """As many of the latest claims as the limits allow, and the latest few of each code. A repeated text is free."""
    budget = min(_MOST_CHARACTERS, _MOST_WORK // codes)
    seen, of_code, kept = set(), Counter[int](), []
    for place in reversed(range(len(texts))):
        example = (texts[place], labels[place])
        of_code[example[1]] += 1
        if budget > 0 or of_code[example[1]] <= _KEPT_OF_EACH_CODE:
            budget -= 0 if example in seen else len(example[0])
            seen.add(example)
            kept.append(place)
    return np.array(kept[::-1], dtype=np.intp)

"""Turns scores into probabilities, by comparing the scores of held-out claims with their true codes."""

from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins.claim_text.scoring import Indices

_SUGGESTIONS = 3
_USUAL_SHARPNESS = 4.0
_SCORE_BANDS = (-0.5, -0.25, 0, 0.25, 0.5)  # a text whose best score is above the last is taken to fit a code


class HeldOut(NamedTuple):
    """Claims that were scored by a classifier which had learnt only from earlier claims."""

    scores: Floats
    log_shares: Floats  # of each code among those earlier claims, repeated in a row for each claim
    labels: Indices  # -1 for a code that is too rare to be suggested


class Suggestions(NamedTuple):
    """Each text's likeliest codes, best first."""

    codes: Indices
    probabilities: Floats


class Calibration(NamedTuple):
    """A softmax of the scores and the codes' shares, and then Platt's scaling of the best code's probability."""

    sharpness: float
    share_weight: float
    slope: float = 1
    shift: float = 0

    def suggestions(self, scores: Floats, log_shares: Floats) -> Suggestions:
        from scipy.special import expit, log_softmax, logit

        chances = np.exp(log_softmax(self.sharpness * scores + self.share_weight * log_shares, axis=1))
        codes = np.argsort(-chances, axis=1, kind="stable")[:, :_SUGGESTIONS]
        chances = np.take_along_axis(chances, codes, axis=1)
        first = np.clip(chances[:, :1], 1e-9, 1 - 1e-9)
        best = expit(self.slope * logit(first) + self.shift)
        return Suggestions(codes, np.hstack([best, np.minimum(chances[:, 1:] * (1 - best) / (1 - first), best)]))


def calibrate(held: HeldOut) -> Calibration:
    """Both steps have weak priors, so that a few claims, or claims that were all guessed right, give no certainty."""
    from scipy.optimize import minimize
    from scipy.special import expit, log_softmax, logit

    known = np.flatnonzero(held.labels >= 0)
    terms = np.stack([held.scores[known], held.log_shares[known]])
    of_true_code = terms[:, np.arange(len(known)), held.labels[known]].sum(axis=1)

    def softmax_loss(values: Floats) -> tuple[float, Floats]:
        logs = log_softmax(np.tensordot(values, terms, 1), axis=1)
        distance = (values - (_USUAL_SHARPNESS, 0)) / (3, 1)
        loss = distance @ distance / 2 - logs[np.arange(len(known)), held.labels[known]].sum()
        return loss, distance / (3, 1) + (np.exp(logs) * terms).sum(axis=(1, 2)) - of_true_code

    first = Calibration(*minimize(softmax_loss, [_USUAL_SHARPNESS, 0], jac=True, bounds=[(0.1, 30), (0, 2)]).x)
    codes, chances = first.suggestions(held.scores, held.log_shares)
    is_right = codes[:, 0] == held.labels
    targets = np.where(is_right, 1 - 1 / (is_right.sum() + 2), 1 / ((~is_right).sum() + 2))
    design = np.column_stack([logit(chances[:, 0]), np.ones(len(targets))])

    def platt_loss(values: Floats) -> tuple[float, Floats]:
        odds, distance = design @ values, values - (1, 0)
        loss = distance @ distance / 2 + (np.logaddexp(0, odds) - targets * odds).sum()
        return loss, distance + (expit(odds) - targets) @ design

    slope, shift = minimize(platt_loss, [1, 0], jac=True, bounds=[(0.05, 5), (None, None)]).x
    return first._replace(slope=slope, shift=shift)


def chance_of_a_code(best_scores: Floats, of_coded: Floats) -> Floats:
    """The chance that any code fits each uncoded claim, from its best score and those of held-out coded claims.

    The calibration saw only claims that have a code. If low scores are far commoner among the uncoded claims, the
    surplus are faults with no code. A surplus of under a half is put down to changes in wording, and ignored.
    """
    from scipy.optimize import isotonic_regression
    from scipy.special import bdtrc

    bands = np.digitize(best_scores, _SCORE_BANDS)
    uncoded, coded = (
        np.bincount(each, minlength=len(_SCORE_BANDS) + 1) for each in (bands, np.digitize(of_coded, _SCORE_BANDS))
    )
    # `scale` estimates how many uncoded claims that do fit a code there are for each coded claim.
    scale = min((uncoded[-1] + 0.5) / (coded[-1] + 0.5), len(best_scores) / len(of_coded))
    used = uncoded > 0
    chances = np.ones(len(uncoded))
    chances[used] = isotonic_regression(scale * (coded[used] + 0.5) / uncoded[used], weights=uncoded[used]).x
    low = chances < 0.5
    share = len(best_scores) / (len(best_scores) + len(of_coded))
    is_real = low.any() and bdtrc(uncoded[low].sum() - 1, (uncoded + coded)[low].sum(), share) < 0.001
    # Below nearly every held-out score the probabilities are untested, so a code is at best as likely as not.
    is_untested = best_scores < min(np.sort(of_coded)[:3].max(), _SCORE_BANDS[-2])
    return np.asarray(np.minimum(np.where(low & is_real, chances, 1)[bands], np.where(is_untested, 0.5, 1)))

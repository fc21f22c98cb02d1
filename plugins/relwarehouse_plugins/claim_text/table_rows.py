"""Fills the tables of `claim-text`."""

import math
from typing import Any

import numpy as np

from relwarehouse_plugins._common.numbers import Floats, interval_tails
from relwarehouse_plugins.claim_text.calibration import Suggestions
from relwarehouse_plugins.claim_text.coder import Coder
from relwarehouse_plugins.claim_text.growth import Growth, History
from relwarehouse_plugins.claim_text.inputs import Texts, WrittenClaims
from relwarehouse_plugins.claim_text.tables import Accuracy, TopicRow
from relwarehouse_plugins.claim_text.topics import Topic

SURE = 0.9
_NEGLIGIBLE = 0.001  # a second or third suggestion below this is left out


def accuracy_row(coder: Coder, confidence: float) -> Accuracy:
    from scipy.special import ndtri

    trial = coder.trial
    hits, chances = trial.suggestions.codes == trial.labels[:, None], trial.suggestions.probabilities[:, 0]
    is_right, is_sure, tested = hits[:, 0], chances >= SURE, len(hits)
    squared = ndtri(interval_tails(confidence)[1]) ** 2
    centre = (is_right.sum() + squared / 2) / (tested + squared)
    margin = math.sqrt(squared * (tested * is_right.var() + squared / 4)) / (tested + squared)
    return Accuracy(
        coded_claims=coder.learnt_from,
        codes=len(coder.codes),
        tested=tested,
        tested_from=trial.claims.failure_date[0].item(),
        accuracy=is_right.mean(),
        lower=max(centre - margin, 0),
        upper=min(centre + margin, 1),
        top3_accuracy=hits.any(axis=1).mean(),
        mean_probability=chances.mean(),
        commonest_code_accuracy=np.mean(trial.labels == trial.commonest),
        sure_share=is_sure.mean(),
        sure_accuracy=is_right[is_sure].mean() if is_sure.any() else None,
    )


def suggestion_columns(claims: WrittenClaims, suggested: Suggestions, codes: Texts, chosen: Any) -> dict[str, Any]:
    """The rows of `suggested_codes` for the `chosen` claims."""
    is_shown = suggested.probabilities >= _NEGLIGIBLE
    is_shown[:, 0] = True
    claim, rank = np.nonzero(is_shown & chosen[:, None])
    return {
        "claim_id": claims.claim_id[claim],
        "rank": rank + 1,
        "failure_code": codes[suggested.codes[claim, rank]],
        "probability": suggested.probabilities[claim, rank],
        "claim_load": claims.claim_load[claim],
        "claim_line": claims.claim_line[claim],
    }


def topic_row(
    topic: Topic, claims: WrittenClaims, monthly: Floats, history: History, growth: Growth | None, level: float
) -> TopicRow:
    """`claims` are the topic's own. The topic is numbered later."""
    costs = claims.cost[~np.isnan(claims.cost)]
    growing, excess_cost = growth is not None and growth.is_growing(level), None
    if growth and growing and len(costs):
        # A year's excess is four times that of the last three months.
        usual = growth.expected * history.claims[:3].sum() / history.claims[: growth.months].sum()
        excess_cost = 4 * max(monthly[:3].sum() - usual, 0) * max(costs.mean(), 0)
    return TopicRow(
        topic=0,
        key_words=", ".join(topic.key_words),
        example=topic.example,
        component=topic.component,
        claims=len(claims),
        cost=costs.sum() if len(costs) else None,
        first_failure=claims.failure_date[0].item(),
        growing=growing,
        recent_months=growth.months if growth else None,
        recent_claims=growth.observed if growth else None,
        expected=growth.expected if growth else None,
        p_value=growth.p_value if growth else None,
        yearly_excess_cost=excess_cost,
        status="ok" if growth else "growth not tested: too few earlier or recent claims to compare",
    )

"""What the model of claim rates says is normal for each subject: how its lots vary, and its season, drift and shocks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.claim_model import claim_model
from relwarehouse_plugins._warranty.fleet import Fleet, Ints, Subject, sum_by
from relwarehouse_plugins._warranty.rates.model import Curve

# Among fewer lots than this, one bad lot would pass for their usual spread, so the spread is capped at an ordinary value.
_FEWEST_LOTS, _SD_OF_FEW_LOTS = 6, 0.15


class UsualVariation(NamedTuple):
    lot_sd: Floats  # by subject
    calendar: Floats  # by subject and month: the factor on the claim rate


def usual_variation(fleet: Fleet, modelled: Fleet, subjects: Sequence[Subject], months: Ints) -> UsualVariation:
    """`modelled` is the same fleet as the forecast sees it, which may have further modes."""
    model = claim_model(modelled)
    with_lots = [curve for curve in model.curves if len(curve.lots) > 1]
    # A curve with too few claims to tell its lots apart takes the others' spread.
    usual_sd = (
        np.average([each.lot_sd for each in with_lots], weights=[each.claims for each in with_lots]) if with_lots else 0
    )
    by_name = {
        (modelled.modes.code[mode], modelled.modes.component[mode]): (
            curve,
            model.month_factors(curve, months) * shares,
        )
        for curve in model.curves
        for mode, shares in zip(curve.modes, _shares_by_month(modelled, curve, months), strict=True)
    }
    curves, calendar = zip(
        *(by_name[name] for name in zip(fleet.modes.code, fleet.modes.component, strict=True)), strict=True
    )
    weights = np.array([subject.weights for subject in subjects]) * fleet.modes.claims
    weights /= weights.sum(axis=1, keepdims=True)
    lot_sd = weights @ np.array([curve.lot_sd if len(curve.lots) > 1 else usual_sd for curve in curves])
    return UsualVariation(
        np.minimum(lot_sd, _SD_OF_FEW_LOTS) if len(model.axes.lot_months) < _FEWEST_LOTS else lot_sd,
        weights @ np.array(calendar),
    )


def _shares_by_month(fleet: Fleet, curve: Curve, months: Ints) -> Floats:
    """By mode and month: its share of the curve's claims if that has changed with their coding, else 1."""
    shares = np.ones((len(curve.modes), len(months)))
    if curve.recoded_from is None:
        return shares
    claims = fleet.claims
    month = np.clip(fleet.month_of(claims.start + claims.age_to) - months[0], 0, len(months) - 1)
    counts = np.array([sum_by(month, claims.mode_claims * (claims.mode == mode), len(months)) for mode in curve.modes])
    return np.asarray((counts + 0.01) / (counts + 0.01).sum(axis=0))

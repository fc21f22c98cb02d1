"""The one test behind every alert: whether some units have more than their share of the failures, given that lots vary."""

import numpy as np

from relwarehouse_plugins._common.numbers import Floats

_GRID = np.linspace(-6, 6, 81)  # a lot's departure, in standard deviations
_GRID_SHARES = np.exp(-(_GRID**2) / 2) / np.exp(-(_GRID**2) / 2).sum()
# Allowing for lots that vary can only raise a p-value, so it is not worth doing for one that is already above this.
_WORTH_A_LOOK = 0.1


def excess_p_values(observed: Floats, pooled: Floats, pro_rata: Floats, spread: Floats | float) -> Floats:
    """The chance that normal units have at least `observed` of the `pooled` failures, where `pro_rata` is their share.

    Given the pooled failures the count is binomial, with odds that are lognormal with the standard deviation `spread`.
    One binomial distribution for all ages has a heavier tail than a sum of one for each, so the test is conservative.
    """
    from scipy.special import betainc

    p_values = np.ones(observed.shape)
    high = observed > pro_rata + 1
    p_values[high] = betainc(observed[high], (pooled - observed)[high] + 1, pro_rata[high] / pooled[high])
    close = p_values < _WORTH_A_LOOK
    sd = np.broadcast_to(spread, observed.shape)[close, None]
    own, others = pro_rata[close, None] * np.exp(sd * _GRID - sd**2 / 2), (pooled - pro_rata)[close, None]
    tails = betainc(observed[close, None], (pooled - observed)[close, None] + 1, own / (own + others))
    p_values[close] = np.maximum(tails @ _GRID_SHARES, p_values[close])
    return p_values

"""Oliveira's pooled draw, kept for comparison with the thesis. See "Expert opinion" in docs/methods.md."""

import numpy as np

from relwarehouse.stats import Lives
from relwarehouse_plugins._common.numbers import Floats, ending_ages
from relwarehouse_plugins.expert.answers_fit import Weibull


def pooled_estimates(
    lives: Lives, weibull: Weibull, ages: Floats, resamples: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """The pool's mean life and its reliability at each age; and one row of the same for each bootstrap resample.

    The pool holds the recorded failures, and for each survivor a life drawn from the Weibull whatever its current age.
    """
    failed = lives.is_failure
    draws = weibull.scale * random.weibull(weibull.shape, round(lives.total_units - lives.failures))
    pool = np.append(ending_ages(lives)[failed], draws)
    units = np.append(lives.units[failed], np.ones(len(draws)))
    # The pool is resampled in narrow age classes, so that the cost does not grow with the size of the fleet.
    classes = np.searchsorted(np.union1d(np.quantile(pool, np.linspace(0, 1, 2_000)), ages), pool)
    counts = np.bincount(classes, units)
    mean_ages = np.bincount(classes, units * pool)[counts > 0] / counts[counts > 0]
    shares, size = counts[counts > 0] / counts.sum(), round(counts.sum())
    by_class = np.column_stack([mean_ages, mean_ages[:, None] > ages * (1 + 1e-12)])
    return shares @ by_class, random.multinomial(size, shares, resamples) @ by_class / size

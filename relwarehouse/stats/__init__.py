"""The mathematics: arrays in, values out. `docs/methods.md` has the formulas."""

from relwarehouse.stats.distributions import DISTRIBUTIONS
from relwarehouse.stats.fitting import Fit, fit_distribution, fit_many
from relwarehouse.stats.lives import Estimate, Lives
from relwarehouse.stats.nonparametric import SurvivalCurve, survival_curve

__all__ = [
    "DISTRIBUTIONS",
    "Estimate",
    "Fit",
    "Lives",
    "SurvivalCurve",
    "fit_distribution",
    "fit_many",
    "survival_curve",
]

"""The mathematics: arrays in, values out. `docs/methods.md` has the formulas."""

from relwarehouse.stats.distributions import DISTRIBUTIONS, declare_distribution
from relwarehouse.stats.fits import Fit
from relwarehouse.stats.fitting import fit_distribution, fit_many
from relwarehouse.stats.lives import Estimate, Lives
from relwarehouse.stats.nonparametric import SurvivalCurve, survival_curve
from relwarehouse.stats.rank_regression import plotting_positions

__all__ = [
    "DISTRIBUTIONS",
    "Estimate",
    "Fit",
    "Lives",
    "SurvivalCurve",
    "declare_distribution",
    "fit_distribution",
    "fit_many",
    "plotting_positions",
    "survival_curve",
]

"""Each subject's fits, and which of them is the best and which the chosen one."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from relwarehouse.plugin import LifeData
from relwarehouse.stats import Fit, fit_distribution, fit_many

_CHI_SQUARE_95 = 3.841459  # with one degree of freedom
_BATCH = 300  # groups. Each fit holds the points that give its bounds, so they are not all kept at once.


class Recipe(NamedTuple):
    """All that is needed to make a fit again."""

    distribution: str
    method: str
    shape: float | None
    threshold: float | None


def fit_recipes(
    groups: Sequence[LifeData], wanted: Sequence[Sequence[Recipe]], **options: Any
) -> Iterator[dict[Recipe, Fit]]:
    """Each group's fits, in the order wanted. The groups of a batch that share a recipe are fitted together."""
    for start in range(0, len(groups), _BATCH):
        batch, places = range(len(groups))[start : start + _BATCH], defaultdict(list)
        for place in batch:
            for recipe in wanted[place]:
                places[recipe].append(place)
        found = {}
        for recipe, own in places.items():
            fits = fit_many([groups[place] for place in own], **recipe._asdict(), **options)
            found[recipe] = dict(zip(own, fits, strict=True))
        yield from ({recipe: found[recipe][place] for recipe in wanted[place]} for place in batch)


def scored(fits: Sequence[Fit], method: str) -> list[tuple[float, Fit]]:
    """The method's sound fits with their AICc, or all with their plain AIC if the lives are too few for any AICc."""
    sound = [fit for fit in fits if fit.status == "ok" and fit.method == method]
    plain = any(math.isnan(fit.aicc) for fit in sound)
    return [(fit.aic if plain else fit.aicc, fit) for fit in sound]


def _best(lives: LifeData, fits: Sequence[Fit], method: str) -> Fit | None:
    ranked = [fit for _, fit in sorted(scored(fits, method), key=lambda pair: pair[0])]
    # With a handful of lives, AICc's penalty on a second parameter outweighs even plain wear-out.
    if len(ranked) > 1 and ranked[0].distribution == "exponential":
        own = (fit for fit in ranked if fit.distribution == "weibull" and not fit.fixed)
        weibull = next(own, None) or fit_distribution(lives, "weibull")
        if weibull.status == "ok":
            _, lower, upper = weibull.parameters()["shape"]
            if lower > 1 or upper < 1 or 2 * (weibull.log_likelihood - ranked[0].log_likelihood) > _CHI_SQUARE_95:
                return ranked[1]
    return ranked[0] if ranked else None


@dataclass(frozen=True)
class Subject:
    lives: LifeData
    recipes: list[Recipe]
    fits: list[Fit]
    best: Fit | None
    chosen: Fit | None
    asked: Fit | None  # by an engineer; it is the chosen one unless it is unsound
    reason: str | None

    @classmethod
    def of(
        cls, lives: LifeData, fits: dict[Recipe, Fit], method: str, asked: Recipe | None, reason: str | None
    ) -> Self:
        best = _best(lives, list(fits.values()), method)
        own = fits[asked] if asked else None
        return cls(
            lives, list(fits), list(fits.values()), best, own if own and own.status == "ok" else best, own, reason
        )

    @property
    def leading(self) -> Fit | None:
        """The fit that speaks for the subject: the chosen one, or else one that gives a zero-failure bound."""
        # That bound rests wholly on its shape, so it counts only where the user picked one.
        picked = [self.asked, *(fit for fit in self.fits if fit.fixed or len(self.fits) == 1)]
        bounded = (fit for fit in picked if fit and fit.bounds == "zero-failure")
        return self.chosen or next(bounded, None)

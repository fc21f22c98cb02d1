"""Cumulative incidence (Aalen and Johansen): the share of units whose first failure is of a given mode.

A mode is a component or a failure code. See "Survival curves" in docs/methods.md.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from relwarehouse.plugin import Group, LifeData
from relwarehouse.stats import SurvivalCurve, normal_multiplier
from relwarehouse_plugins._common.covers import Covers
from relwarehouse_plugins.survival.tables import Columns, Incidence

_Key = tuple[str, str | None, str]  # model, value of --by, scope


class ModeIncidences:
    """The incidence tables of every model's modes. The modes of a scope are computed together, when first needed."""

    def __init__(
        self,
        every_subject: Sequence[LifeData],
        curve_of: Callable[[LifeData], SurvivalCurve],
        covers_of: Callable[[Group], Covers],
        confidence: float,
    ) -> None:
        self._curve_of, self._covers_of, self._confidence = curve_of, covers_of, confidence
        self._tables: dict[_Key, dict[str, Columns]] = {}
        self._lives: dict[_Key, list[LifeData]] = defaultdict(list)
        for lives in every_subject:
            self._lives[lives.group.model, lives.group.group_value, lives.group.scope].append(lives)

    def of_mode(self, mode: Group) -> Columns | None:
        """The table of one component or code. None for a whole product, or if the product has no failures."""
        if mode.scope == "unit":
            return None
        return self._of_scope(mode, mode.scope).get(str(mode.subject))

    def of_product(self, product: Group) -> dict[str, Columns]:
        """The tables of the product's components if it has several, or else of its codes if it has several."""
        for scope in ("component", "failure_code"):
            if len(tables := self._of_scope(product, scope)) > 1:
                return tables
        return {}

    def _of_scope(self, group: Group, scope: str) -> dict[str, Columns]:
        key = (group.model, group.group_value, scope)
        if key not in self._tables:
            products, modes = self._lives[group.model, group.group_value, "unit"], self._lives[key]
            self._tables[key] = {}
            if products and products[0].failures and modes:
                curves = [self._curve_of(mode) for mode in modes]
                covers = self._covers_of(group)
                one_cover = not any(covers.of(scope, mode.group.subject) for mode in modes)
                tables = _aalen_johansen(self._curve_of(products[0]), curves, self._confidence, one_cover=one_cover)
                self._tables[key] = {str(mode.group.subject): table for mode, table in zip(modes, tables, strict=True)}
        return self._tables[key]


def _aalen_johansen(
    product: SurvivalCurve, modes: Sequence[SurvivalCurve], confidence: float, *, one_cover: bool
) -> list[Columns]:
    """Shares each step of the product's curve among the modes, in proportion to their hazards since the previous step.

    A mode with a longer cover has failures between the steps, and would take a part of every step. So unless all modes
    have `one_cover`, each is given the failures that its hazard predicts among the product's units at risk.
    """
    steps = product.failures > 0
    age, failures, at_risk = product.age[steps], product.failures[steps], product.at_risk[steps]
    failed = 1 - product.reliability[steps]
    survived_before = 1 - np.append(0, failed)[:-1]
    cumulative_hazards = np.array(
        [np.append(0, mode.cumulative_hazard)[np.searchsorted(mode.age, age, side="right")] for mode in modes]
    )
    weights = np.diff(cumulative_hazards, prepend=0, axis=1)
    if one_cover:
        # A mode's curve can place an interval-censored failure later than the product's curve does. A step at which no
        # mode's hazard has risen is shared by the modes' total failures.
        weights = np.where(weights.sum(axis=0) > 0, weights, [[mode.failures.sum()] for mode in modes])
    multiplier, tables = normal_multiplier(confidence), []
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        greenwood = np.where(at_risk > failures, failures / (at_risk * (at_risk - failures)), 0)
        greenwood_sums = greenwood.cumsum()
        by_mode = weights / weights.sum(axis=0) * failures if one_cover else np.minimum(weights, 1) * at_risk
        for mode_failures in by_mode:
            share = (survived_before * mode_failures / at_risk).cumsum()
            # The delta-method variance, with its double sums expanded into running totals.
            cross = survived_before * mode_failures / at_risk**2
            variance = (
                share**2 * greenwood_sums - 2 * share * (share * greenwood).cumsum() + (share**2 * greenwood).cumsum()
                + (survived_before * cross * (at_risk - mode_failures) / at_risk).cumsum()
                - 2 * (share * cross.cumsum() - (share * cross).cumsum())
            )  # fmt: skip
            rising = mode_failures > 0
            share, error = share[rising], np.sqrt(np.maximum(variance[rising], 0))
            log_rest = np.log1p(-share)
            stretch = np.exp(multiplier * error / ((1 - share) * -log_rest))
            lower, upper = -np.expm1(log_rest / stretch), -np.expm1(log_rest * stretch)
            tables.append(dict(zip(Incidence._fields, (age[rising], share, lower, upper, error), strict=True)))
    return tables

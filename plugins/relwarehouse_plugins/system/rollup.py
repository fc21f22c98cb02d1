"""Evaluates a product's block diagram at the ages of interest, and fills the rows of the result tables."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relwarehouse.plugin import Group
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins.system.ages import AgeLimits, curve_ages, default_ages
from relwarehouse_plugins.system.blocks import Block
from relwarehouse_plugins.system.modes import FittedMixture
from relwarehouse_plugins.system.reliability import Importance, ProductReliability
from relwarehouse_plugins.system.rollup_check import Disagreement, RollUpCheck
from relwarehouse_plugins.system.tables import SystemComponent, SystemLife, SystemWarranty

# The share of products that have failed at each B-life.
_B_LIVES = {"b1": 0.01, "b5": 0.05, "b10": 0.1, "b50": 0.5}


@dataclass(frozen=True)
class RollUp:
    """Everything that `system` has worked out for one product."""

    diagram: Block
    limits: AgeLimits
    check: RollUpCheck | None
    disagreement: Disagreement | None
    base_age: float  # the age of the headline: the end of the warranty, or else the first age of interest
    curve: dict[str, Any]  # the columns of SystemPoint
    warranties: list[SystemWarranty]
    lives: list[SystemLife]
    components: list[SystemComponent]
    part_curves: dict[str, Floats]  # the reliability of each part, at the curve's ages
    unfitted_forms: Sequence[str]  # why a part's configured mixture is not used

    @property
    def ages(self) -> list[float]:
        return [float(row.age) for row in self.warranties]

    @property
    def components_at_base_age(self) -> list[SystemComponent]:
        """The most critical component is first."""
        return [row for row in self.components if row.age == self.base_age]

    @property
    def is_single_part(self) -> bool:
        """If so, the roll-up only repeats what `fit` says about that part."""
        return len(self.diagram.inner_blocks()) == 1

    @property
    def has_mixture(self) -> bool:
        return any(isinstance(mode, FittedMixture) for part in self.diagram.parts() for mode in part.modes)

    def tables(self) -> dict[str, Any]:
        return {
            "system_reliability": self.curve,
            "system_warranty": self.warranties,
            "system_lives": self.lives,
            "system_components": self.components,
        }


def roll_up(
    group: Group,
    product: ProductReliability,
    check: RollUpCheck | None,
    limits: AgeLimits,
    requested_ages: Sequence[float],
    improvement: float,
    counts: Mapping[str | None, float] | None,
    unfitted_forms: Sequence[str],
) -> RollUp:
    """`counts` are failures by component that were counted elsewhere. Without any, the field failures count."""
    life_span = product.life_span()
    b_lives: dict[str, float] = {}
    if life_span is not None:
        b_lives = dict(zip(_B_LIVES, product.b_lives(life_span, list(_B_LIVES.values())), strict=True))
    ages = np.unique(requested_ages or default_ages(limits, group.age_unit, b_lives.get("b10")))
    base_age = limits.warranty if limits.warranty and not requested_ages else float(ages[0])
    grid = curve_ages(limits, ages)
    # Bounds are needed along the curve and around the B-lives, whose upper bounds can lie well beyond B50.
    b_life_ages = [*b_lives.values(), 4 * b_lives["b50"]] if b_lives else []
    product.estimate_variances(np.concatenate([ages, b_life_ages, np.geomspace(grid[1], grid[-1], 6)]))

    failed, lower, upper = (-np.expm1(-hazard) for hazard in product.hazard_bounds(grid))
    unknown, is_extrapolated = np.full(len(grid), np.nan), grid > limits.oldest
    curve = {
        "age": grid,
        "reliability": 1 - failed,
        "lower": 1 - upper,
        "upper": 1 - lower,
        "rolled_up_share": check.rolled_up_share(grid) if check else unknown,
        "observed_share": check.observed_share(grid) if check else unknown,
        "extrapolated": is_extrapolated,
    }
    with np.errstate(all="ignore"):
        ratios = failed / failed[np.searchsorted(grid, base_age)]
    warranties = [
        SystemWarranty(grid[index], failed[index], lower[index], upper[index], ratios[index], is_extrapolated[index])
        for index in np.searchsorted(grid, ages)
    ]
    return RollUp(
        diagram=product.diagram,
        limits=limits,
        check=check,
        disagreement=check.widest_disagreement(limits.well_observed or 0, ages) if check else None,
        base_age=base_age,
        curve=curve,
        warranties=warranties,
        lives=[] if life_span is None else _life_rows(product, life_span, list(b_lives.values()), limits),
        components=_component_rows(product, ages, improvement, counts),
        part_curves={part.name: np.exp(-hazard) for part, hazard in product.part_hazards(grid).items()},
        unfitted_forms=unfitted_forms,
    )


def _life_rows(
    product: ProductReliability, life_span: Floats, b_lives: Sequence[float], limits: AgeLimits
) -> list[SystemLife]:
    estimates = {"mean": (product.mean_life(life_span), math.nan, math.nan)}
    estimates |= zip(_B_LIVES, product.b_life_bounds(life_span, list(_B_LIVES.values()), b_lives), strict=True)
    return [
        SystemLife(measure, life, lower, upper, life > limits.oldest)
        for measure, (life, lower, upper) in estimates.items()
    ]


def _component_rows(
    product: ProductReliability, ages: Floats, improvement: float, counts: Mapping[str | None, float] | None
) -> list[SystemComponent]:
    parts = product.diagram.parts()
    counts = counts or {part.name: part.failures for part in parts}
    counted = sorted(
        (part for part in parts if counts.get(part.name)), key=lambda part: (-counts[part.name], part.name)
    )
    count_ranks = {part: place for place, part in enumerate(counted, 1)}
    parents = {member: block.name for block in product.diagram.inner_blocks() for member in block.members}
    importances = list(product.importances(ages, improvement))
    rows = []
    for index, age in enumerate(ages.tolist()):
        for rank, importance in enumerate(_most_critical_first(importances, index), 1):
            block = importance.block
            rows.append(
                SystemComponent(
                    age=age,
                    rank=None if block.members else rank,
                    component=block.name,
                    parent=parents.get(block),
                    basis=block.basis,
                    failures=None if product.has_only_given_parameters else block.failures,
                    reliability=float(importance.reliability[index]),
                    birnbaum=float(importance.birnbaum[index]),
                    criticality=float(importance.criticality[index]),
                    gain_if_removed=float(importance.gain_if_removed[index]),
                    gain_if_improved=float(importance.gain_if_improved[index]),
                    count_rank=count_ranks.get(block),
                    count_share=counts[block.name] / sum(counts.values()) if block in count_ranks else None,
                )
            )
    return rows


def _most_critical_first(importances: Sequence[Importance], age_index: int) -> list[Importance]:
    """Parts come before subsystems. Ties go to the less reliable block, and then by name."""
    # Rounded, so that values which differ only by floating-point error tie.
    criticalities = np.nan_to_num([importance.criticality[age_index] for importance in importances]).round(12)
    keys = {
        importance.block: (
            bool(importance.block.members),
            -criticality,
            importance.reliability[age_index],
            importance.block.name,
        )
        for importance, criticality in zip(importances, criticalities, strict=True)
    }
    return sorted(importances, key=lambda importance: keys[importance.block])

"""Works out one product's tables, findings and figures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relwarehouse.plugin import (
    Axis,
    Diagram,
    Figure,
    Finding,
    Group,
    Result,
    Series,
    importance,
    listed,
    number,
    percent,
)
from relwarehouse_plugins._common.ages import rounded_down, usual_age
from relwarehouse_plugins._common.figures import age_axis, thinned
from relwarehouse_plugins._common.numbers import ONE_YEAR, Floats
from relwarehouse_plugins.system.blocks import Block
from relwarehouse_plugins.system.field_modes import describe
from relwarehouse_plugins.system.figures import draw
from relwarehouse_plugins.system.reliability import Product
from relwarehouse_plugins.system.rollup_check import Check
from relwarehouse_plugins.system.tables import SystemComponent, SystemLife, SystemWarranty

_B_LIVES = {"b1": 0.01, "b5": 0.05, "b10": 0.1, "b50": 0.5}


@dataclass(frozen=True)
class Reach:
    """How far the data go. A product of given parameters has no limit."""

    well_observed: float | None = None
    oldest: float = math.inf
    warranty: float | None = None


def results(
    group: Group, product: Product, check: Check | None, reach: Reach, asked: Sequence[float], improvement: float
) -> Result:
    span = product.life_ages()
    b_lives = [] if span is None else product.b_lives(span, list(_B_LIVES.values()))
    ages = np.unique(asked or _usual_ages(group, reach, b_lives))
    base = reach.warranty if reach.warranty and not asked else float(ages[0])
    grid = _grid(max(ages[-1], reach.oldest if math.isfinite(reach.oldest) else 1.5 * ages[-1]), ages)
    far = [*b_lives, *([] if span is None else [b_lives[-1] * 4])]
    product.weigh_uncertainty(np.concatenate([ages, far, np.geomspace(grid[1], grid[-1], 6)]))
    value, lower, upper = (-np.expm1(-hazard) for hazard in product.hazard_bounds(grid))
    unknown = np.full(len(grid), np.nan)
    curve = {"age": grid, "reliability": 1 - value, "lower": 1 - upper, "upper": 1 - lower}
    curve["rolled_up_share"], curve["observed_share"] = (
        (check.rolled_up(grid), check.observed(grid)) if check else (unknown, unknown)
    )
    with np.errstate(all="ignore"):
        ratios = value / value[np.searchsorted(grid, base)]
    warranties = [
        SystemWarranty(grid[at], value[at], lower[at], upper[at], ratios[at], grid[at] > reach.oldest)
        for at in np.searchsorted(grid, ages)
    ]
    lives = []
    if span is not None:
        estimates = {"mean": (product.mean_life(span), math.nan, math.nan)}
        estimates |= zip(_B_LIVES, product.b_life_bounds(span, list(_B_LIVES.values()), b_lives), strict=True)
        lives = [
            SystemLife(name, life, least, most, life > reach.oldest) for name, (life, least, most) in estimates.items()
        ]
    components = _components(product, ages, improvement)

    failures = sum(mode.failures for part in product.diagram.parts() for mode in part.modes)
    rank = importance(group, failures)
    at_base = [row for row in components if row.age == base]
    doubts = _doubts(group, product.diagram, check, reach, ages)
    findings = [Finding(f"{group.label}: {doubt}.", "trust", rank, warning=True) for doubt in doubts]
    figures: list[Figure | Diagram] = []
    if len(product.diagram.parts()) > 1 or len(components) > len(ages):  # a single part is what `fit` says already
        findings.append(Finding(_headline(group, warranties, base, at_base), "reliability", rank))
        figures = [
            _curve_figure(group, curve, check, reach, rank),
            _diagram(group, product.diagram, at_base, base, rank),
        ]
    tables: dict[str, Any] = {
        "system_reliability": curve | {"extrapolated": grid > reach.oldest},
        "system_warranty": warranties,
        "system_lives": lives,
        "system_components": components,
    }
    return Result(group=group, tables=tables, findings=findings, figures=figures, status="; ".join(doubts) or "ok")


def _usual_ages(group: Group, reach: Reach, b_lives: Sequence[float]) -> list[float]:
    """One year, or what the data allow; and the warranty as it is and a year longer."""
    if not reach.well_observed:
        return [rounded_down(b_lives[2], digits=1) if b_lives else 1]
    ages = [usual_age(reach.well_observed, group.age_unit)]
    if reach.warranty:
        year = ONE_YEAR.get(group.age_unit or "", reach.warranty)
        ages = [age for age in ages if not math.isclose(age, reach.warranty, rel_tol=0.01)]
        return [*ages, reach.warranty, reach.warranty + year]
    return [*ages, 2 * ages[0]]


def _grid(oldest: float, ages: Floats) -> Floats:
    """Round ages from 0 to the oldest, and the ages of interest."""
    power = 10.0 ** math.floor(math.log10(oldest / 40))
    step = max(digit * power for digit in (1, 2, 5) if digit * power <= oldest / 40 * (1 + 1e-9))
    rounded = [float(f"{step * place:.12g}") for place in range(int(oldest / step) + 1)]
    return np.unique(np.concatenate([rounded, ages]))


def _components(product: Product, ages: Floats, improvement: float) -> list[SystemComponent]:
    parents = {member: block.name for block in list(product.diagram.walk())[:-1] for member in block.members}
    importances = list(product.importances(ages, improvement))
    criticalities = {own.block: np.nan_to_num(own.criticality).round(12) for own in importances}
    rows = []
    for at, age in enumerate(ages.tolist()):
        order = sorted(
            importances,
            key=lambda own: (
                bool(own.block.members),
                -criticalities[own.block][at],
                own.reliability[at],
                own.block.name,
            ),
        )
        for place, (block, *figures) in enumerate(order, 1):
            rank, basis = (None, block.arrangement) if block.members else (place, describe(block.modes))
            failures = sum(mode.failures for part in block.parts() for mode in part.modes)
            about = block.name, parents.get(block), basis, None if product.is_given else failures
            rows.append(SystemComponent(age, rank, *about, *(float(values[at]) for values in figures)))
    return rows


def _doubts(group: Group, diagram: Block, check: Check | None, reach: Reach, ages: Floats) -> list[str]:
    doubts = []
    if check and (gap := check.disagreement(reach.well_observed or 0, ages)):
        causes = "a fit misses its component's curve, or parts fail together"
        doubts.append(
            f"the components' fits disagree with the units' own first failures: {percent(gap.rolled_up)} against "
            f"{percent(gap.observed)} by {number(gap.age)} {group.age_unit}, so {causes}"
        )
    redundant = [part for block in diagram.walk() if not block.is_series for part in block.parts()]
    if unfailed := [part.name for part in redundant if part.modes[0].basis == "no failures"]:
        names = listed(dict.fromkeys(unfailed))
        doubts.append(
            f"no failure of {names} is known, which makes its redundant block look perfect; use the lower bound"
        )
    return doubts


def _headline(group: Group, warranties: Sequence[SystemWarranty], base: float, parts: Sequence[SystemComponent]) -> str:
    def share(row: SystemWarranty) -> str:
        return f"{percent(row.failed_share)} by {number(row.age, 4)}"

    now, last, worst = next(row for row in warranties if row.age == base), warranties[-1], parts[0]
    text = f"{group.label}: from its components, {share(now).replace(' by', ' fail by')} {group.age_unit}"
    text += f" and {share(last)}" if last is not now else ""
    text += f" ({'both ' if now.extrapolated and last is not now else ''}extrapolated)" if last.extrapolated else ""
    without = percent(max(now.failed_share - worst.gain_if_removed, 0))
    return f"{text}. The most critical is {worst.component}: if it never failed, {percent(now.failed_share)} would be {without}."


def _curve_figure(group: Group, curve: dict[str, Floats], check: Check | None, reach: Reach, rank: float) -> Figure:
    ages = curve["age"]
    band = (curve["lower"], curve["upper"]) if np.isfinite(curve["lower"]).any() else (None, None)
    series = [Series("From components", ages, curve["reliability"], "line", *band)]
    if check:
        if not np.allclose(1 - curve["rolled_up_share"], curve["reliability"], rtol=0, atol=1e-9):
            series.append(Series("No failure of any part", ages, 1 - curve["rolled_up_share"], "dashed"))
        shown = thinned(check.curve.age, 1 - check.curve.reliability)
        series.append(
            Series("Observed first failures", check.curve.age[shown], check.curve.reliability[shown], "steps")
        )
    caption = f"Extrapolated beyond {number(reach.oldest)} {group.age_unit}." if ages[-1] > reach.oldest else ""
    return Figure(group.label, age_axis(group), Axis("Still working", "percent"), series, caption=caption, rank=rank)


def _diagram(group: Group, diagram: Block, rows: Sequence[SystemComponent], age: float, rank: float) -> Diagram:
    known = {row.component: row.reliability for row in rows}
    return draw(
        f"{group.label}: block diagram",
        diagram,
        lambda block: known[block.name],
        lambda block: f"{block.name}\n{percent(known[block.name], 3)}",
        f"Each part's reliability at {number(age, 4)} {group.age_unit}.",
        rank - 1,
    )

"""The best fit's charts: probability plots by condition, life against each stress, and the factors' effects."""

from collections.abc import Iterator, Sequence

import numpy as np

from relwarehouse.plugin import Axis, Figure, Series, counted, importance, number
from relwarehouse.stats import Fit, Lives, Regression
from relwarehouse_plugins._common.figures import age_axis, thinned
from relwarehouse_plugins._common.fit_words import distribution_name
from relwarehouse_plugins._common.numbers import ending_ages, pooled_lives
from relwarehouse_plugins._common.plotted_points import plotted_points
from relwarehouse_plugins.regression.findings import label
from relwarehouse_plugins.regression.fitting import Outcome
from relwarehouse_plugins.regression.predictions import life_ratio
from relwarehouse_plugins.regression.samples import Sample
from relwarehouse_plugins.regression.terms import Condition

_IN_ONE_PLOT, _MOST_PLOTTED = 6, 24  # conditions
_MOST_IN_FOREST = 30


def of_outcome(outcome: Outcome, use: Sequence[Condition]) -> list[Figure]:
    sample, fit = outcome.sample, outcome.best
    if fit is None:
        return []
    rank = importance(sample.group, sample.failures)
    failing = np.flatnonzero(sample.failures_by_condition).tolist()
    usual = use[0] if use else sample.conditions[int(np.argmax(sample.failures_by_condition))]
    if len(failing) > _MOST_PLOTTED:
        plots = [_converted_plot(sample, fit, usual, rank)]
    else:
        untested = [each for each in use[:1] if each not in [sample.conditions[place] for place in failing]]
        pages = np.array_split(failing, -(-len(failing) // _IN_ONE_PLOT))
        plots = [_probability_plot(sample, fit, page.tolist(), untested, rank) for page in pages]
    return [*plots, *_life_stress_plots(sample, fit, usual, rank), *_forest_plot(sample, fit, rank)]


def _paper(fit: Regression) -> Axis:
    return Axis("Failed", "weibull" if fit.distribution in ("weibull", "exponential") else "normal")


def _caption(sample: Sample, fit: Regression) -> str:
    spread = f"shape {number(1 / fit.sigma)}" if _paper(fit).scale == "weibull" else f"sigma {number(fit.sigma)}"
    return (
        f"The {distribution_name(fit.distribution)} regression ({spread}), fitted to "
        f"{counted(round(sample.failures), 'failure')} and {counted(round(sample.units - sample.failures), 'survivor')}."
    )


def _points_and_line(name: str, lives: Lives, fitted: Fit) -> list[Series]:
    age, share = plotted_points(lives, fitted)
    shown = thinned(np.log(age), np.log(share), most=60)
    ages = np.geomspace(0.8 * age.min(initial=lives.oldest_age / 2), lives.oldest_age, 20)
    return [Series(name, age[shown], share[shown], "points"), Series(name, ages, fitted.failed_curve(ages)[0])]


def _probability_plot(
    sample: Sample, fit: Regression, places: Sequence[int], use: Sequence[Condition], rank: float
) -> Figure:
    design, series = sample.design, []
    for place in places:
        name = design.describe(sample.conditions[place])
        series += _points_and_line(name, sample.lives[place], fit.at(sample.covariates[place]))
    shares = np.concatenate([np.array(each.y) for each in series if each.style == "points"])
    for condition in use:
        at_use = fit.at(design.covariates(condition))
        ages = at_use.quantiles(np.geomspace(shares.min(initial=0.01), shares.max(initial=0.1), 20))
        failed, lower, upper = at_use.failed_curve(ages)
        series.append(Series(f"Use: {design.describe(condition)}", ages, failed, "dashed", lower, upper))
    caption = f"{_caption(sample, fit)} Points that follow their own line bear out the law and the common shape."
    if clean := int(np.count_nonzero(sample.failures_by_condition == 0)):
        caption += f" The fit also uses {counted(clean, 'condition')} with no failure."
    title = f"{label(sample)}: {distribution_name(fit.distribution)} probability plot for each condition"
    return Figure(title, age_axis(sample.group, logarithmic=True), _paper(fit), series, caption=caption, rank=rank)


def _converted_plot(sample: Sample, fit: Regression, condition: Condition, rank: float) -> Figure:
    """For conditions that are too many to draw: every age as it would be at one of them."""
    covariates, name = sample.design.covariates(condition), sample.design.describe(condition)
    factors = np.exp((covariates - sample.covariates) @ fit.coefficients[1:])
    converted = [
        Lives(lives.age_from * factor, lives.age_to * factor, lives.units, lives.entry_age * factor)
        for lives, factor in zip(sample.lives, factors, strict=True)
    ]
    lives = pooled_lives(converted)
    # Thousands of overlapping intervals would take minutes to place, and their middles plot as well.
    middle = ending_ages(lives)
    lives = Lives(middle, np.where(lives.is_failure, middle, np.inf), lives.units, lives.entry_age)
    return Figure(
        f"{label(sample)}: {distribution_name(fit.distribution)} probability plot of all units, converted to {name}",
        age_axis(sample.group, logarithmic=True),
        _paper(fit),
        _points_and_line(name, lives, fit.at(covariates)),
        caption=f"{_caption(sample, fit)} Each unit's age is multiplied by its acceleration factor.",
        rank=rank,
    )


def _life_stress_plots(sample: Sample, fit: Regression, usual: Condition, rank: float) -> Iterator[Figure]:
    design = sample.design
    for place, term in enumerate(design.terms):
        if term.is_factor:
            continue
        values = [float(each[place]) for each in (*sample.conditions, usual)]
        stresses = (np.geomspace if term.form == "log" else np.linspace)(min(values), max(values), 25)
        fits = [fit.at(design.covariates((*usual[:place], stress, *usual[place + 1 :]))) for stress in stresses]
        b10, lower, upper = np.transpose([each.b_life(0.1) for each in fits])
        caption = f"{_caption(sample, fit)} The band has {100 * fit.confidence:g}% bounds."
        if len(design.terms) > 1:
            caption += f" The other terms are as at {design.describe(usual)}."
        yield Figure(
            f"{label(sample)}: life against {term.attribute}",
            Axis(term.attribute, "log" if term.form == "log" else "linear"),
            age_axis(sample.group, logarithmic=True),
            [
                Series("B10 life", stresses, b10, "line", lower, upper),
                Series("Median life", stresses, [each.b_life(0.5).value for each in fits], "dashed"),
            ],
            caption=caption,
            rank=rank - 1e-6,
        )


def _forest_plot(sample: Sample, fit: Regression, rank: float) -> Iterator[Figure]:
    design, changes = sample.design, np.eye(len(sample.design.columns))
    rows = [
        (f"{term.attribute} {level} against {design.levels[term][0]}", life_ratio(fit, change))
        for (term, level), change in zip(design.columns, changes, strict=True)
        if term.is_factor
    ]
    if not rows:
        return
    caption = f"{_caption(sample, fit)} The bars are {100 * fit.confidence:g}% bounds."
    if len(rows) > _MOST_IN_FOREST:
        caption += f" These are the {_MOST_IN_FOREST} shortest lives of {len(rows)}."
        rows = sorted(rows, key=lambda row: row[1].value)[:_MOST_IN_FOREST]
    ratio, lower, upper = np.transpose([estimate for _, estimate in rows])
    yield Figure(
        f"{label(sample)}: life at each level, as a multiple of the first level's",
        Axis("", "category"),
        Axis("Multiple of life", "log"),
        [Series("Multiple of life", [name for name, _ in rows], ratio, "points", lower, upper)],
        horizontal=True,
        reference=1,
        caption=caption,
        rank=rank - 2e-6,
    )

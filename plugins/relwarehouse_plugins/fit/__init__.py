"""Fits life distributions to each subject, with confidence bounds and goodness-of-fit tests, and chooses one."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal

from relwarehouse.plugin import Confidence, Context, LifeData, Option, RelwarehouseError, Result, analyzer, listed
from relwarehouse.stats import DISTRIBUTIONS, fit_many
from relwarehouse_plugins._common.best_fit import Recipe, SubjectFits, fit_recipes
from relwarehouse_plugins._common.covers import warn_of_early_ends
from relwarehouse_plugins._common.figures import most_important
from relwarehouse_plugins.fit import figures, findings, table_rows, tables
from relwarehouse_plugins.fit.inputs import FIT_CHOICES, read_choices

__all__ = ["FIT_CHOICES", "fit"]

_DEFAULT_DISTRIBUTIONS = ("weibull", "lognormal", "exponential")
_DEFAULT_B_LIVES = (1.0, 5.0, 10.0, 15.0)
_MOST_PLOTS = 30
_DEFAULT_CURVES = 3
# Goodness-of-fit tests are slow, so by default they run only on a few whole products with a moderate number of failures.
_DEFAULT_SIMULATIONS = 199
_MOST_TESTED_PRODUCTS = 3
_FEWEST_TESTED_FAILURES, _MOST_TESTED_FAILURES = 10, 5_000


@analyzer(
    tables={
        "life_fits": tables.LifeFit,
        "life_verdicts": tables.LifeVerdict,
        "life_fit_parameters": tables.LifeFitParameter,
        "life_estimates": tables.LifeEstimate,
        "life_fit_tests": tables.LifeFitTest,
    },
    title="Life distributions",
    position=200,
    parallel=True,
    corrected=True,
    per_model=True,
)
def fit(
    groups: list[LifeData],
    context: Context,
    *,
    distribution: Annotated[
        Sequence[str],
        Option(
            f"The distribution to fit: {', '.join(DISTRIBUTIONS)}, or one that a plugin adds. "
            f"Repeat the option to fit several. Default: {listed(_DEFAULT_DISTRIBUTIONS)}."
        ),
    ] = (),
    method: Annotated[
        Sequence[Literal["mle", "rry", "rrx", "moments"]],
        Option(
            "Fit by maximum likelihood, rank regression on Y or X, or the method of moments. "
            "If you repeat the option, the best fit is picked from the fits by the first method."
        ),
    ] = ("mle",),
    shape: Annotated[
        float | None, Option("Fix the Weibull shape (Weibayes). This gives a bound even with no failures.", above=0)
    ] = None,
    threshold: Annotated[float | None, Option("Fix the threshold (failure-free age) of weibull3.", min=0)] = None,
    lives: Annotated[
        Literal["first", "all"], Option("Use only each unit's first life, or also its lives after a repair.")
    ] = "first",
    bounds: Annotated[
        Literal["likelihood", "wald", "bootstrap"], Option("How the confidence bounds are computed.")
    ] = "likelihood",
    confidence: Confidence = 0.95,
    resamples: Annotated[int, Option("The number of resamples for bootstrap bounds.", min=100, max=100_000)] = 1000,
    b_life: Annotated[
        Sequence[float],
        Option("Percent failed of a further B-life: 10 is B10, and 0.1 is B0.1.", above=0, below=100),
    ] = (),
    age: Annotated[Sequence[float], Option("An age at which to estimate the reliability and hazard.", above=0)] = (),
    target: Annotated[
        float | None, Option("The reliability to demonstrate at each --age, such as 0.9.", above=0, below=1)
    ] = None,
    duty_cycle: Annotated[
        float | None, Option("Operating hours per unit of age, such as 400 where ages are in months.", above=0)
    ] = None,
    simulations: Annotated[
        int | None,
        Option(
            "Run goodness-of-fit tests on every fit, with this many simulated samples, or give 0 for no tests. "
            f"Default: {_DEFAULT_SIMULATIONS} samples, on only the chosen fits of up to {_MOST_TESTED_PRODUCTS} "
            "whole products.",
            min=0,
            max=100_000,
        ),
    ] = None,
    curves: Annotated[
        int,
        Option(
            "Draw the reliability, density and hazard curves of this many subjects, whole products and those with the "
            "most failures first. To see those of any one, select it with --model and --subject.",
            min=0,
        ),
    ] = _DEFAULT_CURVES,
    horizon: Annotated[
        float | None, Option("The age at which those curves end. Default: the oldest age observed.", above=0)
    ] = None,
) -> Iterator[Result]:
    """Fit life distributions, with confidence bounds on every estimate, and mark the best fit by AICc.

    Example: relwarehouse analyze fit --age 365 --target 0.99

    To choose the distribution yourself, load a fit_choices file.
    """
    if target is not None and not age:
        raise RelwarehouseError("--target needs the --age at which it applies, as in --target 0.9 --age 12")
    recipes = _recipes_from_options(distribution, method, shape, threshold)
    if lives == "all":
        groups = [sample.all_lives() for sample in groups]
    choices, unused_choices = read_choices(context, [sample.group for sample in groups])
    wanted = [choice.among(recipes) if choice else recipes for choice in choices]
    fitted = fit_recipes(groups, wanted, bounds=bounds, confidence=confidence, resamples=resamples)
    plotted, tested = most_important(groups, max(_MOST_PLOTS, curves)), _groups_to_test(groups, simulations)
    with_curves = most_important(groups, curves)
    percents, ages = sorted({*_DEFAULT_B_LIVES, *b_life}), sorted(set(age))
    for sample, fits, choice in zip(groups, fitted, choices, strict=True):
        choice_recipe, reason = (choice.recipe(recipes), choice.reason) if choice else (None, None)
        subject = SubjectFits.of(sample, fits, method[0], choice_recipe, reason)
        estimates = table_rows.estimate_rows(subject, percents, ages, duty_cycle)
        verdicts = table_rows.verdict_rows(subject, estimates, ages, target) if target else []
        tests = []
        if sample in tested:
            is_corrected = sample.group.age_unit != "usage units" and context.completeness(sample.group) is not None
            tests = table_rows.goodness_rows(
                subject, simulations or _DEFAULT_SIMULATIONS, every_fit=bool(simulations), is_corrected=is_corrected
            )
        subject_findings = findings.describe_fits(subject, estimates, verdicts, tests) + warn_of_early_ends(
            context, sample
        )
        if sample is groups[0]:
            subject_findings += findings.warn_of_unused_choices(unused_choices) + findings.warn_of_small_b_lives(b_life)
        rejected = findings.rejecting_test(subject, tests) is not None
        charts = figures.probability_plot(subject, rejected) if sample in plotted else []
        if sample in with_curves:
            charts += figures.life_curves(subject, rejected, horizon)
        yield Result(
            group=sample.group,
            tables={
                "life_fits": table_rows.fit_rows(subject, estimates, lives),
                "life_verdicts": verdicts,
                "life_fit_parameters": table_rows.parameter_rows(subject),
                "life_estimates": estimates,
                "life_fit_tests": tests,
            },
            findings=subject_findings,
            figures=charts,
        )


def _recipes_from_options(
    distributions: Sequence[str], methods: Sequence[str], shape: float | None, threshold: float | None
) -> list[Recipe]:
    """One recipe for each method and distribution. Refuses options that do not go together."""
    names = distributions or _default_distributions(shape, threshold)
    for name in names:
        try:
            fit_many([], name)
        except ValueError as error:
            raise RelwarehouseError(f"--distribution: {error}") from None
    if shape and not {"weibull", "weibull3"} & set(names):
        raise RelwarehouseError("--shape applies only to a Weibull distribution; add --distribution weibull")
    if threshold is not None and "weibull3" not in names:
        raise RelwarehouseError("--threshold is for weibull3 only; add --distribution weibull3")
    return [
        Recipe(
            name, method, shape if name in ("weibull", "weibull3") else None, threshold if name == "weibull3" else None
        )
        for method in dict.fromkeys(methods)
        for name in dict.fromkeys(names)
    ]


def _default_distributions(shape: float | None, threshold: float | None) -> Sequence[str]:
    if threshold is not None:
        return ("weibull3",)
    return ("weibull",) if shape else _DEFAULT_DISTRIBUTIONS


def _groups_to_test(groups: Sequence[LifeData], simulations: int | None) -> set[LifeData]:
    if simulations is not None:
        return set(groups) if simulations else set()
    products = [
        lives
        for lives in groups
        if lives.group.scope == "unit" and _FEWEST_TESTED_FAILURES <= lives.failures <= _MOST_TESTED_FAILURES
    ]
    return most_important(products, _MOST_TESTED_PRODUCTS)

"""Life distributions: fitted, bounded, tested and chosen."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal

from relwarehouse import RelwarehouseError
from relwarehouse.plugin import Confidence, Context, LifeData, Option, Result, analyzer, listed
from relwarehouse.stats import DISTRIBUTIONS, fit_many
from relwarehouse_plugins._common import goodness
from relwarehouse_plugins._common.best_fit import Recipe, Subject, fit_recipes
from relwarehouse_plugins._common.figures import weightiest
from relwarehouse_plugins._common.numbers import own_random
from relwarehouse_plugins.fit import figures, findings, table_rows, tables
from relwarehouse_plugins.fit.inputs import FIT_CHOICES, choices_for

__all__ = ["FIT_CHOICES", "fit"]

_USUAL = ("weibull", "lognormal", "exponential")
_B_LIVES = (1.0, 5.0, 10.0, 15.0)
_MOST_PLOTS = 30
# Simulation is slow, so unless asked it is kept to a few whole products of a moderate size.
_MOST_TESTED, _TESTED_FAILURES, _SIMULATIONS = 3, (10, 5_000), 199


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
)
def fit(
    groups: list[LifeData],
    context: Context,
    *,
    distribution: Annotated[
        Sequence[str],
        Option(f"One of {', '.join(DISTRIBUTIONS)}, or a plugin's; repeat it for several. Default: {listed(_USUAL)}."),
    ] = (),
    method: Annotated[
        Sequence[Literal["mle", "rry", "rrx", "moments"]],
        Option("Maximum likelihood, rank regression on Y or X, or moments. If repeated, the first gives the best fit."),
    ] = ("mle",),
    shape: Annotated[float | None, Option("A known Weibull shape (Weibayes); needs no failures.", above=0)] = None,
    threshold: Annotated[float | None, Option("A known threshold for weibull3.", min=0)] = None,
    lives: Annotated[Literal["first", "all"], Option("First lives, or also those after a repair.")] = "first",
    bounds: Annotated[Literal["likelihood", "wald", "bootstrap"], Option("How bounds are found.")] = "likelihood",
    confidence: Confidence = 0.95,
    resamples: Annotated[int, Option("Resamples for bootstrap bounds.", min=100, max=100_000)] = 1000,
    b_life: Annotated[
        Sequence[float], Option("A further B-life, as a percentage failed, such as 0.1.", above=0, below=100)
    ] = (),
    age: Annotated[Sequence[float], Option("An age at which to give reliability and hazard.", above=0)] = (),
    target: Annotated[
        float | None, Option("Reliability to demonstrate at each --age, such as 0.9.", above=0, below=1)
    ] = None,
    duty_cycle: Annotated[
        float | None, Option("Operating hours per unit of age, such as 400 where ages are in months.", above=0)
    ] = None,
    simulations: Annotated[
        int | None,
        Option(
            f"Test every fit's goodness with this many simulated samples; 0 for no tests. Default: {_SIMULATIONS}, "
            f"for the chosen fit of up to {_MOST_TESTED} whole products.",
            min=0,
            max=100_000,
        ),
    ] = None,
) -> Iterator[Result]:
    """Fit life distributions, with bounds on every figure, and mark the best by AICc.

    Example: relwarehouse analyze fit --age 365 --target 0.99

    To overrule the choice of distribution, load a fit_choices file.
    """
    if target is not None and not age:
        raise RelwarehouseError("--target needs the --age at which it holds, as in --target 0.9 --age 12")
    recipes = _recipes(distribution, method, shape, threshold)
    groups = [own.all_lives() for own in groups] if lives == "all" else groups
    choices, problems = choices_for(context, [own.group for own in groups])
    wanted = [list(dict.fromkeys([*recipes, choice.recipe(recipes)])) if choice else recipes for choice in choices]
    fitted = fit_recipes(groups, wanted, bounds=bounds, confidence=confidence, resamples=resamples)
    plotted, tested = weightiest(groups, _MOST_PLOTS), _tested(groups, simulations)
    percents, ages = sorted({*_B_LIVES, *b_life}), sorted(set(age))
    for own, fits, choice in zip(groups, fitted, choices, strict=True):
        asked, reason = (choice.recipe(recipes), choice.reason) if choice else (None, None)
        subject = Subject.of(own, fits, method[0], asked, reason)
        parameters = [row for fit in subject.fits for row in table_rows.parameter_rows(fit)]
        estimates = table_rows.estimate_rows(subject, percents, ages, duty_cycle)
        verdicts = table_rows.verdict_rows(subject, estimates, ages, target) if target else []
        tests = [
            tables.LifeFitTest(fit.distribution, fit.method, *test)
            for fit in (subject.fits if own in tested else ())
            if fit.status == "ok" and (simulations or fit is subject.chosen)
            for test in goodness.tests(own, fit, simulations or _SIMULATIONS, own_random(own.group))
        ]
        yield Result(
            group=own.group,
            tables={
                "life_fits": table_rows.fit_rows(subject, estimates, lives),
                "life_verdicts": verdicts,
                "life_fit_parameters": parameters,
                "life_estimates": estimates,
                "life_fit_tests": tests,
            },
            findings=[*findings.describe(subject, estimates, verdicts, tests), *(problems if own is groups[0] else ())],
            figures=figures.probability_plot(subject) if own in plotted else [],
        )


def _recipes(
    names: Sequence[str], methods: Sequence[str], shape: float | None, threshold: float | None
) -> list[Recipe]:
    names = names or (("weibull3",) if threshold is not None else ("weibull",) if shape else _USUAL)
    for name in names:
        try:
            fit_many([], name)
        except ValueError as error:
            raise RelwarehouseError(f"--distribution: {error}") from None
    if shape and not {"weibull", "weibull3"} & set(names):
        raise RelwarehouseError("--shape is a Weibull's; add --distribution weibull")
    if threshold is not None and "weibull3" not in names:
        raise RelwarehouseError("--threshold is for weibull3; add --distribution weibull3")
    return [
        Recipe(
            name, method, shape if name in ("weibull", "weibull3") else None, threshold if name == "weibull3" else None
        )
        for method in dict.fromkeys(methods)
        for name in dict.fromkeys(names)
    ]


def _tested(groups: Sequence[LifeData], simulations: int | None) -> set[LifeData]:
    if simulations is not None:
        return set(groups) if simulations else set()
    least, most = _TESTED_FAILURES
    return weightiest([g for g in groups if g.group.scope == "unit" and least <= g.failures <= most], _MOST_TESTED)

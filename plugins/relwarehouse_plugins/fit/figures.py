"""The probability plot of one subject's fits."""

import numpy as np

from relwarehouse.plugin import Axis, Figure, LifeData, Series, counted, importance, number, percent
from relwarehouse.stats import Fit, plotting_positions, survival_curve
from relwarehouse_plugins._common.best_fit import SubjectFits
from relwarehouse_plugins._common.figures import age_axis, thinned
from relwarehouse_plugins._common.numbers import Floats

_METHOD_NAMES = {
    "mle": "maximum likelihood",
    "rry": "rank regression on Y",
    "rrx": "rank regression on X",
    "moments": "the method of moments",
}


def probability_plot(subject: SubjectFits) -> list[Figure]:
    """A plot of the failures and the fitted distributions, or an empty list if no fit has an estimate.

    The main fit is the engineer's choice, or else the first fit. It sets the probability paper and is drawn with bounds.
    """
    lives, fits = subject.lives, [fit for fit in subject.fits if fit.has_estimate]
    if not fits:
        return []
    choice = subject.engineers_choice
    main = choice if choice and choice.has_estimate else fits[0]
    if main.method in ("rry", "rrx"):
        age, share = plotting_positions(lives)[:2]
    else:
        age, share = _kaplan_meier_points(lives, main)
    shown = thinned(np.log(age), np.log(share), most=100)
    ages = np.geomspace(min(age.min(initial=lives.oldest_age), lives.oldest_age / 2) * 0.8, lives.oldest_age, 30)
    failed, lower, upper = main.failed_curve(ages)
    series = [
        Series("Observed", age[shown], share[shown], "points"),
        Series(main.distribution.capitalize(), ages, failed, "line", lower, upper),
    ]
    for fit in fits:
        if fit is not main and fit.method == main.method:
            series.append(Series(fit.distribution.capitalize(), ages, fit.failed_curve(ages)[0], "dashed"))
    return [
        Figure(
            lives.group.label,
            age_axis(lives.group, logarithmic=True),
            Axis("Failed", "normal" if main.distribution == "lognormal" else "weibull"),
            series,
            caption=_caption(lives, main),
            rank=importance(lives.group, lives.failures),
        )
    ]


def _caption(lives: LifeData, fit: Fit) -> str:
    parameters = ", ".join(f"{name} {number(estimate.value)}" for name, estimate in fit.parameters().items())
    caption = (
        f"The {fit.distribution} distribution ({parameters}), fitted to {counted(lives.failures, 'failure')} by "
        f"{_METHOD_NAMES[fit.method]}, with {percent(fit.confidence, 3)} {fit.bounds} bounds."
    )
    if fit.status != "ok":
        caption += f" This fit cannot be relied on ({fit.status})."
    return caption


def _kaplan_meier_points(lives: LifeData, fit: Fit) -> tuple[Floats, Floats]:
    """The ages at which units failed, and the share failed to plot at each."""
    curve = survival_curve(lives)
    # An exact failure is plotted at the middle of its Kaplan-Meier step, and an interval-censored one at the top.
    before = np.concatenate([[1], curve.reliability[:-1]])
    is_exact = np.isin(curve.age, lives.age_to[lives.age_to == lives.age_from])
    is_exact &= ~np.isin(curve.age, lives.age_to[lives.age_to > lives.age_from])
    survived = np.where(is_exact, (before + curve.reliability) / 2, curve.reliability)
    # With left truncation the curve misses the failures before the first entry, so the fit supplies their share.
    if (first_entry := lives.entry_age.min()) > 0:
        survived = survived * (1 - fit.failed_by(first_entry).value)
    plotted = (curve.failures > 0) & (survived > 0) & (survived < 1)
    return curve.age[plotted], 1 - survived[plotted]

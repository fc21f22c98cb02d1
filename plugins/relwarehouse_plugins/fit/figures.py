"""Probability plots."""

import numpy as np
from numpy.typing import NDArray

from relwarehouse.plugin import Axis, Figure, LifeData, Series, counted, importance, number, percent
from relwarehouse.stats import Fit, plotting_positions, survival_curve
from relwarehouse_plugins._common.best_fit import Subject
from relwarehouse_plugins._common.figures import age_axis, thinned


def probability_plot(subject: Subject) -> list[Figure]:
    """The data and each distribution on the paper of the first, which has the bounds. Nothing if there is no estimate."""
    lives, fits = subject.lives, [fit for fit in subject.fits if fit.has_estimate]
    if not fits:
        return []
    main = subject.asked if subject.asked and subject.asked.has_estimate else fits[0]
    fits = [main, *(fit for fit in fits if fit is not main and fit.method == main.method)]
    age, share = plotting_positions(lives)[:2] if main.method in ("rry", "rrx") else _points(lives, main)
    shown = thinned(np.log(age), np.log(share), most=100)
    ages = np.geomspace(min(age.min(initial=lives.oldest_age), lives.oldest_age / 2) * 0.8, lives.oldest_age, 30)
    series = [Series("Observed", age[shown], share[shown], "points")]
    for fit in fits:
        failed, lower, upper = fit.failed_curve(ages)
        name = fit.distribution.capitalize()
        series.append(
            Series(name, ages, failed, "line", lower, upper) if fit is main else Series(name, ages, failed, "dashed")
        )
    parameters = ", ".join(f"{name} {number(estimate.value)}" for name, estimate in main.parameters().items())
    caption = f"{main.distribution.capitalize()} {parameters}, by {main.method}, "
    caption += f"with {percent(main.confidence, 3)} {main.bounds} bounds; {counted(lives.failures, 'failure')}."
    return [
        Figure(
            lives.group.label,
            age_axis(lives.group, logarithmic=True),
            Axis("Failed", "normal" if main.distribution == "lognormal" else "weibull"),
            series,
            caption=caption if main.status == "ok" else f"{caption} Not to be relied on ({main.status}).",
            rank=importance(lives.group, lives.failures),
        )
    ]


def _points(lives: LifeData, main: Fit) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    curve = survival_curve(lives)
    # Each point is the middle of its Kaplan-Meier step. Failures in (0, t] are known only by their end.
    before = np.concatenate([[1], curve.reliability[:-1]])
    is_exact = np.isin(curve.age, lives.age_to[lives.age_to == lives.age_from])
    is_exact &= ~np.isin(curve.age, lives.age_to[lives.age_to > lives.age_from])
    survived = np.where(is_exact, (before + curve.reliability) / 2, curve.reliability)
    if (entry := lives.entry_age.min()) > 0:  # the curve knows nothing of earlier failures, so the fit supplies them
        survived = survived * (1 - main.failed_by(entry).value)
    drawn = (curve.failures > 0) & (survived > 0) & (survived < 1)
    return curve.age[drawn], 1 - survived[drawn]

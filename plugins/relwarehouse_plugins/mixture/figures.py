"""The Weibull probability plot of the failures and the fitted forms."""

from collections.abc import Sequence

import numpy as np

from relwarehouse.plugin import Axis, Figure, LifeData, Series
from relwarehouse.stats import survival_curve
from relwarehouse_plugins._common.figures import age_axis, thinned
from relwarehouse_plugins.mixture.fitting import FormFit


def probability_plot(lives: LifeData, fits: Sequence[FormFit], caption: str, rank: float) -> Figure:
    single, curve = fits[0], survival_curve(lives)
    survived = curve.reliability
    # With left truncation the curve misses the failures before the first entry, so the single Weibull supplies them.
    if first_entry := lives.entry_age.min():
        survived = survived * (1 - single.failed_by(np.array([first_entry]))[0])
    share = 1 - survived
    plotted = (curve.failures > 0) & (share > 0) & (share < 1)
    age, share = curve.age[plotted], share[plotted]
    shown = thinned(np.log(age), np.log(share), most=100)
    ages = np.geomspace(age.min(initial=lives.oldest_age / 2), lives.oldest_age, 60)
    lines = [
        Series(fit.form.capitalize(), ages, fit.failed_by(ages), "dashed" if fit is single else "line")
        for fit in fits
        if fit.status == "ok"
    ]
    return Figure(
        lives.group.label,
        age_axis(lives.group, logarithmic=True),
        Axis("Failed", "weibull"),
        [Series("Observed", age[shown], share[shown], "points"), *lines],
        caption=caption,
        rank=rank,
    )

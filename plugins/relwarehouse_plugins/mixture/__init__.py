"""One population or two? Mixtures, limited failure populations and competing modes, on censored counts."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np

from relwarehouse.plugin import (
    Axis,
    Confidence,
    Figure,
    Finding,
    LifeData,
    Option,
    Result,
    Series,
    analyzer,
    importance,
    number,
    percent,
)
from relwarehouse.stats import Estimate, fit_distribution, survival_curve
from relwarehouse_plugins._common.figures import age_axis, thinned
from relwarehouse_plugins.mixture.fitting import FEWEST_FAILURES, FormFit, best_form, fit_forms, gain
from relwarehouse_plugins.mixture.tables import MixtureComponent, MixtureFit


@analyzer(
    tables={"mixture_fits": MixtureFit, "mixture_components": MixtureComponent},
    title="One population or two",
    position=320,
    automatic=False,
)
def mixture(
    lives: LifeData,
    *,
    max_shape: Annotated[float, Option("Cap on the shapes, without which a spike always wins.", above=1, max=200)] = 30,
    confidence: Confidence = 0.95,
) -> Result:
    """Say whether the lives come from two populations, and give each one's share, shape and scale.

    Example: relwarehouse analyze mixture --scope unit
    """
    group, single = lives.group, fit_distribution(lives)
    rank = importance(group, lives.failures)
    if lives.failures < FEWEST_FAILURES or not single.has_estimate:
        few = f"too few failures: {lives.failures:g}, where two populations need {FEWEST_FAILURES}"
        status = few if lives.failures < FEWEST_FAILURES else single.status
        said = [Finding(f"{group.label}: one population or two: {status}.", "trust", rank, True)]
        return Result(status=status, findings=said if group.scope == "unit" else [])
    fits = fit_forms(lives, single, max_shape)
    best = best_form(fits)
    components = [
        MixtureComponent(fit.form, place, *share, *shape, *scale, fit.status)
        for fit in fits
        if not fit.status.startswith("no estimate")
        for place, (share, shape, scale) in enumerate(fit.components(confidence), 1)
    ]
    rows = [
        MixtureFit(
            fit.form, 1 if fit is fits[0] else 2, lives.failures, fit.log_likelihood, gain(fit, fits[0]),
            fit.aicc, fit.bic, fit is best, fit.status,
        )
        for fit in fits
    ]  # fmt: skip
    text = f"{group.label}: {_verdict(lives, fits, best, confidence)}"
    is_news = best is not fits[0]
    rank += 3 * is_news  # ahead of every routine finding
    finding = Finding(text, "reliability" if group.scope == "unit" else "priorities", rank)
    return Result(
        tables={"mixture_fits": rows, "mixture_components": components},
        findings=[finding] if is_news or group.scope == "unit" else [],
        figures=[_figure(lives, fits, text, rank)],
    )


def _verdict(lives: LifeData, fits: Sequence[FormFit], best: FormFit, confidence: float) -> str:
    single, unit = fits[0], lives.group.age_unit
    if best is single:
        text = "the data does not support two populations"
        hint = min(
            (fit for fit in fits if fit.status == "ok"),
            key=lambda fit: np.nan_to_num(fit.aicc, nan=np.inf),
            default=single,
        )
        if hint is single:
            return f"{text}; no form with two fits clearly better than one Weibull."
        ratio = gain(hint, single)
        return f"{text}. The {hint.form} form fits better (likelihood ratio {ratio:.1f}), but not by enough."
    parts = [
        (
            f"{percent(share.value)} ({percent(share.lower)} to {percent(share.upper)}) of units have "
            if share.value < 1
            else ""
        )
        + f"shape {_bounded(shape)} and scale {_bounded(scale)} {unit}"
        for share, shape, scale in best.components(confidence)
    ]
    said = {
        "mixture": f"two populations: {'; '.join(parts)}",
        "limited": f"two populations: {parts[0]}, and the rest do not fail",
        "competing": f"two competing modes: {'; '.join(parts)}",
    }[best.form]
    lognormal = fit_distribution(lives, "lognormal")
    is_rival = -2 * lognormal.log_likelihood + 2 * math.log(lives.failures) < best.bic + 2
    caveat = " One lognormal population explains the data as well, so look for a physical cause." if is_rival else ""
    return f"the data supports {said}.{caveat}"


def _bounded(estimate: Estimate) -> str:
    return f"{number(estimate.value)} ({number(estimate.lower, 2)} to {number(estimate.upper, 2)})"


def _figure(lives: LifeData, fits: Sequence[FormFit], caption: str, rank: float) -> Figure:
    curve = survival_curve(lives)
    entry = lives.entry_age.min()
    # Observation that starts late knows nothing of earlier failures, so the single fit supplies them.
    share = 1 - curve.reliability * (1 - fits[0].failed_by(np.array([entry]))[0] if entry else 1)
    drawn = (curve.failures > 0) & (share > 0) & (share < 1)
    age, share = curve.age[drawn], share[drawn]
    shown = thinned(np.log(age), np.log(share), most=100)
    ages = np.geomspace(age.min(initial=lives.oldest_age / 2), lives.oldest_age, 60)
    lines = [
        Series(fit.form.capitalize(), ages, fit.failed_by(ages), "dashed" if fit is fits[0] else "line")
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

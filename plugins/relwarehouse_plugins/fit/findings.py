"""What the fits of one subject say, in words."""

from collections.abc import Sequence

from relwarehouse.plugin import Finding, LifeData, number
from relwarehouse.stats import Fit
from relwarehouse_plugins._shared import importance


def describe(lives: LifeData, fits: Sequence[Fit], best: Fit | None, confidence: float) -> list[Finding]:
    group = lives.group
    rank = importance(group, lives.failures)
    findings = [
        Finding(
            f"{group.label} ({', '.join(f.distribution for f in fits if f.status == status)}): {status}.",
            "trust",
            rank,
            True,
        )
        for status in dict.fromkeys(fit.status for fit in fits if fit.status != "ok")
    ]
    if best:
        weibull = next((fit for fit in fits if fit.distribution == "weibull" and fit.status == "ok"), None)
        text = f"{group.label}: {_trend(weibull, confidence) if weibull else ''}{_b10(best, group.age_unit, len(fits) > 1)}"
        findings.append(Finding(text, "reliability" if group.scope == "unit" else "priorities", rank))
    return findings


def _trend(weibull: Fit, confidence: float) -> str:
    shape, lower, upper = weibull.parameters(confidence)["shape"]
    trend = "wear-out" if lower > 1 else "early failures" if upper < 1 else "no clear trend with age"
    return f"{trend} (Weibull shape {shape:.2f}, bounds {lower:.2f} to {upper:.2f}). "


def _b10(best: Fit, age_unit: str | None, has_rivals: bool) -> str:
    b10 = best.b_life(0.1).value
    beyond = f", extrapolated beyond the oldest age of {number(best.oldest_age)}" if b10 > best.oldest_age else ""
    model = f"best fit ({best.distribution})" if has_rivals else f"{best.distribution} fit"
    return f"10% fail by {number(b10, 2 if beyond else 3)} {age_unit} on the {model}{beyond}."

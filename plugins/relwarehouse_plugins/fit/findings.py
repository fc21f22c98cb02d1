"""What the fits of one subject say, in words."""

import math
from collections.abc import Sequence

from relwarehouse.plugin import Finding, importance, number, percent
from relwarehouse.stats import Fit
from relwarehouse_plugins._common.best_fit import Subject
from relwarehouse_plugins.fit.tables import LifeEstimate, LifeFitTest, LifeVerdict

_REJECTED_AT = 0.01
_ASKED = 3  # added to a rank, which puts what the user asked for ahead of every routine finding


def describe(
    subject: Subject, estimates: Sequence[LifeEstimate], verdicts: Sequence[LifeVerdict], tests: Sequence[LifeFitTest]
) -> list[Finding]:
    group, fit = subject.lives.group, subject.leading
    rank = importance(group, subject.lives.failures)
    own = [row for row in estimates if row.chosen]
    # Pooled modes seldom fit one distribution exactly. That matters where a stated figure leans on the fit's tail.
    leans = bool(verdicts) or any(row.extrapolation for row in own if row.quantity in ("b10", "reliability"))
    findings = [Finding(text, "trust", rank, True) for text in _warnings(subject, tests if leans else ())]
    if fit:
        text = f"{group.label}: {_life(subject, fit, next(row for row in own if row.quantity == 'b10'))}"
        findings.append(Finding(text, "reliability" if group.scope == "unit" else "priorities", rank))
    if verdicts:
        texts = [_verdict(row, group.age_unit) for row in verdicts]
    else:
        texts = [f"{_survivors(row, row.estimate, group.age_unit)}." for row in own if row.quantity == "reliability"]
    return findings + [Finding(f"{group.label}: {text}", "reliability", rank + _ASKED) for text in texts]


def _warnings(subject: Subject, tests: Sequence[LifeFitTest]) -> list[str]:
    label, chosen = subject.lives.group.label, subject.chosen
    unsound = [fit for fit in subject.fits if fit.status != "ok" and fit is not subject.leading]
    if not subject.lives.failures:  # one reason holds for all of them, and a bound answers it
        unsound = [] if subject.leading else unsound[:1]
    texts = [
        f"{label} ({', '.join(dict.fromkeys(f.distribution for f in unsound if f.status == status))}): {status}."
        if subject.lives.failures
        else f"{label}: {status}."
        for status in dict.fromkeys(fit.status for fit in unsound)
    ]
    if subject.asked and subject.asked is not subject.leading:
        texts.append(f"{label}: the {subject.asked.distribution} named in fit_choices is not sound, so it is not used.")
    for test in tests if chosen else ():
        is_own = chosen and (test.distribution, test.method) == (chosen.distribution, chosen.method)
        if is_own and test.test == "anderson-darling" and test.p_value <= _REJECTED_AT:
            texts.append(
                f"{label}: the {test.distribution} does not fit the data (Anderson-Darling p {number(test.p_value, 1)}), "
                "so distrust its figures. Fit each failure mode, or try `analyze mixture`."
            )
    return texts


def _life(subject: Subject, fit: Fit, b10: LifeEstimate) -> str:
    unit = subject.lives.group.age_unit
    beyond = f", extrapolated beyond the oldest age of {number(fit.oldest_age)}" if b10.extrapolation else ""
    if not fit.has_estimate:
        assumed = f"a Weibull shape of {1 / fit.sigma:g}" if fit.fixed else "a constant failure rate"
        return (
            f"no failures. Given {assumed}, B10 is at least {number(b10.lower)} {unit} with "
            f"{percent(fit.confidence, 3)} one-sided confidence{beyond}."
        )
    weibull = next((f for f in subject.fits if f.distribution == "weibull" and f.status == "ok" and not f.fixed), None)
    digits, name = (
        2 if beyond else 3,
        fit.distribution + (f" of shape {1 / fit.sigma:g}" if "shape" in fit.fixed else ""),
    )
    rivals = sum(other.status == "ok" for other in subject.fits if other.method == fit.method) > 1
    model = f"chosen {name}" if fit is subject.asked else f"best fit ({name})" if rivals else f"{name} fit"
    model += ", which assumes a constant failure rate" if fit.distribution == "exponential" and not rivals else ""
    hours = f", or {number(b10.operating_hours, digits)} operating hours," if b10.operating_hours else ""
    upper = number(b10.upper, digits) if b10.upper < 1e6 * abs(b10.estimate) else "no limit"
    text = (
        f"{_trend(weibull) if weibull else ''}10% fail by {number(b10.estimate, digits)} {unit} "
        f"({number(b10.lower, digits)} to {upper}){hours} on the {model}{beyond}"
        f"{f' ({b10.rivals})' if b10.rivals else ''}."
    )
    return f"{text} Chosen because: {str(subject.reason).rstrip('.')}." if fit is subject.asked else text


def _trend(weibull: Fit) -> str:
    shape, lower, upper = weibull.parameters()["shape"]
    trend = "wear-out" if lower > 1 else "early failures" if upper < 1 else "no clear trend with age"
    return f"{trend} (Weibull shape {shape:.2f}, bounds {lower:.2f} to {upper:.2f}). "


def _survivors(row: LifeEstimate | LifeVerdict, share: float, unit: str | None) -> str:
    at = f"{number(row.age or 0, 6)} {unit}"
    if math.isnan(share):
        text = f"at least {percent(row.lower, 3)} survive {at}"
    else:
        text = f"{percent(share, 3)} survive {at} (bounds {percent(row.lower, 3)} to {percent(row.upper, 3)})"
    text += f" on the {row.distribution}"
    if row.extrapolation:
        text += f", extrapolated to {number(row.extrapolation, 2)} times the oldest age"
    return f"{text} ({row.rivals})" if row.rivals else text


def _verdict(row: LifeVerdict, unit: str | None) -> str:
    hours = f" ({number(row.operating_hours, 4)} operating hours)" if row.operating_hours else ""
    outcome = "has failed" if row.verdict == "failed" else f"is {row.verdict}"
    evidence = _survivors(row, row.reliability, unit) if row.distribution else "no fit is sound"
    return f"the target of {percent(row.target, 6)} at {number(row.age, 6)} {unit}{hours} {outcome}: {evidence}."

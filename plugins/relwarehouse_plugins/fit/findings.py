"""The findings and warnings about one subject's fits."""

import math
from collections.abc import Sequence

from relwarehouse.plugin import Finding, importance, listed, number, percent
from relwarehouse.stats import Fit
from relwarehouse_plugins._common.best_fit import SubjectFits
from relwarehouse_plugins._common.numbers import AHEAD_OF_ROUTINE
from relwarehouse_plugins.fit.inputs import UnusedChoice
from relwarehouse_plugins.fit.tables import LifeEstimate, LifeFitTest, LifeVerdict

_REJECTING_P_VALUE = 0.01


def describe_fits(
    subject: SubjectFits,
    estimates: Sequence[LifeEstimate],
    verdicts: Sequence[LifeVerdict],
    tests: Sequence[LifeFitTest],
) -> list[Finding]:
    """The warnings, then the B10 life, then the answer for each `--age`."""
    group, fit = subject.lives.group, subject.reported
    rank = importance(group, subject.lives.failures)
    reported = [row for row in estimates if row.chosen]
    warnings = _unusable_fit_warnings(subject)
    # Pooled failure modes seldom follow one distribution exactly. A poor fit is worth a warning only if a verdict or
    # an extrapolated estimate depends on that fit.
    if verdicts or any(row.extrapolation for row in reported if row.quantity in ("b10", "reliability")):
        warnings += _poor_fit_warnings(subject.chosen, tests)
    findings = [Finding(f"{group.label}: {text}", "trust", rank, warning=True) for text in warnings]
    if fit:
        b10 = next(row for row in reported if row.quantity == "b10")
        describe_b10 = _b10_estimate if fit.has_estimate else _b10_without_failures
        text = f"{group.label}: {describe_b10(subject, fit, b10)}"
        findings.append(Finding(text, "reliability" if group.scope == "unit" else "priorities", rank))
    if verdicts:
        answers = [_verdict(row, group.age_unit) for row in verdicts]
    else:
        answers = [_reliability(row, row.estimate, group.age_unit) for row in reported if row.quantity == "reliability"]
    return findings + [Finding(f"{group.label}: {text}", "reliability", rank + AHEAD_OF_ROUTINE) for text in answers]


def warn_of_unused_choices(choices: Sequence[UnusedChoice]) -> list[Finding]:
    return [
        Finding(f"The row of fit_choices for {model}, {subject} is not used: {problem}.", "trust", warning=True)
        for model, subject, problem in choices
    ]


def _unusable_fit_warnings(subject: SubjectFits) -> list[str]:
    reported, choice = subject.reported, subject.engineers_choice
    unusable = [fit for fit in subject.fits if fit.status != "ok" and fit is not reported]
    warnings = []
    if subject.lives.failures:
        for status in dict.fromkeys(fit.status for fit in unusable):
            names = list(dict.fromkeys(fit.distribution for fit in unusable if fit.status == status))
            noun = "fit" if len(names) == 1 else "fits"
            warnings.append(f"the {listed(names, len(names))} {noun} cannot be relied on ({status}).")
    elif unusable and not reported:  # without failures, every fit is unusable for the same reason
        warnings.append(f"no life distribution can be fitted ({unusable[0].status}).")
    if choice and choice is not reported:
        warnings.append(f"the {choice.distribution} fit named in fit_choices cannot be relied on, so it is not used.")
    return warnings


def _poor_fit_warnings(chosen: Fit | None, tests: Sequence[LifeFitTest]) -> list[str]:
    if chosen is None:
        return []
    return [
        f"the {test.distribution} distribution does not fit the data (Anderson-Darling p-value "
        f"{number(test.p_value, 1)}), so its estimates may be wrong. Fit each failure mode separately, or try "
        "`analyze mixture`."
        for test in tests
        if (test.distribution, test.method, test.test) == (chosen.distribution, chosen.method, "anderson-darling")
        and test.p_value <= _REJECTING_P_VALUE
    ]


def _b10_without_failures(subject: SubjectFits, fit: Fit, b10: LifeEstimate) -> str:
    unit = subject.lives.group.age_unit
    assumption = f"a Weibull shape of {1 / fit.sigma:g}" if fit.fixed else "a constant failure rate"
    text = (
        f"there are no failures. Assuming {assumption}, the B10 life is at least {number(b10.lower)} {unit}, with "
        f"{percent(fit.confidence, 3)} one-sided confidence."
    )
    if b10.extrapolation:
        text += f" This bound is extrapolated beyond the oldest age observed, {number(fit.oldest_age)} {unit}."
    return text


def _b10_estimate(subject: SubjectFits, fit: Fit, b10: LifeEstimate) -> str:
    unit = subject.lives.group.age_unit
    digits = 2 if b10.extrapolation else 3
    upper = number(b10.upper, digits) if b10.upper < 1e6 * abs(b10.estimate) else "no limit"
    hours = f", or {number(b10.operating_hours, digits)} operating hours," if b10.operating_hours else ""
    sentences = [
        f"10% fail by {number(b10.estimate, digits)} {unit} (bounds {number(b10.lower, digits)} to {upper}){hours} "
        f"according to the {_fit_name(subject, fit)}."
    ]
    if b10.extrapolation:
        sentences.append(f"This is extrapolated beyond the oldest age observed, {number(fit.oldest_age)} {unit}.")
    if b10.rivals:
        sentences.append(_other_estimates(b10.rivals))
    weibulls = (other for other in subject.fits if other.distribution == "weibull" and not other.fixed)
    if weibull := next((other for other in weibulls if other.status == "ok"), None):
        sentences.append(_trend(weibull))
    if fit is subject.engineers_choice:
        sentences.append(f"Chosen because: {str(subject.choice_reason).rstrip('.')}.")
    return " ".join(sentences)


def _fit_name(subject: SubjectFits, fit: Fit) -> str:
    """Names the fit, and says whether an engineer chose it or it beat other fits."""
    shape = f" with shape {1 / fit.sigma:g}" if "shape" in fit.fixed else ""
    has_rivals = sum(other.status == "ok" for other in subject.fits if other.method == fit.method) > 1
    if fit is subject.engineers_choice:
        text = f"chosen fit ({fit.distribution}{shape})"
    elif has_rivals:
        text = f"best fit ({fit.distribution}{shape})"
    else:
        text = f"{fit.distribution} fit{shape}"
    if fit.distribution == "exponential" and not has_rivals:
        text += ", which assumes a constant failure rate"
    return text


def _trend(weibull: Fit) -> str:
    shape, lower, upper = weibull.parameters()["shape"]
    if lower > 1:
        trend = "wear-out"
    elif upper < 1:
        trend = "early failures"
    else:
        trend = "no clear trend with age"
    return f"The Weibull shape of {shape:.2f} ({lower:.2f} to {upper:.2f}) shows {trend}."


def _reliability(row: LifeEstimate | LifeVerdict, share: float, unit: str | None) -> str:
    """The share that survives the row's age. `share` is NaN if there is only a zero-failure bound."""
    age = f"{number(row.age or 0, 6)} {unit}"
    if math.isnan(share):
        text = f"at least {percent(row.lower, 3)} survive {age}"
    else:
        text = f"{percent(share, 3)} survive {age} (bounds {percent(row.lower, 3)} to {percent(row.upper, 3)})"
    text += f" according to the {row.distribution} fit."
    if row.extrapolation:
        text += f" This is extrapolated to {number(row.extrapolation, 2)} times the oldest age observed."
    if row.rivals:
        text += f" {_other_estimates(row.rivals)}"
    return text


def _other_estimates(rivals: str) -> str:
    return f"The other fits estimate: {rivals}."


def _verdict(row: LifeVerdict, unit: str | None) -> str:
    hours = f" ({number(row.operating_hours, 4)} operating hours)" if row.operating_hours else ""
    outcome = "is missed" if row.verdict == "failed" else f"is {row.verdict}"
    evidence = _reliability(row, row.reliability, unit) if row.distribution else "no fit can be relied on."
    target = f"{percent(row.target, 6)} at {number(row.age, 6)} {unit}{hours}"
    return f"the reliability target of {target} {outcome}: {evidence}"

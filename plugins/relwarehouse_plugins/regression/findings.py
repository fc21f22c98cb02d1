"""The regression in sentences, and what puts it in doubt."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from relwarehouse.plugin import Finding, counted, earned_digits, importance, listed, number, percent
from relwarehouse.stats import Regression
from relwarehouse_plugins._common.fit_words import distribution_name
from relwarehouse_plugins.regression.fitting import COMMON_SHAPE, LACK_OF_FIT, Outcome, term_test
from relwarehouse_plugins.regression.samples import Sample
from relwarehouse_plugins.regression.table_rows import term_rows
from relwarehouse_plugins.regression.tables import RegressionPrediction, RegressionTerm
from relwarehouse_plugins.regression.terms import ZERO_CELSIUS, Term

_MOST_NAMED = 3
_CLEAR_MISFIT = 0.01  # the tests of the assumptions reject too often with few failures, so the usual 0.05 is not enough
_FAILURES_PER_PARAMETER = 5
_CLOSE_AICC = 4  # the data cannot choose between two fits that are within this


def label(sample: Sample) -> str:
    group = sample.group
    return (replace(group, model="All models") if group.model == "all" else group).label


def of_outcome(outcome: Outcome, predictions: Sequence[RegressionPrediction], *, is_leading: bool) -> list[Finding]:
    """Doubts are warnings only for a whole unit or the leading subject, since a fleet has many rare modes."""
    sample, best = outcome.sample, outcome.best
    name, rank = label(sample), importance(sample.group, sample.failures)
    findings, doubts = [], list(_about_the_data(sample))
    if best is None:
        doubts.insert(0, _why_nothing(outcome))
    else:
        own = [row for row in predictions if row.distribution == best.distribution]
        if own and not all(term.is_factor for term in sample.design.terms):
            text = _life_at_use(outcome, best, predictions)
            findings.append(Finding(f"{name}: {text}", "reliability", rank, headline=is_leading))
            doubts += _about_extrapolation(own)
        findings.append(Finding(f"{name}: {_effects(outcome, best)}", "reliability", rank, headline=is_leading))
        doubts += _about_the_fit(outcome, best)
    is_warning = is_leading or sample.group.scope == "unit"
    findings += [Finding(f"{name}: {text}", "trust", rank, warning=is_warning) for text in doubts]
    if best and is_leading and sample.group.as_of and sample.design.terms:
        text = (
            "A regression on field records shows association: an attribute can stand in for one that is not among the "
            "terms. Its bounds take the units to be independent, so they are too narrow if lots vary."
        )
        findings.append(Finding(text, "trust"))
    return findings


def _with_bounds(value: float, lower: float, upper: float, unit: str = "", *, confidence: float | None = None) -> str:
    """`confidence` is given only for a finding's first interval, so that it is stated once."""
    digits = earned_digits(value, lower, upper)
    opening = f"{100 * confidence:g}% bounds " if confidence else ""
    return f"{number(value, digits)}{unit} ({opening}{number(lower, digits)} to {number(upper, digits)})"


def _life_at_use(outcome: Outcome, best: Regression, predictions: Sequence[RegressionPrediction]) -> str:
    unit = f" {outcome.sample.group.age_unit}"
    own = [row for row in predictions if row.distribution == best.distribution]
    first, *others = (row for row in own if row.measure == "B10")
    b10 = _with_bounds(first.estimate, first.lower, first.upper, unit, confidence=best.confidence)
    text = f"at {first.condition}, 10% fail by {b10}, according to the {distribution_name(best.distribution)} fit."
    for row in [row for row in own if row.age and row.condition == first.condition][:_MOST_NAMED]:
        text += f" By {row.age:,g}{unit}, {percent(row.estimate)} fail ({percent(row.lower)} to {percent(row.upper)})."
    for row in others[:_MOST_NAMED]:
        text += f" At {row.condition}, 10% fail by {_with_bounds(row.estimate, row.lower, row.upper, unit)}."
    rivals = {fit.distribution for fit in outcome.estimated if fit is not best and fit.aicc < best.aicc + _CLOSE_AICC}
    for row in predictions:
        if row.distribution in rivals and (row.condition, row.measure) == (first.condition, "B10"):
            text += (
                f" The {distribution_name(row.distribution)} fits about as well, and puts the first of these "
                f"figures at {number(row.estimate, earned_digits(row.estimate, row.lower, row.upper))}{unit}."
            )
    return text


def _effects(outcome: Outcome, best: Regression) -> str:
    sample = outcome.sample
    source = (
        f"The {distribution_name(best.distribution)} fit"
        + (f" with shape {number(1 / best.sigma)}" if best.distribution == "weibull" else "")
        + f" rests on {counted(round(sample.failures), 'failure')} in {counted(round(sample.units), 'unit')}"
    )
    if not sample.design.terms:
        return f"there is no term. {source}. Add one such as --term celsius:arrhenius or --term plant:factor."
    rows = list(term_rows(sample, best))[1:]
    clauses = []
    for term in sample.design.terms:
        test = outcome.test(best, term_test(term.attribute))
        own = [(level, row) for (owner, level), row in zip(sample.design.columns, rows, strict=False) if owner == term]
        if test and test.p_value >= 1 - best.confidence:
            clauses.append(f"{term.attribute} has no clear effect on life (p = {number(test.p_value, 2)})")
        else:
            clauses.append(_factor_effect(sample, term, own) if term.is_factor else _law(term, own[0][1]))
    each_other = ", with each term allowing for the others" if len(clauses) > 1 else ""
    return f"{'; '.join(clauses)}. {source}{each_other}. Bounds are at {100 * best.confidence:g}%."


def _estimate_and_bounds(row: RegressionTerm) -> list[float]:
    return list(np.array([row.estimate, row.lower, row.upper], dtype=float))


def _law(term: Term, row: RegressionTerm) -> str:
    value, lower, upper = _estimate_and_bounds(row)
    if term.form == "arrhenius":
        return f"{term.attribute} has an activation energy of {_with_bounds(value, lower, upper, ' eV')}"
    if term.form == "log":
        return f"life goes as {term.attribute} to the power {_with_bounds(value, lower, upper)}"
    step = 10.0 ** math.floor(-math.log10(abs(value)))
    ratio = _with_bounds(*np.exp(step * np.array([value, lower, upper])))
    return f"each {number(step)} more of {term.attribute} multiplies life by {ratio}"


def _factor_effect(sample: Sample, term: Term, rows: Sequence[tuple[str | None, RegressionTerm]]) -> str:
    clearest = sorted(rows, key=lambda each: -abs(each[1].estimate or 0) / (each[1].std_error or 1))
    phrases = [
        f"{_with_bounds(*np.exp(_estimate_and_bounds(row)))} for {level}" for level, row in clearest[:_MOST_NAMED]
    ]
    rest = f", among {counted(len(rows), 'level')}" if rows[_MOST_NAMED:] else ""
    return f"against {term.attribute} {sample.design.levels[term][0]}, life is multiplied by {listed(phrases)}{rest}"


def _why_nothing(outcome: Outcome) -> str:
    status = outcome.obstacle or outcome.fits[0].status
    text = f"the regression gives {status}."
    sample = outcome.sample
    for place, term in enumerate(sample.design.terms):
        failing = {each[place] for each, lives in zip(sample.conditions, sample.lives, strict=True) if lives.failures}
        if failing and (clean := [level for level in sample.design.levels.get(term, ()) if level not in failing]):
            return f"{text} No unit with {term.attribute} {listed(clean, joiner='or')} has failed; --where can leave them out."
    return text


def _about_the_data(sample: Sample) -> Iterator[str]:
    if sample.conditions and (units := sample.left_out.total_units):
        failures = counted(round(sample.left_out.failures), "failure")
        yield (
            f"the regression leaves out {counted(round(units), 'unit')}, with {failures}, "
            "for which a term has no value. Its lives are biased if those units fail more or less than the rest."
        )
    if sample.absent_models:
        yield f"the pooled regression leaves out {listed(sample.absent_models)}, in which this subject has not failed."
    for place, term in enumerate(sample.design.terms):
        if term.form == "arrhenius" and sample.conditions:
            is_named_otherwise = {"kelvin", "k", "fahrenheit", "f"} & set(term.attribute.split("_"))
            if is_named_otherwise or min(float(each[place]) for each in sample.conditions) > ZERO_CELSIUS:
                yield f"the values of {term.attribute} are read as degrees Celsius. Convert them if they are not."


def _about_extrapolation(predictions: Sequence[RegressionPrediction]) -> list[str]:
    asked = [row for row in predictions if row.measure in ("B10", "share failed") and row.status != "ok"]
    return [
        f"life at {row.condition} is {row.status}. Its bounds hold only if the same law and failure mode apply there."
        for row in asked[:1]
    ]


def _about_the_fit(outcome: Outcome, best: Regression) -> Iterator[str]:
    # The exponential has no shape to test, so that of the Weibull speaks for it.
    with_shape = [best, *(fit for fit in outcome.estimated if fit.distribution == "weibull")]
    shape = next(filter(None, (outcome.test(fit, COMMON_SHAPE) for fit in with_shape)), None)
    if shape and shape.p_value < _CLEAR_MISFIT:
        yield (
            f"the conditions do not share one shape (p = {number(shape.p_value, 2)}), so no single factor relates their "
            "lives. Look for a second failure mode, and leave its conditions out with --where."
        )
    if (law := outcome.test(best, LACK_OF_FIT)) and law.p_value < _CLEAR_MISFIT:
        yield (
            f"the terms do not explain how the conditions differ (p = {number(law.p_value, 2)}). Try another form, or "
            "compare failures with expected in regression_levels."
        )
    parameters = len(best.coefficients) + (best.distribution != "exponential")
    if best.failures < _FAILURES_PER_PARAMETER * parameters:
        yield (
            f"the regression has only {counted(round(best.failures), 'failure')} for {counted(parameters, 'parameter')}, "
            "so its bounds are likely to be too narrow."
        )

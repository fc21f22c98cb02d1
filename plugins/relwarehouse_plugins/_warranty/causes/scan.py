"""Looks through every facet for the terms that are worth fitting, given each row's expected failures."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.causes.at_risk import AtRisk
from relwarehouse_plugins._warranty.causes.attributes import Bools, Facet
from relwarehouse_plugins._warranty.causes.candidates import best_candidate, log_p_value, rough_log_p_value
from relwarehouse_plugins._warranty.causes.terms import Condition, Term

_OWN_PART_WEIGHT = 3  # a component's own supplier and batch get this many shares of the chance of a false alarm
_SINGLE_MODELS_SHARE = 0.25  # of a facet's share, for trouble in one model that pooling would dilute
_MOST_LEVELS_BY_MODEL = 1_000
_SCREEN = math.log(0.01)  # a candidate is fitted if its rough p-value, times the tries in its facet, is below this


class Suspect(NamedTuple):
    """A term, with the log of the number of tries that share the subject's chance of a false alarm."""

    term: Term
    log_tries: float


_Scored = Iterator[tuple[float, Suspect]]


class Scanner:
    """`own_prefix` begins the names of the attributes of the part that failed."""

    def __init__(self, at_risk: AtRisk, own_prefix: str) -> None:
        self._at_risk, self._units = at_risk, at_risk.units
        counts = Counter(facet.attribute for facet in self._units.searchable)
        weights = {name: _OWN_PART_WEIGHT if name.startswith(own_prefix) else 1 for name in counts}
        self._log_tries = {name: math.log(sum(weights.values()) * counts[name] / weights[name]) for name in counts}

    def scan(self, expected: Floats, terms: Sequence[Term]) -> list[Suspect]:
        """The best candidates of each facet, in all models and in single ones. The likeliest come first."""
        return _ranked(found for facet in self._units.searchable for found in self._of_facet(facet, expected, terms))

    def scan_inside(self, expected: Floats, term: Term) -> list[Suspect]:
        """Likewise among the units of one term, where the model is one more attribute."""
        most_tries = max(self._log_tries.values())
        facets = [facet for facet in (*self._units.searchable, self._units.model) if facet.attribute != term.attribute]
        return _ranked(
            found
            for facet, failures, fitted in self._tallies(facets, expected, term.rows())
            for found in self._best(facet, failures, fitted, self._log_tries.get(facet.attribute, most_tries))
        )

    def alternatives(self, expected: Floats, condition: Condition, within: Condition | None) -> list[Condition]:
        """The candidates of other facets that look at least half as strong as this condition, the likeliest first."""
        found = {
            facet: best
            for facet, *counts in self._tallies(self._units.searchable, expected, within.rows() if within else None)
            if (best := best_candidate(facet, counts[0], counts[1], self._units.testable_levels[facet]))
        }
        least = own.deviance / 2 if (own := found.pop(condition.facet, None)) else 0
        ranked = sorted(found.values(), key=lambda each: each.log_tries - each.deviance / 2)
        return [each.condition for each in ranked if each.deviance > least]

    def _tallies(
        self, facets: Sequence[Facet], expected: Floats, is_inside: Bools | None
    ) -> Iterator[tuple[Facet, Floats, Floats]]:
        """Each facet with its levels' failures and expected failures, among these rows or all."""
        failed = self._at_risk.failed if is_inside is None else self._at_risk.failed[is_inside[self._at_risk.failed]]
        rows = slice(None) if is_inside is None else np.flatnonzero(is_inside)
        expected = expected[rows]
        return ((facet, facet.totals(np.ones(len(failed)), failed), facet.totals(expected, rows)) for facet in facets)

    def _of_facet(self, facet: Facet, expected: Floats, terms: Sequence[Term]) -> _Scored:
        at_risk, model, parts = self._at_risk, self._units.model, self._units.rows_by_model
        log_tries = self._log_tries[facet.attribute]
        is_free = np.ones(facet.size, dtype=bool)
        for term in terms:
            if term.facet is facet and facet.kind == "category" and not term.within:
                is_free[list(term.condition.levels)] = False
        is_by_model = facet is at_risk.production_months or facet.attribute == "lot" or not facet.varies_like_lots
        if len(parts) == 1 or not is_by_model or facet.size > _MOST_LEVELS_BY_MODEL:
            yield from self._best(
                facet, at_risk.failures_by(facet) * is_free, facet.totals(expected) * is_free, log_tries
            )
            return
        fitted = np.array([facet.totals(expected[rows], rows) for rows in parts.values()]) * is_free
        failures = np.zeros((model.size, facet.size + 1))
        np.add.at(failures, (model.codes[at_risk.failed], facet.codes[at_risk.failed]), 1)
        failures = failures[list(parts), :-1] * is_free
        yield from self._best(facet, failures.sum(0), fitted.sum(0), log_tries - math.log1p(-_SINGLE_MODELS_SHARE))
        # No set of levels can stand out in a model unless Pearson's statistic for all its levels is large.
        pearson = ((failures - fitted) ** 2 / (fitted + 1e-9)).sum(axis=1)
        more_tries = math.log(len(parts) / _SINGLE_MODELS_SHARE)
        for place, number in enumerate(parts):
            if log_p_value(pearson[place]) + more_tries < _SCREEN:
                # This model's levels come first, and the other models' show how much levels vary.
                observed, usual = (np.roll(counts, -place, axis=0).ravel() for counts in (failures, fitted))
                found = self._best(facet, observed, usual, log_tries, more_tries)
                for score, (term, tries) in found:
                    yield score, Suspect(Term(term.condition, Condition(model, (number,))), tries)

    def _best(self, facet: Facet, failures: Floats, fitted: Floats, log_tries: float, of_models: float = 0) -> _Scored:
        found = best_candidate(facet, failures[: facet.size], fitted[: facet.size], self._units.testable_levels[facet])
        if found:
            level = _SCREEN - found.log_tries - of_models
            if log_p_value(found.deviance) <= level and rough_log_p_value(found, failures, fitted) <= level:
                log_tries += found.log_tries + of_models
                yield found.deviance / 2 - log_tries, Suspect(Term(found.condition), log_tries)


def _ranked(scored: _Scored) -> list[Suspect]:
    return [suspect for _, suspect in sorted(scored, key=lambda found: -found[0])]

"""The options --term and --use, and the covariates that the terms make of the attributes' values."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from relwarehouse.plugin import RelwarehouseError, attribute_name, listed
from relwarehouse_plugins._common.numbers import Floats

Value = str | float  # a factor's level, or a number
Condition = tuple[Value, ...]  # a value for each term

KELVIN_PER_EV = 11604.518  # one over Boltzmann's constant
ZERO_CELSIUS = 273.15
_FORMS = ("linear", "log", "factor", "arrhenius")
_LOWEST = {"linear": -math.inf, "log": 0, "arrhenius": -ZERO_CELSIUS}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[+-]?(\d+,(?!\d{3}$)|0,)\d+")  # 1,500 could be either, so it is refused
_MOST_USE_CONDITIONS = 200


class Term(NamedTuple):
    attribute: str
    form: str

    @property
    def is_factor(self) -> bool:
        return self.form == "factor"

    def value(self, text: str, where: str) -> Value:
        """`where` tells the user where the text was found."""
        if self.is_factor:
            return text
        found = _as_number(text)
        if found is None:
            raise RelwarehouseError(
                f'The term {self.attribute}:{self.form} needs numbers, but {where} has the value "{text}". Write it '
                f"like 1500.5, with no unit or thousands separator, or use {self.attribute}:factor."
            )
        if found <= _LOWEST[self.form]:
            raise RelwarehouseError(
                f"The term {self.attribute}:{self.form} needs values above {_LOWEST[self.form]:g}, but {where} has the "
                f"value {text}. Correct the value, or use {self.attribute}:linear."
            )
        return found

    def covariate(self, value: float) -> float:
        if self.form == "arrhenius":
            return KELVIN_PER_EV / (value + ZERO_CELSIUS)
        return math.log(value) if self.form == "log" else value


def parse_terms(texts: Sequence[str]) -> list[Term]:
    terms: dict[str, Term] = {}
    for text in texts:
        typed, _, form = text.rpartition(":")
        term = Term(attribute_name(typed), form.strip().lower())
        if not term.attribute or term.form not in _FORMS:
            raise RelwarehouseError(
                f"--term must be ATTRIBUTE:FORM, such as celsius:arrhenius, not {text}. "
                f"FORM is {listed(_FORMS, joiner='or')}."
            )
        if term.attribute in terms:
            raise RelwarehouseError(f"--term {term.attribute} is given twice. Give each attribute once.")
        if term.attribute in ("intercept", "sigma") and not term.is_factor:
            raise RelwarehouseError(
                f"--term {text} would have the name of the model's own {term.attribute}. Load it under another name."
            )
        terms[term.attribute] = term
    return list(terms.values())


def parse_use(texts: Sequence[str], terms: Sequence[Term], *, has_ages: bool) -> dict[Term, list[Value]]:
    """The values that are wanted of each term. A factor that is left out stands for all its levels."""
    by_name, wanted = {term.attribute: term for term in terms}, dict[Term, list[Value]]()
    for text in texts:
        typed, _, value = (part.strip() for part in text.partition("="))
        if not value or attribute_name(typed) not in by_name:
            raise RelwarehouseError(
                f"--use must be ATTRIBUTE=VALUE for one of the terms ({listed(by_name, 20) or 'there is none'}), not {text}."
            )
        term = by_name[attribute_name(typed)]
        wanted[term] = list(dict.fromkeys([*wanted.get(term, []), term.value(value, "--use")]))
    missing = [f"--use {term.attribute}=VALUE" for term in terms if not term.is_factor and term not in wanted]
    if missing and (wanted or has_ages):
        raise RelwarehouseError(f"Life at use conditions needs a value for every term. Add {listed(missing, 20)}.")
    return wanted


@dataclass(frozen=True)
class Design:
    """The terms, with the levels that one sample has of each factor. The first level is the base."""

    terms: Sequence[Term]
    levels: Mapping[Term, Sequence[str]]

    @classmethod
    def of(cls, terms: Sequence[Term], conditions: Collection[Condition]) -> "Design":
        factors = {term: place for place, term in enumerate(terms) if term.is_factor}
        return cls(
            terms, {term: _in_order({str(each[place]) for each in conditions}) for term, place in factors.items()}
        )

    @cached_property
    def columns(self) -> list[tuple[Term, str | None]]:
        """Each covariate's term, with its level if that is a factor."""
        return [(term, level) for term in self.terms for level in (self.levels[term][1:] if term.is_factor else [None])]

    @property
    def names(self) -> list[str]:
        return [term.attribute if level is None else f"{term.attribute}={level}" for term, level in self.columns]

    def covariates(self, condition: Condition) -> Floats:
        values = dict(zip(self.terms, condition, strict=True))
        return np.array(
            [
                term.covariate(float(values[term])) if level is None else values[term] == level
                for term, level in self.columns
            ],
            dtype=float,
        )

    def conditions(self, wanted: Mapping[Term, Sequence[Value]]) -> list[Condition]:
        """Every combination of the wanted values that this sample has the levels for.

        There are none if a numeric term has no wanted value, or if the combinations would be too many.
        """
        choices = [
            [level for level in wanted.get(term, self.levels[term]) if level in self.levels[term]]
            if term.is_factor
            else wanted.get(term, [])
            for term in self.terms
        ]
        return list(product(*choices)) if math.prod(map(len, choices)) <= _MOST_USE_CONDITIONS else []

    def describe(self, condition: Condition) -> str:
        """Such as `celsius 40, method New`."""
        values = (value if isinstance(value, str) else f"{value:.10g}" for value in condition)
        return (
            ", ".join(f"{term.attribute} {value}" for term, value in zip(self.terms, values, strict=True))
            or "all units"
        )

    def sort_key(self, condition: Condition) -> list[float]:
        pairs = zip(self.terms, condition, strict=True)
        return [self.levels[term].index(value) if isinstance(value, str) else value for term, value in pairs]


def _as_number(text: str) -> float | None:
    text = text.strip()
    if _DECIMAL_COMMA.fullmatch(text):
        text = text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) else None


def _in_order(levels: Collection[str]) -> list[str]:
    """Levels that are all numbers are sorted as numbers, so that 9 comes before 10."""
    if any(_as_number(level) is None for level in levels):
        return sorted(levels)
    return sorted(levels, key=lambda level: (_as_number(level), level))

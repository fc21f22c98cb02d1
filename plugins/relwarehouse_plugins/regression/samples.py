"""Reads each subject's lives, split by the values of the terms."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from relwarehouse.plugin import Context, Group, LifeData, RelwarehouseError, listed
from relwarehouse.stats import Lives
from relwarehouse_plugins._common.numbers import Floats, pooled_lives
from relwarehouse_plugins.regression.terms import Condition, Design, Term

_MOST_LEVELS = 200  # of a factor

_Part = tuple[Mapping[str, str | None], LifeData]


@dataclass(frozen=True, eq=False)
class Sample:
    """One subject's lives at each of the conditions that its units have."""

    group: Group
    design: Design
    conditions: Sequence[Condition]
    lives: Sequence[Lives]
    left_out: Lives  # the units that lack a value
    absent_models: Sequence[str]  # those of a pool that have no failure of this subject, and so no lives

    @cached_property
    def covariates(self) -> Floats:
        rows = [self.design.covariates(condition) for condition in self.conditions]
        return np.array(rows).reshape(len(rows), len(self.design.columns))

    @cached_property
    def failures_by_condition(self) -> Floats:
        return np.array([lives.failures for lives in self.lives])

    @property
    def failures(self) -> float:
        return float(self.failures_by_condition.sum())

    @property
    def units(self) -> float:
        return sum(lives.total_units for lives in self.lives)


def read_samples(context: Context, terms: Sequence[Term], *, pool: bool) -> list[Sample]:
    attributes = [term.attribute for term in terms if term.attribute != "model"]
    parts = [part for part in context.split_lives(attributes) if len(part[1].units)]
    models = {lives.group.model for _, lives in parts}
    is_pooled = (pool or len(attributes) < len(terms)) and len(models) > 1
    if is_pooled and len(age_units := {str(lives.group.age_unit) for _, lives in parts}) > 1:
        raise RelwarehouseError(
            f"The models cannot be pooled, because their ages are in {listed(sorted(age_units))}. "
            "Select models with one unit of age, with --where."
        )
    latest = max((lives.group.as_of for _, lives in parts if lives.group.as_of), default=None)
    by_group: dict[Group, list[_Part]] = defaultdict(list)
    for values, lives in parts:
        by_group[replace(lives.group, model="all", as_of=latest) if is_pooled else lives.group].append((values, lives))
    return [_sample(group, terms, own, models if is_pooled else set()) for group, own in by_group.items()]


def _sample(group: Group, terms: Sequence[Term], parts: Sequence[_Part], pooled_models: set[str]) -> Sample:
    by_condition: dict[Condition | None, list[Lives]] = defaultdict(list)
    for condition, lives in _with_conditions(terms, parts):
        by_condition[condition].append(lives)
    known = [condition for condition in by_condition if condition is not None]
    design = Design.of(terms, known)
    for term, levels in design.levels.items():
        if len(levels) > _MOST_LEVELS:
            raise RelwarehouseError(
                f"{term.attribute} has {len(levels):,} values in {group.label}, and a factor can have {_MOST_LEVELS}. "
                f"Use {term.attribute}:linear if it is a number, or search its values with `analyze drivers`."
            )
    conditions = sorted(known, key=design.sort_key)
    absent = sorted(pooled_models - {lives.group.model for _, lives in parts})
    lives_by_condition = [pooled_lives(by_condition[condition]) for condition in conditions]
    return Sample(group, design, conditions, lives_by_condition, pooled_lives(by_condition[None]), absent)


def _with_conditions(terms: Sequence[Term], parts: Sequence[_Part]) -> Iterator[tuple[Condition | None, Lives]]:
    value_of = cache(Term.value)
    for values, lives in parts:
        texts = [lives.group.model if term.attribute == "model" else values[term.attribute] for term in terms]
        known = [
            value_of(term, text, f"the model {lives.group.model}")
            for term, text in zip(terms, texts, strict=True)
            if text is not None
        ]
        yield tuple(known) if len(known) == len(terms) else None, lives

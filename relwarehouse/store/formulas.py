"""Replaces each call of a formula in `sql/steps/formulas.sql` with the formula's text."""

import re
from functools import cache
from typing import NamedTuple

from relwarehouse.bundled import bundled

_DEFINITION = re.compile(r"^create temp macro (\w+)\((.+)\) as\n([^;]+);", re.M)
_COLUMN_LIST = re.compile(r"[\w.]+(, [\w.]+)*")


class Formula(NamedTuple):
    parameters: list[str]
    expression: str


@cache
def formulas() -> dict[str, Formula]:
    text = (bundled("sql") / "steps" / "formulas.sql").read_text(encoding="utf-8")
    return {
        name: Formula(parameters.split(", "), " ".join(expression.split()))
        for name, parameters, expression in _DEFINITION.findall(text)
    }


def inline_formulas(sql: str) -> str:
    for name in formulas():
        if f"{name}(" in sql:
            sql = re.sub(rf"\b({name})\(([^)]*)\)", _expression_for, sql)
    return sql


def _expression_for(call: re.Match[str]) -> str:
    name, columns = call.groups()
    assert _COLUMN_LIST.fullmatch(columns), f"The arguments of {call[0]} must be names of columns"
    formula = formulas()[name]
    arguments = dict(zip(formula.parameters, columns.split(", "), strict=True))
    expression = re.sub(r"\w+", lambda word: arguments.get(word[0], word[0]), formula.expression)
    return f"({expression})"

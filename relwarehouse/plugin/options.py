"""An analyzer's options: read from its keyword parameters, and checked the same for Python and the command line."""

import inspect
import math
import numbers
import types
import typing
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import date
from typing import Annotated, Any, Literal

from relwarehouse.errors import RelwarehouseError
from relwarehouse.wording import listed, suggestion

_TYPE_NAMES = {
    int: "a whole number",
    float: "a number",
    str: "a text",
    bool: "true or false",
    date: "a date (YYYY-MM-DD)",
}


@dataclass(frozen=True)
class Option:
    """Help and limits for a keyword parameter: `age: Annotated[float, Option("Age of interest.", min=0)] = 90`.

    The value may equal `min` or `max`, but must be strictly greater than `above` and less than `below`.
    """

    help: str
    _: KW_ONLY
    min: float | None = None
    max: float | None = None
    above: float | None = None
    below: float | None = None


def unwrap_type(hint: Any) -> tuple[Any, list[Any]]:
    """The type without its `Annotated` and `| None`, and the annotations that it had."""
    if typing.get_origin(hint) is Annotated:
        inner, more = unwrap_type(hint.__origin__)
        return inner, [*hint.__metadata__, *more]
    others = [member for member in typing.get_args(hint) if member is not type(None)]
    if typing.get_origin(hint) in (typing.Union, types.UnionType) and len(others) == 1:
        return unwrap_type(others[0])
    return hint, []


@dataclass(frozen=True)
class OptionSpec:
    """One keyword parameter of an analyzer, as its signature declares it."""

    name: str
    type: type
    default: Any
    about: Option
    choices: tuple[Any, ...] = ()
    is_repeatable: bool = False

    @classmethod
    def of(cls, parameter: inspect.Parameter, hint: Any) -> "OptionSpec":
        kind, notes = unwrap_type(hint)
        is_repeatable = typing.get_origin(kind) in (list, tuple, Sequence)
        kind = typing.get_args(kind)[0] if is_repeatable else kind
        choices = typing.get_args(kind) if typing.get_origin(kind) is Literal else ()
        kind = type(choices[0]) if choices else kind
        if kind not in _TYPE_NAMES:
            raise TypeError(
                f"option {parameter.name} must be an int, float, str, bool, date or Literal, or a Sequence of one"
            )
        about = next((note for note in notes if isinstance(note, Option)), Option(""))
        return cls(parameter.name, kind, parameter.default, about, choices, is_repeatable)

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def is_required(self) -> bool:
        return self.default is inspect.Parameter.empty

    def checked(self, given: Any) -> Any:
        if not self.is_repeatable:
            return self._checked_one(given)
        values = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        return [self._checked_one(value) for value in values] or self.default

    def _checked_one(self, given: Any) -> Any:
        try:
            value = self._converted(given)
        except (TypeError, ValueError):
            raise RelwarehouseError(f"{self.flag} must be {_TYPE_NAMES[self.type]}, not {given}.") from None
        if self.choices and value not in self.choices:
            raise RelwarehouseError(f"{self.flag} must be {listed(self.choices, 20, 'or')}, not {given}.")
        about = self.about
        limits = {"at least": about.min, "above": about.above, "at most": about.max, "below": about.below}
        if (
            (about.min is not None and value < about.min)
            or (about.above is not None and value <= about.above)
            or (about.max is not None and value > about.max)
            or (about.below is not None and value >= about.below)
        ):
            allowed = " and ".join(f"{word} {limit:g}" for word, limit in limits.items() if limit is not None)
            raise RelwarehouseError(f"{self.flag} must be {allowed}, not {given}.")
        return value

    def _converted(self, given: Any) -> Any:
        if self.type is date:
            return given if isinstance(given, date) else date.fromisoformat(given)
        if self.type in (int, float):
            if isinstance(given, bool) or not isinstance(given, str | numbers.Real) or not math.isfinite(float(given)):
                raise ValueError
            if self.type is int and not float(given).is_integer():
                raise ValueError
            return self.type(float(given))
        if not isinstance(given, self.type):
            raise TypeError
        return given


def checked_options(analyzer: str, specs: Sequence[OptionSpec], given: Mapping[str, object]) -> dict[str, Any]:
    """Every option's value, defaults included."""
    names = [spec.name for spec in specs]
    if unknown := sorted(given.keys() - set(names)):
        raise RelwarehouseError(
            f"{analyzer} has no option {unknown[0]}.{suggestion(unknown[0], names)} It has {listed(names, 20) or 'none'}."
        )
    values = {}
    for spec in specs:
        if given.get(spec.name) is None and spec.is_required:
            raise RelwarehouseError(f"{analyzer} needs {spec.flag}. {spec.about.help}")
        values[spec.name] = spec.default if given.get(spec.name) is None else spec.checked(given[spec.name])
    return values


Confidence = Annotated[float, Option("Two-sided confidence of the bounds, such as 0.9.", above=0, below=1)]

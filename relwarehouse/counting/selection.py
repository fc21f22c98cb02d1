"""The part of the data that an analysis covers: its as-of date, model, scope, subject, grouping and condition."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from numbers import Integral
from typing import TYPE_CHECKING

from relwarehouse.errors import RelwarehouseError

if TYPE_CHECKING:
    from relwarehouse.counting.condition import Condition


@dataclass(frozen=True)
class Selection:
    """What the user selected. None means the default as-of date, every model, scope or subject, or no grouping."""

    as_of: date | None = None
    model: str | None = None
    scope: str | None = None
    subject: str | None = None
    by: str | None = None  # the attributes to group by, as in `plant, market`
    correct: tuple[str, ...] = ()  # the corrections to apply
    where: "Condition | None" = None
    correct_by_default: bool = False  # nobody asked for them, so a model that lacks their data needs no warning
    only_model: str | None = (
        None  # the selected model, if the analyzer is `per_model`; it stays when `model` is cleared
    )

    @property
    def counted_model(self) -> str | None:
        """The only model that is counted. Without a grouping or condition all are, as many commands share those counts."""
        return self.only_model if self.by or self.where else None

    def counting_all_models(self) -> "Selection":
        return replace(self, only_model=None)


def one_name(argument: str, value: object) -> str | None:
    """The model, scope, subject or serial that was given in Python. A code may be given as a whole number."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, Integral) and not isinstance(value, bool):
        return str(value)
    remedy = "Call once for each" + (', or select several with where="model in (...)"' if argument == "model" else "")
    raise RelwarehouseError(
        f"{argument} must be one name, not {value!r}." + (f" {remedy}." if isinstance(value, Iterable) else "")
    )


def parse_as_of(value: date | str | None) -> date | None:
    if value is None:
        return None
    try:
        day = date(value.year, value.month, value.day) if isinstance(value, date) else date.fromisoformat(value.strip())
    except (ValueError, AttributeError, TypeError):
        raise RelwarehouseError(
            f"The as-of date {value} is not a date. Write it as YYYY-MM-DD, such as 2025-03-31."
        ) from None
    if day > date.today():
        raise RelwarehouseError(
            f"The as-of date {day} is after today, so units would count as surviving days that have not come. "
            f"Use {date.today()} or earlier."
        )
    return day

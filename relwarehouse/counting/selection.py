"""The part of the data that an analysis covers: its as-of date, model, scope, subject and grouping."""

from dataclasses import dataclass
from datetime import date

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.kinds import KINDS
from relwarehouse.etl.mapping import attribute_name
from relwarehouse.store.database import Database
from relwarehouse.store.steps import grouped_kinds
from relwarehouse.wording import listed, suggestion


@dataclass(frozen=True)
class Selection:
    """What the user selected. None means the default as-of date, every model, scope or subject, or no grouping."""

    as_of: date | None = None
    model: str | None = None
    scope: str | None = None
    subject: str | None = None
    by: str | None = None  # the attribute to group by
    correct: tuple[str, ...] = ()  # the corrections named with --correct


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


def find_attribute(db: Database, name: str) -> str:
    """The column that `--by NAME` stands for: the lot, or a user's extra column of a kind that can be grouped by."""
    known = {"lot", "market", "family", "predecessor"}
    for kind in grouped_kinds():
        known |= db.column_types("assembled_units" if kind == "units" else kind).keys() - {
            *KINDS[kind].field_columns,
            "load_id",
            "source_line",
        }
    if attribute_name(name) not in known:
        raise RelwarehouseError(
            f"--by {name} is not an attribute of the models, the population or the life data.{suggestion(name, known)} "
            f"Use {listed(sorted(known), 20, 'or')}."
        )
    return attribute_name(name)

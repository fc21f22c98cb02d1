"""`--where`: checks a condition against the warehouse's attributes and their values, and gives it as SQL."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import duckdb

from relwarehouse.counting.attributes import POPULATION_KINDS, Attributes
from relwarehouse.counting.condition_syntax import EXAMPLE, ParsedCondition, parse_condition
from relwarehouse.counting.grouping import find_attributes
from relwarehouse.errors import RelwarehouseError, first_line
from relwarehouse.etl.kinds import KINDS
from relwarehouse.store.database import Database, quote_name
from relwarehouse.wording import attribute_name, counted, excerpt, listed, suggestion

_MOST_VALUES = 12  # in a message


@dataclass(frozen=True)
class Condition:
    """A checked condition, with the attributes that it names."""

    text: str
    names: tuple[str, ...]
    numbers: frozenset[str] = frozenset()  # the text attributes that it reads as numbers
    warnings: tuple[str, ...] = ()  # about values that it looks for, and no unit has

    def define(self, db: Database) -> None:
        """Make the macro that `holds` calls. Only the macro has the user's text, so that text sees no other column."""
        parameters = ", ".join(map(quote_name, self.names))
        db.run(f'create or replace temp macro "#condition"({parameters}) as ({self.text}\n)')

    def holds(self, value_of: Callable[[str], str]) -> str:
        """SQL for whether a row meets the condition. `value_of` gives the SQL for one of the row's attributes."""
        values = (f"try_cast({value_of(n)} as double)" if n in self.numbers else value_of(n) for n in self.names)
        return f'"#condition"({", ".join(values)})'


def grouping_and_condition(
    db: Database, by: str | Sequence[str] | None, where: str | None
) -> tuple[str | None, Condition | None]:
    """The `group_by` and the condition that `--by` and `--where` stand for."""
    if not by and where is None:
        return None, None
    attributes = Attributes(db)
    return (
        find_attributes(attributes, by) if by else None,
        None if where is None else checked_condition(db, attributes, where),
    )


def checked_condition(db: Database, attributes: Attributes, text: str) -> Condition:
    if not isinstance(text, str) or not text.strip() or "\0" in text:
        raise RelwarehouseError(f"--where needs a condition as text, such as {EXAMPLE}.")
    parsed = parse_condition(db, text.strip())
    for name, typed in parsed.spellings.items():
        if name not in attributes.for_conditions:
            raise _unknown_name_error(attributes, name, typed)
    texts = {name for name in parsed.spellings if attributes.sql_type(name) == "VARCHAR"}
    condition = Condition(text.strip(), tuple(parsed.spellings), frozenset(texts & parsed.used_as_numbers))
    attributes.assemble(condition.names)
    _check_numbers(db, attributes, parsed, texts)
    _evaluate(db, attributes, condition)
    unmatched = [
        f"No unit has the {name} {excerpt(value)}. {_existing_values(db, attributes, name)}"
        for name, value in dict.fromkeys(parsed.sought_texts)
        if name in texts - condition.numbers
        and not db.value(f"select 1 from {_values(attributes, name)} where value = ? limit 1", [value])
    ]
    return replace(condition, warnings=tuple(unmatched))


def why_empty(db: Database, condition: Condition) -> str:
    """Sentences on the values that the condition's attributes do have. `db` must not hold a sliced snapshot."""
    attributes = Attributes(db)
    attributes.assemble(condition.names)
    as_numbers = condition.numbers
    existing = (_existing_values(db, attributes, name, name in as_numbers) for name in condition.names)
    return " ".join(condition.warnings or existing)


def _unknown_name_error(attributes: Attributes, name: str, typed: str) -> RelwarehouseError:
    known = attributes.for_conditions
    if name in attributes.of_claims or KINDS["claims"].field(name):
        return RelwarehouseError(
            f"--where selects units, with all their claims, and {typed} belongs to a claim. "
            + (f"To count claims by it, use `analyze pareto --by {name}`. " if name in attributes.of_claims else "")
            + f"A condition can name {listed(sorted(known), 30, 'or')}."
        )
    nearest = suggestion(attribute_name(name), known) or f" If it is a value, put it in single quotes: '{typed}'."
    return RelwarehouseError(
        f"--where names {typed}, which is not a field or attribute of the units or their models.{nearest} "
        f"A condition can name {listed(sorted(known), 30, 'or')}."
    )


def _check_numbers(db: Database, attributes: Attributes, parsed: ParsedCondition, texts: set[str]) -> None:
    """Attributes are text. Refuse to read one as a number if some value is none, or to sort numbers as text."""
    for name in sorted(texts & parsed.used_as_numbers):
        query = f"select min(value) from {_values(attributes, name)} where not is_number"
        if (example := db.value(query)) is not None:
            raise RelwarehouseError(
                f"--where uses {name} as a number, but it has values such as {excerpt(example)}. To compare text, put "
                f"the value in single quotes. To leave out what is not a number, write try_cast({name} as double)."
            )
    for name, limit in parsed.limiting_texts:
        # Numbers of one length, such as serials, have the same order as text.
        if name in texts - parsed.used_as_numbers and db.value(
            f"select bool_and(is_number) and bool_or(length(value) <> length($1)) and try_cast($1 as double) is not null "
            f"from {_values(attributes, name)}",
            [limit],
        ):
            raise RelwarehouseError(
                f"--where compares {name} with '{limit}' as text, in which 10 comes before 9. "
                f"Its values are numbers, so write {limit} without the quotes."
            )


def _evaluate(db: Database, attributes: Attributes, condition: Condition) -> None:
    """Try the condition on every row, so that a mistake in it is found before any counting."""
    try:
        condition.define(db)
        for kind in POPULATION_KINDS:
            holds = condition.holds(lambda name, kind=kind: attributes.value(kind, name))  # type: ignore[misc]
            tested = f'(select "#holds" from ({attributes.rows(kind, condition.names, {"#holds": holds})}))'
            if db.column_types(tested)["#holds"] != "BOOLEAN":
                raise RelwarehouseError(f"--where must be true or false for each unit, as in {EXAMPLE}.")
            db.run(f'select count(*) filter (where "#holds") from {tested}')
    except (duckdb.ProgrammingError, duckdb.DataError, duckdb.NotSupportedError) as error:
        raise RelwarehouseError(
            f"--where could not be worked out. {first_line(error).rstrip('.')}. Put texts and dates in single "
            f"quotes, as in {EXAMPLE}. Attributes are text: try_cast(NAME as date) reads one as a date."
        ) from None


def _values(attributes: Attributes, name: str) -> str:
    """A subquery with the attribute's distinct values."""
    values = " union ".join(
        f'select "#value" as value from ({attributes.rows(kind, [name], {"#value": attributes.value(kind, name)})})'
        for kind in ("models", *POPULATION_KINDS)
    )
    is_number = "coalesce(isfinite(try_cast(cast(value as varchar) as double)), false)"
    return f"(select value, {is_number} as is_number from ({values}) where value is not null)"


def _existing_values(db: Database, attributes: Attributes, name: str, as_numbers: bool = False) -> str:
    value = "cast(value as double)" if as_numbers else "value"
    count, first, last = db.rows(
        f"select count(*), min_by(value, {value}, {_MOST_VALUES}), max_by(value, {value}) from {_values(attributes, name)}"
    )[0]
    if not count:
        return f"No unit has a {name}."
    if count > _MOST_VALUES:
        return f"The {name} has {counted(count, 'value')}, from {first[0]} to {last}."
    return f"The {name} is {listed((excerpt(str(value)) for value in first), _MOST_VALUES, 'or')}."

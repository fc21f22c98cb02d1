"""Finds our own figure: in the stored results, or in a run that is made with the study's options."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from relwarehouse.plugin import Context, RelwarehouseError, listed
from relwarehouse_plugins.published.printed import is_number

_FLAGS = {"true": True, "false": False}


class Cell(NamedTuple):
    value: object
    status: str  # of its row


class NotFound(Exception):
    """Our results do not have the figure. The message says why."""


class OurResults:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._analyzers = {row["name"]: row["analyzer"] for row in context.sql("from result_tables")}
        self._stored: dict[tuple[str, str], list[dict[str, Any]]] = {}

    def analyzer_of(self, result: str) -> str | None:
        return self._analyzers.get(result.partition(".")[0])

    def stored(self, model: str, result: str, match: Mapping[str, str]) -> Cell:
        table, _, column = result.partition(".")
        if table not in self._analyzers:
            raise NotFound(f"no analyzer has stored a table {table}")
        if (table, model) not in self._stored:
            self._stored[table, model] = self._context.sql(f'from latest."{table}" where model = ?', [model])
        return _cell(self._stored[table, model], table, column, match)

    def rerun(self, model: str, result: str, match: Mapping[str, str], options: Mapping[str, str]) -> Cell:
        """An option that has the name of a column in `match`, such as `method`, takes that condition's place."""
        table, _, column = result.partition(".")
        if "as_of" in options:
            raise NotFound("as_of is not an analyzer's option; give --as-of to the whole run")
        values = {name: _FLAGS.get(text.lower(), text) for name, text in options.items()}
        try:
            tables = self._context.rerun(self._analyzers[table], None, **values)
        except RelwarehouseError as error:
            raise NotFound(str(error).rstrip(".")) from None
        rows = [row for row in tables.get(table, ()) if row["model"] == model]
        return _cell(rows, table, column, {name: options.get(name, text) for name, text in match.items()})


def _cell(rows: list[dict[str, Any]], table: str, column: str, match: Mapping[str, str]) -> Cell:
    """The column's value in the one row that matches."""
    if not rows:
        raise NotFound(f"{table} has no rows of this model")
    if unknown := [name for name in (column, *match) if name not in rows[0]]:
        raise NotFound(f"{table} has no column {unknown[0]}")
    wanted = dict(match) if match.keys() & {"group_by", "group_value"} else {"group_by": "", **match}
    found = [row for row in rows if all(_is_equal(row[name], text) for name, text in wanted.items())]
    if not match.keys() & {"scope", "subject"} and any(row["scope"] == "unit" for row in rows):
        found = [row for row in found if row["scope"] == "unit"]
    if not found:
        raise NotFound(f"no row of {table} matches")
    if len(found) > 1:
        differing = [name for name in found[0] if len({row[name] for row in found}) > 1]
        raise NotFound(f"{len(found):,} rows of {table} match; they differ in {listed(differing, 3)}")
    value = found[0][column]
    if value is None or value != value:
        status = found[0]["status"]
        raise NotFound(f"{column} is empty" if status == "ok" else status)
    return Cell(value, found[0]["status"])


def _is_equal(value: object, text: str) -> bool:
    """An empty text matches an empty cell."""
    if is_number(value):
        try:
            return math.isclose(value, float(text), rel_tol=1e-9)
        except ValueError:
            return False
    return text.casefold() == ("" if value is None else str(value).casefold())

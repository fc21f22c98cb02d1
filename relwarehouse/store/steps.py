"""Assembles the steps in `sql/steps`, the one copy of the censoring rules, into macros and temporary tables.

A step is one `select`, perhaps after some CTEs whose names no other step uses. It reads tables, earlier steps, the
one-row `analysis`, and `grouped_<table>`, which is that table with a `group_value` column.
"""

import re
from dataclasses import dataclass
from functools import cache

from relwarehouse.bundled import bundled
from relwarehouse.store import spark_counts
from relwarehouse.store.database import quote_text

GROUPED_TABLES = ("units", "sales", "production", "life_data", "events", "models")

_NOT_STORED = "-- Not stored:"


@dataclass(frozen=True)
class Step:
    name: str
    comment: str
    ctes: str
    select: str
    columns: list[tuple[str, str]]
    is_stored: bool
    inputs: list[str]

    @property
    def query(self) -> str:
        return f"with {self.ctes}\n{self.select}" if self.ctes else self.select


@cache
def library() -> dict[str, Step]:
    texts = {
        path.stem: path.read_text(encoding="utf-8")
        for path in sorted((bundled("sql") / "steps").glob("*/*.sql"), key=lambda path: path.stem)
    }
    return {name: parse_step(name, text, set(texts)) for name, text in texts.items()}


def public() -> list[str]:
    """The steps that comment their columns. Each is a view, and a macro that takes `as_of` and `group_by`."""
    return [name for name, step in library().items() if step.columns]


def parse_step(name: str, text: str, names: set[str]) -> Step:
    heading = re.match(r"(?:--.*\n)+", text)
    assert heading, f"{name}.sql must open with a comment that says what one row is"
    body = text[heading.end() :]
    parts = re.fullmatch(r"with (.*\n\))\n((?:--[^\n]*\n)*select\b.*)", body, re.S)
    ctes, select = parts.groups() if parts else ("", body)
    read = re.findall(r"\b(?:from|join) (\w+)", re.sub(r"--.*", "", body))
    return Step(
        name=name,
        comment=" ".join(line[3:] for line in heading[0].splitlines() if not line.startswith(_NOT_STORED)),
        ctes=ctes,
        select=select,
        columns=re.findall(r"(\w+),?  -- (.+)$", select, re.M),
        is_stored=_NOT_STORED not in heading[0],
        inputs=sorted(names.intersection(read)),
    )


def in_order(name: str) -> list[Step]:
    """The step, after all that it reads."""
    ordered: dict[str, Step] = {}

    def visit(step: Step) -> None:
        if step.name not in ordered:
            for earlier in step.inputs:
                visit(library()[earlier])
            ordered[step.name] = step

    visit(library()[name])
    return list(ordered.values())


def _inputs(as_of: str, group_by: str, column: str | None) -> dict[str, str]:
    """`analysis` and the grouped tables, from SQL for the date, the attribute's name and its column."""
    queries = {
        "analysis": f"select case when cast({as_of} as date) > current_date then error('The as-of date is after today.') "
        f"else cast({as_of} as date) end as asked_as_of, cast({group_by} as varchar) as group_by, "
        "current_date as today"
    }
    everywhere = " union all by name ".join(f"from {table}" for table in GROUPED_TABLES)
    for table in GROUPED_TABLES:
        # The empty second part lends the column to a table that lacks it.
        queries[f"grouped_{table}"] = (
            f"select *, cast({column} as varchar) as group_value "
            f"from (from {table} union all by name select {column} from ({everywhere}) where false)"
            if column
            else f"select *, cast(null as varchar) as group_value from {table}"
        )
    return queries


def macro_body(name: str, with_counted: bool) -> str:
    """One flat query, passed as text: a column's name can be an argument, and DuckDB 1.4.1 loses nested CTEs."""

    def opening(column: str | None) -> str:
        ctes = [f"{cte} as not materialized ({query})" for cte, query in _inputs("{1}", "{2}", column).items()]
        return quote_text("with " + ",\n".join(ctes) + ",\n")

    parts = []
    for step in in_order(name):
        text = f"{step.ctes},\n" * bool(step.ctes) + f"{step.name} as (\n{step.select})"
        # DuckDB would otherwise keep the CTEs of a step that is read twice, even those as long as the fleet.
        parts.append(text if step.is_stored else re.sub(r"^(\w+) as \(", r"\1 as not materialized (", text, flags=re.M))
    rules = ",\n".join(parts) + f"\nselect * from {name}"
    if with_counted:
        rules += f" union all by name {spark_counts.counted_rows(name)}"
    arguments = (
        "'', coalesce('''' || cast(as_of as date) || '''', 'null'), "
        "coalesce('''' || replace(cast(group_by as varchar), '''', '''''') || '''', 'null'), "
        """coalesce('"' || replace(cast(group_by as varchar), '"', '""') || '"', '')"""
    )
    template = f"case when group_by is null then {opening(None)} else {opening('{3}')} end"
    return f"from query(format({template}, {arguments}) || {quote_text(rules)})"

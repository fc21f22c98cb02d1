"""Runs DuckDB's SQL on Spark, translated by sqlglot, so that the steps and the notes are written only once."""

from contextlib import suppress
from typing import Any

from relwarehouse.etl.kinds import KINDS
from relwarehouse.store import spark_counts, steps
from relwarehouse.store.sql_names import tables_read


class SparkSteps:
    """Stands in for a `Snapshot` and its `Database`, with the methods that the steps and `describe_counting` use.

    Its temporary views have the prefix `relwarehouse_`, because the session may be the user's and hold other views.
    """

    def __init__(self, session: Any) -> None:
        self.session, self.db = session, self
        self._views: set[str] = set()

    def translated(self, query: str) -> str:
        import sqlglot
        from sqlglot import exp

        tree = sqlglot.parse_one(query, read="duckdb")
        for cte in tree.find_all(exp.CTE):
            cte.set("materialized", None)
        for table in tree.find_all(exp.Table):
            if table.name in self._views:
                table.set("alias", table.args.get("alias") or exp.TableAlias(this=exp.to_identifier(table.name)))
                table.set("this", exp.to_identifier(f"relwarehouse_{table.name}"))
        for division in list(tree.find_all(exp.IntDiv)):
            # In Spark an integer division gives a bigint, which cannot be added to a date.
            if division.find_ancestor(exp.Add) and isinstance(division.expression, exp.Literal):
                division.replace(exp.cast(division.copy(), "int"))
        return str(tree.sql("spark", comments=False))

    def frame(self, query: str) -> Any:
        return self.session.sql(self.translated(query))

    def define(self, name: str, frame: Any) -> None:
        """Let later queries read the frame under this name."""
        frame.createOrReplaceTempView(f"relwarehouse_{name}")
        self._views.add(name)

    def need(self, *names: str) -> None:
        for step in (step for name in names for step in steps.in_order(name)):
            if step.name not in self._views:
                frame = self.frame(step.query)
                self.define(step.name, frame.localCheckpoint() if _is_worth_storing(step) else frame)

    def rows(self, query: str) -> list[tuple[Any, ...]]:
        return [tuple(row) for row in self.frame(query).collect()]

    def records(self, query: str) -> list[dict[str, Any]]:
        return [row.asDict() for row in self.frame(query).collect()]

    def column(self, query: str) -> list[Any]:
        return [row[0] for row in self.rows(query)]

    def value(self, query: str) -> Any:
        return next(iter(self.column(query)), None)

    def close(self) -> None:
        # If the session has died, its views are gone, and an error here would hide the error that ended it.
        with suppress(Exception):
            for name in self._views:
                self.session.catalog.dropTempView(f"relwarehouse_{name}")


def _is_worth_storing(step: steps.Step) -> bool:
    """Whether to checkpoint the step: only if another step reads it, and it depends on a large table.

    A checkpoint keeps later query plans small. But it costs a Spark job, and the planner can no longer see that an empty
    table is empty.
    """
    is_read = any(step.name in other.inputs for name in spark_counts.STEPS for other in steps.in_order(name))
    tables = {table for earlier in steps.in_order(step.name) for table in tables_read(earlier.query)}
    reads_fleet = any(kind.grows_with_fleet and kind.name in tables for kind in KINDS.values())
    return step.is_stored and is_read and reads_fleet

"""Runs DuckDB's SQL on Spark, translated by sqlglot, so that the steps and the notes are written only once."""

import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from graphlib import TopologicalSorter
from typing import Any, TypeVar
from uuid import uuid4

from relwarehouse.store import spark_counts, steps
from relwarehouse.thread_pool import ThreadPool

T = TypeVar("T")

_THREADS = 4  # Spark plans each query on one core, and most of ours take longer to plan than to run
_CANCELLING_SECONDS = 10
_FEW_ROWS = 100_000
_LINES_IN_A_TEXT = 10_000
# Spark would plan and run these again in each of the many steps that read them.
_STORED_ON_SPARK = ("claim_lines", "claim_headers", "subject_lines", "claim_costs", "known_items", "stated_amounts")


class SparkSteps:
    """Stands in for a `Snapshot` and its `Database`, with the methods that the steps and `describe_counting` use.

    Its temporary views have the prefix `relwarehouse_`, because the session may be the user's and hold other views.
    """

    def __init__(self, session: Any) -> None:
        self.session, self.db = session, self
        self._views: set[str] = set()
        self._tag = f"relwarehouse-{uuid4()}"  # it tells our jobs from the others of the session
        # A session's own tags cannot be cancelled from another thread, except with Spark Connect, which has no context.
        context = getattr(session, "sparkContext", None)
        self._add_tag, self._cancel_tag = (
            (context.addJobTag, context.cancelJobsWithTag) if context else (session.addTag, session.interruptTag)
        )
        self._pool = ThreadPool(_THREADS, self._cancel_jobs)

    @contextmanager
    def working(self) -> Iterator[None]:
        """Afterwards our views are dropped. On an error or Ctrl-C, our jobs are cancelled first."""
        try:
            with self._pool:
                yield
        finally:
            # If the session has died, its views are gone, and an error here would hide the error that ended it.
            with suppress(Exception):
                for name in list(self._views):
                    self.session.catalog.dropTempView(f"relwarehouse_{name}")

    def start(self, work: Callable[[], T]) -> Future[T]:
        """Do the work in another thread, with the job group and scheduler pool of this one."""
        from pyspark import inheritable_thread_target

        def tagged() -> T:
            self._add_tag(self._tag)
            return work()

        inheriting = inheritable_thread_target(self.session)  # Spark 4.0 gives no function if threads are not pinned
        return self._pool.start(inheriting(tagged) if callable(inheriting) else tagged)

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
        self._pool.raise_if_aborted()
        frame.createOrReplaceTempView(f"relwarehouse_{name}")
        self._views.add(name)

    def need(self, *names: str) -> None:
        """Build these steps and those behind them, each as soon as its inputs are there."""
        wanted = (step for name in names for step in steps.in_order(name) if step.name not in self._views)
        order = TopologicalSorter({step.name: set(step.inputs) - self._views for step in wanted})
        order.prepare()
        building: dict[Future[None], str] = {}
        while order.is_active():
            building |= {self.start(partial(self._build, name)): name for name in order.get_ready()}
            for built in wait(building, return_when=FIRST_COMPLETED).done:
                built.result()
                order.done(building.pop(built))

    def rows(self, query: str) -> list[tuple[Any, ...]]:
        return [tuple(row) for row in self.frame(query).collect()]

    def json_lines(self, name: str, columns: Iterable[str]) -> Iterator[str]:
        """The step's rows as `spark_counts.store_rows` reads them, many to a text, as Python is slow to receive each."""
        numbered = ", ".join(f"`{column}` as `{number}`" for number, column in enumerate(columns))
        lines = self.frame(f"select * from {name}").selectExpr(
            f"monotonically_increasing_id() div {_LINES_IN_A_TEXT} as part", f"to_json(struct({numbered})) as line"
        )
        texts = lines.groupBy("part").agg({"line": "collect_list"}).toDF("part", "lines")
        return (text for (text,) in texts.selectExpr("array_join(lines, chr(10))").toLocalIterator())

    def records(self, query: str) -> list[dict[str, Any]]:
        return [row.asDict() for row in self.frame(query).collect()]

    def column(self, query: str) -> list[Any]:
        return [row[0] for row in self.rows(query)]

    def value(self, query: str) -> Any:
        return next(iter(self.column(query)), None)

    def _build(self, name: str) -> None:
        step = steps.library()[name]
        frame = self.frame(step.query)
        self.define(name, stored(frame) if _is_worth_storing(step) else frame)

    def _cancel_jobs(self) -> None:
        """A thread that is still planning starts its job later, so the cancelling is repeated."""
        deadline = time.monotonic() + _CANCELLING_SECONDS
        with suppress(Exception):
            while self._pool.is_working and time.monotonic() < deadline:
                self._cancel_tag(self._tag)
                time.sleep(0.1)


def stored(frame: Any) -> Any:
    """The frame's rows, worked out once. Later plans start from them, and know whether they are none or few.

    Spark's own guess at their number is far too high, so it would shuffle the fleet to join it to a row for each model.
    """
    kept = frame.localCheckpoint(eager=False)
    rows = kept.count()
    if not rows:
        return kept.limit(0)  # the planner then drops whatever depends on them
    return kept.coalesce(1).hint("broadcast") if rows <= _FEW_ROWS else kept


def _is_worth_storing(step: steps.Step) -> bool:
    """A step that no other step reads is worked out only once anyway."""
    is_read = any(step.name in other.inputs for name in spark_counts.STEPS for other in steps.in_order(name))
    return is_read and (step.is_stored or step.name in _STORED_ON_SPARK)

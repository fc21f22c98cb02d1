"""A Spark session that takes DuckDB's SQL, so that the steps and the notes need no second text."""

import logging
import os
import re
import shutil
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from relwarehouse.errors import RelwarehouseError
from relwarehouse.store import steps

_CONNECT_SECONDS = 10
_USUAL_PORTS = {"sc": 15002, "spark": 7077}


class SparkSteps:
    """The part of `Snapshot` and `Database` that counting uses. Views are prefixed, as the session may be the user's."""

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
            # Spark's is a bigint, which cannot be added to a date.
            if division.find_ancestor(exp.Add) and isinstance(division.expression, exp.Literal):
                division.replace(exp.cast(division.copy(), "int"))
        return str(tree.sql("spark", comments=False))

    def frame(self, query: str) -> Any:
        return self.session.sql(self.translated(query))

    def define(self, name: str, frame: Any, *, is_stored: bool = False) -> None:
        # Cutting the lineage keeps plans small: the steps read each other many times over.
        (frame.localCheckpoint() if is_stored else frame).createOrReplaceTempView(f"relwarehouse_{name}")
        self._views.add(name)

    def need(self, *names: str) -> None:
        for step in (step for name in names for step in steps.in_order(name)):
            if step.name not in self._views:
                self.define(step.name, self.frame(step.query), is_stored=step.is_stored)

    def rows(self, query: str) -> list[tuple[Any, ...]]:
        return [tuple(row) for row in self.frame(query).collect()]

    def records(self, query: str) -> list[dict[str, Any]]:
        return [row.asDict() for row in self.frame(query).collect()]

    def column(self, query: str) -> list[Any]:
        return [row[0] for row in self.rows(query)]

    def value(self, query: str) -> Any:
        return next(iter(self.column(query)), None)

    def drop_views(self) -> None:
        for name in self._views:
            self.session.catalog.dropTempView(f"relwarehouse_{name}")


@contextmanager
def spark_steps(spark: Any) -> Iterator[SparkSteps]:
    """`spark` is a master URL, a Spark Connect URL, or a session, which is left running."""
    try:
        import sqlglot  # noqa: F401
        from py4j.protocol import Py4JError
        from pyspark.errors import PySparkException
    except ImportError:
        raise RelwarehouseError(
            "Spark needs the extra of that name. In the checkout, run: pip install '.[spark]'"
        ) from None
    for name in ("SQLQueryContextLogger", "DataFrameQueryContextLogger"):  # they print a trace beside each error
        logging.getLogger(name).disabled = True
    session = None
    try:
        session = _start(spark) if isinstance(spark, str) else spark
        engine = SparkSteps(session)
        yield engine
        engine.drop_views()
    except (PySparkException, Py4JError) as error:
        raise RelwarehouseError(f"Spark failed, and nothing was stored: {first_sentence(error)}") from None
    finally:
        if session is not None and session is not spark:
            session.stop()


def first_sentence(error: Exception) -> str:
    lines = [line for line in str(error).splitlines() if line.strip() and "An error occurred while calling" not in line]
    return re.split(r" SQLSTATE|(?<=\.) (?=[A-Z])", (lines or [type(error).__name__])[0].strip(": "))[0][:400]


def _start(url: str) -> Any:
    from pyspark.sql import SparkSession

    _require_answer(url)
    if url.startswith("sc://"):
        try:
            return SparkSession.builder.remote(url).create()
        except ImportError as error:
            raise RelwarehouseError(f"Spark Connect needs more: pip install 'pyspark[connect]'. {error}") from None
    if not (shutil.which("java") or os.environ.get("JAVA_HOME")):
        raise RelwarehouseError("Spark needs Java 17 or later. Install it, or use a Spark Connect URL (sc://host).")
    builder = SparkSession.builder.master(url).appName("relwarehouse").config("spark.log.level", "OFF")
    builder = builder.config("spark.ui.enabled", "false").config("spark.ui.showConsoleProgress", "false")
    if url.startswith("local"):
        # A cluster's 200 partitions would only slow one machine, which need not listen beyond itself.
        builder = builder.config("spark.sql.shuffle.partitions", os.cpu_count() or 2)
        builder = builder.config("spark.driver.host", "127.0.0.1").config("spark.driver.bindAddress", "127.0.0.1")
        if "SPARK_CONF_DIR" not in os.environ and hasattr(os, "sysconf"):
            # Here the driver does all the work, and its usual 1 GB does not hold two million units.
            half = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 2
            builder = builder.config("spark.driver.memory", f"{max(half >> 20, 1024)}m")
    return builder.getOrCreate()


def _require_answer(url: str) -> None:
    """Spark itself would retry for minutes before it gave up."""
    scheme, _, rest = url.partition("://")
    if scheme not in _USUAL_PORTS:
        if not re.fullmatch(r"local(\[.+\])?|yarn|k8s://.+", url):
            raise RelwarehouseError(
                f"{url} is not a Spark URL. Use local[*], spark://host:7077, sc://host, yarn or k8s://..."
            )
        return
    addresses = rest.partition("/")[0]
    for address in addresses.split(","):
        host, _, port = address.rpartition(":") if re.search(r":\d+$", address) else (address, "", "")
        try:
            socket.create_connection((host.strip("[]"), int(port or _USUAL_PORTS[scheme])), _CONNECT_SECONDS).close()
        except (OSError, OverflowError, UnicodeError) as error:
            reason = error
        else:
            return
    raise RelwarehouseError(
        f"Spark does not answer at {scheme}://{addresses} ({reason}). Nothing was stored. Check that it is running."
    )

"""Starts Spark or connects to it, and turns its errors into short messages."""

import logging
import os
import re
import shutil
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from relwarehouse.errors import RelwarehouseError

_CONNECT_SECONDS = 10
_DEFAULT_PORTS = {"sc": 15002, "spark": 7077}
_TRACE_LOGGERS = ("SQLQueryContextLogger", "DataFrameQueryContextLogger")  # they print a trace beside each error
_LOCAL_TUNING = {
    # Java would spend a whole core on optimising the planner's code, which hardly runs often enough to repay that.
    "driver.extraJavaOptions": "-XX:+IgnoreUnrecognizedVMOptions -XX:+UseParallelGC -XX:MetaspaceSize=512m "
    "-XX:Tier4InvocationThreshold=200000 -XX:Tier4MinInvocationThreshold=30000 -XX:Tier4CompileThreshold=600000 "
    "-XX:Tier4BackEdgeThreshold=400000",
    "sql.constraintPropagation.enabled": False,
    # Each broadcast step and each grouping takes a whole page, however few its rows. The default is up to 64 MB.
    "buffer.pageSize": "4m",
    "sql.adaptive.maxShuffledHashJoinLocalMapThreshold": "256m",  # up to this size, a join needs no sorting
}


@contextmanager
def spark_session(spark: Any) -> Iterator[Any]:
    """`spark` is a master URL, a Spark Connect URL, or a session. A session is stopped only if it was started here."""
    try:
        import sqlglot  # noqa: F401
        from py4j.protocol import Py4JError
        from pyspark.errors import PySparkException
    except ImportError:
        raise RelwarehouseError(
            "Counting on Spark needs the optional packages pyspark and sqlglot. In the checkout, run: pip install '.[spark]'"
        ) from None
    try:
        with ExitStack() as started:
            for logger in map(logging.getLogger, _TRACE_LOGGERS):
                started.callback(setattr, logger, "disabled", logger.disabled)
                logger.disabled = True
            yield _connect(spark, started) if isinstance(spark, str) else spark
    except (PySparkException, Py4JError) as error:
        raise RelwarehouseError(f"Spark failed, and nothing was stored: {first_sentence(error)}") from None


def first_sentence(error: Exception) -> str:
    """The start of Spark's message, without the Java stack trace or the query plan."""
    lines = [line for line in str(error).splitlines() if line.strip() and "An error occurred while calling" not in line]
    return re.split(r" SQLSTATE|(?<=\.) (?=[A-Z])", (lines or [type(error).__name__])[0].strip(": "))[0][:400]


def _connect(url: str, started: ExitStack) -> Any:
    from pyspark.sql import SparkSession

    _require_reachable(url)
    if url.startswith("sc://"):
        try:
            session = SparkSession.builder.remote(url).create()
        except ImportError as error:
            raise RelwarehouseError(
                f"Spark Connect needs further packages. Run: pip install 'pyspark[connect]'. {error}"
            ) from None
        started.callback(session.stop)  # before Spark 4.3, such a session cannot be used in `with`
        return session
    if running := SparkSession.getActiveSession():  # a process can have only one session
        return running
    if not (shutil.which("java") or os.environ.get("JAVA_HOME")):
        raise RelwarehouseError("Spark needs Java 17 or later. Install it, or use a Spark Connect URL (sc://host).")
    return started.enter_context(SparkSession.builder.config(map=_settings(url)).getOrCreate())


def _settings(master: str) -> dict[str, Any]:
    settings: dict[str, Any] = {
        "master": master,
        "app.name": "relwarehouse",
        "log.level": "OFF",
        "ui.enabled": False,
        "ui.showConsoleProgress": False,
        # Spark words every plan for its web page, even with that page turned off.
        "sql.ui.explainMode": "simple",
        "sql.maxPlanStringLength": 1000,
        "sql.icu.caseMappings.enabled": False,  # loading its tables for upper() takes seconds
    }
    if master.startswith("local"):
        # On one machine the default of 200 partitions is slow, and the driver need not listen on the network.
        settings["sql.shuffle.partitions"] = os.cpu_count() or 2
        settings["driver.host"] = settings["driver.bindAddress"] = "127.0.0.1"
        if "SPARK_CONF_DIR" not in os.environ:
            settings |= _LOCAL_TUNING
            if hasattr(os, "sysconf"):
                # Here the driver does all the work, and its default of 1 GB does not hold two million units.
                half_of_memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 2
                settings["driver.memory"] = f"{max(half_of_memory >> 20, 1024)}m"
    return {f"spark.{name}": value for name, value in settings.items()}


def _require_reachable(url: str) -> None:
    """Refuse a URL that is malformed or where nothing answers. Spark itself would retry for minutes."""
    scheme, _, rest = url.partition("://")
    if scheme not in _DEFAULT_PORTS:
        if not re.fullmatch(r"local(\[.+\])?|yarn|k8s://.+", url):
            raise RelwarehouseError(
                f"{url} is not a Spark URL. Use local[*], spark://host:7077, sc://host, yarn or k8s://..."
            )
        return
    addresses = rest.partition("/")[0]
    for address in addresses.split(","):
        host, _, port = address.rpartition(":") if re.search(r":\d+$", address) else (address, "", "")
        try:
            socket.create_connection((host.strip("[]"), int(port or _DEFAULT_PORTS[scheme])), _CONNECT_SECONDS).close()
        except (OSError, OverflowError, UnicodeError) as error:
            reason = error
        else:
            return
    raise RelwarehouseError(
        f"Spark does not answer at {scheme}://{addresses} ({reason}). Nothing was stored. Check that it is running."
    )

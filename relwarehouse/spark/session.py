"""Starts Spark or connects to it, and turns its failures into one message."""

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
_USUAL_PORTS = {"sc": 15002, "spark": 7077}
_TRACE_LOGGERS = ("SQLQueryContextLogger", "DataFrameQueryContextLogger")  # they print a trace beside each error


@contextmanager
def spark_session(spark: Any) -> Iterator[Any]:
    """`spark` is a master URL, a Spark Connect URL, or a session. Only a session that starts here is stopped."""
    try:
        import sqlglot  # noqa: F401
        from py4j.protocol import Py4JError
        from pyspark.errors import PySparkException
    except ImportError:
        raise RelwarehouseError(
            "Spark needs the extra of that name. In the checkout, run: pip install '.[spark]'"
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
    lines = [line for line in str(error).splitlines() if line.strip() and "An error occurred while calling" not in line]
    return re.split(r" SQLSTATE|(?<=\.) (?=[A-Z])", (lines or [type(error).__name__])[0].strip(": "))[0][:400]


def _connect(url: str, started: ExitStack) -> Any:
    from pyspark.sql import SparkSession

    _require_answer(url)
    if url.startswith("sc://"):
        try:
            return started.enter_context(SparkSession.builder.remote(url).create())
        except ImportError as error:
            raise RelwarehouseError(f"Spark Connect needs more: pip install 'pyspark[connect]'. {error}") from None
    if running := SparkSession.getActiveSession():  # a process can have only one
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
    }
    if master.startswith("local"):
        # A cluster's 200 partitions would only slow one machine, which need not listen beyond itself.
        settings["sql.shuffle.partitions"] = os.cpu_count() or 2
        settings["driver.host"] = settings["driver.bindAddress"] = "127.0.0.1"
        if "SPARK_CONF_DIR" not in os.environ and hasattr(os, "sysconf"):
            # Here the driver does all the work, and its usual 1 GB does not hold two million units.
            half = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 2
            settings["driver.memory"] = f"{max(half >> 20, 1024)}m"
    return {f"spark.{name}": value for name, value in settings.items()}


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

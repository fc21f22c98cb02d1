"""`relwarehouse count`: runs the SQL steps on Spark, and stores the counts in the warehouse."""

import tempfile
from collections.abc import Callable, Mapping
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, cast

from relwarehouse.counting.overview import DataOverview, ModelTotals, describe_counting
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.errors import RelwarehouseError, without_secrets
from relwarehouse.spark.inputs import define_inputs, require_usable_tables
from relwarehouse.spark.save_counts import columns_of, store_counting, write_lines
from relwarehouse.spark.session import spark_session
from relwarehouse.spark.translate import SparkSteps
from relwarehouse.store import spark_counts
from relwarehouse.store.database import Database


def count_on_spark(
    db: Database,
    spark: Any,
    tables: Mapping[str, str],
    as_of: date | None,
    by: str | None,
    progress: Callable[[str], None],
) -> list[ModelTotals]:
    """`spark` is a URL or a session. `tables` gives the catalogue table or Parquet path of each kind."""
    require_usable_tables(tables)
    with tempfile.TemporaryDirectory(dir=db.scratch) as scratch:
        folder = Path(scratch)
        progress("Starting Spark")
        with spark_session(spark) as session, (engine := SparkSteps(session)).working():
            define_inputs(engine, db, tables, as_of, by)
            overview = _count(engine, folder, progress)
        if not any(model.units for model in overview.models):
            reasons = " ".join(note.text for note in overview.notes if note.warning)
            raise RelwarehouseError(f"Spark found no unit under observation, and nothing was stored. {reasons}")
        progress("Storing the counts")
        url = without_secrets(spark).partition("/;")[0] if isinstance(spark, str) else "a Spark session"
        store_counting(db, folder, overview, url, {kind: without_secrets(name) for kind, name in tables.items()}, by)
    return overview.models


def _count(engine: SparkSteps, folder: Path, progress: Callable[[str], None]) -> DataOverview:
    """Write each counted step to a file of JSON lines in `folder`, and return the models' totals and the notes."""

    def write(name: str) -> None:
        write_lines(folder / name, engine.json_lines(name, columns_of(name)))

    progress("Applying the censoring rules on Spark")
    engine.need(*spark_counts.STEPS)
    writing = [engine.start(partial(write, name)) for name in spark_counts.STEPS]
    progress("Counting on Spark")
    overview = describe_counting(cast(Snapshot, engine))
    for written in writing:
        written.result()
    return overview

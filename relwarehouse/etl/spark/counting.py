"""Counts lives on Spark, then stores the counts in one transaction."""

import json
import tempfile
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from pathlib import Path
from typing import Any, cast

from relwarehouse.errors import RelwarehouseError, without_secrets
from relwarehouse.etl import guards, history
from relwarehouse.etl.basis import Basis, Overview, describe_counting
from relwarehouse.etl.spark.engine import spark_steps
from relwarehouse.etl.spark.inputs import SPARK_KINDS, define_inputs
from relwarehouse.store import counted, schema, steps
from relwarehouse.store.database import Database, utc_now
from relwarehouse.wording import listed

_MODEL = ("varchar", "Product model.")
_MODELS = {
    "model": _MODEL,
    "as_of": ("date", "Last day whose records were used."),
    "units": ("double", "Units observed, implied ones included."),
    "claims": ("double", "Claims known by then, and not cancelled."),
    "failures": ("double", "Failures in the life table, repeats included."),
    "cost": ("double", "Cost of the claims to the manufacturer."),
}
_NOTES = {"model": _MODEL, "warning": ("boolean", "True if the results may mislead."), "text": ("varchar", "The note.")}


def count_on_spark(
    db: Database,
    spark: Any,
    tables: Mapping[str, str],
    as_of: date | None,
    by: str | None,
    progress: Callable[[str], None],
) -> list[Overview]:
    for kind in tables.keys() - set(SPARK_KINDS):
        raise RelwarehouseError(f"{kind} cannot be read on Spark. Name {listed(SPARK_KINDS, 10, 'or')}.")
    if "claims" not in tables or not tables.keys() & {"units", "sales", "production"}:
        raise RelwarehouseError(
            "Name the claims and a population, as in --from claims=lake.claims --from units=/data/units."
        )
    with tempfile.TemporaryDirectory(prefix="relwarehouse-") as scratch:
        folder = Path(scratch)
        progress("Starting Spark")
        with spark_steps(spark) as engine:
            define_inputs(engine, db, tables, as_of, by)
            for view in counted.COUNT_VIEWS:
                progress(f"Counting {view} on Spark")
                engine.need(view)
                lines = engine.frame(f"select * from {view}").selectExpr("to_json(struct(*))").toLocalIterator()
                _write_lines(folder / view, (line for (line,) in lines))
            basis = describe_counting(cast(steps.Snapshot, engine))
        if not any(model.units for model in basis.models):
            reasons = " ".join(note.text for note in basis.notes if note.warning)
            raise RelwarehouseError(f"Spark found no unit under observation, and nothing was stored. {reasons}")
        progress("Storing the counts")
        with db.transaction():
            url = without_secrets(spark).partition("/;")[0] if isinstance(spark, str) else "a Spark session"
            _store(db, folder, basis, url, {kind: without_secrets(name) for kind, name in tables.items()}, by)
    return basis.models


def _write_lines(path: Path, lines: Iterable[str]) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in lines)


def _store(db: Database, folder: Path, basis: Basis, url: str, tables: Mapping[str, str], by: str | None) -> None:
    load_id = history.next_load_id(db)
    stored = 0
    for view in counted.COUNT_VIEWS:
        step, types = steps.library()[view], db.column_types(f"main.{view}")
        columns = {name: (types[name], about) for name, about in step.columns}
        stored += counted.store_rows(db, load_id, view, step.comment, columns, folder / view)
    for table, about, columns, records in (
        ("models", "Each model in figures.", _MODELS, basis.models),
        ("notes", "What was assumed, and what could mislead.", _NOTES, basis.notes),
    ):
        _write_lines(
            folder / table, (json.dumps(dict(zip(columns, record, strict=True)), default=str) for record in records)
        )
        counted.store_rows(db, load_id, table, about, columns, folder / table)
    counted.store_snapshot(db, load_id, [model.as_of for model in basis.models if model.as_of], by)
    entry = {"load_id": load_id, "kind": counted.LOAD_KIND, "source": url, "loaded_at": utc_now(), "mode": "replace"}
    rows = {"rows_read": stored, "rows_loaded": stored, "rows_rejected": 0, "rows_skipped": 0, "rows_replaced": 0}
    db.insert("loads", [entry | rows | {"options": json.dumps({"tables": tables, "by": by}), "fingerprint": ""}])
    guards.require_one_source_of_lives(db)
    schema.define_views(db)

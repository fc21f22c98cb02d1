"""Stores the counts from Spark as one load, in one transaction."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path

from relwarehouse.counting.overview import DataOverview
from relwarehouse.etl.load import guards, history
from relwarehouse.store import schema, spark_counts, steps
from relwarehouse.store.database import Database, utc_now
from relwarehouse.store.lazy_views import view_types

_MODEL = {"model": ("varchar", "Product model.")}
_CLAIMS = {"claims": ("bigint", "Claims that this row stands for.")}
_USAGE = {"usage": ("double", "Distance, hours or cycles at the failure.")}
# Type and comment of the columns that no public view describes.
_COLUMNS = {
    "models": {
        **_MODEL,
        "as_of": ("date", "Last day whose records were used."),
        "units": ("double", "Units observed, implied ones included."),
        "claims": ("double", "Claims known on the as-of date, and not cancelled."),
        "failures": ("double", "Failures in the life table, repeats included."),
        "cost": ("double", "Cost of the claims to the manufacturer."),
    },
    "notes": {**_MODEL, "warning": ("boolean", "True if the results may mislead."), "text": ("varchar", "The note.")},
    "report_lags": {
        **_MODEL,
        "lag_days": ("bigint", "Days from the failure to its report."),
        "elapsed_days": ("bigint", "Days from the failure to the as-of date."),
        **_CLAIMS,
    },
    "usage_readings": {**_MODEL, "service_day": ("double", "Day in service of the failure."), **_USAGE, **_CLAIMS},
    "failure_usages": {
        **_MODEL,
        "group_value": ("varchar", "Value of the attribute that was grouped by."),
        "scope": ("varchar", "unit, component or failure_code."),
        "subject": ("varchar", "The component or failure code; `all` at unit scope."),
        "entry_days": ("bigint", "Age in days at which observation began."),
        "days_from": ("bigint", "Age in days at the failure, or at the start of its interval."),
        "days_to": ("bigint", "Equal to days_from if exact, else the end of the interval."),
        **_USAGE,
        "failures": ("bigint", "First failures that this row stands for."),
    },
}


def write_lines(path: Path, lines: Iterable[str]) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in lines)


def store_counting(
    db: Database, folder: Path, overview: DataOverview, source: str, tables: Mapping[str, str], by: str | None
) -> None:
    """`folder` holds a file of JSON lines for each counted step. `source` and `tables` are recorded in `loads`."""
    with db.transaction():
        load_id = history.next_load_id(db)
        stored = sum(_store_step(db, load_id, name, folder / name) for name in spark_counts.STEPS)
        for table, about, records in (
            ("models", "One row per model: its units, claims, failures and cost.", overview.models),
            ("notes", "One row per assumption or warning about the data.", overview.notes),
        ):
            write_lines(folder / table, (json.dumps(dict(enumerate(record)), default=str) for record in records))
            spark_counts.store_rows(db, load_id, table, about, _COLUMNS[table], folder / table)
        spark_counts.store_snapshot(db, load_id, [model.as_of for model in overview.models if model.as_of], by)
        options = json.dumps({"tables": tables, "by": by, "steps": spark_counts.STEPS})
        entry = {"load_id": load_id, "kind": spark_counts.LOAD_KIND, "source": source, "loaded_at": utc_now()}
        rows = {"rows_read": stored, "rows_loaded": stored, "rows_rejected": 0, "rows_skipped": 0, "rows_replaced": 0}
        db.insert("loads", [entry | rows | {"mode": "replace", "options": options, "fingerprint": ""}])
        guards.require_one_source_of_lives(db)
        schema.define_views(db)


def _store_step(db: Database, load_id: int, name: str, rows: Path) -> int:
    return spark_counts.store_rows(db, load_id, name, steps.library()[name].comment, columns_of(name), rows)


def columns_of(name: str) -> dict[str, tuple[str, str]]:
    """The type and description of each column of a counted step."""
    step = steps.library()[name]
    return (
        {column: (view_types()[name][column], about) for column, about in step.columns}
        if step.is_public
        else _COLUMNS[name]
    )

"""Writes a run, with its tables, findings and figures, in one transaction."""

import json
import platform
from collections.abc import Mapping
from datetime import date

import duckdb
import numpy as np

from relwarehouse.counting.overview import DataOverview
from relwarehouse.counting.selection import Selection
from relwarehouse.host.check_results import RunResults
from relwarehouse.plugin.inputs import Group
from relwarehouse.store import results
from relwarehouse.store.database import Database
from relwarehouse.version import VERSION


def record_run(
    db: Database,
    harvest: RunResults,
    selection: Selection,
    options: Mapping[str, object],
    basis: DataOverview,
    error: str | None,
    origin: str,
) -> int:
    spec = harvest.spec
    dates: list[date] = [piece.group.as_of for piece in harvest.pieces if piece.group.as_of]
    versions = {
        "relwarehouse": VERSION,
        "plugin": origin,
        "python": platform.python_version(),
        "duckdb": duckdb.__version__,
        "numpy": np.__version__,
    }
    with db.transaction():
        run_id: int = db.value("select coalesce(max(run_id), 0) + 1 from runs")
        run = {
            "run_id": run_id,
            "analyzer": spec.name,
            "title": spec.title,
            "description": spec.help,
            "position": spec.position,
            "status": "failed" if error else "partial" if harvest.errors else "ok",
            "error": error,
            "started_at": harvest.started,
            "seconds": harvest.seconds,
            "as_of": selection.as_of or max(dates, default=None),
            "model": selection.model,
            "scope": selection.scope,
            "subject": selection.subject,
            "group_by": selection.by,
            "options": json.dumps(options, default=str),
            "input_loads": results.loads_in_force(db),
            "versions": json.dumps(versions),
        }
        db.insert("runs", [run])
        db.insert("run_errors", [_key(run_id, group, "as_of") | {"error": text} for group, text in harvest.errors])
        if not error:
            db.insert(
                "run_notes",
                [{"run_id": run_id, **note._asdict(), "place": place} for place, note in enumerate(basis.notes)],
            )
            db.insert("run_models", [{"run_id": run_id, **model._asdict()} for model in basis.models])
            _store_results(db, run_id, harvest)
    return run_id


def _key(run_id: int, group: Group, *without: str) -> dict[str, object]:
    return {"run_id": run_id} | {
        name: value for name, value in vars(group).items() if name not in ("age_unit", *without)
    }


def _store_results(db: Database, run_id: int, harvest: RunResults) -> None:
    for table in harvest.spec.tables:
        results.prepare_table(db, harvest.spec.name, table)
        for pieces, arrays in harvest.batches(table):
            keys = [{"run_id": run_id, **vars(piece.group), "status": piece.status} for piece in pieces]
            results.append_rows(db, table.name, keys, arrays)
    findings = [_key(run_id, piece.group) | vars(finding) for piece in harvest.pieces for finding in piece.findings]
    db.insert("results.findings", findings)
    figures = [
        _key(run_id, piece.group) | {"rank": rank, "figure": figure}
        for piece in harvest.pieces
        for rank, figure in piece.figures
    ]
    db.insert("results.figures", figures)

"""The auditor's part: each result's own settings, as-of date and age rule, and the loads with their rejected rows."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from relwarehouse.counting.checks import Problem, run_checks
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.paths import file_name
from relwarehouse.report.parts.findings import corrections_in_words
from relwarehouse.report.parts.sections import Section, ShownRun, run_notes
from relwarehouse.store.database import Database, quote_name
from relwarehouse.store.fingerprints import tables_fingerprint
from relwarehouse.wording import listed

_SELECTIONS = {"model": "model", "scope": "scope", "subject": "subject", "group_by": "split by"}
LOAD_COLUMNS = ("load_id", "kind", "file", "loaded_on", "rows_loaded", "rows_rejected", "rows_skipped")
REJECTED_COLUMNS = ("load_id", "file", "source_line", "column", "value", "reason")


class Method(NamedTuple):
    """How one run's results were made."""

    result: str
    run_id: int
    covers: str
    as_of: str
    age_rule: str
    settings: str
    assumptions: str  # their numbers in `Audit.assumptions`


@dataclass(frozen=True)
class Audit:
    methods: list[Method]
    assumptions: list[str]
    problems: list[Problem]  # as `relwarehouse check` lists them
    loads: list[tuple[Any, ...]]
    rejected: list[tuple[Any, ...]]  # the rows that are shown, which may be fewer than `rejected_count`
    rejected_count: int


def read_audit(
    snapshot: Snapshot, db: Database, sections: list[Section], assumptions: list[str], most_rejected: int | None
) -> Audit:
    """`snapshot` has all the records, also for a slice, because the checks are about whole files. `db` has the runs."""
    snapshot.need("model_rules")
    clocks = dict(snapshot.db.rows("select model, clock from model_rules"))
    notes = run_notes(db, [run for section in sections for run in section.runs])
    methods = []
    for section in sections:
        age_units = _age_units(db, section)
        for run in section.runs:
            # An assumption is listed once, after the names of all the models that it applies to.
            own = {note.text for note in notes[run.run_id] if not note.warning}
            numbers = [place for place, text in enumerate(assumptions, 1) if own.intersection(_endings(text))]
            methods.append(
                Method(
                    run.title,
                    run.run_id,
                    "; ".join(f"{_SELECTIONS[name]} {value}" for name, value in run.selection.items()) or "everything",
                    listed(run.as_of_dates) or "none applies",
                    _age_rule(run, age_units.get(run.run_id, []), clocks),
                    _settings(run.options),
                    _ranges(numbers),
                )
            )
    loads = snapshot.db.rows(
        "select load_id, kind, source, loaded_at::date, rows_loaded, rows_rejected, rows_skipped from loads "
        "where undone_at is null order by load_id"
    )
    return Audit(
        methods=methods,
        assumptions=assumptions,
        problems=_problems(snapshot),
        loads=[(load_id, kind, file_name(source), *rest) for load_id, kind, source, *rest in loads],
        rejected=_rejected_rows(snapshot.db, most_rejected),
        rejected_count=sum(load[LOAD_COLUMNS.index("rows_rejected")] for load in loads),
    )


def _problems(snapshot: Snapshot) -> list[Problem]:
    # Unlike the counts, the checks also depend on the loads of plugins' kinds.
    loads = tables_fingerprint(snapshot.db, [("main", "loads"), ("main", "rejected_rows")])
    return [Problem(*row) for row in snapshot.remembered(f"checks {loads}", lambda: list(run_checks(snapshot)))]


def _endings(text: str) -> list[str]:
    """The text, and what follows each colon in it."""
    parts = text.split(": ")
    return [": ".join(parts[place:]) for place in range(len(parts))]


def _rejected_rows(db: Database, most: int | None) -> list[tuple[Any, ...]]:
    """If not all are wanted, each load and column gets its turn, so that one fault does not hide the others."""
    rows = db.rows(
        """from (
            select load_id, source, source_line, column_name, raw_value, reason
            from rejected_rows semi join (from loads where undone_at is null) using (load_id)
            order by row_number() over (partition by load_id, column_name order by source_line), load_id, source_line
            limit ?
        ) order by load_id, source_line""",
        [most],
    )
    return [(load_id, file_name(source), *rest) for load_id, source, *rest in rows]


def _age_units(db: Database, section: Section) -> dict[int, list[str]]:
    selects = [f"select run_id, age_unit from results.{quote_name(name)}" for name in section.tables]
    if not selects:
        return {}
    return dict(
        db.rows(
            f"select run_id, list_sort(list_distinct(list(age_unit))) from ({' union '.join(selects)}) group by run_id"
        )
    )


def _age_rule(run: ShownRun, age_units: list[str], clocks: Mapping[str, str]) -> str:
    """The clocks are those of today's records, so for an older result only its assumptions can say."""
    models = [model for model in clocks if model in run.models or "all" in run.models]
    covered = {*models, *run.models} - {"all"}  # with those of life data, which have no clock
    starts = []
    for clock in sorted({clocks[model] for model in models}):
        own = [model for model in models if clocks[model] == clock]
        starts.append(f"from the date of {clock}" + (f" for {listed(own)}" if len(own) < len(covered) else ""))
    if run.is_stale:
        starts = ["as its assumptions say"]
    unit = f"in {listed(age_units)}, " if age_units else ""
    return unit + (listed(starts) or "as loaded")


def _settings(options: Mapping[str, Any]) -> str:
    said = [f"{name.replace('_', ' ')}: {_value(value)}" for name, value in options.items() if name != "correct"]
    if "correct" in options:
        said.append(f"corrected for {corrections_in_words(options['correct'])}")
    return "; ".join(said) or "none"


def _value(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_value, value))
    if isinstance(value, dict):  # a section of relwarehouse.toml, which can be a long table of given parameters
        return (
            f"{listed(value)} in relwarehouse.toml"
            if len(json.dumps(value)) > 120
            else json.dumps(value, ensure_ascii=False)
        )
    return "yes" if value is True else str(value)


def _ranges(numbers: list[int]) -> str:
    """Like "1 to 4, 7"."""
    firsts = [number for number in numbers if number - 1 not in numbers]
    lasts = [number for number in numbers if number + 1 not in numbers]
    return ", ".join(
        str(first) if first == last else f"{first} to {last}" for first, last in zip(firsts, lasts, strict=True)
    )

"""Makes claims of the failures in a list of units, which has one row for each unit with its failure date.

They are a load of their own, right after that of the units. A unit that has claims from another source keeps only those.
"""

import json
from collections.abc import Sequence, Set

from relwarehouse.etl.kinds import KINDS
from relwarehouse.etl.load import history
from relwarehouse.etl.load.load_report import LoadReport
from relwarehouse.etl.load.parse_rows import Parsed
from relwarehouse.etl.mapping import ColumnMap, recognised_columns
from relwarehouse.etl.options import Mode
from relwarehouse.etl.sources import base
from relwarehouse.store.database import Database
from relwarehouse.wording import counted

# The other columns of the list that describe the failure.
_DETAILS = ("report_date", "failure_code", "component", "description", "usage", "cost", "currency")
_LOADS_OF_FAILURES = "(select load_id from loads where kind = 'claims' and (options ->> 'units_load') is not null)"
_IS_SAME_UNIT = "{0}.serial = other.serial and coalesce({0}.model = other.model, true)"


class UnitFailures(base.Source):
    """A source of claims: the rows with a failure date in the list of units that has just been parsed."""

    def __init__(self, name: str, columns: ColumnMap, staged: base.Staged) -> None:
        self.name = self.stem = name
        free = [columns.headers[index] for index in columns.attributes.values()]
        details = {
            header: field for header, field in recognised_columns(KINDS["claims"], free).items() if field in _DETAILS
        }
        self._detail_indexes, self._list = [list(columns.headers).index(header) for header in details], staged
        self.headers: Sequence[str] = ["claim_id", "serial", "model", "failure_date", *details]

    def stage(self, db: Database, number_columns: Set[int]) -> base.Staged:
        details = "".join(
            f', "#cells"[{index + 1}] as c{number}' for number, index in enumerate(self._detail_indexes, 4)
        )
        failure_date = (
            "case failure_span when 1 then strftime(failure_date, '%Y-%m-%d') when 7 then strftime(failure_date, '%G-W%V') "
            "else strftime(failure_date, '%Y-%m') end"
        )
        db.run(
            f"""create or replace temp table listed_failures as
            select "#line" as line, cast(null as varchar) as shape_problem,
                concat(model, ' ', serial, ' #', dense_rank() over (partition by model, serial order by failure_date)) as c0,
                serial as c1, model as c2, {failure_date} as c3 {details}
            from parsed as own
            where failure_date is not null
                and "#line" not in (select line from set_aside where verdict not in ('merged', 'duplicate'))
                and not exists (
                    select 1 from (select serial, model from claims where load_id not in {_LOADS_OF_FAILURES}) as other
                    where {_IS_SAME_UNIT.format("own")}
                )"""
        )
        db.run("create or replace temp table staged_cells as from listed_failures; drop table listed_failures")
        db.run("create or replace temp view staged as from staged_cells")
        typed = {
            number for number, index in enumerate(self._detail_indexes, 4) if index in self._list.typed_number_columns
        }
        return base.Staged(
            self._list.digest,
            default_decimal_mark=self._list.default_decimal_mark,
            typed_number_columns=typed,
            counts_days_from_1904=self._list.counts_days_from_1904,
        )


def has_failures(parsed: Parsed) -> bool:
    return "failure_date" in parsed.unstored_columns


def link_to_units(db: Database, claims: LoadReport, units: LoadReport, digest: str, mode: Mode) -> None:
    """Note which list the claims came from, and replace the failures that earlier lists gave to its units."""
    link = json.dumps({"units_load": units.load_id, "digest": digest})
    db.run("update loads set options = json_merge_patch(options, ?) where load_id = ?", [link, claims.load_id])
    _replace_listed_failures(db, "true" if mode == "replace" else _is_in("units", units.load_id), claims.load_id)
    units.notes.append(f"its failures are loaded as {counted(claims.rows_loaded, 'claim')} (load {claims.load_id})")
    if claims.rows_read:  # a list without failures is not an empty file
        units.warnings += claims.warnings


def give_way_to(db: Database, claims: LoadReport) -> None:
    """Claims from a source of their own replace the failures that a list of units gave to the same units."""
    if not db.value(f"select count(*) from {_LOADS_OF_FAILURES}"):
        return
    if count := _replace_listed_failures(db, _is_in("claims", claims.load_id), claims.load_id):
        claims.notes.append(f"these claims take the place of {counted(count, 'failure date')} in the list of units")


def load_of_same_list(db: Database, digest: str) -> int | None:
    """The load of claims that was made of a list of units with this content."""
    query = "select max(load_id) from loads where kind = 'claims' and undone_at is null and (options ->> 'digest') = ?"
    load_id: int | None = db.value(query, [digest])
    return load_id


def load_made_of(db: Database, units_load: int) -> int | None:
    """The load of claims that was made of this load of units."""
    query = "select load_id from loads where kind = 'claims' and undone_at is null and (options ->> 'units_load') = ?"
    load_id: int | None = db.value(query, [str(units_load)])
    return load_id


def _is_in(table: str, load_id: int | None) -> str:
    rows = f"select serial, model from {table} where load_id = {load_id}"
    return f"exists (select 1 from ({rows}) as other where {_IS_SAME_UNIT.format(history.OLD)})"


def _replace_listed_failures(db: Database, condition: str, load_id: int | None) -> int:
    is_listed = f"load_id < {load_id} and load_id in {_LOADS_OF_FAILURES}"
    count = history.move_to_history(db, KINDS["claims"], f"{is_listed} and {condition}", load_id or 0)
    db.run("update loads set rows_replaced = rows_replaced + ? where load_id = ?", [count, load_id])
    return count

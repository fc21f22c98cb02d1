"""Replaces rows and undoes loads. A row that leaves a table goes to its namesake in the `history` schema."""

from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.etl.load import guards
from relwarehouse.etl.options import Mode
from relwarehouse.store.database import Database, quote_name, utc_now


def next_load_id(db: Database) -> int:
    return int(db.value("select coalesce(max(load_id), 0) + 1 from loads"))


def _rows_of(kind: Kind, load_id: int) -> str:
    """All rows that a load brought, whether or not they were replaced since."""
    return (
        f"(from {kind.table} where load_id = {load_id} union all by name from {kind.history} where load_id = {load_id})"
    )


def _is_replaced(kind: Kind, load_id: int, mode: Mode) -> str:
    """SQL for whether that load replaces the earlier row `old`."""
    if mode == "replace":
        return "true"
    if mode == "append" and kind.can_append:
        return "false"
    # Claims without an id share no key, but a missing lot is part of one.
    equal = "=" if kind.name == "claims" else "is not distinct from"
    same_key = " and ".join(f"new.{quote_name(name)} {equal} old.{quote_name(name)}" for name in kind.key)
    condition = f"exists (select 1 from {_rows_of(kind, load_id)} as new where {same_key})"
    if mode == "replace_period":
        period = f"from {_rows_of(kind, load_id)}"
        condition += (
            f" or (old.claim_id is null and old.failure_date between (select min(failure_date) {period}) "
            f"and (select max(failure_date + failure_span - 1) {period}))"
        )
    return f"({condition})"


def _retire(db: Database, kind: Kind, condition: str, load_id: int) -> int:
    old = f"{kind.table} as old where {condition}"
    count = db.value(f"insert into {kind.history} by name select *, {load_id} as replaced_by from {old}")
    if count:
        db.run(f"delete from {old}")
    return int(count)


def replace_earlier_rows(db: Database, kind: Kind, load_id: int, mode: Mode) -> int:
    if not db.value(f"select 1 from {kind.table} where load_id < {load_id} limit 1"):
        return 0
    return _retire(db, kind, f"old.load_id < {load_id} and {_is_replaced(kind, load_id, mode)}", load_id)


def undo_load(db: Database, kind: Kind, load_id: int) -> tuple[int, int]:
    """Leave the table as if that load had never been. Returns the rows taken out, and those brought back."""
    with db.transaction():
        # Marked as replaced by their own load, they never come back when a later load is undone.
        db.run(f"update {kind.history} set replaced_by = {load_id} where load_id = {load_id}")
        removed = _retire(db, kind, f"old.load_id = {load_id}", load_id)
        db.run("update loads set undone_at = ? where load_id = ?", [utc_now(), load_id])
        displaced = f"replaced_by = {load_id} and load_id <> {load_id}"
        for later, mode in db.rows(
            "select load_id, mode from loads where kind = ? and load_id > ? and undone_at is null order by load_id",
            [kind.name, load_id],
        ):
            db.run(
                f"update {kind.history} as old set replaced_by = {later} where {displaced} and {_is_replaced(kind, later, mode)}"
            )
        restored = db.value(
            f"insert into {kind.table} by name select * exclude (replaced_by) from {kind.history} where {displaced}"
        )
        db.run(f"delete from {kind.history} where {displaced}")
        guards.require_one_source_of_lives(db)
    return removed, restored

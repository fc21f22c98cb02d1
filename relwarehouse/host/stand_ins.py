"""Temporary views that give analyzers' queries what is not, or not yet, in the warehouse's own tables."""

from collections.abc import Iterable, Iterator

from relwarehouse.etl.kinds import KINDS
from relwarehouse.etl.kinds.declaration import SQL_TYPES, Kind
from relwarehouse.host.slice_limits import TOTALS_OF_MODELS
from relwarehouse.store.database import Database, quote_name, quote_text


def stand_ins(db: Database, kinds: Iterable[Kind], currency: str | None, is_sliced: bool) -> Iterator[str]:
    """Statements that define the views.

    They complete the tables of plugins' kinds where a read-only warehouse could not, empty those that a slice leaves
    out, and set a reporting currency that is stored only with the run.
    """
    tables = db.column(
        "select table_name from information_schema.tables where table_catalog = 'warehouse' and table_schema = 'main'"
    )
    for kind in kinds:
        if kind.name in KINDS:
            continue
        name, exists = quote_name(kind.name), kind.name in tables
        stored = db.column_types(name) if exists else {}
        wanted = {field.name: SQL_TYPES[field.type] for field in kind.fields}
        wanted |= {"load_id": "integer", "source_line": "bigint"}
        missing = [
            f"cast(null as {wanted[column]}) as {quote_name(column)}" for column in wanted if column not in stored
        ]
        is_left_out = is_sliced and kind.name in TOTALS_OF_MODELS
        if not exists:
            yield f"create temp view {name} as select {', '.join(missing)} where false"
        elif missing or is_left_out:
            columns = ", ".join(["*", *missing])
            yield f"create temp view {name} as select {columns} from warehouse.main.{name} where {not is_left_out}"
    if currency:
        yield (
            "create temp view warehouse_info as "
            f"select * replace ({quote_text(currency)} as currency) from warehouse.main.warehouse_info"
        )

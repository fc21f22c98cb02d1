"""Finds and names damage to the warehouse file. DuckDB checks a block's checksum whenever it reads that block."""

from collections.abc import Sequence
from pathlib import Path

import duckdb

from relwarehouse.errors import RelwarehouseError
from relwarehouse.store.database import Database, is_damage, quote_name
from relwarehouse.wording import listed


class DamagedFileError(RelwarehouseError):
    def __init__(self, path: Path, tables: Sequence[str] = ()) -> None:
        where = f": {listed(tables)} cannot be read" if tables else ", and cannot be opened or read in full"
        super().__init__(
            f"{path} is damaged{where}. Put a backup in its place with `relwarehouse restore FILE`, or load the exports "
            "into a new warehouse."
        )


def quoted_tables(db: Database) -> list[str]:
    """Every table of the warehouse, quoted and with its schema."""
    tables = db.rows(
        "select schema_name, table_name from duckdb_tables() where database_name = 'warehouse' order by all"
    )
    return [f"{quote_name(schema)}.{quote_name(table)}" for schema, table in tables]


def require_whole(db: Database, path: Path) -> None:
    """Read every value of every table, and so every block that holds data."""
    damaged = []
    for table in quoted_tables(db):
        try:
            db.run(f"select max(hash(columns(*))) from warehouse.{table}")
        except duckdb.Error as error:
            if not is_damage(error):
                raise
            damaged.append(table.replace('"', "").removeprefix("main."))
    if damaged:
        raise DamagedFileError(path, damaged)

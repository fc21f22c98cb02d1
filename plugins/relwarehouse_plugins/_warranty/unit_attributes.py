"""Finds the columns that are attributes of units or lots, for the analyzers that search among them."""

from collections.abc import Collection

from relwarehouse.plugin import Context

ASSEMBLED_UNITS = "temp.main.assembled_units"
_NOT_ATTRIBUTES = {
    *("serial", "model", "production_date", "production_span", "sale_date", "sale_span", "end_date"),
    *("seen_until", "load_id", "source_line", "group_value"),
}
_CLAIM_COLUMNS = "select column_name from duckdb_columns() where schema_name = 'summary' and table_name = 'claims'"


def attributes_of(context: Context, table: str, *, optional: bool = False) -> list[str]:
    """In alphabetical order, with `lot` and `market` among them."""
    described = context.sql(f"select column_name from (describe {table}) order by all", optional=optional)
    return [row["column_name"] for row in described if row["column_name"] not in _NOT_ATTRIBUTES]


def names_in_claims(context: Context, attributes: Collection[str], *, optional: bool = False) -> dict[str, str]:
    """The name of each of the units' attributes in `summary.claims`, where one whose name is taken has a prefix."""
    others = {row["column_name"] for row in context.sql(_CLAIM_COLUMNS, optional=optional)} - set(attributes)
    return {name: f"unit_{name}" if f"unit_{name}" in others else name for name in attributes}


def as_text(column: str) -> str:
    escaped = column.replace('"', '""')
    return f'cast("{escaped}" as varchar)'

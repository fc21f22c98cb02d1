"""The columns that every result table has, and the description of a table that an analyzer declares."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Column:
    name: str
    sql_type: str
    comment: str


@dataclass(frozen=True)
class Table:
    name: str
    comment: str
    columns: tuple[Column, ...]
    in_report: bool


KEY_COLUMNS = (
    Column("run_id", "integer", "The run; see runs."),
    Column("model", "varchar", "Product model."),
    Column("scope", "varchar", "unit, component or failure_code."),
    Column("subject", "varchar", "The component or failure code; `all` at unit scope."),
    Column("group_by", "varchar", "Attribute that the run was split by."),
    Column("group_value", "varchar", "This group's value of the attribute."),
    Column("as_of", "date", "Last day whose records were used; empty for life_data."),
    Column("age_unit", "varchar", "Unit of the ages."),
)
STATUS = Column("status", "varchar", "ok, or why the row cannot be trusted.")

SCOPES = ("unit", "component", "failure_code")

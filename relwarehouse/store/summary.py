"""The schema `summary`: the company's totals, for managers and dashboards. Its SQL is in `sql/summary`.

Units, claims and money are worked out from the records whenever a view is read, at the as-of date of the last `run`.
The forecast and the reserve are stored results, which the macro `summary._estimates` gathers.
"""

import re
from collections.abc import Collection
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple, cast

from relwarehouse.bundled import bundled
from relwarehouse.store import assembled_claims, spark_counts, steps
from relwarehouse.store.database import Database, create_view, quote_text
from relwarehouse.store.kind_tables import displaced_kinds
from relwarehouse.store.lazy_views import define_lazy_view, macro_stood_in

VIEWS = ("company", "models", "components", "months", "claims", "closes", "bridge")
# The columns that the bridge reads from each of the reserve's tables, besides run_id and model.
_BASIS_COLUMNS = {
    "reserve_basis": {
        **dict.fromkeys(("component", "failure_code"), "varchar"),
        "cover": "bigint",
        **dict.fromkeys(("units", "claims", "cost", "new_unit_claims", "new_unit_cost"), "double"),
        **dict.fromkeys(("received_claims", "received_cost"), "double"),
    },
    "reserve_covers": {"cover": "bigint", "start_month": "date", "months": "bigint", "units": "double"},
    "reserve_curves": {"component": "varchar", "failure_code": "varchar", "months": "bigint", "claims": "double"},
}
RESULT_TABLES = ("forecast_summary", "reserve_summary", "forecasts", *_BASIS_COLUMNS)
STEPS_READ = ("model_rules", "claim_totals", "loaded_models")

_AMOUNTS = "claims, claims_lower, claims_upper, cost, cost_lower, cost_upper"
_NO_ESTIMATES = (
    "select cast(null as integer) as run_id, cast(null as varchar) as figure, cast(null as varchar) as level, "
    "cast(null as varchar) as model, cast(null as varchar) as component, cast(null as date) as month, "
    "cast(null as bigint) as months, "
    + "".join(f"cast(null as double) as {name}, " for name in _AMOUNTS.split(", "))
    + "cast(null as varchar) as status where false"
)
_ESTIMATES_IN = {
    "forecast_summary": f"'forecast', level, model, component, null, months, {_AMOUNTS}, status",
    "reserve_summary": f"'reserve', level, model, component, null, null, {_AMOUNTS}, status",
    "forecasts": f"'forecast', 'month', model, null, month, null, {_AMOUNTS}, status",
}


class CompanyTotals(NamedTuple):
    """The row of `summary.company`."""

    as_of: date
    currency: str | None
    units: int
    claims: float
    paid: Decimal | None
    pending: Decimal | None
    forecast_claims: float | None
    forecast_claims_lower: float | None
    forecast_claims_upper: float | None
    forecast_cost: float | None
    forecast_cost_lower: float | None
    forecast_cost_upper: float | None
    reserve: float | None
    reserve_lower: float | None
    reserve_upper: float | None
    rejected: int
    status: str


def company_totals(db: Database, *, from_snapshot: bool = False) -> CompanyTotals | None:
    """None if the warehouse has no units with an as-of date, as with life data alone.

    With `from_snapshot`, the connection has the `STEPS_READ` at the summary's date, so the fleet is not counted again.
    """
    (row,) = db.records(_query(db, "company", from_snapshot))
    return CompanyTotals(**row) if row["units"] else None


def records_of(db: Database, name: str) -> list[dict[str, Any]]:
    """The rows of one of the files in `sql/summary`."""
    return db.records(_query(db, name))


def date_of_records(db: Database) -> date | None:
    """The summary's date if none is asked for."""
    (basis,) = db.records(_query(db, "summary_basis", as_of="null"))
    return cast(date | None, basis["as_of"])


def runs_shown(db: Database) -> list[int]:
    """The runs whose forecast and reserve the views show."""
    return db.column(f"select distinct run_id from ({_query(db, 'current_estimates')})")


def define_views(db: Database) -> None:
    define_estimates(db)
    for name in _free_names(db):
        if name != "claims":  # it has a column for each attribute
            step = own_steps()[name]
            define_lazy_view(db, f"summary.{name}", step, f"summary._{name}()", _macro_body(db, name))


def stored_estimates(db: Database) -> list[str]:
    """The result tables of the forecast and the reserve that exist."""
    return db.column("select name from result_tables where analyzer in ('forecast', 'reserve')")


def estimates_query(stored: Collection[str], catalogue: str = "") -> str:
    """The whole units' estimates from every run, in those tables."""
    selects = [
        f"select run_id, {columns} from {catalogue}results.{table} where scope = 'unit'"
        for table, columns in _ESTIMATES_IN.items()
        if table in stored
    ]
    return " union all ".join([_NO_ESTIMATES, *selects])


def define_estimates(db: Database) -> None:
    """Define the macros that gather the stored estimates. Call it when one of `RESULT_TABLES` is made or dropped."""
    stored = stored_estimates(db)
    db.run(f"create or replace macro summary._estimates() as table {estimates_query(stored)}")
    for table, own_columns in _BASIS_COLUMNS.items():
        columns = {"run_id": "integer", "model": "varchar", **own_columns}
        nulls = ", ".join(f"cast(null as {sql_type}) as {name}" for name, sql_type in columns.items())
        rows = f"select {', '.join(columns)} from results.{table}" if table in stored else f"select {nulls} where false"
        db.run(f"create or replace macro summary._{table}() as table {rows}")


def claims_step() -> steps.Step:
    """The rows of `summary.claims` and `assembled_claims`, before their attributes are added."""
    return own_steps()["claims"]


def define_claims_views(db: Database, *, with_assembled: bool) -> None:
    """Define `summary.claims` and, if its name is free, `assembled_claims`."""
    step = claims_step()
    claims = assembled_claims.assemble_claims(db, "summary._claims()", dict(step.columns))
    columns = dict(step.columns) | claims.attributes
    with macro_stood_in(db, "summary.claims", step, "summary._claims()", _macro_body(db, "claims")):
        if with_assembled:
            create_view(db, steps.CLAIMS_VIEW, claims.query, assembled_claims.COMMENT, columns)
        if "claims" in _free_names(db):
            shown = {name: about for name, about in columns.items() if name not in ("as_of", "group_value")}
            select = f"select * exclude (as_of, group_value) from ({claims.query})"
            create_view(db, "summary.claims", select, step.comment, shown)


def _free_names(db: Database) -> list[str]:
    """The views whose names the user has not taken, in a schema `summary` that was the user's first."""
    taken = db.column(
        """select lower(table_name) from duckdb_tables() where database_name = 'warehouse' and schema_name = 'summary'
        union all
        select lower(view_name) from duckdb_views()
        where database_name = 'warehouse' and schema_name = 'summary' and not contains(sql, 'summary._')"""
    )
    return [name for name in VIEWS if name not in taken]


@cache
def own_steps() -> dict[str, steps.Step]:
    paths = sorted((bundled("sql") / "summary").glob("*.sql"))
    names = {*steps.library(), *(path.stem for path in paths)}
    return {path.stem: steps.parse_step(path.stem, path.read_text(encoding="utf-8"), names) for path in paths}


def _macro_body(db: Database, name: str) -> str:
    return f"from query({quote_text(_query(db, name))})"


def _query(db: Database, name: str, from_snapshot: bool = False, as_of: str = "summary_as_of") -> str:
    """One of the files in `sql/summary` as a query, with every step that it needs as a CTE."""
    *needed, last = steps.in_order(name, steps.library() | own_steps())
    if from_snapshot:
        needed = [step for step in needed if step.name in own_steps()]
    counted = spark_counts.stored_steps(db)
    for place, step in enumerate(needed):
        if step.name in counted:
            select = f"({step.select}) union all by name {spark_counts.counted_rows(step.name)}"
            needed[place] = replace(step, select=select)
        elif step.name.startswith("loaded_"):  # within the schema summary, `claims` and `models` would mean its views
            needed[place] = replace(step, select=re.sub(r"from (claims|models)\n$", r"from main.\1\n", step.select))
    analysis = f"analysis as not materialized ({steps.analysis_query(as_of, 'null')})"
    ctes = [analysis, steps.as_ctes(needed, displaced_kinds(db)), last.ctes]
    return "with " + ",\n".join(filter(None, ctes)) + f"\n{last.select}"

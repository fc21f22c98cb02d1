"""Refuses a load whose options are wrong, or that would leave the warehouse as a whole wrong."""

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.cells.dates import date_order
from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.etl.load.load_report import LoadReport
from relwarehouse.etl.options import LoadOptions, Mode, by_field
from relwarehouse.store.database import Database
from relwarehouse.store.spark_counts import counted_models
from relwarehouse.wording import excerpt, listed

_POPULATIONS = ("units", "sales", "production")


def check_options(kind: Kind, options: LoadOptions) -> None:
    if options.mode == "replace_period" and kind.name != "claims":
        raise RelwarehouseError("--replace-period is for claims. Other kinds replace the keys that they hold.")
    if not 0 <= options.max_rejected <= 1:
        raise RelwarehouseError("--max-rejected is a share of the rows, from 0 to 1, such as 0.2.")
    numeric = [field.name for field in kind.fields if field.type in ("whole", "number", "money")]
    for option, setting, fields, allowed in (
        ("--date-format", options.date_format, [field.name for field in kind.fields if field.type == "date"], None),
        ("--precision", options.precision, [f.name for f in kind.fields if f.span_column], ("day", "week", "month")),
        ("--decimal", options.decimal, numeric, (".", ",")),
    ):
        for name, value in by_field(setting).items():
            if name != "*" and name not in fields:
                raise RelwarehouseError(
                    f"{option} names {name}, but in {kind.name} it applies to {listed(fields) or 'no field'}."
                )
            if allowed is None:
                date_order(value)
            elif value not in allowed:
                raise RelwarehouseError(
                    f"{option} must be {listed(map(excerpt, allowed), joiner='or')}, not {excerpt(value)}."
                )


def check_loaded(db: Database, kind: Kind, load_id: int, mode: Mode, report: LoadReport) -> None:
    """Called once the rows are in, so that raising here rolls them back."""
    if kind.name in (*_POPULATIONS, "claims", "life_data", "nevada"):
        require_one_source_of_lives(db)
    for check in kind.checks:
        for line, problem in db.rows(f"select * from ({check}) order by 1 limit 1"):
            raise RelwarehouseError(f"{report.source}, row {line}: {problem.rstrip('.')}.")
    if kind.name in ("life_data", "events"):
        _require_one_age_unit(db, kind, report)
    if kind.name == "claims" and mode == "update":
        _refuse_overlap(db, load_id, report)


def require_one_source_of_lives(db: Database) -> None:
    elsewhere = sorted(counted_models(db))
    for table in (*_POPULATIONS, "claims", "life_data", "nevada") if elsewhere else ():
        if model := db.value(f"select min(model) from {table} where list_contains(?, model)", [elsewhere]):
            raise RelwarehouseError(
                f"Model {excerpt(model)} would have both {table} here and counts from Spark. Keep them in two warehouses."
            )
    for given, others in (("life_data", (*_POPULATIONS, "nevada")), ("nevada", _POPULATIONS)):
        for table in others if db.value(f"select 1 from {given} limit 1") else ():
            if model := db.value(f"select min(model) from {table} where model in (select model from {given})"):
                raise RelwarehouseError(
                    f"Model {excerpt(model)} would have both {given} and {table}, and its lives would count twice. "
                    "Give one of them another name, as with --set model=NAME."
                )


def _require_one_age_unit(db: Database, kind: Kind, report: LoadReport) -> None:
    mixed = f"select model, min(age_unit), max(age_unit) from {kind.name} group by model having min(age_unit) <> max(age_unit)"
    for model, one, other in db.rows(mixed):
        raise RelwarehouseError(
            f"{report.source}: model {excerpt(model)} would have ages in both {one} and {other}. Convert them to one."
        )


def _refuse_overlap(db: Database, load_id: int, report: LoadReport) -> None:
    overlaps = db.rows(
        """with periods as (
            select load_id, min(failure_date) as first, max(failure_date + failure_span - 1) as last
            from claims where claim_id is null group by load_id
        )
        select old.load_id, source, greatest(old.first, new.first), least(old.last, new.last)
        from periods as old join loads using (load_id) join periods as new on new.load_id = ?
        where old.first <= new.last and new.first <= old.last
        order by old.load_id desc""",
        [load_id],
    )
    for earlier, source, first, last in overlaps:
        raise RelwarehouseError(
            f"{report.source} has claims without a claim_id that overlap those of {source} (load {earlier}) from "
            f"{first} to {last}, so the same claim could count twice. Add --replace if this file holds all claims, "
            "--replace-period if it holds all claims of its dates, or --append if they are other claims."
        )

"""Refuses a load whose options are wrong, or whose rows would contradict each other or what is already loaded."""

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.cells.dates import date_order
from relwarehouse.etl.kinds import KINDS
from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.etl.options import QUOTES, LoadOptions, Mode, PerField, by_field
from relwarehouse.store.database import Database
from relwarehouse.store.spark_counts import counted_models
from relwarehouse.wording import excerpt, listed

_POPULATION_KINDS = tuple(kind.name for kind in KINDS.values() if kind.is_population)
# The kinds from which a model's life data is counted.
_LIFE_SOURCE_KINDS = (*_POPULATION_KINDS, "claims", "life_data", "nevada")
# A model that has rows of the first kind must have no rows of the others.
_EXCLUSIVE_KINDS = {"life_data": (*_POPULATION_KINDS, "nevada"), "nevada": _POPULATION_KINDS}


def check_options(kind: Kind, options: LoadOptions) -> None:
    if options.mode == "replace_period" and kind.name != "claims":
        raise RelwarehouseError(
            "--replace-period is for claims. A load of any other kind replaces the earlier rows that have the same keys."
        )
    if not 0 <= options.rejected_share_limit <= 1:
        raise RelwarehouseError("--max-rejected is a share of the rows, from 0 to 1, such as 0.2.")
    if options.quote not in (None, *QUOTES):
        raise RelwarehouseError(f"--quote must be {listed(QUOTES, joiner='or')}, not {excerpt(str(options.quote))}.")
    if kind.name != "nevada" and (options.last_period is not None or options.cumulative is not None):
        raise RelwarehouseError("--last-period and --cumulative are for Nevada charts.")
    date_fields = [field.name for field in kind.fields if field.type == "date"]
    span_fields = [field.name for field in kind.fields if field.span_column]
    number_fields = [field.name for field in kind.fields if field.is_number]
    _check_field_option(kind, "--date-format", options.date_format, date_fields)
    for date_format in by_field(options.date_format).values():
        date_order(date_format)  # refuses an unknown format
    periods = ("day", "week", "month", *(("quarter", "year") if kind.name == "nevada" else ()))
    _check_field_option(kind, "--precision", options.precision, span_fields, periods)
    _check_field_option(kind, "--decimal", options.decimal, number_fields, (".", ","))


def _check_field_option(
    kind: Kind, option: str, values: PerField, fields: list[str], choices: tuple[str, ...] = ()
) -> None:
    """Require that the option names only the fields that it applies to, and that its values are among any `choices`."""
    for name, value in by_field(values).items():
        if name != "*" and name not in fields:
            raise RelwarehouseError(
                f"{option} names {name}, but in {kind.name} it applies to {listed(fields) or 'no field'}."
            )
        if choices and value not in choices:
            raise RelwarehouseError(
                f"{option} must be {listed(map(excerpt, choices), joiner='or')}, not {excerpt(value)}."
            )


def check_loaded(db: Database, kind: Kind, load_id: int, mode: Mode, source_name: str) -> None:
    """Check the tables after the load's rows have been inserted. An error raised here rolls the load back."""
    if kind.name in _LIFE_SOURCE_KINDS:
        require_one_source_of_lives(db)
    for check in kind.checks:
        if wrong_rows := db.rows(f"select * from ({check}) order by 1 limit 1"):
            line, problem = wrong_rows[0]
            raise RelwarehouseError(f"{source_name}, row {line}: {problem.rstrip('.')}.")
    if kind.name in ("life_data", "events"):
        _require_one_age_unit(db, kind, source_name)
    if kind.name == "claims" and mode == "update":
        _refuse_overlap(db, load_id, source_name)


def require_one_source_of_lives(db: Database) -> None:
    """A model's life data must come from only one of: its population, life_data, a Nevada chart, or counts from Spark."""
    if spark_models := sorted(counted_models(db)):
        for table in _LIFE_SOURCE_KINDS:
            if model := db.value(f"select min(model) from {table} where list_contains(?, model)", [spark_models]):
                raise RelwarehouseError(
                    f"Model {excerpt(model)} would have both {table} in this warehouse and counts from Spark. "
                    "Keep them in two warehouses."
                )
    for table, other_tables in _EXCLUSIVE_KINDS.items():
        if not db.value(f"select 1 from {table} limit 1"):
            continue
        for other in other_tables:
            if model := db.value(f"select min(model) from {other} where model in (select model from {table})"):
                raise RelwarehouseError(
                    f"Model {excerpt(model)} would have both {table} and {other}, so its units could be counted twice. "
                    "Load one of them under another model name, with --set model=NAME."
                )


def _require_one_age_unit(db: Database, kind: Kind, source_name: str) -> None:
    if mixed := db.rows(
        f"select model, min(age_unit), max(age_unit) from {kind.table} group by model having min(age_unit) <> max(age_unit)"
    ):
        model, one_unit, other_unit = mixed[0]
        raise RelwarehouseError(
            f"{source_name}: model {excerpt(model)} would have ages in both {one_unit} and {other_unit}. "
            "Convert all its ages to one unit."
        )


def _refuse_overlap(db: Database, load_id: int, source_name: str) -> None:
    """Claims without ids cannot be matched to their earlier copies, so two loads of them must cover different dates."""
    # The new load is not in `loads` yet, so the join cannot compare it with itself.
    overlaps = db.rows(
        """with periods as (
            select load_id, min(failure_date) as first_day, max(failure_date + failure_span - 1) as last_day
            from claims where claim_id is null group by load_id
        )
        select old.load_id, source, greatest(old.first_day, new.first_day), least(old.last_day, new.last_day)
        from periods as old join loads using (load_id) join periods as new on new.load_id = ?
        where old.first_day <= new.last_day and new.first_day <= old.last_day
        order by old.load_id desc""",
        [load_id],
    )
    if overlaps:
        earlier_load, earlier_source, first_day, last_day = overlaps[0]
        raise RelwarehouseError(
            f"{source_name} has claims without a claim_id that overlap those of {earlier_source} (load {earlier_load}) "
            f"from {first_day} to {last_day}, so the same claim could count twice. Add --replace if this file holds all "
            "claims, --replace-period if it holds all claims of its dates, or --append if they are other claims."
        )

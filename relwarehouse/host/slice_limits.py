"""What an analyzer cannot be given under `--where`, or under `--by` with an attribute of claims, and how that is said."""

from collections.abc import Collection, Iterator, Set

from relwarehouse.counting.attributes import POPULATION_KINDS
from relwarehouse.counting.data_notes import Note
from relwarehouse.counting.sliced_snapshot import SlicedSnapshot
from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.kinds import KINDS
from relwarehouse.store import steps
from relwarehouse.store.database import Database, quote_name
from relwarehouse.store.kind_tables import displaced_kinds, table_of
from relwarehouse.wording import counted, listed

# The public views that count claims alone, or nothing. Every other one has survivors, which no claim's attribute splits.
_VIEWS_WITHOUT_SURVIVORS = {
    *("claim_ages", "claim_amounts", "claim_counts", "claim_details", "claim_modes", "claim_totals"),
    *("cost_limits", "history_counts", "mode_counts", "subject_claims", "model_rules", "subject_covers"),
}
_RECORDS_OF_UNITS = ("registrations", "contracts", "unit_parts", "claim_items")
_SLICED_TABLES = {*POPULATION_KINDS, "claims", "repairs", "nevada", steps.UNITS_VIEW}
# The built-in analyzers' kinds that give totals for whole models. Under a condition they are left out.
TOTALS_OF_MODELS = ("failure_counts", "planned_sales")
# The tables of choices, opinions and bookkeeping, which apply to any slice.
_SETTINGS = {"code_groups", "fit_choices", "fmea", "expert_answers", "settings", "loads", "runs", "warehouse_info"}


class NotSliceableError(RelwarehouseError):
    """The analyzer's data is not about units, so --where cannot be honoured."""


def counts_survivors(tables: Set[str]) -> bool:
    return bool(tables & {*steps.public(), steps.UNITS_VIEW} - _VIEWS_WITHOUT_SURVIVORS)


def no_survivors_error(claim_attributes: Collection[str], analyzer: str = "this analysis") -> RelwarehouseError:
    name = next(iter(claim_attributes))
    return RelwarehouseError(
        f"--by {name} is an attribute of claims, and {analyzer} also needs the units that did not fail, which have no "
        f"{name}. Split by an attribute of the units, or count claims alone with `analyze pareto --by {name}`."
    )


def can_be_sliced(tables: Set[str], displaced: Set[str]) -> bool:
    """Whether a query on these tables and views reads any records of units."""
    of_units = {table_of(kind, displaced) for kind in _RECORDS_OF_UNITS}
    return bool(tables & {*steps.public(), *_SLICED_TABLES, *of_units})


def slice_notes(snapshot: SlicedSnapshot, spark_models: Collection[str]) -> Iterator[Note]:
    for model in sorted(spark_models):
        yield Note.warn(model, "This model is left out, because --where cannot be applied to counts from Spark.")
    yield Note.assume(
        None,
        "The as-of date, the clock, the sales lag, the terms for unknown markets and the reporting lag were settled "
        "on all the records, and not on the slice alone.",
    )
    if snapshot.undecided_units:
        yield Note.assume(
            None,
            f"A value that the condition needs is missing for {counted(snapshot.undecided_units, 'unit')}. Such units "
            "are in neither this slice nor its opposite; `is null` selects them.",
        )


def unsliced_data_notes(db: Database, analyzer: str, tables: Set[str]) -> Iterator[Note]:
    """A warning for each of the `tables` that an analyzer read, and that is left out of the slice or is not sliced."""
    displaced = displaced_kinds(db)
    in_main = "select table_name from duckdb_tables() where database_name = 'warehouse' and schema_name = 'main'"
    others = set(db.column(in_main)) - {table_of(kind, displaced) for kind in KINDS} - _SETTINGS
    for table in sorted(tables & others):
        if not db.value(f"select 1 from warehouse.main.{quote_name(table)} limit 1"):
            continue
        if table in TOTALS_OF_MODELS:
            yield Note.warn(
                None, f"The table {table} is left out, because --where cannot tell which units it is about."
            )
        else:
            yield Note.warn(None, f"{analyzer} read all of the table {table}, to which --where cannot be applied.")
    if stored := sorted(table for table in tables if "." in table):
        yield Note.warn(None, f"{analyzer} read {listed(stored)}, to which --where cannot be applied.")

"""Finds the models that an analyzer must skip because the counts from Spark lack data that it needs."""

from collections.abc import Collection, Iterable
from datetime import date
from typing import NamedTuple

from relwarehouse.counting.selection import Selection
from relwarehouse.etl.kinds import KINDS
from relwarehouse.store import spark_counts, steps
from relwarehouse.store.database import Database

# The tables whose rows stay on Spark.
FLEET_TABLES = frozenset(kind.name for kind in KINDS.values() if kind.grows_with_fleet)
CORRECTION_STEPS = frozenset(spark_counts.CORRECTION_STEPS)


class DataUsed(NamedTuple):
    """The tables and steps behind one thing that an analyzer asked for."""

    tables: frozenset[str]
    as_of: date | None = None  # None for the date of the selection
    optional: bool = False  # whether the analyzer can do without them

    @property
    def needs_single_rows(self) -> bool:
        """Whether it needs rows for single units or claims, which never come from Spark."""
        listing_views = {*steps.public(), steps.UNITS_VIEW} - set(spark_counts.STEPS)
        return not self.optional and bool(self.tables & (FLEET_TABLES | listing_views))


class MissingCounts(NamedTuple):
    text: str  # completes a sentence that starts with the analyzer's name
    skips_model: bool = True


def find_missing_counts(
    db: Database, models: Collection[str], data_used: Iterable[DataUsed], selection: Selection
) -> dict[str, MissingCounts]:
    """For each of these models, which were counted on Spark, the most serious lack of data, if there is any."""
    found: dict[str, MissingCounts] = {}
    for used in sorted(data_used, key=lambda used: (used.optional, not used.needs_single_rows, used.as_of or date.min)):
        if used.needs_single_rows:
            return dict.fromkeys(models, MissingCounts("needs single claims, and only counts came from Spark"))
        stored = spark_counts.counting_in_force(db, used.as_of or selection.as_of, selection.by)
        command = f"Run `relwarehouse count{f' --as-of {used.as_of}' if used.as_of else ''}`"
        for model in models:
            if model not in stored.models:
                if used.as_of and not used.optional:
                    text = f"needs single claims, or counts from Spark as of {used.as_of} too. {command}"
                    found.setdefault(model, MissingCounts(text))
            elif used.tables.intersection(spark_counts.STEPS) - stored.steps:
                verb = "could give more with" if used.optional else "needs"
                text = f"{verb} counts that an earlier release did not bring from Spark. {command} again"
                found.setdefault(model, MissingCounts(text, skips_model=not used.optional))
    return found
